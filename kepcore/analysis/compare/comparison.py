"""Comparing algorithms and objectives on one pool."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np

from kepcore.analysis.compare.baselines import (
    BASELINES,
    DEFAULT_ALGORITHMS,
    baseline_plan,
    run_seed,
    sample,
    solver_of,
    solver_rules,
)
from kepcore.analysis.compare.outcome import ALGORITHMS, PLAN, Comparison, known_algorithms
from kepcore.analysis.compare.own_method import Method, OwnMethod, possible_plan
from kepcore.analysis.compare.partial_comparison import UNKNOWN, PartialComparison, maybe_ahead
from kepcore.analysis.compare.plain_solver import DEFAULT_SOLVER, check_solver
from kepcore.analysis.compare.shortfalls import Judge
from kepcore.fairness import Solver, solve
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Floor, InputError, Packing, Pool, Rules, SolverError
from kepcore.model.arguments import checked
from kepcore.model.errors import require_whole
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, time_left
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import OnProgress, OutOfTimeError, RunContext
from kepcore.runtime.parallel import check_jobs

DEFAULT_RUNS = 300
MAX_RUNS = 1_000_000  # intervals are then within the 0.1 points that chances are shown to


@checked
def compare(
    pool: Pool,
    rules: Rules | None = None,
    algorithms: Iterable[str | Method] = DEFAULT_ALGORITHMS,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    solver: str = DEFAULT_SOLVER,
    plan: Packing | None = None,
    jobs: int | None = None,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    start: Iterable[Packing] = (),
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Find each pair's chance under fair lotteries, and estimate it under today's solvers.

    Parameters
    ----------
    pool, rules
        As in ``solve``.
    algorithms
        Objectives, baselines such as ``"implicit"`` and ``"random-priority"``, and functions of
        your own. A function takes the pool, the rules and a NumPy random generator. It returns a
        packing, a lottery, or a dictionary from packings to their probabilities.
    runs, seed
        For each baseline. The same seed gives the same estimates with any number of ``jobs``.
    solver
        ``"highs"`` or ``"scip"``, for the baselines that run one.
    plan
        The plan that was really chosen. It is checked, and becomes the outcome ``"plan"``.
    jobs
        How many processes to use; by default one for each core.
    priorities, floors, start
        For the lotteries, as in ``solve``.
    time_limit
        In seconds, for the whole comparison.
    progress
        Called after each run with a :class:`Progress`, whose ``partial`` builds the estimates so
        far. Raise an exception in it to stop.

    Returns
    -------
    Comparison
        An outcome for each algorithm. If the time limit passed or a worker process kept dying,
        it holds what had ended, and ``finished`` is false.

    Raises
    ------
    InputError
        If an argument is wrong, a plan of yours cannot be carried out, or the pool is too large
        for the baselines' model.
    KepcoreError
        If the work stopped before any algorithm had a result.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> comparison = compare(pool, algorithms=["leximin", "fixed-seed"])
    >>> [comparison.chances(outcome) for outcome in comparison.outcomes]
    [[0.5, 0.5, 1.0], [0.0, 1.0, 1.0]]
    """
    rules = Rules() if rules is None else rules
    names, floors, start = known_algorithms(algorithms), tuple(floors), list(start)
    _check_sampling(runs, seed, jobs)
    check_solver(solver)
    context, titles = RunContext(time_limit, progress), {str(n): ALGORITHMS[n].title for n in names}
    fixed = [name for name in names if name in BASELINES and BASELINES[name].is_fixed(pool)]
    sampled = [name for name in names if name not in OBJECTIVES and name not in fixed]
    if plan is not None:
        plan, titles[PLAN] = possible_plan(pool, rules, plan), "The plan chosen"
    if any(solver_of(name, solver) for name in names):
        ReferenceModel(pool.graph, solver_rules(rules))  # refuses a model that is too large
    notes = tuple(_notes(pool, rules, names, bool(priorities), bool(floors)))
    found = PartialComparison(pool, titles, notes=notes, seed=seed, solver=solver)
    try:
        for name in (name for name in names if name in OBJECTIVES):
            context.report(found.progress(OBJECTIVES[name].title))
            lottery = solve(
                pool,
                rules,
                name,
                priorities=priorities if OBJECTIVES[name].takes_priorities else None,
                floors=floors,
                start=start,
                time_limit=context.time_limit,
                progress=context.relay,
            )
            found, rules = found.with_lottery(name, lottery), lottery.rules
            start += lottery.packings
        if len(found.outcomes) == len(titles):
            return found.comparison()
        found = replace(found, runs=runs if sampled else 0)
        context.report(found.progress("Making the first run", 0, runs))
        if not found.lotteries:
            oracle = Solver(pool, rules, start=start, context=context.quiet())
            found, rules = replace(found, coverable=oracle.coverable()), oracle.rules
        found, judge = replace(found, rules=rules), cache(lambda: Judge(pool, rules, context))
        if plan is not None:
            found = found.with_exact(PLAN, {plan: 1.0}, judge())
        for name in fixed:
            picked = baseline_plan(pool, rules, name, seed, 0, context.quiet(), solver)
            found = found.with_exact(name, {picked: 1.0})
        for method in [name for name in sampled if isinstance(name, OwnMethod)]:
            if (exact := _without_luck(method, pool, rules, seed)) is not None:
                found = found.with_exact(method, exact, judge())
                sampled.remove(method)
        if not sampled:
            return replace(found, runs=0).comparison()
        hits, clock = {name: Counter[str]() for name in sampled}, [time.monotonic()]
        short, ahead = Counter[str](), {name: Counter[str]() for name in sampled}
        with closing(
            sample(pool, rules, sampled, runs, seed, jobs, context.quiet(), solver)
        ) as all_runs:
            for done, plans in enumerate(all_runs, 1):
                for name, picked in zip(sampled, plans, strict=True):
                    hits[name].update(picked.pairs)
                    ahead[name].update(maybe_ahead(pool, rules, [(picked, 1.0)]) or {UNKNOWN: 1})
                    short[name] += isinstance(name, OwnMethod) and bool(judge().shortfall(picked))
                found = found.with_estimates(hits, ahead, +short, done)
                clock.append(time.monotonic())
                stage = f"Run {done:,} of {runs:,}{_guess_time_left(clock, runs - done)}"
                context.report(found.progress(stage, done, runs))
    except (OutOfTimeError, SolverError) as error:
        if not found.outcomes:
            raise type(error)(f"{error} No algorithm had a result by then.") from None
        found = replace(found, notes=(*found.notes, Note(str(error), NoteKind.UNFINISHED)))
    return found.comparison()


def _without_luck(
    method: OwnMethod, pool: Pool, rules: Rules, seed: int
) -> dict[Packing, float] | None:
    """A method's lottery, if it returns one of several plans and draws no random number for it."""
    rng = np.random.default_rng(run_seed(method, seed, 0))
    before = rng.bit_generator.state
    lottery = method.lottery(pool, rules, rng)
    return lottery if len(lottery) > 1 and rng.bit_generator.state == before else None


def _check_sampling(runs: int, seed: int, jobs: int | None) -> None:
    require_whole("The number of runs", runs, 1)
    require_whole("The seed", seed, 0)
    check_jobs(jobs)
    if runs > MAX_RUNS:
        raise InputError(f"The number of runs is {runs:,}. Use at most {MAX_RUNS:,}.")


def _notes(
    pool: Pool, rules: Rules, names: Sequence[str], priorities: bool, floors: bool
) -> Iterator[Note]:
    if any(solver_of(name, DEFAULT_SOLVER) for name in names):
        if rules.slack or rules.weight_tolerance:
            unused = "slack" if rules.slack else "tolerance"
            yield Note(f"A solver always maximises, so the baselines do not use the {unused}.")
        elif rules.maximal_only:
            yield Note("These rules set no aim, so the baselines take the most transplants.")
    if (priorities or floors) and set(names) - OBJECTIVES.keys():
        yield Note("Priorities and floors apply to the lotteries, not to the baselines.")
    unknown = sum(patient.waiting_days is None for patient in pool.patients)
    if unknown and "longest-waiting" in names:
        yield Note(
            f"Longest waiting first puts last the {count(unknown, 'pair')} with no wait given."
        )
    for objective in (OBJECTIVES[name] for name in names if name in OBJECTIVES):
        if priorities and not objective.takes_priorities:
            yield Note(f"{objective.title} takes no priorities, so it is shown without them.")


def _guess_time_left(clock: Sequence[float], runs: int) -> str:
    """A guess from the later half of the runs, which leaves out the starting of workers."""
    if not runs or (len(clock) < 4 and clock[-1] - clock[0] < 4):
        return ""
    middle = (len(clock) - 1) // 2
    return time_left((clock[-1] - clock[middle]) / (len(clock) - 1 - middle) * runs)
