"""
Prints the cells of the workbook on standard input, as JSON.

It runs as a process of its own because calamine builds every sheet as a full grid, and ends the
whole process when that does not fit in memory. It imports nothing of kepcore, to start quickly.
"""

import json
import sys
from datetime import date, timedelta

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

TOO_LARGE, LOCKED = 3, 4


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e17 else repr(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return f"{value.days} days" if isinstance(value, timedelta) else str(value)


def _rows(sheet: CalamineSheet) -> list[tuple[int, list[str]]]:
    if sheet.start is None:
        return []
    top, left = sheet.start
    grid = sheet.to_python()
    # A cell merged down over a patient's rows belongs to each of them.
    for (first, column), (last, right) in sheet.merged_cell_ranges or ():
        if column == right and first >= top and 0 <= column - left < sheet.width:
            for row in grid[first - top + 1 : last - top + 1]:
                row[column - left] = grid[first - top][column - left]
    return [
        (number, [""] * left + [_text(value) for value in row])
        for number, row in enumerate(grid, top + 1)
        if row.count("") < len(row)
    ]


def _main(most_cells: int) -> None:
    try:
        workbook = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    except PasswordError:
        sys.exit(LOCKED)
    sheets: list[tuple[str, object]] = []
    for about in workbook.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible:
            sheets.append((about.name, None))
        elif about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            most_cells -= sheet.height * (sheet.total_width + 1)
            if most_cells < 0:
                sys.exit(TOO_LARGE)
            sheets.append((about.name, _rows(sheet)))
    sys.stdout.buffer.write(json.dumps(sheets).encode())


if __name__ == "__main__":
    _main(int(sys.argv[1]))
