"""Threads: holding linear algebra to one, and trying several things at once on spare cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import scipy.linalg  # noqa: F401  (the controller sees only the libraries loaded before it)
from threadpoolctl import ThreadpoolController

from kepcore.runtime.context import RunContext
from kepcore.runtime.parallel import worker_count

_LIBRARIES = ThreadpoolController()
T = TypeVar("T")

_MOST_THREADS = 8


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads slow matrices as small as ours, and make the last digits depend on the machine."""
    with _LIBRARIES.limit(limits=1):
        yield


def first_success(
    attempts: Sequence[Callable[[RunContext], T | None]], context: RunContext
) -> T | None:
    """
    The result of the earliest attempt in the list that has one, whichever ends first.

    Attempts must share nothing that they change, and gain only where they release the GIL. The
    context that they are given stops them once they are no longer needed.
    """
    if not attempts:
        return None
    shared = RunContext(context.time_limit)
    with ThreadPoolExecutor(min(worker_count(None), _MOST_THREADS)) as threads:
        try:
            for future in [threads.submit(attempt, shared) for attempt in attempts]:
                while wait([future], timeout=0.05).not_done:
                    context.check()
                if (result := future.result()) is not None:
                    return result
        finally:
            shared.expire()
            threads.shutdown(cancel_futures=True)
    return None
