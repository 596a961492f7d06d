"""Chances by group, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.analysis.compare.outcome import Outcome
from kepcore.analysis.equity import Equity
from kepcore.charts.equity import equity_figure
from kepcore.model.words import count, listing
from kepcore.present.notebook import View


@views.register
def _equity(equity: Equity) -> View:
    def table() -> pd.DataFrame:
        rows = [(g.size, g.within_reach, *map(g.chance, equity.outcomes)) for g in equity.groups]
        columns = ["pairs", "within_reach", *(outcome.name for outcome in equity.outcomes)]
        return pd.DataFrame(rows, _index([g.label for g in equity.groups], "group"), columns)

    summary = f"{equity.title}, {count(len(equity.groups), 'group')}"
    caveats = [*equity.caveats, *_bases(equity.outcomes)]
    return View.of(summary, equity.sentence(), table, lambda: equity_figure(equity), caveats)


def _bases(outcomes: Sequence[Outcome]) -> list[str]:
    """A sentence for each basis, other than a proof, that some of the outcomes rest on."""
    names: dict[str, list[str]] = {}
    for outcome in outcomes:
        if outcome.runs or not outcome.proved:
            names.setdefault(outcome.basis, []).append(outcome.name)
    return [f"The chances under {listing(these)} are {basis}." for basis, these in names.items()]


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
