"""A pool as an undirected graph: an edge is a swap, or an altruist's gift to one pair."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
import rustworkx as rx

from kepcore.model import Column, Graph, Packing
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import CLOSE_RANGE, NOISE

_RESOLUTION = 2**39  # the largest whole weight; sums over 20,000 pairs then fit in 64 bits
_PRICE_STEPS = 2**50


@dataclass(frozen=True, eq=False)
class SwapGraph:
    """
    Edges ``low[i] < high[i]`` between a :class:`Graph`'s nodes, with whole-number weights.

    A matching is an array ``mate`` that gives each vertex's partner, or -1.
    """

    graph: Graph
    size: int
    low: Ints
    high: Ints
    weight: Ints

    @classmethod
    def of(cls, graph: Graph, *, gifts: bool = False) -> Self:
        """The mutual compatibilities; with ``gifts``, also the chains of one arc."""
        pairs = graph.num_pairs
        rising = np.flatnonzero(graph.tail < graph.head)
        there = rising[graph.adjacency[graph.head[rising], graph.tail[rising]]]
        back = graph.find(graph.head[there], graph.tail[there])
        given = np.flatnonzero((graph.tail >= pairs) & gifts)
        whole = whole_weights(graph.weight[np.concatenate([there, back, given])])
        out, home, gift = np.split(whole, [len(there), 2 * len(there)])
        return cls(
            graph,
            graph.num_nodes if gifts else pairs,
            np.append(graph.tail[there], graph.head[given]).astype(np.intp),
            np.append(graph.head[there], graph.tail[given]).astype(np.intp),
            np.append(out + home, gift),
        )

    @property
    def transplants(self) -> Ints:
        """Of each edge: two for a swap, one for a gift."""
        return np.where(self.high < self.graph.num_pairs, 2, 1)

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(np.append(self.low, self.high), minlength=self.size)

    @cached_property
    def neighbours(self) -> list[Ints]:
        """For each vertex."""
        return self._by_vertex(np.append(self.high, self.low))

    def incident(self, values: Ints) -> list[Ints]:
        """For each vertex, the values of its edges, in the order of its neighbours."""
        return self._by_vertex(np.append(values, values))

    def where(self, keep: Bools) -> Self:
        """The same vertices with only these edges."""
        return replace(self, low=self.low[keep], high=self.high[keep], weight=self.weight[keep])

    def column(self, mate: Ints) -> Column:
        """A matching as exchanges."""
        low = np.flatnonzero(mate > np.arange(self.size))
        edges = list(zip(low.tolist(), mate[low].tolist(), strict=True))
        pairs = self.graph.num_pairs
        return Column(
            tuple(edge for edge in edges if edge[1] < pairs),
            tuple(edge[::-1] for edge in edges if edge[1] >= pairs),
        )

    def packings(self, mates: Iterable[Ints]) -> Iterator[Packing]:
        """
        What ``graph.packing`` gives for each matching.

        A large lottery has thousands, each much like the last, so only the changes are named.
        """
        graph = self.graph
        pairs = self.graph.num_pairs
        vertex = np.arange(self.size)
        names = np.array([*graph.pairs, *graph.altruists], dtype=object)
        exchange = np.empty(self.size, dtype=object)
        donor = np.empty(pairs, dtype=object)
        donor_ids = np.array(graph.donor_ids, dtype=object)
        last = np.full(self.size, -1)
        for mate in mates:
            moved = np.flatnonzero((mate != last) & (mate >= 0))
            for giver in moved.tolist():
                exchange[giver] = names[giver], names[mate[giver]]
            takers = moved[moved < pairs]
            covered = np.flatnonzero(mate[:pairs] >= 0)
            donor[takers] = donor_ids[graph.donor[graph.find(mate[takers], takers)]]
            last = mate
            yield Packing(
                exchange[(vertex < mate) & (mate < pairs)].tolist(),
                exchange[(vertex >= pairs) & (mate >= 0)].tolist(),
                donors=dict(zip(names[covered].tolist(), donor[covered].tolist(), strict=True)),
            )

    def _by_vertex(self, values: Ints) -> list[Ints]:
        return np.split(values[self._order], np.cumsum(self.degree))[: self.size]

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(np.append(self.low, self.high), kind="stable")


def too_far_apart(weights: Floats) -> bool:
    """Whether a few huge weights would leave the ordinary ones too few digits."""
    sizes = np.abs(weights[weights != 0])
    return bool(
        sizes.size
        and sizes.max() > CLOSE_RANGE * np.quantile(sizes[:: len(sizes) // 9999 + 1], 0.01)
    )


def whole_weights(weights: Floats) -> Ints:
    """
    Weights as whole numbers in the same proportions, so that 0.1 + 0.2 ties with 0.3.

    They are multiplied by a common denominator if there is one, and else rounded to 12 digits.
    """
    largest = float(np.abs(weights).max(initial=0))
    if not largest:
        return np.zeros(len(weights), dtype=np.int64)
    values = np.unique(weights)
    scale = 1
    while scale * largest <= _RESOLUTION:
        stray = np.abs(values * scale - np.rint(values * scale)) > NOISE / 100 * scale * largest
        if not stray.any():
            return np.rint(weights * scale).astype(np.int64)
        parts = Fraction(values[stray.argmax()] * scale).limit_denominator(10**4).denominator
        if parts == 1 and scale > _RESOLUTION:
            break
        scale *= parts if parts > 1 else 10
    return np.rint(weights / largest * _RESOLUTION).astype(np.int64)


def dearest_matching(swaps: SwapGraph, prices: Floats, size: int | None = None) -> Ints | None:
    """
    Of the heaviest matchings, the one whose pairs have the greatest total price.

    With ``size``, only matchings of that many edges count, and there may be none. This is the
    paper's reduction: add a dummy vertex, joined to all the others, for each vertex to be left
    out, and find the heaviest perfect matching. Weights count for more than any sum of prices.
    """
    whole = np.zeros(swaps.size, dtype=np.int64)
    whole[: len(prices)] = np.rint(prices / (np.abs(prices).max(initial=0) or 1) * _PRICE_STEPS)
    # A vertex with no edge is left out anyway, and needs no dummy.
    used = np.flatnonzero(swaps.degree).tolist()
    dummies = 0 if size is None else len(used) - 2 * size
    if dummies < 0:
        return None
    lead = 2 * swaps.size * _PRICE_STEPS
    rows = (swaps.low, swaps.high, swaps.weight, whole[swaps.low] + whole[swaps.high])
    graph: rx.PyGraph[None, int] = rx.PyGraph()
    graph.add_nodes_from([None] * (swaps.size + dummies))
    graph.add_edges_from(
        [(u, v, lead * w + price) for u, v, w, price in np.column_stack(rows).tolist()]
    )
    graph.add_edges_from(list(product(used, range(swaps.size, swaps.size + dummies), [0])))
    mate = np.full(swaps.size, -1)
    for u, v in rx.max_weight_matching(graph, max_cardinality=size is not None, weight_fn=int):
        if max(u, v) < swaps.size:
            mate[u] = v
            mate[v] = u
    return mate if size is None or np.count_nonzero(mate >= 0) == 2 * size else None
