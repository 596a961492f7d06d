"""The exchanges that the rules allow, as arrays: whole cycles, and the arcs of chains."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from kepcore.model import Graph, InputError, Rules
from kepcore.model.criteria import CRITERIA, Exchanges
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.graph import Caps
from kepcore.runtime.context import RunContext

MAX_PLACES = 24_000_000  # cycles times their length; the oracle needs some 100 bytes for each
_BATCH = 4_000_000  # matrix cells examined at a time
MAX_CHAIN_ARCS = 10_000_000


def list_cycles(graph: Graph, rules: Rules, context: RunContext) -> Ints:
    """
    One row a cycle, in the order of giving from its lowest pair.

    Short rows are padded with ``graph.num_pairs``. Raises ``InputError`` at once where there would
    be too many to hold in memory.
    """
    size = graph.num_pairs
    gives = graph.adjacency[:size]
    width = max(2, min(rules.max_cycle, size))
    _refuse_too_many(gives, width)
    alone = sorted(graph.own) if rules.own_donors else []
    batches = [np.full((len(alone), width), size, dtype=np.int32)]
    batches[0][:, 0] = alone
    for first in range(size):
        context.check()
        later = np.arange(size) > first
        home = _steps_home(gives, first, later, width - 1)
        stack = [np.array([[first]], dtype=np.int32)]
        while stack:
            paths = _extend(gives, stack.pop(), home, width)
            closed = paths[home[paths[:, -1]] == 1]
            batches.append(np.full((len(closed), width), size, dtype=np.int32))
            batches[-1][:, : paths.shape[1]] = closed
            if paths.shape[1] < width and len(paths):
                context.check()
                stack += np.array_split(paths, len(paths) * size // _BATCH + 1)
    return np.concatenate(batches)


def chain_distances(graph: Graph) -> Floats:
    """For each pair, the arcs in the shortest chain that reaches it; infinite with none."""
    if not graph.altruists:
        return np.full(graph.num_pairs, np.inf)
    shape = graph.num_nodes, graph.num_nodes
    arcs = sparse.csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), shape=shape)
    altruists = np.arange(graph.num_pairs, graph.num_nodes)
    return np.asarray(dijkstra(arcs, indices=altruists, min_only=True))[: graph.num_pairs]


def in_some_exchange(graph: Graph, rules: Rules) -> Bools:
    """For each pair, whether any cycle or chain within the limits includes it."""
    size = graph.num_pairs
    if rules.at_most:
        return _in_some_exchange_under_caps(graph, rules)
    reached = chain_distances(graph) <= (size if rules.max_chain is None else rules.max_chain)
    if rules.own_donors:
        reached[list(graph.own)] = True
    gives = graph.adjacency[:size]
    everyone = np.ones(size, dtype=bool)
    for pair in np.flatnonzero(~reached).tolist():
        home = _steps_home(gives, pair, everyone, min(rules.max_cycle, size) - 1)
        reached[pair] = home[gives[pair]].min(initial=size) < min(rules.max_cycle, size)
    return reached


def _in_some_exchange_under_caps(graph: Graph, rules: Rules) -> Bools:
    size = graph.num_pairs
    caps = graph.caps(rules.at_most)
    nodes = np.arange(graph.num_nodes)
    longest = size if rules.max_chain is None else rules.max_chain
    reached = _reached(graph, caps, nodes >= size, caps.most, longest)
    for pair in np.flatnonzero(~reached & caps.admit([])).tolist():
        alone = rules.own_donors and pair in graph.own
        others = _reached(graph, caps, nodes == pair, caps.room([pair]), rules.max_cycle - 1)
        reached[pair] = alone or (others & graph.adjacency[:size, pair]).any()
    return reached


def _reached(graph: Graph, caps: Caps, starts: Bools, room: Ints, most_arcs: int) -> Bools:
    """
    The pairs at the end of a path from some of the ``starts``, whose pairs fit in the caps' room.

    It is a breadth-first search over a node and the room left. A node is passed over if it was
    reached before with as much room under every cap.
    """
    kinds, kind_of = np.unique(caps.members.T, axis=0, return_inverse=True)
    seen: dict[tuple[int, ...], Bools] = {}
    frontier = [(room, np.flatnonzero(starts))]
    for _ in range(min(most_arcs, graph.num_pairs)):
        following = []
        for room_before, givers in frontier:
            takers = graph.adjacency[givers].any(axis=0)
            for kind in np.unique(kind_of[takers]):
                left = room_before - kinds[kind]
                fresh = takers & (kind_of == kind) & (left >= 0).all()
                for earlier, pairs in seen.items():
                    if (left <= earlier).all():
                        fresh &= ~pairs
                if fresh.any():
                    seen[tuple(left)] = fresh | seen.get(tuple(left), False)
                    following.append((left, np.flatnonzero(fresh)))
        frontier = following
    return np.asarray(np.any([np.zeros(graph.num_pairs, dtype=bool), *seen.values()], axis=0))


def _steps_home(gives: Bools, home: int, allowed: Bools, most: int) -> Ints:
    """The fewest arcs from each allowed pair to ``home``; a large number if over ``most``."""
    steps = np.full(len(gives), len(gives) + most)
    frontier = np.array([home])
    for step in range(1, most + 1):
        frontier = np.flatnonzero(gives[:, frontier].any(axis=1) & allowed & (steps > most))
        steps[frontier] = step
    return steps


def _extend(gives: Bools, paths: Ints, home: Ints, width: int) -> Ints:
    """Every path one pair longer that can still close within ``width`` pairs."""
    near = np.flatnonzero(home <= width - paths.shape[1])
    row, column = np.nonzero(gives[np.ix_(paths[:, -1], near)])
    longer = np.column_stack([paths[row], near[column].astype(np.int32)])
    simple: Bools = (longer[:, :-1] != longer[:, -1:]).all(axis=1)
    return longer[simple]


def _refuse_too_many(gives: Bools, width: int) -> None:
    """Estimate the number of cycles by Knuth's method: random paths, weighted by their choices."""
    size = len(gives)
    samples = 1000
    if size * float(gives.sum(axis=1).max(initial=0)) ** min(width - 1, 30) <= MAX_PLACES / width:
        return
    rng = np.random.default_rng(0)
    walker = np.arange(samples)
    start = here = rng.integers(size, size=samples)
    unvisited = np.ones((samples, size), dtype=bool)
    ways = np.full(samples, float(size))
    estimate = 0.0
    for length in range(2, width + 1):
        unvisited[walker, here] = False
        options = gives[here] & unvisited
        estimate += (ways * (options & gives[:, start].T).sum(axis=1)).mean() / length
        if estimate > (most := MAX_PLACES / length):
            advice = f"Lower the longest cycle to {length - 1}, or use" if length > 2 else "Use"
            raise InputError(
                f"Cycles of up to {length} pairs would number about {estimate / 1e6:,.0f} million "
                f"in this pool, and memory allows {most / 1e6:.2g} million. "
                f"{advice} a smaller pool."
            )
        ways *= options.sum(axis=1)
        here = (rng.random(options.shape, dtype=np.float32) * options).argmax(axis=1)


@dataclass(frozen=True)
class ChainArcs:
    """
    The variables of chains, as a flow between *states*.

    Each leaves the state ``source`` and enters the state ``target``, or -1 if the chain must end
    there. The first states are the altruists. ``position`` counts from 1, and ``survival`` is the
    chance that the chain gets as far as this transplant. ``altruist`` is -1, unless states are
    told apart by who starts the chain.
    """

    arc: Ints
    source: Ints
    target: Ints
    position: Ints
    survival: Floats
    altruist: Ints
    num_states: int

    @classmethod
    def unlimited(cls, graph: Graph) -> Self:
        """One variable an arc. These can form subtours, and every position after 1 counts as 2."""
        reached = np.append(np.isfinite(chain_distances(graph)), [True] * len(graph.altruists))
        arc = np.flatnonzero(reached.astype(bool)[graph.tail])
        state = np.roll(np.arange(graph.num_nodes), -len(graph.altruists))
        position = np.where(graph.tail[arc] < graph.num_pairs, 2, 1)
        source, target = state[graph.tail[arc]], state[graph.head[arc]]
        survival = np.ones(len(arc))
        altruist = np.full(len(arc), -1)
        return cls(arc, source, target, position, survival, altruist, graph.num_nodes)

    @classmethod
    def position_indexed(
        cls, graph: Graph, cap: int, success: Floats, *, by_altruist: bool = False
    ) -> Self:
        """
        Position-indexed (PICEF): a state is a pair, a position and a chance of survival.

        With ``by_altruist``, a state at the first position is also one altruist's alone.
        """
        first_arc = np.searchsorted(graph.tail, np.arange(graph.num_nodes + 1))
        node = np.arange(graph.num_pairs, graph.num_nodes)
        survived = np.ones(len(node))
        starter = np.full(len(node), -1)
        none = np.empty(0, dtype=np.intp)
        layers = [(none, none, none, none, np.empty(0), none)]
        num_states = len(node)
        for position in range(1, cap + 1):
            degree = first_arc[node + 1] - first_arc[node]
            if degree.sum() + sum(len(layer[0]) for layer in layers) > MAX_CHAIN_ARCS:
                raise InputError(
                    f"Chains of up to {cap} transplants need over {MAX_CHAIN_ARCS // 10**6} "
                    f"million variables in this pool. Lower the longest chain to {position - 1}."
                )
            state = np.repeat(np.arange(len(node)), degree)
            arc = np.arange(len(state)) + (first_arc[node] - degree.cumsum() + degree)[state]
            source = num_states - len(node) + state
            survival = survived[state] * success[graph.head[arc]]
            target = np.full(len(arc), -1)
            altruist = starter[state]
            if position < cap:
                level = np.unique(np.log(survival).round(11), return_inverse=True)[1]
                apart = by_altruist and position == 1
                if apart:
                    level = graph.tail[arc].astype(np.int64)
                keys = level * graph.num_pairs + graph.head[arc]
                _, example, merged = np.unique(keys, return_index=True, return_inverse=True)
                node = graph.head[arc[example]]
                survived = survival[example]
                starter = graph.tail[arc[example]] if apart else np.full(len(node), -1)
                target = num_states + merged
                num_states += len(node)
            layers.append((arc, source, target, np.full(len(arc), position), survival, altruist))
        columns = map(np.concatenate, zip(*layers, strict=True))
        arc, source, target, positions, survival, altruist = columns
        return cls(arc, source, target, positions, survival, altruist, num_states)

    def where(self, keep: Bools) -> "ChainArcs":
        """Some of these variables, between the same states."""
        return ChainArcs(
            self.arc[keep],
            self.source[keep],
            self.target[keep],
            self.position[keep],
            self.survival[keep],
            self.altruist[keep],
            self.num_states,
        )

    def beside(self, graph: Graph, cycles: Ints, success: Floats) -> Exchanges:
        """These and some cycles, for a criterion to score."""
        return Exchanges(
            graph, cycles, self.arc, self.position, self.survival, self.altruist, success
        )


def success_chances(graph: Graph, rules: Rules) -> Floats:
    """For each pair, the chance that a transplant to it goes ahead; 1 where that plays no part."""
    if not any(CRITERIA[name].uses_failure_rates for name in rules.criteria):
        return np.ones(graph.num_pairs)
    unknown = np.flatnonzero(np.isnan(graph.cpra))
    if unknown.size:
        raise InputError(
            f"Expected transplants depend on cPRA, which pair {graph.pairs[unknown[0]]!r} lacks. "
            "Give every patient a cPRA, or choose other rules."
        )
    starts, rates = np.array(rules.failure_rates).T
    return np.asarray(1 - rates[np.searchsorted(starts, graph.cpra, side="right") - 1])
