"""The rows of a table of pairs, parsed: what each says of a patient and of a donor."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables import values
from kepcore.formats.tables.details import NOBODY, details
from kepcore.formats.tables.headings import EXTRA_HEADING, meaning, sheet_side
from kepcore.formats.tables.participation import Standing, standings
from kepcore.formats.tables.remarks import antigens_named
from kepcore.formats.tables.roles import IDS, ROLES, STATUSES
from kepcore.formats.tables.sheet import letter
from kepcore.formats.tables.table import InputTable
from kepcore.formats.vocabulary import squashed
from kepcore.model.errors import at
from kepcore.storage.limits import MAX_DONORS, MAX_PAIRS, at_most

_MOST_ENTRIES = MAX_PAIRS + MAX_DONORS


def _for_each_side() -> dict[str, dict[str, Any]]:
    return {"patient": {}, "donor": {}}


@dataclass
class Entry:
    """
    One row.

    Parameters
    ----------
    rows
        The row, and those after it that only add whom the donor can give to.
    kind
        What the row says it is, if it does: see :func:`values.person_kind`.
    fields, cells, extra
        For the patient and for the donor: their details, where each stands, and other columns.
    shared
        The extra columns whose heading names neither patient nor donor.
    """

    table: InputTable
    rows: list[int]
    standing: Standing
    pair: str = ""
    patient: str = ""
    donor: str = ""
    kind: str | None = None
    fields: dict[str, dict[str, Any]] = field(default_factory=_for_each_side)
    cells: dict[str, dict[str, list[str]]] = field(default_factory=_for_each_side)
    extra: dict[str, dict[str, str]] = field(default_factory=_for_each_side)
    hospital: str | None = None
    shared: dict[str, str] = field(default_factory=dict)

    @property
    def number(self) -> int:
        return self.table.numbers[self.rows[0]]

    @property
    def place(self) -> str:
        return self.table.place(self.rows[0])

    @property
    def is_altruist(self) -> bool:
        return self.kind == "altruist"

    def add(self, side: str, name: str, value: Any, cell: str) -> None:
        """Take a detail. Lists add up, and the highest cPRA holds."""
        known = self.fields[side].get(name)
        if known is not None and isinstance(value, tuple):
            value = (*known, *value)
        elif known is not None and name in ("cpra", "sensitised"):
            value = max(known, value)
        self.fields[side][name] = value
        self.cells[side].setdefault(name, []).append(cell)


def describes(table: InputTable, side: str) -> bool:
    """Whether a table has details of patients, or any column about donors."""
    owners = {ROLES[role].owner for role in table.roles if ROLES[role].field}
    named = side == "donor" and {"donor", "id"} & set(table.roles)
    return bool(named or owners & {side, ""})


def read_entries(table: InputTable, log: ImportLog) -> list[Entry]:
    """An entry for each row that says anything about people."""
    with at(table.place()):
        groups = _row_groups(table)
    people = replace(
        table,
        rows=[table.rows[rows[0]] for rows in groups],
        numbers=[table.numbers[rows[0]] for rows in groups],
    )
    entries = [Entry(table, *pair) for pair in zip(groups, standings(people, log), strict=True)]
    _identify(people, entries)
    for column, role in enumerate(table.roles):
        if ROLES[role].field:
            for entry, found in zip(entries, details(people, column, log), strict=True):
                side = ROLES[role].owner or ("patient" if entry.kind == "patient" else "donor")
                for name, value in found.items():
                    entry.add(side, name, value, f"{letter(column)}{entry.number}")
        elif role in ("extra", "hospital"):
            _keep_text(people, column, entries)
    for entry in entries if not table.exact_ids else ():
        _take_remarks(entry)
        _drop_filler(entry)
    return entries


def _row_groups(table: InputTable) -> list[list[int]]:
    """Rows by person, so that a long list of arcs costs one entry a donor."""
    if not table.columns("gives-to"):
        at_most(_MOST_ENTRIES, len(table.rows), "rows of people")
        return [[row] for row in range(len(table.rows))]
    ids = table.columns(*IDS)
    personal = [role for role in ROLES if ROLES[role].field]
    rest = table.columns(*personal, *STATUSES, "altruist", "hospital", "extra")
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


def _identify(table: InputTable, entries: list[Entry]) -> None:
    for column in table.columns("altruist"):
        for entry, kind in zip(entries, table.parse(column, values.person_kind), strict=True):
            entry.kind = kind
    headed = (squashed(table.headings[column]) for column in table.columns("donor"))
    altruists = any(heading.startswith(("altruist", "ndd")) for heading in headed)
    titled = sheet_side(table.sheet.title or table.sheet.name) == "altruist"
    for entry, *ids in zip(entries, *map(table.ids, IDS), strict=True):
        entry.pair, entry.patient, entry.donor, own = ids
        if entry.kind == "patient":
            entry.patient = entry.patient or own
        else:
            entry.donor = entry.donor or own
        said = altruists or (titled and (table.sheet.title or not describes(table, "patient")))
        if said and entry.kind is None and not entry.patient:
            entry.kind = "altruist"


def _keep_text(table: InputTable, column: int, entries: list[Entry]) -> None:
    heading = table.headings[column]
    ours, side = EXTRA_HEADING.fullmatch(heading), meaning(heading).side
    name = ours[2] if ours else heading or table.title(column)
    for entry, text in zip(entries, table.cells(column), strict=True):
        if text and table.roles[column] == "hospital":
            entry.hospital = text
        elif text:
            entry.extra.get(side, entry.shared)[name] = text


def _take_remarks(entry: Entry) -> None:
    for answer, text in entry.table.remarks.get(entry.number, ()):
        cell = f"the remark on row {entry.number}"
        if answer == "antibodies":
            entry.add("patient", "unacceptable", tuple(antigens_named(text)), cell)
        elif answer == "refuses":
            entry.add("patient", "mentioned", tuple(re.findall(r"[\w-]+", text)), cell)


def _drop_filler(entry: Entry) -> None:
    """Clears "-" or "NDD" from an id column, where the row shows that it names nobody."""
    if "blood_group" not in entry.fields["patient"] and entry.table.columns("donor-blood", "donor"):
        for role in ("patient", "pair") if entry.donor else ("patient",):
            name = getattr(entry, role)
            if NOBODY.fullmatch(name):
                entry.kind = entry.kind or "altruist"
            elif not (values.is_blank(name) and describes(entry.table, "patient")):
                continue
            setattr(entry, role, "")
    if values.is_blank(entry.donor) and not entry.fields["donor"] and entry.fields["patient"]:
        entry.donor = ""
