"""How long work reports on itself, and how it is stopped."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

from kepcore.model.errors import InputError, KepcoreError

_HEARTBEAT_SECONDS = 0.2


@dataclass(frozen=True)
class Progress:
    """
    One report from long work.

    Parameters
    ----------
    stage
        What is being done, in plain words.
    done, total
        How far it has come; ``total`` is ``None`` when unknown.
    partial
        Builds the result so far, such as a stopped lottery. Call it within the callback or after
        the work has ended, and sparingly: it takes time.
    """

    stage: str
    done: float = 0
    total: float | None = None
    partial: Callable[[], Any] | None = None


OnProgress: TypeAlias = Callable[[Progress], None]


class OutOfTimeError(KepcoreError):
    """The time limit passed. Whoever holds a result so far catches this and returns it."""


def check_time_limit(seconds: float | None) -> None:
    """Raise ``InputError`` unless this is a number of seconds, or ``None``."""
    if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise InputError(f"The time limit is {seconds!r}. Use a number of seconds, 0 or more.")


class RunContext:
    """
    The time limit and the listener of one piece of long work. The limit starts now.

    Every solver needs one, and none has a default limit, so a caller cannot drop a deadline by
    leaving it out. Work within other work takes ``context.nested()``.

    The work calls ``report`` when it has news and ``check`` often. ``check`` repeats the latest
    report a few times a second, so a listener can cancel the work at any time by raising.
    A public function called within the work is given ``progress=context.relay`` and
    ``time_limit=context.time_limit``.
    """

    def __init__(self, seconds: float | None, progress: OnProgress | None = None) -> None:
        self._progress, self._latest, self._told = progress, Progress("Starting"), time.monotonic()
        if progress is not None and not callable(progress):
            raise InputError(f"progress is {progress!r}. Give a function of one argument.")
        check_time_limit(seconds)
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return self._end - time.monotonic()

    @property
    def time_limit(self) -> float | None:
        """What is left of the limit, as a public function takes it."""
        return None if self._end == math.inf else max(self.remaining, 0.0)

    def nested(self) -> "RunContext":
        """For work within this, whose reports appear under the current stage."""
        return RunContext(self.time_limit, self.relay)

    def quiet(self) -> "RunContext":
        """For work within this, whose reports are dropped. It can still be cancelled."""
        return RunContext(self.time_limit, lambda _: self.check())

    @contextmanager
    def extended(self, seconds: float = 0.7) -> Iterator[None]:
        """Allow a little longer, for work without which there is no answer at all."""
        self._end += seconds
        try:
            yield
        finally:
            self._end -= seconds

    def expire(self) -> None:
        """End the time limit now. Another thread may call this."""
        self._end = -math.inf

    def report(self, progress: Progress) -> None:
        """Tell the listener how far the work has come."""
        self._latest, self._told = progress, time.monotonic()
        if self._progress:
            self._progress(progress)

    def relay(self, inner: Progress) -> None:
        """Report a step of nested work under the current stage, whose partial result stands."""
        outer = self._latest
        counted = outer if outer.total else replace(outer, done=inner.done, total=inner.total)
        self.report(replace(counted, stage=f"{outer.stage}: {inner.stage}"))
        self._latest = outer

    def check(self) -> None:
        """Raise ``OutOfTimeError`` if the limit has passed."""
        if self._progress and time.monotonic() > self._told + _HEARTBEAT_SECONDS:
            self.report(self._latest)
        if self.remaining <= 0:
            raise OutOfTimeError("The time limit passed.")
