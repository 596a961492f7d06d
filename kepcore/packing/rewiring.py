"""Rewiring a packing whose loops or chains are too long, without changing who receives."""

from itertools import count

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Ints

END = -1  # what the last donor of a chain gives to
_TEMPERATURE = 0.3  # of the noise on a move's cost, which is in pairs over the limit
_BROKEN = 8.0  # the cost of a missing arc
_TABU = 3  # steps before a move may be undone


def trace(following: dict[int, int], num_pairs: int) -> Column:
    """The cycles and chains in a map from each giver to the pair it gives to. Empties the map."""
    chains, cycles = [], []
    for altruist in [node for node in following if node >= num_pairs]:
        path = [altruist]
        while (taker := following.pop(path[-1], END)) != END:
            path.append(taker)
        if len(path) > 1:
            chains.append(tuple(path))
    while following:
        loop = list(following.popitem())
        while (taker := following.pop(loop[-1])) != loop[0]:
            loop.append(taker)
        cycles.append(tuple(loop))
    return Column(tuple(cycles), tuple(chains))


def rewire(
    column: Column,
    usable: Bools,
    max_cycle: int,
    max_chain: int,
    rng: np.random.Generator,
    patience: int,
) -> Column | None:
    """
    Search for a packing of the same pairs that keeps the limits.

    A move lets two givers swap their patients. That splices a loop into a chain, joins or splits
    loops, cuts a cycle out of a chain, or makes two chains trade their tails. One of the two new
    arcs may be missing from the pool, at a cost, for a later move to mend.
    """
    num_pairs = usable.shape[1] - 1
    started = {path[0] for path in column.chains}
    idle = [[altruist] for altruist in range(num_pairs, len(usable)) if altruist not in started]
    walks = [*map(list, column.cycles), *map(list, column.chains), *idle]
    lengths = np.arange(-num_pairs, 2 * num_pairs + 1)
    # How far a loop (row 0) or a chain (row 1) of each length is from the limit.
    excess = np.roll(
        [(lengths > max_cycle) * (lengths + 1), np.maximum(lengths - max_chain, 0)],
        -num_pairs,
        axis=1,
    )
    moved = np.full(len(usable), -9)
    least, stalled = np.inf, 0
    for step in count():
        counts = np.array([len(walk) for walk in walks])
        nodes = np.array([node for walk in walks for node in walk])
        starts = counts.cumsum() - counts
        chain = (nodes[starts] >= num_pairs).astype(int)
        sizes = counts - chain
        takers = np.append(nodes[1:], END)
        takers[starts + counts - 1] = np.where(chain, END, nodes[starts])
        broken, faults = ~usable[nodes, takers], excess[chain, sizes]
        total = faults.sum() + _BROKEN * broken.sum()
        if not total:
            cycles = tuple(tuple(walk) for walk in walks if walk[0] < num_pairs)
            return Column(
                cycles, tuple(tuple(w) for w in walks if w[0] >= num_pairs and len(w) > 1)
            )
        least, stalled = (total, 0) if total < least else (least, stalled + 1)

        walk_of = np.repeat(np.arange(len(walks)), counts)
        # Mend a missing arc first. Else work on one faulty walk, or half the time on any.
        focus = np.flatnonzero(broken)
        if not focus.size:
            faulty = walk_of == rng.choice(np.flatnonzero(faults))
            focus = np.flatnonzero(faulty | (rng.random() < 0.5))
        gives = usable[np.ix_(nodes[focus], takers)]
        takes = usable[np.ix_(nodes, takers[focus])].T
        row, v = np.nonzero((gives | takes) & (takers[focus, None] != takers))
        if stalled > patience or not row.size:
            return None
        u = focus[row]
        breaks = 1 * ~(gives & takes)[row, v] - broken[u] - broken[v]
        u, v = np.minimum(u, v), np.maximum(u, v)
        a, b = walk_of[u], walk_of[v]
        shift = (v - starts[b]) - (u - starts[a])
        split = excess[chain[a], sizes[a] - shift] + excess[0, shift]
        traded = excess[1, sizes[b] - shift] + excess[1, sizes[a] + shift]
        joined = excess[chain[a] | chain[b], sizes[a] + sizes[b]]
        after = np.where(a == b, split, np.where(chain[a] & chain[b], traded, joined))
        cost = after - faults[a] - (a != b) * faults[b] + _BROKEN * breaks
        undoing = np.minimum(moved[nodes[u]], moved[nodes[v]]) >= step - _TABU
        pick = (cost + 100 * undoing - _TEMPERATURE * rng.gumbel(size=len(u))).argmin()
        moved[nodes[[u[pick], v[pick]]]] = step
        _swap(walks, a[pick], u[pick] - starts[a[pick]], b[pick], v[pick] - starts[b[pick]], chain)
    return None


def _swap(walks: list[list[int]], a: int, i: int, b: int, j: int, chain: Ints) -> None:
    """Let the ``i``-th giver of walk ``a`` and the ``j``-th of walk ``b`` swap patients."""
    first, second = walks[a], walks[b]
    if a == b:
        walks[a] = first[: i + 1] + first[j + 1 :]
        walks.append(first[i + 1 : j + 1])
    elif chain[a] and chain[b]:
        walks[a], walks[b] = first[: i + 1] + second[j + 1 :], second[: j + 1] + first[i + 1 :]
    elif chain[b]:
        _swap(walks, b, j, a, i, chain)
    else:
        walks[a] = first[: i + 1] + second[j + 1 :] + second[: j + 1] + first[i + 1 :]
        del walks[b]
