"""The contracted bipartite graph: its levels by minimum cut, and its lottery of assignments."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import (
    breadth_first_order,
    maximum_flow,
    min_weight_full_bipartite_matching,
)

from kepcore.matching.blossoms import Edge
from kepcore.model.frozen import Bools, Ints
from kepcore.runtime.context import RunContext

FORCED, SPARE = 0, -1


@dataclass(frozen=True, eq=False)
class Contracted:
    """
    Partners (the vertices of A) and the odd components that compete for them.

    ``seats[z]`` is how many of a component's pairs may be the one left out: all of them, without
    weights. It is ``FORCED`` if none may, and ``SPARE`` if an altruist can be left out instead.
    """

    partners: int
    seats: Ints
    partner: Ints  # of each edge
    component: Ints

    def demands(self, level: Fraction) -> Ints:
        """How often each component needs a partner to reach a level, times its denominator."""
        whole = level.denominator
        short = level.denominator - level.numerator
        return np.where(self.seats == SPARE, 0, np.maximum(0, whole - self.seats * short))

    def part(self, partners: Bools, components: Bools) -> tuple["Contracted", Bools]:
        """The graph among these alone, renumbered, and which edges it keeps."""
        kept = partners[self.partner] & components[self.component]
        partner = (np.cumsum(partners) - 1)[self.partner[kept]]
        component = (np.cumsum(components) - 1)[self.component[kept]]
        return Contracted(int(partners.sum()), self.seats[components], partner, component), kept


class Flow(NamedTuple):
    """
    A greatest flow at one level, in units of one over its denominator.

    The partners and components that the source cannot reach are a minimum cut: they are where
    the demand is unmet, or is met with nothing to spare.
    """

    along: Ints
    met: bool
    cut_partners: Bools
    cut_components: Bools


def circulate(graph: Contracted, level: Fraction) -> Flow:
    """Send each partner's one kidney to the components, as far as they need it for this level."""
    partners = graph.partners
    demands = graph.demands(level)
    unit = level.denominator
    source = partners + len(demands)
    sink = partners + len(demands) + 1
    tails = np.concatenate([np.full(partners, source), graph.partner, np.arange(partners, source)])
    heads = np.concatenate(
        [np.arange(partners), graph.component + partners, np.full(len(demands), sink)]
    )
    # No edge can carry more than its partner's one unit, so one more stands for no limit.
    limits = np.concatenate(
        [np.full(partners, unit), np.full(len(graph.partner), unit + 1), demands]
    )
    network = csr_array((limits.astype(np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
    best = maximum_flow(network, source, sink)
    cut = np.ones(sink + 1, dtype=bool)
    cut[breadth_first_order(network - best.flow > 0, source, return_predecessors=False)] = False
    edges = slice(partners, partners + len(graph.partner))
    along = best.flow[tails[edges], heads[edges]] if len(graph.partner) else graph.partner
    met = bool(best.flow_value == demands.sum())
    return Flow(np.asarray(along), met, cut[:partners], cut[partners:source])


class Levels(NamedTuple):
    """The level of each partner's block, the chance in each component, and the matrix P by edge."""

    of_partner: list[Fraction]
    of_component: list[Fraction]
    shares: dict[int, Fraction]


def find_levels(graph: Contracted, context: RunContext) -> Levels:
    """
    The leximin chances, exactly.

    Try the level at which the partners would just suffice if anyone could take any of them. If the
    circulation falls short, its minimum cut parts those below that level from those above, and
    each side is solved alone. That takes fewer than two maximum flows for each level. It replaces
    the paper's formula for λ by the decomposition algorithm of Fujishige (1980).
    """
    levels = Levels([Fraction(1)] * graph.partners, [Fraction(1)] * len(graph.seats), {})
    # Each part, with the positions in `graph` of its partners, components and edges.
    pending: list[tuple[Contracted, Ints, Ints, Ints]] = [
        (
            graph,
            np.arange(graph.partners),
            np.arange(len(graph.seats)),
            np.arange(len(graph.partner)),
        )
    ]
    while pending:
        context.check()
        part, partners, components, edges = pending.pop()
        level = _even_level(part)
        flow = circulate(part, level)
        if not flow.met:
            for side in (True, False):
                sides = flow.cut_partners == side, flow.cut_components == side
                half, kept = part.part(*sides)
                pending.append((half, partners[sides[0]], components[sides[1]], edges[kept]))
            continue
        along = _fill(part) if level == 1 else flow.along
        for edge in np.flatnonzero(along).tolist():
            levels.shares[int(edges[edge])] = Fraction(int(along[edge]), level.denominator)
        for partner in partners.tolist():
            levels.of_partner[partner] = level
        for component, seats in zip(components.tolist(), part.seats.tolist(), strict=True):
            if seats > 0:
                # A large component can be above the level with no partner at all.
                levels.of_component[component] = max(level, Fraction(seats - 1, seats))
    return levels


def _even_level(graph: Contracted) -> Fraction:
    """The level at which the demands add up to the number of partners, or else 1."""
    supply = graph.partners - int((graph.seats == FORCED).sum())
    seats = graph.seats[graph.seats > 0]
    while len(seats) > supply:
        left_out = len(seats) - supply
        total = int(seats.sum())
        needy = seats * left_out <= total
        if needy.all():
            return 1 - Fraction(left_out, total)
        seats = seats[needy]
    return Fraction(1)


def _fill(graph: Contracted) -> Ints:
    """A matching of every partner that leaves out only spare components."""
    if not graph.partners:
        return graph.partner
    costs = np.where(graph.seats[graph.component] == SPARE, 2, 1)
    edges = graph.partner.astype(np.int32), graph.component.astype(np.int32)
    matrix = csr_array((costs, edges), shape=(graph.partners, len(graph.seats)))
    chosen = min_weight_full_bipartite_matching(matrix)[1]
    return np.asarray(chosen[graph.partner] == graph.component, dtype=int)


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
    follow on from the edge that it was reached by. This is the Birkhoff-von Neumann decomposition
    that the paper's lemma on stochastic matrices asks for, in O(edges × nodes).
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
        parent[u] = v
        flow[u, v] = share
    return flow
