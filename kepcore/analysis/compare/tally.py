"""A comparison while it is being made: the outcomes so far, and the runs that add to them."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from kepcore.analysis.compare.algorithms import (
    baseline_plan,
    run_seed,
    sample,
)
from kepcore.analysis.compare.baselines import (
    BASELINES,
    solver_of,
    solver_rules,
)
from kepcore.analysis.compare.own_method import OwnMethod, PlanCheck
from kepcore.analysis.going_ahead import chances_ahead
from kepcore.fairness import Solver
from kepcore.model import Lottery, Packing, Pool, Problem, SolverError
from kepcore.model.comparison import PLAN, RESAMPLED, Comparison, Outcome
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.words import count, listing, time_left
from kepcore.packing.arranging import arrange, arrange_plans
from kepcore.runtime.context import OutOfTimeError, Progress, RunContext

ARRANGED_RUNS = 10  # of each baseline, to tell how much of a difference arranging makes


class Tally:
    """A comparison while it is being made. ``titles`` are the outcomes that were asked for."""

    def __init__(
        self,
        pool: Pool,
        titles: Mapping[str, str],
        context: RunContext,
        seed: int = 0,
        *,
        notes: Iterable[Note] = (),
        of_problems: bool = False,
    ) -> None:
        self.pool = pool
        self.titles = titles
        self.context = context
        self.seed = seed
        self.of_problems = of_problems
        self.notes = list(notes)
        self.outcomes: dict[str, Outcome] = {}
        self.lotteries: dict[str, tuple[Pool, Lottery]] = {}
        self.coverable = frozenset[str]()
        self.runs = 0  # as asked of each method whose chances are estimated
        self.unaccepted = Counter[str]()  # how many plans of each own method the rules refuse
        self.measures: Mapping[str, Pool] | None = None  # the pool under each policy's points
        self.first_plans: dict[str, list[tuple[Packing, float]]] = {}

    def report(self, stage: str, done: int = 0, total: int | None = None) -> None:
        # A copy, so that Ctrl-C in the middle of a run gets the whole runs before it.
        now = copy(self)
        now.outcomes = dict(self.outcomes)
        now.lotteries = dict(self.lotteries)
        now.unaccepted = self.unaccepted.copy()
        self.context.report(Progress(stage, done, total, now.comparison if self.outcomes else None))

    @contextmanager
    def keeping_what_ended(self) -> Iterator[None]:
        """End early, with a caveat, if the time passes or a solver fails."""
        try:
            yield
        except (OutOfTimeError, SolverError) as error:
            if not self.outcomes:
                raise type(error)(f"{error} No algorithm had a result by then.") from None
            self.notes.append(Note(str(error), NoteKind.UNFINISHED))

    def add_lottery(self, name: str, problem: Problem, lottery: Lottery) -> None:
        title = self.titles[name]
        self.outcomes[name] = replace(Outcome.of(lottery), name=str(name), title=title)
        self._count_points(name, lottery)
        self.lotteries[name] = (problem.pool, lottery)
        self.coverable |= lottery.coverable
        notes = [as_note(caveat) for caveat in lottery.caveats if caveat not in self.pool.caveats]
        if not lottery.unique:
            notes.append(Note("another optimum may give other chances."))
        self.notes += [Note(f"{title}: {note}", note.kind, note.ids) for note in notes]

    def count_what_goes_ahead(self) -> None:
        """Arrange each lottery, and some plans of each other method. This changes no chance."""
        self.report("Arranging the plans")
        try:
            self._arrange()
        except OutOfTimeError:
            self.notes.append(Note("The time limit passed before what goes ahead was counted."))

    def _arrange(self) -> None:
        for name, (pool, lottery) in self.lotteries.items():
            arranged = arrange(pool, lottery, self.context.quiet())
            self.context.check()  # or else some plans may not have been arranged
            ahead = chances_ahead(pool, lottery.rules, arranged.draws)
            self.outcomes[name] = replace(self.outcomes[name], go_ahead=ahead)
            self._count_points(name, arranged)
        for name, draws in self.first_plans.items():
            outcome = self.outcomes[name]
            plans = arrange_plans(self.pool, outcome.rules, draws, self.context.quiet())
            arranged_draws = zip(plans, (share for _, share in draws), strict=True)
            after = chances_ahead(self.pool, outcome.rules, arranged_draws)
            gain = round(sum(after.values()) - (outcome.expected_to_go_ahead or 0), 9)
            self.outcomes[name] = replace(outcome, gain_from_arranging=gain)

    def _count_points(self, name: str, lottery: Lottery) -> None:
        if self.measures is not None:
            points = {by: expected_points(pool, lottery) for by, pool in self.measures.items()}
            self.outcomes[name] = replace(self.outcomes[name], points=points)

    def comparison(self) -> Comparison:
        outcomes = tuple(self.outcomes[name] for name in self.titles if name in self.outcomes)
        lotteries = [lottery for _, lottery in self.lotteries.values()]
        done = max(outcome.runs or 0 for outcome in outcomes)
        gaps = []
        if missing := [title for name, title in self.titles.items() if name not in self.outcomes]:
            gaps.append(f"Unfinished: no result yet for {listing(missing)}.")
        if 0 < done < self.runs:
            runs = count(self.runs, "run")
            gaps.append(f"Unfinished: these estimates rest on {done:,} of {runs}.")
        caveats = [*self.pool.caveats, *self.notes]
        for name, times in self.unaccepted.items():
            plans = count(done, "plan")
            caveats.append(Note(f"The rules do not accept {times:,} of the {plans} of {name}."))
        # A stopped lottery may not know everyone who is coverable.
        selected = {pair for o in outcomes for pair, chance in o.probabilities.items() if chance}
        return Comparison(
            outcomes=outcomes,
            coverable=self.coverable | selected,
            pool_fingerprint=self.pool.fingerprint,
            runs=self.runs,
            seed=self.seed,
            resampled=resample(lotteries[0], done, self.seed) if done and lotteries else None,
            finished=not gaps and all(lottery.status == "optimal" for lottery in lotteries),
            of_problems=self.of_problems,
            caveats=(*caveats, *(Note(gap, NoteKind.UNFINISHED) for gap in gaps)),
        )


class Runs:
    """Adds to a tally the methods that are not lotteries of ours: exactly, or by many runs."""

    def __init__(
        self, tally: Tally, problem: Problem, solver: str, start: Iterable[Packing]
    ) -> None:
        self._tally = tally
        self._pool = problem.pool
        self._solver = solver
        self._context = tally.context.quiet()
        tally.report("Making the first run")
        # The rules as solved, in which a slack of "auto" has become a number.
        if tally.lotteries:
            _, lottery = next(iter(tally.lotteries.values()))
            self._rules = lottery.rules
        else:
            oracle = Solver(problem.pool, problem.rules, start=start, context=self._context)
            tally.coverable = oracle.coverable()
            self._rules = oracle.rules

    def run(
        self, methods: Sequence[str], plan: Packing | None, runs: int, jobs: int | None
    ) -> None:
        if plan is not None:
            self._add_exact(PLAN, {plan: 1.0})
        sampled = []
        for name in methods:
            if exact := self._without_luck(name):
                self._add_exact(name, exact)
            else:
                sampled.append(name)
        if sampled:
            self._tally.runs = runs
            self._estimate(sampled, runs, jobs)

    @cached_property
    def _check(self) -> PlanCheck:
        return PlanCheck(self._pool, self._rules, self._context)

    def _without_luck(self, name: str) -> dict[Packing, float] | None:
        """A method's plans with their probabilities, if they do not depend on its seed."""
        pool = self._pool
        seed = self._tally.seed
        if isinstance(name, OwnMethod):
            return name.exact(pool, self._rules, run_seed(name, seed, 0))
        if not BASELINES[name].is_fixed(pool):
            return None
        return {baseline_plan(pool, self._rules, name, seed, 0, self._context, self._solver): 1.0}

    def _add_exact(self, name: str, lottery: Mapping[Packing, float]) -> None:
        chances = dict.fromkeys(self._pool.pairs, 0.0)
        for plan, share in lottery.items():
            chances |= {pair: min(chances[pair] + share, 1.0) for pair in plan.pairs}
        if name not in BASELINES:
            shortfalls = filter(None, map(self._check.shortfall, lottery))
            if why := next(shortfalls, None):
                whose = self._tally.titles[PLAN] if name == PLAN else f"A plan of {name}"
                self._tally.notes.append(Note(f"{whose} {why}."))
        ahead = chances_ahead(self._pool, self._rules, lottery.items())
        outcome = self._outcome(name, chances, ahead)
        self._tally.outcomes[name] = replace(outcome, fixed=len(lottery) == 1)
        self._tally.first_plans[name] = list(lottery.items())

    def _estimate(self, names: Sequence[str], runs: int, jobs: int | None) -> None:
        tally = self._tally
        pool = self._pool
        selected = {name: Counter[str]() for name in names}
        ahead = {name: Counter[str]() for name in names}
        tally.first_plans |= {name: [] for name in names}
        arranged = min(runs, ARRANGED_RUNS)
        clock = [time.monotonic()]
        all_runs = sample(
            pool, self._rules, names, runs, tally.seed, jobs, self._context, self._solver
        )
        with closing(all_runs):
            for done, plans in enumerate(all_runs, 1):
                for name, plan in zip(names, plans, strict=True):
                    selected[name].update(plan.pairs)
                    ahead[name].update(chances_ahead(pool, self._rules, [(plan, 1.0)]))
                    if done <= arranged:
                        tally.first_plans[name].append((plan, 1 / arranged))
                    if isinstance(name, OwnMethod) and self._check.shortfall(plan):
                        tally.unaccepted[name] += 1
                    chances = {pair: selected[name][pair] / done for pair in pool.pairs}
                    going = {pair: ahead[name][pair] / done for pair in pool.pairs}
                    tally.outcomes[name] = replace(self._outcome(name, chances, going), runs=done)
                clock.append(time.monotonic())
                left = _guess_time_left(clock, runs - done)
                tally.report(f"Run {done:,} of {runs:,}{left}", done, runs)

    def _outcome(
        self, name: str, chances: Mapping[str, float], ahead: Mapping[str, float]
    ) -> Outcome:
        solver = solver_of(name, self._solver)
        return Outcome(
            name=str(name),
            title=self._tally.titles[name],
            rules=solver_rules(self._rules) if solver else self._rules,
            probabilities=chances,
            solver=solver,
            go_ahead=ahead,
        )


def expected_points(pool: Pool, lottery: Lottery) -> float:
    """What a lottery's plans are worth on average, by this pool's weights."""
    shares: dict[tuple[str, str], float] = defaultdict(float)
    for plan, probability in lottery.draws:
        for patient, donor in plan.donors.items():
            shares[donor, patient] += probability
    points = (
        shares[donor, patient] * (weight + pool.patient(patient).weight)
        for donor, patient, weight in pool.arcs.where(pool.arcs.joining(shares))
    )
    return round(math.fsum(points), 6)


def resample(lottery: Lottery, draws: int, seed: int = 0) -> Outcome:
    """A lottery's chances as they would be estimated from a number of draws."""
    plans = lottery.simulated_draws(np.random.default_rng(seed), draws)
    hits = Counter(pair for plan in plans for pair in plan.pairs)
    return replace(
        Outcome.of(lottery),
        name=RESAMPLED,
        title=f"{lottery.label}, from {count(draws, 'draw')}",
        probabilities={pair: hits[pair] / draws for pair in lottery.pairs},
        runs=draws,
        proved=False,
    )


def _guess_time_left(clock: Sequence[float], runs: int) -> str:
    """A guess from the later half of the runs, which leaves out the starting of workers."""
    if not runs or (len(clock) < 4 and clock[-1] - clock[0] < 4):
        return ""
    middle = (len(clock) - 1) // 2
    return time_left((clock[-1] - clock[middle]) / (len(clock) - 1 - middle) * runs)
