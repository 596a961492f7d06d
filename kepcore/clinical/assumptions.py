"""The notes that say what a pool's arcs rest on, and what was left out for want of data."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from kepcore.clinical.antibodies import cutoff, is_tested, read_serum
from kepcore.clinical.hla import unrecognised
from kepcore.clinical.screening import Objection, Screen, any_of
from kepcore.model import Pool
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, listing

_NAMED = 20  # people named in one note
# Caveats go beside every result, so they are short. They hold no count, which a subset would
# falsify: the notes beside them have the detail.
_BLOOD_GROUPS_ALONE = "Blood groups alone: no patient is assumed to have antibodies."
_NO_ANTIBODIES = "Patients with neither a cPRA nor antibodies listed are assumed to have none."
_UNTYPED_ALLOWED = "Donors not typed where a patient has antibodies are assumed to be compatible."
_UNKNOWN_REFUSALS = "A patient refuses a donor who is not in the pool, which rules nobody out."
CAVEATS = (_BLOOD_GROUPS_ALONE, _NO_ANTIBODIES, _UNTYPED_ALLOWED, _UNKNOWN_REFUSALS)


def crossmatch_notes(pool: Pool) -> list[Note]:
    """All the notes that follow from a pool's people and decisions as they are now."""
    method = pool.decisions.crossmatch
    notes = list(_withheld(pool) if method is None else _blood_groups(pool))
    if method == "simulated":
        notes += _simulation(pool)
    elif method:
        notes += _antibodies(pool)
    return [*notes, *_unrecognised(pool), *_beads(pool), *_limits(pool)]


def data_gaps(pool: Pool) -> dict[str, list[Note]]:
    """For each pair with any, the notes of transplants left out for want of its details."""
    notes = crossmatch_notes(pool) if pool.decisions.crossmatch else []
    pair_of = {donor.id: donor.patient for donor in pool.donors if donor.patient}
    pairs, gaps = set(pool.pairs), defaultdict(list)
    for note in notes:
        if note.kind is NoteKind.LEFT_OUT:
            for pair in pairs & {*note.ids, *map(pair_of.get, note.ids)}:
                gaps[pair].append(note)
    return dict(gaps)


def untyped_donors(pool: Pool) -> Counter[str]:
    """For each donor, the transplants against which nothing speaks but a locus left untyped."""
    if pool.decisions.crossmatch in (None, "simulated"):
        return Counter()
    screen, untold = Screen(pool.donors, pool.decisions), np.zeros(len(pool.donors), dtype=int)
    for patient in filter(is_tested, pool.patients):
        if (untyped := screen.typings.untyped(read_serum(patient, pool.decisions))).any():
            untold += untyped & ~any_of(screen.objections(patient), ~Objection.UNTYPED)
    return +Counter(dict(zip(pool.arcs.donor_ids, untold.tolist(), strict=True)))


def unknown_refusals(pool: Pool) -> dict[str, list[str]]:
    """For each patient with any, the refused donors whose id is neither a donor's nor a pair's."""
    refusing = [patient for patient in pool.patients if patient.refused_donors]
    screen = Screen(pool.donors if refusing else (), pool.decisions)
    unknown = {
        p.id: [name for name in p.refused_donors if not screen.named(name)] for p in refusing
    }
    return {pair: names for pair, names in unknown.items() if names}


def _blood_groups(pool: Pool) -> Iterator[Note]:
    for role, people in (("patient", pool.patients), ("donor", pool.donors)):
        missing = [person.id for person in people if person.blood_group is None]
        yield from _left_out(role, missing, "with no blood group")


def _antibodies(pool: Pool) -> Iterator[Note]:
    patients, decisions = pool.patients, pool.decisions
    untested = [patient for patient in patients if not is_tested(patient)]
    if decisions.crossmatch == "blood-groups":
        yield Note(_BLOOD_GROUPS_ALONE, NoteKind.UNCONFIRMED)
        yield Note(
            "Assumed: no patient has antibodies beyond any that are listed. Blood groups alone "
            "overstate who can give to a sensitised patient.",
            NoteKind.ASSUMED,
        )
    else:
        yield Note("Possible transplants follow from blood groups and a virtual crossmatch.")
        sensitised = [patient.id for patient in untested if patient.cpra]
        yield from _left_out(
            "patient", sensitised, "with a cPRA above 0 but no unacceptable antigens"
        )
        if blank := [patient.id for patient in untested if patient.cpra is None]:
            yield Note(_NO_ANTIBODIES, NoteKind.UNCONFIRMED)
            yield Note(
                f"Assumed: no antibodies in {count(len(blank), 'patient')} with neither a cPRA nor "
                f"unacceptable antigens: {listing(blank, _NAMED)}.",
                NoteKind.ASSUMED,
                blank,
            )
    if untold := untyped_donors(pool):
        allowed = decisions.untyped == "allow"
        if allowed:
            yield Note(_UNTYPED_ALLOWED, NoteKind.UNCONFIRMED)
        yield Note(
            f"{'Assumed: possible, the' if allowed else 'Left out:'} "
            f"{count(untold.total(), 'transplant')} where the crossmatch cannot tell, as the "
            "donor is not typed at a locus where the patient has antibodies, or only by an allele "
            "code or a first field that leaves it open. Complete the typing "
            f"of {listing([*untold], _NAMED)}.",
            NoteKind.ASSUMED if allowed else NoteKind.LEFT_OUT,
            untold,
        )


def _unrecognised(pool: Pool) -> Iterator[Note]:
    tested = [patient for patient in pool.patients if is_tested(patient)]
    if not tested:
        return
    fault = "with an antigen that is not recognised"
    sera = {patient.id: read_serum(patient, pool.decisions).unrecognised for patient in tested}
    patients = {patient: texts for patient, texts in sera.items() if texts}
    yield from _left_out("patient", [*patients], fault, patients)
    donors = {donor.id: texts for donor in pool.donors if (texts := unrecognised(donor.hla))}
    yield from _left_out("donor", [*donors], f"{fault}, to a patient with antibodies", donors)


def _simulation(pool: Pool) -> Iterator[Note]:
    yield Note(
        "Assumed: a donor of a suitable blood group can give with a chance of 100% minus the "
        f"patient's cPRA, simulated from seed {pool.decisions.seed}.",
        NoteKind.ASSUMED,
    )
    if any(map(is_tested, pool.patients)) and not all(donor.hla for donor in pool.donors):
        text = "Left out: the unacceptable antigens, against donors who have no HLA typing."
        yield Note(text, NoteKind.LEFT_OUT)
    yield from _left_out("patient", [p.id for p in pool.patients if p.cpra is None], "with no cPRA")


def _withheld(pool: Pool) -> Iterator[Note]:
    if arcs := pool.decisions.withheld:
        named = listing([f"donor {donor} to {pair}" for donor, pair, _ in arcs])
        yield Note(
            f"Left out: {count(len(arcs), 'listed transplant')} that the two people's own details "
            f"rule out: {named}.",
            NoteKind.LEFT_OUT,
            [name for arc in arcs[:5] for name in arc[:2]],
        )


def _beads(pool: Pool) -> Iterator[Note]:
    if pool.decisions.mfi is not None or any(patient.beads for patient in pool.patients):
        blocks = {
            "antigen": "its whole antigen",
            "allele": "its P group and the alleles of its antigen that did not test negative",
        }
        yield Note(
            f"An antibody counts from an MFI of {cutoff(pool.decisions):,g}, and one to an allele "
            f"rules out {blocks[pool.decisions.antibodies]}.",
            NoteKind.ASSUMED,
        )


def _limits(pool: Pool) -> Iterator[Note]:
    if any(p.min_donor_age or p.max_donor_age is not None for p in pool.patients):
        ageless = [donor.id for donor in pool.donors if donor.age is None]
        yield from _left_out("donor", ageless, "of unknown age to a patient with an age limit")
    if unknown := unknown_refusals(pool):
        yield Note(_UNKNOWN_REFUSALS, NoteKind.UNCONFIRMED)
        text = f"These patients refuse a donor who is not in the pool: {_with_texts(unknown)}."
        yield Note(text, NoteKind.ASSUMED, unknown)


def _left_out(
    role: str, who: list[str], fault: str, texts: Mapping[str, Sequence[str]] | None = None
) -> Iterator[Note]:
    if who:
        people = f"{'to' if role == 'patient' else 'from'} {count(len(who), role)}"
        named = _with_texts(texts) if texts else listing(who, _NAMED)
        yield Note(f"Left out: every transplant {people} {fault}: {named}.", NoteKind.LEFT_OUT, who)


def _with_texts(texts: Mapping[str, Sequence[str]]) -> str:
    return listing([f"{who} ({listing([*map(repr, texts[who])])})" for who in texts], _NAMED)
