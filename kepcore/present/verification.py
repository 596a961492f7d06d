"""The independent check, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.present import palette
from kepcore.present.notebook import View
from kepcore.present.theme import Plot, figure, label
from kepcore.verification.findings import Check, Verification

_CHECK_MARKS = {
    "passed": ("circle", palette.GAIN),
    "failed": ("x", palette.LOSS),
    "not proved": ("circle-open", palette.NEUTRAL),
    "unfinished": ("circle-open", palette.NEUTRAL),
}


def checks_figure(verification: Verification) -> Plot:
    """The checks from first to last, each with its outcome."""
    checks = verification.checks
    chart = figure(height=60 + 36 * len(checks))
    chart.add_scatter(
        x=[0] * len(checks),
        y=[label(check.title) for check in checks],
        mode="markers+text",
        marker_symbol=[_CHECK_MARKS[check.outcome][0] for check in checks],
        marker_color=[_CHECK_MARKS[check.outcome][1] for check in checks],
        marker_size=14,
        text=[f" {check.outcome}" for check in checks],
        textposition="middle right",
        hovertext=[label(check.detail) for check in checks],
        hoverinfo="text",
    )
    chart.update_xaxes(visible=False, range=[-0.05, 1])
    return chart.update_yaxes(autorange="reversed", showgrid=False)


@views.register
def _verification(verification: Verification) -> View:
    def table() -> pd.DataFrame:
        frame = pd.DataFrame(verification.checks, columns=Check._fields)
        return frame.set_index("title").rename_axis("check")

    summary = verification.summary
    return View.of(summary, summary, table, lambda: checks_figure(verification))


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
