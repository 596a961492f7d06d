"""The lottery for the visitor's current choices, shared by every page that needs it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

import kepcore
from kepcore.model import Lottery, Packing
from kepcore.ui import jobs, page, state


def current_lottery(preview: Callable[[Lottery], object] | None = None) -> Lottery:
    """
    The lottery for the current pool, rules and objective. The page ends here until there is one.

    After Cancel it is the lottery so far, and the page says so.

    Parameters
    ----------
    preview
        Draws the lottery so far while the work goes on.
    """
    chosen = state.choices()
    kept: Lottery | None = state.kept("lottery")
    if kept is not None and kept.status == "optimal":
        jobs.stop("lottery")
        st.container()  # where the progress would be, so that what follows keeps its place
        return kept

    task = partial(
        kepcore.solve,
        chosen.pool,
        chosen.rules,
        objective=chosen.objective,
        priorities=chosen.priorities or None,
        floors=chosen.floors,
    )
    hints = {"start": _known_packings()}
    with st.container():
        run = jobs.run("lottery", task, label="Finding the lottery", preview=preview, hints=hints)
        if (lottery := run.value) is None:
            st.stop()
        page.notes(caveat for caveat in lottery.caveats if caveat not in chosen.pool.caveats)
    state.keep("lottery", lottery, of_lottery=True)
    st.session_state["kepcore.columns"] = (chosen.pool, chosen.rules, lottery.packings)
    return lottery


def _known_packings() -> tuple[Packing, ...]:
    """The last lottery's packings, if the pool and the rules have not changed since."""
    pool, rules, packings = st.session_state.get("kepcore.columns", (None, None, ()))
    return tuple(packings) if (pool, rules) == (state.pool(), state.rules()) else ()
