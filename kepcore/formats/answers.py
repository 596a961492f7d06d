"""Remembering an import's answers, its cut-off and rulings by hand, for next month's file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from kepcore.clinical.arc_lists import joined, like
from kepcore.formats.import_log import ImportLog, digest
from kepcore.formats.options import ANSWERS, KEYED, ReadOptions, answer_key
from kepcore.model import InputError, Pool
from kepcore.model.errors import quoted
from kepcore.model.words import count, listing
from kepcore.storage.answers import AnswersFile, Ruling
from kepcore.storage.record import to_json
from kepcore.storage.source import Source

_LASTING = [option for option in ANSWERS if option not in ("file", "as_of")]
_NO_CELLS = ("-",)  # seen by an answer that no question asked for, so that any later one is new


def answers_of(log: ImportLog) -> dict[str, Any]:
    """
    What to remember of an import, as a value that JSON can hold.

    Answers that go by a row's or a column's position are left out, since positions move.
    """
    options = log.options
    answers: dict[str, Any] = {}
    seen: dict[str, list[str]] = {}
    for option in _LASTING:
        value = to_json(getattr(options, option))
        if option in ("columns", "rows"):
            value = {name: text for name, text in value.items() if not _is_position(name)}
        if option == "mfi":  # a cut-off that is set later, by hand, is about the same cells
            seen[answer_key(option)] = sorted(log.witnessed.get(answer_key(option), _NO_CELLS))
        if not value:
            continue
        answers[option] = value
        for about in value if option in KEYED else [""]:
            key = answer_key(option, about)
            cells = {*options.seen.get(key, _NO_CELLS), *log.witnessed.get(key, ())}
            seen[key] = sorted(cells)
    return {
        "format": AnswersFile.NEWEST,
        AnswersFile.SIGNATURE: answers,
        "rulings": to_json(options.rulings),
        "seen": seen,
    }


def _is_position(name: str) -> bool:
    return name.rpartition(":")[2].startswith("#")


def as_read(pool: Pool) -> dict[str, Any]:
    """What tells a pool's later edits from its file, as a value that JSON can hold."""
    decisions = pool.decisions
    return {
        "pool": [pool.name, *pool.notes[:1]],  # edits change neither
        "mfi": decisions.mfi,
        "antibodies": decisions.antibodies,
        "overrides": to_json(decisions.overrides),
    }


def with_edits(answers: Mapping[str, Any], before: Mapping[str, Any], pool: Pool) -> dict[str, Any]:
    """Remembered answers, with the cut-off and rulings that a pool has gained :func:`as_read`."""
    now = pool.decisions
    rulings = {(row[0], row[1]): list(row) for row in answers.get("rulings", ())}
    for donor, pair, possible in sorted(set(now.overrides) - set(map(tuple, before["overrides"]))):
        rulings[donor, pair] = [donor, pair, possible, _details(pool, donor, pair)]
    chosen = dict(answers[AnswersFile.SIGNATURE])
    if now.mfi is not None and now.mfi != before["mfi"]:
        chosen["mfi"] = max(now.mfi, 1)
    if now.antibodies != before["antibodies"]:
        chosen["antibodies"] = now.antibodies
    return {**answers, AnswersFile.SIGNATURE: chosen, "rulings": list(rulings.values())}


def answers_file(answers: Mapping[str, Any]) -> bytes:
    """The file that, given along with a pool's, answers its questions."""
    return json.dumps(answers, indent=2, ensure_ascii=False).encode(errors="replace")


def holds_answers(source: Source) -> bool:
    """Whether a file is one that :func:`answers_file` made."""
    return source.head.startswith("{") and f'"{AnswersFile.SIGNATURE}"' in source.head[:200]


def with_saved(options: ReadOptions, answers: object) -> ReadOptions:
    """These options, with the remembered answers wherever they have none of their own."""
    if answers is None:
        return options
    file = AnswersFile.parse(answers)
    for unknown in file.kepcore_answers.keys() - set(_LASTING):
        raise InputError(f"{quoted(unknown)} is not an answer that kepcore knows. Delete it.")
    saved = ReadOptions(**file.kepcore_answers)  # type: ignore[arg-type]
    merged: dict[str, Any] = {}
    seen = dict(options.seen)
    for option in file.kepcore_answers:
        own, theirs = getattr(options, option), getattr(saved, option)
        if option in KEYED:
            taken = [name for name in theirs if answer_key(option, name) not in options.answers]
            merged[option] = {**{name: theirs[name] for name in taken}, **own}
        elif own is None or own == 0:
            taken = [""]
            merged[option] = int(theirs) if option == "seed" else theirs
        else:
            taken = []
        for name in taken:
            key = answer_key(option, name)
            seen[key] = file.seen.get(key, ())
    return replace(options, **merged, rulings=(*file.rulings, *options.rulings), seen=seen)


def with_rulings(pool: Pool, rulings: Sequence[Ruling]) -> Pool:
    """
    A pool under the rulings that were made by hand in an earlier one.

    A transplant that was ruled out stays out. One that was ruled in stays in only while the two
    people's details are unchanged, and nothing in the file rules it out by name.
    """
    donors, patients = set(pool.arcs.donor_ids), set(pool.pairs)
    overrides = {(donor, pair): possible for donor, pair, possible in pool.decisions.overrides}
    applied: dict[tuple[str, str], bool] = {}
    notes = []
    for donor, pair, possible, details in rulings:
        if donor not in donors or pair not in patients:
            continue
        unchanged = details == _details(pool, donor, pair) and overrides.get((donor, pair), True)
        if unchanged or not possible:
            applied[donor, pair] = possible
        else:
            notes.append(f"Donor {donor} to {pair} is no longer ruled in: their details changed.")
    if not applied:
        return pool.with_notes(*notes) if notes else pool
    arcs = pool.arcs.where(~pool.arcs.joining([c for c in applied if not applied[c]]))
    present = {arc[:2] for arc in arcs.where(arcs.joining(list(applied)))}
    arcs = joined(arcs, like(arcs, [c for c in applied if applied[c] and c not in present]))
    rows = tuple((*couple, possible) for couple, possible in (overrides | applied).items())
    named = [f"{d} to {p} ({'in' if possible else 'out'})" for (d, p), possible in applied.items()]
    notes.append(f"Applied {count(len(named), 'earlier ruling')} by hand: {listing(named)}.")
    ruled = replace(pool, arcs=arcs, decisions=replace(pool.decisions, overrides=rows))
    return ruled.with_notes(*notes)


def _details(pool: Pool, donor_id: str, pair: str) -> str:
    """A digest of all that decides whether this donor suits this patient."""
    donor, patient = pool.donor(donor_id), pool.patient(pair)
    giving = donor.blood_group, donor.blood_subtype, sorted(donor.hla)
    antibodies = patient.cpra, sorted(patient.unacceptable), sorted(patient.beads)
    limits = patient.min_donor_age, patient.max_donor_age, sorted(patient.refused_donors)
    return digest(repr((giving, patient.blood_group, antibodies, limits)))
