"""The lottery over best matchings that is fairest by every measure at once."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from kepcore.matching.blocks import SPARE, Contracted, Levels, Sector, find_levels, lay_out
from kepcore.matching.blossoms import A, Blossoms, D, Edge, decompose
from kepcore.matching.swaps import SwapGraph, too_far_apart
from kepcore.matching.weights import Face, heaviest
from kepcore.model import Graph, InputError, Packing, Rules
from kepcore.model.frozen import Ints
from kepcore.runtime.context import RunContext

# With swaps and gifts alone, every plan scores nothing on these.
_IDLE_CRITERIA = ("fewest-3-cycles", "fewest-3-way", "back-arcs", "uk-back-arcs")


def aims(rules: Rules) -> tuple[str, ...]:
    """The criteria that can tell one matching from another."""
    idle = _IDLE_CRITERIA + ("transplants",) * (rules.transplants is not None)
    return tuple(criterion for criterion in rules.criteria if criterion not in idle)


def obstacle(graph: Graph, rules: Rules) -> str | None:
    """Why these rules are not a matching problem, if they are not."""
    chains = rules.max_chain != 0 and bool(graph.altruists)
    other = [criterion for criterion in aims(rules) if criterion not in ("transplants", "weight")]
    if rules.max_cycle > 2:
        return f"these rules allow cycles of {rules.max_cycle} pairs"
    if chains and rules.max_chain != 1:
        return "these rules allow chains of more than one transplant"
    if rules.slack or rules.weight_tolerance:
        return "these rules accept plans short of the best"
    if rules.include:
        return "these rules name pairs to include"
    if rules.at_most:
        return "these rules cap a group"
    if rules.own_donors and graph.own:
        return "these rules let compatible pairs use their own donors"
    if other:
        return f"these rules use the criterion {other[0]!r}"
    if "weight" in aims(rules) and too_far_apart(graph.weight):
        return "some weights are over a million times others"
    if rules.transplants is not None:
        return "these rules fix the number of transplants and allow chains" if chains else None
    return None if aims(rules) else "these rules ask for neither most transplants nor most weight"


class FairMatchings:
    """
    The Lorenz-dominant lottery over the matchings of a :class:`Face` that cover the most pairs.

    This is the paper's Algorithm 1, with the repairs of ``docs/paper/departures.md``. Building it
    finds the Edmonds-Gallai decomposition, in O(nm). The levels, at two maximum flows each, wait
    until they are asked for.
    """

    def __init__(self, face: Face, context: RunContext) -> None:
        self.swaps, self.blossoms, self._optional = face
        self._context = context
        self.classes = decompose(self.swaps, self.blossoms, context)
        self.partners = np.unique(self.blossoms.top[self.classes == A])
        self.components = np.unique(self.blossoms.top[self.classes == D])

    @classmethod
    def of(cls, graph: Graph, rules: Rules, context: RunContext) -> Self:
        """
        For most transplants, most weight, or both in either order.

        With most weight alone, smaller matchings may tie. Each covers only pairs that one of the
        largest covers too, so leximin and Nash have no use for them.
        """
        if reason := obstacle(graph, rules) or (
            rules.transplants is not None and "they fix a size"
        ):
            raise InputError(f"The fair lottery over matchings does not apply: {reason}.")
        swaps = SwapGraph.of(graph, gifts=rules.max_chain != 0)
        order = aims(rules)
        each = np.unique(swaps.weight * (3 - swaps.transplants))
        if "weight" in order and (len(each) > 1 or (each < 0).any()):
            return cls(heaviest(swaps, largest=order[0] == "transplants", context=context), context)
        return cls(Face(swaps, Blossoms(swaps.size), np.ones(swaps.size, dtype=bool)), context)

    @cached_property
    def contracted(self) -> Contracted:
        """Its partners and components are in the order of ``partners`` and ``components``."""
        top = self.blossoms.top
        pairs = self.swaps.graph.num_pairs
        seats = [SPARE if seats and seats[0] >= pairs else len(seats) for seats in self._seats]
        return Contracted(
            len(self.partners),
            np.array(seats, dtype=np.int64),
            np.searchsorted(self.partners, top[self._bridges[:, 0]]),
            np.searchsorted(self.components, top[self._bridges[:, 1]]),
        )

    @cached_property
    def levels(self) -> Levels:
        return find_levels(self.contracted, self._context)

    @cached_property
    def chances(self) -> list[Fraction]:
        """Each pair's exact chance."""
        chances = [Fraction(1)] * self.swaps.size
        for seats, level in zip(self._seats, self.levels.of_component, strict=True):
            for vertex in seats:
                chances[vertex] = level
        return chances[: self.swaps.graph.num_pairs]

    @cached_property
    def wheel(self) -> list[Sector]:
        """When each swap across A and D is made, and when ``(vertex, -1)`` is left out."""
        top, shares = self.blossoms.top, self.levels.shares
        bridges = {(int(top[u]), int(top[v])): (u, v) for u, v in self._bridges[[*shares]].tolist()}
        sectors, idle = lay_out(dict(zip(bridges, shares.values(), strict=True)))
        wheel = [sector._replace(edge=bridges[sector.edge]) for sector in sectors]
        for node, seats in zip(self.components.tolist(), self._seats, strict=True):
            start, width = idle[node][:2] if node in idle else (Fraction(0), Fraction(1))
            for place, vertex in enumerate(seats if width else ()):
                turn = width / len(seats)
                wheel.append(Sector((start + place * turn) % 1, turn, (vertex, -1)))
        return wheel

    @cached_property
    def cuts(self) -> list[Fraction]:
        """Where each matching starts on the wheel, and then 1."""
        return sorted({Fraction(0), Fraction(1), *(sector.start for sector in self.wheel)})

    @property
    def probabilities(self) -> list[Fraction]:
        """Of each of ``matchings``. There are never more of them than vertices in D, or than 1."""
        return [end - start for start, end in pairwise(self.cuts)]

    def matchings(self) -> Iterator[Ints]:
        """The explicit lottery, in the order of the wheel."""
        starting: dict[Fraction, list[Edge]] = defaultdict(list)
        for sector in self.wheel:
            starting[sector.start].append(sector.edge)
        mate = self.matching_at(0)
        yield mate
        for cut in self.cuts[1:-1]:
            self._context.check()
            yield (mate := self._with(mate, starting[cut]))

    def matching_at(self, point: float) -> Ints:
        """The matching at a point from 0 up to 1. At a random point, that is the sampler."""
        edges = [sector.edge for sector in self.wheel if sector.holds(point)]
        return self._with(self.blossoms.matching(), edges)

    def draw(self, point: float) -> Packing:
        """The plan at a point from 0 up to 1, with no need to list the others."""
        return next(self.swaps.packings([self.matching_at(point)]))

    def _with(self, mate: Ints, edges: list[Edge]) -> Ints:
        mate = mate.copy()
        for edge in edges:
            for vertex, partner in (edge, edge[::-1]):
                if vertex >= 0:
                    mate[vertex] = partner
                    self.blossoms.pair_up(mate, vertex)
        return mate

    @cached_property
    def _seats(self) -> list[list[int]]:
        """For each component, the vertices that take turns to be left out."""
        members = (self.blossoms.members[node] for node in self.components.tolist())
        seats = (sorted(inside[self._optional[inside]].tolist()) for inside in members)
        pairs = self.swaps.graph.num_pairs
        return [turns[-1:] if turns and turns[-1] >= pairs else turns for turns in seats]

    @cached_property
    def _bridges(self) -> Ints:
        """One real edge, from A to D, for each edge of the contracted graph."""
        low = self.swaps.low
        high = self.swaps.high
        top = self.blossoms.top
        edges = np.column_stack([np.append(low, high), np.append(high, low)])
        edges = edges[(self.classes[edges] == (A, D)).all(axis=1)]
        keys = top[edges[:, 0]] * (top.max(initial=0) + 1) + top[edges[:, 1]]
        return np.asarray(edges[np.unique(keys, return_index=True)[1]])
