"""Comparing algorithms on one problem, and lotteries of different problems on one pool."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from kepcore.analysis.compare.algorithms import (
    DEFAULT_ALGORITHMS,
    Algorithm,
    known_algorithms,
    problem_under,
    title_under,
)
from kepcore.analysis.compare.baselines import (
    DEFAULT_SOLVER,
    check_solver,
    solver_of,
    solver_rules,
)
from kepcore.analysis.compare.own_method import possible_plan
from kepcore.analysis.compare.tally import Runs, Tally
from kepcore.analysis.going_ahead import chances_ahead
from kepcore.clinical.policy import Policy
from kepcore.fairness import solve_problem
from kepcore.generate.examples import EXAMPLES, example
from kepcore.model import Floor, InputError, Lottery, Packing, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.assets import ASSETS
from kepcore.model.comparison import PLAN, Comparison, Outcome
from kepcore.model.errors import at, require_whole
from kepcore.model.notes import Note
from kepcore.model.problem import as_problem, objective_title
from kepcore.model.rules import PRESETS
from kepcore.model.words import count
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import OnProgress, OutOfTimeError, RunContext
from kepcore.runtime.parallel import check_jobs
from kepcore.storage.comparison import comparison_from_json

DEFAULT_RUNS = 300
MAX_RUNS = 1_000_000  # intervals are then within the 0.1 points that chances are shown to
STORED_FOLDER = ASSETS / "comparisons"  # made by scripts/store_comparisons.py
STORED_ALGORITHMS = ("leximin", "implicit", "heuristic", "implicit-scip")
OWN_RULES = "Your rules"


@checked
def compare(
    pool: Pool | Problem,
    rules: Rules | None = None,
    algorithms: Algorithm | Iterable[Algorithm] = DEFAULT_ALGORITHMS,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    solver: str = DEFAULT_SOLVER,
    plan: Packing | None = None,
    jobs: int | None = None,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    start: Iterable[Packing] = (),
    going_ahead: bool = True,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Find each pair's chance under fair lotteries, and estimate it under today's solvers.

    Parameters
    ----------
    pool, rules
        As in ``solve``. A :class:`Problem` brings its objective as the first default algorithm.
    algorithms
        Objectives, baselines such as ``"implicit"`` and ``"random-priority"``, and functions of
        your own. A function of two arguments is an objective, as in ``solve``. One of three takes
        the pool, the rules and a NumPy random generator, and returns a packing, a lottery, or a
        dictionary from packings to their probabilities.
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
    going_ahead
        Whether to arrange plans, so as to count what goes ahead. The chances do not depend on it.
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
    problem = as_problem(pool, rules, priorities, floors)
    if algorithms is DEFAULT_ALGORITHMS:
        algorithms = (problem.objective, *DEFAULT_ALGORITHMS[1:])
    context = RunContext(time_limit, progress)
    start = tuple(start)
    names = known_algorithms(algorithms, own_objectives=True)
    _check_sampling(runs, seed, jobs)
    check_solver(solver)
    if any(solver_of(name, solver) for name in names):
        # This refuses a model that is too large, before anything is solved.
        with suppress(OutOfTimeError):  # the lotteries below still have a stopped result
            ReferenceModel(problem.pool.graph, solver_rules(problem.rules), context=context.quiet())
    titles = {str(name): title_under(problem, name) for name in names}
    if plan is not None:
        plan = possible_plan(problem.pool, problem.rules, plan)
        titles[PLAN] = "The plan chosen"
    problems = {name: own for name in names if (own := problem_under(problem, name))}
    methods = [name for name in names if name not in problems]

    tally = Tally(problem.pool, titles, context, seed, notes=_notes(problem, problems, methods))
    with tally.keeping_what_ended():
        for name, own in problems.items():
            tally.report(titles[name])
            tally.add_lottery(name, own, solve_problem(own, context.nested(), start=start))
        if methods or plan is not None:
            Runs(tally, problem, solver, start).run(methods, plan, runs, jobs)
        if going_ahead:
            tally.count_what_goes_ahead()
    return tally.comparison()


@checked
def compare_policies(
    pool: Pool,
    policies: Iterable[Policy],
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Set the lotteries of two or more policies side by side. The last is the one that is judged.

    Parameters
    ----------
    pool
        As it was read. Each policy scores it for itself.
    policies
        Such as today's, and then a proposed one.
    time_limit, progress
        As in ``solve``, for all the lotteries together.

    Returns
    -------
    Comparison
        An outcome under each policy's name. Its ``points`` are what its plans are worth on average,
        by the points of each policy that has any.

    Raises
    ------
    InputError
        If a policy does not fit the pool, or no lottery meets it.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> both = [Policy(name="Now"), Policy(name="Then", priorities={"id=a": 3})]
    >>> compare_policies(pool, both)["Then"].probabilities["a"]
    0.75
    """
    problems = {}
    measures = {}
    for number, policy in enumerate(policies, 1):
        name = policy.name or f"Policy {number}"
        while name in problems:
            name += f" ({number})"
        with at(name):
            problems[name] = policy.problem(pool)
        if policy.points or "weight" in policy.rules.criteria:
            # Nothing is forbidden here, so that another policy's plans can be scored too.
            measures[name] = replace(policy.scoring, forbid=()).apply(pool)
    if len(problems) < 2:
        raise InputError("Give at least two policies to compare.")
    titles = {name: name for name in problems}
    judged = list(problems.values())[-1]
    tally = Tally(judged.pool, titles, RunContext(time_limit, progress), of_problems=True)
    tally.measures = measures
    return _solve_each(tally, problems)


def compare_classes(
    problem: Problem,
    presets: Sequence[str],
    *,
    with_own: bool = True,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """
    A problem's lottery under each of some named packing classes, after that under its own rules.

    Without ``with_own``, its own rules are left out if they are the default ones. A class under
    which the floors cannot be met is shown without them, and a caveat says so.
    """
    own = problem.rules
    classes = {name: own.in_class(name) for name in presets}
    if with_own:
        name = next((name for name in PRESETS if own.in_class(name) == own), OWN_RULES)
        classes = {name: own} | classes
    elif own != own.in_class("most-transplants"):
        classes = {OWN_RULES: own} | classes
    problems = {name: replace(problem, rules=rules) for name, rules in classes.items()}
    titles = {name: PRESETS[name].title if name in PRESETS else name for name in classes}
    if not problems:
        raise InputError("There is nothing to compare. Name at least one packing class.")
    tally = Tally(problem.pool, titles, RunContext(time_limit, progress), of_problems=True)
    return _solve_each(tally, problems, may_drop_floors=True)


def side_by_side(pool: Pool, lotteries: Mapping[str, Lottery]) -> Comparison:
    """Lotteries that are already solved, each under its title. The first is judged."""
    outcomes = (
        replace(Outcome.of(lottery), name=title, title=title)
        for title, lottery in lotteries.items()
    )
    return Comparison(
        outcomes=tuple(outcomes),
        coverable=frozenset().union(*(lottery.coverable for lottery in lotteries.values())),
        pool_fingerprint=pool.fingerprint,
        finished=all(lottery.status == "optimal" for lottery in lotteries.values()),
        of_problems=True,
    )


def stored_comparison(problem: Problem) -> Comparison | None:
    """
    The comparison that a built-in example opens with, if this is one under its own rules.

    It is of ``STORED_ALGORITHMS``, with the default runs, seed and solver.
    """
    for name, about in EXAMPLES.items():
        if problem.pool.name == about.title and problem == Problem(example(name), about.rules):
            return _read_stored(name)
    return None


def with_plans_of(comparison: Comparison, pool: Pool, lottery: Lottery) -> Comparison:
    """A stored comparison, with what goes ahead counted from the very lottery that is in use."""
    ahead = chances_ahead(pool, lottery.rules, lottery.draws)
    first, *others = comparison.outcomes
    return replace(comparison, outcomes=(replace(first, go_ahead=ahead), *others))


@cache
def _read_stored(name: str) -> Comparison | None:
    file = STORED_FOLDER / f"{name}.json"
    return comparison_from_json(json.loads(file.read_bytes())) if file.exists() else None


def _solve_each(
    tally: Tally, problems: Mapping[str, Problem], *, may_drop_floors: bool = False
) -> Comparison:
    context = tally.context
    titles = tally.titles
    with tally.keeping_what_ended():
        for done, (name, problem) in enumerate(problems.items()):
            if done:
                context.check()
            tally.report(titles[name], done, len(problems))
            with at(titles[name]):
                try:
                    lottery = solve_problem(problem, context.nested())
                except InputError as error:
                    if not (may_drop_floors and problem.floors):
                        raise
                    lottery = solve_problem(replace(problem, floors=()), context.nested())
                    tally.notes.append(Note(f"{titles[name]} is shown without the floors. {error}"))
            tally.add_lottery(name, problem, lottery)
        tally.count_what_goes_ahead()
    return tally.comparison()


def _check_sampling(runs: int, seed: int, jobs: int | None) -> None:
    require_whole("The number of runs", runs, 1)
    require_whole("The seed", seed, 0)
    check_jobs(jobs)
    if runs > MAX_RUNS:
        raise InputError(f"The number of runs is {runs:,}. Use at most {MAX_RUNS:,}.")


def _notes(
    problem: Problem, lotteries: Mapping[str, Problem], methods: Sequence[str]
) -> Iterator[Note]:
    """Where the algorithms are not all given the same problem."""
    rules = problem.rules
    if any(solver_of(name, DEFAULT_SOLVER) for name in methods):
        if rules.slack or rules.weight_tolerance:
            unused = "slack" if rules.slack else "tolerance"
            yield Note(f"A solver always maximises, so the baselines do not use the {unused}.")
        elif rules.maximal_only:
            yield Note("These rules set no aim, so the baselines take the most transplants.")
    if methods and (problem.priorities or problem.floors):
        yield Note("Priorities and floors apply to the lotteries, not to the baselines.")
    unknown = sum(patient.waiting_days is None for patient in problem.pool.patients)
    if unknown and "longest-waiting" in methods:
        yield Note(
            f"Longest waiting first puts last the {count(unknown, 'pair')} with no wait given."
        )
    for own in lotteries.values():
        if problem.priorities and not own.priorities:
            title = objective_title(own.objective_name)
            yield Note(f"{title} takes no priorities, so it is shown without them.")
