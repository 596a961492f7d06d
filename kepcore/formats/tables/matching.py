"""The last step of reading tables: the pool, with its arcs as stated or from a crossmatch."""

from dataclasses import replace

import numpy as np

from kepcore.clinical import can_give, crossmatch, cutoff_matters, drop_ruled_out, untyped_matters
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder
from kepcore.formats.tables.verdicts import ask_for_cut_off
from kepcore.model import BLOOD_GROUPS, InputError, Pool
from kepcore.model.words import count
from kepcore.storage.limits import MAX_ARCS


def decide(builder: PoolBuilder, stated_cut_off: float | None) -> None:
    """Keep the user's answers with the pool. Without one, what the file states holds."""
    options, saved = builder.log.options, builder.decisions
    builder.decisions = replace(
        saved,
        mfi=options.mfi or stated_cut_off or saved.mfi,
        antibodies=options.antibodies or saved.antibodies,
        untyped=options.untyped or saved.untyped,
        seed=options.seed or saved.seed,
    )
    if stated_cut_off and not options.mfi:
        builder.log.note(f"A bead counts from {stated_cut_off:,g} MFI, as the file shows.")


def as_stated(builder: PoolBuilder, description: str) -> Pool:
    """The pool with the arcs that were added, less any that its people's details rule out."""
    pool = Pool(builder.patients, builder.donors, builder.arcs(), decisions=builder.decisions)
    if not builder.ours:
        _settle_cut_off(pool, builder.log)
        pool = drop_ruled_out(pool)
        _note_blood_group_clashes(pool, builder.log)
    return _finished(pool, builder, description)


def crossmatched(builder: PoolBuilder, refused: set[tuple[str, str]], description: str) -> Pool:
    """The pool with the arcs that follow from its people, less those that a table rules out."""
    log = builder.log
    for role, people in (("patient", builder.patients), ("donor", builder.donors)):
        if not any(person.blood_group for person in people):
            raise InputError(
                f"Nothing says who can give to whom: no {role} has a blood group, and there is no "
                f"list of compatibilities. Add a column '{role.capitalize()} blood group', or "
                "give the list along with this table."
            )
    known = [
        (d, p) for d, p in sorted(refused) if d in builder.donor_rows and p in builder.patient_rows
    ]
    decisions = replace(
        builder.decisions,
        crossmatch=None if log.options.crossmatch == "auto" else log.options.crossmatch,
        overrides=tuple((donor, patient, False) for donor, patient in known),
    )
    pool = crossmatch(builder.patients, builder.donors, decisions, max_arcs=MAX_ARCS)
    builder.simulated = log.seeded = pool.simulated
    _settle_cut_off(pool, log)
    if log.options.untyped or untyped_matters(pool):
        log.ask_about_untyped("Yes, as KPDGUI assumes")
    return _finished(pool, builder, description)


def _settle_cut_off(pool: Pool, log: ImportLog) -> None:
    beads = [bead for patient in pool.patients for bead in patient.beads]
    if beads and pool.decisions.mfi is None and cutoff_matters(pool):
        doubtful = sorted(beads, key=lambda bead: abs(bead.mfi - 2_000))[:3]
        ask_for_cut_off("", tuple(f"{name} at {mfi:,g} MFI" for name, mfi in doubtful), log)
        log.require_answers()


def _finished(pool: Pool, builder: PoolBuilder, description: str) -> Pool:
    for note in pool.notes:
        builder.log.note(note)
    builder.decisions = pool.decisions
    return builder.finish(description, pool.arcs)


def _note_blood_group_clashes(pool: Pool, log: ImportLog) -> None:
    arcs, groups = pool.arcs, (*BLOOD_GROUPS, None)
    fits = np.array([[not (d and p) or can_give(d, p) for p in groups] for d in groups])
    donors = np.array([groups.index(donor.blood_group) for donor in pool.donors], np.int8)
    patients = np.array([groups.index(patient.blood_group) for patient in pool.patients], np.int8)
    if clashes := np.flatnonzero(~fits[donors[arcs.donor], patients[arcs.patient]]).tolist():
        first = arcs[clashes[0]]
        log.note(
            f"Kept as the file states: {count(len(clashes), 'possible transplant')} against the "
            f"blood groups, such as donor {first.donor} to {first.patient}."
        )
