"""Tasks on a Dask cluster. Only the client needs the study's folder."""

from collections.abc import Generator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from kepcore.model import InputError, SolverError
from kepcore.studies.tasks import Ended, Task, attempt

_CONNECT_SECONDS = 10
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
        unsent, sent = iter(tasks), dict[Any, str]()
        endings = distributed.as_completed(loop=client.loop)

        def top_up() -> None:
            room = _AHEAD * max(1, sum(client.nthreads().values())) - len(sent)
            for task in islice(unsent, max(room, 0)):
                # In a partial, or Dask would take the task's tuple apart as a graph of its own.
                future = client.submit(partial(attempt, task), pure=False)
                sent[future] = task.key
                endings.add(future)

        try:
            top_up()
            for future in endings:
                key = sent.pop(future)
                if future.status == "error":
                    error = future.exception()
                    yield Ended(key, None, f"{type(error).__name__}: {error}")
                else:
                    yield future.result()
                top_up()
        except (OSError, distributed.CancelledError):
            raise SolverError(
                f"The connection to the scheduler at {address} was lost. Run again to resume."
            ) from None
