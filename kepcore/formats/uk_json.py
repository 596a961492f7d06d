"""The UK programme's JSON: schemas 1, 2 and 3 are read, and schema 1 is written."""

import json
import re
from typing import Any

from kepcore.formats import records, uk
from kepcore.formats.base import Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import shifted
from kepcore.model import Donor, Patient, Pool
from kepcore.model.words import DISCLAIMER
from kepcore.storage.record import plain
from kepcore.storage.source import load_json


def read(files: Files, log: ImportLog) -> Pool:
    return uk.read_document(load_json(files.source), files.source.stem, log)


def write(pool: Pool, name: str) -> dict[str, bytes]:
    """The pool as JSON schema 1, one person a line. It holds everything."""
    # Other programs expect numbers where ids are numeric.
    numeric = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", pair) for pair in pool.pairs)
    ids: list[int | str] = [int(pair) if numeric else pair for pair in pool.pairs]
    own = dict(zip(pool.pairs, ids, strict=True))
    arcs = pool.arcs.where(pool.arcs.donor.argsort(kind="stable"))
    bounds = arcs.donor.searchsorted(range(len(pool.donors) + 1))

    def donor_record(row: int, donor: Donor) -> dict[str, Any]:
        record = records.details(donor)
        span = slice(bounds[row], bounds[row + 1])
        matches = zip(arcs.patient[span].tolist(), arcs.weight[span].tolist(), strict=True)
        return {
            "sources": None if donor.patient is None else [own[donor.patient]],
            "altruistic": True if donor.patient is None else None,
            "bloodtype": donor.blood_group,
            "dage": record.pop("age", None),
            **record,
            "matches": [{"recipient": ids[p], "score": plain(weight)} for p, weight in matches],
        }

    def patient_record(patient: Patient) -> dict[str, Any]:
        pra = None if patient.cpra is None else shifted(patient.cpra, -2)
        return {"bloodgroup": patient.blood_group, "pra": pra, **records.details(patient)}

    donors = ",\n".join(_line(d.id, donor_record(row, d)) for row, d in enumerate(pool.donors))
    patients = ",\n".join(_line(patient.id, patient_record(patient)) for patient in pool.patients)
    comment = json.dumps(" ".join([*pool.caveats, DISCLAIMER]))
    marks = f'"_comment":{comment},\n' + _line("kepcore", records.marks(pool))
    text = f'{{{marks},\n"data":{{\n{donors}\n}},\n"recipients":{{\n{patients}\n}}}}\n'
    return {name: text.encode()}


def _line(key: str, record: dict[str, Any]) -> str:
    known = {name: value for name, value in record.items() if value is not None}
    return f"{json.dumps(key)}:{json.dumps(known, separators=(',', ':'))}"


FORMAT = Format(
    name="UK JSON",
    about="The UK programme's format, which many research codes read. kepcore writes schema 1.",
    extensions=(".json",),
    recognises=lambda source: source.starts(r'\{\s*("|\}|$)'),
    read=read,
    write=write,
)
