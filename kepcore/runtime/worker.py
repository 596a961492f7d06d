"""
A worker process, which runs one task after another: first its parent's handle, then its inside.

Tasks arrive pickled on standard input, where ``None`` asks the running one to stop. Reports leave
on standard output as ``(kind, content)``. Nothing touches the disk.
"""

import inspect
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

import cloudpickle
import psutil

from kepcore.model import KepcoreError
from kepcore.runtime.context import Progress, RunContext
from kepcore.runtime.processes import end, process_tree, resident_bytes, start_python

PROGRESS_EVERY = 0.1  # seconds
PARTIAL_EVERY = 0.7
PARTIAL_SHARE = 0.1  # of the running time, at most, goes to building partial results


class Worker:
    """A process that imports the ``preload`` modules at once, then waits for tasks."""

    def __init__(self, preload: Sequence[str]) -> None:
        self._popen = start_python(["-m", __name__, *preload], stdout=subprocess.PIPE)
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


class _Stopped(BaseException):
    """Not an ``Exception``, so that no retry inside the task swallows it."""


class _Reporter:
    """The progress callback of one task."""

    def __init__(self, out: IO[bytes], stop: threading.Event) -> None:
        self._out, self._stop = out, stop
        self._next_progress = self._next_partial = 0.0
        self._stage = ""
        self._partial: Callable[[], Any] | None = None

    def __call__(self, report: Progress) -> None:
        self._partial = report.partial or self._partial
        now = time.monotonic()
        if now >= self._next_progress or report.stage != self._stage:
            self._stage, self._next_progress = report.stage, now + PROGRESS_EVERY
            self.send("progress", Progress(report.stage, report.done, report.total))
        stopping = self._stop.is_set()
        if self._partial and (stopping or now >= self._next_partial):
            self.send("partial", self._partial())
            self._partial = None
            cost = time.monotonic() - now
            self._next_partial = now + max(PARTIAL_EVERY, cost / PARTIAL_SHARE)
        if stopping:
            raise _Stopped

    def send(self, kind: str, content: object) -> None:
        # A result may hold closures, such as a figure's, which plain pickle cannot send.
        self._out.write(cloudpickle.dumps((kind, content)))
        self._out.flush()


def _call(task: Callable[..., object], reporter: _Reporter) -> object:
    parameters = inspect.signature(task).parameters
    if "progress" in parameters:
        return task(progress=reporter)
    if "context" in parameters and parameters["context"].default is inspect.Parameter.empty:
        return task(context=RunContext(None, reporter))
    return task()


def _run(payload: bytes, reporter: _Reporter) -> None:
    try:
        task = pickle.loads(payload)
        reporter.send("done", _call(task, reporter))
    except _Stopped:
        reporter.send("stopped", None)
    except KepcoreError as error:
        reporter.send("failed", str(error))
    except MemoryError:
        reporter.send("failed", "The computer ran out of memory. Try shorter cycles or chains.")
    except Exception as error:
        traceback.print_exc()
        reporter.send(
            "failed",
            f"The calculation failed unexpectedly ({type(error).__name__}: {error}). "
            "The details are in the terminal that started kepcore.",
        )


def _listen(source: IO[bytes], tasks: SimpleQueue[tuple[bytes, threading.Event]]) -> None:
    stop = threading.Event()
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            if (payload := pickle.load(source)) is None:
                stop.set()
            else:
                stop = threading.Event()
                tasks.put((payload, stop))
    # The parent has gone.
    end(process_tree(psutil.Process()) - {psutil.Process()})
    os._exit(0)


def _main() -> None:
    # Solvers print and child processes inherit, so the two pipes move out of their reach.
    source, out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for module in sys.argv[1:]:
        import_module(module)
    # Started after the imports: on Windows, a blocked read of a pipe can stall the loading of DLLs.
    tasks: SimpleQueue[tuple[bytes, threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, tasks), daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            payload, stop = tasks.get()
            _run(payload, _Reporter(out, stop))
            del payload


if __name__ == "__main__":
    _main()
