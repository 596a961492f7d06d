"""The server's handle on one worker process."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

import psutil

from kepcore.runtime.workers.family import end, family


def start_module(module: str, *arguments: str, stdout: int) -> subprocess.Popen[bytes]:
    """Run a module of this package in a fresh interpreter that finds the same code as this one."""
    environment = {
        # One thread each: the cores are shared out between workers instead.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONWARNINGS": "ignore:resource_tracker",
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    command = [sys.executable, "-P", "-m", f"{__package__}.{module}", *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, env=environment)


class Worker:
    """A process that imports the ``preload`` modules at once, then waits for tasks."""

    def __init__(self, preload: Sequence[str]) -> None:
        self._popen = start_module("child", *preload, stdout=subprocess.PIPE)
        self.process = psutil.Process(self._popen.pid)
        self.last_used: float | None = None
        self._relatives = {self.process}
        self._next_census = 0.0
        self._inbox: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        # Pipes block, and Cancel must not wait for them.
        threading.Thread(target=self._read, daemon=True).start()
        threading.Thread(target=self._write, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._popen.poll() is None

    def start(self, payload: bytes) -> None:
        """Hand over a pickled task."""
        self._outbox.put(pickle.dumps(payload))

    def ask_to_stop(self) -> None:
        """Have the task stop at its next progress report."""
        self._outbox.put(pickle.dumps(None))

    def receive(self, timeout: float) -> tuple[str, Any]:
        """The next report; its kind is ``"quiet"`` if none came, or ``"died"``."""
        if time.monotonic() >= self._next_census:
            # Should the worker die, its children can no longer be found through it.
            self._relatives = family(self.process) or self._relatives
            self._next_census = time.monotonic() + 0.5
        try:
            return self._inbox.get(timeout=timeout)
        except Empty:
            return "quiet", None

    def memory(self) -> int:
        """Bytes held by the worker and its children."""
        try:
            return sum(process.memory_info().rss for process in family(self.process))
        except psutil.Error:
            return 0

    def end(self) -> None:
        """End the worker and its children, whatever they are doing."""
        end(self._relatives)
        self._outbox.put(b"")
        self._popen.wait()

    def _read(self) -> None:
        with suppress(Exception), cast(IO[bytes], self._popen.stdout) as pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        self._inbox.put(("died", None))

    def _write(self) -> None:
        with suppress(OSError), cast(IO[bytes], self._popen.stdin) as pipe:
            while pipe.write(self._outbox.get()):
                pipe.flush()
