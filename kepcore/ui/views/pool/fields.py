"""The inputs for a patient's and a donor's details."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from kepcore.clinical import parse_blood_group, parse_blood_subtype, split_antigens
from kepcore.model import BLOOD_GROUPS, Donor, Patient, Pool
from kepcore.model.people import BLOOD_SUBTYPES
from kepcore.model.words import count

_UNKNOWN = "Unknown"
_COMPATIBLE = {_UNKNOWN: None, "Yes": True, "No": False}


# Each form returns a function, so that it is drawn whole before any value can be refused.
def patient_fields(pool: Pool, patient: Patient, *, new: bool) -> Callable[[], Patient]:
    """Draw the inputs. The function returned gives the patient as entered."""
    fields = _Fields("Patient", patient)
    entered = fields.shared(BLOOD_GROUPS, patient.blood_group, new=new)
    first, second, third, fourth = st.columns(4)
    entered |= {
        "cpra": fields.number(first, "cPRA (%)", patient.cpra, 100.0),
        "waiting_days": fields.number(second, "Days waiting", patient.waiting_days),
        "unacceptable": fields.antigens(third, "Unacceptable antigens", patient.unacceptable),
        "hla": fields.antigens(fourth, "Patient's HLA", patient.hla),
    }
    if patient.beads:
        st.caption(f"The laboratory's {count(len(patient.beads), 'bead')} count too.")
    accepted, refused = patient.acceptable_blood_groups, patient.refused_donors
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


def donor_fields(donor: Donor, *, new: bool) -> Callable[[], Donor]:
    """Draw the inputs. The function returned gives the donor as entered."""
    fields = _Fields("Donor", donor)
    group = donor.blood_subtype or donor.blood_group
    entered = fields.shared((*BLOOD_GROUPS, *BLOOD_SUBTYPES), group, new=new)
    entered["hla"] = fields.antigens(st.container(), "Donor's HLA", donor.hla)
    return lambda: replace(donor, **entered)


class _Fields:
    """Inputs for one person, which start again whenever that person's details change."""

    def __init__(self, role: str, person: Patient | Donor) -> None:
        self._role, self._person = role, person

    def shared(self, groups: tuple[str, ...], group: str | None, *, new: bool) -> dict[str, Any]:
        person, role = self._person, self._role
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
        most: float | None = None,
        blank: str = _UNKNOWN,
    ) -> float | None:
        start = None if value is None else float(value)
        return place.number_input(
            label, 0.0, most, start, 1.0, "%g", placeholder=blank, key=self.key(label)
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
