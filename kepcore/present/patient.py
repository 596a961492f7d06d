"""One pair's chance, as Parts."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from kepcore import views
from kepcore.analysis.explain.explanation import Explanation
from kepcore.analysis.explain.what_if import WhatIf
from kepcore.charts.patient import change_figure, icon_array
from kepcore.model.words import count, percent
from kepcore.present.chances import chances_figure
from kepcore.present.notebook import View
from kepcore.wording import explanation


@views.register
def _explanation(found: Explanation) -> View:
    def table() -> pd.DataFrame:
        pairs = [found.pair, *found.competitors]
        roles = ["explained"] + ["competitor"] * len(found.competitors)
        chances = [found.lottery.probabilities[pair] for pair in pairs]
        return pd.DataFrame({"chance": chances, "role": roles}, _index(pairs))

    summary = f"pair {found.pair!r}, {found.standing}, chance {percent(found.chance)}"
    headline = " ".join([explanation.headline(found), *explanation.reasons(found)])
    return View.of(summary, headline, table, lambda: icon_array(found), found.lottery.caveats)


@views.register
def _what_if(outcome: WhatIf) -> View:
    def table() -> pd.DataFrame:
        lotteries = {"before": outcome.before, "after": outcome.after}
        frame = pd.DataFrame({name: dict(one.probabilities) for name, one in lotteries.items()})
        return frame.assign(change=frame["after"] - frame["before"]).rename_axis("pair")

    def figure() -> go.Figure:
        if outcome.moves:
            return change_figure(outcome, "")
        return chances_figure(outcome.after).update_xaxes(title_text="No pair's chance moves")

    moved = count(len(outcome.moves), "chance moves", "chances move")
    summary = f"{count(len(outcome.changes), 'change')}, {moved}"
    headline = " ".join([*outcome.changes, f"{moved}."])
    return View.of(summary, headline, table, figure, outcome.caveats)


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
