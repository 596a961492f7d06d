"""Comparisons, equity and the price of fairness as tables."""

from collections.abc import Iterable, Mapping

from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.analysis.compare.scorecard import changes, compares_rules, scorecard
from kepcore.analysis.equity import Equity
from kepcore.analysis.going_ahead import roughly
from kepcore.analysis.trade_offs import PriceOfFairness
from kepcore.model.table import AVERAGE, FINE, WHOLE, Cell, Table, Write, chances_by_pair
from kepcore.model.words import natural_order, percent
from kepcore.present.chances import AHEAD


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
    if not compares_rules(comparison):  # going ahead would look like a gain from fairness
        return Table(columns, tuple(rows))
    ahead = (row.outcome.go_ahead for row in scorecard(comparison))
    totals = (sum(chances.values()) if chances else None for chances in ahead)
    return Table(columns, tuple(rows)).with_column(2, AHEAD, AVERAGE, totals).without_empty(AHEAD)


def going_ahead_table(comparison: Comparison) -> Table:
    """Each pair's chance of being selected beside that of going ahead, under each outcome."""
    columns: dict[str, Mapping[str, float]] = {}
    for outcome in (outcome for outcome in comparison.outcomes if outcome.go_ahead):
        columns[f"{outcome.title}: selected"] = outcome.probabilities
        columns[f"{outcome.title}: goes ahead"] = roughly(outcome.go_ahead or {})
    return chances_by_pair(sorted(comparison.coverable, key=natural_order), columns)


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
