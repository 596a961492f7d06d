"""Edmonds' blossoms (1965), and the search for the Edmonds-Gallai decomposition."""

from collections import deque
from typing import TypeAlias

import numpy as np

from kepcore.matching.swaps import SwapGraph
from kepcore.model.frozen import Bools, Ints
from kepcore.runtime.context import RunContext

Edge: TypeAlias = tuple[int, int]
# An alternating tree: for each inner node, the edge from its outer parent's vertex to its own.
Tree: TypeAlias = dict[int, Edge]
C, D, A = 0, 1, 2  # unreached, outer and inner, in the words of the search


class Blossoms:
    """
    A node is a vertex, or an odd cycle of nodes. ``top`` gives each vertex's outermost node.

    Only the outermost nodes are matched: ``link[node]`` is (its own vertex, the partner's or -1).
    Whichever vertex that is, the node's other vertices can be paired up, which ``pair_up`` does.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.top: Ints = np.arange(size)
        self.link: dict[int, Edge] = {vertex: (vertex, -1) for vertex in range(size)}
        self.members: dict[int, Ints] = dict(enumerate(np.arange(size)[:, None]))
        self.children: dict[int, list[int]] = {}
        self._ring: dict[int, list[Edge]] = {}  # edge i joins child i to the next
        self._parent: dict[int, tuple[int, int]] = {}  # and the place among its children
        self._next_node = size

    def node(self, vertex: int) -> int:
        return int(self.top[vertex])

    def join(self, u: int, v: int) -> None:
        """Match two nodes by the edge between these vertices."""
        self.link[self.node(u)] = (u, v)
        self.link[self.node(v)] = (v, u)

    def flip(self, tree: Tree, vertex: int, partner: int) -> None:
        """Give an outer vertex a new partner (or -1), and flip the path from it to the root."""
        freed = self.link[self.node(vertex)][1]
        self.link[self.node(vertex)] = vertex, partner
        if partner >= 0:
            self.link[self.node(partner)] = partner, vertex
        while freed >= 0:
            outer, inner = tree[self.node(freed)]
            freed = self.link[self.node(outer)][1]
            self.join(outer, inner)

    def shrink(self, tree: Tree, u: int, v: int) -> tuple[int, list[int]]:
        """Shrink the cycle that an edge between outer nodes closes. Also lists its inner nodes."""
        left, right = self._to_root(tree, u), self._to_root(tree, v)
        while left and right and left[-1] == right[-1]:
            base = left.pop()[0]
            right.pop()
        blossom = self._next_node
        self._next_node += 1
        children = self.children[blossom] = [base, *(node for node, _ in left[::-1] + right)]
        down = [(b, a) for _, (a, b) in reversed(left)]
        self._ring[blossom] = [*down, (u, v), *(edge for _, edge in right)]
        self._parent.update((child, (blossom, place)) for place, child in enumerate(children))
        self.members[blossom] = np.concatenate([self.members[child] for child in children])
        self.top[self.members[blossom]] = blossom
        self.link[blossom] = self.link[base]
        return blossom, [node for node, _ in left[1::2] + right[1::2]]

    def expand(self, blossom: int) -> tuple[list[int], list[Edge]]:
        """Undo an outermost blossom. Gives its ring, from the child that keeps its link."""
        children, ring = self.children.pop(blossom), self._ring.pop(blossom)
        for child in children:
            del self._parent[child]
            self.top[self.members[child]] = child
        del self.members[blossom]
        link = self.link.pop(blossom)
        first = children.index(self.node(link[0]))
        children, ring = children[first:] + children[:first], ring[first:] + ring[:first]
        self.link[children[0]] = link
        for edge in ring[1::2]:
            self.join(*edge)
        return children, ring

    def pair_up(self, mate: Ints, vertex: int) -> None:
        """Write into ``mate`` a perfect matching of a vertex's node without that vertex."""
        parent = self._parent
        rings = self._ring
        children = self.children
        ends: list[int] = []
        pending = [(vertex, self.node(vertex))]
        while pending:
            node, outermost = pending.pop()
            while node != outermost:
                node, place = parent[node]
                ring, inside = rings[node], children[node]
                for step in range(place + 1 - len(ring), place, 2):
                    u, v = ring[step]
                    ends += u, v
                    if u != inside[step]:
                        pending.append((u, inside[step]))
                    if v != inside[step + 1]:
                        pending.append((v, inside[step + 1]))
        if ends:
            edges = np.array(ends).reshape(-1, 2)
            mate[edges] = edges[:, ::-1]

    def matching(self) -> Ints:
        """Each vertex's partner, or -1."""
        mate = np.full(self.size, -1)
        for node in np.unique(self.top).tolist():
            vertex, mate[vertex] = self.link[node]
            self.pair_up(mate, vertex)
        return mate

    def _to_root(self, tree: Tree, vertex: int) -> list[tuple[int, Edge]]:
        """The nodes from an outer vertex's up to the root, each with its edge upward."""
        path = []
        while True:
            outer = self.node(vertex)
            path.append((outer, self.link[outer]))
            if self.link[outer][1] < 0:
                return path
            inner = self.node(self.link[outer][1])
            vertex, own = tree[inner]
            path.append((inner, (own, vertex)))


def decompose(swaps: SwapGraph, blossoms: Blossoms, context: RunContext) -> Ints:
    """
    Make the matching in ``blossoms`` maximum, and give each vertex's class: ``D``, ``A`` or ``C``.

    A tree is grown from each unmatched node. One that cannot augment is kept and never entered
    again: its outer nodes are the odd components of D, and its inner nodes are A. Blossoms that
    exist beforehand stay whole. O(nm) at worst, and near O(m) after the greedy start.
    """
    classes = np.full(swaps.size, C, dtype=np.int8)
    unmatched = np.array([blossoms.link[node][1] < 0 for node in blossoms.top.tolist()], bool)
    order = np.argsort(swaps.degree, kind="stable").tolist()
    for vertex in order:
        if unmatched[vertex]:
            near = swaps.neighbours[vertex]
            near = near[unmatched[near] & (blossoms.top[near] != blossoms.top[vertex])]
            if near.size:
                partner = int(near[swaps.degree[near].argmin()])
                blossoms.join(vertex, partner)
                for end in (vertex, partner):
                    unmatched[blossoms.members[blossoms.node(end)]] = False
    for vertex in order:
        if unmatched[vertex] and classes[vertex] == C:
            context.check()
            _grow(swaps, blossoms, blossoms.node(vertex), classes, unmatched)
    return classes


def _grow(swaps: SwapGraph, blossoms: Blossoms, root: int, classes: Ints, unmatched: Bools) -> None:
    top, members = blossoms.top, blossoms.members
    tree: Tree = {}
    shrunk: list[int] = []
    queue: deque[int] = deque()
    reached = [members[root]]

    def make_outer(node: int) -> None:
        classes[members[node]] = D
        queue.extend(members[node].tolist())

    make_outer(root)
    while queue:
        vertex = queue.popleft()
        near = swaps.neighbours[vertex]
        near = near[(classes[near] != A) & (top[near] != top[vertex])]
        free = near[unmatched[near] & (classes[near] == C)]
        if free.size:
            blossoms.flip(tree, vertex, int(free[0]))
            unmatched[reached[0]] = unmatched[members[blossoms.node(free[0])]] = False
            classes[np.concatenate(reached)] = C
            for blossom in reversed(shrunk):
                blossoms.expand(blossom)
            return
        for other in near.tolist():
            node = blossoms.node(other)
            if classes[other] == C:
                tree[node] = vertex, other
                classes[members[node]] = A
                partner = blossoms.node(blossoms.link[node][1])
                make_outer(partner)
                reached += members[node], members[partner]
            elif classes[other] == D and node != top[vertex]:
                blossom, inner = blossoms.shrink(tree, vertex, other)
                shrunk.append(blossom)
                for node in inner:
                    make_outer(node)
