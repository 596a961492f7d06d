"""CSV and TSV files, whichever separator they use."""

import csv
import re
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice

from kepcore.formats.cells import unguard
from kepcore.formats.tables.headings import meaning
from kepcore.formats.tables.sheet import Sheet, trimmed
from kepcore.model.errors import PlacedError
from kepcore.storage.limits import MAX_ARCS, MAX_CELLS, at_most
from kepcore.storage.source import Source

_DELIMITERS = ",;\t|"
_END = "\x00end"  # fed after the last line: it is swallowed if a quotation is never closed


def read_delimited(source: Source) -> Sheet:
    """The rows of a text file."""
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
            start, number = number, reader.line_num + 1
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
    if len(present) < 2:
        return present[0] if present else " "
    return max(present, key=lambda delimiter: _merit(head, delimiter))


def _merit(head: str, delimiter: str) -> tuple[int, int, float]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(head.split("\n"), delimiter=delimiter, skipinitialspace=True)
        rows.extend(islice((row for row in reader if len(row) > 1), 60))
    headings = ([found for found in map(meaning, row[:60]) if found] for row in rows)
    named = (len(row) for row in headings if len(row) > 1 and any(m.names_someone for m in row))
    width, even = (Counter(map(len, rows)).most_common(1) or [(0, 0)])[0]
    # Between equals the comma loses, since it may be a decimal mark.
    return next(named, 0), even, width - (delimiter == ",") / 2


def _refuse_cut_off(source: Source, sheet: Sheet, before: int, last: int) -> None:
    ended = source.data[-4:].strip(b"\x00\x1a").endswith((b"\n", b"\r"))
    short = not ended and 1 < last < before and len(sheet.rows) > 1
    if short and not re.match(r"(?i)total|sum\b", sheet.rows[-1][0]):
        raise PlacedError(
            "The last row stops short, so the file is probably cut off. "
            "Save it again, or complete the row.",
            f"row {sheet.numbers[-1]}",
        )
