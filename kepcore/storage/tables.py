"""A generator's figures, which users save and edit."""

import math

from pydantic import ConfigDict

from kepcore.model import InputError
from kepcore.storage.record import Number, Record, SavedFile


class SavedTable(Record):
    title: str = ""
    columns: tuple[str, ...] = ()
    rows: dict[str, tuple[Number, ...]]


class TablesFile(SavedFile):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    SIGNATURE = "tables"
    OTHER_FILE = 'The file has no "tables". Start from one that kepcore saved.'

    format: int
    model: str
    source: str = ""
    tables: dict[str, SavedTable]


def number(value: object, what: str, low: float, high: float) -> float:
    """A figure of one of these tables, from a file or an editor, if it is in this range."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        empty = value is None or (isinstance(value, float) and math.isnan(value))
        shown = "empty" if empty else repr(value)
        raise InputError(f"{what} is {shown}. Use a number from {low:,.0f} to {high:,.0f}.")
    return float(value)
