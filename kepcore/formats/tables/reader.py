"""From one workbook or several files to a pool."""

import re
from collections.abc import Sequence

import numpy as np

from kepcore.clinical import can_give, crossmatch
from kepcore.formats import kpdgui, records
from kepcore.formats.account import Account, Preview, at
from kepcore.formats.draft import Draft, unused_id
from kepcore.formats.limits import MAX_ARCS, MAX_FILES, at_most
from kepcore.formats.recognise import Kind, recognise
from kepcore.formats.source import Source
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
from kepcore.model.words import count, listing

PREVIEW_ROWS, PREVIEW_COLUMNS = 8, 80


def read_tables(sources: Sequence[Source], account: Account) -> Pool:
    """The pool that these workbooks and text files describe together."""
    draft = Draft(sources[0].stem, account)
    sheets = _sheets(sources, account)
    everything = [layout.find_table(sheet, account) for sheet in sheets]
    tables = [t for t in everything if t.headings[:1] != [MARKS_HEADING]] or everything
    marks = " ".join(table.marks for table in everything)
    if version := re.search(r"Format (\w+)", marks):
        with at(tables[0].place()):
            records.check_version(version[1], records.VERSION)
        draft.synthetic, draft.simulated = "synthetic" in marks, "simulated" in marks
    for table in tables:
        table.marks, table.exact_ids = marks if version else "", bool(version)
    settle(tables, account)
    account.previews = [_preview(table) for table in sorted(tables, key=lambda t: t.kind == "skip")]
    checks.refuse_unused_options(tables, account)
    used = checks.usable(tables, account)

    entries: list[Entry] = []
    for table in used:
        if table.kind == "pairs":
            entries += read_entries(table, account, "percent" if kpdgui.is_kpdgui(table) else "")
    people = People(entries, draft) if entries else None
    stated = [links for table in used if (links := _links(table, people, draft))]
    if people is None and stated:
        add_implied_people(stated, draft)
    kinds = [KINDS[table.kind].lower() for table in used]
    kind = listing([f"a {kind}" for kind in dict.fromkeys(kinds)])
    kind = "a KPDGUI table" if kpdgui.is_kpdgui(used[0]) else kind
    any_stated = any(links.patients for links in stated) or bool(version)
    if people is None or (any_stated and account.options.crossmatch is None):
        add_links(stated, people, draft)
        with at(used[0].place()):
            return _with_blood_group_check(draft, kind)
    if any_stated:
        account.left_out("the file's own possible transplants, as a new crossmatch was asked for.")
    checks.refuse_unread_cpra(used, account)
    with at(next(table for table in used if table.kind == "pairs").place()):
        return _crossmatched(draft, kind)


def _sheets(sources: Sequence[Source], account: Account) -> list[Sheet]:
    sheets: list[Sheet] = []
    for source in sources:
        with at(source.name):
            is_workbook = recognise(source) is Kind.WORKBOOK
            found = read_workbook(source, account) if is_workbook else [read_delimited(source)]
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


def _links(table: Table, people: People | None, draft: Draft) -> Links | None:
    if table.kind == "matrix":
        return from_matrix(table, draft)
    if table.kind == "compatibilities":
        return from_list(table, draft.account)
    if table.columns("takes-from"):
        return from_donor_lists(table, draft)
    if people is None or not table.columns("gives-to"):
        return None
    donors = [""] * len(table.rows)
    for entry, donor in people.givers:
        for row in entry.rows if entry.table is table else ():
            donors[row] = donor
    return from_list(table, draft.account, donors)


def _with_blood_group_check(draft: Draft, kind: str) -> Pool:
    """The pool with its arcs as stated, and a word if some go against the blood groups."""
    arcs, groups = draft.arcs(), (*BLOOD_GROUPS, None)
    fits = np.array([[not (d and p) or can_give(d, p) for p in groups] for d in groups])
    donors = np.array([groups.index(donor.blood_group) for donor in draft.donors], np.int8)
    patients = np.array([groups.index(patient.blood_group) for patient in draft.patients], np.int8)
    if clashes := np.flatnonzero(~fits[donors[arcs.donor], patients[arcs.patient]]).tolist():
        first = arcs[clashes[0]]
        draft.account.note(
            f"Kept as the file states: {count(len(clashes), 'possible transplant')} against the "
            f"blood groups, such as donor {first.donor} to {first.patient}."
        )
    return draft.finish(kind, arcs)


def _crossmatched(draft: Draft, kind: str) -> Pool:
    options = draft.account.options
    for role, people in (("patient", draft.patients), ("donor", draft.donors)):
        if not any(person.blood_group for person in people):
            raise InputError(
                f"Nothing says who can give to whom: no {role} has a blood group, and there is no "
                f"list of compatibilities. Add a column '{role.capitalize()} blood group', or "
                "give the list along with this table."
            )
    matched = crossmatch(
        draft.patients,
        draft.donors,
        method=options.crossmatch or "auto",
        seed=options.seed,
        untyped=options.untyped or "block",
        max_arcs=MAX_ARCS,
    )
    draft.simulated = draft.account.seeded = matched.simulated
    if options.untyped or any("cannot tell" in note.lower() for note in matched.notes):
        question = "May a donor give who is not typed at a locus where the patient has antibodies?"
        choices = {
            "block": "No: nobody can tell that it is safe",
            "allow": "Yes, as KPDGUI assumes",
        }
        draft.account.ask("untyped", question, choices, "block")
    for note in matched.notes:
        draft.account.note(note)
    return draft.finish(kind, matched.arcs)
