"""The lottery for the visitor's current choices, shared by every page that needs it."""

import json
import time
from collections.abc import Callable
from functools import partial

import streamlit as st

import kepcore
from kepcore.model import Lottery
from kepcore.storage.lottery import lottery_to_json
from kepcore.ui import jobs, page, show, state
from kepcore.ui.panels import priorities
from kepcore.ui.session import Results

_LONGEST_SHOWN = 30  # seconds for which the page holds a lottery so far still


def current_lottery(*, so_far: bool = False) -> Lottery:
    """
    The lottery for the current pool, rules and objective. The page ends here until there is one.

    After Cancel it is the lottery so far, and the page says so.

    Parameters
    ----------
    so_far
        Whether the lottery so far will do while the proof goes on in the background.
    """
    results = state.results()
    lottery = results.lottery
    if lottery is not None and lottery.status == "optimal":
        jobs.stop("lottery")
        st.container()  # where the progress would be, so that what follows keeps its place
    elif lottery is not None and results.lottery_reopened:
        with st.container(), st.container(horizontal=True, vertical_alignment="center"):
            st.warning("This lottery was saved before its proof.", icon=":material/pause_circle:")
            _offer_to_resume(results)
            if st.button("Solve it afresh", icon=":material/replay:"):
                results.lottery = results.resumed = None
                st.rerun()
    else:
        results.lottery_reopened = False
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
    content = partial(lottery_to_json, lottery)
    show.download(label, lambda: json.dumps(content(), indent=1), "lottery.json", on_click=on_click)


def _solve(results: Results, so_far: bool) -> Lottery | None:
    # No warm start unless asked for: the plans, and so the tickets, would depend on it.
    chosen = results.choices
    task = partial(
        kepcore.solve,
        chosen.pool,
        chosen.rules,
        objective=chosen.objective,
        priorities=chosen.priorities or None,
        floors=chosen.floors,
        start=results.resumed or (),
    )
    preview = partial(_keep_up, results) if so_far else None
    run = jobs.run("lottery", task, label="Finding the lottery", preview=preview)
    if run.failed:
        priorities.in_force("unsolved")  # a floor may be what no lottery can meet
    if run.value or run.failed:
        results.lottery = run.value
    with st.container():
        if run.value and not run.finished:
            _offer_to_resume(results)
    return results.lottery if so_far else run.value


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


def _offer_to_resume(results: Results) -> None:
    if st.button("Go on proving", icon=":material/play_arrow:", type="primary"):
        results.resumed, results.lottery_reopened = results.lottery, False
        st.rerun()
