"""One history of a pool: batches arrive, plans are drawn, and the matched leave."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kepcore.analysis.compare.algorithms import baseline_plan, problem_under
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER
from kepcore.clinical.policy import Policy
from kepcore.fairness import solve_problem
from kepcore.fairness.objectives import objective_of
from kepcore.matching.fair import FairMatchings, obstacle
from kepcore.model import (
    Arcs,
    Column,
    Donor,
    Floor,
    InputError,
    Lottery,
    Packing,
    Patient,
    Pool,
    Problem,
    SolverError,
)
from kepcore.model.errors import UnmetFloorsError, require_whole
from kepcore.model.failures import rate_for
from kepcore.model.frozen import Bools, Floats, Ints, assign
from kepcore.model.setback import Setback, left_open
from kepcore.packing.arranging import arrange_plans
from kepcore.programme.repair import attainable, keeping
from kepcore.runtime.context import RunContext
from kepcore.studies.arrivals import Cohort, WaitingList
from kepcore.studies.sources import next_seed

DAYS_PER_MONTH = 30


@dataclass(frozen=True, kw_only=True)
class Realism:
    """
    What the paper's model leaves out. All of it is off by default.

    Parameters
    ----------
    departures
        The percentage of unmatched pairs that leave at the end of each month.
    failures
        Whether planned transplants fail, at the rules' ``failure_rates``. A failure cancels its
        cycle or the rest of its chain, and that pair is never offered to that patient again.
    bridge_donors
        Whether a chain's last donor stays to start another, instead of leaving.
    match_every
        Months from one match run to the next.
    recourse
        Whether a plan with failures is repaired once, in the same month. It implies ``failures``.
    """

    departures: float = 0.0
    failures: bool = False
    bridge_donors: bool = False
    match_every: int = 1
    recourse: bool = False

    def __post_init__(self) -> None:
        assign(self, failures=self.failures or self.recourse)
        require_whole("The months between match runs", self.match_every, 1, 1000)
        if not 0 <= self.departures <= 100:
            raise InputError(f"Departures are {self.departures:g}% a month. Use 0 to 100.")


class Fate(IntEnum):
    """How a pair's wait ends."""

    MATCHED = 0
    DEPARTED = 1
    WAITING = 2


@dataclass(frozen=True, eq=False)
class History:
    """
    What became of everyone. Months count from 0.

    Parameters
    ----------
    arrived, left, fate
        For each pair of the cohort. A pair that is still waiting has the last month as ``left``.
    transplants
        For each month, the cycles and chains that went ahead, in the cohort's nodes.
    sizes
        For each month, how many pairs were waiting at its end.
    planned
        All planned transplants, those that did not go ahead included.
    unmet
        The match runs in which a floor could not be met, and gave way.
    """

    arrived: Ints
    left: Ints
    fate: Ints
    transplants: tuple[Column, ...]
    sizes: tuple[int, ...]
    planned: int
    unmet: int

    @property
    def waits(self) -> Ints:
        """Months in the pool, the month of arrival included: 1 for a pair matched at once."""
        return self.left - self.arrived + 1


class Choice(NamedTuple):
    """A plan, the pairs who had a chance in its lottery, and whether that met every floor."""

    plan: Packing
    hopeful: frozenset[str] = frozenset()
    floors_met: bool = True


@dataclass(frozen=True)
class Chooser:
    """
    Gives each match run its plan: drawn from a fair lottery, or picked by a baseline.

    Parameters
    ----------
    time_limit
        In seconds, for each plan.
    arranges
        Whether to arrange each plan so that more of it goes ahead. Every algorithm's plans are
        then arranged alike, so that the gain is not credited to fairness.
    """

    algorithm: str
    rng: np.random.Generator
    solver: str = DEFAULT_SOLVER
    time_limit: float | None = None
    arranges: bool = False

    def choose(self, problem: Problem) -> Choice:
        """The plan is empty if the rules ask for an exact number of transplants that none has."""
        context = RunContext(self.time_limit)
        pool = problem.pool
        rules = problem.rules
        if rules.transplants is not None and attainable(pool, rules, frozenset(), context) != rules:
            return Choice(Packing())
        if fair := problem_under(problem, self.algorithm):
            choice = self._draw(fair, context)
        else:
            seed = next_seed(self.rng)
            choice = Choice(
                baseline_plan(pool, rules, self.algorithm, seed, 0, context, self.solver)
            )
        if self.arranges:
            (plan,) = arrange_plans(pool, rules, [(choice.plan, 1.0)], context)
            return choice._replace(plan=plan)
        return choice

    def repair(self, problem: Problem, setback: Setback) -> Choice:
        """Choose again, around what is kept of a plan."""
        remaining = left_open(problem.pool, [setback])
        kept = setback.kept
        rules = attainable(remaining, problem.rules, kept.pairs, RunContext(self.time_limit))
        choice = self.choose(replace(problem, pool=remaining, rules=keeping(rules, kept.pairs)))
        if kept.pairs <= choice.plan.pairs:
            return choice
        return Choice(kept)  # a user's method may ignore the rules

    def _draw(self, problem: Problem, context: RunContext) -> Choice:
        if _is_fair_matching(problem):
            # One draw, without listing the thousands of plans in the lottery.
            matchings = FairMatchings.of(problem.pool.graph, problem.rules, context)
            return Choice(matchings.draw(self.rng.random()))
        lottery = _within_floors(problem, context)
        if lottery.status != "optimal":  # it must not pass for the fairest
            raise SolverError(f"The lottery was not proved optimal. {lottery.caveats[-1]}")
        (plan,) = lottery.simulated_draws(self.rng)
        hopeful = frozenset(pair for pair, chance in lottery.probabilities.items() if chance)
        return Choice(plan, hopeful, lottery.floors == problem.floors)


def run_history(
    cohort: Cohort,
    ordering: Sequence[int],
    policy: Policy,
    realism: Realism,
    chooser: Chooser,
    luck: np.random.Generator,
) -> History:
    """
    Let the batches arrive in this order, one a month. The cohort holds the policy's points.

    ``luck`` settles in advance when each pair would depart and which transplants would fail, so
    that algorithms given equal generators meet the same luck.
    """
    pairs = cohort.graph.num_pairs
    months = len(ordering)
    patience = np.full(pairs, months + 1)
    if realism.departures:
        patience = luck.geometric(realism.departures / 100, pairs)
    doomed = np.zeros(len(cohort.graph.tail), dtype=bool)
    if realism.failures:
        doomed = _doomed(cohort, policy, luck)

    runs = _MatchRuns(cohort, ordering, policy, chooser, doomed)
    present = runs.present
    left = np.full(pairs, months - 1)
    fate = np.full(pairs, Fate.WAITING)
    transplants = []
    sizes = []

    def leave(who: Ints, month: int, how: Fate) -> None:
        present.waiting[who] = False
        left[who] = month
        fate[who] = how

    for month, batch in enumerate(ordering):
        present.arrive(cohort.batches[batch])
        done = Column()
        if (month + 1) % realism.match_every == 0:
            done = runs.hold(month, realism.recourse)
        leave(done.covered, month, Fate.MATCHED)
        for chain in done.chains:
            present.givers[chain[0]] = False
            present.givers[chain[-1]] = realism.bridge_donors
        out_of_patience = month - runs.arrived[:pairs] + 1 >= patience
        leave(np.flatnonzero(present.waiting & out_of_patience), month, Fate.DEPARTED)
        transplants.append(done)
        sizes.append(int(present.waiting.sum()))
    arrived = runs.arrived[:pairs]
    return History(arrived, left, fate, tuple(transplants), tuple(sizes), runs.planned, runs.unmet)


class _MatchRuns:
    """
    The match runs of one history.

    Each run's pool holds only those who are on some usable arc. They are numbered in the order of
    their arrival, which is the order in which the usual solver meets them.
    """

    def __init__(
        self,
        cohort: Cohort,
        ordering: Sequence[int],
        policy: Policy,
        chooser: Chooser,
        doomed: Bools,
    ) -> None:
        self._cohort = cohort
        self._policy = policy
        self._chooser = chooser
        self._doomed = doomed
        self._queue = np.concatenate([cohort.batches[batch] for batch in ordering])
        self._lost_draws = np.zeros(cohort.graph.num_pairs, dtype=int)
        self.present = WaitingList(cohort.graph, policy.rules)
        self.arrived = np.empty(cohort.graph.num_nodes, dtype=int)
        for month, batch in enumerate(ordering):
            self.arrived[cohort.batches[batch]] = month
        self.planned = 0
        self.unmet = 0

    def hold(self, month: int, recourse: bool) -> Column:
        """Hold one match run, and return what went ahead."""
        arcs = self.present.usable_arcs()
        if not len(arcs):
            return Column()
        days = DAYS_PER_MONTH * (month - self.arrived).astype(float)
        pool, nodes = self._pool(arcs, days)
        problem = self._problem(pool, nodes, days)
        choice = self._chooser.choose(problem)
        outcome = self._carry_out(choice.plan, nodes)
        self.planned += len(choice.plan.pairs)
        self.unmet += not choice.floors_met
        lost = choice.hopeful - choice.plan.pairs
        if recourse and outcome.failed:
            choice = self._chooser.repair(problem, outcome)
            self.planned += len(choice.plan.pairs - outcome.kept.pairs)
            outcome = self._carry_out(choice.plan, nodes)
            lost = (lost | choice.hopeful) - choice.plan.pairs
        self._lost_draws[nodes[[int(name) for name in lost]]] += 1
        return _in_nodes(outcome.kept if outcome.failed else outcome.plan, nodes)

    def _pool(self, arcs: Ints, days: Floats) -> tuple[Pool, Ints]:
        """Those on these arcs as a pool, and the node in the cohort of each."""
        graph = self._cohort.graph
        arcs, weight = self._cohort.scored(arcs, days)
        tail = graph.tail[arcs]
        head = graph.head[arcs]
        involved = self._queue[np.isin(self._queue, np.append(tail, head), kind="table")]
        pairs = involved[~self.present.givers[involved]]
        nodes = np.append(pairs, involved[self.present.givers[involved]])
        number = np.empty(graph.num_nodes, dtype=int)
        number[nodes] = np.arange(len(nodes))

        names = [str(position) for position in range(len(nodes))]
        details = zip(names, graph.cpra[pairs].tolist(), days[pairs].tolist(), strict=False)
        patients = [
            Patient(name, cpra=None if np.isnan(cpra) else cpra, waiting_days=wait)
            for name, cpra, wait in details
        ]
        donors = [*(Donor(p.id, p.id) for p in patients), *map(Donor, names[len(pairs) :])]
        offers = Arcs(names, names[: len(pairs)], number[tail], number[head], weight.round(6))
        return Pool(patients, donors, offers), nodes

    def _problem(self, pool: Pool, nodes: Ints, days: Floats) -> Problem:
        """The policy on a run's pool. Its groups are read from the people's real details."""
        policy = self._policy
        pairs = nodes[: len(pool.pairs)]
        members: dict[str, list[str]] = {}
        if groups := [*policy.priorities, *policy.floors, *policy.rules.at_most]:
            real = self._cohort.as_waiting(pairs, days)
            number = dict(zip(real.pairs, pool.pairs, strict=True))
            for group in groups:
                members[group] = sorted(number[pair] for pair in real.groups.members(group))

        priorities: dict[str, float] = {}
        for group, priority in policy.priorities.items():
            priorities |= dict.fromkeys(members[group], priority)
        if policy.carry_over:
            for pair, lost in zip(pool.pairs, self._lost_draws[pairs].tolist(), strict=True):
                priorities[pair] = priorities.get(pair, 1) * (1 + policy.carry_over * lost)
        floors = [
            Floor(frozenset(members[group]), least, group) for group, least in policy.floors.items()
        ]
        caps: dict[str, int] = {}
        for group, most in policy.rules.at_most.items():
            if members[group]:
                by_id = f"id={'|'.join(members[group])}"
                caps[by_id] = min(most, caps.get(by_id, most))
        rules = replace(policy.rules, at_most=caps)
        return Problem(pool, rules, policy.objective, priorities, tuple(floors))

    def _carry_out(self, plan: Packing, nodes: Ints) -> Setback:
        tail, head = _in_nodes(plan, nodes).arcs
        fails = self._doomed[self._cohort.graph.find(tail, head)]
        if not fails.any():
            return Setback(plan=plan)
        self.present.rule_out(tail[fails], head[fails])
        broken = set(head[fails].tolist())
        failed = (
            (donor, pair) for pair, donor in plan.donors.items() if nodes[int(pair)] in broken
        )
        return Setback(plan=plan, failed=tuple(failed))


def _is_fair_matching(problem: Problem) -> bool:
    objective = objective_of(problem)
    if problem.priorities or problem.floors or problem.rules.transplants is not None:
        return False
    if not objective.lorenz_proofs or objective.lorenz_needs_equal_sizes:
        return False
    return not obstacle(problem.pool.graph, problem.rules)


def _within_floors(problem: Problem, context: RunContext) -> Lottery:
    """The lottery in which, as in a repair, each floor stays if it fits beside those before it."""
    with suppress(UnmetFloorsError):
        return solve_problem(problem, context)
    lottery = solve_problem(replace(problem, floors=()), context)
    for floor in problem.floors:
        with suppress(UnmetFloorsError):
            lottery = solve_problem(replace(problem, floors=(*lottery.floors, floor)), context)
    return lottery


def _in_nodes(packing: Packing, nodes: Ints) -> Column:
    def numbered(exchanges: Sequence[Sequence[str]]) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(int(nodes[int(name)]) for name in exchange) for exchange in exchanges)

    return Column(numbered(packing.cycles), numbered(packing.chains))


def _doomed(cohort: Cohort, policy: Policy, luck: np.random.Generator) -> Bools:
    """For each arc, whether it would fail if it were planned."""
    graph = cohort.graph
    rates = np.array([rate_for(cohort.pool.patient(p).cpra, policy.rules) for p in graph.pairs])
    doomed: Bools = luck.random(len(graph.head)) < rates[graph.head]
    return doomed
