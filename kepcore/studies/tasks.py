"""Long work as small seeded tasks, run here or on a cluster, each saved as it ends."""

import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from kepcore.model import KepcoreError, SolverError
from kepcore.model.words import count
from kepcore.runtime.context import OnProgress, Progress
from kepcore.runtime.parallel import in_order, workers

Result: TypeAlias = dict[str, Any]  # plain JSON values, so that a saved result equals a fresh one
Save: TypeAlias = Callable[[str, Result], None]


class Task(NamedTuple):
    """``call`` must be picklable, and give the same result wherever and whenever it runs."""

    key: str
    call: Callable[[], Result]
    seconds: float = 1.0  # a rough guess, for the time estimate and the progress bar


class Ended(NamedTuple):
    """A task's result, or else why it has none."""

    key: str
    result: Result | None
    failure: str = ""


@dataclass(frozen=True)
class Ledger:
    """The results and the failures so far, by task."""

    results: Mapping[str, Result] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)


def run_tasks(
    tasks: Sequence[Task],
    *,
    known: Mapping[str, Result] | None = None,
    save: Save | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    build: Callable[[Ledger], object] = lambda ledger: ledger,
    stop_at_failure: bool = False,
) -> Ledger:
    """
    Run each task whose result is not ``known``. By default, a failure stops no other task.

    Parameters
    ----------
    save
        Called with each result as soon as it exists. It must be picklable.
    jobs, scheduler
        How many local processes to use (``None`` for all cores), or a Dask scheduler's address.
    build
        Makes what ``Progress.partial`` returns from the ledger so far.
    """
    results, failures = dict(known or {}), dict[str, str]()
    waiting = [task for task in tasks if task.key not in results]
    guesses = {task.key: task.seconds for task in waiting}
    total, done, started = sum(guesses.values()), 0.0, time.monotonic()

    def ledger() -> Ledger:
        # In the tasks' order, so that no sum depends on which worker was quicker.
        return Ledger(
            {task.key: results[task.key] for task in tasks if task.key in results},
            {task.key: failures[task.key] for task in tasks if task.key in failures},
        )

    def report() -> None:
        stage = f"{len(results) + len(failures):,} of {count(len(tasks), 'task')} done"
        spent = time.monotonic() - started
        if spent > 10 and 0 < done < total * (1 - 1e-9):
            stage += f", about {duration(spent * (total - done) / done)} left"
        if progress:
            progress(Progress(stage, done, total or None, lambda: build(ledger())))

    report()
    if scheduler and waiting:
        from kepcore.studies.cluster import on_cluster

        endings = on_cluster(waiting, scheduler)
    else:
        endings = _here(waiting, save, jobs)
    with closing(endings):
        for key, result, failure in endings:
            if result is None:
                failures[key] = failure
            else:
                results[key] = result
                if scheduler and save:
                    save(key, result)
            done += guesses[key]
            report()
            if failures and stop_at_failure:
                break
    return ledger()


def attempt(task: Task, save: Save | None = None) -> Ended:
    """Run one task, turning any error of its own into a failure."""
    try:
        result = task.call()
    except KepcoreError as error:
        return Ended(task.key, None, str(error))
    except Exception as error:
        return Ended(task.key, None, f"{type(error).__name__}: {error}")
    if save:
        save(task.key, result)
    return Ended(task.key, result)


def duration(seconds: float) -> str:
    """A rough length of time in the unit that suits it."""
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 1.5 * length:
            return count(round(seconds / length), unit)
    return count(max(5, 5 * round(seconds / 5)), "second")


def _here(
    tasks: Sequence[Task], save: Save | None, jobs: int | None
) -> Generator[Ended, None, None]:
    # Each worker saves its own result, which would otherwise wait behind any slower task.
    calls = (partial(attempt, task, save) for task in tasks)
    try:
        yield from in_order(calls, max(1, min(workers(jobs), len(tasks))))
    except BrokenExecutor:
        raise SolverError(
            "A worker process was killed, perhaps for lack of memory. Run again with fewer jobs."
        ) from None
