"""Building a pool's arcs from its people, with an account of all that was assumed or left out."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kepcore.clinical.hla import unrecognised
from kepcore.clinical.screening import Panel
from kepcore.clinical.virtual import TypedPanel, antibodies_missing
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.frozen import Bools
from kepcore.model.words import count, listing

METHODS = ("auto", "virtual", "simulated")
_NAMED = 20  # people named in one note


def crossmatch(
    patients: Iterable[Patient],
    donors: Iterable[Donor],
    *,
    method: str = "auto",
    untyped: str = "block",
    seed: int = 0,
    name: str = "",
    notes: Iterable[str] = (),
    max_arcs: float = math.inf,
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
    untyped
        ``"allow"`` accepts a donor who is not typed at a locus where the patient has antibodies.
    """
    patients, donors = tuple(patients), tuple(donors)
    if method not in METHODS:
        raise InputError(f"Unknown crossmatch {method!r}. Use {listing(METHODS, last='or')}.")
    account = [*notes, *_blood_groups("patient", patients), *_blood_groups("donor", donors)]
    listed = any(patient.unacceptable for patient in patients)
    has_cpra = any(patient.cpra is not None for patient in patients)
    panel = TypedPanel(donors, seed)
    if method == "auto":
        method = "virtual" if listed and (panel.typed.any() or not has_cpra) else "simulated"

    if method == "virtual":
        account += _antigen_notes(patients, donors)
        masks = _virtual(panel, patients, account, allow_untyped=untyped == "allow")
    elif has_cpra:
        account += _cpra_notes(patients, seed)
        masks = (_simulated(panel, patient) for patient in patients)
    elif listed:
        raise InputError("No patient has a cPRA to simulate from. Use the virtual crossmatch.")
    else:
        account.append(
            "Assumed: no patient has antibodies, since neither cPRA nor unacceptable antigens were "
            "given. Blood groups alone overstate who can give to a sensitised patient."
        )
        masks = map(panel.blood_group_suits, patients)
    arcs = panel.arcs(patients, masks, max_arcs)
    simulated = method == "simulated" and any(0 < (p.cpra or 0) < 100 for p in patients)
    return Pool(patients, donors, arcs, name=name, simulated=simulated, notes=account)


def _virtual(
    panel: TypedPanel, patients: Sequence[Patient], account: list[str], *, allow_untyped: bool
) -> Iterator[Bools]:
    """Each patient's donors. After the last, adds to ``account`` what could not be told."""
    untold = np.zeros(len(panel.donors), dtype=int)
    for patient in patients:
        clear = panel.blood_group_suits(patient) & (not antibodies_missing(patient))
        clear &= panel.readable(patient) & ~panel.positive(patient)
        doubtful = clear & panel.untyped(patient)
        untold += doubtful
        yield clear if allow_untyped else clear & ~doubtful
    if untold.any():
        who = [panel.donors[row].id for row in np.flatnonzero(untold).tolist()]
        account.append(
            f"{'Assumed: possible, the' if allow_untyped else 'Left out:'} "
            f"{count(int(untold.sum()), 'transplant')} where the crossmatch cannot tell, as the "
            "donor is not typed at a locus where the patient has antibodies. Complete the typing "
            f"of {listing(who, _NAMED)}."
        )


def _simulated(panel: Panel, patient: Patient) -> Bools:
    if patient.cpra == 0:  # nothing is drawn, so a match with their own donor is reported too
        return panel.blood_group_suits(patient)
    return panel.simulate(patient, 0 if patient.cpra is None else 1 - patient.cpra / 100)


def _blood_groups(role: str, people: Sequence[Patient | Donor]) -> Iterator[str]:
    missing = [person.id for person in people if person.blood_group is None]
    if people and len(missing) == len(people):
        raise InputError(
            f"No {role} has a blood group, so who can give to whom cannot be worked out. "
            f"Add the {role}s' blood groups, or a list of compatibilities."
        )
    yield from _left_out(role, missing, "with no blood group")


def _antigen_notes(patients: Sequence[Patient], donors: Sequence[Donor]) -> Iterator[str]:
    yield "Possible transplants follow from blood groups and a virtual crossmatch."
    for role, entries in (
        ("patient", {patient.id: patient.unacceptable for patient in patients}),
        ("donor", {donor.id: donor.hla for donor in donors}),
    ):
        unknown = {who: bad for who in entries if (bad := unrecognised(entries[who]))}
        named = [f"{who} ({listing([*map(repr, bad)])})" for who, bad in unknown.items()]
        yield from _left_out(role, named, "with an antigen that is not recognised")
    missing = [patient.id for patient in patients if antibodies_missing(patient)]
    yield from _left_out("patient", missing, "with a cPRA above 0 but no unacceptable antigens")
    if blank := [p.id for p in patients if p.cpra is None and not p.unacceptable]:
        yield (
            f"Assumed: no antibodies in {count(len(blank), 'patient')} with neither a cPRA nor "
            f"unacceptable antigens: {listing(blank, _NAMED)}."
        )


def _cpra_notes(patients: Sequence[Patient], seed: int) -> Iterator[str]:
    yield (
        "Assumed: a donor of a suitable blood group can give with a chance of 100% minus the "
        f"patient's cPRA, simulated from seed {seed}."
    )
    if any(patient.unacceptable for patient in patients):
        yield (
            "Left out: the unacceptable antigens, which only a virtual crossmatch against the "
            "donors' HLA typing can use."
        )
    yield from _left_out("patient", [p.id for p in patients if p.cpra is None], "with no cPRA")


def _left_out(role: str, who: list[str], fault: str) -> Iterator[str]:
    if who:
        people = f"{'to' if role == 'patient' else 'from'} {count(len(who), role)}"
        yield f"Left out: every transplant {people} {fault}: {listing(who, _NAMED)}."
