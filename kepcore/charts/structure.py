"""A pool's swaps, coloured by Edmonds-Gallai class and grouped by block, and their tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from kepcore.charts import palette
from kepcore.charts.network import SPACING, Edge, Network, Node, layout, pair_hover
from kepcore.matching.structure import CLASSES, NO_SWAP, Block, Structure
from kepcore.matching.swaps import SwapGraph
from kepcore.model import Packing, Pool
from kepcore.model.words import percent

if TYPE_CHECKING:
    import pandas as pd

COLOURS = {name: palette.GALLAI[letter] for letter, name in CLASSES.items()}
COLOURS[NO_SWAP] = palette.NEUTRAL
MOST_PAIRS = 1000  # beyond this a drawing shows nothing
_MOST_EDGES = 560  # the viewer treats more as a crowd of arrows
_STEP = 0.8  # between neighbouring pairs, in units of the usual spacing
_FAINT = palette.translucent(palette.NEUTRAL, 0.22)


@dataclass
class _Tile:
    """Pairs that are drawn together under a title. ``y`` runs down from the title."""

    title: str
    width: float = 0
    height: float = 0.9
    places: dict[str, tuple[float, float]] = field(default_factory=dict)
    outlines: list[tuple[float, float, float]] = field(default_factory=list)

    def add_rows(self, pairs: Sequence[str], across: int, step: float = _STEP) -> None:
        """Centred rows of at most ``across``."""
        for first in range(0, len(pairs), across):
            row = pairs[first : first + across]
            for place, pair in enumerate(row):
                self.places[pair] = (place - (len(row) - 1) / 2) * step, self.height
            self.width, self.height = max(self.width, len(row) * step), self.height + step

    def add_clusters(self, clusters: Sequence[dict[str, tuple[float, float]]]) -> None:
        """One centred row of groups, each outlined if it has more than one pair."""
        radii = [max(math.hypot(*at) for at in c.values()) + 0.55 * (len(c) > 1) for c in clusters]
        widths = [max(_STEP, 2 * radius + 0.2) for radius in radii]
        left, middle = -sum(widths) / 2, self.height + max(radii) - 0.3 * (max(radii) > 0)
        for cluster, radius, width in zip(clusters, radii, widths, strict=True):
            centre = left + width / 2
            self.places |= {pair: (centre + x, middle + y) for pair, (x, y) in cluster.items()}
            self.outlines += [(centre, middle, radius)] * (len(cluster) > 1)
            left += width
        self.width, self.height = max(self.width, sum(widths)), middle + max(radii) + _STEP


def structure_network(
    pool: Pool, structure: Structure, plan: Packing | None = None, selected: str | None = None
) -> Network:
    """
    Each block with its partners above the pairs that compete for them; odd components outlined.

    ``plan`` is drawn in bold, with the pairs that it leaves out pale. The swaps of ``selected``
    stand out.
    """
    graph = SwapGraph.of(pool.graph)
    names = pool.graph.pairs
    swaps = [(names[u], names[v]) for u, v in zip(graph.low, graph.high, strict=True)]
    tiles = [_block_tile(n, block, swaps) for n, block in enumerate(structure.blocks, 1)]
    for title, pairs in ((CLASSES["C"], structure.matched), (NO_SWAP, structure.no_swap)):
        if pairs:
            tiles.append(_Tile(title))
            if title == NO_SWAP:
                tiles[-1].add_rows(pairs, math.ceil(math.sqrt(3 * len(pairs))), 0.35)
            else:
                tiles[-1].add_clusters([_cluster(pairs, swaps)])
                tiles[-1].outlines.clear()

    nodes: list[Node] = []
    outlines: list[Edge] = []
    for tile, (left, top) in zip(tiles, _shelve(tiles), strict=True):
        nodes.append(_mark(len(nodes), left, top, tile.title))
        for pair, (x, y) in tile.places.items():
            nodes.append(_pair_node(pool, structure, pair, left + x, top + y, plan, selected))
        for x, y, radius in tile.outlines:
            corners = [
                _mark(len(nodes) + k, left + x + radius * cos, top + y + radius * sin)
                for k, (cos, sin) in enumerate(_circle(20))
            ]
            nodes += corners
            outlines += [
                Edge(a.id, b.id, colour=palette.GALLAI["D"], arrow=False, dashed=True)
                for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
            ]
    edges = _swap_edges(structure, swaps, plan, selected, _MOST_EDGES - len(outlines))
    note = f"Showing {len(edges):,} of {len(swaps):,} possible swaps. Click a pair for all its own."
    return Network(nodes, outlines + edges, note if len(edges) < len(swaps) else "")


def _block_tile(number: int, block: Block, swaps: list[tuple[str, str]]) -> _Tile:
    tile = _Tile(f"Block {number}: {block.level} each")
    across = max(8, math.ceil(math.sqrt(4 * len(block.pairs))))
    tile.add_rows(block.partners, across)
    tile.height += 0.6 if block.partners else 0
    singles = [component[0] for component in block.components if len(component) == 1]
    clusters = [_cluster(component, swaps) for component in block.components if len(component) > 1]
    if clusters and len(block.components) <= 6:
        tile.add_clusters([{pair: (0.0, 0.0)} for pair in singles] + clusters)
        return tile
    tile.add_rows(singles, across)
    for first in range(0, len(clusters), across // 2):
        tile.add_clusters(clusters[first : first + across // 2])
    return tile


def _cluster(pairs: Sequence[str], swaps: list[tuple[str, str]]) -> dict[str, tuple[float, float]]:
    """Places about (0, 0): a ring for a few pairs, a disc for many. Linked pairs lie near."""
    inside = set(pairs)
    near = layout(pairs, [swap for swap in swaps if inside.issuperset(swap)])
    if len(pairs) <= 12:
        order = sorted(pairs, key=lambda pair: math.atan2(near[pair][1], near[pair][0]))
        radius = _STEP * 0.55 / math.sin(math.pi / len(pairs))
        ring = zip(order, _circle(len(pairs)), strict=True)
        return {pair: (radius * cos, radius * sin) for pair, (cos, sin) in ring}
    from scipy.optimize import linear_sum_assignment

    turns = np.arange(len(pairs))
    seats = 0.56 * _STEP * np.sqrt(turns + 0.5) * np.exp(1j * turns * math.pi * (3 - math.sqrt(5)))
    wanted = np.array([complex(*near[pair]) for pair in pairs])
    seats = seats[linear_sum_assignment(-np.outer(wanted.conj(), seats).real)[1]]
    return {pair: (seat.real, seat.imag) for pair, seat in zip(pairs, seats.tolist(), strict=True)}


def _circle(points: int) -> list[tuple[float, float]]:
    angles = (2 * math.pi * k / points - math.pi / 2 for k in range(points))
    return [(math.cos(angle), math.sin(angle)) for angle in angles]


def _shelve(tiles: list[_Tile]) -> list[tuple[float, float]]:
    """The top centre of each tile, set in lines at the width that fills a wide frame best."""
    widths = [max(tile.width, 0.1 * len(tile.title)) + 0.7 for tile in tiles]

    def lines(limit: float) -> tuple[float, list[tuple[float, float]]]:
        places, left, top, bottom, right = [], 0.0, 0.0, 0.0, 0.0
        for tile, width in zip(tiles, widths, strict=True):
            if left and left + width > limit:
                left, top = 0.0, bottom
            places.append((left + width / 2, top))
            left, bottom = left + width, max(bottom, top + tile.height + 0.1)
            right = max(right, left)
        return max(right / 1.9, bottom), places

    return min(lines(limit) for limit in np.linspace(0, sum(widths) + 1, 40))[1]


def _mark(number: int, x: float, y: float, label: str = "") -> Node:
    """A point that is not seen itself: it carries a title, or a corner of an outline."""
    place = x * SPACING, y * SPACING
    return Node(f"mark\0{number}", label, *place, colour="rgba(0,0,0,0)", size=0.1, clickable=False)


def _pair_node(
    pool: Pool,
    structure: Structure,
    pair: str,
    x: float,
    y: float,
    plan: Packing | None,
    selected: str | None,
) -> Node:
    name, swapping = structure.class_name(pair), pair in structure.classes
    colour, chance = COLOURS[name], percent(float(structure.chances[pair]))
    return Node(
        pair,
        pair if swapping else "",
        x * SPACING,
        y * SPACING,
        colour=palette.translucent(colour, 0.3) if plan and pair not in plan.pairs else colour,
        shape="square" if name == CLASSES["A"] else "dot",
        size=(16 if swapping else 9) + 7 * (pair == selected),
        hover=f"{pair_hover(pool, pair)}\n{name}\nChance: {chance}",
    )


def _swap_edges(
    structure: Structure,
    swaps: list[tuple[str, str]],
    plan: Packing | None,
    selected: str | None,
    room: int,
) -> list[Edge]:
    """Those that stand out; then, as far as there is room, those within a block; then others."""
    drawn = set(map(frozenset, plan.cycles)) if plan else set()
    block, classes = structure.block_number, structure.classes
    bold, useful, other = [], [], []
    for u, v in swaps:
        if frozenset((u, v)) in drawn:
            bold.append(Edge(u, v, colour=palette.ALTRUIST, width=5, arrow=False))
        elif selected in (u, v):
            bold.append(Edge(u, v, colour=palette.HIGHLIGHT, width=2, arrow=False))
        elif block.get(u) == block.get(v) and classes[u] + classes[v] != "AA":
            useful.append((u, v))
        else:
            other.append((u, v))
    rng, room = np.random.default_rng(0), max(0, room - len(bold))
    useful = [useful[k] for k in rng.permutation(len(useful))[:room]]
    other = other if len(other) + len(useful) <= min(room, 300) else []
    strength = 0.9 if len(useful) < 150 else 0.4
    strong = _FAINT if plan else palette.translucent(palette.NEUTRAL, strength)
    return [
        *(Edge(*swap, colour=_FAINT, arrow=False) for swap in other),
        *(Edge(*swap, colour=strong, width=1.5, arrow=False) for swap in useful),
        *bold,
    ]


def pairs_table(structure: Structure) -> "pd.DataFrame":
    """Each pair's class, block and chance, indexed by its id."""
    import pandas as pd

    pairs = [pair for block in structure.blocks for pair in block.pairs + block.partners]
    pairs += structure.matched + structure.no_swap
    columns = {
        "Pair": pairs,
        "Class": [structure.class_name(pair) for pair in pairs],
        "Block": pd.array([structure.block_number.get(pair) for pair in pairs], dtype="Int64"),
        "Chance with swaps alone": [float(structure.chances[pair]) for pair in pairs],
    }
    return pd.DataFrame(columns, index=pairs)


def blocks_table(structure: Structure) -> "pd.DataFrame":
    """Each block's sum."""
    import pandas as pd

    rows = [(n, float(b.level), b.describe()) for n, b in enumerate(structure.blocks, 1)]
    return pd.DataFrame(rows, columns=["Block", "Chance", "Why"])
