"""Why do some pairs compete?"""

from functools import partial

import streamlit as st

from kepcore.matching.structure import SWAPS, find_structure
from kepcore.model.words import count
from kepcore.ui import jobs, page, state
from kepcore.ui.views.structure import tabs

TABS = {
    "Who competes": tabs.competition,
    "Blocks, step by step": tabs.peeling,
    "From blocks to a lottery": tabs.wheel,
    "Each pair": tabs.pairs,
    "Cost of including a pair": tabs.losses,
}


def scope() -> None:
    """Say so when the chances here are not those of the current rules."""
    rules = state.rules()
    chains = rules.max_chain != 0 and bool(state.pool().altruists)
    if rules.max_cycle > 2 or chains:
        differs = "allow more than swaps"
    elif (rules.criteria, rules.slack, rules.transplants) != (SWAPS.criteria, 0, None):
        differs = "ask for something other than most transplants alone"
    elif state.priorities() or state.floors():
        differs = "come with priorities or floors"
    else:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(
            f"This page looks at swaps alone. Your rules {differs}, so the Lottery page may give "
            "other chances."
        )
        if rules != SWAPS:
            st.button("Use swaps alone", on_click=state.set_rules, args=(SWAPS,))


def render() -> None:
    page.header("Structure", "Why some pairs are always selected, while others compete.")
    task = partial(find_structure, state.pool())
    if structure := jobs.run("structure", task, label="Finding who competes with whom").value:
        most = f"Every largest set of swaps has {count(structure.transplants, 'transplant')}."
        page.headline(structure.summary(), most if structure.transplants else "")
        with st.container():
            scope()
        page.tabs(
            "structure.tab", {title: partial(view, structure) for title, view in TABS.items()}
        )
