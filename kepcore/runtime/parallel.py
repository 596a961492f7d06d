"""Many independent calls on several cores, with their results in order."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")


def workers(jobs: int | None) -> int:
    """How many processes to use; ``None`` is one for each core."""
    import joblib

    return int(joblib.cpu_count()) if jobs is None else jobs


def in_order(calls: Iterable[Callable[[], T]], jobs: int | None = None) -> Generator[T, None, None]:
    """
    The result of each call, as soon as it and those before it are ready.

    Closing the generator ends the workers, so use it with ``contextlib.closing``.

    Parameters
    ----------
    jobs
        How many processes to use: 1 for this process alone, ``None`` for one on each core.
    """
    if workers(jobs) == 1:
        yield from (call() for call in calls)
        return

    import joblib

    # With no max_nbytes, joblib never writes arrays, and so patient data, to temporary files.
    config = {"initializer": _serve, "initargs": (os.getpid(),), "max_nbytes": None}
    with joblib.parallel_config("loky", **config):
        run = joblib.Parallel(workers(jobs), return_as="generator", batch_size=1)
        results = run(joblib.delayed(call)() for call in calls)
    try:
        for result in results:  # noqa: UP028 ("yield from" would close it outside the filter)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # of the calls that were not needed
            results.close()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
