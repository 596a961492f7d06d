"""Finding the tables on a sheet: where each starts, its headings and its last row."""

import re
from dataclasses import replace

from kepcore.formats import vocabulary as words
from kepcore.formats.tables.grid import Sheet
from kepcore.formats.tables.headings import donor_slot, is_grid_cell, meaning, side_of
from kepcore.formats.tables.mapping import Table
from kepcore.model.errors import PlacedError, at
from kepcore.storage.limits import MAX_CELLS, at_most

_SEARCHED_ROWS = 40
_MOST_COLUMNS = 1_000  # of a table that is not a grid
_MOST_SECTIONED_ROWS = 100_000  # more are a list of arcs
_FOOTNOTE = re.compile(
    r"(?i)(notes?|source|exported|generated|printed|created|end of|page \d|\d+ (rows|records))\b"
    r"|(grand )?total\b[\s:=]+\S|\d+ (pairs|patients|donors)\b|[#*]\s|.* = "
)
_NUMBERED = re.compile(r"\d\d|^\w\d|^(?i:a|b|o|ab)\W?$")  # like an id, an antigen or a blood group
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|count)\b[^a-z]*$")
_UNIT = re.compile(r"(?i)|-|%|days|weeks|months|years|points|kg|units?|\(\D*\)|\[\D*\]")
_LETTERED = re.compile(rf"(?i)\b({words.DONOR})[ _]([a-d])(?![^\W_])")
_MARGIN = re.compile(r"(?i)(grand )?totals?|sum|count|remarks?|notes?|comments?")


def sections(sheet: Sheet) -> list[Sheet]:
    """A sheet cut wherever a title or a new row of headings starts another table."""
    top, known = _heading_row(sheet)
    rows = sheet.rows
    if not known or len(rows) > _MOST_SECTIONED_ROWS or len(rows[top]) > _MOST_COLUMNS:
        return [sheet]
    of_people = any(meaning(text).topic == "blood" for text in rows[top])
    starts = [(0, "", top)]
    headings = top
    for index in range(top + 1, len(rows) - 1):
        title, *rest = filter(None, rows[index])
        if index > top + 1 and _is_headings(rows[index]):
            if rows[index] != rows[headings] and index > starts[-1][0] + 1:
                starts.append((index, "", index))
            headings = index
        elif index > top + 1 and not rest and _is_headings(rows[index + 1]):
            starts.append((index, title, index + 1))
        elif not rest and of_people and _is_subtitle(sheet, index, title):
            starts.append((index, title, headings))
    parts = []
    ends = [*(start for start, _, _ in starts[1:]), len(rows)]
    for (start, title, headings), end in zip(starts, ends, strict=True):
        kept = list(range(start + 1 if title else start, end))
        if headings < start:
            kept.insert(0, headings)
        first = sheet.numbers[start] if start else 0
        last = sheet.numbers[end] if end < len(rows) else float("inf")
        parts.append(
            replace(
                sheet,
                name=f"{sheet.name}: {title or f'row {first}'}" if start else sheet.name,
                title=title,
                rows=[rows[index] for index in kept],
                numbers=[sheet.numbers[index] for index in kept],
                comments=[comment for comment in sheet.comments if first <= comment[0] < last],
            )
        )
    return parts


def _is_subtitle(sheet: Sheet, index: int, text: str) -> bool:
    """Whether a lone cell among people heads the rows under it."""
    first, *rest = filter(None, sheet.rows[index + 1])
    if not rest or _TOTAL.match(first) or _FOOTNOTE.match(text) or re.search(r"[^\W\d]\d", text):
        return False
    set_apart = sheet.numbers[index] > sheet.numbers[index - 1] + 1
    return not text.isdecimal() and (
        set_apart or words.says(text, f"{words.LEFT}|{words.ALTRUIST}")
    )


def _is_headings(row: list[str]) -> bool:
    filled = [text for text in row if text]
    worded = [text for text in filled if not _NUMBERED.search(text)]
    if 2 * len(worded) <= len(filled) or any(map(is_grid_cell, filled)):
        return False
    known = [known for known in map(meaning, worded) if known and known.topic != "hla"]
    named = any(each.names_someone for each in known)
    return named and len(known) > 1 and 2 * len(known) >= len(filled)


def find_table(sheet: Sheet, chosen: str | None) -> Table:
    """
    The table on a sheet, given the kind that the user chose, if any.

    Only a grid, or a list with no headings, has its kind yet. Any other is ``"skip"``.
    """
    top, known = _heading_row(sheet)
    forced = chosen == "matrix" or (chosen == "crossmatches" and not known)
    corner = _grid_row(sheet, forced=forced)
    if corner is not None and chosen not in ("pairs", "left", "compatibilities"):
        # "Donor" and "Patient" over a grid only label its sides.
        labels = corner > top and sum(map(bool, sheet.rows[top])) == 2 < len(sheet.rows[corner]) - 1
        if forced or not known or labels or (corner == top and _is_corner(sheet.rows[top])):
            return _grid(sheet, corner)
    if not known and _lacks_headings(sheet, top):
        table = _body(sheet, "compatibilities", [], top - 1, top)
        filled = [column for column, text in enumerate(sheet.rows[top]) if text]
        roles = dict(zip(filled, ("donor", "gives-to", "weight"), strict=False))
        table.roles = [roles.get(column, "skip") for column in range(len(table.headings))]
        return table
    headings, groups, first = _headings(sheet, top)
    table = _body(sheet, "skip", headings, top, first)
    if known and chosen != "skip" and sheet.ragged:
        _refuse_long_rows(table, len(headings))
    table.headings = _with_numbered_donors(table.headings[:_MOST_COLUMNS])
    table.groups = groups
    table.titles += [(sheet.numbers[first], text) for text in dict.fromkeys(groups.values())]
    return table


def _refuse_long_rows(table: Table, width: int) -> None:
    for index, row in enumerate(table.rows):
        if len(row) > width:
            raise PlacedError(
                "It has more cells than there are headings. Put quotation marks round any value "
                f"that holds a {table.sheet.delimiter!r}, or give every column a heading.",
                table.place(index),
            )


def _with_numbered_donors(headings: list[str]) -> list[str]:
    """Headings with "Donor B" as "Donor 2" if it has a blood group, so that B is no locus."""

    def numbered(match: re.Match[str]) -> str:
        return f"{match[1]} {'abcd'.index(match[2].lower()) + 1}"

    changed = [_LETTERED.sub(numbered, heading) for heading in headings]
    slots = {donor_slot(new) for new in {*changed} - {*headings} if meaning(new).topic == "blood"}
    return changed if len(slots) > 1 else headings


def _heading_row(sheet: Sheet) -> tuple[int, bool]:
    """The first row of known headings, or else the first that is as wide as the table."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    widest = max(sum(map(bool, row)) for row in rows)
    for index, row in enumerate(rows):
        headings = _headings(sheet, index)[0][:_MOST_COLUMNS]
        meanings = [meaning(text) for text in headings if not is_grid_cell(text)]
        known = [each for each in meanings if each and each.topic != "hla"]
        named = any(each.names_someone for each in known)
        if named and (len(known) > 1 or widest == 1):
            below = rows[index + 1] if index + 1 < len(rows) else []
            # "Patient" and "Donor" may only head groups of columns, and a title may say anything.
            under = [each for each in map(meaning, below[:_MOST_COLUMNS]) if each]
            translated = ("blood", "donor") in under and ("blood", "patient") in under
            if not translated and len(under) <= max(len(known), len(row) / 2):
                return index, True
    return next(i for i, row in enumerate(rows) if sum(map(bool, row)) > widest / 2), False


def _headings(sheet: Sheet, index: int) -> tuple[list[str], dict[int, str], int]:
    """
    A row of headings joined with the group headings over them; the groups that were not
    understood, by column; and the index of the topmost row used.
    """
    headings = list(sheet.rows[index])
    unknown = {}
    top = index
    while top > max(index - 2, 0) and (groups := _groups(sheet, top - 1, headings)):
        top -= 1
        headings += [""] * (len(sheet.rows[top]) - len(headings))
        for column, group in groups.items():
            joined = _joined(group, headings[column])
            if joined is None:
                unknown[column] = group
            else:
                headings[column] = joined
    return headings, unknown, top


def _groups(sheet: Sheet, index: int, below: list[str]) -> dict[int, str]:
    """The heading that this row puts over each column; nothing if the row is a title."""
    row = sheet.rows[index]
    number = sheet.numbers[index]
    starts = [column for column, text in enumerate(row[:_MOST_COLUMNS]) if text]
    left = next(column for column, text in enumerate(below) if text)
    spans = {
        start: sheet.spans[number, start] for start in starts if (number, start) in sheet.spans
    }
    lone = starts == [left] and spans.get(left, len(below)) >= len(below) - 1
    labels = any(row[start].endswith(":") or row[start][0].isdigit() for start in starts)
    if not starts or lone or labels or sheet.numbers[index + 1] > number + 1:
        return {}
    groups: dict[int, str] = {}
    for start, end in zip(starts, [*starts[1:], max(len(below), len(row))], strict=True):
        stop = min(spans.get(start, start) + 1, end) if spans else end
        groups |= dict.fromkeys(range(start, stop), row[start])
    return groups


def _joined(group: str, heading: str) -> str | None:
    """One heading for a column under a group heading; ``None`` if the group means nothing."""
    own = meaning(heading)
    over = meaning(group)
    if not heading or words.says(heading, re.escape(words.spaced(group) or group) + r"\b"):
        return heading or group
    of_antibodies = words.says(group, words.ANTIBODY_TEST) or over.topic == "unacceptable"
    if of_antibodies or (words.says(group, words.TYPING) and not own):
        return f"{group} {heading}" if own.topic in ("", "hla", "locus") else heading
    side = side_of(group)
    if side and len(group.split()) <= 6 and not words.says(group, words.LEFT):
        if own.side or own.topic == "pair":
            return heading
        if own.topic == "hla" and words.says(group, r"exclu|refus|reject|not?\b|cannot|mismatch"):
            return None
        plain = f"{side.title()} {donor_slot(group) or ''}".strip()
        return f"{group if over.topic == 'id' and ' ' not in group else plain} {heading}"
    if over or words.says(group, words.TYPING):  # the same heading in two languages
        return heading if own else group
    return None


def _grid_row(sheet: Sheet, *, forced: bool) -> int | None:
    """The row of ids that heads a grid, if the sheet holds one."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    widest = max(map(len, rows))
    top = next(i for i, row in enumerate(rows) if len(row) >= min(max(widest - 1, 2), widest))
    for index in range(top, min(top + 2, len(rows) - 1)):
        left = min(next(c for c, text in enumerate(row) if text) for row in rows[index:])
        corner, *ids = rows[index][left:] or [""]
        if len(rows[index]) < widest or not ids or not all(ids):
            continue
        right = min(left + 200, widest - 1 if _MARGIN.fullmatch(ids[-1]) else widest)
        cells = [text for row in rows[index + 1 :] for text in row[left + 1 : right] if text]
        starts_a_list = (re.search(r"\d", corner) and len(ids) <= 2) or _lacks_headings(
            sheet, index
        )
        share = 0.8 if corner else 0.5
        fits = sum(map(is_grid_cell, cells)) >= share * len(cells)
        if forced or (fits and not (corner and starts_a_list)):
            return index
    return top if forced else None


def _is_corner(row: list[str]) -> bool:
    """Whether a row heads a grid although some of its ids, such as "DR1", read as headings."""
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
        return False  # the corner and the ids of a grid
    return not meaning(first[0]).names_someone and not others.isdisjoint(first[:2])


def _grid(sheet: Sheet, top: int) -> Table:
    """A grid without its margins. What is written in one is a footnote about that row."""
    table = _body(sheet, "matrix", sheet.rows[top], top, top)
    while len(table.headings) > 2 and _MARGIN.fullmatch(table.headings[-1]):
        table.headings.pop()
    width = len(table.headings)
    for index, row in enumerate(table.rows):
        if any(row[:width]) and len(row) > width:
            table.rows[index] = row[:width]
            for text in row[width:]:
                if re.search(r"[^\W\d]", text):
                    name = next(filter(None, row))
                    table.footnotes.append((table.numbers[index], f"{name}: {text}"))
    return table


def _body(sheet: Sheet, kind: str, headings: list[str], top: int, first: int) -> Table:
    """The rows under row ``top``, without units and repeated headings. Titles end at ``first``."""
    rows = sheet.rows
    start = top + 1
    end = len(rows)
    while end > start + 1 and _is_footnote(sheet, end - 1, len(headings)):
        end -= 1
    if headings and end > start + 1 and all(map(_UNIT.fullmatch, rows[start])):
        start += 1
    kept = [index for index in range(start, end) if not headings or rows[index] != rows[top]]
    width = max((len(rows[index]) for index in kept), default=0)
    with at(sheet.place):
        at_most(MAX_CELLS, len(kept) * max(width, len(headings)), "cells")

    def lines(indices: range) -> list[tuple[int, str]]:
        return [(sheet.numbers[index], " ".join(filter(None, rows[index]))) for index in indices]

    return Table(
        sheet,
        kind,
        headings + [""] * (width - len(headings)),
        [rows[index] for index in kept],
        [sheet.numbers[index] for index in kept],
        titles=lines(range(first)),
        footnotes=lines(range(end, len(rows))),
    )


def _is_footnote(sheet: Sheet, index: int, width: int) -> bool:
    first, *rest = filter(None, sheet.rows[index])
    if _TOTAL.match(first):
        return True
    if rest or width == 1:
        return False
    set_apart = width > 3 and sheet.numbers[index] > sheet.numbers[index - 1] + 1
    is_prose = len(first.split()) > 3 or (set_apart and not re.search(r"\d", first))
    return is_prose or bool(_FOOTNOTE.match(first))
