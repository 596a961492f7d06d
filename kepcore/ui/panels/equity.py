"""Chances by group."""

import streamlit as st

from kepcore.analysis.equity import SMALL_GROUP, equity
from kepcore.analysis.groups import traits
from kepcore.model import Lottery
from kepcore.model.comparison import Comparison
from kepcore.present.equity import equity_figure, equity_table
from kepcore.ui import show, state
from kepcore.ui.text import safe
from kepcore.ui.widgets import remembered


def equity_panel(result: Lottery | Comparison) -> None:
    """Chances by blood group, cPRA band or any other column, under each algorithm."""
    pool = state.pool()
    known = traits(pool)
    if not known:
        st.info(
            "This pool holds no blood groups, cPRA or other details to group its pairs by. Upload "
            "one that does, or try a programme among the examples."
        )
        return
    by = remembered(st.selectbox, "equity.by")(
        "Group the pairs by", list(known), format_func=lambda name: known[name].title, width=320
    )
    found = equity(pool, result, by)
    st.markdown(f"**{safe(found.sentence())}**")
    show.chart(equity_figure(found), "equity", alt=found.sentence(), caveats=show.about(result))
    notes = [
        "Averages count every pair of a group. A pair in no acceptable plan is out of reach of "
        "any algorithm, so no bar can rise above its dotted line."
    ]
    if any(outcome.runs for outcome in found.outcomes):
        notes.append("The solvers' figures are estimates.")
    if any(group.size < SMALL_GROUP for group in found.groups):
        notes.append(f"A group of fewer than {SMALL_GROUP} pairs says little about others like it.")
    st.caption(" ".join(notes))
    show.table(equity_table(found), "equity", caveats=show.about(result))
