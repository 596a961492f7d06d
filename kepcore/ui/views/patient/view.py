"""Patient: why is this pair's chance what it is, and what would change it?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from kepcore.analysis.explain.explanation import Explanation, explain
from kepcore.charts import patient
from kepcore.model import Lottery, Packing
from kepcore.model.words import count, natural_order, percent
from kepcore.present.chances import CHANCE, IN_LOTTERY, by_outlook
from kepcore.present.network import pair_hover
from kepcore.reports.patient_page import page_of
from kepcore.reports.tables import competitors_table, exchanges_table, history_table
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.panels import programme_rules
from kepcore.ui.panels.going_ahead import estimate
from kepcore.ui.panels.rivals import current_competition, group_detail
from kepcore.ui.show import exchange_legend, graph
from kepcore.ui.text import safe
from kepcore.ui.views.patient.what_if import what_if_panel
from kepcore.ui.widgets import bound
from kepcore.wording import explanation as sentences

BADGES = {"always": "green", "contested": "blue", "left-out": "orange", "no-exchange": "gray"}


def choose_pair(lottery: Lottery) -> str:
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


def plan_drawn(pair: str) -> Packing | None:
    """The plan that now stands, if the draw has been held. Says what became of the pair."""
    record = state.session().latest_under(state.choices())
    if not record or not record.steps[0].draw:
        return None
    if record.draw:
        selected = "selected" if pair in record.draw.packing.pairs else "not selected"
        plan = "repaired plan" if record.earlier else "plan drawn"
        said = f"The draw has been held, and pair {pair} is {selected} in the {plan}."
    else:
        said = "The draw has been held, and its repair is waiting for a second draw."
    st.info(safe(f"{said} This page describes its chance before the draw."))
    return record.draw.packing if record.draw else None


def answer(found: Explanation) -> None:
    with st.container():
        drawn = plan_drawn(found.pair)
        if found.gaps:
            st.warning("  \n".join(map(safe, found.gaps)), icon=":material/warning:")
    offer = "Being selected means an offer of a transplant. Not every offer goes ahead."
    if found.chance and (ahead := estimate(found.lottery)):
        offer += (
            " The chance of being selected and of that transplant going ahead is about "
            f"{percent(ahead.probabilities[found.pair])}: an estimate, from assumed failure rates "
            "and this lottery's plans."
        )
    page.headline(sentences.headline(found), offer)
    picture, words = st.columns([2, 3], border=True)
    with picture:
        often = sentences.frequency(found.chance)
        st.markdown(f"**{often}**")
        show.chart(patient.icon_array(found), "chance", alt=often, caveats=caveats(found, often))
    with words:
        st.markdown(
            f"**Why** &nbsp; :{BADGES[found.standing]}-badge[{sentences.STANDINGS[found.standing]}]"
        )
        st.markdown("\n".join(f"- {safe(reason)}" for reason in sentences.reasons(found)))
        st.caption(safe(f"The rules: {found.lottery.rules.describe()}."))
    with st.container(horizontal=True, vertical_alignment="center"):
        content = partial(page_of, state.pool(), found, drawn)
        show.download("Page for the patient", content, "for-the-patient.html")
        if found.standing != "no-exchange":
            programme_rules.include_switch(found.pair)
    with st.container():
        if found.pair in found.lottery.rules.include:
            programme_rules.effects(found.lottery)


def caveats(found: Explanation, about: str = "") -> list[str]:
    return [f"Pair {found.pair}. {about}".strip(), *show.about(found.lottery)]


def exchanges(found: Explanation) -> None:
    st.markdown(sentences.exchanges_sentence(found))
    if not found.options.exchanges:
        return
    picture, detail = st.columns([3, 2])
    if drawn := patient.drawn_exchanges(found):
        with picture:
            network = patient.exchanges_network(state.pool(), found)
            exchange_legend(network)
            alt = f"{count(len(drawn), 'exchange')} of this pair, one on each line"
            graph(
                network, "exchanges", height=80 + 55 * len(drawn), alt=alt, caveats=caveats(found)
            )
    with detail:
        show.table(exchanges_table(found), "exchanges", caveats=caveats(found))
    st.caption(
        "The shortest come first, and a chain may go on past this pair. An exchange can be "
        "possible and yet be part of no plan that the rules accept."
    )


def competitors(found: Explanation) -> None:
    if 0 < found.chance < 1 and found.lottery.status == "optimal":
        competition = current_competition(found.lottery)
        if competition and (group := competition.group_of(found.pair)):
            group_detail(competition, group)
            page.link("structure", "See every group")
        return
    st.markdown(sentences.competitors_sentence(found))
    if found.competitors:
        show.table(
            competitors_table(state.pool(), found),
            "competitors",
            caveats=caveats(found),
            bars=[CHANCE],
        )


def render() -> None:
    page.header("Patient", "Why one pair's chance is what it is, and what would change it.")
    if not state.pool().pairs:
        st.info("The pool has no pairs. Add some on the Pool page.")
        return
    lottery = current_lottery()
    pair = choose_pair(lottery)
    found = jobs.run(
        "explain", partial(explain, state.pool(), lottery, pair), label="Explaining"
    ).value
    if found is None:
        return
    answer(found)
    views: dict[str, Callable[[], object]] = {
        "What if": partial(what_if_panel, lottery, pair),
        "Possible exchanges": partial(exchanges, found),
        "Competitors": partial(competitors, found),
    }
    if (history := history_table(state.pool(), pair)).rows:
        views["Earlier runs"] = partial(show.table, history, "earlier-runs", caveats=caveats(found))
    page.tabs("patient.tab", views)
