"""Studies over many pools as charts: mean curves with bands, small multiples and histograms."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.model.comparison import jeffreys
from kepcore.model.frozen import Floats
from kepcore.present import palette
from kepcore.present.chances import CHANCE
from kepcore.present.theme import Plot, band, chance_axis, figure, label, themed
from kepcore.studies.curves import Curves, spread

RANK = "Pairs, lowest chance first"
LEAD = "Shuffled model less shuffled pairs"
MOST_PANELS = 25
_ACROSS = 5


def mean_figure(curves: Curves, pairs: str = "Pairs") -> Plot:
    """The paper's chart: sorted chances averaged over the pools, with one standard deviation."""
    chart = figure(RANK.replace("Pairs", pairs), CHANCE, 420)
    for name in curves.chances:
        colour = palette.algorithm_colour(name)
        title = label(ALGORITHMS[name].title)
        _add_mean(chart, curves.places, curves.ranked(name), title, colour, ".1%", (0, 1))
    return _by_rank(chart).update_yaxes(**chance_axis())


def classes_figure(classes: Sequence[Curves]) -> Plot:
    """Leximin's mean sorted chances under each class."""
    chart = figure(RANK, CHANCE, 460)
    styles = zip(classes, cycle(palette.SERIES), cycle(("solid", "dash", "dot")))
    for curves, colour, dash in styles:
        chart.add_scatter(
            x=curves.places,
            y=curves.ranked("leximin").mean(axis=0),
            name=curves.title,
            mode="lines",
            line={"color": colour, "dash": dash},
            hovertemplate="%{y:.1%}",
        )
    return _by_rank(chart).update_yaxes(**chance_axis())


def lead_figure(curves: Curves, *, integral: bool) -> Plot:
    """The shuffled model's chances less the shuffled pairs', by rank, or their running total."""
    title = "Running total, in expected transplants" if integral else "Difference in chance"
    chart = figure(RANK, title)
    number = ".2f" if integral else ".1%"
    rows = curves.lead_integral if integral else curves.lead
    _add_mean(chart, curves.places, rows, LEAD, palette.PRIMARY, number)
    chart.add_hline(0, line={"color": palette.NEUTRAL, "width": 1})
    return _by_rank(chart).update_yaxes(tickformat=number)


def multiples_figure(curves: Curves) -> Plot:
    """A small chart for each pool, with 95% Jeffreys intervals on the estimates."""
    from plotly.graph_objects import Scatter
    from plotly.subplots import make_subplots

    names = curves.pools[:MOST_PANELS]
    across = min(_ACROSS, len(names))
    down = math.ceil(len(names) / _ACROSS)
    titles = [label(name if len(name) <= 18 else f"…{name[-17:]}") for name in names]
    gaps = {"horizontal_spacing": 0.02, "vertical_spacing": 0.22 / down}
    chart = make_subplots(down, across, shared_yaxes=True, subplot_titles=titles, **gaps)
    placed = []
    for algorithm, rows in curves.chances.items():
        colour = palette.algorithm_colour(algorithm)
        title = label(ALGORITHMS[algorithm].title)
        for panel, row in enumerate(rows[:MOST_PANELS]):
            x, y = _corners(np.sort(row))
            line = {"color": colour, "width": 1.5}
            style = {"name": title, "legendgroup": title, "showlegend": panel == 0}
            placed.append(
                (Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="y+name", **style), panel)
            )
            if algorithm not in curves.exact:
                low, high = jeffreys((y * curves.runs).round(), curves.runs)
                placed.append((band(x, low, high, title, _pale(colour)), panel))
    chart.add_traces(
        [trace for trace, _ in placed],
        rows=[panel // across + 1 for _, panel in placed],
        cols=[panel % across + 1 for _, panel in placed],
    )
    themed(chart, height=130 * down + 110).update_annotations(font_size=12)
    chart.update_layout(legend={"y": 0, "yanchor": "top"})
    chart.update_xaxes(range=[0, 1], showticklabels=False, showgrid=False)
    return chart.update_yaxes(**chance_axis() | {"dtick": 0.5})


def counts_figure(curves: Curves, measures: Sequence[str]) -> Plot:
    """For each measure, a histogram over the pools."""
    from plotly.subplots import make_subplots

    chart = themed(make_subplots(1, len(measures), shared_yaxes=True), height=260)
    for column, measure in enumerate(measures, 1):
        values = np.round(curves.values(measure)).astype(int)
        width = math.ceil((np.ptp(values) + 1) / 10)
        pools = np.bincount((values - values.min()) // width)
        lowest = values.min() + width * np.arange(len(pools))
        chart.add_bar(
            x=lowest + (width - 1) / 2,
            y=pools,
            width=0.92 * width,
            customdata=[f"{low} to {low + width - 1}" if width > 1 else str(low) for low in lowest],
            marker_color=palette.PRIMARY,
            hovertemplate=f"{measure} %{{customdata}}: %{{y}} pools<extra></extra>",
            row=1,
            col=column,
        )
        chart.update_xaxes(
            title_text=measure, dtick=1 if len(pools) * width <= 5 else None, col=column
        )
    step = math.ceil(len(curves.pools) / 12)
    chart.update_yaxes(dtick=step).update_yaxes(title_text="Pools", col=1)
    return chart.update_layout(showlegend=False)


def _corners(chances: Floats) -> tuple[Floats, Floats]:
    """The corners of the staircase of sorted chances, which keep a report small."""
    starts = np.flatnonzero(np.diff(chances, prepend=-1))
    edges = np.append(starts, len(chances)) / len(chances)
    return np.repeat(edges, 2)[1:-1], np.repeat(chances[starts], 2)


def _add_mean(
    chart: Plot,
    places: Floats,
    rows: Floats,
    name: str,
    colour: str,
    number: str,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> None:
    mean = rows.mean(axis=0)
    reach = spread(rows)
    low, high = np.clip([mean - reach, mean + reach], *limits)
    chart.add_trace(band(places, low, high, name, _pale(colour)))
    style = {"line_color": colour, "hovertemplate": f"%{{y:{number}}}", "legendgroup": name}
    chart.add_scatter(x=places, y=mean, name=name, mode="lines", **style)


def _pale(colour: str) -> str:
    return palette.translucent(colour, 0.13)


def _by_rank(chart: Plot) -> Plot:
    chart.update_xaxes(range=[0, 1], tickformat=".0%", showgrid=False)
    return chart.update_layout(hovermode="x unified", showlegend=True)
