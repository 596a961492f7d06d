"""The lottery for the visitor's current choices, shared by every page that needs it."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from kepcore.fairness import solve_problem
from kepcore.model import Lottery
from kepcore.packing.arranging import STAGE, arrange
from kepcore.present.questions import Answer, ask
from kepcore.runtime.context import RunContext
from kepcore.storage.lottery import lottery_to_json
from kepcore.ui import jobs, page, policy_editor, show, state
from kepcore.ui.session import Results

_LONGEST_SHOWN = 30  # seconds for which the page holds a lottery so far still


def current_lottery(*, so_far: bool = False) -> Lottery:
    """
    The lottery for the current pool, rules and objective. The page ends here until there is one.

    After Cancel it is the lottery so far, and the page says so.

    Parameters
    ----------
    so_far
        Whether the lottery so far will do while the proof, or the arranging, goes on.
    """
    results = state.results()
    lottery = results.lottery
    if lottery is not None and lottery.status == "optimal":
        jobs.stop("lottery")
        st.container()  # where the progress would be, so that what follows keeps its place
    elif lottery is not None and results.lottery_reopened:
        with st.container(), st.container(horizontal=True, vertical_alignment="center"):
            st.warning("This lottery was saved before its proof.", icon=":material/pause_circle:")
            _offer_to_resume(results, lottery)
            if st.button("Solve it afresh", icon=":material/replay:"):
                results.lottery = results.resumed = None
                st.rerun()
    else:
        results.lottery_reopened = False
        with st.container():
            lottery = _solve(results, so_far)
    if lottery is None:
        st.stop()
    with st.container():
        page.notes(caveat for caveat in lottery.caveats if caveat not in state.pool().caveats)
    return lottery


def lottery_download(
    label: str, lottery: Lottery, on_click: Callable[[], None] | None = None
) -> None:
    """A button that saves the file which ``verify`` and ``draw`` read."""
    pool = state.pool()

    def content() -> str:
        final = arrange(pool, lottery, RunContext(None))  # a lottery so far has not been arranged
        return json.dumps(lottery_to_json(final), indent=1)

    show.download(label, content, "lottery.json", on_click=on_click)


@dataclass
class _Asked:
    """The latest answer to each question."""

    answers: dict[str, Answer] = field(default_factory=dict)


def answer_panel(name: str, lottery: Lottery) -> None:
    """Find the answer in a worker, and show it."""
    task = partial(ask, state.pool(), lottery, name)
    answer = jobs.run(f"question.{name}", task, label="Finding the answer").value
    if answer:
        state.local(_Asked).answers[name] = answer
        show.parts(answer.parts(), of=lottery)


def answers_about(lottery: Lottery) -> list[Answer]:
    """The answers that the visitor has seen about this lottery."""
    return [answer for answer in state.local(_Asked).answers.values() if answer.lottery == lottery]


def _solve(results: Results, so_far: bool) -> Lottery | None:
    """Find the chances, and then arrange the plans. Only ``so_far`` gives what lies between."""
    problem = results.choices.problem
    # No warm start unless asked for: the plans, and so the tickets, would depend on it.
    task = partial(solve_problem, problem, start=results.resumed or ())
    preview = partial(_keep_up, results) if so_far else None
    run = jobs.run("lottery", task, label="Finding the lottery", preview=preview)
    if run.failed:
        results.lottery = None
        policy_editor.edit_button("Change the policy")  # a floor may be what no lottery can meet
    if not run.value:
        return results.lottery if so_far else None
    if not run.finished:
        _offer_to_resume(results, run.value)
    arranging = partial(arrange, problem.pool, run.value)
    arranged = jobs.run("arranging", arranging, label=STAGE, wait=0 if so_far else jobs.QUICK)
    results.lottery = arranged.value if arranged.finished else None
    return results.lottery or (run.value if so_far else None)


def _keep_up(results: Results, latest: Lottery) -> None:
    """Put the latest lottery so far on the page, less and less often so that it can be read."""
    taken, seconds = results.so_far_shown
    if not latest.coverable:
        st.caption("Still looking for the best plans. The first chances will appear here.")
        return
    if results.lottery is None or time.monotonic() > taken + seconds:
        results.so_far_shown = time.monotonic(), min(2 * seconds, _LONGEST_SHOWN)
        results.lottery = latest
        st.rerun()
    st.caption(
        "These chances are not final. The proof goes on while you explore, and the page updates "
        "itself with what you would get if you stopped it now."
    )


def _offer_to_resume(results: Results, stopped: Lottery) -> None:
    if st.button("Go on proving", icon=":material/play_arrow:", type="primary"):
        results.resumed = stopped
        results.lottery_reopened = False
        st.rerun()
