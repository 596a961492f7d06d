"""Chances by group, and the price of fairness: panels of the Lottery and Compare pages."""

from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.analysis.compare.outcome import Comparison
from kepcore.analysis.equity import SMALL_GROUP, equity
from kepcore.analysis.groups import traits
from kepcore.analysis.trade_offs import PriceOfFairness, price_of_fairness
from kepcore.charts.equity import equity_figure, price_figure
from kepcore.model import Lottery
from kepcore.reports.comparison_tables import (
    equity_table,
    price_table,
)
from kepcore.ui import jobs, page, show, state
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


def price_panel() -> None:
    """What giving up transplants buys, slack by slack."""
    limits = state.rules().limits
    task = partial(price_of_fairness, state.pool(), limits)
    label = "Finding the price of fairness"
    price = jobs.run("price", task, label=label, preview=_price_chart).value
    if price is None:
        return
    _price_chart(price)
    show.table(price_table(price), "price-of-fairness", caveats=show.about(price.rules))
    if (step := price.everyone) and step.slack:
        rules = replace(price.rules, slack=step.slack)
        label, chosen = f"Use a slack of {step.slack}", rules == state.rules()
        if state.rules().criteria != rules.criteria:
            label += ", with most transplants as the only criterion"
        st.button(label, on_click=state.set_rules, args=(rules,), disabled=chosen)


def _price_chart(price: PriceOfFairness) -> None:
    page.headline(
        price.sentence(),
        "Slack is how many transplants short of the most a plan may fall. Each point is a leximin "
        f"lottery with no priorities or floors. {price.rules.describe()}.",
    )
    if price.in_some_exchange:
        notes = show.about(price.rules)
        show.chart(price_figure(price), "price-of-fairness", alt=price.sentence(), caveats=notes)
