"""The rows of a table of pairs, parsed: what each says of a patient and of a donor."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from kepcore.clinical import parse_blood_group, split_antigens
from kepcore.formats.import_log import ImportLog, at
from kepcore.formats.limits import MAX_DONORS, MAX_PAIRS, at_most
from kepcore.formats.tables import values
from kepcore.formats.tables.headings import EXTRA_HEADING, locus, meaning, squashed
from kepcore.formats.tables.roles import sheet_side
from kepcore.formats.tables.table import Table
from kepcore.formats.tables.waiting import waiting_days

# The field that each role fills, and whose it is. With no owner, the row says whose.
_FIELDS = {
    "patient-blood": ("patient", "blood_group"),
    "donor-blood": ("donor", "blood_group"),
    "blood": ("", "blood_group"),
    "patient-hla": ("patient", "hla"),
    "donor-hla": ("donor", "hla"),
    "hla": ("", "hla"),
    "patient-age": ("patient", "age"),
    "donor-age": ("donor", "age"),
    "age": ("", "age"),
    "cpra": ("patient", "cpra"),
    "unacceptable": ("patient", "unacceptable"),
    "waiting": ("patient", "waiting_days"),
    "priority": ("patient", "weight"),
    "donor-hospital": ("donor", "hospital"),
}
_MOST_ENTRIES = MAX_PAIRS + MAX_DONORS
_ID_ROLES = ("pair", "patient", "donor", "id")
_MARKER = re.compile("BW[46]|DR5[123]")
_NOBODY = re.compile(r"(?i)altruist(ic)?( donor)?|ndd|non.?directed( donor)?")


@dataclass
class Entry:
    """
    One row.

    Parameters
    ----------
    kind
        What the row says it is, if it does: see :func:`values.person_kind`.
    shared
        The hospital and the extra columns whose heading names neither patient nor donor.
    rows
        The row, and those after it that only add whom the donor can give to.
    """

    table: Table
    rows: list[int]
    pair: str = ""
    patient: str = ""
    donor: str = ""
    kind: str | None = None
    included: bool = True
    donor_included: bool = True
    fields: dict[str, dict[str, Any]] = field(default_factory=lambda: {"patient": {}, "donor": {}})
    extra: dict[str, dict[str, str]] = field(default_factory=lambda: {"patient": {}, "donor": {}})
    hospital: str | None = None
    shared: dict[str, str] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return self.table.place(self.rows[0])


def describes(table: Table, side: str) -> bool:
    """Whether a table has details of patients, or any column about donors."""
    owners = {_FIELDS[role][0] for role in table.roles if role in _FIELDS}
    named = side == "donor" and {"donor", "id"} & set(table.roles)
    return bool(named or owners & {side, ""})


def read_entries(table: Table, log: ImportLog, cpra_unit: str = "") -> list[Entry]:
    """An entry for each row that says anything about people."""
    with at(table.place()):
        groups = _row_groups(table)
    people = replace(
        table,
        rows=[table.rows[rows[0]] for rows in groups],
        numbers=[table.numbers[rows[0]] for rows in groups],
    )
    entries = [Entry(table, rows) for rows in groups]
    _identify(people, entries)
    for column, role in enumerate(table.roles):
        if role in _FIELDS:
            owner, name = _FIELDS[role]
            parsed = _parse(people, column, name, log, cpra_unit)
            for entry, value in zip(entries, parsed, strict=True):
                fields = entry.fields[owner or ("patient" if entry.kind == "patient" else "donor")]
                if isinstance(value, tuple):
                    value = (*fields.get(name, ()), *value) or None
                if value is not None:
                    fields[name] = value
        elif role in ("extra", "hospital"):
            _keep_text(people, column, entries)
    for entry in entries if not table.exact_ids else ():
        _drop_filler(entry)
    return entries


def _row_groups(table: Table) -> list[list[int]]:
    """Rows by person, so that a long list of arcs costs one entry a donor."""
    if not table.columns("gives-to"):
        at_most(_MOST_ENTRIES, len(table.rows), "rows of people")
        return [[row] for row in range(len(table.rows))]
    ids = table.columns(*_ID_ROLES)
    rest = table.columns(*_FIELDS, "altruist", "include", "donor-include", "hospital", "extra")
    groups: list[list[int]] = []
    latest: dict[tuple[str, ...], list[int]] = {}
    for index, row in enumerate(table.rows):
        size = len(row)
        key = tuple(row[column] if column < size else "" for column in ids)
        group = latest.get(key)
        if group is not None:
            first = table.rows[group[0]]
            said = (column for column in rest if column < size and row[column])
            if all(first[column : column + 1] == [row[column]] for column in said):
                group.append(index)
                continue
        groups.append(latest.setdefault(key, [index]) if group is None else [index])
        at_most(_MOST_ENTRIES, len(groups), "rows of people")
    return groups


def _identify(table: Table, entries: list[Entry]) -> None:
    for column in table.columns("altruist"):
        for entry, kind in zip(entries, table.parse(column, values.person_kind), strict=True):
            entry.kind = kind
    for role, name in (("include", "included"), ("donor-include", "donor_included")):
        for column in table.columns(role):
            inverted = meaning(table.headings[column]).topic == "exclude"
            answers = table.parse(column, _not_ticked if inverted else values.takes_part)
            for entry, answer in zip(entries, answers, strict=True):
                setattr(entry, name, answer and getattr(entry, name))
    headed = (squashed(table.headings[column]) for column in table.columns("donor"))
    altruists = any(heading.startswith(("altruist", "ndd")) for heading in headed)
    altruists |= sheet_side(table.sheet.name) == "altruist" and not describes(table, "patient")
    for entry, *ids in zip(entries, *map(table.ids, _ID_ROLES), strict=True):
        entry.pair, entry.patient, entry.donor, own = ids
        if entry.kind == "patient":
            entry.patient = entry.patient or own
        else:
            entry.donor = entry.donor or own
        if altruists and entry.kind is None and not entry.patient:
            entry.kind = "altruist"


def _not_ticked(text: str) -> bool:
    return not values.flag(text)


def _parse(table: Table, column: int, name: str, log: ImportLog, unit: str) -> Sequence[Any]:
    if name == "blood_group":
        return table.parse(column, partial(_blood_group, table.roles[column]))
    if name in ("hla", "unacceptable"):
        return table.parse(column, partial(_antigens, locus(table.headings[column])))
    if name == "cpra":
        return values.cpras(table, column, log, unit)
    if name == "waiting_days":
        return waiting_days(table, column, log)
    if name == "hospital":
        return [text or None for text in table.cells(column)]
    return values.numbers(table, column, log)


def _blood_group(role: str, text: str) -> str | None:
    nobody = role == "patient-blood" and _NOBODY.fullmatch(text)
    return None if nobody or values.is_blank(text) else parse_blood_group(text)


def _antigens(column_locus: str | None, text: str) -> tuple[str, ...]:
    if column_locus and _MARKER.fullmatch(column_locus):  # a column such as "Bw4" holds yes or no
        if text.lower() in values.YES | {"+", "pos", "positive"}:
            text = column_locus.replace("BW", "Bw")
        elif text.lower() in values.NO | {"neg", "negative"}:
            text = ""
        column_locus = column_locus[:2]
    return tuple(split_antigens(text, column_locus))


def _keep_text(table: Table, column: int, entries: list[Entry]) -> None:
    heading = table.headings[column]
    ours, side = EXTRA_HEADING.fullmatch(heading), meaning(heading).side
    name = ours[2] if ours else heading or table.title(column)
    for entry, text in _filled(entries, table.cells(column)):
        if table.roles[column] == "hospital":
            entry.hospital = text
        elif side in entry.extra:
            entry.extra[side][name] = text
        else:
            entry.shared[name] = text


def _filled(entries: list[Entry], cells: list[str]) -> Iterator[tuple[Entry, str]]:
    return ((entry, text) for entry, text in zip(entries, cells, strict=True) if text)


def _drop_filler(entry: Entry) -> None:
    """Clears "-" or "NDD" from an id column, where the row shows that it names nobody."""
    if "blood_group" not in entry.fields["patient"] and entry.table.columns("donor-blood", "donor"):
        if _NOBODY.fullmatch(entry.patient):
            entry.patient, entry.kind = "", entry.kind or "altruist"
        elif values.is_blank(entry.patient) and describes(entry.table, "patient"):
            entry.patient = ""
    if values.is_blank(entry.donor) and not entry.fields["donor"] and entry.fields["patient"]:
        entry.donor = ""
