"""Who competes with whom, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.analysis.competition import Competition
from kepcore.charts.competition import rivals_figure
from kepcore.model.words import count
from kepcore.present.notebook import View
from kepcore.wording import competition


@views.register
def _competition(found: Competition) -> View:
    def table() -> pd.DataFrame:
        groups = {pair: (n, g.at_most) for n, g in enumerate(found.groups, 1) for pair in g.pairs}
        rows = [
            (standing, found.lottery.probabilities[pair], *groups.get(pair, (None, None)))
            for pair, standing in found.standings.items()
        ]
        frame = pd.DataFrame(
            rows, _index([*found.standings]), ["standing", "chance", "group", "at_most"]
        )
        return frame.astype({"group": "Int64", "at_most": "Int64"})

    summary, headline = count(len(found.groups), "group"), competition.headline(found)
    return View.of(summary, headline, table, lambda: rivals_figure(found), found.lottery.caveats)


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
