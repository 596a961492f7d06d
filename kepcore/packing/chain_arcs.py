"""Chain variables: one an arc if chains are unlimited, and else one an arc and position."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kepcore.model import Graph, InputError, Rules
from kepcore.model.criteria import CRITERIA, Exchanges
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.cycles import chain_distances

MAX_CHAIN_ARCS = 10_000_000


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
        survival, altruist = np.ones(len(arc)), np.full(len(arc), -1)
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
                node, survived = graph.head[arc[example]], survival[example]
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
