"""A cell's text and dates, and tables as files in which ``=1+1`` is never a formula."""

import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from numbers import Integral, Real
from typing import Any, TypeAlias

from kepcore.model.errors import InputError, quoted

Rows: TypeAlias = Iterable[Sequence[object]]

_CREATED = datetime(2000, 1, 1)  # fixed, so that the same table is the same file
_SPACES = " \t\r\n\xa0\u202f\u2007\u2009\u3000\u200b\u200e\u200f\ufeff"
EXCEL_ROWS = 1_048_576
# A formula's first character, or a space, after any number of the apostrophes that guard it.
_NEEDS_GUARD = re.compile(r"'*[=+\-@\s]")
# Excel may split at another separator than ours, and "x;=2+2" would then end in a formula.
_NEEDS_QUOTES = re.compile(r'[,;\t|"\r\n]')


def trimmed(text: str) -> str:
    """``text`` without the spaces around it, the invisible kinds too, in one Unicode form."""
    return unicodedata.normalize("NFC", text).strip(_SPACES).strip()


def parse_date(text: str, *, day_first: bool = False) -> date:
    """The date in ``text``, however it is written. After a year, the month always comes next."""
    from dateutil import parser

    day_first = day_first and not text[:4].isdecimal()
    try:
        parsed = parser.parse(text[:60], dayfirst=day_first, default=datetime.min, ignoretz=True)
    except (ValueError, OverflowError):
        parsed = datetime.min
    if parsed.year < 1900:
        raise InputError(f"{quoted(text)} is not a date. Write it like 2024-01-31.").with_option(
            "The order of day and month is set by 'kepcore convert --dates'."
        )
    return parsed.date()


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
    lines = (delimiter.join(map(_csv_field, row)) + "\r\n" for row in rows)
    return "".join(lines).encode("utf-8-sig", "replace")


def _csv_field(cell: object) -> str:
    value = _value(cell)
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = guard(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


class _Exact(float):
    """A number that keeps its seventeenth digit, which XlsxWriter's format would drop."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def excel_bytes(sheets: Mapping[str, Rows], text_columns: Iterable[str] = ()) -> bytes:
    """
    A workbook with one sheet for each table, whose first row holds the headings.

    Columns headed by one of ``text_columns`` also keep as text what is typed into them later.
    """
    from xlsxwriter import Workbook

    tables = {title: list(rows) for title, rows in sheets.items()}
    if any(len(rows) > EXCEL_ROWS for rows in tables.values()):
        raise InputError(f"An Excel sheet holds at most {EXCEL_ROWS:,} rows. Use CSV instead.")
    file, as_text = io.BytesIO(), set(text_columns)
    # In memory: temporary files would hold patients' details, and outlive a killed process.
    with Workbook(file, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _CREATED})
        bold, text = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "@"})
        guarded = workbook.add_format({"quote_prefix": True})  # stays text even when edited
        for title, rows in tables.items():
            name = re.sub(r"[\\/*?:\[\]]", " ", title)[:31].strip("'")
            taken = name.lower() in (other.name.lower() for other in workbook.worksheets())
            sheet = workbook.add_worksheet(None if taken else name)
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(rows[0] if rows else ()):
                widest = max(len(str(row[column])) for row in rows[:50] if column < len(row))
                width = min(max(widest + 3, 10), 100)
                sheet.set_column(column, column, width, text if heading in as_text else None)
            for number, row in enumerate(rows):
                for column, value in enumerate(map(_value, row)):
                    _write_cell(sheet, (number, column), value, None if number else bold, guarded)
    return file.getvalue()


def _write_cell(sheet: Any, place: tuple[int, int], value: object, font: Any, guarded: Any) -> None:
    if not isinstance(value, str):
        sheet.write(*place, _Exact(value) if isinstance(value, float) else value)
    elif value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter's sign of raw markup
        sheet.write_rich_string(*place, "<", "r", value[2:])
    elif value:
        sheet.write_string(*place, value, guarded if _NEEDS_GUARD.match(value) else font)


def _value(value: object) -> str | float | None:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        number = float(value)
        return None if math.isnan(number) else str(number) if math.isinf(number) else number
    return None if str(value) in ("<NA>", "NaT") else str(value)
