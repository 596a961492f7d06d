"""Refusing tables that would be misread, and accounting for the columns that are not used."""

import re

from kepcore.formats.import_log import ImportLog, PlacedError, quoted
from kepcore.formats.tables import layout
from kepcore.formats.tables.headings import LIST_ROLES, MARKS_HEADING, ROLES, squashed
from kepcore.formats.tables.roles import lists_antigens
from kepcore.formats.tables.table import Table
from kepcore.formats.tables.values import GONE
from kepcore.model import InputError
from kepcore.model.words import listing

_REPEATABLE = {"unacceptable", "donor-hla", "patient-hla", "hla", "extra", "skip"}
_REPEATABLE |= {"compatible", "include", "donor-include"}
_SENSITISATION = re.compile(r"(?i)(?<![a-z])([cv]?pra|crf)(?![a-z])|sensiti[sz]")


def refuse_unused_options(tables: list[Table], log: ImportLog) -> None:
    """Refuse an answer about a sheet or a column that is not there."""
    sheets = [table.sheet.name for table in tables]
    for name in log.options.sheets:
        if name.strip().casefold() not in map(str.casefold, sheets):
            raise InputError(f"There is no sheet {quoted(name)}. There are {listing(sheets)}.")
    if log.options.columns:
        names = {
            name.casefold()
            for table in tables
            for column in range(len(table.headings))
            for name in layout.column_names(table, column)
        }
        for name in log.options.columns:
            if name.strip().casefold() not in names:
                headings = listing([quoted(h) for table in tables for h in table.headings if h], 12)
                raise InputError(f"There is no column {quoted(name)}. There are {headings}.")


def usable(tables: list[Table], log: ImportLog) -> list[Table]:
    """The tables to read, once each is known to be safe to read."""
    used = [table for table in tables if table.kind != "skip"]
    # A workbook may have sheets of notes, but a file that was given was meant to be read.
    chosen = {name.strip().casefold() for name in log.options.sheets}
    unread = [
        t
        for t in tables
        if t.kind == "skip" and t.sheet.delimiter and t.sheet.name.casefold() not in chosen
    ]
    if unread or not used:
        strange = (unread or tables)[0]
        headings = listing([quoted(heading) for heading in strange.headings if heading], 6)
        raise PlacedError(
            f"This is not a pool in a known format. Read as a table, its headings are {headings}. "
            "Head the columns as the template does, such as 'Pair', 'Patient blood group' and "
            "'Donor blood group', or say what each column holds.",
            strange.place(),
        )
    for table in tables:
        if table.kind == "skip":
            log.left_out(f"{table.place()}, which holds no table that was recognised or chosen.")
        elif table.kind != "matrix":
            _check_roles(table, log)
            _refuse_subheadings(table)
    if not any(table.rows for table in used):
        raise PlacedError("It has headings but no rows. Add the pairs.", used[0].place())
    return used


def _check_roles(table: Table, log: ImportLog) -> None:
    if table.kind == "compatibilities":
        table.roles = [role if role in LIST_ROLES else "skip" for role in table.roles]
        for role in ("donor", "gives-to"):
            if role not in table.roles:
                fault = f"A list of compatibilities needs a column for '{ROLES[role]}'. Choose one."
                raise PlacedError(fault, table.place())
    for role in dict.fromkeys(table.roles):
        titles = [table.title(column) for column in table.columns(role)]
        if len(titles) > 1 and role not in _REPEATABLE:
            raise PlacedError(
                f'The columns {listing(titles)} are each read as "{ROLES[role]}". Choose one. '
                "A patient with several donors needs one row for each.",
                table.place(),
            )
    for column in table.columns("extra") if table.columns("donor-hla", "hla") else ():
        chosen = table.marks or layout.chosen_role(table, column, log.options.columns)
        if not chosen and lists_antigens(table, column):
            raise PlacedError(
                "It seems to list antigens, and antibodies that are left out make false matches. "
                "Head it 'Unacceptable antigens', 'Donor HLA' or 'Patient HLA', or say what it "
                "holds.",
                table.place(column=column),
            )
    for role, say in (("extra", log.note), ("skip", log.left_out)):
        titles = [
            table.title(column)
            for column in table.columns(role)
            if table.headings[column] != MARKS_HEADING and any(table.cells(column))
        ]
        if titles and not table.marks:
            columns = f"the column{'s' * (len(titles) > 1)} {listing(titles, 8)}"
            say(
                f"Kept as extra detail, and not used for matching: {columns}."
                if role == "extra"
                else f"{columns}."
            )


def _refuse_subheadings(table: Table) -> None:
    """A title such as "Transplanted" in the middle of a table would be read as a patient."""
    if table.exact_ids or not table.columns("patient-blood", "donor-blood", "blood"):
        return
    ids = table.columns("pair", "patient", "donor", "id")
    for index, row in enumerate(table.rows[:-1]):
        if len(row) - 1 not in ids or any(row[:-1]) or re.search(r"\d", row[-1]):
            continue
        set_apart = index and table.numbers[index] > table.numbers[index - 1] + 1
        if set_apart or GONE.match(squashed(row[-1])):
            raise PlacedError(
                f"{quoted(row[-1])} seems to head a second table. Keep one table on a sheet: "
                "mark its rows in a column 'Status' or 'Altruist', or move them to another sheet.",
                table.place(index),
            )


def refuse_unread_cpra(tables: list[Table], log: ImportLog) -> None:
    """Refuse to take everyone as unsensitised while a column seems to say otherwise."""
    if any(table.columns("cpra", "unacceptable") for table in tables):
        return
    for table in tables:
        for column in table.columns("extra"):
            chosen = layout.chosen_role(table, column, log.options.columns)
            if not chosen and _SENSITISATION.search(table.headings[column]):
                raise PlacedError(
                    "It seems to show sensitisation, and leaving that out makes false matches. "
                    "Head one column 'cPRA', or say what this one holds.",
                    table.place(column=column),
                )
