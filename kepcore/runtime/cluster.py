"""Many independent calls on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from kepcore.model import InputError, SolverError

T = TypeVar("T")

_CONNECT_SECONDS = 10
_FETCH_SECONDS = 20
_AHEAD = 3  # calls sent for each worker thread, since a call may carry a large pool


def on_cluster(
    calls: Iterable[Callable[[], T]], address: str
) -> Generator[tuple[int, T | SolverError], None, None]:
    """As ``parallel.as_completed``. The scheduler gives a dead worker's calls to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install it with: pip install 'kepcore[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        unsent, sent = deque(enumerate(calls)), dict[Any, tuple[int, Callable[[], T]]]()
        endings = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            most = _AHEAD * max(1, sum(client.nthreads().values()))
            while unsent and len(sent) < most:
                future = client.submit(unsent[0][1], pure=False)
                sent[future] = unsent.popleft()
                endings.add(future)

        try:
            top_up()
            for future in endings:
                position, call = sent.pop(future)
                try:
                    result = future.result(timeout=_FETCH_SECONDS)
                except TimeoutError:
                    # Its worker died holding the result. Waiting for it would hold up the rest.
                    future.cancel()
                    unsent.appendleft((position, call))
                except Exception as error:
                    if future.status != "error":
                        raise
                    yield position, SolverError(f"{type(error).__name__}: {error}")
                else:
                    yield position, result
                top_up()
        except (OSError, distributed.CancelledError):
            raise SolverError(
                f"The connection to the scheduler at {address} was lost. Run again to resume."
            ) from None
