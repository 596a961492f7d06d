"""What the independent check found."""

from functools import partial

from kepcore import views
from kepcore.present import palette
from kepcore.present.notebook import View, data_frame
from kepcore.present.parts import Facts, Figure, Lead, Part
from kepcore.present.theme import Plot, figure, label
from kepcore.verification.findings import Verification

_CHECK_MARKS = {
    "passed": ("circle", palette.GAIN),
    "failed": ("x", palette.LOSS),
    "not proved": ("circle-open", palette.NEUTRAL),
    "unfinished": ("circle-open", palette.NEUTRAL),
}


def verification_parts(verification: Verification, *, details: bool = True) -> list[Part]:
    """The verdict, and each check's outcome. The ``details`` of a fault may name someone."""
    checks = {}
    for check in verification.checks:
        outcome = f"{check.outcome.capitalize()}."
        checks[check.title] = f"{outcome} {check.detail}" if details else outcome
    return [Lead(verification.summary), Facts(checks)]


@views.register
def _view(verification: Verification) -> View:
    picture = Figure("checks", partial(checks_figure, verification))
    data = partial(data_frame, verification.checks, ["check", "outcome", "detail"], index="check")
    return View(verification.summary, [Lead(verification.summary), picture], data)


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
