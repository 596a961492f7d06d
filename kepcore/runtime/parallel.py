"""
Work in other processes.

There is one way to submit it: give a ``Job`` to some ``Workers``. Those are our own ``Scheduler``
or a Dask ``Cluster``. A page submits one job and shows its progress; ``as_completed`` submits many.
"""

import math
import os
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, TypeVar

from kepcore.model.errors import InputError, SolverError, require_whole
from kepcore.runtime.context import RunContext
from kepcore.runtime.scheduler import Job, Scheduler

T = TypeVar("T")

WORTH_WORKERS = 4.0  # seconds of work, below which starting processes would save nothing
_POLL_SECONDS = 0.02
_CONNECT_SECONDS = 10
_FETCH_SECONDS = 20
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Workers(Protocol):
    """Processes that run jobs."""

    @property
    def size(self) -> int:
        """How many jobs run at once."""

    def submit(self, job: Job) -> Job:
        """Queue a job, and return at once. Its ``ended`` is set when it is over."""

    def close(self) -> None:
        """Stop every job that has not ended."""


class Cluster:
    """The ``Workers`` of a Dask scheduler, which gives a dead worker's jobs to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "A scheduler needs Dask. Install it with: pip install 'kepcore[cluster]'"
            ) from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and "
                "give the address that it prints, such as tcp://127.0.0.1:8786."
            ) from None
        self._lost = f"The connection to the scheduler at {address} was lost. Run again to resume."
        self._futures: dict[Job, Any] = {}  # Dask cancels a future that nobody holds

    @property
    def size(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except OSError:
            raise SolverError(self._lost) from None

    def submit(self, job: Job) -> Job:
        self._futures[job] = self._client.submit(job.task, pure=False)
        self._futures[job].add_done_callback(partial(self._collect, job))
        return job

    def close(self) -> None:
        self._client.close()

    def _collect(self, job: Job, future: Any) -> None:
        del self._futures[job]
        try:
            job.succeed(future.result(timeout=_FETCH_SECONDS))
        except Exception as error:
            if future.status == "error":
                job.fail(f"{type(error).__name__}: {error}")
            elif isinstance(error, TimeoutError):  # its worker died holding the result
                future.cancel()
                self.submit(job)
            else:
                job.message = self._lost
                job.end("stopped")


def check_jobs(jobs: int | None) -> None:
    """Raise ``InputError`` unless this is a number of processes, or ``None``."""
    if jobs is not None:
        require_whole("The number of jobs", jobs, 1)


def worker_count(jobs: int | None) -> int:
    """How many processes or threads to use. ``None`` is one for each core that we may use."""
    if jobs is not None:
        return jobs
    if share := os.environ.get("KEPCORE_JOB_CORES"):  # a shared server's limit, which jobs inherit
        return int(share)
    return usable_cores()


def usable_cores() -> int:
    """The cores that this process may run on, within any container's quota."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):  # no container, or no quota
        quota, period = map(int, _CPU_QUOTA.read_text("ascii").split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def as_completed(
    calls: Iterable[Callable[[], T]],
    jobs: int | None,
    context: RunContext,
    cluster: str | None = None,
) -> Generator[tuple[int, T | SolverError], None, None]:
    """
    The position and the result of each call, as it ends.

    A call whose worker dies is tried again. If it fails, its result is a ``SolverError``.
    Closing the generator ends the workers, so use it with ``contextlib.closing``.

    Parameters
    ----------
    calls
        They must be picklable.
    jobs
        How many processes to use: 1 for this process alone, ``None`` for one on each core.
    cluster
        The address of a Dask scheduler, whose workers are used instead.
    """
    if not cluster and worker_count(jobs) == 1:
        for position, call in enumerate(calls):
            context.check()
            yield position, call()
        return
    workers: Workers = Cluster(cluster) if cluster else Scheduler(worker_count(jobs))
    unsent = enumerate(calls)
    positions: dict[Job, int] = {}
    with closing(workers):
        while True:
            # Only a few are sent ahead, since a call may carry a large pool.
            for position, call in islice(unsent, max(0, 2 * workers.size - len(positions))):
                positions[workers.submit(Job(call))] = position
            if not positions:
                return
            for job in _wait_for_any(list(positions), context):
                if job.status == "stopped":
                    raise SolverError(job.message)
                result = job.value if job.status == "done" else SolverError(job.message)
                yield positions.pop(job), result


def _wait_for_any(jobs: list[Job], context: RunContext) -> list[Job]:
    while True:
        context.check()
        if ended := [job for job in jobs if job.ended.is_set()]:
            return ended
        jobs[0].ended.wait(_POLL_SECONDS)


def in_order(
    calls: Iterable[Callable[[], T]], jobs: int | None, context: RunContext
) -> Generator[T, None, None]:
    """As ``as_completed``, but the results alone, in the calls' order, and a failure is raised."""
    early: dict[int, T] = {}
    wanted = 0
    with closing(as_completed(calls, jobs, context)) as endings:
        for position, result in endings:
            if isinstance(result, SolverError):
                raise result
            early[position] = result
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1
