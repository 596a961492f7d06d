"""Comparing algorithms, objectives or packing classes on one pool."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from kepcore.analysis.compare.baselines import BASELINES, Sampler, solver_rules
from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison, Outcome
from kepcore.fairness import Solver, solve
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Floor, InputError, Lottery, Packing, Pool, Rules
from kepcore.model.frozen import Ints
from kepcore.model.rules import PRESETS
from kepcore.model.words import count, listing
from kepcore.runtime.context import OnProgress, Progress

DEFAULT_ALGORITHMS = ("leximin", "implicit", "heuristic", "relabel")
DEFAULT_RUNS = 300


def compare(
    pool: Pool,
    rules: Rules | None = None,
    algorithms: Iterable[str] = DEFAULT_ALGORITHMS,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    jobs: int | None = None,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    start: Iterable[Packing] = (),
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Find each pair's chance under fair lotteries, and estimate it under today's solvers.

    Parameters
    ----------
    algorithms
        Objectives, and the baselines ``"implicit"``, ``"heuristic"`` and ``"relabel"``.
    runs, seed
        For each baseline. The same seed gives the same estimates with any number of ``jobs``.
    jobs
        How many processes to use; by default one for each core.
    priorities, floors, start
        For the lotteries, as in ``solve``.
    progress
        Called after each run with a :class:`Progress`, whose ``partial`` builds the estimates so
        far. Raise an exception in it to stop.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> comparison = compare(pool, algorithms=["leximin", "implicit"], runs=20)
    >>> [comparison.chances(outcome) for outcome in comparison.outcomes]
    [[0.5, 0.5, 1.0], [0.0, 1.0, 1.0]]
    """
    rules, names, floors = rules or Rules(), _checked(algorithms, runs, seed, jobs), tuple(floors)
    report, start = progress or (lambda _: None), list(start)
    baselines = [name for name in names if name in BASELINES]
    outcomes: dict[str, Outcome] = {}
    lotteries: list[Lottery] = []
    notes = list(_notes(rules, names, bool(priorities), bool(floors)))

    def so_far(found: Mapping[str, Outcome], resampled: Outcome | None = None) -> Comparison:
        missing = [ALGORITHMS[name].title for name in names if name not in found]
        done = min((o.runs for o in found.values() if o.runs is not None), default=runs)
        ordered = [found[name] for name in names if name in found]
        result = _assemble(pool, ordered, coverable, notes, missing)
        if done < runs:
            unfinished = f"Unfinished: these estimates rest on {done:,} of {count(runs, 'run')}."
            result = replace(result, finished=False, caveats=(*result.caveats, unfinished))
        return replace(result, runs=runs if baselines else 0, seed=seed, resampled=resampled)

    for name in (name for name in names if name in OBJECTIVES):
        lottery = solve(
            pool,
            rules,
            name,
            priorities=priorities if OBJECTIVES[name].takes_priorities else None,
            floors=floors,
            start=start,
            progress=_relay(report, OBJECTIVES[name].title),
        )
        rules, coverable, outcomes[name] = lottery.rules, lottery.coverable, Outcome.of(lottery)
        lotteries.append(lottery)
        start += lottery.packings
        notes += _own_caveats(pool, lottery, outcomes[name].title)
        report(Progress("Starting the next", partial=partial(so_far, dict(outcomes))))
    if not lotteries:
        solver = Solver(pool, rules, start=start)
        coverable, rules = solver.coverable(), solver.rules
    if not baselines:
        return so_far(outcomes)

    def estimates(hits: Ints, done: int) -> Comparison:
        found = dict(outcomes)
        for name, row in zip(baselines, hits.tolist(), strict=True):
            found[name] = Outcome(
                name=name,
                title=BASELINES[name].title,
                rules=solver_rules(rules),
                probabilities={p: row[pool.graph.pair_node[p]] / done for p in pool.pairs},
                runs=done,
            )
        return so_far(found, resample(lotteries[0], done, seed) if lotteries else None)

    report(Progress("Making the first run", 0, runs))
    hits, clock = np.zeros((len(baselines), len(pool.pairs)), dtype=int), [time.monotonic()]
    with closing(Sampler(pool, rules, baselines, seed).stream(runs, jobs)) as stream:
        for done, columns in enumerate(stream, 1):
            for row, column in zip(hits, columns, strict=True):
                row[column.covered] += 1
            clock.append(time.monotonic())
            stage = f"Run {done:,} of {runs:,}{_time_left(clock, runs - done)}"
            report(Progress(stage, done, runs, partial(estimates, hits.copy(), done)))
    return estimates(hits, runs)


def compare_classes(
    pool: Pool,
    classes: Mapping[str, Rules],
    objective: str = "leximin",
    *,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Find each pair's chance under one objective and several packing classes.

    Parameters
    ----------
    classes
        Rules, each under a preset's name or a title of your own.
    """
    if not classes:
        raise InputError("There is nothing to compare. Name at least one packing class.")
    report, floors = progress or (lambda _: None), tuple(floors)
    titles = [PRESETS[name].title if name in PRESETS else name for name in classes]
    outcomes: list[Outcome] = []
    coverable, notes = frozenset[str](), list[str]()
    for (name, rules), title in zip(classes.items(), titles, strict=True):
        try:
            watch = _relay(report, title)
            lottery = solve(
                pool, rules, objective, priorities=priorities, floors=floors, progress=watch
            )
        except InputError as error:
            raise InputError(f"{title}: {error}") from None
        outcomes = [*outcomes, replace(Outcome.of(lottery), name=name, title=title)]
        coverable, notes = coverable | lottery.coverable, notes + _own_caveats(pool, lottery, title)
        so_far = partial(_assemble, pool, outcomes, coverable, notes, titles[len(outcomes) :])
        report(Progress(title, len(outcomes), len(titles), so_far))
    return so_far()


def resample(lottery: Lottery, draws: int, seed: int = 0) -> Outcome:
    """A lottery's chances as they would be estimated from a number of draws."""
    rng, shares = np.random.default_rng(seed), lottery.packing_probabilities
    times = np.bincount(rng.choice(len(shares), draws, p=shares), minlength=len(shares))
    hits = dict.fromkeys(lottery.pairs, 0)
    for packing, drawn in zip(lottery.packings, times.tolist(), strict=True):
        for pair in packing.pairs if drawn else ():
            hits[pair] += drawn
    exact = Outcome.of(lottery)
    return replace(
        exact,
        name="resampled",
        title=f"{exact.title}, from {count(draws, 'draw')}",
        probabilities={pair: seen / draws for pair, seen in hits.items()},
        runs=draws,
        proved=False,
    )


def _checked(algorithms: Iterable[str], runs: int, seed: int, jobs: int | None) -> list[str]:
    names = list(dict.fromkeys([algorithms] if isinstance(algorithms, str) else algorithms))
    known = listing(list(ALGORITHMS), 99, "or")
    if not names:
        raise InputError(f"There is nothing to compare. Use {known}.")
    for name in names:
        if name not in ALGORITHMS:
            raise InputError(f"Unknown algorithm {name!r}. Use {known}.")
    limits = ("number of runs", runs, 1), ("seed", seed, 0), ("number of jobs", jobs, 1)
    for what, number, least in limits:
        if number is not None and number < least:
            raise InputError(f"The {what} is {number}. Use a whole number of at least {least}.")
    return names


def _notes(rules: Rules, names: Sequence[str], priorities: bool, floors: bool) -> Iterable[str]:
    if BASELINES.keys() & names:
        if rules.slack or rules.weight_tolerance:
            unused = "slack" if rules.slack else "tolerance"
            yield f"A solver always maximises, so the baselines do not use the {unused}."
        elif rules.maximal_only:
            yield "These rules set no aim, so the baselines take the most transplants."
        if priorities or floors:
            yield "Priorities and floors apply to the lotteries, not to the baselines."
    if priorities and "gini" in names:
        yield "Least Gini takes no priorities, so it is shown without them."


def _own_caveats(pool: Pool, lottery: Lottery, title: str) -> list[str]:
    caveats = [caveat for caveat in lottery.caveats if caveat not in pool.caveats]
    if not lottery.unique:
        caveats.append("another optimum may give other chances.")
    return [f"{title}: {caveat}" for caveat in caveats]


def _assemble(
    pool: Pool,
    outcomes: Sequence[Outcome],
    coverable: frozenset[str],
    notes: Sequence[str],
    missing: Sequence[str],
) -> Comparison:
    unfinished = [f"Unfinished: no result yet for {listing(list(missing))}."] if missing else []
    # A stopped lottery may not know everyone who is coverable.
    selected = {pair for o in outcomes for pair, chance in o.probabilities.items() if chance}
    return Comparison(
        outcomes=tuple(outcomes),
        coverable=coverable | selected,
        pool_fingerprint=pool.fingerprint,
        finished=not missing and all(o.proved or o.runs for o in outcomes),
        caveats=(*pool.caveats, *notes, *unfinished),
    )


def _relay(report: OnProgress, title: str) -> Callable[[Progress], None]:
    """Pass on a solve's progress without its partial result, which is no comparison."""
    return lambda step: report(Progress(f"{title}: {step.stage}", step.done, step.total))


def _time_left(clock: Sequence[float], runs: int) -> str:
    """A guess from the later half of the runs, which leaves out the starting of workers."""
    if not runs or (len(clock) < 4 and clock[-1] - clock[0] < 4):
        return ""
    later = clock[(len(clock) - 1) // 2 :]
    seconds = (later[-1] - later[0]) / (len(later) - 1) * runs
    if seconds < 55:
        return f", about {5 * max(1, round(seconds / 5))} seconds left"
    if seconds < 5400:
        return f", about {count(round(seconds / 60), 'minute')} left"
    return f", about {count(round(seconds / 3600), 'hour')} left"
