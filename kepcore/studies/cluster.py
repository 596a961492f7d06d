"""Tasks on a Dask cluster. Only the client needs the study's folder."""

from collections import deque
from collections.abc import Generator, Sequence
from functools import partial
from typing import Any

from kepcore.model import InputError, SolverError
from kepcore.studies.tasks import Ended, Task, attempt

_CONNECT_SECONDS = 10
_FETCH_SECONDS = 20
_AHEAD = 3  # tasks sent for each worker thread, since a task may carry a large pool


def on_cluster(tasks: Sequence[Task], address: str) -> Generator[Ended, None, None]:
    """Each task as it ends. The scheduler gives a dead worker's tasks to another."""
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
        unsent, sent = deque(tasks), dict[Any, Task]()
        endings = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            most = _AHEAD * max(1, sum(client.nthreads().values()))
            while unsent and len(sent) < most:
                # In a partial, or Dask would take the task's tuple apart as a graph of its own.
                future = client.submit(partial(attempt, unsent[0]), pure=False)
                sent[future] = unsent.popleft()
                endings.add(future)

        try:
            top_up()
            for future in endings:
                task = sent.pop(future)
                try:
                    ended = future.result(timeout=_FETCH_SECONDS)
                except TimeoutError:
                    # Its worker died holding the result. Waiting for it would hold up the rest.
                    future.cancel()
                    unsent.appendleft(task)
                except Exception as error:
                    if future.status != "error":
                        raise
                    yield Ended(task.key, None, f"{type(error).__name__}: {error}")
                else:
                    yield ended
                top_up()
        except (OSError, distributed.CancelledError):
            raise SolverError(
                f"The connection to the scheduler at {address} was lost. Run again to resume."
            ) from None
