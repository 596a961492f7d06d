"""What the MFI cut-off does to a pool."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from kepcore.clinical.compatibility import arcs_at
from kepcore.model import Graph, Pool, Rules


class Reach(NamedTuple):
    """A pool's possible transplants, and the pairs in at least one exchange under some rules."""

    arcs: int
    pairs: frozenset[str]


def reach(pool: Pool, rules: Rules, mfi: float | None = None) -> Reach:
    """The reach of a pool as it is, or at another cut-off."""
    if mfi is not None:
        pool = replace(pool, arcs=arcs_at(pool, mfi))
    return Reach(len(pool.arcs) - len(pool.own_matches), _in_some_exchange(pool.graph, rules))


def _in_some_exchange(graph: Graph, rules: Rules) -> frozenset[str]:
    ones, shape = np.ones(len(graph.tail)), (graph.num_nodes, graph.num_nodes)
    arcs = csr_array((ones, (graph.tail, graph.head)), shape=shape)
    # An arc is on a short enough cycle if the way back from its head to its tail is short enough.
    back = dijkstra(arcs, unweighted=True, limit=rules.max_cycle - 1)[graph.head, graph.tail]
    nodes = set(graph.head[np.isfinite(back)].tolist())
    if graph.altruists:
        starts = np.arange(graph.num_pairs, graph.num_nodes)
        longest = np.inf if rules.max_chain is None else rules.max_chain
        steps = dijkstra(arcs, indices=starts, unweighted=True, limit=longest, min_only=True)
        nodes.update(np.flatnonzero(np.isfinite(steps[: graph.num_pairs])).tolist())
    return frozenset(graph.pairs[node] for node in nodes)
