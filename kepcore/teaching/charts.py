"""The lessons' own charts: bars for a few pairs, a matrix of chances, and an ellipsoid's shadow."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from kepcore.fairness.ellipsoid import Trace
from kepcore.model import Packing
from kepcore.model.words import natural_order, percent
from kepcore.present import palette, theme
from kepcore.present.chances import CHANCE
from kepcore.teaching.by_hand import Matrix

_TRAIL = 10  # earlier ellipsoids on show


def stacked_figure(
    pairs: Sequence[str], draws: Sequence[tuple[Packing, float]], height: int = 300
) -> go.Figure:
    """Each pair's chance as a pile of the shares of the plans that include it."""
    figure, names = theme.figure("Pair", CHANCE, height), list(map(theme.label, pairs))
    totals = np.zeros(len(pairs))
    for number, (plan, share) in enumerate(draws):
        parts = np.array([share * (pair in plan.pairs) for pair in pairs])
        totals += parts
        figure.add_bar(
            x=names,
            y=parts,
            name=f"Plan {number + 1}: {percent(share)}",
            marker_color=palette.SERIES[number % len(palette.SERIES)],
            hovertemplate="%{y:.1%}",
        )
    _write_above(figure, names, totals.tolist())
    figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")
    return figure.update_xaxes(type="category")


def shares_figure(shares: Mapping[str, float], title: str, colour: str) -> go.Figure:
    """A bar for each pair, from 0% to 100%."""
    figure, names = theme.figure("Pair", title, 260), list(map(theme.label, shares))
    bars = {"marker_color": colour, "hoverinfo": "skip", "showlegend": False}
    figure.add_bar(x=names, y=list(shares.values()), **bars)
    _write_above(figure, names, list(shares.values()))
    return figure.update_xaxes(type="category")


def _write_above(figure: go.Figure, names: Sequence[str], heights: Sequence[float]) -> None:
    figure.add_scatter(
        x=names,
        y=heights,
        text=list(map(percent, heights)),
        mode="text",
        textposition="top center",
        textfont_size=14,
        showlegend=False,
        hoverinfo="skip",
    )
    figure.update_yaxes(**theme.chance_axis() | {"range": [0, 1.15]})


def matrix_figure(matrix: Matrix, swaps: Collection[Collection[str]]) -> go.Figure:
    """The chance that each partner swaps with each pair. The cells of ``swaps`` are outlined."""
    columns = sorted({pair for row in matrix.values() for pair in row}, key=natural_order)
    figure = theme.figure("swaps with pair", "Partner", 240)
    colour = palette.GALLAI["D"]
    figure.add_heatmap(
        z=[[float(row.get(pair, 0)) for pair in columns] for row in matrix.values()],
        colorscale=[palette.translucent(colour, 0.08), palette.translucent(colour, 0.7)],
        zmin=0,
        zmax=1,
        xgap=4,
        ygap=4,
        showscale=False,
        hoverinfo="skip",
    )
    for y, (partner, row) in enumerate(matrix.items()):
        for pair, chance in row.items():
            x = columns.index(pair)
            figure.add_annotation(x=x, y=y, text=str(chance), font_size=18, showarrow=False)
            if any({partner, pair} == set(swap) for swap in swaps):
                cell = {"x0": x - 0.46, "x1": x + 0.46, "y0": y - 0.44, "y1": y + 0.44}
                figure.add_shape(type="rect", line={"color": palette.CYCLE, "width": 4}, **cell)
    for update, names in ((figure.update_xaxes, columns), (figure.update_yaxes, list(matrix))):
        ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(theme.label, names))}
        update(showgrid=False, zeroline=False, tickfont_size=15, **ticks)
    return figure.update_yaxes(autorange="reversed").update_layout(margin_t=8)


def ellipsoid_figure(trace: Trace, step: int, across: str, up: str, height: int = 300) -> go.Figure:
    """The ellipsoid of one step, and some before it, as shadows on the chances of two pairs."""
    rows = [trace.pairs.index(across), trace.pairs.index(up)]
    titles = (f"Chance of pair {theme.label(pair)}" for pair in (across, up))
    figure = theme.figure(next(titles), next(titles), height)
    angles = np.linspace(0, 2 * np.pi, 90)
    for number in [*range(0, step, len(trace.steps) // _TRAIL + 1), step]:
        centre, axes = trace.steps[number].centre[rows], trace.steps[number].axes[rows]
        directions, lengths, _ = np.linalg.svd(axes, full_matrices=False)
        x, y = centre[:, None] + directions * lengths @ np.array([np.cos(angles), np.sin(angles)])
        now = {"fill": "toself", "fillcolor": palette.translucent(palette.PRIMARY)}
        faint = {"line": {"color": palette.translucent(palette.NEUTRAL, 0.6), "width": 1}}
        look = now | {"line": {"color": palette.PRIMARY, "width": 3}} if number == step else faint
        figure.add_scatter(x=x, y=y, mode="lines", hoverinfo="skip", showlegend=False, **look)
    marks = (
        ("Centre", centre, palette.PRIMARY, "circle"),
        (
            "Where it ends",
            [trace.lottery.probabilities[p] for p in (across, up)],
            palette.HIGHLIGHT,
            "x",
        ),
    )
    for name, (x, y), colour, symbol in marks:
        marker = {"color": colour, "symbol": symbol, "size": 9}
        figure.add_scatter(x=[x], y=[y], mode="markers", name=name, marker=marker)
    reach = 1.05 * lengths.max()
    extent = [min(-0.05, centre.min() - reach), max(1.05, centre.max() + reach)]
    axis = {"range": extent, "tickvals": [0, 0.5, 1], "tickformat": ".0%", "showgrid": True}
    figure.update_xaxes(zeroline=False, **axis)
    return figure.update_yaxes(zeroline=False, scaleanchor="x", **axis)
