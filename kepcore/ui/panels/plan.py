"""One plan, shown the same way wherever it appears."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from kepcore.model import Lottery, Packing, Pool
from kepcore.present.plan import plan_parts, plan_printout, plan_workbook
from kepcore.ui import show


def plan_panel(pool: Pool, lottery: Lottery, plan: Packing) -> DeltaGenerator:
    """One of a lottery's plans, with its downloads. It returns a place for controls below those."""
    lead, *rest = plan_parts(pool, lottery, plan)
    show.parts([lead])
    with st.container(horizontal=True):
        if plan.pairs:
            printout = partial(plan_printout, pool, lottery, plan)
            workbook = partial(plan_workbook, pool, lottery, plan)
            show.download("Plan to print", printout, "plan.html")
            show.download("Crossmatches to order", workbook, "crossmatches.xlsx")
    controls = st.container()
    show.parts(rest)
    return controls
