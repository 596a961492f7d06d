"""The parent's handle on one worker process."""

import pickle
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

import psutil

from kepcore.runtime.processes import end, process_tree, resident_bytes, start_python


class Worker:
    """A process that imports the ``preload`` modules at once, then waits for tasks."""

    def __init__(self, preload: Sequence[str]) -> None:
        self._popen = start_python(["-m", f"{__package__}.child", *preload], stdout=subprocess.PIPE)
        self.process = psutil.Process(self._popen.pid)
        self.last_used: float | None = None
        self._tree = {self.process}
        self._next_scan = 0.0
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
        if time.monotonic() >= self._next_scan:
            # Should the worker die, its children can no longer be found through it.
            self._tree = process_tree(self.process) or self._tree
            self._next_scan = time.monotonic() + 0.5
        try:
            return self._inbox.get(timeout=timeout)
        except Empty:
            return "quiet", None

    def memory(self) -> int:
        """Bytes held by the worker and its children."""
        return resident_bytes(self._tree)

    def end(self) -> None:
        """End the worker and its children, whatever they are doing."""
        end(self._tree)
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
