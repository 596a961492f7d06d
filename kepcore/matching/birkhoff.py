"""
The Birkhoff-von Neumann decomposition of a stochastic matrix, laid out on a wheel.

Each entry gets a sector as wide as its value, and the sectors of one row or column never overlap.
So every point of the wheel is a matching: spinning it is a sampler, and cutting it wherever a
sector starts is an explicit lottery.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from kepcore.matching.blossoms import Edge


class Sector(NamedTuple):
    """Part of a wheel of length 1, which may run past 1 and on from 0. It stands for an edge."""

    start: Fraction
    width: Fraction
    edge: Edge

    def holds(self, point: Fraction | float) -> bool:
        return (Fraction(point) - self.start) % 1 < self.width


def lay_out(shares: Mapping[Edge, Fraction]) -> tuple[list[Sector], dict[int, Sector]]:
    """
    A sector for each edge that is needed, and for each node the sector in which it has no edge.

    ``shares`` is a bipartite graph whose edges add up to at most 1 at every node. Flow is first
    pushed round its cycles until it is a forest. Then, going down each tree, a node's other edges
    follow on from the edge that it was reached by.
    """
    incident: dict[int, list[tuple[Edge, Fraction]]] = defaultdict(list)
    for edge, share in _forest(shares).items():
        for node in edge:
            incident[node].append((edge, share))
    sectors: list[Sector] = []
    idle: dict[int, Sector] = {}
    for root in incident:
        pending = [] if root in idle else [(root, Fraction(0), Fraction(0))]
        while pending:
            node, start, used = pending.pop()
            for edge, share in incident[node]:
                other = sum(edge) - node
                if other not in idle:
                    sectors.append(Sector((start + used) % 1, share, edge))
                    pending.append((other, sectors[-1].start, share))
                    used += share
            idle[node] = Sector((start + used) % 1, 1 - used, (node, -1))
    return sectors, idle


def _forest(shares: Mapping[Edge, Fraction]) -> dict[Edge, Fraction]:
    """The same sum at every node, on edges that form no cycle."""
    flow: dict[Edge, Fraction] = {}
    parent: dict[int, int] = {}

    def path_up(node: int) -> list[int]:
        path = [node]
        while path[-1] in parent:
            path.append(parent[path[-1]])
        return path

    def make_root(node: int) -> None:
        path = path_up(node)
        parent.update(zip(path[1:], path, strict=False))
        parent.pop(node, None)

    for (u, v), share in shares.items():
        make_root(u)
        path = path_up(v)
        if path[-1] == u:
            steps = [(a, b) if (a, b) in flow else (b, a) for a, b in pairwise(path)]
            push = min(flow[edge] for edge in steps[::2])
            share += push
            for place, edge in enumerate(steps):
                flow[edge] += push if place % 2 else -push
                if not flow[edge]:
                    del flow[edge], parent[path[place]]
        parent[u], flow[u, v] = v, share
    return flow
