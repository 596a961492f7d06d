"""What is each pair's chance under this policy?"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.analysis.equity import equity
from kepcore.analysis.groups import traits
from kepcore.model import Lottery
from kepcore.model.words import percent
from kepcore.present import chances
from kepcore.present.equity import equity_parts
from kepcore.present.parts import Heading
from kepcore.present.questions import COSTS, QUESTIONS, questions_for
from kepcore.ui import page, policy_editor, show, state
from kepcore.ui.lottery import answer_panel, current_lottery, lottery_download
from kepcore.ui.panels import committee
from kepcore.ui.panels.going_ahead import chain_limits_panel, estimate, going_ahead_panel
from kepcore.ui.panels.plan import plan_panel
from kepcore.ui.panels.report import reports_panel
from kepcore.ui.text import safe
from kepcore.ui.widgets import remembered

_NOT_A_DRAW = "This is one of the plans that the lottery could draw, and not the result of a draw."


def render() -> None:
    purpose = "Each pair's chance of being selected, when ties are broken fairly."
    page.header("Lottery", purpose, action=page.tour_button)
    lottery = current_lottery(so_far=True)
    show.parts([chances.lead(lottery)])
    # Containers keep the tabs in their place, whatever comes and goes above them.
    with st.container():
        _remarks(lottery)
    show.parts(chances.overview(lottery, estimate(lottery), height=320), of=lottery)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("[↓ Pairs, plans and reports](#in-detail)", width="content")
        page.link("compare", "Compare with today's solver")
        page.link("draw", "Hold the draw")
        lottery_download("Download the lottery (JSON)", lottery)
    with st.container():
        _costs(lottery)
    with st.container():
        chain_limits_panel(lottery)
    st.subheader("In detail", anchor="in-detail")
    page.tabs(
        "lottery.tab",
        {
            "Pairs and groups": partial(_pairs_and_groups, lottery),
            "Plans and going ahead": partial(_plans, lottery),
            "Questions": partial(_questions, lottery),
            "Reports and checks": partial(reports_panel, lottery),
        },
    )


def _remarks(lottery: Lottery) -> None:
    show.parts(chances.remarks(lottery, state.rules().slack == "auto"))
    if lottery.status == "optimal" and not lottery.coverable:
        page.no_exchange()
    policy_editor.tolerance_offer(lottery)


def _costs(lottery: Lottery) -> None:
    """What the visitor's own priorities, floors, tolerance and inclusions cost."""
    if lottery.status != "optimal":
        return
    for name in questions_for(lottery):
        if name in COSTS:
            show.parts([Heading(QUESTIONS[name].title)])
            answer_panel(name, lottery)


def _pairs_and_groups(lottery: Lottery) -> None:
    _pairs(lottery)
    pool = state.pool()
    known = traits(pool)
    show.parts([Heading("Equity between groups")])
    if not known:
        st.caption("This pool holds no blood groups, cPRA or other details to group its pairs by.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = remembered(st.selectbox, "equity.by")(
            "Group the pairs by", list(known), format_func=lambda name: known[name].title, width=320
        )
        policy_editor.edit_button("Favour a group")
    show.parts(equity_parts(equity(pool, lottery, by)), of=lottery)


def _pairs(lottery: Lottery) -> None:
    """Every pair's chance, with a way on to the reason for it."""
    table = chances.chances_table(state.pool(), lottery)
    notes = show.about(lottery)
    if ahead := estimate(lottery):
        table = chances.with_going_ahead(table, ahead)
        notes += ahead.caveats
    offer = st.container(height=40, border=False, vertical_alignment="center")
    row = show.table(table, caveats=notes, search=True, select=True)
    if row is None:
        offer.caption("Tick a row to see why that pair has the chance it has.")
        return
    pair = str(table.rows[row][0])
    if offer.button(f"Why does pair {safe(pair)} have this chance?", type="primary"):
        state.set_pair(pair)
        page.go("patient")


def _plans(lottery: Lottery) -> None:
    show.parts(chances.plans(lottery), of=lottery)
    shares = lottery.packing_probabilities
    with st.container(border=True):
        number = st.selectbox(
            "Plan to show",
            range(len(shares)),
            format_func=lambda n: f"Plan {n + 1}, drawn with chance {percent(shares[n])}",
            width=320,
        )
        candidate = replace(lottery, caveats=(_NOT_A_DRAW, *lottery.caveats))
        plan_panel(state.pool(), candidate, lottery.packings[number])
    going_ahead_panel(lottery)


def _questions(lottery: Lottery) -> None:
    panels: dict[str, Callable[[Lottery], None]] = {
        QUESTIONS[name].title: partial(answer_panel, name)
        for name in questions_for(lottery)
        if name not in COSTS
    }
    panels |= committee.PANELS
    question = remembered(st.pills, "lottery.question")(
        "Choose a question", list(panels), default=next(iter(panels)), required=True
    )
    panels[question](lottery)
