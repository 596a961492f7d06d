"""Rewiring a packing whose loops or chains are too long, without changing who receives."""

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints

END = -1  # what the last donor of a chain gives to
_TEMPERATURE = 0.7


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
) -> Column:
    """
    Search for a packing of the same pairs that keeps the limits; the result may still not.

    A move lets two givers swap their patients. That splices a loop into a chain, joins or splits
    loops, cuts a cycle out of a chain, or makes two chains trade their tails.
    """
    num_pairs = usable.shape[1] - 1
    started = {path[0] for path in column.chains}
    idle = [[altruist] for altruist in range(num_pairs, len(usable)) if altruist not in started]
    walks = [*map(list, column.cycles), *map(list, column.chains), *idle]

    def excess(size: Ints, is_chain: Bools | bool) -> Floats:
        as_loop = (size > max_cycle) * (size + 1.0)
        return np.where(is_chain, np.maximum(size - max_chain, 0), as_loop)

    least, stalled, last_move = np.inf, 0, -1
    while stalled <= patience:
        counts = np.array([len(walk) for walk in walks])
        nodes = np.array([node for walk in walks for node in walk])
        starts = counts.cumsum() - counts
        chain = nodes[starts] >= num_pairs
        sizes = counts - chain
        total = excess(sizes, chain).sum()
        least, stalled = (total, 0) if total < least else (least, stalled + 1)
        takers = np.append(nodes[1:], END)
        takers[starts + counts - 1] = np.where(chain, END, nodes[starts])
        can_take = usable[nodes][:, takers]
        u, v = np.nonzero(can_take & can_take.T)
        move = nodes[u] * nodes[v] + nodes[u] + nodes[v]
        useful = (u < v) & (takers[u] != takers[v]) & (move != last_move)
        if not total or not useful.any():
            break
        u, v, move = u[useful], v[useful], move[useful]

        walk_of = np.repeat(np.arange(len(walks)), counts)
        a, b = walk_of[u], walk_of[v]
        shift = (v - starts[b]) - (u - starts[a])
        split = excess(sizes[a] - shift, chain[a]) + excess(shift, False)
        traded = excess(sizes[b] - shift, True) + excess(sizes[a] + shift, True)
        joined = excess(sizes[a] + sizes[b], chain[a] | chain[b])
        after = np.where(a == b, split, np.where(chain[a] & chain[b], traded, joined))
        before = excess(sizes[a], chain[a]) + (a != b) * excess(sizes[b], chain[b])
        # Moves among walks that are already fine change little, and there are many of them.
        cost = after - before + 2.0 * (before == 0) - _TEMPERATURE * rng.gumbel(size=len(u))
        pick = cost.argmin()
        last_move = move[pick]
        _swap(walks, a[pick], u[pick] - starts[a[pick]], b[pick], v[pick] - starts[b[pick]], chain)

    cycles = tuple(tuple(walk) for walk in walks if walk[0] < num_pairs)
    return Column(cycles, tuple(tuple(w) for w in walks if w[0] >= num_pairs and len(w) > 1))


def _swap(walks: list[list[int]], a: int, i: int, b: int, j: int, chain: Bools) -> None:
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
