"""The lottery for the visitor's current choices, shared by every page that needs it."""

import json
from collections.abc import Callable
from functools import partial

import streamlit as st

import kepcore
from kepcore.formats.lottery_file import lottery_to_json
from kepcore.model import Lottery, Packing
from kepcore.ui import jobs, page, show, state


def current_lottery(preview: Callable[[Lottery], object] | None = None) -> Lottery:
    """
    The lottery for the current pool, rules and objective. The page ends here until there is one.

    After Cancel it is the lottery so far, and the page says so.

    Parameters
    ----------
    preview
        Draws the lottery so far while the work goes on.
    """
    lottery: Lottery | None = state.kept("lottery")
    if lottery is not None and lottery.status == "optimal":
        jobs.stop("lottery")
        st.container()  # where the progress would be, so that what follows keeps its place
    else:
        lottery = _solve(preview)
    if lottery is None:
        st.stop()
    state.keep("lottery", lottery, of_lottery=True)
    st.session_state["kepcore.columns"] = (state.pool(), state.rules(), lottery.packings)
    with st.container():
        page.notes(caveat for caveat in lottery.caveats if caveat not in state.pool().caveats)
    return lottery


def lottery_download(label: str, lottery: Lottery) -> None:
    """A button that saves the file which ``verify`` and ``draw`` read."""
    show.download(label, lambda: json.dumps(lottery_to_json(lottery), indent=1), "lottery.json")


def _solve(preview: Callable[[Lottery], object] | None) -> Lottery | None:
    chosen = state.choices()
    task = partial(
        kepcore.solve,
        chosen.pool,
        chosen.rules,
        objective=chosen.objective,
        priorities=chosen.priorities or None,
        floors=chosen.floors,
    )
    hints = {"start": _known_packings()}
    return jobs.run(
        "lottery", task, label="Finding the lottery", preview=preview, hints=hints
    ).value


def _known_packings() -> tuple[Packing, ...]:
    """The last lottery's packings, if the pool and the rules have not changed since."""
    pool, rules, packings = st.session_state.get("kepcore.columns", (None, None, ()))
    return tuple(packings) if (pool, rules) == (state.pool(), state.rules()) else ()
