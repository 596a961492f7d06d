"""Finding the table on a sheet: its headings, its last row and its kind."""

import re
from collections.abc import Mapping

from kepcore.formats import kpdgui
from kepcore.formats.import_log import ImportLog, PlacedError, at, quoted
from kepcore.formats.limits import MAX_CELLS, at_most
from kepcore.formats.tables.headings import MARKS_HEADING, ROLES, meaning
from kepcore.formats.tables.matrix import is_matrix_cell
from kepcore.formats.tables.roles import DETAILS, guess_roles
from kepcore.formats.tables.sheet import Sheet, letter
from kepcore.formats.tables.table import KINDS, Table
from kepcore.model import InputError
from kepcore.model.words import count, listing

_SEARCHED_ROWS = 40
_MOST_COLUMNS = 1_000  # of a table that is not a matrix
_FOOTNOTE = re.compile(
    r"(?i)(notes?|source|exported|generated|printed|created|end of|page \d|\d+ (rows|records))\b"
    r"|(grand )?total\b[\s:=]+\S|\d+ (pairs|patients|donors)\b|[#*]\s"
)
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|count)\b[^a-z]*$")
_UNIT = re.compile(r"(?i)|-|%|days|weeks|months|years|points|kg|units?|\(\D*\)|\[\D*\]")
_MARGIN = re.compile(r"(?i)(grand )?totals?|sum|count|remarks?|notes?|comments?")


def find_table(sheet: Sheet, log: ImportLog) -> Table:
    """The table on a sheet, with the user's corrections applied."""
    chosen = chosen_kind(sheet, log)
    if chosen is not None and chosen not in KINDS:
        raise InputError(f"A sheet cannot be {quoted(chosen)}. Use {listing([*KINDS], 9, 'or')}.")
    top, known = _heading_row(sheet)
    corner = _matrix_row(sheet, forced=chosen == "matrix")
    if corner is not None and chosen in (None, "matrix"):
        # "Donor" and "Patient" over a matrix only label its sides.
        labelled = (
            corner > top and sum(map(bool, sheet.rows[top])) == 2 < len(sheet.rows[corner]) - 1
        )
        likelier = not known or labelled or (corner == top and _is_corner(sheet.rows[top]))
        if chosen or likelier:
            return _body(sheet, corner, "matrix", log)
    if not known and chosen != "skip" and _lacks_headings(sheet, top):
        table = _body(sheet, top - 1, "compatibilities", log)
        filled = [column for column, text in enumerate(sheet.rows[top]) if text]
        guessed = dict(zip(filled, ("donor", "gives-to", "weight"), strict=False))
        table.roles = [guessed.get(column, "skip") for column in range(len(table.headings))]
        log.assumed(f"{sheet.place} has no headings and lists donor, patient and weight.")
    else:
        table = _body(sheet, top, "skip", log, quietly=not known or chosen == "skip")
        if len(table.headings) > _MOST_COLUMNS:
            table.headings = table.headings[:_MOST_COLUMNS]
            return table
        table.roles = guess_roles(table, log)
        if kpdgui.is_kpdgui(table):
            kpdgui.apply_conventions(table)
    _correct(table, log.options.columns)
    table.marks = _marks(table)
    table.kind = chosen or _kind(table)
    return table


def _chosen(choices: Mapping[str, str], *names: str) -> str | None:
    folded = {key.strip().casefold(): value.strip().lower() for key, value in choices.items()}
    return next((folded[name.casefold()] for name in names if name.casefold() in folded), None)


def chosen_kind(sheet: Sheet, log: ImportLog) -> str | None:
    """What the user said that a sheet is, if anything."""
    return _chosen(log.options.sheets, sheet.name)


def column_names(table: Table, column: int) -> list[str]:
    """The ways in which an option can name a column, the most exact first."""
    heading, sheet = table.headings[column], table.sheet.name
    names = [f"{sheet}:#{letter(column)}", f"{sheet}:{heading}", heading, f"#{letter(column)}"]
    return [name for name in names if name]


def chosen_role(table: Table, column: int, columns: Mapping[str, str]) -> str | None:
    """The role that the user gave a column, if any."""
    return _chosen(columns, *column_names(table, column))


def _correct(table: Table, columns: Mapping[str, str]) -> None:
    chosen = {}
    for column in range(len(table.headings)):
        if (role := chosen_role(table, column, columns)) is not None:
            if role not in ROLES:
                known = listing([*ROLES], 99, "or")
                raise InputError(f"A column cannot be read as {quoted(role)}. Use {known}.")
            chosen[column] = role
    claimed = set(chosen.values()) - {"unacceptable", "donor-hla", "patient-hla", "hla", "skip"}
    table.roles = [
        chosen.get(column, "extra" if role in claimed else role)
        for column, role in enumerate(table.roles)
    ]


def _heading_row(sheet: Sheet) -> tuple[int, bool]:
    """The row with the most known headings, or else the first that is as wide as the table."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    for index, row in enumerate(rows):
        found = [
            meaning(text)
            for text in _headings(sheet, index)[:_MOST_COLUMNS]
            if not is_matrix_cell(text)
        ]
        known = [m for m in found if m and m.topic != "hla"]
        lone = len(known) == len(found) == max(sum(map(bool, other)) for other in rows) == 1
        if any(m.names_someone for m in known) and (len(known) > 1 or lone):
            below = rows[index + 1] if index + 1 < len(rows) else []
            # "Patient" and "Donor" may only head groups of columns, and a title may say anything.
            if sum(bool(meaning(t)) for t in below[:_MOST_COLUMNS]) <= max(
                len(known), len(row) / 2
            ):
                return index, True
    widest = max(sum(map(bool, row)) for row in rows)
    return next(i for i, row in enumerate(rows) if sum(map(bool, row)) > widest / 2), False


def _headings(sheet: Sheet, index: int) -> list[str]:
    """A row of headings, each with the "Patient" or "Donor" that stands over its group."""
    row, above = sheet.rows[index], sheet.rows[index - 1] if index else []
    groups = [meaning(text) for text in above[:_MOST_COLUMNS]]
    if not {("id", "patient"), ("id", "donor")} <= set(groups):
        return row
    joined, group = [], ""
    for column in range(max(len(row), len(above))):
        text = row[column] if column < len(row) else ""
        over = above[column] if column < len(above) else ""
        if over:
            group = over if meaning(over).topic == "id" and meaning(over).side else ""
        joined.append(f"{group} {text}" if group and text and text != over else text or over)
    return joined


def _matrix_row(sheet: Sheet, *, forced: bool) -> int | None:
    """The row of ids that heads a matrix, if the sheet holds one."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    widest = max(map(len, rows))
    top = next(
        index for index, row in enumerate(rows) if len(row) >= max(widest - 1, 2) or widest < 2
    )
    for index in (top, top + 1)[: len(rows) - top]:
        left = min(next(c for c, text in enumerate(row) if text) for row in rows[index:])
        right = min(left + 200, len(rows[index]) - bool(_MARGIN.fullmatch(rows[index][-1])))
        cells = [text for row in rows[index + 1 :] for text in row[left + 1 : right] if text]
        ids = rows[index][left + 1 :]
        if len(rows[index]) < widest or not ids or not all(ids) or index + 1 == len(rows):
            continue
        corner = rows[index][left]
        headed = not corner or not re.search(r"\d", corner) or len(ids) > 2
        headed &= not corner or not _lacks_headings(sheet, index)
        if forced or (
            headed and sum(map(is_matrix_cell, cells)) >= (0.8 if corner else 0.5) * len(cells)
        ):
            return index
    return top if forced else None


def _is_corner(row: list[str]) -> bool:
    """Whether a row heads a matrix although some of its ids, such as "DR1", read as headings."""
    ids = row[next(column for column, text in enumerate(row) if text) + 1 :][:_MOST_COLUMNS]
    return all(
        meaning(text).topic in ("", "hla") or len(text) < 3 for text in ids
    ) and "To" not in map(str.title, ids)


def _lacks_headings(sheet: Sheet, top: int) -> bool:
    """Whether a sheet is a bare list of arcs, judged by how like the rest its first row is."""
    first, *rest = ([text for text in row if text] for row in sheet.rows[top : top + 2_000])
    if len(first) not in (2, 3) or any(len(row) > len(first) for row in rest):
        return False
    if len(first) == 3 and not re.fullmatch(r"[-+\d.,eE]+", first[2]):
        return False
    others = {text for row in rest for text in row[:2]}
    if (
        first[0] not in others
        and len(first) == 3
        and sorted(first[1:]) == sorted(row[0] for row in rest)
    ):
        return False  # the corner and the ids of a matrix
    return bool(rest) and not meaning(first[0]).names_someone and not others.isdisjoint(first[:2])


def _body(sheet: Sheet, top: int, kind: str, log: ImportLog, *, quietly: bool = False) -> Table:
    """The rows under row ``top``, without repeated headings, totals and footnotes."""
    headings = _headings(sheet, top) if top >= 0 and kind == "skip" else []
    if kind == "matrix":
        headings = sheet.rows[top]
    rows, numbers = sheet.rows[top + 1 :], sheet.numbers[top + 1 :]
    while kind == "matrix" and len(headings) > 2 and _MARGIN.fullmatch(headings[-1]):
        log.left_out(f"the column {quoted(headings[-1])}.")
        headings = headings[:-1]
        rows = [row[: len(headings)] if any(row[: len(headings)]) else row for row in rows]
    end = len(rows)
    while end > 1 and _is_footer(rows, numbers, end - 1, len(headings)):
        end -= 1
    heading_row = sheet.rows[top] if headings else None
    start = int(bool(headings) and end > 1 and all(map(_UNIT.fullmatch, rows[0])))
    kept = [index for index in range(start, end) if rows[index] != heading_row]
    table = Table(sheet, kind, headings, [rows[i] for i in kept], [numbers[i] for i in kept])
    width = max(map(len, table.rows), default=0)
    if headings and width > len(headings) and sheet.delimiter and not quietly:
        long = [index for index, row in enumerate(table.rows) if len(row) > len(headings)]
        raise PlacedError(
            "It has more cells than there are headings. Put quotation marks round any value "
            f"that holds a {sheet.delimiter!r}, or give every column a heading.",
            table.place(long[0]),
        )
    with at(sheet.place):
        at_most(MAX_CELLS, len(table.rows) * max(width, len(headings)), "cells")
    table.headings = headings + [""] * (width - len(headings))
    above = top + (not headings) - (headings != sheet.rows[top] and bool(headings))
    outside = {"above": above, "below": len(rows) - end}
    sides = [f"{count(size, 'row')} {where}" for where, size in outside.items() if size > 0]
    if sides and not quietly:
        log.left_out(f"{listing(sides)} the table in {sheet.place}.")
    return table


def _is_footer(rows: list[list[str]], numbers: list[int], index: int, width: int) -> bool:
    filled = [text for text in rows[index] if text]
    if _TOTAL.match(filled[0]):
        return True
    if len(filled) > 1 or width == 1:
        return False
    set_apart = width > 3 and numbers[index] > numbers[index - 1] + 1 and filled[0].isalpha()
    return bool(_FOOTNOTE.match(filled[0])) or len(filled[0].split()) > 3 or set_apart


def _marks(table: Table) -> str:
    for column, heading in enumerate(table.headings):
        if heading.lower() == MARKS_HEADING.lower():
            return " ".join(dict.fromkeys(table.cells(column))).strip()
    return ""


def _kind(table: Table) -> str:
    roles = set(table.roles)
    owners = roles & {"pair", "patient", "id"}
    if "gives-to" in roles:
        described = roles & set(DETAILS) and not _repeats(table)
        if len(owners | roles & {"donor"}) > 1 or (owners and described):
            return "pairs"
        return "compatibilities" if owners or "donor" in roles else "skip"
    if is_bare(table) and roles & {"weight", "compatible", "priority"}:
        return "compatibilities"
    ids = owners or "donor" in roles
    return "pairs" if ids or {"patient-blood", "donor-blood"} <= roles else "skip"


def _repeats(table: Table) -> bool:
    givers = table.ids("donor" if "donor" in table.roles else "pair")
    return len(set(givers)) < len(givers)


def is_bare(table: Table) -> bool:
    """Whether a table could as well be a list of compatibilities as a table of pairs."""
    roles = set(table.roles)
    return {"donor", "patient"} <= roles and not roles & {
        *DETAILS,
        "pair",
        "gives-to",
        "takes-from",
    }
