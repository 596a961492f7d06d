"""Several options tried run after run, so that each can be set against another in the same run."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TypeAlias, TypeVar

from kepcore.model.errors import require_whole
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count
from kepcore.runtime.context import OnProgress
from kepcore.runtime.parallel import check_jobs
from kepcore.studies.simulation import MAX_REPEATS
from kepcore.studies.tasks import Built, Ledger, Result, Task, run_all

Option = TypeVar("Option")
Samples: TypeAlias = Mapping[Option, Sequence[Result]]

RUNS = 20


def repeat(
    once: Callable[[Option, int], Result],
    options: Sequence[Option],
    build: Callable[[Samples[Option], tuple[Note, ...]], Built],
    noun: str,
    runs: int,
    seed: int,
    jobs: int | None,
    progress: OnProgress | None,
) -> Built:
    """
    Call ``once(option, run)`` for every option in every run.

    ``build`` is given the runs in which every option has ended, and a note if that is not all of
    them. It makes the result, and each partial result.
    """
    require_whole("The number of runs", runs, 1, MAX_REPEATS)
    check_jobs(jobs)
    require_whole("The seed", seed, 0)

    def so_far(ledger: Ledger) -> Built | None:
        whole, results = 0, ledger.results
        while all(f"{whole} {option}" in results for option in options):
            whole += 1
        samples = {each: [results[f"{run} {each}"] for run in range(whole)] for each in options}
        stopped = Note(f"This rests on {whole} of {count(runs, noun)}.", NoteKind.UNFINISHED)
        return build(samples, (stopped,) * (whole < runs)) if whole else None

    tasks = [
        Task(f"{run} {option}", partial(once, option, run))
        for run, option in product(range(runs), options)
    ]
    return run_all(tasks, so_far, lambda _: f"A {noun}", jobs, progress)
