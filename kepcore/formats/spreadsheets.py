"""Workbooks and delimited text: writing them, and the template. ``tables`` reads them."""

from collections.abc import Iterator, Sequence
from functools import partial

from kepcore.formats import records
from kepcore.formats.base import Files, Format
from kepcore.formats.cells import EXCEL_ROWS, Rows, csv_bytes, excel_bytes, trimmed
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.headings import MARKS_HEADING, ROSTER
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
_HELP = {
    "Pair": "The patient's id: a code, not a name. Repeat it on a new row for a second donor.",
    "Donor": "The donor's id.",
    "Altruist": "yes for a donor who has no patient; leave the patient's columns empty.",
    "Patient blood group": "O, A, B or AB. A rhesus sign is allowed and ignored.",
    "Donor blood group": "O, A, B or AB.",
    "cPRA (%)": "Such as 85%. A patient above 0 also needs their unacceptable antigens.",
    "Unacceptable antigens": "Those that the patient has antibodies to, such as A2 B44 DQ7.",
    "Donor HLA": "The donor's typing, as antigens (A2) or alleles (A*02:01).",
    "Hospital": "Optional.",
    "Waiting time (days)": "Optional. A date of listing will also do.",
}
_EXAMPLES = (
    ("P1", "D1", "no", "A", "B", "0%", None, "A1 A3 B7 B8 DR15 DR17", "North", 410),
    ("P2", "D2", "no", "B", "A", "25%", "A24", "A2 A11 B35 B44 DR1 DR4", "South", 95),
    ("P3", "D3a", "no", "O", "A", "85%", "A2 B44 DR4", "A1 A24 B8 B57 DR7 DR17", "North", 1240),
    ("P3", "D3b", "no", "O", "B", "85%", "A2 B44 DR4", "A3 A26 B7 B38 DR13 DR15", "North", 1240),
    ("P4", "D4", "no", "B", "A", "0%", None, "A2 A29 B44 B51 DR7 DR11", "South", 180),
    (None, "D5", "yes", None, "O", None, None, "A1 A30 B13 B18 DR7 DR11", "North", None),
)


def read(files: Files, log: ImportLog) -> Pool:
    from kepcore.formats.tables.reader import read_tables  # slow to import

    return read_tables(files.main, log)


def excel_template() -> bytes:
    """A workbook with made-up example rows and a sheet that explains each column."""
    guide = [
        (MARKS_HEADING, "How to fill in the Pairs sheet"),
        (None, "Replace the made-up rows with your own: one row for each donor."),
        *_HELP.items(),
        (None, "If you know who can give to whom, add a sheet headed Donor, Recipient, Weight."),
        (None, DISCLAIMER),
    ]
    return excel_bytes({"Pairs": [list(_HELP), *_EXAMPLES], "Guide": guide}, ("Pair", "Donor"))


def csv_template() -> bytes:
    """The same table as CSV."""
    return csv_bytes([list(_HELP), *_EXAMPLES])


def _write_excel(pool: Pool, name: str) -> dict[str, bytes]:
    """A workbook with a table of pairs and a list of compatibilities."""
    arcs = ((arc.donor, arc.patient, plain(arc.weight)) for arc in pool.arcs)
    line, pieces = records.table_marks(pool)
    about = [MARKS_HEADING, line, _roster(pool), *pool.caveats, DISCLAIMER, *pieces]
    sheets: dict[str, Rows] = {
        "Pairs": list(_people(pool)),
        "Compatibilities": [["Donor", "Recipient", "Weight"], *map(list, arcs)],
        "About": [[line] for line in about],
    }
    return {name: excel_bytes(sheets, _ID_HEADINGS)}


def _write_delimited(pool: Pool, name: str) -> dict[str, bytes]:
    """One table with a row for each possible transplant. A donor's first row has the details."""
    headings, *people = _people(pool)
    takers: dict[object, list[list[object]]] = {}
    for arc in pool.arcs:
        takers.setdefault(arc.donor, []).append([arc.patient, plain(arc.weight)])

    line, pieces = records.table_marks(pool)
    marks = [
        f"{line} {text}" for text in (f"{_roster(pool)} {DISCLAIMER} {pieces[0]}", *pieces[1:])
    ]
    if len(marks) > max(len(people), 1):
        raise InputError("This pool's notes do not fit in its rows. Use Excel or UK JSON.")

    def rows() -> Iterator[list[object]]:
        yield [*headings[:2], "Can give to", "Weight", *headings[2:], MARKS_HEADING]
        for pair, donor, *details in people:
            details.append(marks.pop(0) if marks else line)
            for taker in takers.get(donor, [[None, None]]):
                yield [pair, donor, *taker, *details]
                details = [None] * len(details)

    return {name: csv_bytes(rows(), "\t" if name.lower().endswith(".tsv") else ",")}


def _losses(pool: Pool, *, excel: bool) -> list[str]:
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


def _roster(pool: Pool) -> str:
    """The line by which rows that are added later are noticed."""
    return ROSTER.format(len(pool.patients), len(pool.donors))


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


EXCEL = Format(
    name="Excel",
    about="A workbook with a sheet of pairs and a sheet of possible transplants.",
    extensions=(".xlsx",),
    recognises=lambda source: source.is_workbook,
    read=read,
    write=_write_excel,
    losses=partial(_losses, excel=True),
    joins_files=True,
)
CSV = Format(
    name="CSV",
    about="One table as plain text. kepcore writes a row for each possible transplant.",
    extensions=(".csv", ".tsv"),
    recognises=lambda _: False,  # it has no signature, and takes the text that nothing else claims
    read=read,
    write=_write_delimited,
    losses=partial(_losses, excel=False),
    joins_files=True,
)
