"""pandas tables, turned into text for the reader of spreadsheets."""

import sys
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from kepcore.formats.cells import csv_bytes
from kepcore.model import InputError
from kepcore.storage.record import plain
from kepcore.storage.source import Source

if TYPE_CHECKING:
    from pandas import DataFrame


def is_frame(value: object) -> bool:
    """Whether ``value`` is a DataFrame, found without the cost of importing pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def as_sources(frames: Mapping[Any, Any]) -> tuple[Source, ...]:
    """A CSV file for each table, under its name."""
    if not frames or not all(map(is_frame, frames.values())):
        raise InputError("Give either paths or DataFrames. A dictionary must hold DataFrames.")
    return tuple(Source(str(name), csv_bytes(_rows(frame))) for name, frame in frames.items())


def _rows(frame: "DataFrame") -> list[list[object]]:
    headings: list[object] = [_heading(label) for label in frame.columns]
    rows = [[_cell(value) for value in row] for row in frame.to_numpy(object)]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        labels = [_cell(label) for label in index]
        # Unnamed whole numbers only count the rows, unless they head a matrix's columns too.
        counts = index.name is None and index.dtype.kind in "iu"
        if not counts or (headings and set(headings) <= set(map(str, labels))):
            heading = "ID" if index.name is None else _heading(index.name)
            if index.name is None or heading not in headings:  # set_index(drop=False) keeps both
                headings.insert(0, heading)
                rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return [headings, *rows]


def _heading(label: object) -> str:
    parts = (str(_cell(part)) for part in (label if isinstance(label, tuple) else (label,)))
    return " ".join(part for part in parts if not part.startswith("Unnamed: ")).strip()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return "; ".join(str(_cell(item)) for item in value)
    if isinstance(value, datetime):
        return value.date()
    return plain(float(value)) if isinstance(value, float | np.floating) else value
