"""People's details and a pool's marks as plain records, for the formats that have room for them."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from kepcore.formats.import_log import quoted
from kepcore.formats.pool_builder import PoolBuilder, as_blood_group, as_number, plain, valid_text
from kepcore.model import Donor, InputError, Patient, Pool

VERSION = 1
_NUMBERS = {Patient: ("age", "waiting_days", "weight"), Donor: ("age",)}
_LISTS = {Patient: ("hla", "unacceptable"), Donor: ("hla",)}


def details(person: Patient | Donor) -> dict[str, Any]:
    """What is known of a person besides their id, pairing, blood group and cPRA."""
    record: dict[str, Any] = {}
    for name in _NUMBERS[type(person)]:
        value = getattr(person, name)
        if value is not None and (value or name != "weight"):
            record[name] = plain(value)
    for name in _LISTS[type(person)]:
        if getattr(person, name):
            record[name] = list(getattr(person, name))
    if person.hospital is not None:
        record["hospital"] = person.hospital
    if person.extra:
        record["properties"] = dict(person.extra)
    return record


def read_details(
    role: type[Patient | Donor], record: Mapping[str, Any], used: Collection[str]
) -> dict[str, Any]:
    """The inverse of :func:`details`. Other plain values, but for ``used``, become extras."""
    fields: dict[str, Any] = {}
    extra = {}
    for key, value in record.items():
        if key in used or value is None or value == "" or key.startswith("_"):
            continue
        if key in _NUMBERS[role]:
            fields[key] = as_number(value, key.replace("_", " "))
        elif key in _LISTS[role]:
            fields[key] = tuple(_text(item, key) for item in as_list(value))
        elif key == "hospital":
            fields[key] = _text(value, key)
        elif key == "properties":
            extra.update(as_record(value, "'properties'"))
        else:
            extra[key] = value
    fields["extra"] = {
        valid_text(key): _text(value, key)
        for key, value in extra.items()
        if isinstance(value, str | int | float)
    }
    return fields


def read_patient(name: str, record: Mapping[str, Any]) -> Patient:
    """A patient from their details, with ``blood_group`` and ``cpra`` (in percent) among them."""
    cpra = None if record.get("cpra") is None else as_number(record["cpra"], "cPRA")
    fields = read_details(Patient, record, ("id", "blood_group", "cpra"))
    return Patient(name, blood_group=as_blood_group(record.get("blood_group")), cpra=cpra, **fields)


def read_donor(name: str, patient: str | None, record: Mapping[str, Any]) -> Donor:
    """A donor from their details, with ``blood_group`` among them."""
    fields = read_details(Donor, record, ("id", "patient", "blood_group"))
    return Donor(name, patient, blood_group=as_blood_group(record.get("blood_group")), **fields)


def marks(pool: Pool) -> dict[str, Any]:
    """What a file must remember about the pool as a whole."""
    return {
        "format": VERSION,
        "name": pool.name,
        "synthetic": pool.synthetic,
        "simulated": pool.simulated,
    }


def read_marks(record: Mapping[str, Any], builder: PoolBuilder) -> None:
    """The inverse of :func:`marks`."""
    check_version(record.get("format", VERSION), VERSION)
    builder.name = _text(record.get("name") or builder.name, "name")
    builder.synthetic = as_flag(record.get("synthetic"), "synthetic")
    builder.simulated = as_flag(record.get("simulated"), "simulated")


def read_table_marks(text: str, builder: PoolBuilder) -> bool:
    """Restore what a spreadsheet of ours says of its pool. False if it is not one of ours."""
    if version := re.search(r"Format (\w+)", text):
        check_version(version[1], VERSION)
        builder.synthetic, builder.simulated = "synthetic" in text, "simulated" in text
    return bool(version)


def check_version(found: object, newest: int) -> None:
    """Refuse a file that a later release wrote."""
    if found is None:
        raise InputError("It does not state its 'format'. Use the file as kepcore saved it.")
    if str(found).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise InputError(
            f"It has format version {quoted(found)}, and this release reads up to {newest}. "
            "Update kepcore to open it."
        )


def as_record(value: object, what: str) -> dict[str, Any]:
    """``value``, which must be a record with named fields."""
    if not isinstance(value, dict):
        found = "missing" if value is None else quoted(value)
        raise InputError(f"{what} is {found}, where a record with named fields belongs.")
    return value


def as_list(value: object) -> list[Any]:
    """``value`` as a list: empty for nothing, and of one item for a lone value."""
    return value if isinstance(value, list) else [] if value in (None, "") else [value]


def as_flag(value: object, what: str) -> bool:
    """True or false, however a document spells it; false if it is missing."""
    text = str(value).strip().lower()
    if text not in ("true", "1", "yes", "false", "0", "no", "none", ""):
        raise InputError(f"{what!r} is {quoted(value)}. Use true or false.")
    return text in ("true", "1", "yes")


def _text(value: object, what: str) -> str:
    if not isinstance(value, str | int | float):
        raise InputError(f"{what!r} holds {quoted(value)}. Use plain text.")
    return valid_text(str(value))
