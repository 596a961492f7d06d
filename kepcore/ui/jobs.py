"""Long work on a page: in a worker, with progress and Cancel, and cached by its arguments."""

import os
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Generic, TypeVar

import streamlit as st

from kepcore.runtime.parallel import usable_cores, worker_count
from kepcore.runtime.scheduler import Job, Scheduler
from kepcore.ui import browsers, page, state
from kepcore.ui.session import Choices
from kepcore.ui.text import safe

T = TypeVar("T")

CACHED_RUNS = 12  # in each slot of each session
QUICK = 0.5  # seconds to wait for an answer before showing progress
UNWATCHED = 3  # seconds without a poll, after which a job's page has been left
# Seconds that jobs run on after their browser has gone: on a shared server, and on one's own.
SHARED_PATIENCE, OWN_PATIENCE = 20, 600
PRELOAD = ("kepcore.fairness.preload",)


@dataclass(frozen=True)
class Run(Generic[T]):
    """
    Where a job stands.

    Parameters
    ----------
    value
        The result; after Cancel, the last partial result; otherwise ``None``.
    finished, failed
        Whether the job ran to its end, and whether it ended in an error.
    """

    value: T | None = None
    finished: bool = False
    failed: bool = False


@dataclass
class _Started:
    """The choices under which the running jobs were started."""

    choices: Choices | None = None


def run(
    slot: str,
    task: partial[T],
    *,
    label: str,
    button: str | None = None,
    preview: Callable[[T], object] | None = None,
    hints: Mapping[str, Any] | None = None,
    wait: float = QUICK,
) -> Run[T]:
    """
    Get the result of ``task`` from the cache or from a worker, drawing its progress meanwhile.

    Parameters
    ----------
    slot
        Names this place on the page. A new job in a slot stops the one before.
    task
        An importable function with its arguments, which are compared with ``==``. It is given
        ``progress``, or a ``context`` that reports it, if it has that parameter.
    label
        What is being done, in plain words.
    button
        The label of a button that starts the job; without one it starts at once.
    preview
        Draws the result so far while the job runs.
    hints
        Further keywords that may speed the task up but do not change its answer.
    wait
        Seconds for which the page waits for a new job, before it goes on without the answer.
    """
    runs = _runs(slot)
    call = (task.func, task.args, task.keywords)
    job = next((job for known, job in reversed(runs) if known == call), None)

    def start() -> Job:
        _stop_all(slot, forget=button is None)
        fresh = Job(partial(task, **(hints or {})), state.tab().browser, long=button is not None)
        runs.append((call, scheduler().submit(fresh)))
        fresh.ended.wait(wait)
        return fresh

    # One container, so that what follows on the page keeps its place whatever is shown here.
    with st.container():
        if button is None and job is None:
            job = start()
        elif button is None:
            _stop_all(slot, forget=True, but=job)
        elif job is None:
            if st.button(button, key=f"{slot}.start", type="primary"):
                start()
                st.rerun()
            if runs and not runs[-1][1].ended.is_set():
                _watch(slot, runs[-1][1], "Still running with the earlier settings")
        if job is None:
            return Run()
        if not job.ended.is_set():
            _watch(slot, job, label)
            if preview:
                _preview(job, preview)
            return Run()
        if job.status != "done":
            with st.container(horizontal=True, vertical_alignment="center"):
                _explain(job)
                again = _offer_again(slot, button)
            if again:
                _forget_stopped()
                start()
                st.rerun()
    return Run(job.value, job.status == "done", job.status == "failed")


def stop(slot: str) -> None:
    """Stop whatever is running in a slot, because its answer is no longer wanted."""
    _stop_all(slot, forget=True)


def stop_outdated() -> None:
    """Begin a page. Once the choices change, the jobs that started unasked are stopped."""
    state.tab().offers_again = False
    started = state.local(_Started)
    if started.choices != state.choices():
        _stop_unasked(lambda _: True)
    started.choices = state.choices()


def cores() -> int:
    """How many processes one job may use. A class shares the cores out between its visitors."""
    return worker_count(None)


@cache
def scheduler() -> Scheduler:
    """The one queue that all visitors share."""
    size = int(os.environ.get("KEPCORE_WORKERS") or max(2, min(usable_cores(), 8)))
    turn = float(os.environ.get("KEPCORE_TURN") or 0) or None
    patience = SHARED_PATIENCE if browsers.is_shared() else OWN_PATIENCE
    return Scheduler(
        max(size, 1), preload=PRELOAD, is_present=browsers.is_present, patience=patience, turn=turn
    )


def _runs(slot: str) -> deque[tuple[object, Job]]:
    return state.session().jobs.setdefault(slot, deque(maxlen=CACHED_RUNS))


def _stop_unasked(unwanted: Callable[[Job], bool]) -> None:
    """Stop this visitor's unwanted jobs, other than those that they started with a button."""
    for slot, runs in list(state.session().jobs.items()):
        if any(not job.long and not job.ended.is_set() and unwanted(job) for _, job in runs):
            stop(slot)


def _stop_all(slot: str, *, forget: bool, but: Job | None = None) -> None:
    """Stop what is running in a slot. A forgotten job starts afresh when it is next wanted."""
    runs = _runs(slot)
    for position, (_, job) in reversed(list(enumerate(runs))):
        if job is not but and job.status != "done":
            scheduler().stop(job)
            if forget:
                del runs[position]


@st.fragment(run_every=0.4)
def _watch(slot: str, job: Job, label: str) -> None:
    job.watched = time.monotonic()
    if job.status == "waiting":
        _stop_unasked(lambda other: job.watched - other.watched > UNWATCHED)
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"job-{slot}"):
        report = job.progress
        share = min(max(report.done / report.total, 0), 1) if report and report.total else 0
        st.progress(float(share), safe(_describe(job, label)))
        keeps = "" if job.value is None else ", keeping the result so far"
        if st.button(f"Cancel{keeps}", key=f"{slot}.cancel", icon=":material/stop_circle:"):
            scheduler().stop(job)
            job.ended.wait(1)
    if job.ended.is_set():
        st.rerun()


@st.fragment(run_every=1.2)
def _preview(job: Job, draw: Callable[[Any], object]) -> None:
    # Not at once: the page's old contents stay on show until the run that started the job ends.
    if job.value is not None and job.seconds > 1:
        draw(job.value)


def _describe(job: Job, label: str) -> str:
    if job.status == "waiting":
        ahead = scheduler().ahead_of(job)
        return f"{label} · waiting for a turn, {f'{ahead} ahead' if ahead else 'next in line'}"
    stage = job.progress.stage if job.progress else "Starting"
    return " · ".join(dict.fromkeys([label, stage, f"{job.seconds:.0f} s"]))


def _offer_again(slot: str, button: str | None) -> bool:
    """A page has one "Start again", however many of its jobs were stopped."""
    tab = state.tab()
    label = button if tab.offers_again else "Start again"
    tab.offers_again = True
    return label is not None and st.button(label, key=f"{slot}.again", icon=":material/replay:")


def _forget_stopped() -> None:
    """Let the jobs that start unasked start afresh, if they ended with no answer."""
    for slot, runs in list(state.session().jobs.items()):
        if any(not job.long and job.status in ("stopped", "failed") for _, job in runs):
            stop(slot)


def _explain(job: Job) -> None:
    if job.status == "failed":
        page.problem(job.message)
        return
    what = "before there was a result" if job.value is None else "early: this is the result so far"
    st.warning(f"Stopped {what}. {job.message}", icon=":material/pause_circle:")
