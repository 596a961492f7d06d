"""
Ending a process with all that it started.

Run as a module, this is the server's janitor: it reads workers' process ids, and ends those
workers when its input closes. That happens however the server dies, and works even while a
solver holds a worker's interpreter lock.
"""

import signal
import sys
from collections.abc import Iterable
from contextlib import suppress

import psutil

GRACE = 0.3  # seconds in which joblib's tracker can free what the others leave behind


def family(process: psutil.Process) -> set[psutil.Process]:
    """A process and its descendants; empty if it has gone."""
    try:
        return {process, *process.children(recursive=True)}
    except psutil.Error:
        return set()


def end(processes: Iterable[psutil.Process]) -> None:
    """End these processes and their descendants. psutil refuses an id that has been reused."""
    doomed = set[psutil.Process]().union(*map(family, processes))
    for process in doomed:
        with suppress(psutil.Error):
            process.terminate()
    for process in psutil.wait_procs(doomed, timeout=GRACE)[1]:
        with suppress(psutil.Error):
            process.kill()


def _watch() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    workers: list[psutil.Process] = []
    for line in sys.stdin:
        with suppress(psutil.Error):
            workers = [*filter(psutil.Process.is_running, workers), psutil.Process(int(line))]
    end(workers)


if __name__ == "__main__":
    _watch()
