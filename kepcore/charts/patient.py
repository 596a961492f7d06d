"""One pair's chance, exchanges and competitors, and the effect of a change, as pictures."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go

from kepcore.analysis.explain.exchanges import Exchange
from kepcore.analysis.explain.explanation import Explanation
from kepcore.analysis.explain.what_if import WhatIf
from kepcore.model import Pool
from kepcore.model.words import count, percent
from kepcore.present import palette
from kepcore.present.chances import CHANCE
from kepcore.present.network import SPACING, Edge, Network, Node, altruist_node, pair_hover
from kepcore.present.theme import chance_axis, figure, label, shorten
from kepcore.wording.explanation import in_a_hundred

MOST_DRAWN = 6  # exchanges
MOST_STEPS = 9  # of an exchange that is drawn
MOST_MOVES = 30  # pairs in the chart of a change


def icon_array(found: Explanation, height: int = 290) -> go.Figure:
    """A hundred draws as dots, filled for those that select the pair."""
    hits, chart = in_a_hundred(found.chance), figure(height=height)
    kinds = (
        ("Selected", range(hits), palette.STANDINGS[found.standing]),
        ("Not selected", range(hits, 100), palette.translucent(palette.NEUTRAL, 0.25)),
    )
    # Outlines, since markers would not shrink with the chart. NaN ends each one.
    ring = np.append(0.4 * np.exp(2j * np.pi * np.linspace(0, 1, 25)), complex(np.nan, np.nan))
    for name, draws, colour in kinds:
        points = np.add.outer([complex(draw % 10, -(draw // 10)) for draw in draws], ring).ravel()
        look = {"mode": "none", "fill": "toself", "fillcolor": colour, "hoverinfo": "skip"}
        chart.add_scatter(x=points.real, y=points.imag, name=name, **look)
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    chart.update_layout(showlegend=True, legend={"x": 0.5, "xanchor": "center", "y": 1})
    chart.update_xaxes(range=[-0.5, 9.5], **hidden)
    return chart.update_yaxes(range=[-9.5, 0.5], scaleanchor="x", **hidden)


def drawn_exchanges(found: Explanation) -> list[Exchange]:
    """The few shortest exchanges, with cycles and chains both shown where there are both."""
    cycles, chains = (
        [exchange for exchange in kind if len(exchange.members) <= MOST_STEPS]
        for kind in (found.options.cycles, found.options.chains)
    )
    chains = chains[: max(2, MOST_DRAWN - len(cycles))]
    return cycles[: MOST_DRAWN - len(chains)] + chains


def exchanges_network(pool: Pool, found: Explanation) -> Network:
    """Each of the shortest exchanges on a line of its own that ends with the pair's patient."""
    nodes: list[Node] = []
    edges: list[Edge] = []
    for row, exchange in enumerate(drawn_exchanges(found)):
        walk = exchange.members if exchange.is_chain else exchange.members + exchange.members[:1]
        colour, line = palette.CHAIN if exchange.is_chain else palette.CYCLE, []
        for step, name in enumerate(walk):
            key, place = f"{row} {step}", ((step - len(walk)) * 1.3 * SPACING, row * 0.7 * SPACING)
            if exchange.is_chain and not step:
                line.append(replace(altruist_node(pool, name, *place), id=key))
                continue
            shade = palette.HIGHLIGHT if name == found.pair else colour
            hover = pair_hover(pool, name)
            line.append(Node(key, name, *place, colour=shade, hover=hover, clickable=False))
        nodes += line
        edges += [Edge(a.id, b.id, colour=colour, width=2.5) for a, b in pairwise(line)]
    return Network(nodes, edges)


def change_figure(outcome: WhatIf, pair: str, height: int = 340) -> go.Figure:
    """The pair's chance before and after, then those that move most, from gain to loss."""
    old, new, moves = outcome.before.probabilities, outcome.after.probabilities, outcome.moves
    others = [name for name in moves if name != pair]
    pairs = [pair] * (pair in new) + sorted(others[:MOST_MOVES], key=lambda p: -round(moves[p], 6))
    cut = f", of {len(others):,} that move" if len(others) > MOST_MOVES else ""
    title = f"This pair, then the {count(len(others[:MOST_MOVES]), 'other')} that move most{cut}"
    chart = figure(title if cut and pair in new else "Pair", CHANCE, height)
    places = list(range(len(pairs)))
    shades = [
        palette.NEUTRAL if p not in moves else palette.GAIN if moves[p] > 0 else palette.LOSS
        for p in pairs
    ]
    hovers = [
        f"Pair {label(p)}: {label(percent(old[p]))} → {label(percent(new[p]))}" for p in pairs
    ]
    chart.add_bar(
        x=places,
        y=[new[p] - old[p] for p in pairs],
        base=[old[p] for p in pairs],
        width=min(0.2, 0.008 * len(pairs)),
        marker_color=[palette.translucent(shade, 0.45) for shade in shades],
        showlegend=False,
        hoverinfo="skip",
    )
    names = {
        palette.GAIN: "After: gains",
        palette.LOSS: "After: loses",
        palette.NEUTRAL: "After: the same",
    }
    dots = [("Before", places, old, {"color": palette.NEUTRAL, "symbol": "circle-open"})]
    for shade in dict.fromkeys(shades):
        dots.append(
            (names[shade], [n for n in places if shades[n] == shade], new, {"color": shade})
        )
    for name, shown, chances, marker in dots:
        chart.add_scatter(
            x=shown,
            y=[chances[pairs[n]] for n in shown],
            mode="markers",
            marker={"size": 11, **marker},
            name=name,
            hovertext=[hovers[n] for n in shown],
            hovertemplate="%{hovertext}<extra></extra>",
            cliponaxis=False,
        )
    ticks = [f"<b>{label(shorten(p))}</b>" if p == pair else label(shorten(p)) for p in pairs]
    chart.update_xaxes(tickvals=places, ticktext=ticks, range=[-0.7, len(pairs) - 0.3])
    chart.update_xaxes(tickangle=90 if len(pairs) > 20 else None)
    return chart.update_yaxes(**chance_axis() | {"range": [-0.03, 1.03]})
