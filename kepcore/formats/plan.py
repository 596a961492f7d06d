"""The plan that a programme chose, as a table with a row for each donor and their recipient."""

import re

from kepcore.formats.tables.grid import Sheet, read_grid
from kepcore.model import InputError, Packing, Pool
from kepcore.model.errors import at, quoted
from kepcore.storage.source import Source

# In order of preference, since "patient" may be the donor's own where "recipient" is there too.
_DONOR = ("donor", "from", "giver")
_PATIENT = ("givestopatient", "givesto", "recipient", "to", "patient")


def read_plan(pool: Pool, source: Source) -> Packing:
    """
    The cycles and chains of a table. A row with no patient is a gift outside the pool.

    Raises ``InputError``, with the row, at a transplant that the pool does not allow.
    """
    with at(source.name):
        sheet = read_grid(source)[0]
        columns = _column(sheet, _DONOR, "Donor"), _column(sheet, _PATIENT, "Patient")
        donors, pairs = {donor.id: donor for donor in pool.donors}, set(pool.pairs)
        possible = {(arc.donor, arc.patient) for arc in pool.arcs}
        given: dict[str, str] = {}  # for each patient, the donor
        starts: dict[str, str] = {}  # for each altruist, the patient
        following: dict[str, str] = {}  # for each pair, the patient that its donor gives to
        for number, row in zip(sheet.numbers[1:], sheet.rows[1:], strict=True):
            donor, patient = (row[column] if column < len(row) else "" for column in columns)
            if not patient:
                continue
            with at(f"row {number}"):
                if donor not in donors:
                    raise InputError(f"The pool has no donor {quoted(donor)}. Check the id.")
                if patient not in pairs:
                    raise InputError(f"The pool has no patient {quoted(patient)}. Check the id.")
                if (donor, patient) not in possible:
                    raise InputError(
                        f"In this pool, donor {donor} cannot give to patient {patient}. Correct "
                        "the plan or the pool."
                    )
                pair = donors[donor].patient
                steps, giver = (starts, donor) if pair is None else (following, pair)
                if patient in given or giver in steps:
                    twice = f"{patient} receives" if patient in given else f"{giver} gives"
                    raise InputError(f"{twice} twice. Keep one row.")
                given[patient], steps[giver] = donor, patient
        if not given:
            raise InputError("No row names a patient. Add a row for each transplant.")
        if unserved := [pair for pair in following if pair not in given]:
            raise InputError(
                f"A donor of {unserved[0]} gives, but that patient receives no kidney. Add the "
                "missing row."
            )
    chains = [(altruist, *_walk(following, first)) for altruist, first in starts.items()]
    cycles = []
    while following:
        cycles.append(_walk(following, next(iter(following)))[:-1])
    return Packing(tuple(cycles), tuple(chains), donors=given)


def _column(sheet: Sheet, names: tuple[str, ...], usual: str) -> int:
    first = sheet.rows[0] if sheet.rows else []
    headings = [re.sub(r"[^a-z]", "", cell.lower()).removesuffix("id") for cell in first]
    for name in names:
        if headings.count(name) == 1:
            return headings.index(name)
    raise InputError(f"Its first row needs one column headed {usual}. Add or rename one.")


def _walk(following: dict[str, str], pair: str) -> tuple[str, ...]:
    walk = [pair]
    while walk[-1] in following:
        walk.append(following.pop(walk[-1]))
    return tuple(walk)
