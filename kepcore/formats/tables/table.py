"""A sheet with its headings found and a role for each column."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from kepcore.formats.tables.sheet import Sheet, letter
from kepcore.model import InputError
from kepcore.model.errors import placed, quoted

T = TypeVar("T")

KINDS = {
    "pairs": "Table of pairs",
    "compatibilities": "List of compatibilities",
    "matrix": "Compatibility matrix",
    "antibodies": "Antibodies, one row each",
    "exclusions": "Transplants that are ruled out",
    "skip": "Leave out",
}


@dataclass
class InputTable:
    """
    The body of a sheet.

    Parameters
    ----------
    kind
        A key of ``KINDS``.
    roles
        For each column, a key of ``ROLES``. A matrix has none.
    groups
        For each column, any heading over its own that was not understood.
    outside
        The rows above and below the table, by their number.
    remarks
        By row number, each remark that the user says matters, with their answer about it.
    marks
        What kepcore wrote about the pool, if it saved this table.
    exact_ids
        A program wrote the ids, so none is a slip or stands for "nobody".
    cpra_unit
        The one that the format fixes, if it does.
    """

    sheet: Sheet
    kind: str
    headings: list[str]
    rows: list[list[str]]
    numbers: list[int]
    roles: list[str] = field(default_factory=list)
    groups: dict[int, str] = field(default_factory=dict)
    outside: dict[int, str] = field(default_factory=dict)
    remarks: dict[int, list[tuple[str, str]]] = field(default_factory=dict)
    marks: str = ""
    exact_ids: bool = False
    cpra_unit: str = ""

    def columns(self, *roles: str) -> list[int]:
        """The positions of the columns that have one of these roles."""
        return [column for column, role in enumerate(self.roles) if role in roles]

    def cells(self, column: int) -> list[str]:
        """One column, with a cell for every row."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def ids(self, role: str) -> list[str]:
        """The column of ids with this role, or empty cells if there is none."""
        cells, *others = [*map(self.cells, self.columns(role))] or [[""] * len(self.rows)]
        for more in others:  # donors side by side, once each has a row
            cells = [text or other for text, other in zip(cells, more, strict=True)]
        # Some programs write a column of whole numbers as 1.0, 2.0 and so on.
        if not self.exact_ids and all(re.fullmatch(r"(\d+\.0)?", text) for text in cells):
            return [text[:-2] for text in cells]
        return cells

    def parse(self, column: int, parser: Callable[[str], T]) -> list[T]:
        """One column through ``parser``, whose errors are given their cell."""
        cells, values = self.cells(column), {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = parser(text)
            except InputError as error:
                raise placed(error, self.place(cells.index(text), column)) from None
        return [values[text] for text in cells]

    def title(self, column: int) -> str:
        """How a message names a column."""
        heading = self.headings[column] if column < len(self.headings) else ""
        return quoted(heading) if heading else letter(column)

    def names(self, column: int) -> list[str]:
        """The ways in which an answer can name a column, the most exact first."""
        heading, sheet = self.headings[column], self.sheet.name
        names = [f"{sheet}:#{letter(column)}", f"{sheet}:{heading}", heading, f"#{letter(column)}"]
        return [name for name in names if name]

    def sample(self, column: int) -> tuple[str, ...]:
        """A few of a column's cells, to show with a question."""
        return tuple(islice(filter(None, dict.fromkeys(self.cells(column))), 4))

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """How a message names a row, a column or a cell."""
        parts = [self.sheet.place]
        if row is not None:
            parts.append(f"row {self.numbers[row]}")
        if column is not None:
            parts.append(f"column {self.title(column)}")
        return ", ".join(parts)
