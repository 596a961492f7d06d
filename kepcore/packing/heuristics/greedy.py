"""A greedy packing, for a run that is stopped before it has any better."""

import numpy as np

from kepcore.model import Column, Graph, Rules


def greedy_packing(graph: Graph, rules: Rules) -> Column:
    """Swaps, then chains, first come first served. It keeps the limits and nothing more."""
    gives, free = graph.adjacency, np.ones(graph.num_pairs, dtype=bool)
    caps = graph.caps(rules.at_most)
    swaps, chains = [], []
    for pair in range(graph.num_pairs):
        partners = gives[pair] & gives[: graph.num_pairs, pair] & free
        partners &= caps.admit([*np.flatnonzero(~free), pair])
        if free[pair] and partners.any():
            swaps.append((pair, int(partners.argmax())))
            free[list(swaps[-1])] = False
    for altruist in range(graph.num_pairs, graph.num_nodes):
        path = [altruist]
        while len(path) - 1 != rules.max_chain:
            takers = gives[path[-1]] & free & caps.admit(np.flatnonzero(~free))
            if not takers.any():
                break
            path.append(int(takers.argmax()))
            free[path[-1]] = False
        if len(path) > 1:
            chains.append(tuple(path))
    return Column(tuple(swaps), tuple(chains))
