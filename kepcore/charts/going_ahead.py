"""Each pair's chance of being selected, with the part of it that is likely to go ahead."""

from collections.abc import Mapping

import plotly.graph_objects as go

from kepcore.analysis.going_ahead import GOING_AHEAD, GoAhead
from kepcore.model.words import natural_order, percent
from kepcore.present import palette
from kepcore.present.chances import AHEAD, MOST_NAMED
from kepcore.present.theme import chance_axis, figure, label, shorten

_PALE = palette.translucent(palette.PRIMARY, 0.3)


def going_ahead_figure(ahead: GoAhead, height: int = 340) -> go.Figure:
    """A pale bar for the chance of being selected, and a dark one within it."""
    selected, happens = ahead.lottery.probabilities, ahead.probabilities
    pairs = [pair for pair, chance in selected.items() if chance]
    pairs.sort(key=lambda pair: (round(selected[pair], 6), happens[pair], natural_order(pair)))
    chart, places = figure("Pairs with a chance", "Chance", height), list(range(1, len(pairs) + 1))
    hovers = [
        f"Pair {label(p)}: selected {label(percent(selected[p]))}, "
        f"goes ahead {label(percent(happens[p]))}"
        for p in pairs
    ]
    for name, chances, colour in (
        ("Selected", selected, _PALE),
        (GOING_AHEAD, happens, palette.PRIMARY),
    ):
        look = {"marker_color": colour, "marker_line_width": 0, "hoverinfo": "text"}
        chart.add_bar(x=places, y=[chances[p] for p in pairs], name=name, hovertext=hovers, **look)
    chart.update_layout(barmode="overlay", bargap=0.2 if len(pairs) <= 100 else 0, showlegend=True)
    if len(pairs) <= MOST_NAMED:
        chart.update_xaxes(tickvals=places, ticktext=[label(shorten(pair)) for pair in pairs])
    return chart.update_yaxes(**chance_axis())


def totals_figure(totals: Mapping[str, tuple[float, float]]) -> go.Figure:
    """For each title, a pale bar of planned transplants and a dark one of those that go ahead."""
    chart, titles = figure("Transplants", height=110 + 44 * len(totals)), list(map(label, totals))
    for end, (name, colour) in enumerate((("Planned", _PALE), (AHEAD, palette.PRIMARY))):
        sizes = [both[end] for both in totals.values()]
        look = {"marker_color": colour, "texttemplate": "%{x:.1f}", "hoverinfo": "skip"}
        place = "inside" if end else "outside"
        chart.add_bar(x=sizes, y=titles, name=name, orientation="h", textposition=place, **look)
    chart.update_traces(cliponaxis=False).update_yaxes(autorange="reversed", type="category")
    return chart.update_layout(barmode="overlay", showlegend=True)
