"""Tables and columns that play no part: asking whether they should, and saying that they do not."""

import re
from collections.abc import Iterator

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.content import Content, content_of
from kepcore.formats.tables.headings import MARKS_HEADING, meaning
from kepcore.formats.tables.remarks import is_alarming
from kepcore.formats.tables.roles import IDS, UNUSED
from kepcore.formats.tables.settling import is_past
from kepcore.formats.tables.table import KINDS, InputTable
from kepcore.formats.vocabulary import says
from kepcore.model.words import listing


def ask_about_sheet(table: InputTable, ids: set[str], roles: set[str], log: ImportLog) -> None:
    """Ask whether to read a table. ``ids`` and ``roles`` are those of the tables that are read."""
    sheet, suggested = table.sheet, "skip"
    if table.kind == "skip" and is_past(sheet):
        return
    if table.kind == "skip":
        if not _bears_on_the_pool(table, ids, roles):
            return
        text = "This table names people of the pool, but was not understood. Should it be read?"
        if sheet.hidden:
            text = "This hidden sheet seems to list antibodies. Should it be read?"
        if table.columns("unacceptable", "mfi") or not table.columns(*IDS):
            suggested = "antibodies"
    elif sheet.title and not says(sheet.title, f"{words.ALTRUIST}|{words.TAKING_PART}"):
        if table.kind != "pairs" or meaning(sheet.title):
            return
        text, suggested = f"Do the people under {sheet.title!r} take part?", "pairs"
    else:
        return
    kinds = (suggested, "pairs", "antibodies", "skip")
    sample = tuple(" | ".join(filter(None, row)) for row in sheet.rows[:3])
    choices = {kind: KINDS[kind] for kind in kinds}
    log.pose(Question("sheets", text, choices, None, sheet.name, suggested, sheet.place, sample))


def _bears_on_the_pool(table: InputTable, ids: set[str], roles: set[str]) -> bool:
    if table.sheet.hidden:
        return bool(table.columns("unacceptable")) and "unacceptable" not in roles
    if table.marks:
        return False
    telling = {name for name in ids if not name.isdecimal()}
    rows = [row for row in table.sheet.rows if ids.intersection(row)]
    rows = table.sheet.rows if table.sheet.name in ids else rows
    kinds = {content_of(cells) for cells in _transposed(rows)}
    remarks = (" ".join(row) for row in table.sheet.rows[:1_000])
    return bool(kinds & {Content.ANTIGENS, Content.STATUSES, Content.VERDICTS}) or any(
        telling.intersection(re.findall(r"[\w-]+", text)) and is_alarming(text, telling)
        for text in remarks
    )


def _transposed(rows: list[list[str]]) -> Iterator[list[str]]:
    for column in range(min(max(map(len, rows), default=0), 200)):
        yield [row[column] for row in rows if column < len(row)]


def log_unused(table: InputTable, log: ImportLog) -> None:
    """Say which of a table's columns play no part."""
    if table.kind == "pairs" and table.columns("mfi") and log.options.mfi is None:
        log.note(f"An antibody in {table.place()} counts whatever its MFI, until a cut-off is set.")
    for role in UNUSED:
        titles = [
            table.title(column)
            for column in table.columns(role)
            if table.headings[column] != MARKS_HEADING and any(table.cells(column))
        ]
        columns = f"the column{'s' * (len(titles) > 1)} {listing(titles, 8)}."
        if titles and role == "extra":
            log.note(f"Kept as extra detail, and not used for matching: {columns}")
        elif titles:
            log.left_out(columns)
