"""Pools small enough to read from the back of a room, with a plan or with chances on them."""

from collections.abc import Mapping
from dataclasses import replace

from kepcore.generate.gadgets import Triples
from kepcore.model import Packing, Pool
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import percent
from kepcore.present import palette
from kepcore.present.chances import CERTAIN, COLOURS, IN_LOTTERY, NO_CHANCE
from kepcore.present.network import SPACING, Edge, Network, Node, pool_network
from kepcore.present.tiles import Point, circle

Places = Mapping[str, Point]
_LINE = palette.translucent(palette.NEUTRAL, 0.8)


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
