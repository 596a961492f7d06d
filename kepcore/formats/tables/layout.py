"""Finding the tables on a sheet: where each starts, its headings and its last row."""

import re
from dataclasses import replace

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.headings import donor_slot, meaning, side_of
from kepcore.formats.tables.matrix import is_matrix_cell
from kepcore.formats.tables.sheet import Sheet
from kepcore.formats.tables.table import InputTable
from kepcore.model.errors import PlacedError, at, quoted
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_CELLS, at_most

_SEARCHED_ROWS = 40
_MOST_COLUMNS = 1_000  # of a table that is not a matrix
_MOST_SECTIONED_ROWS = 100_000  # more are a list of arcs
_FOOTNOTE = re.compile(
    r"(?i)(notes?|source|exported|generated|printed|created|end of|page \d|\d+ (rows|records))\b"
    r"|(grand )?total\b[\s:=]+\S|\d+ (pairs|patients|donors)\b|[#*]\s"
)
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|count)\b[^a-z]*$")
_UNIT = re.compile(r"(?i)|-|%|days|weeks|months|years|points|kg|units?|\(\D*\)|\[\D*\]")
_LETTERED = re.compile(rf"(?i)\b({words.DONOR})[ _]([a-d])(?![^\W_])")
_MARGIN = re.compile(r"(?i)(grand )?totals?|sum|count|remarks?|notes?|comments?")


def sections(sheet: Sheet) -> list[Sheet]:
    """A sheet cut wherever a title or a new row of headings starts another table."""
    top, known = _heading_row(sheet)
    if not known or len(sheet.rows) > _MOST_SECTIONED_ROWS or len(sheet.rows[top]) > _MOST_COLUMNS:
        return [sheet]
    rows, numbers = sheet.rows, sheet.numbers
    of_people = any(meaning(text).topic == "blood" for text in rows[top])
    starts, headings = [(0, "", top)], top
    for index in range(top + 2, len(rows) - 1):
        title, *rest = filter(None, rows[index])
        if _is_headings(rows[index]):
            if rows[index] != rows[headings] and index > starts[-1][0] + 1:
                starts.append((index, "", index))
            headings = index
        elif not rest and _is_headings(rows[index + 1]):
            starts.append((index, title, index + 1))
        elif not rest and of_people and _is_data(rows[index + 1]) and not _FOOTNOTE.match(title):
            set_apart = numbers[index] > numbers[index - 1] + 1 and not re.search(r"\d", title)
            if set_apart or words.says(title, f"{words.LEFT}|{words.ALTRUIST}(?!\\w* ?\\d)"):
                starts.append((index, title, headings))
    parts = []
    ends = [*(start for start, _, _ in starts[1:]), len(rows)]
    for (start, title, headings), end in zip(starts, ends, strict=True):
        kept = [headings] * (headings < start) + [*range(start + bool(title), end)]
        name = f"{sheet.name}: {title or f'row {numbers[start]}'}" if start else sheet.name
        part = replace(sheet, name=name, title=title, rows=[rows[index] for index in kept])
        parts.append(replace(part, numbers=[numbers[index] for index in kept]))
    return parts


def _is_data(row: list[str]) -> bool:
    first, *rest = filter(None, row)
    return bool(rest) and not _TOTAL.match(first)


def _is_headings(row: list[str]) -> bool:
    filled = [text for text in row if text]
    if any(map(is_matrix_cell, filled)) or all(re.search(r"\d", text) for text in filled):
        return False
    known = [found for found in map(meaning, filled) if found and found.topic != "hla"]
    named = any(found.names_someone for found in known)
    return named and len(known) > 1 and len(known) + len(filled) // 2 >= len(filled)


def find_table(sheet: Sheet, chosen: str | None, log: ImportLog) -> InputTable:
    """The table on a sheet. Only a matrix or a bare list has its kind; ``chosen`` is the user's."""
    top, known = _heading_row(sheet)
    corner = _matrix_row(sheet, forced=chosen == "matrix")
    if corner is not None and chosen in (None, "matrix", "exclusions", "antibodies"):
        # "Donor" and "Patient" over a matrix only label its sides.
        labelled = (
            corner > top and sum(map(bool, sheet.rows[top])) == 2 < len(sheet.rows[corner]) - 1
        )
        likelier = not known or labelled or (corner == top and _is_corner(sheet.rows[top]))
        if chosen == "matrix" or likelier:
            return _body(sheet, corner, "matrix", log)
    if not known and chosen != "skip" and _lacks_headings(sheet, top):
        table = _body(sheet, top - 1, "compatibilities", log)
        filled = [column for column, text in enumerate(sheet.rows[top]) if text]
        guessed = dict(zip(filled, ("donor", "gives-to", "weight"), strict=False))
        table.roles = [guessed.get(column, "skip") for column in range(len(table.headings))]
        log.assumed(f"{sheet.place} has no headings and lists donor, patient and weight.")
        return table
    quietly = not known or chosen == "skip" or sheet.hidden
    table = _body(sheet, top, "skip", log, quietly=quietly)
    table.headings = _with_numbered_donors(table.headings[:_MOST_COLUMNS])
    return table


def _with_numbered_donors(headings: list[str]) -> list[str]:
    """ "Donor B" as "Donor 2", if it has a blood group of its own, so that B is no locus."""
    numbered = [
        _LETTERED.sub(lambda m: f"{m[1]} {'abcd'.index(m[2].lower()) + 1}", h) for h in headings
    ]
    slots = {
        donor_slot(new) for new in set(numbered) - set(headings) if meaning(new).topic == "blood"
    }
    return numbered if len(slots) > 1 else headings


def _heading_row(sheet: Sheet) -> tuple[int, bool]:
    """The row with the most known headings, or else the first that is as wide as the table."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    for index, row in enumerate(rows):
        found = [
            meaning(text)
            for text in _headings(sheet, index)[0][:_MOST_COLUMNS]
            if not is_matrix_cell(text)
        ]
        known = [m for m in found if m and m.topic != "hla"]
        lone = len(known) == len(found) == max(sum(map(bool, other)) for other in rows) == 1
        if any(m.names_someone for m in known) and (len(known) > 1 or lone):
            below = rows[index + 1] if index + 1 < len(rows) else []
            # "Patient" and "Donor" may only head groups of columns, and a title may say anything.
            under = [m for m in map(meaning, below[:_MOST_COLUMNS]) if m]
            translated = ("blood", "donor") in under and ("blood", "patient") in under
            if not translated and len(under) <= max(len(known), len(row) / 2):
                return index, True
    widest = max(sum(map(bool, row)) for row in rows)
    return next(i for i, row in enumerate(rows) if sum(map(bool, row)) > widest / 2), False


def _headings(sheet: Sheet, index: int) -> tuple[list[str], dict[int, str], int]:
    """
    A row of headings joined with the group headings over them; the groups that were not
    understood, by column; and the index of the topmost row used.
    """
    headings, unknown, top = list(sheet.rows[index]), {}, index
    while top > max(index - 2, 0) and (groups := _groups(sheet, top - 1, headings)):
        top -= 1
        headings += [""] * (len(sheet.rows[top]) - len(headings))
        for column, group in groups.items():
            if (joined := _joined(group, headings[column])) is None:
                unknown[column] = group
            else:
                headings[column] = joined
    return headings, unknown, top


def _groups(sheet: Sheet, index: int, below: list[str]) -> dict[int, str]:
    """The heading that this row puts over each column; nothing if the row is a title."""
    row, number = sheet.rows[index], sheet.numbers[index]
    starts = [column for column, text in enumerate(row[:_MOST_COLUMNS]) if text]
    left = next(column for column, text in enumerate(below) if text)
    spans = {
        start: sheet.spans[number, start] for start in starts if (number, start) in sheet.spans
    }
    lone = starts == [left] and spans.get(left, len(below)) >= len(below) - 1
    labels = any(row[start].endswith(":") or row[start][0].isdigit() for start in starts)
    if not starts or lone or labels or sheet.numbers[index + 1] > number + 1:
        return {}
    ends = [*starts[1:], max(len(below), len(row))]
    return {
        column: row[start]
        for start, end in zip(starts, ends, strict=True)
        for column in range(start, min(spans.get(start, start) + 1, end) if spans else end)
    }


def _joined(group: str, heading: str) -> str | None:
    """One heading for a column under a group heading; ``None`` if the group means nothing."""
    own, over = meaning(heading), meaning(group)
    if not heading or words.says(heading, re.escape(words.spaced(group) or group) + r"\b"):
        return heading or group
    of_antibodies = words.says(group, words.ANTIBODY_TEST) or over.topic == "unacceptable"
    if of_antibodies or (words.says(group, words.TYPING) and not own):
        return f"{group} {heading}" if own.topic in ("", "hla", "locus") else heading
    if (side := side_of(group)) and len(group.split()) <= 6:
        if own.side or own.topic == "pair":
            return heading
        if own.topic == "hla" and words.says(group, r"exclu|refus|reject|not?\b|cannot|mismatch"):
            return None
        plain = f"{side.title()} {donor_slot(group) or ''}".strip()
        return f"{group if over.topic == 'id' and ' ' not in group else plain} {heading}"
    if over or words.says(group, words.TYPING):  # the same heading in two languages
        return heading if own else group
    return None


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
        share = 0.8 if corner else 0.5
        if forced or (headed and sum(map(is_matrix_cell, cells)) >= share * len(cells)):
            return index
    return top if forced else None


def _is_corner(row: list[str]) -> bool:
    """Whether a row heads a matrix although some of its ids, such as "DR1", read as headings."""
    ids = row[next(column for column, text in enumerate(row) if text) + 1 :][:_MOST_COLUMNS]
    unheaded = all(meaning(text).topic in ("", "hla") or len(text) < 3 for text in ids)
    return unheaded and "To" not in map(str.title, ids)


def _lacks_headings(sheet: Sheet, top: int) -> bool:
    """Whether a sheet is a bare list of arcs, judged by how like the rest its first row is."""
    first, *rest = ([text for text in row if text] for row in sheet.rows[top : top + 2_000])
    if len(first) not in (2, 3) or any(len(row) > len(first) for row in rest):
        return False
    if len(first) == 3 and not re.fullmatch(r"[-+\d.,eE]+", first[2]):
        return False
    others = {text for row in rest for text in row[:2]}
    same_ids = len(first) == 3 and sorted(first[1:]) == sorted(row[0] for row in rest)
    if same_ids and first[0] not in others:
        return False  # the corner and the ids of a matrix
    return bool(rest) and not meaning(first[0]).names_someone and not others.isdisjoint(first[:2])


def _body(
    sheet: Sheet, top: int, kind: str, log: ImportLog, *, quietly: bool = False
) -> InputTable:
    """The rows under row ``top``, without repeated headings, totals and footnotes."""
    headings, groups, above = _headings(sheet, top) if kind == "skip" else ([], {}, top + 1)
    if kind == "matrix":
        headings, above = sheet.rows[top], top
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
    table = InputTable(sheet, kind, headings, [rows[i] for i in kept], [numbers[i] for i in kept])
    width = max(map(len, table.rows), default=0)
    if headings and width > len(headings) and sheet.ragged and not quietly:
        long = [index for index, row in enumerate(table.rows) if len(row) > len(headings)]
        raise PlacedError(
            "It has more cells than there are headings. Put quotation marks round any value "
            f"that holds a {sheet.delimiter!r}, or give every column a heading.",
            table.place(long[0]),
        )
    with at(sheet.place):
        at_most(MAX_CELLS, len(table.rows) * max(width, len(headings)), "cells")
    table.headings = headings + [""] * (width - len(headings))
    table.groups = groups
    for index in (*range(above), *range(top + 1 + end, len(sheet.rows))):
        table.outside[sheet.numbers[index]] = " ".join(filter(None, sheet.rows[index]))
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
