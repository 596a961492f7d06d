"""A pool's arcs, from its people and its decisions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from kepcore.clinical.antibodies import PLAUSIBLE_CUTOFFS, is_tested, read_serum
from kepcore.clinical.arc_lists import joined, like
from kepcore.clinical.assumptions import crossmatch_notes, untyped_donors
from kepcore.clinical.hla import read_typing
from kepcore.clinical.screening import (
    FINDINGS,
    OVERRULING,
    Objection,
    Screen,
    any_of,
    applying,
)
from kepcore.model import Arcs, Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.frozen import Bools


def crossmatch(
    patients: Iterable[Patient],
    donors: Iterable[Donor],
    decisions: Decisions | None = None,
    *,
    name: str = "",
    notes: Iterable[str] = (),
    max_arcs: float = math.inf,
) -> Pool:
    """
    A pool whose arcs follow from blood groups, the patients' own limits and a crossmatch.

    Missing or unrecognised data gives no arc and a line in the pool's ``notes``.

    Parameters
    ----------
    decisions
        The ``"virtual"`` crossmatch compares donors' HLA with patients' antibodies. The
        ``"simulated"`` one keeps each arc with chance 1 − cPRA, drawn from the seed and the two
        ids, and ``"blood-groups"`` ignores cPRA. A known antibody rules a donor out in all three.
        With none chosen it is virtual if any patient was tested, unless no donor is typed and a
        cPRA is there to use. The pool keeps the decisions as settled.
    """
    patients, donors = tuple(patients), tuple(donors)
    for role, people in (("patient", patients), ("donor", donors)):
        if people and not any(person.blood_group for person in people):
            raise InputError(
                f"No {role} has a blood group, so who can give to whom cannot be worked out. "
                f"Add the {role}s' blood groups, or a list of compatibilities."
            )
    decisions = _with_method(decisions or Decisions(), patients, donors)
    arcs = derived_arcs(patients, donors, decisions, max_arcs)
    drawn = is_drawn(patients, decisions)
    pool = Pool(
        patients, donors, arcs, name=name, simulated=drawn, notes=notes, decisions=decisions
    )
    return pool.with_notes(*crossmatch_notes(pool))


def drop_ruled_out(pool: Pool) -> Pool:
    """
    A pool with stated arcs, less those that antibodies, refusals or limits on age rule out.

    A note says what went, and the decisions keep it, so that a higher cut-off can restore it.
    A pair that is marked compatible gains the arc from its own donor.
    """
    screened = screen_stated(pool)
    return screened.with_notes(*(n for n in crossmatch_notes(screened) if n not in pool.notes))


def untyped_matters(pool: Pool) -> bool:
    """Whether a crossmatched pool's arcs depend on allowing donors who are not fully typed."""
    return bool(untyped_donors(pool))


def cutoff_matters(pool: Pool) -> bool:
    """Whether the pool has beads, and its arcs differ over the plausible MFI cut-offs."""
    if not any(patient.beads for patient in pool.patients):
        return False
    low, high = (arcs_at(pool, mfi) for mfi in PLAUSIBLE_CUTOFFS)
    return len(low) != len(high)


def arcs_at(pool: Pool, mfi: float) -> Arcs:
    """The arcs that a pool would have at another cut-off, without their weights."""
    decisions = replace(pool.decisions, mfi=mfi)
    if decisions.crossmatch:
        return derived_arcs(pool.patients, pool.donors, decisions)
    return screen_stated(replace(pool, decisions=decisions)).arcs


def derived_arcs(
    patients: Sequence[Patient],
    donors: Sequence[Donor],
    decisions: Decisions,
    max_arcs: float = math.inf,
) -> Arcs:
    """The arcs that follow from the people by the decisions' crossmatch and overrides."""
    screen = Screen(donors, decisions)
    rows = {donor.id: row for row, donor in enumerate(donors)}
    by_hand: dict[str, list[tuple[int, bool]]] = {}
    for donor, pair, possible in decisions.overrides:
        if donor in rows:
            by_hand.setdefault(pair, []).append((rows[donor], possible))

    def givers(patient: Patient) -> Bools:
        mask = _compatible(screen, patient)
        for row, possible in by_hand.get(patient.id, ()):
            mask[row] = possible
        return mask

    return screen.arcs(patients, map(givers, patients), max_arcs)


def screen_stated(pool: Pool, screened: Pool | None = None) -> Pool:
    """
    Withhold the stated arcs that are ruled out, and restore those that no longer are.

    Arcs between two people who are just as in ``screened``, an earlier pool, are left alone.
    """
    decisions = pool.decisions
    if not (decisions.withheld or any(map(_has_limits, pool.patients))):
        return pool
    screen = Screen(pool.donors, decisions)
    unchanged = {*screened.patients, *screened.donors} if screened else set()
    new_donors = np.array([donor not in unchanged for donor in pool.donors], dtype=bool)
    stated = joined(pool.arcs, like(pool.arcs, decisions.withheld))
    keep = np.arange(len(stated)) < len(pool.arcs)
    order = np.argsort(stated.patient, kind="stable")
    ends = np.cumsum(np.bincount(stated.patient, minlength=len(pool.pairs)))
    own_arcs = []
    for patient, rows in zip(pool.patients, np.split(order, ends), strict=False):
        due = new_donors | (patient not in unchanged)
        if not due.any():
            continue
        objections, rows = screen.objections(patient), rows[due[stated.donor[rows]]]
        overruled, doubted = (
            any_of(objections, kinds)[stated.donor[rows]]
            for kinds in (OVERRULING, FINDINGS | Objection.UNTYPED)
        )
        keep[rows] = ~np.where(keep[rows], overruled, doubted)
        own = due & _compatible_own_donor(screen, patient, objections)
        own[stated.donor[rows]] = False
        own_arcs += [(pool.donors[row].id, patient.id) for row in np.flatnonzero(own)]
    keep |= stated.joining([row[:2] for row in decisions.overrides if row[2]])
    own_arcs = [couple for couple in own_arcs if (*couple, False) not in decisions.overrides]
    arcs, withheld = joined(stated.where(keep), like(stated, own_arcs)), tuple(stated.where(~keep))
    return replace(pool, arcs=arcs, decisions=replace(decisions, withheld=withheld))


def passed_before_version_3(
    patients: Sequence[Patient], donors: Sequence[Donor], decisions: Decisions, arcs: Arcs
) -> bool:
    """
    Whether all these arcs passed the crossmatch under which pools of format 2 were saved.

    It took any typing at a locus as conclusive, and simulated in spite of an unreadable entry.
    """
    screen = Screen(donors, decisions)
    against = applying(decisions)
    for row, column in zip(arcs.donor.tolist(), arcs.patient.tolist(), strict=True):
        objections = screen.objections_to(patients[column], row) & against
        antibodies = read_serum(patients[column], decisions).antibodies
        loci = {target.locus for antibody in antibodies for target in antibody.targets}
        coarse = objections == Objection.UNTYPED and loci <= read_typing(donors[row].hla).loci
        unread = objections == Objection.UNRECOGNISED and decisions.crossmatch == "simulated"
        if not (coarse or unread):
            return False
    return True


def is_drawn(patients: Sequence[Patient], decisions: Decisions) -> bool:
    """Whether any of a crossmatched pool's arcs depends on a draw."""
    uncertain = any(0 < (patient.cpra or 0) < 100 for patient in patients)
    return decisions.crossmatch == "simulated" and uncertain


def _with_method(
    decisions: Decisions, patients: Sequence[Patient], donors: Sequence[Donor]
) -> Decisions:
    tested = any(map(is_tested, patients))
    has_cpra = any(patient.cpra is not None for patient in patients)
    if decisions.crossmatch == "simulated" and tested and not has_cpra:
        raise InputError("No patient has a cPRA to simulate from. Use the virtual crossmatch.")
    if decisions.crossmatch in ("virtual", "blood-groups"):
        return decisions
    if decisions.crossmatch is None and tested and (any(d.hla for d in donors) or not has_cpra):
        return replace(decisions, crossmatch="virtual")
    return replace(decisions, crossmatch="simulated" if has_cpra else "blood-groups")


def _compatible(screen: Screen, patient: Patient) -> Bools:
    decisions, objections = screen.decisions, screen.objections(patient)
    mask = ~any_of(objections, applying(decisions))
    # At a cPRA of 0 nothing is drawn, so a match with their own donor shows too.
    if decisions.crossmatch == "simulated" and patient.cpra != 0:
        mask &= screen.simulate(patient, 0 if patient.cpra is None else 1 - patient.cpra / 100)
    return mask | _compatible_own_donor(screen, patient, objections)


def _compatible_own_donor(
    screen: Screen, patient: Patient, objections: dict[Objection, Bools]
) -> Bools:
    """The donor of a pair that is marked compatible. Of several, it is not said which one suits."""
    own = ~screen.others(patient)
    if not patient.compatible_pair or own.sum() != 1:
        return np.zeros_like(own)
    return own & ~any_of(objections, FINDINGS)


def _has_limits(patient: Patient) -> bool:
    stated = patient.min_donor_age, patient.max_donor_age, patient.compatible_pair
    return is_tested(patient) or bool(patient.refused_donors) or stated != (None, None, None)
