"""One picture for each of a committee's four questions."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from kepcore.analysis.compare.outcome import ALGORITHMS
from kepcore.present import palette, theme
from kepcore.studies.committee.hospitals import HospitalShares
from kepcore.studies.committee.points import ToleranceCurve
from kepcore.studies.committee.recruiting import Recruitment
from kepcore.studies.committee.replay import Replay
from kepcore.studies.waits import Estimate
from kepcore.wording.committee import Finding, recruit_title, share_given_up

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down", "cross")


@singledispatch
def finding_figure(found: Finding) -> go.Figure:
    """The picture of a finding."""
    raise TypeError(f"{type(found).__name__} has no picture.")


@finding_figure.register
def points_figure(curve: ToleranceCurve, adopted: float | None = None) -> go.Figure:
    """What each tolerance buys, above what it costs. A stopped search is hatched."""
    steps = curve.steps
    chart = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06, row_heights=[3, 2])
    gains = [float(step.gain_a_chance) for step in steps]
    costs = [share_given_up(curve, step) for step in steps]
    gained = [f"{'' if s.proved else 'at least '}{s.gain_a_chance:,}" for s in steps]
    lost = [f"{c:.2g}%{'' if s.proved else ' so far'}" for s, c in zip(steps, costs, strict=True)]
    panels = (
        ("Pairs who gain<br>a chance", gains, gained, palette.GAIN),
        ("Points given up,<br>on average", costs, lost, palette.LOSS),
    )
    for row, (title, values, texts, colour) in enumerate(panels, 1):
        chart.add_bar(
            y=values,
            text=texts,
            textposition="outside",
            marker={"color": colour, "pattern_shape": ["" if s.proved else "/" for s in steps]},
            unselected={"marker": {"opacity": 1}},
            hoverinfo="none",
            width=0.6,
            row=row,
            col=1,
        )
        top = 1.25 * max(values) or 1
        chart.update_yaxes(title_text=title, range=[0, top], showticklabels=False, row=row)
    tolerances = [step.tolerance for step in steps]
    if adopted in tolerances:
        at, shade = tolerances.index(adopted), palette.translucent(palette.NEUTRAL)
        box = {"x0": at - 0.45, "x1": at + 0.45, "y0": 0, "y1": 1, "yref": "paper"}
        chart.add_shape(type="rect", **box, fillcolor=shade, line_width=0, layer="below")
        chart.add_annotation(
            x=at, y=1, yref="paper", yanchor="bottom", text="In use", showarrow=False
        )
    ticks = [f"{tolerance:g}%" for tolerance in tolerances]
    chart.update_xaxes(tickvals=list(range(len(steps))), ticktext=ticks, fixedrange=True)
    chart.update_xaxes(title_text="Tolerance", row=2).update_yaxes(showgrid=False, fixedrange=True)
    return theme.themed(chart, height=400).update_layout(showlegend=False, hovermode="x")


@finding_figure.register
def _history(found: Replay) -> go.Figure:
    names = list(found.by_pair)
    groups = [f"{r.group} ({r.pairs:,})" for r in found.records[:: len(names)]]
    chart = _side_by_side(groups, "Matched", "Months waited, on average", 16 + 10 * len(names))
    for number, name in enumerate(names):
        records = found.records[number :: len(names)]
        shares = [Estimate(*(end / r.pairs for end in r.matched)) for r in records]
        offset = (number - (len(names) - 1) / 2) * 0.66 / len(names)
        colour = palette.algorithm_colour(name)
        panels = (shares, "%{x:.1%}"), ([r.months_waited for r in records], "%{x:.1f} months")
        for column, (values, hover) in enumerate(panels, 1):
            chart.add_scatter(
                **_with_intervals(values, colour),
                y=[row + offset for row in range(len(groups))],
                mode="markers",
                marker={"color": colour, "size": 8, "symbol": _SYMBOLS[number % len(_SYMBOLS)]},
                name=ALGORITHMS[name].title,
                legendgroup=name,
                showlegend=column == 1,
                hovertemplate=hover,
                row=1,
                col=column,
            )
    for row in range(0, len(groups), 2):
        shade = palette.translucent(palette.NEUTRAL, 0.1)
        chart.add_hrect(row - 0.5, row + 0.5, fillcolor=shade, line_width=0, layer="below")
    return chart.update_xaxes(range=[0, 1.03], tickformat=".0%", col=1)


@finding_figure.register
def _hospitals(found: HospitalShares) -> go.Figure:
    shares = found.shares
    names = [theme.label(theme.shorten(share.hospital, 28)) for share in shares]
    chart = _side_by_side(names, "Planned transplants", "Kidneys between hospitals", 52)
    bars = (
        (1, "Alone", [share.alone for share in shares], palette.NEUTRAL),
        (1, "In the lottery", [s.expected_transplants for s in shares], palette.GAIN),
        (2, "Given", [share.given for share in shares], palette.SERIES[1]),
        (2, "Received", [share.received for share in shares], palette.SERIES[2]),
    )
    for column, name, values, colour in bars:
        texts = [f"{round(value, 2):g}" for value in values]
        if name == "In the lottery":
            marks = zip(texts, shares, strict=True)
            texts = [f"<b>{text}: worse than alone</b>" if s.loses else text for text, s in marks]
        chart.add_bar(
            x=values,
            orientation="h",
            name=name,
            marker_color=colour,
            text=texts,
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
            row=1,
            col=column,
        )
    return chart.update_layout(bargap=0.3, margin_r=32)


@finding_figure.register
def _recruiting(found: Recruitment) -> go.Figure:
    recruits = found.recruits
    chart = theme.figure("Planned transplants added for the worst off", height=360)
    chart.add_bar(
        **_with_intervals([recruit.for_worst_off for recruit in recruits], palette.NEUTRAL),
        y=[recruit_title(recruit) for recruit in recruits],
        orientation="h",
        marker_color=[palette.BLOOD_GROUPS[recruit.blood_group] for recruit in recruits],
        hovertemplate="%{x:+.2f}<extra></extra>",
    )
    for row, gain in enumerate(recruit.for_worst_off for recruit in recruits):
        end, text = max(0, gain.mean, gain.high), f"{round(gain.mean, 2) + 0:.2f}"
        chart.add_annotation(x=end, y=row, text=text, xanchor="left", xshift=4, showarrow=False)
    return chart.update_yaxes(autorange="reversed").update_layout(bargap=0.35)


def _side_by_side(rows: Sequence[str], left: str, right: str, row_height: int) -> go.Figure:
    chart = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.07)
    theme.themed(chart, height=110 + row_height * len(rows))
    chart.update_xaxes(title_text=left, col=1).update_xaxes(title_text=right, col=2)
    return chart.update_xaxes(rangemode="tozero").update_yaxes(
        tickvals=list(range(len(rows))),
        ticktext=rows,
        range=[len(rows) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )


def _with_intervals(values: Sequence[Estimate], colour: str) -> dict[str, Any]:
    above, below = [v.high - v.mean for v in values], [v.mean - v.low for v in values]
    bars = {"array": above, "arrayminus": below, "color": colour, "width": 3, "thickness": 1.5}
    return {"x": [value.mean for value in values], "error_x": bars}
