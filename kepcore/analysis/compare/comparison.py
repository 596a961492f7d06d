"""Comparing algorithms, objectives or packing classes on one pool."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kepcore.analysis.compare.baselines import BASELINES, DEFAULT_ALGORITHMS, sample, solver_rules
from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison, Outcome, known_algorithms
from kepcore.fairness import Solver, solve
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Floor, InputError, Lottery, Packing, Pool, Rules, SolverError
from kepcore.model.arguments import checked
from kepcore.model.errors import at, require_whole
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.rules import PRESETS
from kepcore.model.words import count, duration, listing
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext

DEFAULT_RUNS = 300
MAX_RUNS = 1_000_000  # intervals are then within the 0.1 points that chances are shown to


@checked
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
        Objectives, and the baselines ``"implicit"``, ``"heuristic"`` and ``"relabel"``.
    runs, seed
        For each baseline. The same seed gives the same estimates with any number of ``jobs``.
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
        If an argument is wrong, or the pool is too large for the baselines' model.
    KepcoreError
        If the work stopped before any algorithm had a result.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> comparison = compare(pool, algorithms=["leximin", "implicit"], runs=20)
    >>> [comparison.chances(outcome) for outcome in comparison.outcomes]
    [[0.5, 0.5, 1.0], [0.0, 1.0, 1.0]]
    """
    rules = Rules() if rules is None else rules
    names, floors, start = known_algorithms(algorithms), tuple(floors), list(start)
    baselines = [name for name in names if name in BASELINES]
    _check_sampling(runs, seed, jobs)
    context = RunContext(time_limit, progress)
    if baselines:
        ReferenceModel(pool.graph, solver_rules(rules))  # refuses a model that is too large
    found = _Findings(
        pool,
        {name: ALGORITHMS[name].title for name in names},
        notes=tuple(_notes(rules, names, bool(priorities), bool(floors))),
        runs=runs if baselines else 0,
        seed=seed,
    )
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
        if not baselines:
            return found.comparison()
        context.report(found.progress("Making the first run", 0, runs))
        if not found.lotteries:
            solver = Solver(
                pool, rules, start=start, context=RunContext(context.time_limit, context.relay)
            )
            found, rules = replace(found, coverable=solver.coverable()), solver.rules
        hits, clock = {name: Counter[str]() for name in baselines}, [time.monotonic()]
        with closing(sample(pool, rules, baselines, runs, seed, jobs, context)) as samples:
            for done, selections in enumerate(samples, 1):
                for name, selected in zip(baselines, selections, strict=True):
                    hits[name].update(selected)
                found = found.with_estimates(hits, done, solver_rules(rules))
                clock.append(time.monotonic())
                stage = f"Run {done:,} of {runs:,}{_time_left(clock, runs - done)}"
                context.report(found.progress(stage, done, runs))
    except (OutOfTimeError, SolverError) as error:
        if not found.outcomes:
            raise type(error)(f"{error} No algorithm had a result by then.") from None
        found = replace(found, notes=(*found.notes, Note(str(error), NoteKind.UNFINISHED)))
    return found.comparison()


def compare_classes(
    pool: Pool,
    classes: Mapping[str, Rules],
    objective: str = "leximin",
    *,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Find each pair's chance under one objective and several packing classes.

    A class under which the floors cannot be met is shown without them, and a caveat says so.

    Parameters
    ----------
    classes
        Rules, each under a preset's name or a title of your own.
    """
    if not classes:
        raise InputError("There is nothing to compare. Name at least one packing class.")
    context, floors = RunContext(time_limit, progress), tuple(floors)
    found = _Findings(pool, {n: PRESETS[n].title if n in PRESETS else n for n in classes})
    for name, title in found.titles.items():
        if found.outcomes and context.remaining <= 0:
            break
        context.report(found.progress(title, len(found.outcomes), len(classes)))
        solving = partial(
            solve, pool, classes[name], objective, priorities=priorities, progress=context.relay
        )
        with at(title):
            try:
                lottery = solving(floors=floors, time_limit=context.time_limit)
            except InputError as error:
                if not floors:
                    raise
                lottery = solving(time_limit=context.time_limit)
                note = Note(f"{title} is shown without the floors. {error}")
                found = replace(found, notes=(*found.notes, note))
        found = found.with_lottery(name, lottery)
    return found.comparison()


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


@dataclass(frozen=True)
class _Findings:
    """A comparison in progress. ``titles`` and ``runs`` are what was asked for."""

    pool: Pool
    titles: Mapping[str, str]
    outcomes: tuple[Outcome, ...] = ()
    lotteries: tuple[Lottery, ...] = ()
    coverable: frozenset[str] = frozenset()
    notes: tuple[Note, ...] = ()
    runs: int = 0
    seed: int = 0

    def with_lottery(self, name: str, lottery: Lottery) -> "_Findings":
        title = self.titles[name]
        own = [as_note(caveat) for caveat in lottery.caveats if caveat not in self.pool.caveats]
        own += [Note("another optimum may give other chances.")] * (not lottery.unique)
        return replace(
            self,
            outcomes=(*self.outcomes, replace(Outcome.of(lottery), name=name, title=title)),
            lotteries=(*self.lotteries, lottery),
            coverable=self.coverable | lottery.coverable,
            notes=(*self.notes, *(Note(f"{title}: {n}", n.kind, n.ids) for n in own)),
        )

    def with_estimates(
        self, hits: Mapping[str, Counter[str]], done: int, rules: Rules
    ) -> "_Findings":
        estimates = (
            Outcome(
                name=name,
                title=self.titles[name],
                rules=rules,
                probabilities={pair: seen[pair] / done for pair in self.pool.pairs},
                runs=done,
            )
            for name, seen in hits.items()
        )
        return replace(self, outcomes=(*self.outcomes[: len(self.lotteries)], *estimates))

    def progress(self, stage: str, done: int = 0, total: int | None = None) -> Progress:
        return Progress(stage, done, total, self.comparison if self.outcomes else None)

    def comparison(self) -> Comparison:
        by_name, gaps = {outcome.name: outcome for outcome in self.outcomes}, []
        if missing := [title for name, title in self.titles.items() if name not in by_name]:
            gaps.append(f"Unfinished: no result yet for {listing(missing)}.")
        done = self.outcomes[-1].runs
        if done and done < self.runs:
            gaps.append(
                f"Unfinished: these estimates rest on {done:,} of {count(self.runs, 'run')}."
            )
        # A stopped lottery may not know everyone who is coverable.
        selected = {p for o in self.outcomes for p, chance in o.probabilities.items() if chance}
        unfinished = (Note(text, NoteKind.UNFINISHED) for text in gaps)
        resampled = (
            resample(self.lotteries[0], done, self.seed) if done and self.lotteries else None
        )
        return Comparison(
            outcomes=tuple(by_name[name] for name in self.titles if name in by_name),
            coverable=self.coverable | selected,
            pool_fingerprint=self.pool.fingerprint,
            runs=self.runs,
            seed=self.seed,
            resampled=resampled,
            finished=not gaps and all(o.proved or o.runs for o in self.outcomes),
            caveats=(*self.pool.caveats, *self.notes, *unfinished),
        )


def _check_sampling(runs: int, seed: int, jobs: int | None) -> None:
    require_whole("number of runs", runs, 1)
    require_whole("seed", seed, 0)
    require_whole("number of jobs", 1 if jobs is None else jobs, 1)
    if runs > MAX_RUNS:
        raise InputError(f"The number of runs is {runs:,}. Use at most {MAX_RUNS:,}.")


def _notes(rules: Rules, names: Sequence[str], priorities: bool, floors: bool) -> Iterator[Note]:
    if BASELINES.keys() & names:
        if rules.slack or rules.weight_tolerance:
            unused = "slack" if rules.slack else "tolerance"
            yield Note(f"A solver always maximises, so the baselines do not use the {unused}.")
        elif rules.maximal_only:
            yield Note("These rules set no aim, so the baselines take the most transplants.")
        if priorities or floors:
            yield Note("Priorities and floors apply to the lotteries, not to the baselines.")
    for objective in (OBJECTIVES[name] for name in names if name in OBJECTIVES):
        if priorities and not objective.takes_priorities:
            yield Note(f"{objective.title} takes no priorities, so it is shown without them.")


def _time_left(clock: Sequence[float], runs: int) -> str:
    """A guess from the later half of the runs, which leaves out the starting of workers."""
    if not runs or (len(clock) < 4 and clock[-1] - clock[0] < 4):
        return ""
    middle = (len(clock) - 1) // 2
    return (
        f", about {duration((clock[-1] - clock[middle]) / (len(clock) - 1 - middle) * runs)} left"
    )
