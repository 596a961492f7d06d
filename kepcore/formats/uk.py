"""The UK programme's model: donors, each with a paired recipient and a list of matches.

JSON schemas 1, 2 and 3, YAML and XML hold the same records under different keys.
"""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple

from kepcore.formats import records, uk_timeline
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import (
    PoolBuilder,
    as_blood_group,
    as_id,
    as_number,
    cpra_from_fraction,
)
from kepcore.formats.records import as_flag, as_record
from kepcore.model import InputError, Patient, Pool
from kepcore.model.errors import at, placed, quoted
from kepcore.model.words import listing
from kepcore.storage.limits import MAX_DONORS, MAX_PAIRS, at_most
from kepcore.storage.pool import SavedDonor, SavedPatient, as_list


class Dialect(NamedTuple):
    """The keys that one spelling of the model uses."""

    title: str
    donors: str
    paired: str
    matches: str
    cpra_in_percent: bool = False


SCHEMA_1 = Dialect("UK JSON, schema 1", "data", "sources", "matches")
SCHEMA_2 = Dialect(
    "UK JSON, schema {}", "donors", "paired_recipients", "outgoing_transplants", True
)
YAML = Dialect("UK YAML", "donors", "recipients", "matches")
XML = SCHEMA_1._replace(title="UK XML")

_GROUP_KEYS = ("bloodtype", "bloodgroup")
_CPRA_KEYS = ("pra", "cpra")
_MATCH_KEYS = {"recipient", "recipient_id", "score"}


def read_document(value: object, name: str, log: ImportLog) -> Pool:
    """The pool in a JSON or YAML document of any schema."""
    document = as_record(value, "The top of the file")
    return read_uk(document, _dialect(document), name, log)


def _dialect(document: dict[str, Any]) -> Dialect:
    schema = str(document.get("schema", 1)).removesuffix(".0")
    if schema in ("2", "3"):
        return SCHEMA_2._replace(title=SCHEMA_2.title.format(schema))
    if schema != "1":
        raise InputError(f"It has schema {quoted(schema)}. The known schemas are 1, 2 and 3.")
    if "data" in document:
        return SCHEMA_1
    if "donors" in document and "schema" in document:
        return YAML
    if "donors" in document:
        raise InputError("It has 'donors' but no 'schema', which sets the unit of cPRA. Add it.")
    if "packings" in document:
        raise InputError("This is a saved lottery, not a pool. Open the pool that it came from.")
    raise InputError(
        "It has neither 'data' nor 'donors' at the top, so it is not a pool in a known format. "
        "Check that it is the right file."
    )


def read_uk(document: dict[str, Any], dialect: Dialect, name: str, log: ImportLog) -> Pool:
    """The pool in a parsed document."""
    builder = PoolBuilder(name, log)
    if "kepcore" in document:
        with at("'kepcore'"):
            records.read_marks(document["kepcore"], builder)
    if dialect.donors not in document:
        raise InputError(f"It has no {dialect.donors!r}. Check that it is the right file.")
    known = ("schema", "kepcore", "recipients", "failing_transplants", dialect.donors)
    builder.log.unknown_fields(
        {key: value for key, value in document.items() if key not in known}, "pool"
    )
    recipients = list(_people(document.get("recipients") or {}, "recipient", MAX_PAIRS, builder))
    donors = list(_people(document[dialect.donors], "donor", MAX_DONORS, builder))
    for person, record in recipients:
        with at(f"recipient {quoted(person)}"):
            builder.add_patient(_patient(builder, person, record, dialect))
    for person, record in donors:
        with at(f"donor {quoted(person)}"):
            _add_donor(builder, person, record, dialect)
    # Without a full list of recipients, a match is the only place to name one who has no donor.
    closed = dialect.cpra_in_percent or 0 < len(recipients) == len(builder.patients)
    for person, record in donors:
        _add_matches(builder, person, as_list(record.get(dialect.matches)), closed)

    described = dict(recipients)
    patients = [(patient.id, described.get(patient.id, {})) for patient in builder.patients]
    unpaired = {donor.id for donor in builder.donors if donor.patient is None}
    altruists = [(person, record) for person, record in donors if person in unpaired]
    absent = uk_timeline.absent(patients, altruists, log)
    builder.leave_out(*absent, uk_timeline.failing(document.get("failing_transplants"), log))
    return records.finish_stated(builder, dialect.title)


def _people(
    block: object, role: str, limit: int, builder: PoolBuilder
) -> Iterator[tuple[str, dict[str, Any]]]:
    keyed = enumerate(block, 1) if isinstance(block, list) else None
    rows = list(keyed or as_record(block, f"The list of {role}s").items())
    at_most(limit, len(rows), f"{role}s")
    for key, value in rows:
        with at(f"{role} number {key}" if keyed else f"{role} {quoted(key)}"):
            fields = as_record(value, "The entry")
            record = {_key(field): item for field, item in fields.items()}
            if len(record) < len(fields):
                raise InputError("One field is given twice, in different spellings. Keep one.")
            person = as_id(record.get("id", None if keyed else key))
            if not keyed and builder.spelling(person) != builder.spelling(str(key)):
                raise InputError(f"Its 'id' is {quoted(person)}. Make the two agree.")
        yield builder.spelling(person), record


def _key(field: str) -> str:
    known = re.fullmatch(r"blood_?(type|group)|c?pra|dage|altruistic|sources|matches", field, re.I)
    return field.lower().replace("_", "") if known else field


def _either(record: dict[str, Any], keys: tuple[str, ...]) -> Any:
    values = [record[key] for key in keys if record.get(key) not in (None, "")]
    if any(value != values[0] for value in values[1:]):
        raise InputError(f"{listing([repr(key) for key in keys])} disagree. Keep one.")
    return values[0] if values else None


def _patient(
    builder: PoolBuilder, person: str, record: dict[str, Any], dialect: Dialect
) -> Patient:
    cpra = _either(record, _CPRA_KEYS)
    if cpra is not None:
        cpra = as_number(cpra, "cPRA") if dialect.cpra_in_percent else cpra_from_fraction(cpra)
    group = as_blood_group(_either(record, _GROUP_KEYS))
    stated = {"id": person, "blood_group": group, "cpra": cpra}
    return records.read_person(
        SavedPatient, record | stated, (*_GROUP_KEYS, "pra"), builder
    ).build()


def _add_donor(builder: PoolBuilder, person: str, record: dict[str, Any], dialect: Dialect) -> None:
    # Read as absent, another dialect's key would turn a paired donor into an altruist.
    for other in (SCHEMA_1, SCHEMA_2, YAML):
        for theirs, ours in ((other.paired, dialect.paired), (other.matches, dialect.matches)):
            if theirs in record and ours not in record:
                raise InputError(f"{dialect.title} has no {theirs!r}. Rename it to {ours!r}.")
    for key in sorted({dialect.paired, dialect.matches} - record.keys()):
        for misspelt in get_close_matches(key, record, 1, 0.85):
            raise InputError(f"It has {quoted(misspelt)} but no {key!r}. Rename it to {key!r}.")
    if dialect.cpra_in_percent:
        for key in (dialect.paired, dialect.matches):
            if key not in record:
                raise InputError(f"It has no {key!r}. Add it, as an empty list if need be.")
    sources = as_list(record.get(dialect.paired))
    paired = [builder.spelling(as_id(item, "paired recipient")) for item in sources]
    if len(set(paired)) > 1:
        raise InputError(
            f"This donor is paired with several recipients ({listing(paired)}). Keep one."
        )
    altruistic = as_flag(record.get("altruistic"), "altruistic")
    if altruistic and paired:
        raise InputError("This donor is both altruistic and paired with a recipient. Keep one.")
    if not paired and not altruistic and not dialect.cpra_in_percent:
        builder.log.assumed("a donor with no paired recipient is an altruist.")
    patient = paired[0] if paired else None
    if patient is not None and patient not in builder.patient_rows:
        if dialect.cpra_in_percent and patient not in builder.log.old_pairs:
            raise InputError(
                f"Their recipient {quoted(patient)} is not among the 'recipients'. "
                "Add them, or correct the id."
            )
        builder.add_patient(Patient(patient))
    if patient is None and record.get("patient") not in (None, ""):
        raise InputError(f"{dialect.title} has no 'patient'. Rename it to {dialect.paired!r}.")
    stated = {"id": person, "patient": patient, "age": _either(record, ("dage", "age"))}
    stated["blood_group"] = as_blood_group(_either(record, _GROUP_KEYS))
    used = ("altruistic", "dage", dialect.paired, dialect.matches, *_GROUP_KEYS)
    builder.add_donor(records.read_person(SavedDonor, record | stated, used, builder).build())


def _add_matches(builder: PoolBuilder, donor: str, matches: list[Any], closed: bool) -> None:
    for number, match in enumerate(matches, 1):
        try:
            fields = as_record(match, "The match")
            named = fields.get("recipient", fields.get("recipient_id"))
            patient = builder.spelling(as_id(named, "recipient"))
            if unknown := fields.keys() - _MATCH_KEYS:
                builder.log.unknown_fields(
                    {key: fields[key] for key in sorted(unknown)}, "transplant"
                )
            if patient not in builder.patient_rows and (
                not closed or patient in builder.log.old_pairs
            ):
                builder.add_patient(Patient(patient))
            if "score" not in fields:
                builder.log.assumed("a match with no score has weight 1.")
            builder.add_arc(donor, patient, as_number(fields.get("score", 1), "score"))
        except InputError as error:
            raise placed(error, f"donor {quoted(donor)}, match {number}") from None
