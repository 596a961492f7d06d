"""The cycles and chains that one pair could be in, without listing everyone else's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from kepcore.model import Graph, Rules
from kepcore.model.frozen import Ints
from kepcore.model.words import cycle_name

MOST_LISTED = 50  # of each kind; a dense pool has millions
_MOST_STEPS = 20_000  # of the search for longer cycles


class Exchange(NamedTuple):
    """A cycle from the pair round to its last giver, or a chain from its altruist to the pair."""

    members: tuple[str, ...]
    is_chain: bool

    def describe(self) -> str:
        """The order of giving, such as ``P1 → P7 → P1``."""
        return " → ".join(self.members if self.is_chain else self.members + self.members[:1])

    @property
    def kind(self) -> str:
        if self.is_chain:
            return "Chain"
        return cycle_name(len(self.members))


@dataclass(frozen=True)
class Options:
    """
    One pair's ways of being selected.

    Parameters
    ----------
    cycles
        Within the rules' limit, shortest first; ``more_cycles`` says that there may be others.
    chains
        A shortest one from each altruist who is near enough, shortest first.
    altruists
        How many altruists are near enough.
    shortest_cycle, shortest_chain
        In transplants, whatever the limits; ``None`` if there is none at any length.
    """

    cycles: tuple[Exchange, ...]
    more_cycles: bool
    chains: tuple[Exchange, ...]
    altruists: int
    shortest_cycle: int | None
    shortest_chain: int | None

    @property
    def exchanges(self) -> tuple[Exchange, ...]:
        return self.cycles + self.chains


def options_of(graph: Graph, rules: Rules, pair: str) -> Options:
    """The exchanges that include a pair, up to ``MOST_LISTED`` cycles and as many chains."""
    home = graph.pair_node[pair]
    distance, onward = _ways_to(graph, home)
    around = distance[: graph.num_pairs][graph.adjacency[home]] + 1
    shortest = int(around.min(initial=graph.num_nodes + 1))
    lengths = range(shortest, min(rules.max_cycle, graph.num_pairs) + 1)
    walks = chain.from_iterable(_walks(graph, distance, home, length) for length in lengths)
    alone = rules.own_donors and home in graph.own
    cycles = [Exchange((pair,), False)] if alone else []
    more = False
    for step, (walk, closed) in enumerate(walks):
        if more := step > _MOST_STEPS or (closed and len(cycles) == MOST_LISTED):
            break
        if closed:
            cycles.append(Exchange(tuple(map(graph.name, walk)), False))

    starts = sorted(range(graph.num_pairs, graph.num_nodes), key=lambda node: distance[node])
    starts = [node for node in starts if distance[node] < graph.num_nodes]
    near = [node for node in starts if rules.max_chain is None or distance[node] <= rules.max_chain]
    chains = []
    for node in islice(near, MOST_LISTED):
        path = [node]
        while path[-1] != home:
            path.append(int(onward[path[-1]]))
        chains.append(Exchange(tuple(map(graph.name, path)), True))
    return Options(
        tuple(cycles),
        more,
        tuple(chains),
        len(near),
        shortest if shortest <= graph.num_pairs else None,
        int(distance[starts[0]]) if starts else None,
    )


def _ways_to(graph: Graph, home: int) -> tuple[Ints, Ints]:
    """For each node, the fewest arcs to ``home`` (``num_nodes`` if none), and the next node."""
    distance, onward = np.full(graph.num_nodes, graph.num_nodes), np.full(graph.num_nodes, home)
    distance[home], frontier = 0, np.array([home])
    while frontier.size:
        gives = graph.adjacency[:, frontier]
        reached = np.flatnonzero(gives.any(axis=1) & (distance == graph.num_nodes))
        distance[reached] = distance[frontier[0]] + 1
        onward[reached] = frontier[gives[reached].argmax(axis=1)]
        frontier = reached[reached < graph.num_pairs]
    return distance, onward


def _walks(
    graph: Graph, distance: Ints, home: int, length: int
) -> Iterator[tuple[tuple[int, ...], bool]]:
    """Each path from ``home`` that may yet close at this length, and whether it does."""
    stack: list[tuple[int, ...]] = [(home,)]
    while stack:
        path = stack.pop()
        yield path, len(path) == length
        if len(path) < length:
            near = graph.adjacency[path[-1]] & (distance[: graph.num_pairs] <= length - len(path))
            stack += [(*path, n) for n in np.flatnonzero(near)[::-1].tolist() if n not in path]
