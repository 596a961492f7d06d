"""A laboratory's export beside the table of pairs: a row for each bead, or for each antibody."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables import values
from kepcore.formats.tables.details import antigen_lists, is_positive
from kepcore.formats.tables.headings import cut_off_in
from kepcore.formats.tables.ids import Ids
from kepcore.formats.tables.people import People
from kepcore.formats.tables.roles import UNUSED
from kepcore.formats.tables.table import InputTable
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.people import Bead
from kepcore.model.words import count, listing

_CONTROL = re.compile(r"(?i)[np]c\d?|con\d|.*\b(control|ctrl)\b.*")
_TWO_CHAINS = re.compile(r"D([PQ])A1\*\S+ D\1B1\*\S+")
_OF_A_BEAD = ("unacceptable", "mfi", "cut-off")
_WHOLE_PANEL = 10  # beads a patient: so many show that the export is not just of positives


def within(tables: list[InputTable]) -> Iterator[InputTable]:
    """The beads of each table of pairs that repeats its pairs, with one bead to a row."""
    for table in filter(_holds_beads, tables):
        owner = next(role for role in ("patient", "pair") if role in table.roles)
        kept = {owner: "patient", **{role: role for role in _OF_A_BEAD}}
        rows = [row for row, name in enumerate(table.ids(owner)) if name]
        yield replace(
            table,
            kind="antibodies",
            roles=[kept.get(role, "skip") for role in table.roles],
            rows=[table.rows[row] for row in rows],
            numbers=[table.numbers[row] for row in rows],
        )


def without(table: InputTable) -> InputTable:
    """A table of pairs without the columns that :func:`within` reads."""
    if not _holds_beads(table):
        return table
    return replace(table, roles=["skip" if role in _OF_A_BEAD else role for role in table.roles])


def _holds_beads(table: InputTable) -> bool:
    columns = table.columns("unacceptable")
    laid_out = table.kind == "pairs" and table.columns("mfi") and table.columns("patient", "pair")
    if not laid_out or len(columns) != 1 or not table.columns("donor"):
        return False
    return all(len(entries) <= 1 for entries in antigen_lists(table, columns[0]))


def add_antibodies(table: InputTable, people: People, log: ImportLog) -> float | None:
    """Give the patients their beads or antibodies. Returns the cut-off that the table states."""
    owners, specificities = _owners(table, people, log), _specificities(table)
    strengths = _column(table, "mfi", log)
    cut_off, positives = _laboratorys_verdicts(table, strengths, log)
    if cut_off is None:
        _ask_about_scores(table, max(filter(None, strengths), default=0), log)
    cpras = [values.cpras(table, column, log) for column in table.columns("cpra")]
    beads: dict[str, dict[str, float]] = defaultdict(dict)
    for row, (owner, entries, mfi) in enumerate(zip(owners, specificities, strengths, strict=True)):
        if (patient := people.patients.get(owner)) is None:
            continue
        cell = [f"row {table.numbers[row]}"]
        for cpra in filter(None, (column[row] for column in cpras)):
            patient.fields["cpra"] = max(cpra, patient.fields.get("cpra", 0))
        for entry in entries if mfi is not None else ():
            # Of several sera, the strongest result holds.
            beads[owner][entry] = max(mfi or 0, beads[owner].get(entry, 0))
        if entries and mfi is not None:
            patient.add("beads", (), table.sheet.place, cell)
        if entries and positives[row]:
            patient.add("unacceptable", entries, table.sheet.place, cell)
    for owner, found in beads.items():
        people.patients[owner].add(
            "beads", tuple(map(Bead, found, found.values())), table.sheet.place, []
        )
    if beads and median(map(len, beads.values())) >= _WHOLE_PANEL:
        people.whole_panels |= min(min(found.values()) for found in beads.values()) < 500
    people.tested.update(owners)
    return cut_off


def _ask_about_scores(table: InputTable, highest: float, log: ImportLog) -> None:
    """Ticks, scores from 1 to 8 and ratios would all fall below a cut-off for MFI."""
    for column in table.columns("mfi"):
        if 0 < highest < (10 if words.says(table.headings[column], "mfi") else 100):
            text = "These results are too small to be MFI. From which value does an antibody count?"
            log.pose(Question("mfi", text, {}, None, "", "1", table.place(), table.sample(column)))


def ask_about_the_untested(people: People, log: ImportLog) -> None:
    """An export that lists negative beads too says nothing of a patient whom it lacks."""
    for name, patient in people.patients.items() if people.whole_panels else ():
        if name not in people.tested and not patient.fields.keys() & {"cpra", "unacceptable"}:
            text = f"The laboratory's export has no results for {quoted(name)}. What holds?"
            choices = {"untested": "Nobody can give to them yet", "in": "They have no antibodies"}
            question = Question("rows", text, choices, None, name, "untested", patient.first.place)
            patient.fields["sensitised"] = log.pose(question) == "untested"


def _column(table: InputTable, role: str, log: ImportLog) -> list[float | None]:
    found = [values.intensities(table, column, log) for column in table.columns(role)]
    return found[0] if found else [None] * len(table.rows)


def _laboratorys_verdicts(
    table: InputTable, strengths: list[float | None], log: ImportLog
) -> tuple[float | None, list[bool]]:
    """The table's own cut-off, and the rows that are positive whatever the cut-off is."""
    stated = cut_off_in(" ".join([*table.outside.values(), *table.headings, table.sheet.name]))
    limits = [own or stated for own in _column(table, "cut-off", log)]
    verdicts: list[bool | None] = [
        None if mfi is None or limit is None else mfi >= limit
        for mfi, limit in zip(strengths, limits, strict=True)
    ]
    for column in table.columns("sensitised"):
        said = [None if values.is_blank(t) else is_positive(t) for t in table.cells(column)]
        verdicts = [
            old if new is None else new or bool(old)
            for old, new in zip(verdicts, said, strict=True)
        ]
    rows = list(zip(strengths, verdicts, strict=True))
    cut_off = max(filter(None, limits), default=None)
    if cut_off is None and None not in verdicts:  # a cut-off just above every negative bead
        negatives = [mfi for mfi, positive in rows if mfi is not None and not positive]
        floor = max(negatives, default=0)
        above = [mfi for mfi, positive in rows if mfi and positive and mfi > floor]
        cut_off = min(above, default=floor + 1) if table.columns("mfi") else None
    if log.options.mfi is not None and cut_off not in (None, log.options.mfi):
        log.note(f"The cut-off of {log.options.mfi:,g} MFI replaces that of {table.place()}.")
    lowest = 0 if log.options.mfi is not None else cut_off or float("inf")
    return cut_off, [
        positive is not False if mfi is None else bool(positive) and mfi < lowest
        for mfi, positive in rows
    ]


def _specificities(table: InputTable) -> list[tuple[str, ...]]:
    """Each row's antigens. A bead named both ways counts by its alleles, and two chains as one."""
    found, measured = [], bool(table.columns("mfi"))
    columns = [antigen_lists(table, column) for column in table.columns("unacceptable")]
    controls = [
        any(map(_CONTROL.fullmatch, cells))
        for cells in zip(*map(table.cells, table.columns("unacceptable")), strict=True)
    ]
    for control, *lists in zip(controls, *columns, strict=True):
        entries = [entry for own in lists for entry in own]
        alleles = [entry for entry in entries if "*" in entry]
        if measured and len(columns) > 1 and alleles:
            entries = alleles
        if measured and len(entries) == 2 and _TWO_CHAINS.fullmatch(" ".join(sorted(entries))):
            entries = ["/".join(sorted(entries))]
        found.append(() if control else tuple(entries))
    return found


def _owners(table: InputTable, people: People, log: ImportLog) -> list[str]:
    """Each row's patient. A laboratory may know them by a record number, not by the pair's id."""
    names = table.ids("patient")
    for row, name in enumerate(names):
        if not name and not row:
            raise PlacedError("This row names no patient. Add their id.", table.place(row))
        if not name:
            names[row] = names[row - 1]
            log.assumed(f"a row of {table.place()} that names nobody is for the patient above.")
    everyone = [*people.patients, *people.absent["patient"]]
    ids = {name: name for name in everyone} | people.pair_ids
    known = Ids((_by_other_column(set(names) - ids.keys(), people) | ids).items(), log)
    strangers = [name for name in dict.fromkeys(names) if name not in known]
    owners = [known.find(name) for name in names]
    if strangers and people.patients.keys() <= set(owners):
        log.left_out(f"the results of {count(len(strangers), 'patient')} who are not in the pool.")
        return owners
    for name in strangers:
        missing = listing(sorted(people.patients.keys() - set(owners)))
        text = (
            f"{quoted(name)} has results but is not in the pool, and {missing} have none. "
            "If an id is mistyped, correct it."
        )
        if not words.says(name, "control"):
            choices = {"out": "They are not in this pool"}
            log.pose(
                Question("rows", text, choices, None, name, "out", table.place(names.index(name)))
            )
    return owners


def _by_other_column(names: set[str], people: People) -> dict[str, str]:
    patients: dict[str, set[str]] = defaultdict(set)
    for entry in people.entries if names else ():
        row = entry.table.rows[entry.rows[0]]
        for column in () if entry.is_altruist else entry.table.columns(*UNUSED):
            if column < len(row) and row[column] in names and len(row[column]) > 3:
                patients[row[column]].add(entry.patient)
    return {name: own.pop() for name, own in patients.items() if len(own) == 1}
