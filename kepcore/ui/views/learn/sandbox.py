"""Build a small pool, and see the chances move."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from string import ascii_uppercase

import streamlit as st

from kepcore import solve
from kepcore.clinical import editing
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate.gadgets import SANDBOX_WALK, from_walks, made_up
from kepcore.model import Arc, Arcs, Donor, Patient, Pool, Rules
from kepcore.model.words import listing, percent
from kepcore.present import palette
from kepcore.present.chances import chances_sentence
from kepcore.present.network import Network, altruist_key
from kepcore.teaching.pictures import ring_places, small_network
from kepcore.ui import state
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import bound, remembered

MOST_PAIRS = 12
MOST_ALTRUISTS = 3
START = made_up(from_walks([SANDBOX_WALK]), "Sandbox")
_DONOR = "learn.sandbox.donor"


@dataclass
class _Seen:
    """The last two sets of chances that differed, as written."""

    before: dict[str, str] | None = None
    last: dict[str, str] | None = None


def sandbox(lesson: Lesson) -> None:
    pool = state.session().sandbox or START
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
    state.session().sandbox = replace(pool, notes=())
    if donor:
        state.session().widgets[_DONOR] = donor


def _people(pool: Pool) -> None:
    pair = next(letter for letter in ascii_uppercase if letter not in pool.pairs)
    altruist = editing.free_id(pool, "Alt")
    patients = (*pool.patients, Patient(pair))
    donors = (*pool.donors, Donor(pair, pair))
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
    values = state.session().widgets
    if values.get(_DONOR) not in donors:
        values[_DONOR] = donors[0]
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        donor = str(remembered(st.segmented_control, _DONOR)("The donor of", donors, required=True))
        patients = [pair for pair in pool.pairs if pair != donor]
        suited = {arc.patient for arc in pool.arcs if arc.donor == donor}

        def rewire(chosen: list[str]) -> None:
            others = [arc for arc in pool.arcs if arc.donor != donor]
            _use(replace(pool, arcs=Arcs.collect([*others, *(Arc(donor, p) for p in chosen)])))

        gives = [pair for pair in patients if pair in suited]
        bound(st.pills, f"learn.sandbox.gives.{donor}", gives, rewire)(
            "can give to the patient of", patients, selection_mode="multi"
        )
        st.space("stretch")
        remove = editing.remove_pair if donor in pool.pairs else editing.remove_donor
        last = donor in pool.pairs and len(pool.pairs) <= 2
        st.button(f"Remove {donor}", on_click=lambda: _use(remove(pool, donor)), disabled=last)
    return donor


def _choices(lesson: Lesson) -> tuple[Rules, str]:
    cycle, chain, plans, objective = st.columns([3, 3, 5, 4])
    rules = Rules(
        remembered(cycle.selectbox, lesson.key("cycle"))(
            "Longest cycle", [2, 3, 4], 1, "{} pairs".format
        ),
        remembered(chain.selectbox, lesson.key("chain"))("Longest chain", [1, 2, 3, 4], 2),
    )
    kinds = ["Most transplants", "Every maximal plan"]
    if remembered(plans.selectbox, lesson.key("plans"))("Acceptable plans", kinds) != kinds[0]:
        rules = replace(rules, criteria=())
    chosen: str = remembered(objective.selectbox, lesson.key("objective"))(
        "Objective", list(OBJECTIVES), 0, lambda n: OBJECTIVES[n].title
    )
    return rules, chosen


def _moves(chances: Mapping[str, float]) -> str:
    """How the chances differ from the last ones that were different."""
    now = {pair: percent(chance) for pair, chance in chances.items()}
    seen = state.local(_Seen)
    if now != seen.last:
        seen.before = seen.last
        seen.last = now
    before = seen.before or now
    moves = [f"{p} from {before[p]} to {now[p]}" for p in now if before.get(p, now[p]) != now[p]]
    return f"Last to move: {listing(moves)}." if moves else ""
