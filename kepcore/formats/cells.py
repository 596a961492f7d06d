"""Tables as CSV and Excel files in which text stays text: ``=1+1`` is never a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

from kepcore.model import InputError

Rows: TypeAlias = Iterable[Sequence[object]]

EXCEL_ROWS = 1_048_576
# A formula's first character, or a space, after any number of the apostrophes that guard it.
_NEEDS_GUARD = re.compile(r"'*[=+\-@\s]")
# What XML cannot hold, and text that Excel would take for its own escape of such a character.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def guard(text: str) -> str:
    """``text`` behind an apostrophe, if a spreadsheet would take it for a formula."""
    return "'" + text if _NEEDS_GUARD.match(text) else text


def unguard(text: str) -> str:
    """The inverse of :func:`guard`."""
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text) else text


def csv_bytes(rows: Rows, delimiter: str = ",") -> bytes:
    """
    Rows, the headings first, as UTF-8 with the mark that Excel needs.

    Pass numbers as numbers: the text ``"-1"`` is guarded, and the number -1 is not.
    ``None`` and NaN are empty cells.
    """
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    for row in rows:
        writer.writerow([guard(v) if isinstance(v, str) else v for v in map(_value, row)])
    return text.getvalue().encode("utf-8-sig")


def excel_bytes(sheets: Mapping[str, Rows], text_columns: Iterable[str] = ()) -> bytes:
    """
    A workbook with one sheet for each table, whose first row holds the headings.

    Columns headed by one of ``text_columns`` also keep as text what is typed into them later.
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    tables = {title: list(rows) for title, rows in sheets.items()}
    if any(len(rows) > EXCEL_ROWS for rows in tables.values()):
        raise InputError(f"An Excel sheet holds at most {EXCEL_ROWS:,} rows. Use CSV instead.")
    workbook, bold, as_text = Workbook(write_only=True), Font(bold=True), set(text_columns)

    def cell(sheet: Any, value: object, heading: bool) -> object:
        if isinstance(value, float):  # openpyxl would drop the seventeenth digit
            exact = WriteOnlyCell(sheet, repr(value))
            exact.data_type = "n"
            return exact
        if not isinstance(value, str):
            return value
        made = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
        made.data_type = "s"
        if _NEEDS_GUARD.match(value):
            made.quotePrefix = True  # so that editing the cell does not make it a formula
        if heading:
            made.font = bold
        return made

    for title, rows in tables.items():
        sheet = workbook.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", title)[:31])
        sheet.freeze_panes = "A2"
        for column, heading in enumerate(rows[0] if rows else ()):
            widest = max(len(str(row[column])) for row in rows[:50] if column < len(row))
            dimension = sheet.column_dimensions[get_column_letter(column + 1)]
            dimension.width = min(max(widest + 3, 10), 100)
            if heading in as_text:
                dimension.number_format = "@"
        for number, row in enumerate(rows):
            sheet.append([cell(sheet, _value(value), number == 0) for value in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _value(value: object) -> str | float | None:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        number = float(value)
        return None if math.isnan(number) else str(number) if math.isinf(number) else number
    return None if str(value) in ("<NA>", "NaT") else str(value)
