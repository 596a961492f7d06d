"""The cells of a workbook or a text file, before anything is known about what they mean."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain, islice

from kepcore.formats.archives import damage_reported, open_zip, unpacked_size
from kepcore.formats.cells import trimmed, unguard
from kepcore.formats.tables import workbook_process
from kepcore.formats.tables.headings import meaning
from kepcore.model.errors import InputError, PlacedError, quoted
from kepcore.runtime.processes import run_capped
from kepcore.storage.limits import MAX_ARCS, MAX_BYTES, MAX_CELLS, at_most
from kepcore.storage.source import Source

_DELIMITERS = ",;\t|"
_END = "\x00end"  # fed after the last line: it is swallowed if a quotation is never closed
_BASE_MEMORY = 150_000_000
_MEMORY_PER_BYTE = 40
_BASE_SECONDS = 30
_SECONDS_PER_BYTE = 2e-6


@dataclass
class Sheet:
    """
    The rows of a text file or of one sheet of a workbook, without the empty ones.

    Parameters
    ----------
    name, place
        The sheet's name, or the text file's; and how a message names it.
    delimiter, ragged
        Of a text file: its separator, and whether a line has more of them than the line before.
    rows, numbers
        Trimmed cells, up to the last that holds anything, and each row's number in the file.
    title
        The line over this part of a sheet that holds several tables.
    looks
        By row number and column, a cell's formatting in words, such as "bold, red fill".
    comments
        The row number, column and text of each comment. A text box has the row number 0.
    lost
        The cells that show an error such as #REF!, or hold a formula with no saved value.
    hidden_rows
        The rows that were hidden by hand, not by a filter.
    spans
        For a cell that is merged across, its last column.
    """

    name: str
    place: str
    delimiter: str = ""
    ragged: bool = False
    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    title: str = ""
    hidden: bool = False
    looks: dict[int, dict[int, str]] = field(default_factory=dict)
    comments: list[tuple[int, int, str]] = field(default_factory=list)
    lost: set[tuple[int, int]] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    spans: dict[tuple[int, int], int] = field(default_factory=dict)

    def add(self, number: int, cells: Iterable[str]) -> None:
        row = list(cells)
        while row and not row[-1]:
            row.pop()
        if row:
            self.rows.append(row)
            self.numbers.append(number)

    @property
    def is_marked(self) -> bool:
        """Whether anything is formatted, commented on or hidden."""
        return bool(self.looks or self.comments or self.hidden_rows)

    def struck(self, number: int) -> set[int]:
        """The columns of a row that are struck through."""
        looks = self.looks.get(number, {})
        return {column for column, look in looks.items() if workbook_process.STRUCK in look}


def read_grid(source: Source) -> list[Sheet]:
    """The sheets of a file that hold anything."""
    sheets = _workbook(source) if source.is_workbook else [_delimited(source)]
    if not any(sheet.rows for sheet in sheets):
        raise InputError("It is empty. Check that it is the right file.")
    return sheets


def _workbook(source: Source) -> list[Sheet]:
    sheets = []
    for read in json.loads(_workbook_json(source)):
        name = read["name"]
        sheet = Sheet(name, f"{source.name}, sheet {quoted(name)}", hidden=read["hidden"])
        for number, cells in read["rows"]:
            sheet.add(number, map(trimmed, cells))
        for number, column, look in read["looks"]:
            sheet.looks.setdefault(number, {})[column] = look
        for number, column, text in read["comments"]:
            if text.strip():
                sheet.comments.append((number, column, " ".join(text.split())))
        sheet.lost = set(map(tuple, read["lost"]))
        sheet.hidden_rows = set(read["hidden_rows"])
        sheet.spans = {(number, first): last for number, first, last in read["spans"]}
        if not sheet.rows:  # its comments are then all that it holds
            for number, (_, _, text) in enumerate(sheet.comments, 1):
                sheet.add(number, [text])
        if sheet.rows:
            sheets.append(sheet)
    return sheets


def _workbook_json(source: Source) -> bytes:
    """What the other process prints, while its memory and time are watched."""
    size = len(source.data)
    if source.is_zip:
        with damage_reported(), open_zip(source) as archive:
            for part in archive.infolist():
                size += unpacked_size(partial(archive.open, part), MAX_BYTES - size)
    too_large = InputError(
        f"Its sheets span too many cells (the limit is {MAX_CELLS:,}, and fewer if most are "
        "empty). Delete stray cells far below or to the right of the table, or save it as CSV."
    )
    damaged = InputError(
        "It cannot be read as a workbook: it is damaged, cut off or another kind of document. "
        "Save it again as .xlsx or CSV."
    )
    try:
        process = run_capped(
            [workbook_process.__file__, str(MAX_CELLS)],
            source.data,
            memory=_BASE_MEMORY + _MEMORY_PER_BYTE * size,
            seconds=_BASE_SECONDS + _SECONDS_PER_BYTE * size,
        )
    except MemoryError:
        raise too_large from None
    except TimeoutError:
        raise damaged from None
    out_of_memory = re.search(b"memory alloc|limit exceeded", process.stderr)
    if process.returncode == workbook_process.LOCKED:
        raise InputError("It is protected by a password. Save a copy without one.")
    if process.returncode == workbook_process.TOO_LARGE or out_of_memory:
        raise too_large
    if process.returncode:
        raise damaged
    return process.stdout


def _delimited(source: Source) -> Sheet:
    declared = re.match(r'"?sep=(.)"?[ ,;]*\n', source.head, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _delimiter(source.head)
    line_ends = max(source.data.count(b"\n"), source.data.count(b"\r"))
    at_most(MAX_ARCS, line_ends - 1, "rows")
    at_most(MAX_CELLS, source.data.count(delimiter.encode()) + line_ends, "cells")
    sheet = Sheet(source.name, source.name, delimiter)
    reader = csv.reader(chain(source.lines(), [_END]), delimiter=delimiter, skipinitialspace=True)
    clean = lru_cache(1 << 16)(_clean)  # equal cells then share one string
    widths = [0, 0]
    number = 1
    try:
        for row in reader:
            if row == [_END]:
                break
            is_fence = len(row) == 1 and row[0].startswith("```")  # pasted from a chat or a wiki
            if not (is_fence or (declared and number == 1)):
                sheet.add(number, map(clean, row))
                widths = [widths[1], len(row)]
                sheet.ragged |= 1 < widths[0] < widths[1]
            start = number
            number = reader.line_num + 1
        else:
            raise PlacedError(
                "A quotation mark opens here and never closes. "
                "Remove it or, if the file is cut off, save it again.",
                f"row {start}",
            )
    except csv.Error:
        fault = "A cell here is too long to be read. Look for a stray quotation mark."
        raise PlacedError(fault, f"row {number}") from None
    _refuse_cut_off(source, sheet, *widths)
    return sheet


def _clean(cell: str) -> str:
    text = trimmed(cell.strip("\x1a"))
    if text.startswith('="') and text.endswith('"'):  # how Excel users keep leading zeros
        return text[2:-1]
    return trimmed(unguard(text))


def _delimiter(head: str) -> str:
    """The separator that gives the most known headings, and then the most even rows."""
    present = [delimiter for delimiter in _DELIMITERS if delimiter in head]
    return max(present or " ", key=partial(_merit, head))


def _merit(head: str, delimiter: str) -> tuple[int, int, int, bool]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(head.split("\n"), delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice((row for row in reader if len(row) > 1), 60))
    headings = ([known for known in map(meaning, row[:60]) if known] for row in rows)
    named = (len(row) for row in headings if len(row) > 1 and any(m.names_someone for m in row))
    width, even = (Counter(map(len, rows)).most_common(1) or [(0, 0)])[0]
    return next(named, 0), even, width, delimiter != ","  # a comma may be a decimal mark


def _refuse_cut_off(source: Source, sheet: Sheet, before: int, last: int) -> None:
    ended = source.data[-4:].strip(b"\x00\x1a").endswith((b"\n", b"\r"))
    short = not ended and 1 < last < before and len(sheet.rows) > 1
    if short and not re.match(r"(?i)total|sum\b", sheet.rows[-1][0]):
        raise PlacedError(
            "The last row stops short, so the file is probably cut off. "
            "Save it again, or complete the row.",
            f"row {sheet.numbers[-1]}",
        )
