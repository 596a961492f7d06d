"""
The recursive model of Anderson et al., for the most transplants with chains of any length.

Each arc is a variable. A pair gives only if it receives, and a cycle that is too long is cut off
once it appears.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from kepcore.model import Column, Graph
from kepcore.model.frozen import Bools, Ints
from kepcore.packing.plain.highs import BinaryProgram, Cut, TooManyCutsError
from kepcore.packing.reference_model.model import Shuffle, follow
from kepcore.runtime.context import RunContext

_ROUNDS, _SEARCHES = 150, 4  # a pool may have exponentially many long cycles


def most_transplants(
    graph: Graph,
    max_cycle: int,
    *,
    order: Sequence[int],
    seed: int,
    shuffle: Shuffle,
    context: RunContext,
) -> Column | None:
    """
    The packing that HiGHS returns, or ``None`` if long cycles keep appearing.

    The keywords are those of ``ReferenceModel``.
    """
    rng = np.random.default_rng(seed)
    pairs = graph.num_pairs
    nodes = graph.num_nodes
    rank = np.argsort(rng.permutation(order) if shuffle == "pairs" else order)
    usable = _usable(graph, max_cycle)
    tail, head = graph.tail[usable], graph.head[usable]
    arcs = np.lexsort((rank[head], rank[tail]))
    # A row for what each node receives, then one for what each gives.
    place = np.concatenate([rank, nodes + rank])
    if shuffle == "model":
        arcs, place = rng.permutation(arcs), rng.permutation(place)
    tail, head = tail[arcs], head[arcs]
    entries = np.repeat([-1.0, -1.0, 1.0], len(arcs))
    cells = place[np.concatenate([head, nodes + tail, nodes + head])], np.tile(range(len(arcs)), 3)
    least = np.full(2 * nodes, -1.0)
    least[place[nodes : nodes + pairs]] = 0

    def long_cycles(chosen: Bools) -> list[Cut]:
        arc_from = dict(zip(tail[chosen].tolist(), np.flatnonzero(chosen).tolist(), strict=True))
        return [
            ([arc_from[pair] for pair in cycle], [-1] * len(cycle), 1 - len(cycle))
            for cycle in _exchanges(tail[chosen], head[chosen], pairs).cycles
            if len(cycle) > max_cycle
        ]

    rows = sparse.csr_array((entries, cells), shape=(2 * nodes, len(arcs)))
    program = BinaryProgram(
        np.ones(len(arcs)), rows, least, long_cycles, seed=seed, context=context
    )
    try:
        chosen = program.solve(_ROUNDS, _SEARCHES)
    except TooManyCutsError:
        return None
    return _exchanges(tail[chosen], head[chosen], pairs)


def _usable(graph: Graph, max_cycle: int) -> Bools:
    """The arcs that an altruist's chain can reach, or that lie on a short enough cycle."""
    reached = np.arange(graph.num_nodes) >= graph.num_pairs
    before = -1
    while reached.sum() > before:
        before = int(reached.sum())
        reached[graph.head[reached[graph.tail]]] = True
    usable: Bools = reached[graph.tail]
    if not usable.all():
        tail, head = graph.tail[~usable], graph.head[~usable]
        step = sparse.csr_array((np.ones(len(tail), bool), (tail, head)), (graph.num_nodes,) * 2)
        within = step
        for _ in range(min(max_cycle, graph.num_pairs) - 2):
            within = within + within @ step
        usable[~usable] = within[head, tail]
    return usable


def _exchanges(tail: Ints, head: Ints, pairs: int) -> Column:
    following = dict(zip(tail.tolist(), head.tolist(), strict=True))
    altruists = sorted(node for node in following if node >= pairs)
    chains = tuple(tuple(follow(following, node)) for node in altruists)
    cycles = []
    while following:
        cycles.append(tuple(follow(following, next(iter(following))))[:-1])
    return Column(tuple(cycles), chains)
