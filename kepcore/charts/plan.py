"""One plan as a picture."""

import math

from kepcore.charts import palette
from kepcore.charts.network import SPACING, Network, Node, altruist_node, pair_hover, plan_edges
from kepcore.charts.theme import shorten
from kepcore.model import Packing, Pool

COLUMNS = 13  # nodes across the picture
Point = tuple[float, float]


def plan_network(pool: Pool, packing: Packing) -> Network:
    """A plan's cycles as rings, then its chains as lines, set in rows like words on a page."""
    shapes = [(cycle, _ring(len(cycle)), False) for cycle in sorted(packing.cycles, key=len)]
    shapes += [(chain, _snake(len(chain)), True) for chain in sorted(packing.chains, key=len)]
    nodes = []
    left = top = bottom = 0.0
    for members, points, is_chain in shapes:
        width, height = (max(values) for values in zip(*points, strict=True))
        if left and left + width > COLUMNS - 1:
            left, top = 0.0, bottom + 1
        for step, (member, (x, y)) in enumerate(zip(members, points, strict=True)):
            place = (left + x) * SPACING, (top + y) * SPACING
            if is_chain and step == 0:
                nodes.append(altruist_node(pool, member, *place))
                continue
            colour = palette.CHAIN if is_chain else palette.CYCLE
            name, hover = shorten(member), pair_hover(pool, member)
            nodes.append(Node(member, name, *place, colour=colour, hover=hover))
        left, bottom = left + width + 1, max(bottom, top + height)
    return Network(nodes, plan_edges(packing))


def _ring(size: int) -> list[Point]:
    if size <= 2:
        return [(place, 0) for place in range(size)]
    radius = 0.55 / math.sin(math.pi / size)
    # A flat top leaves room under each node for its label.
    angles = [(2 * step - 1) * math.pi / size for step in range(size)]
    points = [(radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles]
    left, top = (min(values) for values in zip(*points, strict=True))
    return [(x - left, y - top) for x, y in points]


def _snake(size: int) -> list[Point]:
    cells = (divmod(step, COLUMNS) for step in range(size))
    return [(COLUMNS - 1 - column if row % 2 else column, row * 0.9) for row, column in cells]
