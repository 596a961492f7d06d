"""Patient: why is this pair's chance what it is, and what would change it?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from kepcore.analysis.explain import Explanation, explain
from kepcore.analysis.what_if import (
    AddDonor,
    Change,
    RemovePair,
    SetTransplant,
    apply_changes,
    what_if,
)
from kepcore.model import BLOOD_GROUPS, InputError, Lottery, Pool, Rules
from kepcore.model.rules import PRESETS
from kepcore.model.words import natural_order, percent
from kepcore.present import patient
from kepcore.present.chances import IN_LOTTERY, by_outlook
from kepcore.present.network import pair_hover
from kepcore.present.patient_page import page_after_draw, page_of
from kepcore.present.programme import after_the_draw
from kepcore.present.what_if import what_if_parts
from kepcore.ui import jobs, page, policy_editor, show, state
from kepcore.ui.lottery import answer_panel, current_lottery
from kepcore.ui.panels.going_ahead import estimate
from kepcore.ui.text import file_stem, safe
from kepcore.ui.widgets import bound, remembered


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
            "What if": partial(_what_if, lottery, pair),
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
        show.download("Page for the patient", content, f"for-patient-{file_stem(pair)}.html")
        if explanation.standing != "no-exchange":
            policy_editor.include_switch(pair)
    with st.container():
        if pair in lottery.rules.include and lottery.status == "optimal":
            answer_panel("rules", lottery)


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


@dataclass
class _Trial:
    """The changes being tried. They belong to one pair of one pool under one set of rules."""

    subject: tuple[Pool, Rules, str] | None = None
    changes: tuple[Change | Rules, ...] = ()


def _what_if(lottery: Lottery, pair: str) -> None:
    """Try a change, or several together, and see everyone's chance before and after."""
    trial = state.local(_Trial)
    pool = state.pool()
    subject = (pool, state.rules(), pair)
    if trial.subject != subject:
        trial.subject = subject
        trial.changes = ()
    kind = remembered(st.pills, "what-if.kind")(
        "The change to try", list(_FORMS), default="Add a donor", required=True
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        try:
            _propose(trial, _FORMS[kind](pool, pair))
        except InputError as error:
            page.problem(error)
    if not trial.changes:
        st.caption("A change is only tried: your pool and rules stay as they are.")
        return

    edits, rules = _split(trial.changes)
    with st.container(border=True, gap="xsmall"):
        page.notes(apply_changes(pool, edits)[1])
        page.notes([f"New rules: {rules.describe()}."] if rules != state.rules() else [])
        _controls(trial)
    task = partial(what_if, pool, lottery, edits, rules)
    if outcome := jobs.run("what-if", task, label="Solving again").value:
        show.parts(what_if_parts(outcome, pair), of=lottery)


def _split(changes: tuple[Change | Rules, ...]) -> tuple[tuple[Change, ...], Rules]:
    """The changes to the pool, and the rules to solve it under."""
    rules = [state.rules(), *(change for change in changes if isinstance(change, Rules))]
    return tuple(change for change in changes if not isinstance(change, Rules)), rules[-1]


def _propose(trial: _Trial, change: Change | Rules | None) -> None:
    alone = st.button("Try it", type="primary", disabled=change is None)
    added = bool(trial.changes) and st.button("Add it to the changes", disabled=change is None)
    if change and (alone or added):
        changes = (*trial.changes, change) if added else (change,)
        apply_changes(state.pool(), _split(changes)[0])  # refuses changes that clash
        trial.changes = changes
        st.rerun()


def _controls(trial: _Trial) -> None:
    with st.container(horizontal=True):
        if st.button("Clear the changes", icon=":material/undo:"):
            trial.changes = ()
            st.rerun()
        *earlier, last = trial.changes
        icon = ":material/casino:"
        if isinstance(last, AddDonor) and st.button("Simulate another such donor", icon=icon):
            trial.changes = (*earlier, replace(last, seed=last.seed + 1))
            st.rerun()


def _new_donor(pool: Pool, pair: str, *, paired: bool) -> Change:
    whose = "The new donor's" if paired else "The altruist's"
    group = st.selectbox(f"{whose} blood group", BLOOD_GROUPS, width=240)
    return AddDonor(group, pair if paired else None)


def _removal(pool: Pool, pair: str) -> Change:
    others = sorted(set(pool.pairs) - {pair}, key=natural_order)
    leaving = st.selectbox("The pair that leaves", [*others, pair], width=240)
    return RemovePair(leaving)


def _transplant(pool: Pool, pair: str, *, possible: bool) -> Change | None:
    pairs = sorted(pool.pairs, key=natural_order)
    patient = st.selectbox("Patient", pairs, pairs.index(pair), width=200)
    able = {arc.donor for arc in pool.arcs.where(pool.arcs.patient == pool.pairs.index(patient))}
    donors = {
        donor.id: f"{donor.id} ({f'pair {donor.patient}' if donor.patient else 'altruist'})"
        for donor in pool.donors
        if donor.patient != patient and (donor.id in able) != possible
    }
    donor = st.selectbox(
        f"Donor who {'can' if possible else 'cannot'} give after all",
        sorted(donors, key=natural_order),
        format_func=donors.__getitem__,
        placeholder="There is none",
        width=280,
    )
    return None if donor is None else SetTransplant(donor, patient, possible)


def _new_rules(pool: Pool, pair: str) -> Rules | None:
    classes = {"As now": state.rules()} | {
        p.title: state.rules().in_class(name) for name, p in PRESETS.items()
    }
    rules = classes[st.selectbox("Rules to try", list(classes), width=260)]
    cycle = st.number_input("Cycles up to", 2, None, rules.max_cycle, width=140)
    caps = [None, *sorted({*range(11), rules.max_chain or 0})]
    chain = st.selectbox(
        "Chains up to",
        caps,
        caps.index(rules.max_chain),
        format_func=lambda cap: "No limit" if cap is None else str(cap or "No chains"),
        placeholder="No limit",
        width=140,
    )
    slack = rules.slack
    if slack != "auto" and rules.takes_slack:
        text = "How many transplants fewer than the most a plan may have."
        slack = st.number_input("Slack to try", 0, None, slack, help=text, width=140)
    changed = replace(rules, max_cycle=cycle, max_chain=chain, slack=slack)
    return None if changed == state.rules() else changed


_FORMS: dict[str, Callable[[Pool, str], Change | Rules | None]] = {
    "Add a donor": partial(_new_donor, paired=True),
    "Add an altruist": partial(_new_donor, paired=False),
    "Remove a pair": _removal,
    "Rule a transplant out": partial(_transplant, possible=False),
    "Rule a transplant in": partial(_transplant, possible=True),
    "Change a rule": _new_rules,
}
