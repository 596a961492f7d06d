"""What is each pair's chance under these rules and this objective?"""

from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.analysis.trade_offs import suggested_tolerance, weight_given_up
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery
from kepcore.model.words import count, listing
from kepcore.present import chances
from kepcore.present.chances import (
    CERTAIN,
    IN_LOTTERY,
    NO_CHANCE,
    PASSED_OVER,
    by_outlook,
    chances_sentence,
    outlook_title,
)
from kepcore.present.trade_offs import tolerance_sentence
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import current_lottery, lottery_download
from kepcore.ui.panels import programme_rules
from kepcore.ui.panels.equity import equity_panel
from kepcore.ui.panels.going_ahead import estimate, going_ahead_panel
from kepcore.ui.panels.priorities import priorities_panel
from kepcore.ui.panels.report import handouts_panel
from kepcore.ui.views.lottery import tabs
from kepcore.ui.views.lottery.check import verify_panel

MEANINGS = {
    CERTAIN: "Pairs that are selected whichever plan is drawn.",
    IN_LOTTERY: "Pairs that are selected in some of the plans.",
    NO_CHANCE: "Pairs that are in no acceptable plan. The Patient page says why.",
    PASSED_OVER: "Pairs that are in an acceptable plan, but in none of this lottery's.",
}


def answer(lottery: Lottery) -> None:
    proof = "proved optimal" if lottery.status == "optimal" else "not yet proved"
    objective = OBJECTIVES[lottery.objective].title
    extras = {"priorities": lottery.priorities, "floors": lottery.floors}
    applied = listing([name for name, given in extras.items() if given])
    kind = f"{objective} lottery with your {applied}" if applied else f"{objective} lottery"
    detail = f"{kind}, {proof}. {lottery.rules.describe()}."
    page.headline(chances_sentence(lottery), detail)


def remarks(lottery: Lottery) -> None:
    """What a reader of this particular answer should also know."""
    rules, pool = lottery.rules, state.pool()
    if lottery.status != "optimal":
        return
    if not lottery.coverable:
        page.no_exchange()
        return
    if not lottery.unique:
        st.info(
            f"{OBJECTIVES[lottery.objective].title} can have many optima. This is one, and another "
            "may give other chances. Leximin and Nash welfare each have a single answer."
        )
    if state.rules().slack == "auto":
        st.info(
            "To give a chance to every pair that is in some exchange, a plan must be allowed to "
            f"fall {count(int(rules.slack), 'transplant')} short of the most (δ* = {rules.slack})."
            if rules.slack
            else "Every pair in some exchange has a chance with no transplant given up (δ* = 0)."
        )
    if rules.weight_tolerance:
        task = partial(weight_given_up, pool, lottery)
        if cost := jobs.run("tolerance", task, label="Finding the most weight").value:
            st.info(tolerance_sentence(cost))
    elif "weight" in rules.criteria and not by_outlook(lottery)[IN_LOTTERY]:
        nothing_to_draw()


def nothing_to_draw() -> None:
    st.info(
        "Fine-grained weights often leave a single best plan, so the smallest difference in weight "
        "decides who is selected. A tolerance lets plans that are nearly as heavy into the lottery."
    )
    if state.rules().takes_tolerance:
        tolerance = suggested_tolerance(state.pool())
        tolerant = replace(state.rules(), weight_tolerance=tolerance)
        st.button(f"Allow a {tolerance:g}% tolerance", on_click=state.set_rules, args=(tolerant,))


def overview(lottery: Lottery) -> None:
    groups = by_outlook(lottery)
    shown = [name for name in MEANINGS if groups[name] or name != PASSED_OVER]
    ahead = estimate(lottery) if lottery.coverable else None
    cards = st.grid(1 + len(shown), min_column_width=150)
    estimated = ahead.caveats if ahead else ["Some planned transplants do not go ahead."]
    cards.metric(
        "Planned transplants",
        f"{round(lottery.expected_transplants, 2):g}",
        delta=f"est. {ahead.expected_transplants:.1f} go ahead" if ahead else None,
        delta_color="off",
        delta_arrow="off",
        help=" ".join(["The average over the lottery's plans.", *estimated]),
        border=True,
        height="stretch",
    )
    for name in shown:
        title, pairs = outlook_title(name, lottery), count(len(groups[name]), "pair")
        cards.metric(title, pairs, help=MEANINGS[name], border=True, height="stretch")
    with st.container(border=True, gap=None):
        alt = f"Each pair's chance, lowest first. {chances_sentence(lottery)}"
        show.chart(chances.chances_figure(lottery), "chances", alt=alt, caveats=show.about(lottery))


def next_steps(lottery: Lottery) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        page.link("compare", "Compare with today's solver")
        page.link("draw", "Hold the draw")
        st.space("stretch")
        lottery_download("Download the lottery (JSON)", lottery)


def equity(lottery: Lottery) -> None:
    equity_panel(lottery)
    priorities_panel(lottery)


def render() -> None:
    page.header(
        "Lottery",
        "Each pair's chance of being selected, when ties are broken fairly.",
        action=page.tour_button,
    )
    lottery = current_lottery(so_far=True)
    answer(lottery)
    with st.container():
        programme_rules.carry_over_input()
        programme_rules.own_donors_switch()
        programme_rules.effects(lottery)
        remarks(lottery)
    overview(lottery)
    next_steps(lottery)
    page.tabs(
        "lottery.tab",
        {
            "Each pair": partial(tabs.pairs, lottery),
            "The plans": partial(tabs.plans, lottery),
            "Going ahead": partial(going_ahead_panel, lottery),
            "Equity": partial(equity, lottery),
            "Other objectives": partial(tabs.objectives, lottery),
            "Check": partial(verify_panel, lottery),
            "Report": partial(handouts_panel, state.choices(), lottery),
        },
    )
