"""Patient: why is this pair's chance what it is, and what would change it?"""

from functools import partial

import streamlit as st

from kepcore.analysis.explain.explanation import Explanation, explain
from kepcore.model import Lottery
from kepcore.model.words import natural_order, percent
from kepcore.present import patient
from kepcore.present.chances import IN_LOTTERY, by_outlook
from kepcore.present.network import pair_hover
from kepcore.present.patient_page import page_after_draw, page_of
from kepcore.present.programme import after_the_draw
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.panels import programme_rules
from kepcore.ui.panels.going_ahead import estimate
from kepcore.ui.text import safe
from kepcore.ui.views.patient.what_if import what_if_panel
from kepcore.ui.widgets import bound


def render() -> None:
    page.header("Patient", "Why one pair's chance is what it is, and what would change it.")
    if not state.pool().pairs:
        st.info("The pool has no pairs. Add some on the Pool page.")
        return
    lottery = current_lottery()
    pair = _choose_pair(lottery)
    task = partial(explain, state.pool(), lottery, pair, rivals=False)
    explanation = jobs.run("explain", task, label="Explaining").value
    if explanation is None:
        return
    _answer(explanation)
    page.tabs(
        "patient.tab",
        {
            "What if": partial(what_if_panel, lottery, pair),
            "Rivals and exchanges": partial(_rivals_and_exchanges, explanation),
        },
    )


def _choose_pair(lottery: Lottery) -> str:
    pool = state.pool()
    pairs = sorted(pool.pairs, key=natural_order)
    # The first visit opens on the worst-off pair that is in the lottery.
    contested = by_outlook(lottery)[IN_LOTTERY]
    pair = state.pair() or (contested or pairs)[0]
    state.set_pair(pair)
    labels = {name: f"{name} · {percent(lottery.probabilities[name])}" for name in pairs}
    # The browser answers with a label, so a box whose labels have changed must be a new one.
    box = f"patient.pair.{hash(tuple(labels.values()))}"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        bound(st.selectbox, box, pair, state.set_pair)(
            "Pair",
            pairs,
            format_func=labels.__getitem__,
            width=280,
        )
        st.caption(safe(" · ".join(pair_hover(pool, pair).splitlines()[1:])))
    return pair


def _answer(explanation: Explanation) -> None:
    pool = state.pool()
    lottery = explanation.lottery
    pair = explanation.pair
    session = state.session()
    run = session.run_under(state.choices())
    with st.container():
        if explanation.gaps:
            st.warning("  \n".join(map(safe, explanation.gaps)), icon=":material/warning:")
    content = partial(page_of, pool, explanation)
    if session.programme and run and run.steps[0].draw:
        show.parts(after_the_draw(session.programme, run, pair))
        content = partial(page_after_draw, session.programme, run, pair)
        st.subheader("Before the draw", anchor=False)
    else:
        show.parts([patient.lead(explanation, estimate(lottery))])
    picture = patient.picture(explanation)
    left, right = st.columns([2, 3])
    with left:
        show.parts([picture], [f"Pair {pair}. {picture.alt}"], of=lottery)
    with right:
        show.parts([*patient.why(explanation), *patient.earlier_runs(pool, pair)], of=lottery)
    with st.container(horizontal=True, vertical_alignment="center"):
        show.download("Page for the patient", content, "for-the-patient.html")
        if explanation.standing != "no-exchange":
            programme_rules.include_switch(pair)
    with st.container():
        if pair in lottery.rules.include:
            programme_rules.effects(lottery)


def _rivals_and_exchanges(explanation: Explanation) -> None:
    pool = state.pool()
    lottery = explanation.lottery
    notes = [f"Pair {explanation.pair}."]
    # Rivals take several solves, so the page's answer does not wait for them.
    task = partial(explain, pool, lottery, explanation.pair)
    tested = jobs.run("rivals", task, label="Finding this pair's rivals").value
    with st.container():
        if tested and tested.rivals:
            show.parts(patient.rivals(pool, tested), notes, of=lottery)
            page.link("structure", "See every group")
    show.parts(patient.exchanges(pool, explanation), notes, of=lottery)
