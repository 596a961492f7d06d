"""A fair queue of jobs in front of a bounded set of warm workers."""

import pickle
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from kepcore.runtime.context import Progress
from kepcore.runtime.processes import Janitor
from kepcore.runtime.worker import Worker

STOP_GRACE = 0.4  # seconds for a task to stop by itself, which keeps its worker warm
IDLE_SECONDS = 120  # after which a used worker is ended, to return its memory
IDLE_BYTES = 1 << 30  # above which it is ended at once
DIED = (
    "The calculation stopped unexpectedly, twice. The computer may be short of memory: "
    "close other programs, or try shorter cycles or chains."
)


@dataclass(eq=False)
class Job:
    """
    One call of ``task``. The workers that it is submitted to fill in the rest.

    Parameters
    ----------
    owner
        The visitor who asked for it, where several share the workers.
    long
        Long jobs never take the last worker, so that quick ones are not stuck behind them.
    value
        The result when done; until then the latest partial result, or ``None``.
    message
        Why it failed, or why it was stopped if its owner did not ask.
    """

    task: Callable[..., Any]
    owner: str = ""
    long: bool = False
    status: Literal["waiting", "running", "done", "stopped", "failed"] = "waiting"
    progress: Progress | None = None
    value: Any = None
    message: str = ""
    started: float | None = None
    ended: threading.Event = field(default_factory=threading.Event)
    stop_wanted: bool = False
    watched: float = field(default_factory=time.monotonic)  # when a page last showed it
    owner_seen: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        """The time since it left the queue."""
        return 0.0 if self.started is None else time.monotonic() - self.started

    def succeed(self, value: object) -> None:
        self.value = value
        self.end("done")

    def fail(self, message: str) -> None:
        self.value = None
        self.message = message
        self.end("failed")

    def end(self, status: Literal["done", "stopped", "failed"]) -> None:
        self.status = status
        self.ended.set()


class Scheduler:
    """
    Runs jobs on at most ``size`` workers. The visitor with the fewest running jobs goes next.

    Parameters
    ----------
    preload
        Modules that a worker imports before it is needed.
    is_present
        Whether an owner is still there. Their jobs stop ``patience`` seconds after they leave.
    turn
        Seconds after which a job is stopped if another visitor is waiting; ``None`` for never.
    """

    def __init__(
        self,
        size: int,
        *,
        preload: Sequence[str] = (),
        is_present: Callable[[str], bool] = lambda _: True,
        patience: float = 20.0,
        turn: float | None = None,
    ) -> None:
        self.size = size
        self._preload = preload
        self._is_present = is_present
        self._patience = patience
        self._turn = turn
        self._lock = threading.RLock()
        self._waiting: list[Job] = []
        self._running: list[Job] = []
        self._idle: list[Worker] = []
        self._closed = threading.Event()
        self._janitor = Janitor()
        self._dispatch()
        threading.Thread(target=self._maintain, daemon=True).start()

    def submit(self, job: Job) -> Job:
        with self._lock:
            self._waiting.append(job)
            self._dispatch()
        return job

    def stop(self, job: Job, reason: str = "") -> None:
        """Stop a job within a second. It keeps its partial result."""
        with self._lock:
            if job.ended.is_set() or job.stop_wanted:
                return
            job.stop_wanted = True
            job.message = reason
            if job in self._waiting:
                self._waiting.remove(job)
                job.end("stopped")

    def ahead_of(self, job: Job) -> int:
        """How many waiting jobs go before this one, as things stand."""
        with self._lock:
            return self._in_turn().index(job) if job in self._waiting else 0

    def close(self) -> None:
        """Stop every job and end every process."""
        with self._lock:
            self._closed.set()
            for job in [*self._waiting, *self._running]:
                self.stop(job)
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.end()
        self._janitor.close()

    def _in_turn(self) -> list[Job]:
        load = Counter(job.owner for job in self._running)
        rank = {}
        for job in self._waiting:
            rank[job] = load[job.owner]
            load[job.owner] += 1
        return sorted(self._waiting, key=rank.__getitem__)

    def _dispatch(self) -> None:
        if self._closed.is_set():
            return
        for job in self._in_turn():
            crowded = job.long and sum(j.long for j in self._running) >= max(self.size - 1, 1)
            if len(self._running) < self.size and not crowded:
                self._waiting.remove(job)
                self._running.append(job)
                job.status = "running"
                job.started = time.monotonic()
                worker = self._idle.pop() if self._idle else None
                threading.Thread(target=self._serve, args=(job, worker), daemon=True).start()
        # Two workers stand ready from the start, and one spare while there is room.
        busy = len(self._running)
        with suppress(OSError):  # the job that needs the worker will report this
            while busy + len(self._idle) < min(self.size, max(2, busy + 1)):
                self._idle.insert(0, self._start_worker())

    def _start_worker(self) -> Worker:
        worker = Worker(self._preload)
        with self._lock:
            self._janitor.watch(worker.process)
        return worker

    def _serve(self, job: Job, worker: Worker | None) -> None:
        try:
            worker = worker or self._start_worker()
            payload = pickle.dumps(job.task)
            kind, content = self._follow(job, worker, payload)
            if kind == "died" and not job.stop_wanted:
                worker.end()
                worker = self._start_worker()
                kind, content = self._follow(job, worker, payload)
        except Exception as error:
            kind, content = "failed", f"The calculation could not be started: {error}"
        if kind == "done":
            job.succeed(content)
        elif job.stop_wanted:
            job.end("stopped")
        else:
            job.fail(content or DIED)

        if worker and (kind in ("died", "hung") or worker.memory() > IDLE_BYTES):
            worker.end()
        with self._lock:
            self._running.remove(job)
            if worker and worker.alive:
                worker.last_used = time.monotonic()
                self._idle.append(worker)
            self._dispatch()

    def _follow(self, job: Job, worker: Worker, payload: bytes) -> tuple[str, Any]:
        """Follow one attempt to its last report. A worker that will not stop is ``"hung"``."""
        worker.start(payload)
        give_up = None
        while give_up is None or time.monotonic() < give_up:
            if job.stop_wanted and give_up is None:
                worker.ask_to_stop()
                give_up = time.monotonic() + STOP_GRACE
            kind, content = worker.receive(timeout=0.05)
            if kind == "progress":
                job.progress = content
            elif kind == "partial":
                job.value = content
            elif kind != "quiet":
                return kind, content
        return "hung", None

    def _maintain(self) -> None:
        while not self._closed.wait(0.5):
            with self._lock:
                self._stop_abandoned()
                self._stop_overdue()
                since = time.monotonic() - IDLE_SECONDS
                spent = [w for w in self._idle if not w.alive or (w.last_used or since) < since]
                self._idle = [worker for worker in self._idle if worker not in spent]
            for worker in spent:
                worker.end()
            if any(worker.last_used for worker in spent):
                with self._lock:
                    self._dispatch()

    def _stop_abandoned(self) -> None:
        for job in [*self._waiting, *self._running]:
            if self._is_present(job.owner):
                job.owner_seen = time.monotonic()
            elif time.monotonic() - job.owner_seen > self._patience:
                self.stop(job, "It was stopped because this page lost its connection.")

    def _stop_overdue(self) -> None:
        if self._turn is None or not self._waiting or any(j.stop_wanted for j in self._running):
            return
        first = self._in_turn()[0]
        for job in self._running:
            in_the_way = job.long or len(self._running) == self.size
            if in_the_way and job.owner != first.owner and job.seconds > self._turn:
                self.stop(job, "It was stopped to give other visitors their turn.")
                return
