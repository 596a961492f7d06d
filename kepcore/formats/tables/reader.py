"""From one workbook or several files to a pool."""

from collections.abc import Sequence

import numpy as np

from kepcore.clinical import can_give, crossmatch
from kepcore.formats import kpdgui, records
from kepcore.formats.import_log import ImportLog, Preview
from kepcore.formats.pool_builder import PoolBuilder, unused_id
from kepcore.formats.tables import checks, layout
from kepcore.formats.tables.delimited import read_delimited
from kepcore.formats.tables.entries import Entry, read_entries
from kepcore.formats.tables.headings import MARKS_HEADING
from kepcore.formats.tables.implied import add_implied_people
from kepcore.formats.tables.links import Links, add_links, from_donor_lists, from_list, from_matrix
from kepcore.formats.tables.people import People
from kepcore.formats.tables.settling import settle
from kepcore.formats.tables.sheet import Sheet
from kepcore.formats.tables.table import KINDS, Table
from kepcore.formats.tables.workbook import read_workbook
from kepcore.model import BLOOD_GROUPS, InputError, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.errors import at
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_ARCS, MAX_FILES, at_most
from kepcore.storage.source import Source

PREVIEW_ROWS, PREVIEW_COLUMNS = 8, 80


def read_tables(sources: Sequence[Source], log: ImportLog) -> Pool:
    """The pool that these workbooks and text files describe together."""
    builder = PoolBuilder(sources[0].stem, log)
    sheets = _sheets(sources, log)
    everything = [layout.find_table(sheet, log) for sheet in sheets]
    tables = [t for t in everything if t.headings[:1] != [MARKS_HEADING]] or everything
    marks = " ".join(table.marks for table in everything)
    with at(tables[0].place()):
        version = records.read_table_marks(marks, builder)
    for table in tables:
        table.marks, table.exact_ids = marks if version else "", bool(version)
    settle(tables, log)
    log.previews = [_preview(table) for table in sorted(tables, key=lambda t: t.kind == "skip")]
    checks.refuse_unused_options(tables, log)
    used = checks.usable(tables, log)

    entries: list[Entry] = []
    for table in used:
        if table.kind == "pairs":
            entries += read_entries(table, log, "percent" if kpdgui.is_kpdgui(table) else "")
    people = People(entries, builder) if entries else None
    stated = [links for table in used if (links := _links(table, people, builder))]
    if people is None and stated:
        add_implied_people(stated, builder)
    kinds = [KINDS[table.kind].lower() for table in used]
    kind = listing([f"a {kind}" for kind in dict.fromkeys(kinds)])
    kind = "a KPDGUI table" if kpdgui.is_kpdgui(used[0]) else kind
    any_stated = any(links.patients for links in stated) or bool(version)
    if people is None or (any_stated and log.options.crossmatch is None):
        add_links(stated, people, builder)
        with at(used[0].place()):
            return _with_blood_group_check(builder, kind)
    if any_stated:
        log.left_out("the file's own possible transplants, as a new crossmatch was asked for.")
    checks.refuse_unread_cpra(used, log)
    with at(next(table for table in used if table.kind == "pairs").place()):
        return _crossmatched(builder, kind)


def _sheets(sources: Sequence[Source], log: ImportLog) -> list[Sheet]:
    sheets: list[Sheet] = []
    for source in sources:
        with at(source.name):
            is_workbook = source.is_workbook
            found = read_workbook(source, log) if is_workbook else [read_delimited(source)]
            at_most(MAX_FILES, len(sheets) + len(found), "sheets")
            if not any(sheet.rows for sheet in found):
                raise InputError("It is empty. Check that it is the right file.")
        for sheet in found:
            sheet.name = unused_id(sheet.name, [other.name for other in sheets])
            sheets.append(sheet)
    return sheets


def _preview(table: Table) -> Preview:
    shown = slice(PREVIEW_COLUMNS)
    return Preview(
        table.sheet.name,
        table.kind,
        tuple(table.headings[shown]),
        tuple(table.roles[shown]),
        tuple(tuple(row[shown]) for row in table.rows[:PREVIEW_ROWS]),
        len(table.rows),
    )


def _links(table: Table, people: People | None, builder: PoolBuilder) -> Links | None:
    if table.kind == "matrix":
        return from_matrix(table, builder)
    if table.kind == "compatibilities":
        return from_list(table, builder.log)
    if table.columns("takes-from"):
        return from_donor_lists(table, builder)
    if people is None or not table.columns("gives-to"):
        return None
    donors = [""] * len(table.rows)
    for entry, donor in people.givers:
        for row in entry.rows if entry.table is table else ():
            donors[row] = donor
    return from_list(table, builder.log, donors)


def _with_blood_group_check(builder: PoolBuilder, kind: str) -> Pool:
    """The pool with its arcs as stated, and a word if some go against the blood groups."""
    arcs, groups = builder.arcs(), (*BLOOD_GROUPS, None)
    fits = np.array([[not (d and p) or can_give(d, p) for p in groups] for d in groups])
    donors = np.array([groups.index(donor.blood_group) for donor in builder.donors], np.int8)
    patients = np.array(
        [groups.index(patient.blood_group) for patient in builder.patients], np.int8
    )
    if clashes := np.flatnonzero(~fits[donors[arcs.donor], patients[arcs.patient]]).tolist():
        first = arcs[clashes[0]]
        builder.log.note(
            f"Kept as the file states: {count(len(clashes), 'possible transplant')} against the "
            f"blood groups, such as donor {first.donor} to {first.patient}."
        )
    return builder.finish(kind, arcs)


def _crossmatched(builder: PoolBuilder, kind: str) -> Pool:
    options = builder.log.options
    for role, people in (("patient", builder.patients), ("donor", builder.donors)):
        if not any(person.blood_group for person in people):
            raise InputError(
                f"Nothing says who can give to whom: no {role} has a blood group, and there is no "
                f"list of compatibilities. Add a column '{role.capitalize()} blood group', or "
                "give the list along with this table."
            )
    matched = crossmatch(
        builder.patients,
        builder.donors,
        Decisions(
            crossmatch=None if options.crossmatch == "auto" else options.crossmatch,  # type: ignore[arg-type]
            seed=options.seed,
            untyped="allow" if options.untyped == "allow" else "block",
        ),
        max_arcs=MAX_ARCS,
    )
    builder.decisions = matched.decisions
    builder.simulated = builder.log.seeded = matched.simulated
    if options.untyped or any("cannot tell" in note.lower() for note in matched.notes):
        question = "May a donor give who is not typed at a locus where the patient has antibodies?"
        choices = {
            "block": "No: nobody can tell that it is safe",
            "allow": "Yes, as KPDGUI assumes",
        }
        builder.log.ask("untyped", question, choices, "block")
    for note in matched.notes:
        builder.log.note(note)
    return builder.finish(kind, matched.arcs)
