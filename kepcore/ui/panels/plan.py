"""One plan, shown the same way wherever it appears."""

from functools import partial

import streamlit as st

from kepcore.model import Lottery, Packing, Pool
from kepcore.present.plan import plan_parts, plan_printout, plan_workbook
from kepcore.ui import show


def plan_panel(pool: Pool, lottery: Lottery, plan: Packing, name: str) -> None:
    """One of a lottery's plans, with its printout and its workbook."""
    lead, *rest = plan_parts(pool, lottery, plan, name=name)
    show.parts([lead])
    if not plan.pairs:
        return
    with st.container(horizontal=True):
        printout = partial(plan_printout, pool, lottery, plan)
        workbook = partial(plan_workbook, pool, lottery, plan)
        show.download("Plan to print", printout, f"{name}.html")
        show.download("Crossmatches to order", workbook, f"{name}.xlsx")
    show.parts(rest)
