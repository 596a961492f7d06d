"""People and a pool's marks as plain records, for the formats that have room for them."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from kepcore.clinical import drop_ruled_out
from kepcore.formats.pool_builder import PoolBuilder, valid_text
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.errors import at, quoted
from kepcore.model.notes import Note, NoteKind
from kepcore.model.people import Bead
from kepcore.storage.pool import PoolMarks, SavedDonor, SavedPatient, marks_to_json, person_to_json
from kepcore.storage.record import Record, check_version
from kepcore.storage.source import Source, load_json

Saved = TypeVar("Saved", SavedPatient, SavedDonor)

_CELL_LENGTH = 30_000  # Excel's limit is a little higher
_UNCONFIRMED = "unconfirmed transplants"
_LOST_ASSUMPTION = (
    "Assumed: some possible transplants rest on an assumption. The cell that named it is no longer "
    "in the file."
)


def details(person: Patient | Donor) -> dict[str, Any]:
    """What is known of a person besides their id, pairing, blood group and cPRA."""
    basics = ("id", "patient", "blood_group", "cpra")
    return {key: value for key, value in person_to_json(person).items() if key not in basics}


def read_person(
    saved: type[Saved], record: Mapping[str, Any], used: Collection[str], builder: PoolBuilder
) -> Saved:
    """A person's record. Fields that are neither known nor ``used`` are kept as extra detail."""
    given = {key: value for key, value in record.items() if key not in used and value != ""}
    known = {key: given.pop(key) for key in saved.model_fields if key in given}
    properties = as_record(known.get("properties") or {}, "'properties'")
    builder.log.unknown_fields(given, "person")
    if not builder.ours:  # our own were judged when they were first read
        builder.log.unknown_fields(properties, "person")
    known["properties"] = {
        valid_text(key): valid_text(str(value))
        for key, value in (properties | {k: v for k, v in given.items() if k[:1] != "_"}).items()
        if isinstance(value, str | int | float)
    }
    return saved.parse(known)


def marks(pool: Pool) -> dict[str, Any]:
    """What a file must remember about the pool as a whole. Reading it makes a new summary."""
    kept = [note for note in pool.notes if note.kind is not NoteKind.SUMMARY]
    return marks_to_json(replace(pool, notes=tuple(kept)))


def read_marks(document: object, builder: PoolBuilder) -> None:
    """The inverse of :func:`marks`."""
    saved = PoolMarks.parse(document)
    builder.ours, builder.name = True, saved.name or builder.name
    builder.synthetic, builder.simulated = saved.synthetic, saved.simulated
    builder.saved_version = saved.format
    builder.saved_notes, builder.decisions = saved.build_notes(), saved.decisions


class _TableRecord(Record):
    """What a spreadsheet has no columns for."""

    marks: dict[str, Any]
    beads: dict[str, tuple[Bead, ...]]


def table_marks(pool: Pool) -> tuple[str, list[str]]:
    """A short line for every row of a spreadsheet, and the rest of the marks in numbered pieces."""
    words = [f"Format {PoolMarks.NEWEST}"]
    words += ["synthetic pool"] * pool.synthetic + ["simulated crossmatches"] * pool.simulated
    words += [_UNCONFIRMED] * any(note.kind is NoteKind.UNCONFIRMED for note in pool.notes)
    record = {"marks": marks(pool), "beads": {p.id: p.beads for p in pool.patients if p.beads}}
    text = json.dumps(record, separators=(",", ":")).replace("~", "\\u007e")
    starts = enumerate(range(0, len(text), _CELL_LENGTH), 1)
    return ", ".join(words) + ".", [f"Part {n}: ~{text[i : i + _CELL_LENGTH]}~" for n, i in starts]


def read_table_marks(text: str, builder: PoolBuilder) -> bool:
    """The inverse of :func:`table_marks`. False if the spreadsheet is not one of ours."""
    piece = r"Part (\d{1,6}): ~([^~]*)~"
    line = re.search(r"Format (\w+)([^.]*)", re.sub(piece, "", text))
    if line is None:
        return False
    check_version(line[1], PoolMarks.NEWEST)
    if pieces := {int(number): part for number, part in re.findall(piece, text)}:
        with at("the cells under 'Saved by kepcore'"):
            saved = _TableRecord.parse(json_record("".join(pieces[n] for n in sorted(pieces))))
            read_marks(saved.marks | {"name": ""}, builder)
        builder.saved_beads = saved.beads
    elif _UNCONFIRMED in line[2]:
        builder.saved_notes = (Note(_LOST_ASSUMPTION, NoteKind.UNCONFIRMED),)
    builder.ours = True
    builder.synthetic, builder.simulated = "synthetic" in line[2], "simulated" in line[2]
    return True


def finish_stated(builder: PoolBuilder, kind: str) -> Pool:
    """The pool, less any arcs of another program that its own people's details rule out."""
    pool = builder.finish(kind)
    return pool if builder.ours else drop_ruled_out(pool)


def json_record(text: object) -> dict[str, Any]:
    """A record that another format holds as JSON text."""
    return as_record(load_json(Source("", str(text).encode(errors="replace"))), "The JSON")


def as_record(value: object, what: str) -> dict[str, Any]:
    """``value``, which must be a record with named fields."""
    if not isinstance(value, dict):
        found = "missing" if value is None else quoted(value)
        raise InputError(f"{what} is {found}, where a record with named fields belongs.")
    return value


def as_flag(value: object, what: str) -> bool:
    """True or false, however a document spells it; false if it is missing."""
    text = str(value).strip().lower()
    if text not in ("true", "1", "yes", "false", "0", "no", "none", ""):
        raise InputError(f"{what!r} is {quoted(value)}. Use true or false.")
    return text in ("true", "1", "yes")
