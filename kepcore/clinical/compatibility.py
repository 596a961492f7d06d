"""Building a pool's arcs from its people, with an account of all that was assumed or left out."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kepcore.clinical.hla import unrecognised
from kepcore.clinical.screening import Panel
from kepcore.clinical.virtual import TypedPanel, antibodies_missing
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.frozen import Bools
from kepcore.model.words import count, listing

METHODS = ("auto", "virtual", "simulated")
_NAMED = 10  # people named in one note


def crossmatch(
    patients: Iterable[Patient],
    donors: Iterable[Donor],
    *,
    method: str = "auto",
    seed: int = 0,
    name: str = "",
    notes: Iterable[str] = (),
) -> Pool:
    """
    A pool whose arcs follow from blood groups and a virtual or simulated crossmatch.

    Missing or unrecognised data gives no arc and a line in the pool's ``notes``.

    Parameters
    ----------
    method
        ``"virtual"`` compares donors' HLA with patients' unacceptable antigens. ``"simulated"``
        keeps each arc with chance 1 − cPRA, drawn from ``seed`` and the two ids. ``"auto"`` is
        virtual if any patient lists antigens, unless no donor is typed and a cPRA is there to use.
    """
    patients, donors = tuple(patients), tuple(donors)
    if method not in METHODS:
        raise InputError(f"Unknown crossmatch {method!r}. Use {listing(METHODS, last='or')}.")
    account = [*notes]
    for role, people in (("patient", patients), ("donor", donors)):
        missing = [person.id for person in people if person.blood_group is None]
        if people and len(missing) == len(people):
            raise InputError(
                f"No {role} has a blood group, so who can give to whom cannot be worked out. "
                f"Add the {role}s' blood groups, or a list of compatibilities."
            )
        account += _left_out(role, missing, "with no blood group")

    listed = any(patient.unacceptable for patient in patients)
    has_cpra = any(patient.cpra is not None for patient in patients)
    panel = TypedPanel(donors, seed)
    if method == "auto":
        method = "virtual" if listed and (panel.typed.any() or not has_cpra) else "simulated"
    simulated = method == "simulated" and any(0 < (p.cpra or 0) < 100 for p in patients)
    if method == "virtual":
        masks = _virtual(panel, patients, account)
    elif has_cpra:
        masks = _simulated(panel, patients, account, seed)
    elif listed:
        raise InputError("No patient has a cPRA to simulate from. Use the virtual crossmatch.")
    else:
        masks = map(panel.blood_group_suits, patients)
        account.append(
            "No cPRA and no unacceptable antigens were given, so possible transplants follow from "
            "blood groups alone. That overstates them for any sensitised patient."
        )
    arcs = panel.arcs(patients, masks)
    return Pool(patients, donors, arcs, name=name, simulated=simulated, notes=account)


def _virtual(panel: TypedPanel, patients: Sequence[Patient], account: list[str]) -> Iterator[Bools]:
    account.append("Possible transplants follow from blood groups and a virtual crossmatch.")
    for role, entries in (
        ("patient", {patient.id: patient.unacceptable for patient in patients}),
        ("donor", {donor.id: donor.hla for donor in panel.donors}),
    ):
        unknown = {who: bad for who in entries if (bad := unrecognised(entries[who]))}
        named = [f"{who} ({', '.join(map(repr, bad))})" for who, bad in unknown.items()]
        account += _left_out(role, named, "with an antigen that is not recognised")
    missing = [patient.id for patient in patients if antibodies_missing(patient)]
    account += _left_out("patient", missing, "with a cPRA above 0 but no unacceptable antigens")
    if blank := [p.id for p in patients if p.cpra is None and not p.unacceptable]:
        account.append(
            f"Assumed no antibodies for {count(len(blank), 'patient')} with neither a cPRA nor "
            f"unacceptable antigens: {listing(blank, _NAMED)}."
        )

    untold = np.zeros(len(panel.donors), dtype=int)
    for patient in patients:
        clear = (
            panel.blood_group_suits(patient) & panel.readable(patient) & ~panel.positive(patient)
        )
        untyped = panel.untyped(patient)
        untold += clear & untyped
        yield clear & ~untyped & (not antibodies_missing(patient))
    if untold.any():
        who = [panel.donors[row].id for row in np.flatnonzero(untold).tolist()]
        account.append(
            f"Cannot tell, so left out: {count(int(untold.sum()), 'transplant')} whose donor is "
            f"not typed at a locus where the patient has antibodies. Complete the typing of "
            f"{listing(who, _NAMED)}."
        )


def _simulated(
    panel: Panel, patients: Sequence[Patient], account: list[str], seed: int
) -> Iterator[Bools]:
    account.append(
        "Possible transplants follow from blood groups and cPRA: each donor of a suitable group "
        f"was kept with a chance of 100% minus the patient's cPRA, from seed {seed}."
    )
    if any(patient.unacceptable for patient in patients):
        account.append(
            "The unacceptable antigens were not used: that takes the donors' HLA typing and "
            "the virtual crossmatch."
        )
    account += _left_out("patient", [p.id for p in patients if p.cpra is None], "with no cPRA")
    for patient in patients:
        if patient.cpra == 0:  # nothing is drawn, so a match with their own donor is reported too
            yield panel.blood_group_suits(patient)
        else:
            yield panel.simulate(patient, 1 - (patient.cpra or 100) / 100)


def _left_out(role: str, who: list[str], fault: str) -> list[str]:
    if not who:
        return []
    people = f"{'to' if role == 'patient' else 'from'} {count(len(who), role)}"
    return [
        f"No transplant is possible {people} {fault}, until that is put right: "
        f"{listing(who, _NAMED)}."
    ]
