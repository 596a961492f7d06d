"""Trying changes on the Patient page. The visitor's own pool and rules stay as they are."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from kepcore.analysis.explain.what_if import (
    AddDonor,
    Change,
    RemovePair,
    SetTransplant,
    apply_changes,
    what_if,
)
from kepcore.model import BLOOD_GROUPS, InputError, Lottery, Pool, Rules
from kepcore.model.rules import PRESETS
from kepcore.model.words import natural_order
from kepcore.present.what_if import what_if_parts
from kepcore.ui import jobs, page, show, state
from kepcore.ui.widgets import remembered


@dataclass
class _Trial:
    """The changes being tried. They belong to one pair of one pool under one set of rules."""

    subject: tuple[Pool, Rules, str] | None = None
    changes: tuple[Change | Rules, ...] = ()


def what_if_panel(lottery: Lottery, pair: str) -> None:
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
