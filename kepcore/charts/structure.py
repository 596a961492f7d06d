"""A pool's swaps, coloured by Edmonds-Gallai class and grouped by block, and their tables."""

import math

import numpy as np

from kepcore.charts.tiles import Tile, circle, cluster, set_in_lines
from kepcore.matching.structure import CLASSES, NO_SWAP, Block, Structure
from kepcore.matching.swaps import SwapGraph
from kepcore.model import Packing, Pool
from kepcore.model.words import percent
from kepcore.present import palette
from kepcore.present.network import SPACING, Edge, Network, Node, pair_hover

COLOURS = {name: palette.GALLAI[letter] for letter, name in CLASSES.items()}
COLOURS[NO_SWAP] = palette.NEUTRAL
MOST_PAIRS = 1000  # beyond this a drawing shows nothing
_MOST_EDGES = 560  # the viewer treats more as a crowd of arrows
_FAINT = palette.translucent(palette.NEUTRAL, 0.35)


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
    tiles = _tiles(structure, swaps)
    nodes: list[Node] = []
    outlines: list[Edge] = []
    for tile, (left, top) in zip(tiles, set_in_lines(tiles), strict=True):
        nodes.append(_mark(len(nodes), left, top, tile.title))
        for side in (-1, 1):  # the viewer leaves room for points, not for their labels
            nodes.append(_mark(len(nodes), left + side * 0.045 * len(tile.title), top))
        for pair, (x, y) in tile.places.items():
            nodes.append(_pair_node(pool, structure, pair, left + x, top + y, plan, selected))
        for x, y, radius in tile.outlines:
            corners = [
                _mark(len(nodes) + k, left + x + across, top + y + down)
                for k, (across, down) in enumerate(circle(24, radius))
            ]
            nodes += corners
            outlines += [
                Edge(a.id, b.id, colour=palette.GALLAI["D"], width=1.5, arrow=False, dashed=True)
                for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
            ]
    edges = _swap_edges(structure, swaps, plan, selected, _MOST_EDGES - len(outlines))
    note = (
        f"Showing {len(edges):,} of {len(swaps):,} possible swaps; the lottery never uses one "
        "between two groups. Click a pair to see all of its own."
    )
    return Network(nodes, outlines + edges, note if len(edges) < len(swaps) else "")


def fitting_height(network: Network) -> int:
    """The height in pixels at which a network from here fills the width of a page."""
    width, height = np.ptp([(node.x, node.y) for node in network.nodes], axis=0) + SPACING
    return int(np.clip(height * min(1.2, 830 / width), 260, 1100))


def _tiles(structure: Structure, swaps: list[tuple[str, str]]) -> list[Tile]:
    step = 0.8 if len(structure.classes) <= 20 else 0.5
    tiles = [_block_tile(n, block, swaps, step) for n, block in enumerate(structure.blocks, 1)]
    if structure.matched:
        tiles.append(Tile(CLASSES["C"], step))
        tiles[-1].add_clusters([cluster(structure.matched, swaps, step)], outlined=False)
    if structure.no_swap:
        tiles.append(Tile(NO_SWAP, 0.25))
        tiles[-1].add_rows(structure.no_swap, math.ceil(math.sqrt(2 * len(structure.no_swap))), 0)
    return tiles


def _block_tile(number: int, block: Block, swaps: list[tuple[str, str]], step: float) -> Tile:
    tile = Tile(f"Block {number}: {block.level} each", step)
    across = max(7, math.ceil(math.sqrt(4 * len(block.pairs))))
    tile.add_rows(block.partners, across)
    tile.height += 0.3 if block.partners else 0
    singles = [group[0] for group in block.components if len(group) == 1]
    clusters = [cluster(group, swaps, step) for group in block.components if len(group) > 1]
    if clusters and len(block.components) <= 4:
        tile.add_clusters([{pair: (0.0, 0.0)} for pair in singles] + clusters)
        return tile
    tile.add_rows(singles, across)
    for first in range(0, len(clusters), across // 2):
        tile.add_clusters(clusters[first : first + across // 2])
    return tile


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
        size=(13 if swapping else 8) + 7 * (pair == selected),
        hover=f"{pair_hover(pool, pair)}\n{name}\nWith swaps alone: {chance}",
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
            bold.append(Edge(u, v, colour=palette.CYCLE, width=4.5, arrow=False))
        elif selected in (u, v):
            bold.append(Edge(u, v, colour=palette.HIGHLIGHT, width=2, arrow=False))
        elif block.get(u) == block.get(v) and classes[u] + classes[v] != "AA":
            useful.append((u, v))
        else:
            other.append((u, v))
    rng, room = np.random.default_rng(0), max(0, room - len(bold))
    useful = [useful[k] for k in rng.permutation(len(useful))[:room]]
    other = other if len(other) + len(useful) <= min(room, 80) else []
    strength = 0.9 if len(useful) < 150 else 0.55
    strong = _FAINT if plan else palette.translucent(palette.NEUTRAL, strength)
    return [
        # Groups stand in lines, so a straight swap between two would run through other pairs.
        *(Edge(*swap, colour=_FAINT, arrow=False, curved=True) for swap in other),
        *(Edge(*swap, colour=strong, width=1.5, arrow=False) for swap in useful),
        *bold,
    ]
