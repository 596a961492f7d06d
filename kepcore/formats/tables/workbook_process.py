"""
Prints the cells of the workbook on standard input as JSON, with what is marked on them by hand.

It runs as a process of its own because calamine builds every sheet as a full grid, and ends the
whole process when that does not fit in memory. It imports nothing of kepcore, to start quickly.
calamine reads no formatting, so each kind of workbook is read a second time for that.
"""

import io
import json
import re
import sys
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

TOO_LARGE, LOCKED = 3, 4
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _STYLE, _TEXT, _OFFICE = (_ODF % space for space in ("table", "style", "text", "office"))
_ODS_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_MOST_REPEATS = 10_000  # an ods file ends each row, and each sheet, with a vast empty repeat

Cell = tuple[int, int]  # row and column, from 0


@dataclass
class Marks:
    """What calamine does not tell of a sheet. ``errors`` are cells such as #REF!."""

    struck: list[Cell] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    errors: list[Cell] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)


def _xlsx_marks(archive: zipfile.ZipFile, data: bytes, marks: dict[str, Marks]) -> None:
    parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    marked = rb'<(\w+:)?(commentList|strike(?! val="(0|false)")|row [^>]*hidden="(1|true)")'
    if not any(re.search(marked, part) for part in parts):
        return
    import openpyxl

    for sheet in openpyxl.load_workbook(io.BytesIO(data), rich_text=True).worksheets:
        filters = [sheet.auto_filter, *(table.autoFilter for table in sheet.tables.values())]
        marks[sheet.title].hidden_rows = [
            number - 1
            for number, row in sheet.row_dimensions.items()
            if row.hidden and not any(_filters_out(each, sheet, number) for each in filters)
        ]
        grid = enumerate(sheet.iter_rows(min_row=1, min_col=1))
        for row, column, cell in ((r, *cell) for r, cells in grid for cell in enumerate(cells)):
            if cell.comment:
                marks[sheet.title].comments.append((row, cell.comment.text))
            runs = cell.value if isinstance(cell.value, list) else []
            fonts = [cell, *runs] if cell.value is not None else []
            if any(hasattr(part, "font") and part.font.strike for part in fonts):
                marks[sheet.title].struck.append((row, column))


def _filters_out(auto_filter: Any, sheet: Any, number: int) -> bool:
    from openpyxl.utils import range_boundaries

    if not (auto_filter and auto_filter.ref):
        return False
    left, top, _, _ = range_boundaries(auto_filter.ref)
    return number > (top or 0) and any(
        not (
            rule.filters
            and _text(sheet.cell(number, left + rule.colId).value) in rule.filters.filter
        )
        for rule in auto_filter.filterColumn
    )


def _ods_marks(archive: zipfile.ZipFile, marks: dict[str, Marks]) -> None:
    from defusedxml.ElementTree import fromstring

    root = fromstring(archive.read("content.xml"))
    struck = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        for look in style.iter(f"{_STYLE}text-properties")
        if look.get(f"{_STYLE}text-line-through-style", "none") != "none"
    }
    for table in root.iter(f"{_TABLE}table"):
        found, top = marks[table.get(f"{_TABLE}name", "")], 0
        for row in table.iter(f"{_TABLE}table-row"):
            height, left = int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
            rows = range(top, top + min(height, _MOST_REPEATS))
            found.hidden_rows += rows if row.get(f"{_TABLE}visibility") == "collapse" else ()
            found.comments += [
                (top, " ".join("".join(line.itertext()) for line in note.iter(f"{_TEXT}p")))
                for note in row.iter(f"{_OFFICE}annotation")
            ]
            for cell in row:
                width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                styles = {part.get(f"{_TEXT}style-name") for part in cell.iter()}
                styles.add(
                    cell.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
                )
                if len(cell) and styles & struck:
                    found.struck += [(r, left + c) for r in rows for c in range(width)]
                if cell.get(_ODS_TYPE) == "error":
                    found.errors += [(r, left + c) for r in rows for c in range(width)]
                down, across = (
                    int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns")
                )
                if down * across > 1:
                    found.merged.append(((top, left), (top + down - 1, left + across - 1)))
                left += width
            top += height


def _xls_marks(data: bytes, marks: dict[str, Marks]) -> None:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=sys.stderr)
    for sheet in book.sheets():
        found = marks[sheet.name]
        found.hidden_rows = [row for row, about in sheet.rowinfo_map.items() if about.hidden]
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if book.font_list[book.xf_list[cell.xf_index].font_index].struck_out:
                    found.struck.append((row, column))
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found.errors.append((row, column))


def _marks(data: bytes) -> dict[str, Marks]:
    marks: dict[str, Marks] = defaultdict(Marks)
    if not zipfile.is_zipfile(io.BytesIO(data)):
        _xls_marks(data, marks)
    elif "content.xml" in (archive := zipfile.ZipFile(io.BytesIO(data))).namelist():
        _ods_marks(archive, marks)
    else:
        _xlsx_marks(archive, data, marks)
    return marks


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e17 else repr(value)
    # A spreadsheet takes an allele such as 01:01 for a time, and 24:02 for a duration.
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    elif isinstance(value, datetime) and value.year <= 1900:
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        clock = f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
        return clock if minutes % 60 and value.days < 42 else f"{value.days} days"
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def _contents(sheet: CalamineSheet, marks: Marks) -> dict[str, object]:
    top, left = sheet.start or (0, 0)
    grid = {
        number: [""] * left + [*map(_text, row)]
        for number, row in enumerate(sheet.to_python(), top)
        if row.count("") < len(row)
    }
    for row, column in marks.errors:
        if row in grid:
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = grid[row][column] or "#ERROR!"
    merged = sheet.merged_cell_ranges or marks.merged
    # A cell merged down over a patient's rows belongs to each of them.
    for (first, column), (last, right) in merged:
        if column == right and first in grid and column < len(grid[first]):
            for row in grid.keys() & range(first, min(last, first + _MOST_REPEATS) + 1):
                grid[row][column] = grid[first][column]
    return {
        "rows": [(number + 1, row) for number, row in grid.items()],
        "struck": [(row + 1, column) for row, column in marks.struck],
        "hidden_rows": [row + 1 for row in marks.hidden_rows],
        "comments": [(row + 1, " ".join(text.split())) for row, text in marks.comments],
        "spans": [(row + 1, first, last) for (row, first), (_, last) in merged if last > first],
    }


def _main(most_cells: int) -> None:
    data = sys.stdin.buffer.read()
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        sys.exit(LOCKED)
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            most_cells -= sheet.height * (sheet.total_width + 1)
            if most_cells < 0:
                sys.exit(TOO_LARGE)
            sheets.append((sheet, about.visible != SheetVisibleEnum.Visible))
    marks = _marks(data)
    found = [
        {"name": s.name, "hidden": hidden, **_contents(s, marks[s.name])} for s, hidden in sheets
    ]
    sys.stdout.buffer.write(json.dumps(found).encode())


if __name__ == "__main__":
    _main(int(sys.argv[1]))
