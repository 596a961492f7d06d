"""Structure: who competes with whom?"""

import streamlit as st

from kepcore.matching.structure import SWAPS
from kepcore.ui import page, state
from kepcore.ui.views.structure import own_rules, swaps
from kepcore.ui.widgets import bound

_VIEWS = {"Your rules": own_rules.render, "Swaps alone": swaps.render}


def render() -> None:
    values = state.session().widgets
    # Under swaps the blocks say more. A choice holds only until the rules cross that line.
    name = f"structure.view.{state.rules() == SWAPS}"
    view = values.get(name) or list(_VIEWS)[state.rules() == SWAPS]

    def switch() -> None:
        bound(st.segmented_control, name, view, lambda chosen: values.update({name: chosen}))(
            "View",
            list(_VIEWS),
            required=True,
            label_visibility="collapsed",
            help="Swaps alone shows the Edmonds-Gallai decomposition and its blocks.",
        )

    page.header(
        "Structure", "Why some pairs are always selected, while others compete.", action=switch
    )
    _VIEWS[view]()
