"""Edmonds' blossoms: odd cycles shrunk to single nodes, and a matching between the nodes."""

from typing import TypeAlias

import numpy as np

from kepcore.model.frozen import Ints

Edge: TypeAlias = tuple[int, int]
# An alternating tree: for each inner node, the edge from its outer parent's vertex to its own.
Tree: TypeAlias = dict[int, Edge]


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
        self.link[self.node(u)], self.link[self.node(v)] = (u, v), (v, u)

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
        parent, rings, children = self._parent, self._ring, self.children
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
