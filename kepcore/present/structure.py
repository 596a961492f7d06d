"""The structure of a pool's swaps: each pair's Edmonds-Gallai class, and its block."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from kepcore import views
from kepcore.matching.structure import CLASSES, NO_SWAP, SWAPS, Block, Structure
from kepcore.matching.swaps import SwapGraph
from kepcore.model import Packing, Pool, Problem
from kepcore.model.table import WHOLE, Write
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.present import palette
from kepcore.present.blocks import blocks_figure
from kepcore.present.network import (
    SPACING,
    Edge,
    Network,
    Node,
    Tile,
    circle,
    cluster,
    pair_hover,
    set_in_lines,
)
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Caption, Figure, Heading, Lead, Part, Table, caveats

COLOURS = {name: palette.GALLAI[letter] for letter, name in CLASSES.items()}
COLOURS[NO_SWAP] = palette.NEUTRAL
MOST_PAIRS = 1000  # beyond this a drawing shows nothing
_MOST_EDGES = 560  # the viewer treats more as a crowd of arrows
_FAINT = palette.translucent(palette.NEUTRAL, 0.35)
_LISTED = 12  # pairs named on one line
SWAPS_CHANCE = "Chance with swaps alone"
MEANINGS = Caption(
    "Under-demanded pairs are left out of some largest set of swaps. They compete for the "
    "over-demanded pairs (squares), who are always matched. Perfectly matched pairs can all swap "
    "among themselves. A dashed ring is an odd component: with no partner from outside, one of its "
    "pairs is left over. This is the Edmonds-Gallai decomposition."
)


def structure_lead(structure: Structure) -> Lead:
    """Who competes for swaps, in one sentence."""
    most = f"Every largest set of swaps has {count(structure.transplants, 'transplant')}."
    return Lead(structure.summary(), most if structure.transplants else "")


def outline(structure: Structure) -> list[Part]:
    """The classes and the blocks in words, with the first few pairs of each."""
    rows = tuple(
        (name, len(pairs), listing(sorted(pairs, key=natural_order), _LISTED // 2))
        for name, pairs in structure.groups().items()
    )
    parts: list[Part] = [Table({"Class": str, "Pairs": WHOLE, "Who": str}, rows)]
    for number, block in enumerate(structure.blocks, 1):
        parts.append(Heading(f"Block {number}. {block.describe()}"))
        parts.append(f"Pairs: {listing(block.pairs, _LISTED)}")
        if block.partners:
            parts.append(f"Partners: {listing(block.partners, _LISTED)}")
    return parts


def scope_sentence(problem: Problem) -> str | None:
    """Why the chances with swaps alone may not be this problem's, if they may not."""
    rules = problem.rules
    if rules.max_cycle > 2 or (rules.max_chain != 0 and problem.pool.altruists):
        differs = "allow more than swaps"
    elif replace(rules, max_chain=0, failure_rates=SWAPS.failure_rates) != SWAPS:
        differs = "ask for something other than most transplants alone"
    elif problem.priorities or problem.floors:
        differs = "come with priorities or floors"
    else:
        return None
    return (
        f"This view looks at swaps alone. Your rules {differs}, so the Lottery page may give "
        "other chances."
    )


def pair_sentence(structure: Structure, pair: str) -> str:
    """One pair's class and chance, and the reason for it."""
    chance = percent(float(structure.chances[pair]))
    title = f"Pair {pair}: {structure.class_name(pair)}, {chance} with swaps alone."
    return f"{title} {structure.explain(pair)}"


def plan_sentence(structure: Structure, plan: Packing) -> str:
    """Whom a set of swaps leaves out."""
    out = [pair for pair in structure.classes if pair not in plan.pairs]
    who = listing(out, 8) or "no pair that has a swap"
    return f"This plan has {count(len(plan.cycles), 'swap')} and leaves out {who}."


def classes_table(structure: Structure) -> Table:
    """Each pair's Edmonds-Gallai class, block and chance."""
    pairs = [pair for block in structure.blocks for pair in block.pairs + block.partners]
    rows = tuple(
        (p, structure.class_name(p), structure.block_number.get(p), float(structure.chances[p]))
        for p in (*pairs, *structure.matched, *structure.no_swap)
    )
    columns: dict[str, Write] = {"Pair": str, "Class": str, "Block": WHOLE, SWAPS_CHANCE: percent}
    return Table(columns, rows, name="classes", bars=(SWAPS_CHANCE,))


@views.register
def _view(structure: Structure) -> View:
    def data() -> Frame:
        rows = (
            (
                p,
                float(structure.chances[p]),
                structure.classes.get(p),
                structure.block_number.get(p),
            )
            for p in sorted(structure.chances, key=natural_order)
        )
        frame = data_frame(rows, ["pair", "chance", "class", "block"], index="pair")
        return frame.astype({"block": "Int64"})

    summary = f"{count(len(structure.blocks), 'block')}, {count(len(structure.chances), 'pair')}"
    notes = caveats([*structure.caveats, "These are the chances with swaps alone."])
    picture = Figure("blocks", partial(blocks_figure, structure))
    return View(summary, [structure_lead(structure), picture, *notes], data)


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
    key = {f"{name}: {len(pairs):,}": COLOURS[name] for name, pairs in structure.groups().items()}
    note = note if len(edges) < len(swaps) else ""
    return Network(nodes, outlines + edges, note, key, _fitting_height(nodes))


def _fitting_height(nodes: list[Node]) -> int:
    """The height in pixels at which these nodes fill the width of a page."""
    width, height = np.ptp([(node.x, node.y) for node in nodes] or [(0, 0)], axis=0) + SPACING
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
    name = structure.class_name(pair)
    swapping = pair in structure.classes
    colour = COLOURS[name]
    chance = percent(float(structure.chances[pair]))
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
    block = structure.block_number
    classes = structure.classes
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
    rng = np.random.default_rng(0)
    room = max(0, room - len(bold))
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
