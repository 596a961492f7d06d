"""A pool over time, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.charts.waits import unmatched_figure
from kepcore.model.words import count, listing
from kepcore.present.notebook import View
from kepcore.studies.simulation import SimulationResult


@views.register
def _simulation(result: SimulationResult) -> View:
    histories = result.histories

    def table() -> pd.DataFrame:
        names, measures = histories.algorithms, histories.measures
        rows = [[histories.average(name, measure) for measure in measures] for name in names]
        return pd.DataFrame(rows, _index(names, "algorithm"), measures)

    summary = f"{listing(histories.algorithms)}, {count(histories.orderings, 'ordering')}"
    headline = histories.verdict()[0]
    return View.of(summary, headline, table, lambda: unmatched_figure(histories), result.caveats)


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
