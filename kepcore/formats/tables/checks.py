"""Refusing answers that name nothing, and tables that cannot be read as they stand."""

from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.roles import ROLES
from kepcore.formats.tables.settling import chosen_kind
from kepcore.formats.tables.side_by_side import slots
from kepcore.formats.tables.table import InputTable
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.words import listing


def refuse_unused_options(tables: list[InputTable], log: ImportLog) -> None:
    """Refuse an answer about a sheet or a column that is not there."""
    sheets = [name for table in tables for name in (table.sheet.name, table.sheet.title) if name]
    columns = [name for t in tables for c in range(len(t.headings)) for name in t.names(c)]
    headings = [quoted(heading) for table in tables for heading in table.headings if heading]
    for option, known, shown in (("sheets", sheets, sheets), ("columns", columns, headings)):
        if unused := log.options.unused(option, known):
            noun = option.removesuffix("s")
            raise InputError(
                f"There is no {noun} {quoted(unused[0])}. There are {listing(shown, 12)}."
            )


def usable(tables: list[InputTable], log: ImportLog) -> list[InputTable]:
    """The tables to read. A workbook may have sheets of notes, but a text file must be a table."""
    used = [table for table in tables if table.kind != "skip"]
    unread = [
        table
        for table in tables
        if table.kind == "skip" and table.sheet.delimiter and not table.sheet.title
        if chosen_kind(table.sheet, log) is None
    ]
    if unread or not used:
        strange = (unread or tables)[0]
        headings = listing([quoted(heading) for heading in strange.headings if heading], 6)
        raise PlacedError(
            f"This is not a pool in a known format. Read as a table, its headings are {headings}. "
            "Head the columns as the template does, such as 'Pair', 'Patient blood group' and "
            "'Donor blood group', or say what each holds with 'kepcore convert --column'.",
            strange.place(),
        )
    for table in tables:
        if table.sheet.hidden and table.kind == "skip":
            log.left_out(f"the hidden sheet {quoted(table.sheet.name)}.")
        elif table.kind == "skip":
            title = f", from {quoted(table.sheet.title)}" if table.sheet.title else ""
            log.left_out(
                f"{table.place()}{title}, which holds no table that was recognised or chosen."
            )
    for table in used:  # an empty export must not pass for a pool without antibodies
        failed_export = table.kind == "antibodies" and table.sheet.delimiter
        if not table.rows and (failed_export or not any(other.rows for other in used)):
            raise PlacedError("It has headings but no rows. Add them.", table.place())
    return used


def ask_about_rival_columns(table: InputTable, keys: list[str], log: ImportLog) -> None:
    """Ask which column is meant, where several have a role that only one can have."""
    slot_of = slots(table) if table.kind == "pairs" else {}
    first: dict[tuple[str, int], int] = {}
    for column, role in enumerate(table.roles):
        rival = first.setdefault((role, slot_of.get(column, 1)), column)
        if rival != column and not ROLES[role].repeatable:
            text = f'It and {table.title(rival)} are each read as "{ROLES[role].title}". '
            if ROLES[role].owner == "donor":
                text += "For several donors, number the headings, as in 'Donor 2 ABO'. "
            choices = {"skip": "Leave this one out", role: "Use this one instead"}
            place, sample = table.place(column=column), table.sample(column)
            asked = Question(
                "columns", text + "Which holds?", choices, None, keys[column], "skip", place, sample
            )
            if log.pose(asked) == role:
                raise PlacedError(text + "Choose only one.", place)


def require_roles(table: InputTable) -> None:
    """Refuse a list that does not say who its rows are about."""
    lists = {"compatibilities": ("donor", "gives-to"), "antibodies": ("patient", "unacceptable")}
    needed = lists.get(table.kind.replace("exclusions", "compatibilities"), ())
    for role in needed if table.roles else ():
        if role not in table.roles:
            fault = (
                f"It needs a column for '{ROLES[role].title}'. Name it: --column HEADING={role}."
            )
            raise PlacedError(fault, table.place())
