"""Long work as small seeded tasks, run here or on a cluster, each saved as it ends."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

from kepcore.model import KepcoreError, SolverError
from kepcore.model.words import count, time_left
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.runtime.parallel import as_completed, worker_count

Built = TypeVar("Built")
Result: TypeAlias = dict[str, Any]  # plain JSON values, so that a saved result equals a fresh one


class Task(NamedTuple):
    """``call`` must be picklable, and give the same result wherever and whenever it runs."""

    key: str
    call: Callable[[], Result]
    seconds: float = 1.0  # a rough guess, for the time estimate and the progress bar


@dataclass(frozen=True)
class Ledger:
    """The results and the failures so far, by task."""

    results: Mapping[str, Result] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)


def run_tasks(
    tasks: Sequence[Task],
    context: RunContext,
    *,
    known: Mapping[str, Result] | None = None,
    save: Callable[[str, Result], None] | None = None,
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
        Called with each result as soon as it exists.
    jobs, scheduler
        How many local processes to use (``None`` for all cores), or a Dask scheduler's address.
    build
        Makes what ``Progress.partial`` returns from the ledger so far.
    """
    results, failures = dict(known or {}), dict[str, str]()
    waiting = [task for task in tasks if task.key not in results]
    total, done, started = sum(task.seconds for task in waiting), 0.0, time.monotonic()

    def ledger() -> Ledger:
        # In the tasks' order, so that no sum depends on which worker was quicker.
        return Ledger(
            {task.key: results[task.key] for task in tasks if task.key in results},
            {task.key: failures[task.key] for task in tasks if task.key in failures},
        )

    def report() -> None:
        stage = f"{len(results) + len(failures):,} of {count(len(tasks), 'task')} done"
        spent = time.monotonic() - started
        if spent > 10 and done and len(results) + len(failures) < len(tasks):
            stage += time_left(spent * (total - done) / done)
        context.report(Progress(stage, done, total or None, lambda: build(ledger())))

    report()
    calls = [partial(_attempt, task.call) for task in waiting]
    processes = max(1, min(worker_count(jobs), len(calls)))
    endings = as_completed(calls, processes, context, scheduler if calls else None)
    with closing(endings):
        for position, result in endings:
            task = waiting[position]
            if isinstance(result, SolverError):
                failures[task.key] = str(result)
            else:
                results[task.key] = result
                if save:
                    save(task.key, result)
            done += task.seconds
            report()
            if failures and stop_at_failure:
                break
    return ledger()


def run_all(
    tasks: Sequence[Task],
    build: Callable[[Ledger], Built | None],
    describe: Callable[[str], str],
    jobs: int | None,
    progress: OnProgress | None,
) -> Built:
    """
    Build a result from every task, or raise ``SolverError`` at the first failure.

    ``describe`` names the task that failed, from its key.
    """
    context = RunContext(progress=progress)
    ledger = run_tasks(tasks, context, jobs=jobs, build=build, stop_at_failure=True)
    if not ledger.failures and (result := build(ledger)):
        return result
    key, reason = next(iter(ledger.failures.items()))
    raise SolverError(f"{describe(key)} failed, so there are no averages. {reason}")


def _attempt(call: Callable[[], Result]) -> Result | SolverError:
    """Run one task, and return any error of its own in place of a result."""
    try:
        return call()
    except KepcoreError as error:
        return SolverError(str(error))
    except Exception as error:
        return SolverError(f"{type(error).__name__}: {error}")
