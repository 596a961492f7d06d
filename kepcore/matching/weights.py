"""Every heaviest matching at once, read from the duals of Edmonds' weighted algorithm."""

import heapq
from typing import NamedTuple

import numpy as np

from kepcore.matching.blossoms import Blossoms, Tree
from kepcore.matching.swaps import SwapGraph
from kepcore.model.frozen import Bools, Ints
from kepcore.model.tolerances import TIE
from kepcore.runtime.context import RunContext

_OUTER, _FREE, _INNER = -1, 0, 1  # also the rate at which a vertex's dual moves
_LEAVE, _SHRINK, _EXPAND = range(3)
_NEVER = 2**61


class Face(NamedTuple):
    """
    The heaviest matchings are exactly those that use only ``admissible`` edges between the nodes
    of ``blossoms``, pair up each node inside, and leave out only ``optional`` vertices.
    """

    admissible: SwapGraph
    blossoms: Blossoms
    optional: Bools


def heaviest(swaps: SwapGraph, *, largest: bool, context: RunContext) -> Face:
    """The heaviest matchings; with ``largest``, the heaviest of those with most transplants."""
    heaviest_edge = int(np.abs(swaps.weight).max(initial=0))
    bonus = (swaps.size + 2) * heaviest_edge + 1 if largest else 0
    # Times four, every dual stays even, which frees the last bit for breaking ties.
    weight = 4 * (swaps.weight + bonus * swaps.transplants)
    search = _WeightedBlossoms(swaps, weight)
    for root in np.argsort(-search.dual, kind="stable").tolist():
        if search.dual[root] > 0 and not search.matched[root]:
            context.check()
            search.settle(root)
    # A slack this small is a tie, or comes of rounding weights with no common denominator.
    used = swaps.weight[search.blossoms.matching()[swaps.low] == swaps.high]
    rounding = 4 * max(int(TIE * np.abs(used).max(initial=0)), heaviest_edge >> 35)
    search.dissolve(list(search.blossom_dual), rounding)
    slack = search.dual[swaps.low] + search.dual[swaps.high] - weight
    return Face(swaps.where(slack <= rounding), search.blossoms, search.dual <= rounding)


class _WeightedBlossoms:
    """
    Edmonds' primal-dual method (1965), one tree at a time, with a heap of events for each. It is
    written out because the libraries return one matching without the duals that describe the rest.

    While a tree grows, a vertex's true dual is ``dual + side * now``, and a blossom's is
    ``blossom_dual - 2 * side * now``; so time can pass with no update.
    """

    def __init__(self, swaps: SwapGraph, weight: Ints) -> None:
        self.blossoms = Blossoms(swaps.size)
        self.dual = np.full(swaps.size, _NEVER)
        self.blossom_dual: dict[int, int] = {}
        self.matched = np.zeros(swaps.size, dtype=np.int64)
        self._near = swaps.neighbours
        self._weights = swaps.incident(weight)
        # Pairs with few swaps start at 0, and so need no tree: in a large pool, most of them.
        for vertex in np.argsort(swaps.degree, kind="stable").tolist():
            shortfall = self._weights[vertex] - self.dual[self._near[vertex]]
            self.dual[vertex] = shortfall.max(initial=0)

    def settle(self, root: int) -> None:
        """Grow a tree until the root is matched, or one of its vertices may be left out."""
        blossoms = self.blossoms
        size = self.blossoms.size
        self._now = 0
        self._tree: Tree = {}
        self._events: list[tuple[int, int, int, int]] = []
        self._side = np.zeros(size, dtype=np.int64)
        self._labelled: dict[int, int] = {}  # the sides of outermost blossoms
        # A free vertex's best edge from the tree comes from `source`, and is tight at time
        # `reach + wait`. Matched vertices wait a moment longer, so that ties end the search.
        self._reach = np.full(size, _NEVER)
        self._source = np.zeros(size, dtype=np.intp)
        self._wait = self.dual + self.matched
        self._label(root, _OUTER)
        while self._step():
            pass
        self.matched[root] = blossoms.link[blossoms.node(root)] != (root, -1)
        self.dual += self._side * self._now
        touched = list(self._labelled)
        for blossom in touched:
            self._freeze(blossom)
        self.dissolve(touched, 0)

    def dissolve(self, nodes: list[int], rounding: int) -> None:
        """Expand those outermost blossoms, and then their children, whose dual is nothing."""
        blossoms = self.blossoms
        nodes = [node for node in nodes if blossoms.node(blossoms.members[node][0]) == node]
        while nodes:
            node = nodes.pop()
            if node in self.blossom_dual and self.blossom_dual[node] <= rounding:
                del self.blossom_dual[node]
                nodes += blossoms.expand(node)[0]

    def _step(self) -> bool:
        blossoms = self.blossoms
        times = self._reach + self._wait
        vertex = int(times.argmin())
        if times[vertex] <= self._events[0][0]:
            self._now = int(times[vertex]) & ~1
            return self._enter(int(self._source[vertex]), vertex)
        time, kind, first, second = heapq.heappop(self._events)
        self._now = time & ~1
        if kind == _LEAVE:
            blossoms.flip(self._tree, first, -1)
            self.matched[first] = 0
            return False
        if kind == _SHRINK:
            if blossoms.top[first] != blossoms.top[second]:
                self._shrink(first, second)
            self._watch(first)
        elif self._labelled.get(first) == _INNER:
            self._expand(first)
        return True

    def _enter(self, outer: int, vertex: int) -> bool:
        blossoms = self.blossoms
        node = blossoms.node(vertex)
        own, partner = blossoms.link[node]
        if partner < 0:
            blossoms.flip(self._tree, outer, vertex)
            self.matched[own] = 1
            return False
        self._tree[node] = outer, vertex
        self._label(node, _INNER)
        self._label(blossoms.node(partner), _OUTER)
        return True

    def _shrink(self, u: int, v: int) -> None:
        blossom, inner = self.blossoms.shrink(self._tree, u, v)
        for node in inner:
            self._label(node, _OUTER)
        for child in self.blossoms.children[blossom]:
            self._freeze(child)
        self.blossom_dual[blossom] = 2 * _OUTER * self._now
        self._labelled[blossom] = _OUTER

    def _expand(self, blossom: int) -> None:
        """Put the even side of an inner blossom's ring into the tree, and free the rest."""
        del self._labelled[blossom], self.blossom_dual[blossom]
        children, ring = self.blossoms.expand(blossom)
        entry = self._tree.pop(blossom)
        place = children.index(self.blossoms.node(entry[1]))
        if place % 2:
            path = [*children[place:], children[0]]
            edges = ring[place + 1 :: 2]
        else:
            path = children[place::-1]
            edges = [(v, u) for u, v in ring[:place:2]][::-1]
        self._tree.update(zip(path[::2], [entry, *edges], strict=True))
        sides = {node: _OUTER if step % 2 else _INNER for step, node in enumerate(path)}
        for child in children:
            self._label(child, sides.get(child, _FREE))

    def _label(self, node: int, side: int) -> None:
        members = self.blossoms.members[node]
        if node in self.blossom_dual:
            self._freeze(node)
            self.blossom_dual[node] += 2 * side * self._now
            self._labelled[node] = side
            if side == _INNER:
                heapq.heappush(self._events, (self.blossom_dual[node] // 2 + 1, _EXPAND, node, 0))
        where = members if len(members) > 1 else node
        self.dual[where] += (self._side[members[0]] - side) * self._now
        self._side[where] = side
        self._wait[where] = self.dual[where] + 1 if side == _FREE else _NEVER
        if side == _OUTER:
            for vertex in members.tolist():
                self._scan(vertex)

    def _freeze(self, node: int) -> None:
        if node in self._labelled:
            self.blossom_dual[node] -= 2 * self._labelled.pop(node) * self._now

    def _scan(self, vertex: int) -> None:
        dual = int(self.dual[vertex])
        near = self._near[vertex]
        heapq.heappush(self._events, (dual, _LEAVE, vertex, 0))
        reach = dual - self._weights[vertex]
        sooner = reach < self._reach[near]
        near = near[sooner]
        self._reach[near] = reach[sooner]
        self._source[near] = vertex
        if self._reach[vertex] < _NEVER:  # else it has no outer neighbour
            self._watch(vertex)

    def _watch(self, vertex: int) -> None:
        """Note when an outer vertex's best edge to another outer node will be tight."""
        near = self._near[vertex]
        top = self.blossoms.top
        rivals = ((self._side[near] == _OUTER) & (top[near] != top[vertex])).nonzero()[0]
        if rivals.size:
            slack = self.dual[near[rivals]] - self._weights[vertex][rivals]
            best = slack.argmin()
            time = int(slack[best] + self.dual[vertex]) // 2
            heapq.heappush(self._events, (time + 1, _SHRINK, vertex, int(near[rivals[best]])))
