"""The lottery for the visitor's current choices, shared by every page that needs it."""

import json
from collections.abc import Callable
from functools import partial

import streamlit as st

import kepcore
from kepcore.model import Lottery
from kepcore.storage.lottery import lottery_to_json
from kepcore.ui import jobs, page, show, state
from kepcore.ui.panels import priorities
from kepcore.ui.session import Results


def current_lottery(preview: Callable[[Lottery], object] | None = None) -> Lottery:
    """
    The lottery for the current pool, rules and objective. The page ends here until there is one.

    After Cancel it is the lottery so far, and the page says so.

    Parameters
    ----------
    preview
        Draws the lottery so far while the work goes on.
    """
    results = state.results()
    lottery = results.lottery
    if lottery is not None and lottery.status == "optimal":
        jobs.stop("lottery")
        st.container()  # where the progress would be, so that what follows keeps its place
    elif lottery is not None and results.lottery_reopened:
        with st.container(), st.container(horizontal=True, vertical_alignment="center"):
            st.warning("This lottery was saved before its proof.", icon=":material/pause_circle:")
            if st.button("Solve it afresh", icon=":material/replay:"):
                results.lottery = None
                st.rerun()
    else:
        lottery = results.lottery = _solve(results, preview)
        results.lottery_reopened = False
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


def _solve(results: Results, preview: Callable[[Lottery], object] | None) -> Lottery | None:
    # No warm start from an earlier lottery: the plans, and so the tickets, would depend on it.
    chosen = results.choices
    task = partial(
        kepcore.solve,
        chosen.pool,
        chosen.rules,
        objective=chosen.objective,
        priorities=chosen.priorities or None,
        floors=chosen.floors,
    )
    run = jobs.run("lottery", task, label="Finding the lottery", preview=preview)
    if run.failed:
        priorities.in_force("unsolved")  # a floor may be what no lottery can meet
    return run.value
