"""One best matching for given prices, where the fair lottery needs column generation."""

from itertools import product

import numpy as np
import rustworkx as rx

from kepcore.matching.swaps import SwapGraph
from kepcore.model.frozen import Floats, Ints

_PRICE_STEPS = 2**50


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
            mate[u], mate[v] = v, u
    return mate if size is None or np.count_nonzero(mate >= 0) == 2 * size else None
