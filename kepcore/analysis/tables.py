"""The table that pages, reports and the command line all show, and those of the analyses."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.analysis.compare.scorecard import changes, scorecard
from kepcore.analysis.equity import Equity
from kepcore.analysis.going_ahead import roughly
from kepcore.analysis.trade_offs import PriceOfFairness
from kepcore.model.words import natural_order, percent

Cell: TypeAlias = str | float | None
Write: TypeAlias = Callable[[Any], str]

WHOLE: Write = "{:,}".format
AVERAGE: Write = "{:.2f}".format
FINE: Write = "{:.3f}".format
FINER: Write = "{:.4f}".format
NUMBER: Write = "{:,.10g}".format
SHARE: Write = "{:.4%}".format  # of the tickets
AHEAD = "Go ahead (estimate)"


@dataclass(frozen=True)
class Table:
    """Rows of plain values. Each heading has the function that writes its cells for a reader."""

    columns: Mapping[str, Write]
    rows: tuple[tuple[Cell, ...], ...]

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

    def select(self, headings: Iterable[str]) -> Self:
        """These columns, in this order."""
        columns = {heading: self.columns[heading] for heading in headings}
        return type(self)(columns, tuple(zip(*map(self.column, columns), strict=True)))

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
        return type(self)(dict([*columns[:at], (heading, write), *columns[at:]]), tuple(rows))


def scorecard_table(comparison: Comparison) -> Table:
    """A row of scores for each outcome, over the pairs within reach."""
    columns: dict[str, Write] = {
        "Method": str,
        "Planned transplants": AVERAGE,
        "Least chance": percent,
        "Never selected": WHOLE,
        "Nash welfare": FINE,
        "Gini": FINE,
        "Coverage shifted": percent,
        "Basis": str,
    }
    rows = ((row.outcome.title, *row[1:], row.outcome.basis) for row in scorecard(comparison))
    ahead = (row.outcome.go_ahead for row in scorecard(comparison))
    totals = (sum(chances.values()) if chances else None for chances in ahead)
    return Table(columns, tuple(rows)).with_column(2, AHEAD, AVERAGE, totals).without_empty(AHEAD)


def going_ahead_table(comparison: Comparison) -> Table:
    """Each pair's chance of being selected beside that of going ahead, under each outcome."""
    columns: dict[str, Mapping[str, float]] = {}
    for outcome in (outcome for outcome in comparison.outcomes if outcome.go_ahead):
        columns[f"{outcome.title}: selected"] = outcome.probabilities
        columns[f"{outcome.title}: goes ahead"] = roughly(outcome.go_ahead or {})
    pairs = sorted(comparison.coverable, key=natural_order)
    rows: list[list[Cell]] = [[p, *(column[p] for column in columns.values())] for p in pairs]
    return Table({"Pair": str, **dict.fromkeys(columns, percent)}, _frozen(rows))


def pairs_table(
    comparison: Comparison, subject: Outcome | None = None, reference: Outcome | None = None
) -> Table:
    """Each pair's chance under every outcome, from the greatest gain to the greatest loss."""
    subject, reference = subject or comparison.subject, reference or comparison.reference
    gain, lose = changes(comparison, subject, reference)
    change = dict.fromkeys(gain, "Gains") | dict.fromkeys(reversed(lose), "Loses")
    for pair in sorted(
        comparison.pairs, key=lambda p: (p not in comparison.coverable, natural_order(p))
    ):
        change.setdefault(
            pair, "No clear change" if pair in comparison.coverable else "Out of reach"
        )
    columns: dict[str, Write] = {"Pair": str, "Change": str}
    cells: dict[str, list[Cell]] = {pair: [pair, word] for pair, word in change.items()}
    for outcome in comparison.outcomes:
        columns[outcome.title] = percent
        for pair, row in cells.items():
            row.append(outcome.probabilities[pair])
    for outcome in comparison.outcomes:
        if outcome.intervals:
            columns[f"{outcome.name.title()}: 95% interval"] = str
            for pair, row in cells.items():
                row.append(" to ".join(map(percent, outcome.intervals[pair])))
    return Table(columns, _frozen(cells.values()))


def equity_table(equity: Equity) -> Table:
    """A row for each group: its size, and its average chance under each outcome."""
    subject, groups = equity.subject, equity.groups
    columns: dict[str, Write] = {"Group": str, "Pairs": WHOLE, "Within reach": WHOLE}
    rows: list[list[Cell]] = [
        [group.label, group.size, group.within_reach, *map(group.chance, equity.outcomes)]
        for group in groups
    ]
    if len(equity.outcomes) > 1:
        return Table(columns | {o.title: percent for o in equity.outcomes}, _frozen(rows))
    columns |= {"Average chance": percent, "Selected on average": AVERAGE}
    columns |= {"Share of the pool": percent, "Share of transplants": percent}
    size, total = sum(group.size for group in groups), subject.expected_transplants
    for row, group in zip(rows, groups, strict=True):
        selected = group.selected[subject.name]
        row += selected, group.size / size, selected / total if total else None
    return Table(columns, _frozen(rows))


def price_table(price: PriceOfFairness) -> Table:
    """A row for each slack."""
    columns: dict[str, Write] = {
        "Slack": WHOLE,
        "Planned transplants": AVERAGE,
        "Least chance": percent,
        "Pairs with any chance": WHOLE,
        "Proved": str,
    }
    return Table(columns, _frozen((*s[:4], "yes" if s.proved else "no") for s in price.steps))


def _frozen(rows: Iterable[Iterable[Cell]]) -> tuple[tuple[Cell, ...], ...]:
    return tuple(map(tuple, rows))
