"""
Forms that add, change and remove people and possible transplants.

Their number boxes have no bounds, since Streamlit would keep the last value that was within them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from textwrap import shorten
from typing import Any, NoReturn

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from kepcore.clinical import (
    ArcExplanation,
    editing,
    explain_arc,
    parse_blood_group,
    parse_blood_subtype,
    split_antigens,
)
from kepcore.generate.sampling import density, sub_pool, thin_to_density
from kepcore.model import BLOOD_GROUPS, Donor, InputError, Patient, Pool
from kepcore.model.people import BLOOD_SUBTYPES
from kepcore.model.words import count
from kepcore.present.pool import receipt
from kepcore.ui import page, state, widgets
from kepcore.ui.policy_editor import transplant_points
from kepcore.ui.text import safe

_UNKNOWN = "Unknown"
_COMPATIBLE = {_UNKNOWN: None, "Yes": True, "No": False}
_BADGES = {
    "allows": ":green-badge[:material/check: Allows]",
    "rules out": ":red-badge[:material/block: Rules out]",
    "cannot tell": ":orange-badge[:material/help: Cannot tell]",
    "assumed": ":orange-badge[:material/warning: Assumed]",
}


@dataclass
class _Changes:
    """What the last edit did, and the pool that it gave."""

    receipt: str = ""
    changed: bool = False
    pool: Pool | None = None


@contextmanager
def errors_in_place() -> Iterator[None]:
    """Show a refusal beside the control that caused it, and carry on with the page."""
    try:
        yield
    except InputError as error:
        page.problem(error)


def commit(changed: Pool) -> NoReturn:
    """Make an edited copy the visitor's pool."""
    last = state.local(_Changes)
    last.receipt = receipt(state.listed_pool(), changed)
    last.changed = changed != state.listed_pool()
    state.set_pool(changed, edited=True)
    last.pool = state.listed_pool()
    st.rerun()


def show_receipt() -> None:
    """Say what the last edit did, while its pool is still the current one."""
    last = state.local(_Changes)
    if last.pool is state.listed_pool():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.success(safe(last.receipt), icon=":material/check:")
            if last.changed:
                undo_button("receipt")


def undo_button(place: str) -> None:
    """A button that takes back the last change of pool, and names it."""
    if change := state.last_change():
        label = f"Undo: {safe(shorten(change, 60, placeholder='…'))}"
        st.button(label, key=f"pool.undo-{place}", icon=":material/undo:", on_click=state.undo)


def edit_panel(pool: Pool) -> None:
    """Choose a kind of edit, and make it."""
    panels = {
        "Pairs": _pair_form,
        "Donors and altruists": _donor_form,
        "Sample or thin": _sampling_forms,
    }
    kind = widgets.remembered(st.radio, "pool.edit")(
        "What to edit", panels, horizontal=True, label_visibility="collapsed"
    )
    with errors_in_place():
        panels[kind](pool)
    show_receipt()


def match_panel(pool: Pool) -> None:
    """See why a donor can or cannot give to a patient, and rule on it by hand."""
    if not pool.donors or not pool.pairs:
        st.caption("This needs a donor and a patient in the pool.")
        return
    left, right = st.columns(2)
    with left:
        donor = _choose_donor(pool, "Donor", "giver")
    with right:
        second = min(1, len(pool.pairs) - 1)
        patient = widgets.remembered(st.selectbox, "pool.taker")("Patient", pool.pairs, second)
    explained = explain_arc(pool, donor, patient)
    icon = ":material/check_circle:" if explained.possible else ":material/block:"
    st.info(safe(explained.verdict), icon=icon)
    for check in explained.checks:
        rule, outcome, finding = st.columns([3, 2, 11])
        rule.markdown(f"**{check.rule}**")
        outcome.markdown(_BADGES[check.outcome])
        with finding.container(gap=None):
            st.markdown(safe(check.finding))
            if check.cells:
                st.caption(safe(f"From {'; '.join(check.cells)}"))
    with errors_in_place():
        if explained.possible:
            transplant_points(donor, patient)
    with st.container(border=True), errors_in_place():
        _ruling_form(pool, donor, patient, explained)
    show_receipt()


def _ruling_form(pool: Pool, donor: str, patient: str, explained: ArcExplanation) -> None:
    st.markdown("**Rule on it by hand**")
    against = [] if explained.possible else editing.findings_against(pool, donor, patient)
    confirmed = not against or st.checkbox(
        "Their details rule this transplant out. I confirm that it is possible all the same.",
        key=f"pool.despite-{donor, patient}",
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        points = st.number_input(
            "Points",
            value=explained.weight,
            step=1.0,
            format="%g",
            placeholder="The usual",
            width=160,
            key=f"pool.weight-{donor, patient}-{explained.weight}",
        )
        by_hand = None
        if points is not None and points != explained.weight:
            by_hand = points - pool.patient(patient).weight
        label = "Save the points" if explained.possible else "Rule it in"
        if st.button(label, disabled=not confirmed):
            commit(editing.set_arc(pool, donor, patient, by_hand, despite=True))
        if explained.possible and st.button("Rule it out"):
            commit(editing.remove_arc(pool, donor, patient))
    st.caption(
        "A transplant that you rule out stays out, in next month's file too. One that you rule in "
        "stays until the two people's details change."
    )


def _choose_donor(pool: Pool, label: str, key: str, new: str = "") -> str:
    """A donor's id. With ``new``, the first choice bears that label and gives ``""``."""

    def name(donor: str) -> str:
        if not donor:
            return new
        pair = pool.donor(donor).patient
        return f"{donor} ({'altruist' if pair is None else f'came with {pair}'})"

    options = ("", *pool.arcs.donor_ids) if new else pool.arcs.donor_ids
    return widgets.remembered(st.selectbox, f"pool.{key}")(label, options, format_func=name)


def _pair_form(pool: Pool) -> None:
    pair = widgets.remembered(st.selectbox, "pool.pair")(
        "Pair", ("", *pool.pairs), format_func=lambda pair: pair or "A new pair"
    )
    start = pool.patient(pair) if pair else Patient(editing.free_id(pool, "P"))
    with st.form(f"pool.patient-{hash(start)}", enter_to_submit=False):
        patient = _patient_fields(pool, start, new=not pair)
        donor = None if pair else _donor_fields(Donor(editing.free_id(pool, "D")), new=True)
        seed = _seed(pool, new=not pair)
        save, remove = _buttons("pair", new=not pair)
    if remove:
        commit(editing.remove_pair(pool, pair))
    if save and donor:
        editing.require_details(pool, patient(), donor())
        commit(editing.add_pair(pool, patient(), [donor()], seed=seed))
    if save:
        commit(editing.change_patient(pool, patient(), seed=seed))


def _donor_form(pool: Pool) -> None:
    name = _choose_donor(pool, "Donor or altruist", "donor", "A new donor or altruist")
    start = pool.donor(name) if name else Donor(editing.free_id(pool, "Alt"))
    with st.form(f"pool.donor-{hash(start)}", enter_to_submit=False):
        options = ("", *pool.pairs)
        pair = st.selectbox(
            "Comes with",
            options,
            options.index(start.patient or ""),
            format_func=lambda pair: f"Patient {pair}" if pair else "Nobody: an altruist",
            key=f"pool.with-{hash(start)}",
        )
        donor = replace(_donor_fields(start, new=not name)(), patient=pair or None)
        seed = _seed(pool, new=not name)
        save, remove = _buttons("donor", new=not name)
    if remove:
        commit(editing.remove_donor(pool, name))
    if save and name:
        commit(editing.change_donor(pool, donor, seed=seed))
    if save:
        editing.require_details(pool, donor)
        commit(editing.add_donor(pool, donor, seed=seed))


def _seed(pool: Pool, *, new: bool) -> int | None:
    """Say where this person's arcs will come from. Gives a seed if any may be simulated."""
    if pool.decisions.crossmatch:
        st.caption("The pool is crossmatched again. Your answers, rulings and points all hold.")
        return None
    gains = "a newcomer gets those that the details prove" if new else "a change only removes some"
    st.caption(
        f"This pool came with its possible transplants, so {gains}. You can rule others in under "
        "*Check a match*."
    )
    if any(patient.blood_group for patient in pool.patients) and st.checkbox(
        "Also simulate the crossmatches that the details leave open",
        pool.synthetic or pool.simulated,
        help="They are drawn at random from the cPRA, and the pool is marked as simulated.",
    ):
        return pool.decisions.seed
    return None


def _buttons(noun: str, *, new: bool) -> tuple[bool, bool]:
    with st.container(horizontal=True):
        save = st.form_submit_button(f"{'Add' if new else 'Save'} the {noun}", type="primary")
        return save, not new and st.form_submit_button(f"Remove the {noun}")


def _sampling_forms(pool: Pool) -> None:
    left, right = st.columns(2)
    with left, st.form("pool.sample", height="stretch"):
        st.markdown("**Sample a smaller pool**")
        st.caption(
            "Keeps random pairs, and turns the donors of further pairs into the only "
            "altruists, as the paper made its KEP1 pools."
        )
        pairs = st.number_input("Pairs to keep", value=max(1, len(pool.pairs) // 2))
        altruists = st.number_input("Pairs to turn into altruists", value=len(pool.pairs) // 40)
        seed = st.number_input("Seed of the sample", value=1)
        sample = st.form_submit_button("Sample")
    with right, st.form("pool.thin", height="stretch"):
        now = 100 * density(pool)
        st.markdown("**Thin the possible transplants**")
        st.caption(
            f"Drops some at random. Of all couples of a donor and another's patient, "
            f"{now:.1f}% are compatible now."
        )
        percent = st.number_input(
            "Density to reach (%)", value=round(now / 2, 1), step=0.5, format="%g"
        )
        thinning_seed = st.number_input("Seed of the thinning", value=1)
        thin = st.form_submit_button("Thin")
    if sample:
        commit(sub_pool(pool, pairs, altruists, seed))
    if thin:
        commit(thin_to_density(pool, percent, thinning_seed))


# Each form returns a function, so that it is drawn whole before any value can be refused.
def _patient_fields(pool: Pool, patient: Patient, *, new: bool) -> Callable[[], Patient]:
    """Draw the inputs. The function returned gives the patient as entered."""
    fields = _Fields("Patient", patient)
    entered = fields.shared(BLOOD_GROUPS, patient.blood_group, new=new)
    first, second, third, fourth = st.columns(4)
    entered |= {
        "cpra": fields.number(first, "cPRA (%)", patient.cpra),
        "waiting_days": fields.number(second, "Days waiting", patient.waiting_days),
        "unacceptable": fields.antigens(third, "Unacceptable antigens", patient.unacceptable),
        "hla": fields.antigens(fourth, "Patient's HLA", patient.hla),
    }
    if patient.beads:
        st.caption(f"The laboratory's {count(len(patient.beads), 'bead')} count too.")
    accepted = patient.acceptable_blood_groups
    refused = patient.refused_donors
    ages = patient.min_donor_age, patient.max_donor_age
    with st.expander("Which donors this patient accepts", any((accepted, refused, *ages))):
        first, second, third, fourth = st.columns(4)
        groups = (*BLOOD_GROUPS, *BLOOD_SUBTYPES)
        entered |= {
            "acceptable_blood_groups": fields.several(first, "Also cleared for", groups, accepted),
            "min_donor_age": fields.number(second, "Youngest donor", ages[0], blank="No limit"),
            "max_donor_age": fields.number(third, "Oldest donor", ages[1], blank="No limit"),
            "refused_donors": fields.several(
                fourth, "Refused donors", pool.arcs.donor_ids, refused
            ),
        }
        answer = st.radio(
            "Compatible with their own donor",
            _COMPATIBLE,
            list(_COMPATIBLE.values()).index(patient.compatible_pair),
            horizontal=True,
            key=fields.key("compatible"),
        )
    return lambda: replace(patient, **entered, compatible_pair=_COMPATIBLE[answer])


def _donor_fields(donor: Donor, *, new: bool) -> Callable[[], Donor]:
    """Draw the inputs. The function returned gives the donor as entered."""
    fields = _Fields("Donor", donor)
    group = donor.blood_subtype or donor.blood_group
    entered = fields.shared((*BLOOD_GROUPS, *BLOOD_SUBTYPES), group, new=new)
    entered["hla"] = fields.antigens(st.container(), "Donor's HLA", donor.hla)
    return lambda: replace(donor, **entered)


class _Fields:
    """Inputs for one person, which start again whenever that person's details change."""

    def __init__(self, role: str, person: Patient | Donor) -> None:
        self._role = role
        self._person = person

    def shared(self, groups: tuple[str, ...], group: str | None, *, new: bool) -> dict[str, Any]:
        person = self._person
        role = self._role
        first, second, third, fourth = st.columns(4)
        name = first.text_input(f"{role}'s id", person.id, disabled=not new, key=self.key("id"))
        options = (_UNKNOWN, *groups)
        group = second.selectbox(
            f"{role}'s blood group",
            options,
            options.index(group or _UNKNOWN),
            key=self.key("group"),
        )
        age = self.number(third, f"{role}'s age", person.age)
        hospital = fourth.text_input(
            f"{role}'s hospital", person.hospital or "", key=self.key("hospital")
        )
        return {
            "id": name.strip() or person.id if new else person.id,
            "blood_group": parse_blood_group(group),
            **({"blood_subtype": parse_blood_subtype(group)} if isinstance(person, Donor) else {}),
            "age": age,
            "hospital": hospital.strip() or None,
        }

    def number(
        self,
        place: DeltaGenerator,
        label: str,
        value: float | None,
        blank: str = _UNKNOWN,
    ) -> float | None:
        start = None if value is None else float(value)
        return place.number_input(
            label, value=start, step=1.0, format="%g", placeholder=blank, key=self.key(label)
        )

    def antigens(
        self, place: DeltaGenerator, label: str, entries: tuple[str, ...]
    ) -> tuple[str, ...]:
        text = " ".join(entries)
        typed = place.text_input(
            label, text, placeholder="Such as A2 B44 DR15", key=self.key(label)
        )
        return entries if typed == text else split_antigens(typed)

    def several(
        self, place: DeltaGenerator, label: str, options: tuple[str, ...], chosen: tuple[str, ...]
    ) -> tuple[str, ...]:
        offered = list(dict.fromkeys((*options, *chosen)))
        return tuple(
            place.multiselect(label, offered, chosen, placeholder="None", key=self.key(label))
        )

    def key(self, field: str) -> str:
        return f"pool.{self._role}-{field}-{hash(self._person)}"
