"""Waits over many histories as charts."""

import math
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.present import palette
from kepcore.present.theme import chance_axis, figure
from kepcore.studies.arrivals import EVERYONE, TRAITS
from kepcore.studies.histories import Histories
from kepcore.studies.history import Fate
from kepcore.studies.waits import MEASURES

WAIT = "Months in the pool, the first included"
# The algorithms' lines often coincide, so they differ in pattern as well as in colour.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def dashes(algorithms: list[str]) -> dict[str, str]:
    """The last algorithm, which is usually the fair one, is solid."""
    return dict(zip(reversed(algorithms), cycle(_DASHES)))


def histogram_figure(histories: Histories) -> go.Figure:
    """The paper's histogram: how long those who were matched had waited."""
    chart = figure(WAIT, "Pairs matched in an average history")
    for name in histories.algorithms:
        matched = histories.counts(name)[Fate.MATCHED]
        chart.add_bar(
            x=np.arange(1, len(matched) + 1),
            y=matched,
            name=ALGORITHMS[name].title,
            marker_color=palette.algorithm_colour(name),
            hovertemplate="%{y:.1f}",
        )
    return _by_month(chart, len(matched))


def size_figure(histories: Histories) -> go.Figure:
    """How many pairs are waiting at the end of each month."""
    chart, dash = figure("Month", "Pairs waiting"), dashes(histories.algorithms)
    for name in reversed(histories.algorithms):
        sizes = np.append(0, histories.sizes(name))
        line = {"color": palette.algorithm_colour(name), "dash": dash[name]}
        title = ALGORITHMS[name].title
        chart.add_scatter(y=sizes, name=title, mode="lines", line=line, hovertemplate="%{y:,.1f}")
    chart.update_layout(legend_traceorder="reversed").update_yaxes(rangemode="tozero")
    return _by_month(chart, len(sizes))


def unmatched_figure(histories: Histories, trait: str | None = None) -> go.Figure:
    """Kaplan-Meier curves of all pairs, or of each group of one of ``TRAITS``."""
    chart = figure(WAIT, "Still unmatched (Kaplan–Meier)", 400 if trait else 360)
    dash = dashes(histories.algorithms)
    groups = [g for g in TRAITS[trait] if g in histories.groups] if trait else [EVERYONE]
    for group in groups:
        for name, pattern in dash.items():
            curve, title = histories.unmatched(name, group), ALGORITHMS[name].title
            colour = _group_colour(trait, group) if trait else palette.algorithm_colour(name)
            chart.add_scatter(
                y=curve,
                name=group if trait else title,
                legendgroup=group if trait else name,
                showlegend=not trait or name == histories.algorithms[-1],
                mode="lines",
                line={"color": colour, "dash": pattern, "shape": "hv"},
                hovertemplate=f"%{{y:.1%}}, {title}" if trait else "%{y:.1%}",
            )
    chart.update_layout(legend_traceorder="normal" if trait else "reversed")
    return _by_month(chart.update_yaxes(**chance_axis()), len(curve))


def differences_figure(histories: Histories) -> go.Figure:
    """Each algorithm's waits less the first's, with 95% intervals."""
    first, keys = ALGORITHMS[histories.algorithms[0]].title, ("median", "p90", "max", "mean")
    chart = figure(f"Months less (−) or more (+)<br>than {first}")
    for name in histories.algorithms[1:]:
        gaps = [histories.difference(name, key) for key in keys]
        chart.add_scatter(
            x=[gap.mean for gap in gaps],
            y=[MEASURES[key] for key in keys],
            error_x={"array": [gap.high - gap.mean for gap in gaps], "width": 4},
            name=ALGORITHMS[name].title,
            mode="markers",
            marker={"color": palette.algorithm_colour(name), "size": 9},
            orientation="h",
            hovertemplate="%{x:+.2f} months",
        )
    chart.add_vline(0, line={"color": palette.NEUTRAL, "width": 1})
    chart.update_layout(scattermode="group", scattergap=0.6, showlegend=True)
    return chart.update_yaxes(autorange="reversed", showgrid=False)


def _group_colour(trait: str, group: str) -> str:
    if group.endswith("unknown"):
        return palette.NEUTRAL
    own = palette.BLOOD_GROUPS.get(group.rpartition(" ")[2])
    return own or palette.SERIES[(4, 0, 2, 1, 5)[TRAITS[trait].index(group)]]  # cool to warm


def _by_month(chart: go.Figure, months: int) -> go.Figure:
    chart.update_xaxes(dtick=math.ceil(months / 13), tick0=0, unifiedhovertitle_text="Month %{x}")
    return chart.update_layout(hovermode="x unified", showlegend=True)
