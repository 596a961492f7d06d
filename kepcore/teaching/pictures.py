"""The lessons' pictures: pools that can be read from the back of a room, and small charts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from kepcore.fairness.ellipsoid import Trace
from kepcore.generate.gadgets import Triples
from kepcore.model import Packing, Pool
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import natural_order, percent
from kepcore.present import palette, theme
from kepcore.present.chances import CERTAIN, CHANCE, COLOURS, IN_LOTTERY, NO_CHANCE
from kepcore.present.network import SPACING, Edge, Network, Node, Point, circle, pool_network
from kepcore.teaching.by_hand import Matrix

Places = Mapping[str, Point]
_LINE = palette.translucent(palette.NEUTRAL, 0.8)

_TRAIL = 10  # earlier ellipsoids on show


def chance_colour(chance: float) -> str:
    """The colour that the Lottery page gives to this chance."""
    if chance <= SAME_LEVEL:
        return COLOURS[NO_CHANCE]
    return COLOURS[CERTAIN if chance >= 1 - SAME_LEVEL else IN_LOTTERY]


def small_network(
    pool: Pool,
    places: Places | None = None,
    *,
    plan: Packing | None = None,
    chances: Mapping[str, float] | None = None,
    colours: Mapping[str, str] | None = None,
    lines: bool = False,
) -> Network:
    """
    A pool with a plan in bold, or with each pair's chance under its name.

    Parameters
    ----------
    places
        By the id of a pair or an altruist, in units of the usual spacing.
    lines
        Draw a swap as one line, with its weight if the pool's weights differ. For pools of swaps.
    """
    if plan is not None:
        colours = {pair: palette.CHAIN for chain in plan.chains for pair in chain[1:]}
        colours |= {pair: palette.CYCLE for cycle in plan.cycles for pair in cycle}
    elif chances is not None:
        colours = {pair: chance_colour(chance) for pair, chance in chances.items()}
    network = pool_network(pool, colours, packing=plan)

    def dressed(node: Node) -> Node:
        x, y = (SPACING * value for value in places[node.label]) if places else (node.x, node.y)
        chance = f"\n{percent(chances[node.id])}" if chances and node.id in chances else ""
        return replace(node, x=x, y=y, size=node.size + 2, label=node.label + chance)

    edges = [
        replace(e, colour=e.colour or _LINE, width=4 if e.colour else 1.5) for e in network.edges
    ]
    nodes = list(map(dressed, network.nodes))
    if chances:  # an unseen point, which keeps the second line of the lowest label in view
        low = max(nodes, key=lambda node: node.y)
        nodes.append(
            Node("\0", "", low.x, low.y + 30, colour="rgba(0,0,0,0)", size=0.1, clickable=False)
        )
    return Network(nodes, _as_lines(pool, edges) if lines else edges)


def _as_lines(pool: Pool, edges: list[Edge]) -> list[Edge]:
    weight = {(arc.donor, arc.patient): arc.weight for arc in pool.arcs}
    weighted = any(value != 1 for value in weight.values())
    return [
        replace(edge, arrow=False, label=f"{weight[u, v] + weight[v, u]:g}" if weighted else "")
        for edge in edges
        if (u := edge.source) < (v := edge.target)
    ]


def row_places(pool: Pool) -> Places:
    """A zigzag, with every other pair raised."""
    return {pair: (0.55 * place, -0.9 * (place % 2)) for place, pair in enumerate(pool.pairs)}


def ring_places(pool: Pool) -> Places:
    """An oval, so that nobody moves when a possible transplant comes or goes."""
    names = [*pool.pairs, *pool.altruists]
    ring = circle(len(names), max(1.1, len(names) / 6))
    return {name: (1.8 * x, y) for name, (x, y) in zip(names, ring, strict=True)}


def gadget_places(triples: Triples) -> Places:
    """Each triple's own three in the middle, below the x and above the y and z that it may use."""
    width = 2.2 * len(triples) - 0.7
    places: dict[str, Point] = {}
    for number in range(len(triples)):
        left = 2.2 * number
        places |= {f"a{number + 1}": (left, 0.7), f"w{number + 1}": (left + 0.5, 1.4)}
        places[f"u{number + 1}"] = left + 1.5, 1.4
    for axis, names in enumerate("xyz"):
        elements = sorted({triple[axis] for triple in triples})
        for rank, element in enumerate(elements):
            x = width * (rank + 0.5) / len(elements) + (0.6, 0.8, -0.4)[axis]
            places[f"{names}{element}"] = x, 2.9 if axis else -0.3
    return places


def stacked_figure(
    pairs: Sequence[str], draws: Sequence[tuple[Packing, float]], height: int = 300
) -> go.Figure:
    """Each pair's chance as a pile of the shares of the plans that include it."""
    figure = theme.figure("Pair", CHANCE, height)
    names = list(map(theme.label, pairs))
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
    figure = theme.figure("Pair", title, 260)
    names = list(map(theme.label, shares))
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
    x_title, y_title = (f"Chance of pair {theme.label(pair)}" for pair in (across, up))
    figure = theme.figure(x_title, y_title, height)
    angles = np.linspace(0, 2 * np.pi, 90)
    for number in [*range(0, step, len(trace.steps) // _TRAIL + 1), step]:
        centre = trace.steps[number].centre[rows]
        axes = trace.steps[number].axes[rows]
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
