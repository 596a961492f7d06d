"""Estimates from repeated runs: making the runs, and their means with intervals."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

from kepcore.fairness import solve_problem
from kepcore.model import Lottery, Packing, Problem, SolverError
from kepcore.model.errors import require_whole
from kepcore.model.frozen import Floats
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count
from kepcore.runtime.context import OutOfTimeError, Progress, RunContext
from kepcore.runtime.parallel import check_jobs, in_order

Option = TypeVar("Option")
Sample = TypeVar("Sample")
Built = TypeVar("Built")

RUNS = 20
MAX_RUNS = 1_000


class Estimate(NamedTuple):
    """A mean with its 95% interval, whose ends are NaN when there is one observation."""

    mean: float
    low: float
    high: float

    @property
    def clear(self) -> bool:
        """Whether the interval leaves out 0."""
        return self.low > 0 or self.high < 0

    def interval(self, write: Callable[[float], str] = "{:.2f}".format) -> str:
        """`` (95% interval 1.20 to 1.40)``, or nothing if there is none."""
        if math.isnan(self.low):
            return ""
        return f" (95% interval {write(self.low)} to {write(self.high)})"


def estimate(values: Sequence[float] | Floats) -> Estimate:
    """The mean of independent observations, with Student's interval."""
    mean = float(np.mean(values))
    size = len(values)
    if size < 2:
        return Estimate(mean, math.nan, math.nan)
    reach = float(stdtrit(size - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(size))
    return Estimate(mean, mean - reach, mean + reach)


def repeat(
    once: Callable[[Option, int, RunContext], Sample],
    options: Sequence[Option],
    build: Callable[[Mapping[Option, Sequence[Sample]], tuple[Note, ...]], Built],
    noun: str,
    runs: int,
    jobs: int | None,
    context: RunContext,
) -> Built:
    """
    Call ``once(option, run, context)`` for every option in every run.

    ``build`` is given the runs in which every option has ended, and a note if that is not all of
    them. It makes the result, and each partial result.
    """
    require_whole("The number of runs", runs, 1, MAX_RUNS)
    check_jobs(jobs)
    samples: dict[Option, list[Sample]] = {option: [] for option in options}

    def so_far() -> Built:
        whole = min(map(len, samples.values()))
        ended = {option: own[:whole] for option, own in samples.items()}
        if whole == runs:
            return build(ended, ())
        stopped = Note(f"This rests on {whole} of {count(runs, noun)}.", NoteKind.UNFINISHED)
        return build(ended, (stopped,))

    turns = list(product(range(runs), options))
    deadline = RunContext(context.time_limit)  # with no listener, so that a worker can be sent it
    calls = (partial(once, option, run, deadline) for run, option in turns)
    context.report(Progress(f"Making the first {noun}", 0, len(turns)))
    try:
        with closing(in_order(calls, jobs, context)) as results:
            for done, ((run, option), sample) in enumerate(zip(turns, results, strict=True), 1):
                samples[option].append(sample)
                stage = f"{noun.capitalize()} {run + 1:,} of {runs:,}"
                ready = so_far if done >= len(options) else None
                context.report(Progress(stage, done, len(turns), ready))
    except (OutOfTimeError, SolverError) as error:
        if context.remaining > 0:
            raise SolverError(f"A {noun} failed, so there are no averages. {error}") from None
        if not all(samples.values()):
            raise OutOfTimeError(f"The time limit passed before the first {noun} ended.") from None
    return so_far()


def proved_lottery(problem: Problem, context: RunContext, start: Sequence[Packing] = ()) -> Lottery:
    """A run's lottery. One that was stopped must not enter an average as the fairest."""
    lottery = solve_problem(problem, context, start=start)
    if lottery.status != "optimal":
        raise SolverError(f"The lottery was not proved optimal. {lottery.caveats[-1]}")
    return lottery
