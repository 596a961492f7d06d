"""A maximum matching and the Edmonds-Gallai decomposition, from one alternating search."""

from collections import deque

import numpy as np

from kepcore.matching.blossoms import Blossoms, Tree
from kepcore.matching.swaps import SwapGraph
from kepcore.model.frozen import Bools, Ints
from kepcore.runtime.context import RunContext

C, D, A = 0, 1, 2  # unreached, outer and inner, in the words of the search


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
