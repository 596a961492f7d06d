"""A table with a column for each of a patient's donors, turned into a row for each."""

import re
from dataclasses import replace

from kepcore.formats.tables.headings import donor_slot, locus
from kepcore.formats.tables.roles import ROLES
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.values import is_blank
from kepcore.formats.vocabulary import squashed
from kepcore.model.errors import PlacedError

_OF_A_DONOR = ("donor", "donor-include")


def slots(table: InputTable) -> dict[int, int]:
    """Which donor each of the donors' columns is about; nothing if a row has only one donor."""
    columns = [
        column
        for column, role in enumerate(table.roles)
        if role in _OF_A_DONOR or ROLES[role].owner == "donor" or donor_slot(table.headings[column])
    ]
    found = {column: donor_slot(table.headings[column]) for column in columns}
    leading = table.columns("donor-blood") or table.columns("donor")
    if len(leading) < 2:
        return {}
    plain = [squashed(heading) for heading in table.headings]
    for column in (column for column in columns if found[column] is None):
        trailing = re.search(r"[1-9]$", plain[column])
        if plain.count(plain[column]) == len(leading):
            found[column] = plain[: column + 1].count(plain[column])
        elif trailing and not locus(table.headings[column]):
            found[column] = int(trailing[0])
    if len({found[column] or 1 for column in leading}) < len(leading):
        return {}
    for column in columns:
        unclear = found[column] is None and all(found[other] for other in leading)
        if unclear and table.roles[column] != "donor-hospital":
            fault = "It does not say which donor it is about. Number it, as in 'Donor 2 HLA'."
            raise PlacedError(fault, table.place(column=column))
    return {column: slot or 1 for column, slot in found.items()}


def a_row_for_each_donor(table: InputTable) -> InputTable:
    """The same table with each row repeated for each donor, and the other donors' cells emptied."""
    if not (slot_of := slots(table)):
        return table
    rows, numbers = [], []
    for number, row in zip(table.numbers, table.rows, strict=True):
        present = {slot for c, slot in slot_of.items() if c < len(row) and not is_blank(row[c])}
        for slot in sorted(present) or [1]:
            rows.append(
                [text if slot_of.get(c, slot) == slot else "" for c, text in enumerate(row)]
            )
            numbers.append(number)
    return replace(table, rows=rows, numbers=numbers)
