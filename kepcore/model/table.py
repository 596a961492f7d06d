"""The table that pages, reports and the command line all show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self, TypeAlias

from kepcore.model.words import percent

Cell: TypeAlias = str | float | None
Write: TypeAlias = Callable[[Any], str]

WHOLE: Write = "{:,}".format
AVERAGE: Write = "{:.2f}".format
FINE: Write = "{:.3f}".format
FINER: Write = "{:.4f}".format
NUMBER: Write = "{:,.10g}".format
SHARE: Write = "{:.4%}".format  # of the tickets


@dataclass(frozen=True)
class Table:
    """
    Rows of plain values. Each heading has the function that writes its cells for a reader.

    Parameters
    ----------
    name
        Of its download, such as ``"chances"``. No two tables on a page may share one.
    meanings
        What a heading means, for a tooltip.
    bars
        The headings of chances that a page draws as bars.
    """

    columns: Mapping[str, Write]
    rows: tuple[tuple[Cell, ...], ...]
    _: KW_ONLY
    name: str = "table"
    meanings: Mapping[str, str] = field(default_factory=dict)
    bars: tuple[str, ...] = ()

    @property
    def written(self) -> list[list[str]]:
        """The rows as text."""
        writers = self.columns.values()
        return [
            ["" if cell is None else write(cell) for cell, write in zip(row, writers, strict=True)]
            for row in self.rows
        ]

    def column(self, heading: str) -> list[Cell]:
        """One column's cells."""
        position = list(self.columns).index(heading)
        return [row[position] for row in self.rows]

    def by_first(self, heading: str) -> dict[Cell, Cell]:
        """One column's cells, each under the first cell of its row."""
        return dict(zip((row[0] for row in self.rows), self.column(heading), strict=True))

    def select(self, headings: Iterable[str]) -> Self:
        """These columns, in this order."""
        columns = {heading: self.columns[heading] for heading in headings}
        rows = tuple(zip(*map(self.column, columns), strict=True))
        return replace(self, columns=columns, rows=rows)

    def without(self, *headings: str) -> Self:
        """The other columns."""
        return self.select(heading for heading in self.columns if heading not in headings)

    def without_empty(self, *headings: str) -> Self:
        """The table less those of these columns that have no value at all."""
        return self.without(*(h for h in headings if all(c is None for c in self.column(h))))

    def with_column(self, at: int, heading: str, write: Write, cells: Iterable[Cell]) -> Self:
        """The table with one more column, at this position."""
        columns = list(self.columns.items())
        rows = ((*row[:at], cell, *row[at:]) for row, cell in zip(self.rows, cells, strict=True))
        columns.insert(at, (heading, write))
        return replace(self, columns=dict(columns), rows=tuple(rows))


def chances_by_pair(pairs: Iterable[str], columns: Mapping[str, Mapping[str, float]]) -> Table:
    """A row for each of these pairs, with its chance under each heading."""
    rows: list[list[Cell]] = [[pair, *(each[pair] for each in columns.values())] for pair in pairs]
    return Table({"Pair": str, **dict.fromkeys(columns, percent)}, tuple(map(tuple, rows)))
