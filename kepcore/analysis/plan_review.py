"""A plan as surgeons review it: each transplant, its fall-back, and each hospital's load."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from kepcore.clinical.fields import mismatches
from kepcore.model import Arcs, Donor, Lottery, Packing, Patient, Pool
from kepcore.model.failures import Failures
from kepcore.model.packing import Transplant
from kepcore.model.words import exchange_title, natural_order

LOCI = ("A", "B", "DR")


class FallBack(NamedTuple):
    """
    What an exchange's own people can still do if one of its transplants fails.

    Parameters
    ----------
    patients
        Those of the exchange who would still receive a kidney.
    instead
        The transplants that this needs and the plan does not hold.
    """

    patients: tuple[str, ...]
    instead: tuple[Transplant, ...] = ()


@dataclass(frozen=True)
class Step:
    """A planned transplant. ``mismatch`` counts at each of ``LOCI``, where both are typed."""

    donor: Donor
    patient: Patient
    mismatch: tuple[int | None, ...]
    points: float
    goes_ahead: float
    fall_back: FallBack


class ReviewedExchange(NamedTuple):
    title: str
    is_cycle: bool
    steps: tuple[Step, ...]


class Load(NamedTuple):
    """A hospital's operations. ``at_once`` is the most in one cycle, which share a day."""

    hospital: str | None
    donations: int
    transplants: int
    at_once: int


@dataclass(frozen=True)
class PlanReview:
    """A plan of a lottery. ``pool`` is scored by the lottery's points."""

    pool: Pool
    lottery: Lottery
    plan: Packing
    exchanges: tuple[ReviewedExchange, ...]

    @property
    def steps(self) -> list[Step]:
        return [step for exchange in self.exchanges for step in exchange.steps]

    @property
    def goes_ahead(self) -> float:
        """How many transplants are expected to go ahead, with no fall-back and no repair."""
        return math.fsum(step.goes_ahead for step in self.steps)

    def hospital_of(self, donor: Donor) -> str | None:
        """A donor with no hospital of their own is taken to be at their patient's."""
        if donor.hospital or donor.patient is None:
            return donor.hospital
        return self.pool.patient(donor.patient).hospital

    def loads(self) -> list[Load]:
        """The operations of each hospital, by name. ``None`` stands for those of no known one."""
        donations = Counter(self.hospital_of(step.donor) for step in self.steps)
        transplants = Counter(step.patient.hospital for step in self.steps)
        at_once: Counter[str | None] = Counter()
        for exchange in self.exchanges:
            if exchange.is_cycle:
                places = [self.hospital_of(step.donor) for step in exchange.steps]
                places += [step.patient.hospital for step in exchange.steps]
                at_once |= Counter(places)
        names = sorted(donations | transplants, key=lambda n: (n is None, natural_order(n or "")))
        return [Load(name, donations[name], transplants[name], at_once[name]) for name in names]


def review_plan(pool: Pool, lottery: Lottery, plan: Packing) -> PlanReview:
    """Gather what is known of each transplant in one of a lottery's plans."""
    pool = lottery.scored(pool)
    among = pool.subset(plan.pairs, [chain[0] for chain in plan.chains])
    weights = {(arc.donor, arc.patient): arc.weight for arc in among.arcs}
    failed = {couple for setback in lottery.follows for couple in setback.failed}
    options = _Options(among, weights.keys() - failed, lottery.rules.own_donors)
    ahead = Failures(pool, lottery.rules).going_ahead(plan)
    mismatch = _mismatches(among, plan)

    titles = [exchange_title(cycle, number) for number, cycle in enumerate(plan.cycles, 1)]
    titles += [f"Chain {number}" for number in range(1, len(plan.chains) + 1)]
    exchanges = []
    for number, (title, transplants) in enumerate(zip(titles, plan.exchanges, strict=True)):
        is_cycle = number < len(plan.cycles)
        steps = (
            Step(
                pool.donor(donor),
                pool.patient(patient),
                mismatch[patient],
                weights[donor, patient] + pool.patient(patient).weight,
                ahead[patient],
                options.fall_back(transplants, place, is_cycle),
            )
            for place, (_, donor, patient) in enumerate(transplants)
        )
        exchanges.append(ReviewedExchange(title, is_cycle, tuple(steps)))
    return PlanReview(pool, lottery, plan, tuple(exchanges))


@dataclass(frozen=True)
class _Options:
    """Who else in a plan can give to whom. ``possible`` holds (donor, patient)."""

    pool: Pool
    possible: set[tuple[str, str]]
    own_donors: bool

    def fall_back(self, exchange: Sequence[Transplant], place: int, is_cycle: bool) -> FallBack:
        """Another donor of the pair; or else a cycle of the same people, or a skip in a chain."""
        failing = exchange[place]
        patients = tuple(step.patient for step in exchange)
        if other := self._transplant(failing, failing.patient, failing):
            return FallBack(patients, (other,))
        if is_cycle:
            return self._longest_cycle(exchange, failing)
        for later in range(place + 1, len(exchange)):
            if skip := self._transplant(failing, patients[later], failing):
                return FallBack(patients[:place] + patients[later:], (skip,))
        return FallBack(patients[:place])

    def _longest_cycle(self, exchange: Sequence[Transplant], failing: Transplant) -> FallBack:
        graph: nx.DiGraph[str] = nx.DiGraph()
        for step in exchange:
            for other in exchange:
                transplant = self._transplant(step, other.patient, failing)
                if transplant and (self.own_donors or step.giver != other.patient):
                    graph.add_edge(step.giver, other.patient, transplant=transplant)
        cycles = sorted(map(_from_lowest, nx.simple_cycles(graph)))
        cycle = max(cycles, key=len, default=())
        needed = [graph.edges[arc]["transplant"] for arc in pairwise(cycle + cycle[:1])]
        return FallBack(cycle, tuple(step for step in needed if step not in exchange))

    def _transplant(self, step: Transplant, patient: str, failing: Transplant) -> Transplant | None:
        """A transplant from the giver of a step, by its planned donor if possible."""
        donors = [step.donor]
        if pair := self.pool.donor(step.donor).patient:
            donors += [donor.id for donor in self.pool.donors_of(pair)]
        for donor in donors:
            if (donor, patient) in self.possible and (donor, patient) != failing[1:]:
                return Transplant(step.giver, donor, patient)
        return None


def _from_lowest(cycle: list[str]) -> tuple[str, ...]:
    first = cycle.index(min(cycle, key=natural_order))
    return (*cycle[first:], *cycle[:first])


def _mismatches(pool: Pool, plan: Packing) -> dict[str, tuple[int | None, ...]]:
    planned = Arcs.collect((donor, patient) for patient, donor in plan.donors.items())
    arcs = planned.among(pool.arcs.donor_ids, pool.pairs)
    by_locus = [mismatches(pool, arcs, locus).tolist() for locus in LOCI]
    return {
        patient: tuple(None if math.isnan(number) else int(number) for number in numbers)
        for patient, *numbers in zip(plan.donors, *by_locus, strict=True)
    }
