"""
Reduced-cost fixing: drop each variable whose reduced cost exceeds the gap to a dual bound.

Where a cap on chains binds, only a few thousand whole chains survive. One variable for each is a
far smaller formulation than one for each arc, and a tighter one: no chain visits a pair twice.
"""

from copy import copy

import numpy as np
from scipy import sparse

from kepcore.model.frozen import Floats, Ints
from kepcore.packing.formulation import Formulation
from kepcore.packing.relaxation import Bound

MOST_CHAINS = 100_000


def fix_by_reduced_cost(mip: Formulation, bound: Bound, gap: float) -> Formulation:
    """A copy that keeps every packing within ``gap`` of the bound, with whole chains if few."""
    mip = copy(mip)
    tight = mip.whole & (np.abs(bound.duals) > gap)
    mip.low = np.where(tight & (bound.duals > 0), mip.high, mip.low)
    mip.high = np.where(tight & (bound.duals < 0), mip.low, mip.high)
    alive, chains = bound.reduced_costs <= gap, None
    if mip.may_list_chains:
        shortest = _ShortestChains(mip, bound)
        alive[mip.first_chain_arc :] = live = shortest.through <= gap
        if (chains := shortest.within(gap)) is not None:
            chains = chains[np.flatnonzero(live)]
    mip.keep(alive)
    if chains is not None:
        mip.list_chains(chains)
    return mip


class _ShortestChains:
    """Shortest paths by reduced cost: the least of any chain through each variable."""

    def __init__(self, mip: Formulation, bound: Bound) -> None:
        self._chain_arcs = chain_arcs = mip.chain_arcs
        self._heads = mip.chain_arc_ends[1]
        self._altruists = len(mip.graph.altruists)
        self._reduced_costs = np.maximum(bound.reduced_costs[mip.first_chain_arc :], 0)
        states = mip.graph.num_pairs + np.arange(chain_arcs.num_states)
        may_end = mip.low[states] < mip.high[states]
        # The last entry is for the chain arcs at the cap, after which ending costs nothing.
        self._ending = np.append(np.where(may_end, bound.duals[states], np.inf), 0)
        self._onward, before = self._ending.copy(), np.full(len(self._ending), np.inf)
        before[: self._altruists] = 0
        layers = [np.flatnonzero(chain_arcs.position == k) for k in np.unique(chain_arcs.position)]
        for layer in layers:
            np.minimum.at(
                before,
                chain_arcs.target[layer],
                before[chain_arcs.source[layer]] + self._reduced_costs[layer],
            )
        for layer in reversed(layers):
            np.minimum.at(self._onward, chain_arcs.source[layer], self._from(layer))
        self.through: Floats = before[chain_arcs.source] + self._from(
            np.arange(len(chain_arcs.arc))
        )

    def within(self, gap: float) -> sparse.csc_array | None:
        """The arcs of each chain of reduced cost up to ``gap``; ``None`` if there are too many."""
        chain_arcs, live = self._chain_arcs, np.flatnonzero(self.through <= gap)
        live = live[np.argsort(chain_arcs.source[live], kind="stable")]
        first = np.searchsorted(chain_arcs.source[live], np.arange(len(self._ending) + 1))
        state, cost = np.arange(self._altruists), np.zeros(self._altruists)
        paths: Ints = np.empty((len(state), 0), dtype=np.intp)
        listed = [sparse.csr_array((0, len(chain_arcs.arc)))]
        while (degree := first[state + 1] - first[state]).any():
            if degree.sum() > 10 * MOST_CHAINS:
                return None
            path = np.repeat(np.arange(len(state)), degree)
            chain_arc = live[np.arange(len(path)) + (first[state] - degree.cumsum() + degree)[path]]
            good = cost[path] + self._from(chain_arc) <= gap
            for earlier in paths.T:
                good &= self._heads[earlier[path]] != self._heads[chain_arc]
            path, chain_arc = path[good], chain_arc[good]
            paths = np.column_stack([paths[path], chain_arc])
            cost, state = (
                cost[path] + self._reduced_costs[chain_arc],
                chain_arcs.target[chain_arc] % len(self._ending),
            )
            whole = paths[cost + self._ending[state] <= gap]
            entries = np.ones(whole.size), whole.ravel(), np.arange(len(whole) + 1) * paths.shape[1]
            listed.append(sparse.csr_array(entries, (len(whole), len(chain_arcs.arc))))
            if sum(chains.shape[0] for chains in listed) > MOST_CHAINS:
                return None
        return sparse.csc_array(sparse.vstack(listed).T)

    def _from(self, chain_arcs: Ints) -> Floats:
        return np.asarray(
            self._reduced_costs[chain_arcs] + self._onward[self._chain_arcs.target[chain_arcs]]
        )
