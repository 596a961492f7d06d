"""What an arrangement may choose from, and what the rules ask of it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kepcore.model import Column, Packing, Pool, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.failures import Failures, survivals
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import NOISE
from kepcore.packing.feasibility import FeasibilityChecker


class Gift(NamedTuple):
    """One donor for a transplant. ``loss`` is how much lighter they are than the heaviest."""

    donor: str
    success: float
    loss: float


class Exchange(NamedTuple):
    """A cycle, or a chain from its altruist, in node numbers, with a donor for each transplant."""

    nodes: tuple[int, ...]
    gifts: tuple[Gift, ...]

    @property
    def is_cycle(self) -> bool:
        return len(self.nodes) == len(self.gifts)

    @property
    def steps(self) -> list[tuple[int, int]]:
        """The giver and the patient of each transplant."""
        return list(pairwise(self.nodes + self.nodes[:1]))[: len(self.gifts)]

    @property
    def worth(self) -> float:
        """How many of its transplants are expected to go ahead."""
        return sum(survivals([gift.success for gift in self.gifts], is_cycle=self.is_cycle))


@dataclass(frozen=True)
class Plan:
    """
    A plan to arrange. Any other arrangement must cover its pairs and meet what is given here.

    Parameters
    ----------
    may_end
        For each node, whether a chain below its cap may stop there, or an altruist stay idle.
    least
        The least score on each of ``Choices.criteria``.
    """

    exchanges: list[Exchange]
    pairs: list[int]
    may_end: Bools
    least: Floats


class Choices:
    """The transplants of a pool, with the donors worth choosing for each, and their scores."""

    def __init__(self, pool: Pool, rules: Rules) -> None:
        self.graph = pool.graph
        self.rules = rules
        self.max_chain = self.graph.num_nodes if rules.max_chain is None else rules.max_chain
        self.has_chains = bool(self.max_chain and pool.altruists)
        # The number of transplants, included pairs and caps depend only on who is covered.
        self.criteria = [name for name in rules.criteria if name != "transplants"]
        self._checker = FeasibilityChecker(self.graph, rules, np.empty((0, 2), dtype=int))
        self._failures = Failures(pool, rules)
        self._usual = np.array([1 - self._failures.usual[pair] for pair in self.graph.pairs])
        self._own_rates = self._gifts_with_own_rates(pool)
        self._known_gifts = dict(self._own_rates)

        # The graph's arcs, with an arc from a pair to itself where it may use its own donor.
        graph = self.graph
        own = graph.own if rules.own_donors else {}
        alone = np.array(list(own), dtype=np.int64)
        keys = np.append(graph.tail, alone) * graph.num_pairs + np.append(graph.head, alone)
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self.tail, self.head = np.divmod(self._keys, graph.num_pairs)
        self.weight = np.append(graph.weight, [match.weight for match in own.values()])[order]
        self._donor = np.append(graph.donor, [match.donor for match in own.values()])[order]

    @cached_property
    def success(self) -> Floats:
        """For each arc, the chance of success with the first of its ``gifts``."""
        success: Floats = self._usual[self.head]
        for (giver, patient), gifts in self._own_rates.items():
            if giver != patient or self.rules.own_donors:
                success[self._place(giver, patient)] = gifts[0].success
        return success

    def gifts(self, giver: int, patient: int) -> Sequence[Gift]:
        """The donors worth choosing: each is lighter, and likelier, than the one before."""
        if (giver, patient) not in self._known_gifts:
            donor = self.graph.donor_ids[int(self._donor[self._place(giver, patient)])]
            self._known_gifts[giver, patient] = [Gift(donor, float(self._usual[patient]), 0.0)]
        return self._known_gifts[giver, patient]

    def patients(self, giver: int) -> list[int]:
        """The pairs to whom a node can give."""
        return list(self.head[self._place(giver, 0) : self._place(giver + 1, 0)].tolist())

    def exchange(self, nodes: tuple[int, ...]) -> Exchange:
        """A cycle or a chain with the first choice of donor throughout."""
        is_cycle = nodes[0] < self.graph.num_pairs
        steps = pairwise(nodes + nodes[:1] if is_cycle else nodes)
        return Exchange(nodes, tuple(self.gifts(*step)[0] for step in steps))

    def scores(self, exchanges: Sequence[Exchange]) -> Floats:
        """One row an exchange, with its score on each of ``criteria``. More is better."""
        scores = np.zeros((len(exchanges), len(self.criteria)))
        if not scores.size:
            return scores
        cycles = [row for row, exchange in enumerate(exchanges) if exchange.is_cycle]
        chains = [row for row, exchange in enumerate(exchanges) if not exchange.is_cycle]
        # A criterion scores each cycle, and then each arc of each chain.
        rows = cycles + [row for row in chains for _ in exchanges[row].gifts]
        listed = self._checker.exchanges(_column(exchanges))
        for place, name in enumerate(self.criteria):
            scores[:, place] = np.bincount(rows, CRITERIA[name].coefficients(listed))
            if name == "weight":
                scores[:, place] -= [sum(gift.loss for gift in one.gifts) for one in exchanges]
        return scores

    def plan(self, packing: Packing, least_weight: float = math.inf) -> Plan:
        """A packing to arrange. It may lose no score, except for weight above ``least_weight``."""
        column = self.graph.column(packing.cycles, packing.chains)
        exchanges = [self.exchange(nodes) for nodes in (*column.cycles, *column.chains)]
        least = self.scores(exchanges).sum(axis=0)
        least -= NOISE * np.abs(least)
        if "weight" in self.criteria:
            place = self.criteria.index("weight")
            least[place] = min(least[place], least_weight)
        return Plan(exchanges, column.covered.tolist(), self._may_end(column), least)

    def accepts(self, plan: Plan, exchanges: Sequence[Exchange]) -> bool:
        """Whether another arrangement of a plan's pairs scores enough on every criterion."""
        return bool((self.scores(exchanges).sum(axis=0) >= plan.least).all())

    def spare_weight(self, plan: Plan, exchanges: Sequence[Exchange]) -> float:
        """How much lighter an arrangement may become, where weight is a criterion."""
        place = self.criteria.index("weight")
        return float(self.scores(exchanges)[:, place].sum() - plan.least[place])

    def with_likelier_donors(self, plan: Plan, exchanges: list[Exchange]) -> list[Exchange]:
        """Spend any weight that is to spare on lighter donors, greedily, by the greatest gain."""
        while self._own_rates and "weight" in self.criteria:
            spare = self.spare_weight(plan, exchanges)
            changes = [
                (changed.worth - exchange.worth, row, changed)
                for row, exchange in enumerate(exchanges)
                for changed in self._with_a_lighter_donor(exchange, spare)
            ]
            if not changes:
                break
            _, row, changed = max(changes)
            exchanges = [*exchanges[:row], changed, *exchanges[row + 1 :]]
        return exchanges

    def packing(self, exchanges: Sequence[Exchange]) -> Packing:
        """An arrangement in ids."""
        packing = self.graph.packing(_column(exchanges))
        donors = {
            self.graph.pairs[patient]: gift.donor
            for exchange in exchanges
            for (_, patient), gift in zip(exchange.steps, exchange.gifts, strict=True)
        }
        return replace(packing, donors={pair: donors[pair] for pair in packing.donors})

    def _with_a_lighter_donor(self, exchange: Exchange, spare: float) -> Iterator[Exchange]:
        for place, step in enumerate(exchange.steps):
            for gift in self.gifts(*step):
                if 0 < gift.loss - exchange.gifts[place].loss <= spare:
                    gifts = (*exchange.gifts[:place], gift, *exchange.gifts[place + 1 :])
                    yield Exchange(exchange.nodes, gifts)

    def _place(self, giver: int, patient: int) -> int:
        return int(self._keys.searchsorted(giver * self.graph.num_pairs + patient))

    def _may_end(self, column: Column) -> Bools:
        if not self.rules.maximal_only:
            return np.ones(self.graph.num_nodes, dtype=bool)
        caps = self.graph.caps(self.rules.at_most)
        full = caps.members[caps.room(column.covered) <= 0]
        addable = full.sum(axis=0) == 0
        addable[column.covered] = False
        return np.asarray(~self.graph.adjacency[:, addable].any(axis=1))

    def _gifts_with_own_rates(self, pool: Pool) -> dict[tuple[int, int], list[Gift]]:
        """Donors differ in their chance of success only where the pool states a rate."""
        graph = self.graph
        altruist_node = {name: node for node, name in enumerate(graph.altruists, graph.num_pairs)}
        stated = {patient for _, patient in self._failures.stated}
        to_stated = np.array([pair in stated for pair in pool.pairs], dtype=bool)
        donors = defaultdict(list)
        for donor, patient, weight in pool.arcs.where(to_stated[pool.arcs.patient]):
            pair = pool.donor(donor).patient
            giver = altruist_node[donor] if pair is None else graph.pair_node[pair]
            donors[giver, graph.pair_node[patient]].append(
                (weight, self._failures.success(donor, patient), donor)
            )
        return {step: self._worth_choosing(options) for step, options in donors.items()}

    def _worth_choosing(self, donors: list[tuple[float, float, str]]) -> list[Gift]:
        """From (weight, success, id), the donors that no other beats on both counts."""
        donors.sort(key=lambda donor: (-donor[0], -donor[1], donor[2]))
        heaviest = donors[0][0]
        gifts: list[Gift] = []
        for weight, success, donor in donors:
            if not gifts or success > gifts[-1].success:
                gifts.append(Gift(donor, success, heaviest - weight))
        return gifts if "weight" in self.criteria else gifts[-1:]


def worth(exchanges: Iterable[Exchange]) -> float:
    """How many transplants of these exchanges are expected to go ahead."""
    return math.fsum(exchange.worth for exchange in exchanges)


def _column(exchanges: Sequence[Exchange]) -> Column:
    cycles = tuple(exchange.nodes for exchange in exchanges if exchange.is_cycle)
    chains = tuple(exchange.nodes for exchange in exchanges if not exchange.is_cycle)
    return Column(cycles, chains)
