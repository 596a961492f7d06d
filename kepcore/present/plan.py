"""One plan: its cycles and chains as a picture, and who gives to whom."""

import math

from kepcore import views
from kepcore.model import Donor, Packing, Patient, Pool
from kepcore.model.words import count
from kepcore.present import palette
from kepcore.present.network import (
    SPACING,
    Network,
    Node,
    altruist_node,
    exchange_key,
    pair_hover,
    plan_edges,
)
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.theme import shorten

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
    pixels = min(round(110 + 0.64 * SPACING * bottom), 1200)
    return Network(nodes, plan_edges(packing), key=exchange_key(nodes), height=pixels)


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


@views.register
def _packing(packing: Packing) -> View:
    # A packing does not hold its pool, but its transplants are all the pool that it needs.
    altruists = {exchange[0].donor for exchange in packing.exchanges[len(packing.cycles) :]}
    given = [transplant for exchange in packing.exchanges for transplant in exchange]
    pool = Pool(
        [Patient(t.patient) for t in given],
        [Donor(t.donor, None if t.donor in altruists else t.giver) for t in given],
        [(t.donor, t.patient) for t in given],
    )

    def table() -> Frame:
        rows = [
            (number, "cycle" if number <= len(packing.cycles) else "chain", *transplant)
            for number, exchange in enumerate(packing.exchanges, 1)
            for transplant in exchange
        ]
        return data_frame(rows, ["exchange", "kind", "giver", "donor", "patient"])

    summary = count(len(given), "transplant")
    headline = f"{summary} in {count(len(packing.exchanges), 'exchange')}."
    return View.of(summary, headline, table, lambda: plan_network(pool, packing))
