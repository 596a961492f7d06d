"""Build a small pool, and see the chances move."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from string import ascii_uppercase

import streamlit as st

from kepcore import solve
from kepcore.charts import palette
from kepcore.charts.chances import chances_sentence
from kepcore.charts.network import Network, altruist_key
from kepcore.charts.small_pools import ring_places, small_network
from kepcore.clinical import editing
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate.classroom import SANDBOX_WALK, made_up
from kepcore.generate.gadgets import from_walks
from kepcore.model import Arc, Arcs, Donor, Patient, Pool, Rules
from kepcore.model.words import listing, percent
from kepcore.ui.lessons.frame import Lesson

MOST_PAIRS, MOST_ALTRUISTS = 12, 3
START = made_up(from_walks([SANDBOX_WALK]), "Sandbox")
_POOL, _DONOR, _GIVES, _SEEN = (f"learn.sandbox.{k}" for k in ("pool", "donor", "gives", "seen"))


def draw(lesson: Lesson) -> None:
    pool: Pool = st.session_state.setdefault(_POOL, START)
    lesson.say("intro")
    with st.container(border=True):
        _people(pool)
        donor = _arrows(pool)
    with st.container(border=True):
        rules, objective = _choices(lesson)
        lottery = lesson.compute("lottery", partial(solve, pool, rules, objective))
        st.markdown(f"**{chances_sentence(lottery)}** {_moves(lottery.probabilities)}")
        network = small_network(pool, ring_places(pool), chances=lottery.probabilities)
        own = donor, altruist_key(donor)
        edges = [
            replace(edge, colour=palette.HIGHLIGHT, width=2.5) if edge.source in own else edge
            for edge in network.edges
        ]
        height = 300 + 12 * len(network.nodes)
        lesson.graph(Network(network.nodes, edges), "pool", chances_sentence(lottery), height)
    lesson.close(pool, rules, objective=objective)


def _use(pool: Pool, donor: str | None = None) -> None:
    st.session_state[_POOL] = replace(pool, notes=())
    if donor:
        st.session_state[_DONOR] = donor


def _people(pool: Pool) -> None:
    pair = next(letter for letter in ascii_uppercase if letter not in pool.pairs)
    altruist = editing.free_id(pool, "Alt")
    patients, donors = (*pool.patients, Patient(pair)), (*pool.donors, Donor(pair, pair))
    with_pair = replace(pool, patients=patients, donors=donors)
    with_altruist = replace(pool, donors=(*pool.donors, Donor(altruist)))
    with st.container(horizontal=True):
        for label, grown, name, full in (
            ("Add a pair", with_pair, pair, len(pool.pairs) >= MOST_PAIRS),
            ("Add an altruist", with_altruist, altruist, len(pool.altruists) >= MOST_ALTRUISTS),
        ):
            st.button(
                label, icon=":material/add:", on_click=_use, args=(grown, name), disabled=full
            )
        st.space("stretch")
        st.button(
            "Remove every arrow",
            type="tertiary",
            on_click=_use,
            args=(replace(pool, arcs=Arcs.collect(())),),
        )
        st.button("Start again", type="tertiary", on_click=_use, args=(START,))


def _arrows(pool: Pool) -> str:
    """The controls for one donor's possible transplants. Returns that donor."""
    donors = [*pool.pairs, *pool.altruists]
    if st.session_state.get(_DONOR) not in donors:
        st.session_state[_DONOR] = donors[0]
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        donor = str(
            st.segmented_control(
                "The donor of", donors, required=True, key=_DONOR, persist_state="session"
            )
        )
        key = f"{_GIVES}.{donor}"
        st.session_state[key] = [arc.patient for arc in pool.arcs if arc.donor == donor]

        def rewire() -> None:
            others = [arc for arc in pool.arcs if arc.donor != donor]
            own = (Arc(donor, patient) for patient in st.session_state[key])
            _use(replace(pool, arcs=Arcs.collect([*others, *own])))

        patients = [pair for pair in pool.pairs if pair != donor]
        label = "can give to the patient of"
        st.pills(label, patients, selection_mode="multi", key=key, on_change=rewire)
        st.space("stretch")
        remove = editing.remove_pair if donor in pool.pairs else editing.remove_donor
        last = donor in pool.pairs and len(pool.pairs) <= 2
        st.button(f"Remove {donor}", on_click=lambda: _use(remove(pool, donor)), disabled=last)
    return donor


def _choices(lesson: Lesson) -> tuple[Rules, str]:
    cycle, chain, plans, objective = st.columns([3, 3, 5, 4])
    rules = Rules(
        cycle.selectbox("Longest cycle", [2, 3, 4], 1, "{} pairs".format, **lesson.kept("cycle")),
        chain.selectbox("Longest chain", [1, 2, 3, 4], 2, **lesson.kept("chain")),
    )
    kinds = ["Most transplants", "Every maximal plan"]
    if plans.selectbox("Acceptable plans", kinds, **lesson.kept("plans")) != kinds[0]:
        rules = replace(rules, criteria=())
    chosen: str = objective.selectbox(
        "Objective", list(OBJECTIVES), 0, lambda n: OBJECTIVES[n].title, **lesson.kept("objective")
    )
    return rules, chosen


def _moves(chances: Mapping[str, float]) -> str:
    """How the chances differ from the last ones that were different."""
    now = {pair: percent(chance) for pair, chance in chances.items()}
    before, last = st.session_state.get(_SEEN, (now, now))
    before = before if now == last else last
    st.session_state[_SEEN] = before, now
    moves = [f"{p} from {before[p]} to {now[p]}" for p in now if before.get(p, now[p]) != now[p]]
    return f"Last to move: {listing(moves)}." if moves else ""
