"""Starting, measuring and ending child processes. No other module starts one."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, cast

import psutil

TERMINATE_GRACE = 0.3  # seconds before a process that ignores SIGTERM is killed
_POLL_SECONDS = 0.02


def start_python(
    arguments: Sequence[str], *, stdout: int, stderr: int | None = None
) -> subprocess.Popen[bytes]:
    """
    Start an interpreter that finds the same code as this one, with a pipe to its input.

    It has its own process group, so Ctrl-C reaches only the parent, which decides what to stop.
    """
    environment = {
        # One thread each: the cores are shared out between processes instead.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def run_capped(
    arguments: Sequence[str], data: bytes, *, memory: float, seconds: float
) -> subprocess.CompletedProcess[bytes]:
    """
    Run an interpreter to its end, with ``data`` as its input. Nothing is written to disk.

    Raises
    ------
    MemoryError, TimeoutError
        If it was ended for holding more than ``memory`` bytes, or running longer than ``seconds``.
    """
    deadline = time.monotonic() + seconds
    child = start_python(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process = psutil.Process(child.pid)
    with child, ThreadPoolExecutor(1) as thread:
        output = thread.submit(child.communicate, data)
        try:
            while not wait([output], _POLL_SECONDS).done:
                if resident_bytes(process_tree(process)) > memory:
                    raise MemoryError
                if time.monotonic() > deadline:
                    raise TimeoutError
        finally:
            end([process])
    return subprocess.CompletedProcess(arguments, child.returncode, *output.result())


def process_tree(process: psutil.Process) -> set[psutil.Process]:
    """A process and its descendants; empty if it has gone."""
    try:
        return {process, *process.children(recursive=True)}
    except psutil.Error:
        return set()


def resident_bytes(processes: Iterable[psutil.Process]) -> int:
    """The memory held by those of these processes that still run."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def end(processes: Iterable[psutil.Process]) -> None:
    """End these processes and their descendants. psutil refuses an id that has been reused."""
    ending = set[psutil.Process]().union(*map(process_tree, processes))
    for process in ending:
        with suppress(psutil.Error):
            process.terminate()
    for process in psutil.wait_procs(ending, timeout=TERMINATE_GRACE)[1]:
        with suppress(psutil.Error):
            process.kill()


class Janitor:
    """
    A process that ends the processes it is told of, once this one has gone.

    That happens however this one dies, and works even while a solver holds a worker's GIL.
    """

    def __init__(self) -> None:
        self._popen = start_python(["-m", __name__], stdout=subprocess.DEVNULL)
        self._input = cast(IO[bytes], self._popen.stdin)

    def watch(self, process: psutil.Process) -> None:
        with suppress(OSError, ValueError):  # the janitor has gone
            self._input.write(b"%d\n" % process.pid)
            self._input.flush()

    def close(self) -> None:
        """End the watched processes now."""
        self._popen.communicate()


def _tidy_up() -> None:
    """The janitor's side: read process ids until the input closes, and then end them."""
    watched: list[psutil.Process] = []
    for line in sys.stdin:
        with suppress(psutil.Error):
            watched = [*filter(psutil.Process.is_running, watched), psutil.Process(int(line))]
    end(watched)


if __name__ == "__main__":
    _tidy_up()
