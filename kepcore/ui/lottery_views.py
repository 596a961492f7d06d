"""The detail under the Lottery page's answer: the pairs, the plans and the other objectives."""

from dataclasses import astuple
from functools import partial

import pandas as pd
import streamlit as st

from kepcore.analysis.trade_offs.agreement import Agreement, objectives_agree
from kepcore.charts import chances
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.fairness.scores import score
from kepcore.model import Lottery
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.ui import jobs, page, show, state
from kepcore.ui.comparison import SCORES
from kepcore.ui.plan import plan_view
from kepcore.ui.text import safe

# A fourth decimal, since the objectives often differ by very little.
_FORMATS = {
    "Planned transplants": "%.2f",
    "Least chance": "percent",
    "Nash welfare": "%.4f",
    "Gini": "%.4f",
}


def pairs(lottery: Lottery) -> None:
    """Every pair's chance, with a way on to the reason for it."""
    table = chances.chances_table(state.pool(), lottery)
    offer = st.container(height=40, border=False, vertical_alignment="center")
    chosen = show.table(
        table, "chances", caveats=lottery.caveats, bars=[chances.CHANCE], search=True, select=True
    )
    if chosen is None:
        offer.caption("Tick a row to see why that pair has the chance it has.")
    elif offer.button(f"Why does pair {safe(chosen)} have this chance?", type="primary"):
        state.set_pair(chosen)
        page.go("patient")


def plans(lottery: Lottery) -> None:
    """The plans with their probabilities, and any one of them drawn."""
    shares, length = lottery.packing_probabilities, lottery.mean_chain_length
    st.markdown(
        f"The lottery draws one of {count(len(shares), 'plan')} (packings)."
        if len(shares) > 1
        else "The lottery has a single plan (packing)."
    )
    if length is not None:
        st.caption(f"The mean chain length is {length:.1f} transplants.")
    number = st.selectbox(
        "Plan to show",
        range(len(shares)),
        format_func=lambda n: f"Plan {n + 1}, drawn with chance {percent(shares[n])}",
        width=320,
    )
    with st.container(border=True):
        plan_view(state.pool(), lottery.packings[number], "plan", caveats=lottery.caveats)
    show.table(chances.plans_table(lottery), "plans", caveats=lottery.caveats, bars=[chances.DRAWN])


def objectives(lottery: Lottery) -> None:
    """This lottery's scores on every objective, and whether another would choose otherwise."""
    task = partial(objectives_agree, state.pool(), state.rules())
    label, hints = "Solving every objective", {"start": lottery.packings}
    agreement = jobs.run("agreement", task, label=label, hints=hints).value
    rows = [("This lottery", *astuple(score(lottery.probabilities, lottery.coverable)))]
    if agreement:
        page.headline(*agreement.verdict())
        rows += [(OBJECTIVES[name].title, *astuple(agreement.scores(name))) for name in OBJECTIVES]
    columns = {
        name: st.column_config.NumberColumn(format=form, help=SCORES[name])
        for name, form in _FORMATS.items()
    }
    table = pd.DataFrame(rows, columns=["Lottery", *_FORMATS])
    show.table(table, "scores", caveats=lottery.caveats, columns=columns, percents=["Least chance"])
    remark = f"Scores count the {count(len(lottery.coverable), 'pair')} in some acceptable plan."
    if lottery.priorities or lottery.floors:
        remark += " Only the first row has your priorities and floors."
    st.caption(remark)
    if agreement:
        _where_they_part(agreement)
        _always_included(agreement)


def _where_they_part(agreement: Agreement) -> None:
    if not (affected := sorted(agreement.affected, key=natural_order)):
        return
    st.subheader("Whose chance depends on the objective", anchor=False)
    table = pd.DataFrame({"Pair": affected})
    for name in ("leximin", *agreement.dissenters):
        found = agreement.lotteries[name].probabilities
        table[OBJECTIVES[name].title] = [round(found[pair], 6) for pair in affected]
    show.table(table, "chances-by-objective", bars=list(table.columns[1:]))


def _always_included(agreement: Agreement) -> None:
    always = sorted(agreement.always_included, key=natural_order)
    st.subheader("Pairs that no plan leaves out", anchor=False)
    if not always:
        st.markdown("No pair is in every acceptable plan.")
        return
    who = f"{count(len(always), 'pair is', 'pairs are')} in every acceptable plan"
    st.markdown(safe(f"{who}: {listing(always, 12)}."))
    st.caption("A pair can be certain in this lottery and still be missing from some other plan.")
    if len(always) > 12:
        with st.expander("List them all"):
            show.table(pd.DataFrame({"Pair": always}), "in-every-plan")
