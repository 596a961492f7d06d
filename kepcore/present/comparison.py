"""A comparison, as Parts."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from kepcore import views
from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.charts.comparison import overview_figure, sorted_figure
from kepcore.model.words import count, listing
from kepcore.present.notebook import View
from kepcore.wording.comparison import verdict


@views.register
def _outcome(outcome: Outcome) -> View:
    def table() -> pd.DataFrame:
        chances, intervals = outcome.probabilities, outcome.intervals
        frame = pd.DataFrame({"chance": list(chances.values())}, _index(list(chances)))
        if intervals:
            frame[["low", "high"]] = [intervals[pair] for pair in chances]
        return frame

    def figure() -> go.Figure:
        pairs = frozenset(outcome.probabilities)
        alone = Comparison(outcomes=(outcome,), coverable=pairs, pool_fingerprint="")
        return sorted_figure(alone).update_xaxes(title_text="All pairs, lowest chance first")

    summary = f"{outcome.name}, {count(len(outcome.probabilities), 'pair')}"
    return View.of(summary, outcome.title, table, figure, _bases([outcome]))


@views.register
def _comparison(comparison: Comparison) -> View:
    def table() -> pd.DataFrame:
        pairs = comparison.pairs
        chances = {o.name: [o.probabilities[pair] for pair in pairs] for o in comparison.outcomes}
        return pd.DataFrame(chances, _index(pairs))

    names = listing([outcome.name for outcome in comparison.outcomes])
    summary = f"{names} on {count(len(comparison.pairs), 'pair')}"
    caveats = [*comparison.caveats, *_bases(comparison.outcomes)]
    headline = verdict(comparison).headline
    return View.of(summary, headline, table, lambda: overview_figure(comparison), caveats)


def _bases(outcomes: Sequence[Outcome]) -> list[str]:
    """A sentence for each basis, other than a proof, that some of the outcomes rest on."""
    names: dict[str, list[str]] = {}
    for outcome in outcomes:
        if outcome.runs or not outcome.proved:
            names.setdefault(outcome.basis, []).append(outcome.name)
    return [f"The chances under {listing(these)} are {basis}." for basis, these in names.items()]


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
