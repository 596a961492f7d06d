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
    WhatIf,
    apply_changes,
    what_if,
)
from kepcore.charts.patient import change_figure, change_table
from kepcore.model import BLOOD_GROUPS, InputError, Lottery, Pool, Rules
from kepcore.model.rules import PRESETS
from kepcore.model.words import natural_order
from kepcore.ui import jobs, page, show, state


@dataclass(frozen=True)
class _Trial:
    changes: tuple[Change, ...] = ()
    rules: Rules | None = None


def what_if_panel(lottery: Lottery, pair: str) -> None:
    """Choose changes one at a time, and see everyone's chance before and after."""
    trial: _Trial = state.kept("what-if") or _Trial()
    pool, said = apply_changes(state.pool(), trial.changes)
    kind = st.pills(
        "The change to try",
        list(_FORMS),
        default="Add a donor",
        required=True,
        key="what-if.kind",
        persist_state="session",
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        try:
            proposed = _FORMS[kind](pool, pair, trial)
            if st.button("Try it", type="primary", disabled=proposed in (None, trial)) and proposed:
                apply_changes(state.pool(), proposed.changes)
                _keep(proposed)
                st.rerun()
        except InputError as error:
            page.problem(error)
    if trial == _Trial():
        st.caption("Changes add up, and are only tried: your pool and rules stay as they are.")
        return

    with st.container(border=True, gap="xsmall"):
        page.notes([*said, *([f"New rules: {trial.rules.describe()}."] if trial.rules else [])])
        _controls(trial)
    task = partial(what_if, state.pool(), lottery, trial.changes, trial.rules or state.rules())
    if outcome := jobs.run("what-if", task, label="Solving again").value:
        _show(outcome, pair)


def _keep(trial: _Trial) -> None:
    state.keep("what-if", trial)


def _controls(trial: _Trial) -> None:
    with st.container(horizontal=True):
        st.button("Clear the changes", icon=":material/undo:", on_click=_keep, args=(_Trial(),))
        # Later changes may name a new donor's arcs, which another draw would not have.
        if trial.changes and isinstance(last := trial.changes[-1], AddDonor):
            other = replace(trial, changes=(*trial.changes[:-1], replace(last, seed=last.seed + 1)))
            icon = ":material/casino:"
            st.button("Simulate another such donor", icon=icon, on_click=_keep, args=(other,))


def _show(outcome: WhatIf, pair: str) -> None:
    page.headline(*outcome.sentences(pair))
    caveats = [*outcome.changes, *outcome.caveats]
    if outcome.moves:
        alt = "Chances before and after the change"
        show.chart(change_figure(outcome, pair), "what-if", alt=alt, caveats=caveats)
    page.notes(note for note in outcome.caveats if note not in outcome.pool.caveats)
    with st.expander("Everyone's chance, before and after"):
        show.table(change_table(outcome), "what-if", caveats=caveats, bars=["Before", "After"])


def _plus(trial: _Trial, change: Change) -> _Trial:
    return replace(trial, changes=(*trial.changes, change))


def _new_donor(pool: Pool, pair: str, trial: _Trial, *, paired: bool) -> _Trial:
    whose = "The new donor's" if paired else "The altruist's"
    group = st.selectbox(f"{whose} blood group", BLOOD_GROUPS, width=240)
    return _plus(trial, AddDonor(group, pair if paired else None))


def _removal(pool: Pool, pair: str, trial: _Trial) -> _Trial | None:
    others = sorted(set(pool.pairs) - {pair}, key=natural_order)
    leaving = st.selectbox("The pair that leaves", [*others, pair], width=240)
    return _plus(trial, RemovePair(leaving))


def _transplant(pool: Pool, pair: str, trial: _Trial, *, possible: bool) -> _Trial | None:
    pairs = sorted(pool.pairs, key=natural_order)
    patient = st.selectbox("Patient", pairs, pairs.index(pair) if pair in pairs else 0, width=200)
    if patient is None:
        return None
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
    return None if donor is None else _plus(trial, SetTransplant(donor, patient, possible))


def _new_rules(pool: Pool, pair: str, trial: _Trial) -> _Trial:
    classes = {"As now": state.rules()} | {p.title: p.rules for p in PRESETS.values()}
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
    if slack != "auto" and rules.criteria[-1:] == ("transplants",) and rules.transplants is None:
        text = "How many transplants fewer than the most a plan may have."
        slack = st.number_input("Slack to try", 0, None, slack, help=text, width=140)
    changed = replace(rules, max_cycle=cycle, max_chain=chain, slack=slack)
    return replace(trial, rules=None if changed == state.rules() else changed)


_FORMS: dict[str, Callable[[Pool, str, _Trial], _Trial | None]] = {
    "Add a donor": partial(_new_donor, paired=True),
    "Add an altruist": partial(_new_donor, paired=False),
    "Remove a pair": _removal,
    "Rule a transplant out": partial(_transplant, possible=False),
    "Rule a transplant in": partial(_transplant, possible=True),
    "Change a rule": _new_rules,
}
