"""A lottery's chances as a chart."""

import plotly.graph_objects as go

from kepcore.charts import palette
from kepcore.charts.theme import chance_axis, figure, label, shorten
from kepcore.model import Lottery
from kepcore.model.words import percent
from kepcore.wording.chances import (
    CERTAIN,
    CHANCE,
    IN_LOTTERY,
    NO_CHANCE,
    PASSED_OVER,
    by_outlook,
    outlook_title,
)

COLOURS = {
    NO_CHANCE: palette.NEUTRAL,
    PASSED_OVER: palette.STANDINGS["left-out"],
    IN_LOTTERY: palette.STANDINGS["contested"],
    CERTAIN: palette.STANDINGS["always"],
}
MOST_NAMED = 40  # bars that can each have a label


def chances_figure(lottery: Lottery, height: int = 360) -> go.Figure:
    """Every pair's chance, lowest first. A point's ``customdata`` starts with its label."""
    chart = figure("Pairs, from the lowest chance to the highest", CHANCE, height)
    groups = by_outlook(lottery)
    labels = [label(pair) for pairs in groups.values() for pair in pairs]
    named, first = len(labels) <= MOST_NAMED, 1
    for name, pairs in groups.items():
        if not pairs:
            continue
        chances = [lottery.probabilities[pair] for pair in pairs]
        trace = {
            "x": list(range(first, first + len(pairs))),
            "y": chances,
            "name": f"{outlook_title(name, lottery)} ({len(pairs):,})",
            "marker_color": COLOURS[name],
            "customdata": [(label(p), percent(c)) for p, c in zip(pairs, chances, strict=True)],
            "hovertemplate": "Pair %{customdata[0]}: %{customdata[1]}<extra></extra>",
        }
        if name in (NO_CHANCE, PASSED_OVER):  # a bar of no height could not be seen or pointed at
            chart.add_scatter(**trace, mode="markers", marker_size=6, cliponaxis=False)
        else:
            text = list(map(percent, chances)) if len(labels) <= 15 else None
            chart.add_bar(**trace, text=text, textfont_color="white", marker_line_width=0)
        first += len(pairs)
    chart.update_layout(barmode="overlay", bargap=0.2 if len(labels) <= 100 else 0, showlegend=True)
    chart.update_xaxes(range=[0.3, len(labels) + 0.7], showgrid=False)
    if named:
        short = [label(shorten(pair)) for pairs in groups.values() for pair in pairs]
        chart.update_xaxes(tickvals=list(range(1, len(labels) + 1)), ticktext=short)
    return chart.update_yaxes(**chance_axis())
