"""Many independent calls on several cores."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from itertools import islice
from typing import TypeVar

from kepcore.model.errors import SolverError, require_whole
from kepcore.runtime.context import RunContext
from kepcore.runtime.workers.scheduler import Job, Scheduler

T = TypeVar("T")

WORTH_WORKERS = 4.0  # seconds of work, below which starting processes would save nothing
_POLL_SECONDS = 0.02


def check_jobs(jobs: int | None) -> None:
    """Raise ``InputError`` unless this is a number of processes, or ``None``."""
    if jobs is not None:
        require_whole("The number of jobs", jobs, 1)


def worker_count(jobs: int | None) -> int:
    """How many processes to use; ``None`` is one for each core that a container's quota allows."""
    import joblib

    return int(joblib.cpu_count()) if jobs is None else jobs


def as_completed(
    calls: Iterable[Callable[[], T]], jobs: int | None, context: RunContext
) -> Generator[tuple[int, T | SolverError], None, None]:
    """
    The position and the result of each call, as it ends.

    A call whose worker dies is tried once more. If it fails, its result is a ``SolverError``.
    Closing the generator ends the workers, so use it with ``contextlib.closing``.

    Parameters
    ----------
    calls
        They must be picklable.
    jobs
        How many processes to use: 1 for this process alone, ``None`` for one on each core.
    """
    numbered, size = enumerate(calls), worker_count(jobs)
    if size == 1:
        for position, call in numbered:
            context.check()
            yield position, call()
        return
    running: dict[Job, int] = {}
    with closing(Scheduler(size)) as scheduler:
        while True:
            for position, call in islice(numbered, 2 * size - len(running)):
                running[scheduler.submit(Job(call, owner=""))] = position
            if not running:
                return
            context.check()
            next(iter(running)).ended.wait(_POLL_SECONDS)
            for job in [job for job in running if job.ended.is_set()]:
                result = job.value if job.status == "done" else SolverError(job.message)
                yield running.pop(job), result


def in_order(
    calls: Iterable[Callable[[], T]], jobs: int | None, context: RunContext
) -> Generator[T, None, None]:
    """As ``as_completed``, but the results alone, in the calls' order, and a failure is raised."""
    early, wanted = dict[int, T](), 0
    with closing(as_completed(calls, jobs, context)) as endings:
        for position, result in endings:
            if isinstance(result, SolverError):
                raise result
            early[position] = result
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1
