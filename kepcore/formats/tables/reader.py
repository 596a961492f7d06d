"""From one workbook or several files to a pool: tables, questions, people, and then arcs."""

from collections.abc import Iterator, Sequence

from kepcore.formats import records
from kepcore.formats.import_log import ImportLog, Preview
from kepcore.formats.pool_builder import PoolBuilder, unused_id
from kepcore.formats.tables import beads, checks, kpdgui, links, matching
from kepcore.formats.tables.delimited import read_delimited
from kepcore.formats.tables.doubts import Doubts
from kepcore.formats.tables.entries import read_entries
from kepcore.formats.tables.headings import MARKS_HEADING
from kepcore.formats.tables.implied import add_implied_people
from kepcore.formats.tables.layout import sections
from kepcore.formats.tables.people import People
from kepcore.formats.tables.roles import IDS
from kepcore.formats.tables.settling import is_past, settle, table_on
from kepcore.formats.tables.sheet import Sheet
from kepcore.formats.tables.side_by_side import a_row_for_each_donor
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.unread import log_unused
from kepcore.formats.tables.workbook import read_workbook
from kepcore.model import InputError, Pool
from kepcore.model.errors import at
from kepcore.model.words import listing
from kepcore.storage.limits import MAX_FILES, at_most
from kepcore.storage.source import Source

PREVIEW_ROWS, PREVIEW_COLUMNS = 8, 80
_DESCRIPTIONS = {
    "pairs": "a table of pairs",
    "compatibilities": "a list of compatibilities",
    "matrix": "a compatibility matrix",
    "antibodies": "a list of antibodies",
    "exclusions": "a list of exclusions",
}


def read_tables(sources: Sequence[Source], log: ImportLog) -> Pool:
    """The pool that these workbooks and text files describe together."""
    builder = PoolBuilder(sources[0].stem, log)
    tables = _tables(sources, builder)
    used = _settled(tables, log)
    people = _people(used, tables, log)
    if people:
        exports = [table for table in (*used, *beads.within(used)) if table.kind == "antibodies"]
        cut_offs = [beads.add_antibodies(table, people, log) for table in exports]
        beads.ask_about_the_untested(people, log)
        people.add_to(builder)
        matching.decide(builder, min(filter(None, cut_offs), default=None))
    stated = list(_stated(used, people, builder))
    if people is None and stated:
        add_implied_people(stated, builder)
    refused = links.ruled_out(stated, people, builder)
    description = listing([*dict.fromkeys(_DESCRIPTIONS[table.kind] for table in used)])
    description = "a KPDGUI table" if kpdgui.is_kpdgui(used[0]) else description
    listed = any(source.patients for source in stated if source.table.kind != "exclusions")
    lists_arcs = listed or used[0].exact_ids
    if people is None or (lists_arcs and log.options.crossmatch is None):
        links.add_links(stated, refused, people, builder)
        with at(used[0].place()):
            return matching.as_stated(builder, description)
    if lists_arcs:
        log.left_out("the file's own possible transplants, as a new crossmatch was asked for.")
    with at(next(table for table in used if table.kind == "pairs").place()):
        return matching.crossmatched(builder, refused, description)


def _tables(sources: Sequence[Source], builder: PoolBuilder) -> list[InputTable]:
    sheets: list[Sheet] = []
    ours = False
    for source in sources:
        with at(source.name):
            found = read_workbook(source) if source.is_workbook else [read_delimited(source)]
            at_most(MAX_FILES, len(sheets) + len(found), "sheets")
            if not any(sheet.rows for sheet in found):
                raise InputError("It is empty. Check that it is the right file.")
        ours |= any(MARKS_HEADING in s.rows[0] and "Format " in str(s.rows[1:2]) for s in found)
        for sheet in (part for whole in found for part in ([whole] if ours else sections(whole))):
            sheet.name = unused_id(sheet.name, [other.name for other in sheets])
            sheets.append(sheet)
    everything = [table_on(sheet, ours, builder.log) for sheet in sheets]
    tables = [t for t in everything if t.headings[:1] != [MARKS_HEADING]] or everything
    marks = " ".join(table.marks for table in everything)
    with at(tables[0].place()):
        ours = records.read_table_marks(marks, builder)
    for table in tables:
        table.marks, table.exact_ids = marks if ours else "", ours
    return tables


def _settled(tables: list[InputTable], log: ImportLog) -> list[InputTable]:
    """The tables to read, once nothing about their columns is in doubt."""
    settle(tables, log)
    doubts = Doubts(tables, log)
    keys = [[doubts.key(table, column) for column in range(len(table.roles))] for table in tables]
    previews = map(_preview, tables, keys)
    log.previews = sorted(previews, key=lambda preview: preview.kind == "skip")
    checks.refuse_unused_options(tables, log)
    used = checks.usable(tables, log)
    doubts.pose()
    for table, names in zip(tables, keys, strict=True):
        if table.kind != "skip":
            checks.ask_about_rival_columns(table, names, log)
    log.require_answers()
    for table in used:
        checks.require_roles(table)
        if not table.exact_ids:
            log_unused(table, log)
    return used


def _preview(table: InputTable, keys: list[str]) -> Preview:
    shown = slice(PREVIEW_COLUMNS)
    return Preview(
        table.sheet.name,
        table.kind,
        tuple(table.headings[shown]),
        tuple(table.roles[shown]),
        tuple(keys[shown]),
        tuple(tuple(row[shown]) for row in table.rows[:PREVIEW_ROWS]),
        len(table.rows),
    )


def _people(used: list[InputTable], tables: list[InputTable], log: ImportLog) -> People | None:
    described = [a_row_for_each_donor(beads.without(t)) for t in used if t.kind == "pairs"]
    entries = [entry for table in described for entry in read_entries(table, log)]
    past = [table for table in tables if table.kind == "skip" and is_past(table.sheet)]
    gone = {name for table in past for role in IDS for name in table.ids(role) if name}
    return People(entries, gone, log) if entries else None


def _stated(
    used: list[InputTable], people: People | None, builder: PoolBuilder
) -> Iterator[links.Links]:
    for table in used:
        if not table.roles:
            yield links.from_matrix(table, builder)
        elif table.kind in ("compatibilities", "exclusions"):
            yield links.from_list(table, builder.log)
        elif table.columns("takes-from"):
            yield links.from_donor_lists(table, builder)
        elif people and table.columns("gives-to"):
            own = [(e, donor) for e, donor in people.givers if e.table.sheet is table.sheet]
            rows = {e.table.numbers[row]: donor for e, donor in own for row in e.rows}
            yield links.from_list(table, builder.log, [rows.get(n, "") for n in table.numbers])
