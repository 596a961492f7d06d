"""A layout in which pairs stand in titled groups, and the groups are set in lines like words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from kepcore.present.network import layout

Point: TypeAlias = tuple[float, float]
Cluster: TypeAlias = dict[str, Point]
LINE = 12.8  # in units of the usual spacing: as wide as a page can show with labels readable


@dataclass
class Tile:
    """Pairs ``step`` apart under a title. ``x`` runs from its middle, ``y`` down from the title."""

    title: str
    step: float
    width: float = 0
    height: float = 0.6
    places: Cluster = field(default_factory=dict)
    outlines: list[tuple[float, float, float]] = field(default_factory=list)  # x, y and radius

    def add_rows(self, pairs: Sequence[str], most: int, gap: float = 0.15) -> None:
        """Centred rows of nearly equal length, with ``gap`` under each for labels."""
        across = math.ceil(len(pairs) / (math.ceil(len(pairs) / most) or 1)) or 1
        for first in range(0, len(pairs), across):
            row = pairs[first : first + across]
            for place, pair in enumerate(row):
                self.places[pair] = (place - (len(row) - 1) / 2) * self.step, self.height
            self.width = max(self.width, len(row) * self.step)
            self.height += self.step + gap

    def add_clusters(self, clusters: Sequence[Cluster], *, outlined: bool = True) -> None:
        """One centred row of groups. Those of more than one pair may be outlined."""
        reach = [max(math.hypot(*at) for at in cluster.values()) for cluster in clusters]
        radii = [radius + 0.5 * (outlined and radius > 0) for radius in reach]
        widths = [max(self.step, 2 * radius + 0.2) for radius in radii]
        left, middle = -sum(widths) / 2, self.height + max(radii) - 0.15 * outlined
        for cluster, radius, width in zip(clusters, radii, widths, strict=True):
            centre = left + width / 2
            self.places |= {pair: (centre + x, middle + y) for pair, (x, y) in cluster.items()}
            self.outlines += [(centre, middle + 0.08, radius)] * (outlined and radius > 0)
            left += width
        self.width, self.height = max(self.width, sum(widths)), middle + max(radii) + 0.5


def cluster(pairs: Sequence[str], links: Sequence[tuple[str, str]], step: float) -> Cluster:
    """Places about (0, 0): a ring for a few pairs, a disc for many. Linked pairs lie near."""
    from scipy.optimize import linear_sum_assignment

    inside = set(pairs)
    near = layout(pairs, [link for link in links if inside.issuperset(link)])
    if len(pairs) <= 9:
        order = sorted(pairs, key=lambda pair: math.atan2(near[pair][1], near[pair][0]))
        radius = 0.65 * step / math.sin(math.pi / len(pairs))
        return dict(zip(order, circle(len(pairs), radius), strict=True))
    turns = np.arange(len(pairs))
    seats = 0.68 * step * np.sqrt(turns + 0.5) * np.exp(1j * turns * math.pi * (3 - math.sqrt(5)))
    wanted = np.array([complex(*near[pair]) for pair in pairs])
    seats = seats[linear_sum_assignment(-np.outer(wanted.conj(), seats).real)[1]]
    return {pair: (seat.real, seat.imag) for pair, seat in zip(pairs, seats.tolist(), strict=True)}


def circle(points: int, radius: float) -> list[Point]:
    """Evenly spaced, clockwise from the top."""
    angles = (2 * math.pi * k / points - math.pi / 2 for k in range(points))
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def set_in_lines(tiles: Sequence[Tile]) -> list[Point]:
    """The top middle of each tile. Lines are centred, and lengthen if the whole would be tall."""
    widths = [max(tile.width, 0.085 * len(tile.title)) + 0.45 for tile in tiles]
    area = sum(width * tile.height for width, tile in zip(widths, tiles, strict=True))
    limit = max(min(LINE, math.sqrt(2.2 * area)), math.sqrt(1.3 * area), 9.5)
    lines: list[list[int]] = [[]]
    for number, width in enumerate(widths):
        if lines[-1] and sum(widths[other] for other in lines[-1]) + width > limit:
            lines.append([])
        lines[-1].append(number)
    places, top = [], 0.0
    for line in lines:
        left = -sum(widths[number] for number in line) / 2
        for number in line:
            places.append((left + widths[number] / 2, top))
            left += widths[number]
        top += max((tiles[number].height for number in line), default=0) + 0.1
    return places
