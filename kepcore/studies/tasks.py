"""Long work as small seeded tasks, run here or on a cluster, each saved as it ends."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from kepcore.model import KepcoreError, SolverError
from kepcore.model.words import count, time_left
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.runtime.parallel import as_completed, worker_count

Result: TypeAlias = dict[str, Any]  # plain JSON values, so that a saved result equals a fresh one


class Task(NamedTuple):
    """``call`` must be picklable, and give the same result wherever and whenever it runs."""

    key: str
    call: Callable[[], Result]
    seconds: float = 1.0  # a rough guess, for the time estimate and the progress bar


@dataclass(frozen=True)
class Ledger:
    """
    The results and the failures so far, by task.

    Parameters
    ----------
    stopped
        What a task that failed for lack of time had found by then.
    seconds
        How long each task took, where that is known. It is no part of the results.
    """

    results: Mapping[str, Result] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)
    stopped: Mapping[str, Result] = field(default_factory=dict, compare=False)
    seconds: Mapping[str, float] = field(default_factory=dict, compare=False)


class Ending(NamedTuple):
    """How a task ended. One that failed may still have a result so far."""

    result: Result | None
    failure: str | None = None
    seconds: float | None = None


class UnprovedError(SolverError):
    """A lottery was stopped, so it must not count in any average. ``result`` is what it found."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


def run_tasks(
    tasks: Sequence[Task],
    progress: OnProgress | None = None,
    *,
    known: Ledger | None = None,
    save: Callable[[str, Result, float | None], None] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    build: Callable[[Ledger], object] = lambda ledger: ledger,
    stop_at_failure: bool = False,
) -> Ledger:
    """
    Run each task whose result is not ``known``. By default, a failure stops no other task.

    Parameters
    ----------
    save
        Called with each result and its seconds, as soon as it exists.
    jobs, scheduler
        How many local processes to use (``None`` for all cores), or a Dask scheduler's address.
    build
        Makes what ``Progress.partial`` returns from the ledger so far.
    """
    context = RunContext(None, progress)  # any time limit is each task's own
    known = known or Ledger()
    endings = {
        key: Ending(result, None, known.seconds.get(key)) for key, result in known.results.items()
    }
    waiting = [task for task in tasks if task.key not in endings]
    total = sum(task.seconds for task in waiting)
    done = 0.0
    started = time.monotonic()

    def report() -> None:
        stage = f"{len(endings):,} of {count(len(tasks), 'task')} done"
        spent = time.monotonic() - started
        if spent > 10 and done and len(endings) < len(tasks):
            stage += time_left(spent * (total - done) / done)
        context.report(Progress(stage, done, total or None, lambda: build(_ledger(tasks, endings))))

    report()
    calls = [partial(_attempt, task.call) for task in waiting]
    processes = max(1, min(worker_count(jobs), len(calls)))
    with closing(as_completed(calls, processes, context, scheduler if calls else None)) as ended:
        for position, ending in ended:
            task = waiting[position]
            if isinstance(ending, SolverError):  # its worker died
                endings[task.key] = Ending(None, str(ending))
            else:
                endings[task.key] = ending
            result, failure, seconds = endings[task.key]
            if save and result is not None and failure is None:
                save(task.key, result, seconds)
            done += task.seconds
            report()
            if failure is not None and stop_at_failure:
                break
    return _ledger(tasks, endings)


def _ledger(tasks: Sequence[Task], endings: Mapping[str, Ending]) -> Ledger:
    """In the tasks' order, so that no sum depends on which worker was quicker."""
    ended = {task.key: endings[task.key] for task in tasks if task.key in endings}
    failures = {key: one.failure for key, one in ended.items() if one.failure is not None}
    results = {key: one.result for key, one in ended.items() if one.result is not None}
    return Ledger(
        {key: result for key, result in results.items() if key not in failures},
        failures,
        {key: result for key, result in results.items() if key in failures},
        {key: one.seconds for key, one in ended.items() if one.seconds is not None},
    )


def _attempt(call: Callable[[], Result]) -> Ending:
    started = time.perf_counter()
    try:
        ending = Ending(call())
    except UnprovedError as error:
        ending = Ending(error.result, str(error))
    except KepcoreError as error:
        ending = Ending(None, str(error))
    except Exception as error:
        ending = Ending(None, f"{type(error).__name__}: {error}")
    return ending._replace(seconds=round(time.perf_counter() - started, 4))
