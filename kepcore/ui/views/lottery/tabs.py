"""The detail under the Lottery page's answer: the pairs, the plans and the other objectives."""

from dataclasses import astuple
from functools import partial

import streamlit as st

from kepcore.analysis.going_ahead import GOING_AHEAD, roughly
from kepcore.analysis.trade_offs import Agreement, objectives_agree
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.fairness.scores import score
from kepcore.model import Lottery
from kepcore.model.table import AVERAGE, FINER, Table, Write
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.present.chances import CHANCE, DRAWN
from kepcore.present.scorecard import SCORES
from kepcore.present.trade_offs import agreement_lead
from kepcore.reports.tables import chances_table, plans_table
from kepcore.ui import jobs, page, show, state
from kepcore.ui.panels.going_ahead import estimate
from kepcore.ui.panels.plan import plan_view
from kepcore.ui.text import safe

# A fourth decimal, since the objectives often differ by very little.
_SCORES: dict[str, Write] = {
    "Lottery": str,
    "Planned transplants": AVERAGE,
    "Least chance": percent,
    "Nash welfare": FINER,
    "Gini": FINER,
}


def pairs(lottery: Lottery) -> None:
    """Every pair's chance, with a way on to the reason for it."""
    table, notes = chances_table(state.pool(), lottery), show.about(lottery)
    if ahead := estimate(lottery):
        rounded = roughly(ahead.probabilities)
        happens = (rounded[str(pair)] for pair in table.column("Pair"))
        table, notes = table.with_column(2, GOING_AHEAD, percent, happens), [*notes, *ahead.caveats]
    offer = st.container(height=40, border=False, vertical_alignment="center")
    chosen = show.table(
        table,
        "chances",
        caveats=notes,
        meanings={GOING_AHEAD: " ".join(ahead.caveats)} if ahead else None,
        bars=[CHANCE],
        search=True,
        select=True,
    )
    if chosen is None:
        offer.caption("Tick a row to see why that pair has the chance it has.")
    elif offer.button(
        f"Why does pair {safe(table.rows[chosen][0])} have this chance?", type="primary"
    ):
        state.set_pair(str(table.rows[chosen][0]))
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
        st.caption(f"Transplants in a chain, on average: {length:.1f}.")
    number = st.selectbox(
        "Plan to show",
        range(len(shares)),
        format_func=lambda n: f"Plan {n + 1}, drawn with chance {percent(shares[n])}",
        width=320,
    )
    with st.container(border=True):
        plan_view(state.pool(), lottery.packings[number], "plan", caveats=show.about(lottery))
    show.table(plans_table(lottery), "plans", caveats=show.about(lottery), bars=[DRAWN])


def objectives(lottery: Lottery) -> None:
    """This lottery's scores on every objective, and whether another would choose otherwise."""
    task = partial(objectives_agree, state.pool(), state.rules())
    label, hints = "Solving every objective", {"start": lottery.packings}
    agreement = jobs.run("agreement", task, label=label, hints=hints).value
    rows = [("This lottery", *astuple(score(lottery.probabilities, lottery.coverable)))]
    if agreement:
        show.parts([agreement_lead(agreement)])
        rows += [(OBJECTIVES[name].title, *astuple(agreement.scores(name))) for name in OBJECTIVES]
    show.table(Table(_SCORES, tuple(rows)), "scores", caveats=show.about(lottery), meanings=SCORES)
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
    chosen = {
        OBJECTIVES[n].title: agreement.lotteries[n] for n in ("leximin", *agreement.dissenters)
    }
    columns = [[round(one.probabilities[pair], 6) for pair in affected] for one in chosen.values()]
    rows = tuple(zip(affected, *columns, strict=True))
    table = Table({"Pair": str, **dict.fromkeys(chosen, percent)}, rows)
    show.table(table, "chances-by-objective", caveats=show.about(state.rules()), bars=list(chosen))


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
            table = Table({"Pair": str}, tuple((pair,) for pair in always))
            show.table(table, "in-every-plan", caveats=show.about(state.rules()))
