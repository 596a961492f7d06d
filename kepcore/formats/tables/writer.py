"""A pool as a spreadsheet."""

from collections.abc import Iterator, Sequence

from kepcore.formats import records
from kepcore.formats.cells import EXCEL_ROWS, Rows, csv_bytes, excel_bytes
from kepcore.formats.tables.headings import MARKS_HEADING
from kepcore.formats.tables.sheet import trimmed
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.words import DISCLAIMER, count, listing
from kepcore.storage.limits import MAX_CELLS
from kepcore.storage.record import plain

_ID_HEADINGS = ("Pair", "Donor", "Recipient", "Can give to")
_COLUMNS = (
    ("Patient blood group", Patient, "blood_group"),
    ("Donor blood group", Donor, "blood_group"),
    ("cPRA (%)", Patient, "cpra"),
    ("Hospital", Patient, "hospital"),
    ("Donor hospital", Donor, "hospital"),
    ("Waiting time (days)", Patient, "waiting_days"),
    ("Patient age", Patient, "age"),
    ("Donor age", Donor, "age"),
    ("Priority points", Patient, "weight"),
    ("Unacceptable antigens", Patient, "unacceptable"),
    ("Donor HLA", Donor, "hla"),
    ("Patient HLA", Patient, "hla"),
    ("Donor blood subtype", Donor, "blood_subtype"),
    ("Acceptable blood groups", Patient, "acceptable_blood_groups"),
    ("Min donor age", Patient, "min_donor_age"),
    ("Max donor age", Patient, "max_donor_age"),
    ("Refused donors", Patient, "refused_donors"),
    ("Compatible pair", Patient, "compatible_pair"),
)


def write_excel(pool: Pool) -> bytes:
    """A workbook with a table of pairs and a list of compatibilities."""
    arcs = ((arc.donor, arc.patient, plain(arc.weight)) for arc in pool.arcs)
    line, pieces = records.table_marks(pool)
    about = [MARKS_HEADING, line, *pool.caveats, DISCLAIMER, *pieces]
    sheets: dict[str, Rows] = {
        "Pairs": list(_people(pool)),
        "Compatibilities": [["Donor", "Recipient", "Weight"], *map(list, arcs)],
        "About": [[line] for line in about],
    }
    return excel_bytes(sheets, _ID_HEADINGS)


def write_delimited(pool: Pool, delimiter: str) -> bytes:
    """One table with a row for each possible transplant. A donor's first row has the details."""
    headings, *people = _people(pool)
    takers: dict[object, list[list[object]]] = {}
    for arc in pool.arcs:
        takers.setdefault(arc.donor, []).append([arc.patient, plain(arc.weight)])

    line, pieces = records.table_marks(pool)
    marks = [f"{line} {text}" for text in (f"{DISCLAIMER} {pieces[0]}", *pieces[1:])]
    if len(marks) > max(len(people), 1):
        raise InputError("This pool's notes do not fit in its rows. Use Excel or UK JSON.")

    def rows() -> Iterator[list[object]]:
        yield [*headings[:2], "Can give to", "Weight", *headings[2:], MARKS_HEADING]
        for pair, donor, *details in people:
            details.append(marks.pop(0) if marks else line)
            for taker in takers.get(donor, [[None, None]]):
                yield [pair, donor, *taker, *details]
                details = [None] * len(details)

    return csv_bytes(rows(), delimiter)


def table_losses(pool: Pool, *, excel: bool) -> list[str]:
    """What a spreadsheet cannot hold of this pool. Raises if it cannot hold the pool at all."""
    rows = len(pool.arcs) + len(pool.donors) + len(pool.pairs) + 1
    most = EXCEL_ROWS if excel else MAX_CELLS // (len(next(_people(pool))) + 3)
    if rows > most:
        raise InputError(f"This pool needs more than the {most:,} rows that fit. Use UK JSON.")
    spaced = []
    for ids in (pool.pairs, [donor.id for donor in pool.donors]):
        spaced += [repr(name) for name in ids if trimmed(name) != name]
        if len(set(map(trimmed, ids)) - {""}) < len(ids):
            raise InputError(
                f"Some ids differ only in the spaces around them ({listing(spaced)}), which a "
                "spreadsheet does not keep. Use UK JSON."
            )
    lost = (
        f"The spaces around {count(len(spaced), 'id')} ({listing(spaced)}) will not be read back."
    )
    return [lost] if spaced else []


def _people(pool: Pool) -> Iterator[list[object]]:
    """The headings, then a row for each donor and for each patient who has none."""
    everyone: dict[type, Sequence[Patient | Donor]] = {Patient: pool.patients, Donor: pool.donors}
    columns = [
        (heading, role, name)
        for heading, role, name in _COLUMNS
        if any(_cell(person, name) is not None for person in everyone[role])
    ]
    extras = [
        (role, key)
        for role, people in everyone.items()
        for key in dict.fromkeys(key for person in people for key in person.extra)
    ]
    titles = [heading for heading, _, _ in columns]
    yield ["Pair", "Donor", "Altruist", *titles, *(f"{r.__name__} extra: {k}" for r, k in extras)]
    couples: list[tuple[Patient | None, Donor | None]] = [
        (patient, donor)
        for patient in pool.patients
        for donor in pool.donors_of(patient.id) or (None,)
    ]
    for patient, donor in [*couples, *((None, pool.donor(name)) for name in pool.altruists)]:
        person = {Patient: patient, Donor: donor}
        yield [
            patient and patient.id,
            donor and donor.id,
            "no" if patient else "yes",
            *(_cell(person[role], name) for _, role, name in columns),
            *(who.extra.get(key) if (who := person[role]) else None for role, key in extras),
        ]


def _cell(person: Patient | Donor | None, name: str) -> object:
    value = getattr(person, name, None)
    if isinstance(value, tuple):
        return "; ".join(value) or None
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return plain(value) if value or name != "weight" else None
    return value
