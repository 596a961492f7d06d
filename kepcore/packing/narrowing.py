"""
Shrinking a program to the packings that come within some room of a bound.

Where a cap on chains binds, only a few thousand whole chains survive. One variable for each is a
far smaller program than one for each link, and a tighter one: no chain visits a pair twice.
"""

from copy import copy

import numpy as np
from scipy import sparse

from kepcore.model.frozen import Floats, Ints
from kepcore.packing.bounds import Bound
from kepcore.packing.program import Program

MOST_CHAINS = 100_000


def narrowed(program: Program, bound: Bound, room: float) -> Program:
    """A copy that keeps every packing that loses at most ``room``, with whole chains if few."""
    program = copy(program)
    tight = program.whole & (np.abs(bound.duals) > room)
    program.low = np.where(tight & (bound.duals > 0), program.high, program.low)
    program.high = np.where(tight & (bound.duals < 0), program.low, program.high)
    alive, chains = bound.losses <= room, None
    if program.may_list_chains:
        walks = _Walks(program, bound)
        alive[program.first_link :] = live = walks.through <= room
        if (chains := walks.within(room)) is not None:
            chains = chains[np.flatnonzero(live)]
    program.keep(alive)
    if chains is not None:
        program.list_chains(chains)
    return program


class _Walks:
    """The least that a chain loses on its way through each position-indexed link."""

    def __init__(self, program: Program, bound: Bound) -> None:
        self._links = links = program.exchanges.links
        self._heads = program.link_ends[1]
        self._altruists = len(program.graph.altruists)
        self._losses = np.maximum(bound.losses[program.first_link :], 0)
        states = program.graph.num_pairs + np.arange(links.num_states)
        may_end = program.low[states] < program.high[states]
        # The last entry is for the links at the cap, after which ending costs nothing.
        self._ending = np.append(np.where(may_end, bound.duals[states], np.inf), 0)
        self._onward, before = self._ending.copy(), np.full(len(self._ending), np.inf)
        before[: self._altruists] = 0
        layers = [np.flatnonzero(links.position == k) for k in np.unique(links.position)]
        for layer in layers:
            np.minimum.at(
                before, links.target[layer], before[links.source[layer]] + self._losses[layer]
            )
        for layer in reversed(layers):
            np.minimum.at(self._onward, links.source[layer], self._from(layer))
        self.through: Floats = before[links.source] + self._from(np.arange(len(links.arc)))

    def within(self, room: float) -> sparse.csc_array | None:
        """The links of each chain that loses at most ``room``; ``None`` if there are too many."""
        links, live = self._links, np.flatnonzero(self.through <= room)
        live = live[np.argsort(links.source[live], kind="stable")]
        first = np.searchsorted(links.source[live], np.arange(len(self._ending) + 1))
        state, lost = np.arange(self._altruists), np.zeros(self._altruists)
        paths: Ints = np.empty((len(state), 0), dtype=np.intp)
        found = [sparse.csr_array((0, len(links.arc)))]
        while (degree := first[state + 1] - first[state]).any():
            if degree.sum() > 10 * MOST_CHAINS:
                return None
            path = np.repeat(np.arange(len(state)), degree)
            link = live[np.arange(len(path)) + (first[state] - degree.cumsum() + degree)[path]]
            good = lost[path] + self._from(link) <= room
            for earlier in paths.T:
                good &= self._heads[earlier[path]] != self._heads[link]
            path, link = path[good], link[good]
            paths = np.column_stack([paths[path], link])
            lost, state = lost[path] + self._losses[link], links.target[link] % len(self._ending)
            whole = paths[lost + self._ending[state] <= room]
            entries = np.ones(whole.size), whole.ravel(), np.arange(len(whole) + 1) * paths.shape[1]
            found.append(sparse.csr_array(entries, (len(whole), len(links.arc))))
            if sum(chains.shape[0] for chains in found) > MOST_CHAINS:
                return None
        return sparse.csc_array(sparse.vstack(found).T)

    def _from(self, links: Ints) -> Floats:
        return np.asarray(self._losses[links] + self._onward[self._links.target[links]])
