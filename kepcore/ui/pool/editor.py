"""Forms that add, change and remove people and possible transplants."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from kepcore.clinical import editing, explain_arc, split_antigens
from kepcore.generate.sampling import density, sub_pool, thin_to_density
from kepcore.model import BLOOD_GROUPS, Donor, Patient, Pool
from kepcore.ui import page
from kepcore.ui.pool.changes import commit, errors_in_place, show_receipt
from kepcore.ui.text import safe

_HOW_ARCS = (
    "Who can give to whom follows from blood groups and the virtual crossmatch. Where antigens are "
    "missing it is simulated, and the pool is marked so. New transplants take the usual weight."
)


def edit_panel(pool: Pool) -> None:
    """Choose a kind of edit, and make it."""
    panels = {
        "Pairs": _pair_form,
        "Donors and altruists": _donor_form,
        "Possible transplants": _arc_form,
        "Sample or thin": _sampling_forms,
    }
    kind = st.radio(
        "What to edit",
        panels,
        horizontal=True,
        label_visibility="collapsed",
        **page.lasting("pool.edit"),
    )
    with errors_in_place():
        panels[kind](pool)
    show_receipt()


def match_panel(pool: Pool) -> tuple[str, str] | None:
    """Choose a donor and a patient, and see why one can or cannot give to the other."""
    if not pool.donors or not pool.pairs:
        st.caption("This needs a donor and a patient in the pool.")
        return None
    left, right = st.columns(2)
    with left:
        donor = _choose_donor(pool, "Donor", "giver")
    patient = right.selectbox(
        "Patient", pool.pairs, min(1, len(pool.pairs) - 1), **page.lasting("pool.taker")
    )
    assert donor is not None
    found = explain_arc(pool, donor, patient)
    weight = "" if found.weight in (None, 1) else f" Its weight is {found.weight:,.8g}."
    icon = ":material/check_circle:" if found.possible else ":material/block:"
    st.info(safe(found.reason + weight), icon=icon)
    return donor, patient


def _choose_donor(pool: Pool, label: str, key: str, new: str | None = None) -> str | None:
    def name(donor: str) -> str:
        if not donor:
            return str(new)
        pair = pool.donor(donor).patient
        return f"{donor} ({'altruist' if pair is None else f'came with {pair}'})"

    options = ("", *pool.arcs.donor_ids) if new else pool.arcs.donor_ids
    return st.selectbox(label, options, format_func=name, **page.lasting(f"pool.{key}")) or None


def _arc_form(pool: Pool) -> None:
    if (couple := match_panel(pool)) is None:
        return
    now = explain_arc(pool, *couple).weight
    own = pool.patient(couple[1]).weight
    with st.container(horizontal=True, vertical_alignment="bottom"):
        start = editing.usual_weight(pool, couple[1]) + own if now is None else now
        weight = st.number_input(
            "Weight",
            value=start,
            step=1.0,
            format="%g",
            width=160,
            key=f"pool.weight-{couple}-{start}",
        )
        if st.button("Make it possible" if now is None else "Save the weight", type="primary"):
            commit(editing.set_arc(pool, *couple, weight - own))
        if now is not None and st.button("Rule it out"):
            commit(editing.remove_arc(pool, *couple))


def _pair_form(pool: Pool) -> None:
    pair = st.selectbox(
        "Pair",
        ("", *pool.pairs),
        format_func=lambda pair: pair or "A new pair",
        **page.lasting("pool.pair"),
    )
    patient = pool.patient(pair) if pair else Patient(editing.free_id(pool, "P"))
    with st.form(f"pool.patient-{hash(patient)}"):
        patient = _patient_fields(patient, new=not pair)
        donor = None if pair else _donor_fields(Donor(editing.free_id(pool, "D")), new=True)
        save, remove = _buttons("pair", new=not pair)
    if remove:
        commit(editing.remove_pair(pool, pair))
    if save:
        commit(
            editing.add_pair(pool, patient, [donor])
            if donor
            else editing.change_patient(pool, patient)
        )


def _donor_form(pool: Pool) -> None:
    name = _choose_donor(pool, "Donor or altruist", "donor", "A new donor or altruist")
    donor = pool.donor(name) if name else Donor(editing.free_id(pool, "Alt"))
    with st.form(f"pool.donor-{hash(donor)}"):
        options = ("", *pool.pairs)
        pair = st.selectbox(
            "Comes with",
            options,
            options.index(donor.patient or ""),
            format_func=lambda pair: f"Patient {pair}" if pair else "Nobody: an altruist",
            key=f"pool.with-{hash(donor)}",
        )
        donor = replace(_donor_fields(donor, new=not name), patient=pair or None)
        save, remove = _buttons("donor", new=not name)
    if remove and name:
        commit(editing.remove_donor(pool, name))
    if save:
        commit((editing.change_donor if name else editing.add_donor)(pool, donor))


def _buttons(noun: str, *, new: bool) -> tuple[bool, bool]:
    st.caption(_HOW_ARCS)
    with st.container(horizontal=True):
        save = st.form_submit_button(f"{'Add' if new else 'Save'} the {noun}", type="primary")
        return save, not new and st.form_submit_button(f"Remove the {noun}")


def _patient_fields(patient: Patient, *, new: bool) -> Patient:
    fields = _Fields("Patient", patient)
    shared = fields.shared(new=new)
    first, second, third, fourth = st.columns(4)
    return replace(
        patient,
        **shared,
        cpra=fields.number(first, "cPRA (%)", patient.cpra, 100.0),
        waiting_days=fields.number(second, "Days waiting", patient.waiting_days),
        unacceptable=fields.antigens(third, "Unacceptable antigens", patient.unacceptable),
        hla=fields.antigens(fourth, "Patient's HLA", patient.hla),
    )


def _donor_fields(donor: Donor, *, new: bool) -> Donor:
    fields = _Fields("Donor", donor)
    return replace(
        donor, **fields.shared(new=new), hla=fields.antigens(st, "Donor's HLA", donor.hla)
    )


class _Fields:
    """Inputs for one person, which start again whenever that person's details change."""

    def __init__(self, role: str, person: Patient | Donor) -> None:
        self._role, self._person = role, person

    def shared(self, *, new: bool) -> dict[str, Any]:
        person, role = self._person, self._role
        first, second, third, fourth = st.columns(4)
        name = first.text_input(f"{role}'s id", person.id, disabled=not new, key=self._key("id"))
        groups: Sequence[str | None] = (None, *BLOOD_GROUPS)
        group = second.selectbox(
            f"{role}'s blood group",
            [group or "Unknown" for group in groups],
            groups.index(person.blood_group),
            key=self._key("group"),
        )
        age = self.number(third, f"{role}'s age", person.age)
        hospital = fourth.text_input(
            f"{role}'s hospital", person.hospital or "", key=self._key("hospital")
        )
        return {
            "id": name.strip() or person.id if new else person.id,
            "blood_group": group if group in BLOOD_GROUPS else None,
            "age": age,
            "hospital": hospital.strip() or None,
        }

    def number(self, place: Any, label: str, value: float | None, most: float | None = None) -> Any:
        start = None if value is None else float(value)
        options = {"step": 1.0, "format": "%g", "placeholder": "Unknown", "key": self._key(label)}
        return place.number_input(label, 0.0, most, start, **options)

    def antigens(self, place: Any, label: str, entries: tuple[str, ...]) -> tuple[str, ...]:
        text = " ".join(entries)
        typed = place.text_input(
            label, text, placeholder="Such as A2 B44 DR15", key=self._key(label)
        )
        return entries if typed == text else split_antigens(typed)

    def _key(self, field: str) -> str:
        return f"pool.{self._role}-{field}-{hash(self._person)}"


def _sampling_forms(pool: Pool) -> None:
    left, right = st.columns(2)
    with left, st.form("pool.sample", height="stretch"):
        st.markdown("**Sample a smaller pool**")
        st.caption(
            "Keeps random pairs, and turns the donors of further pairs into the only "
            "altruists, as the paper made its KEP1 pools."
        )
        pairs = st.number_input("Pairs to keep", 1, value=max(1, len(pool.pairs) // 2))
        altruists = st.number_input("Pairs to turn into altruists", 0, value=len(pool.pairs) // 40)
        seed = st.number_input("Seed of the sample", 0, value=1)
        sample = st.form_submit_button("Sample")
    with right, st.form("pool.thin", height="stretch"):
        now = 100 * density(pool)
        st.markdown("**Thin the possible transplants**")
        st.caption(
            f"Drops some at random. Of all couples of a donor and another's patient, "
            f"{now:.1f}% are compatible now."
        )
        percent = st.number_input(
            "Density to reach (%)", 0.0, 100.0, round(now / 2, 1), 0.5, format="%g"
        )
        thinning_seed = st.number_input("Seed of the thinning", 0, value=1)
        thin = st.form_submit_button("Thin")
    if sample:
        commit(sub_pool(pool, pairs, altruists, seed))
    if thin:
        commit(thin_to_density(pool, percent, thinning_seed))
