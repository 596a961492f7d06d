"""From one workbook or several files to a pool, with every doubt raised on the way."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from kepcore.formats import records
from kepcore.formats.import_log import ImportLog, Preview, Question
from kepcore.formats.pool_builder import PoolBuilder, unused_id
from kepcore.formats.tables import columns, links, rows, sheets
from kepcore.formats.tables.arcs import Transplants, add_implied_people
from kepcore.formats.tables.grid import Sheet, read_grid
from kepcore.formats.tables.headings import MARKS_HEADING, is_blank
from kepcore.formats.tables.ids import Mentions
from kepcore.formats.tables.laboratory import Laboratory, ask_about_antigens, split_off_beads
from kepcore.formats.tables.layout import sections
from kepcore.formats.tables.mapping import LINKS, STATUSES, Entry, Standing, Table
from kepcore.formats.tables.people import People
from kepcore.formats.tables.remarks import (
    Remarks,
    ask_about_lost_values,
    known_standing,
    lines_around,
    read_statuses,
    remove_leavers,
    settle_exits,
)
from kepcore.model import InputError, Pool
from kepcore.model.errors import PlacedError, at, quoted
from kepcore.model.words import listing
from kepcore.storage.limits import MAX_FILES, MAX_PAIRS, at_most
from kepcore.storage.source import Source

_PREVIEW_ROWS = 300
_PREVIEW_COLUMNS = 80
_DESCRIPTIONS = {
    "pairs": "a table of pairs",
    "compatibilities": "a list of compatibilities",
    "matrix": "a compatibility matrix",
    "antibodies": "a list of antibodies",
    "crossmatches": "crossmatch results",
    "exclusions": "a list of exclusions",
}


def read_tables(sources: Sequence[Source], log: ImportLog) -> Pool:
    """
    The pool that these workbooks and text files describe together.

    An open question does not stop the reading, so that all of them are raised together at the end.
    """
    builder = PoolBuilder(sources[0].stem, log)
    tables = _tables(sources, builder)
    try:
        _refuse_unused_options(tables, log)
        pool = _pool(tables, builder)
    except InputError:
        log.require_answers()  # the fault may come from what stood in for an answer
        raise
    finally:
        log.previews = sorted(_previews(tables, log), key=lambda preview: preview.kind == "skip")
    log.require_answers()
    return pool


def _tables(sources: Sequence[Source], builder: PoolBuilder) -> list[Table]:
    """Every table of the files, with the kind and the roles that it shows by itself."""
    log = builder.log
    parts: list[Sheet] = []
    tables: list[Table] = []
    for source in sources:
        with at(source.name):
            grid = read_grid(source)
            at_most(MAX_FILES, len(parts) + len(grid), "sheets")
        ours = any(MARKS_HEADING in s.rows[0] and "Format " in str(s.rows[1:2]) for s in grid)
        for sheet in grid:
            for part in [sheet] if ours else sections(sheet):
                part.name = unused_id(part.name, [other.name for other in parts])
                parts.append(part)
                tables.append(sheets.table_on(part, ours, log))
    marks = " ".join(table.marks for table in tables)
    with at(tables[0].place()):
        records.read_table_marks(marks, builder)
    tables = [table for table in tables if table.headings[:1] != [MARKS_HEADING]] or tables
    counts = Counter(heading for table in tables for heading in table.headings)
    for table in tables:
        table.marks = marks if table.ours else ""
        for column, heading in enumerate(table.headings):
            by_position, by_sheet, *_ = table.names(column)
            if not heading or table.headings.count(heading) > 1:
                table.keys.append(by_position)
            else:
                table.keys.append(heading if counts[heading] == 1 else by_sheet)
    return tables


def _refuse_unused_options(tables: list[Table], log: ImportLog) -> None:
    """Refuse an answer about a sheet or a column that is not there."""
    names = [name for table in tables for name in (table.sheet.name, table.sheet.title) if name]
    for unused in log.options.unused("sheets", names):
        raise InputError(f"There is no sheet {quoted(unused)}. There are {listing(names, 12)}.")
    known = (name for t in tables for column in range(len(t.headings)) for name in t.names(column))
    for unused in log.options.unused("columns", known):
        headings = [quoted(heading) for table in tables for heading in table.headings if heading]
        raise InputError(f"There is no column {quoted(unused)}. There are {listing(headings, 12)}.")


def _pool(tables: list[Table], builder: PoolBuilder) -> Pool:
    log = builder.log
    for table in tables:
        _refuse_too_many(table)
    mentions = sheets.settle_kinds(tables, log)
    used = [table for table in tables if table.kind not in ("skip", "left")]
    for table in used:
        ask_about_lost_values(table, log)
        columns.account_for_columns(table, mentions, log)
        columns.ask_about_rivals(table, log)
    for table in tables:
        if table in used:
            sheets.require_roles(table)
        _log_unused(table, log)
    people = _people(tables, mentions, builder)
    stated = list(_stated(used, people, builder))
    if not used or not (people or stated):
        raise InputError("No table of people or of transplants is left to read. Choose one.")
    main = next((table for table in used if table.kind == "pairs"), used[0])
    if people is None:
        for table in (table for table in tables if table.kind == "left"):
            if any(mentions.is_id(text) for row in table.rows for text in row):
                fault = "It lists as having left someone who still has transplants. Delete those."
                raise PlacedError(fault, table.place())
        with at(main.place()):
            add_implied_people(stated, builder)
    description = listing([*dict.fromkeys(_DESCRIPTIONS[table.kind] for table in used)])
    if columns.is_kpdgui(main):
        description = "a KPDGUI table"
    return Transplants(stated, people, builder).pool(main, description)


def _refuse_too_many(table: Table) -> None:
    """Refuse a table past the limit before any work is spent on it."""
    if table.kind != "pairs" or len(table.rows) <= MAX_PAIRS:
        return
    patients = table.ids("patient" if table.has("patient") else "pair")
    groups = table.ids("patient-blood")
    rows = {row for row, group in enumerate(groups) if not is_blank(group)}
    for column in table.columns(*STATUSES):
        standings = table.parse(column, partial(known_standing, table, column))
        rows = {row for row in rows if standings[row] in (Standing.UNSAID, Standing.IN)}
    with at(table.place()):
        at_most(MAX_PAIRS, len({patients[row] or row for row in rows}), "pairs")


def _log_unused(table: Table, log: ImportLog) -> None:
    """Say which tables, lines and columns play no part."""
    if table.kind == "skip":
        hidden = f"the hidden sheet {quoted(table.sheet.name)}"
        log.left_out(f"{hidden if table.sheet.hidden else table.place()}, which rules nothing out.")
    if table.kind in ("skip", "left") or table.ours:
        return
    if table.titles or table.footnotes:
        log.left_out(f"the lines above or below the table in {table.place()}.")
    if table.kind == "pairs" and table.has("mfi") and log.options.mfi is None:
        log.note(f"An antibody in {table.place()} counts whatever its MFI, until a cut-off is set.")
    for roles in (("extra", "remarks"), ("skip",)):
        titles = [
            table.title(column) for column in table.columns(*roles) if any(table.cells(column))
        ]
        named = f"the column{'s' if len(titles) > 1 else ''} {listing(titles, 8)}."
        if titles and "extra" in roles and table.kind == "pairs":
            log.note(f"Kept as extra detail, for groups and policies: {named}")
        elif titles:
            log.left_out(named)


def _people(tables: list[Table], mentions: Mentions, builder: PoolBuilder) -> People | None:
    """Settle whose each row is, who takes part and what each remark means, and add the people."""
    log = builder.log
    exports = [table for table in tables if table.kind == "antibodies"]
    within: list[Table] = []
    entries: list[Entry] = []
    for table in (table for table in tables if table.kind == "pairs" and table.rows):
        within += filter(None, [split_off_beads(table)])
        own = rows.read_entries(table, log)
        read_statuses(own, log)
        entries += own
    pair_ids = rows.assign_patients(entries, log) if entries else {}
    for table in (table for table in tables if table.kind == "left"):
        remove_leavers(table, entries, mentions, log)
    settle_exits(entries, log)

    remarks = Remarks(entries, mentions, log)
    staying: dict[Table, dict[int, Entry]] = defaultdict(dict)
    for entry in _staying(entries):
        staying[entry.table] |= dict.fromkeys(entry.rows, entry)
    laboratory = Laboratory(entries, pair_ids, log)
    for table in exports if entries else ():
        staying[table] = laboratory.add_export(table)
    for table in within:
        laboratory.add_export(table)
    for table, people in staying.items():
        remarks.ask_about_rows(table, people)
    for table in (table for table in tables if table.kind not in ("skip", "left")):
        for line in lines_around(table, mentions):
            remarks.ask_about_line(line)
    if not entries:
        return None
    laboratory.ask_about_the_untested()
    if not columns.is_kpdgui(entries[0].table):  # whose own template has untidy antigens
        ask_about_antigens(_staying(entries), log)
    merged = People(entries, pair_ids, log)
    merged.add_to(builder)
    _decide(builder, min(laboratory.cut_offs, default=None))
    return merged


def _staying(entries: list[Entry]) -> list[Entry]:
    """The entries that still matter: all but those of pairs and altruists who have left."""
    gone = {e.patient for e in entries if e.standing is Standing.PAIR_OUT and not e.is_altruist}
    return [
        entry
        for entry in entries
        if (entry.standing <= Standing.IN if entry.is_altruist else entry.patient not in gone)
    ]


def _decide(builder: PoolBuilder, stated_cut_off: float | None) -> None:
    """Keep the user's answers with the pool. Without one, what the file states holds."""
    log = builder.log
    options = log.options
    for option in ("mfi", "antibodies", "untyped", "seed") if builder.ours else ():
        if options.is_saved(option):  # what kepcore saved with a pool holds over older answers
            options = options.with_answer(option, "", None)
    saved = builder.decisions
    mfi = options.mfi or saved.mfi
    if stated_cut_off:
        text = "From which MFI does an antibody count?"
        mfi = float(log.pose(Question("mfi", text, {}, str(stated_cut_off))))
        log.witness("mfi", "", [f"{stated_cut_off} "])
        if mfi == stated_cut_off:
            log.note(f"A bead counts from {mfi:,g} MFI, as the file shows.")
        else:
            log.note(f"The cut-off of {mfi:,g} MFI replaces the file's, of {stated_cut_off:,g}.")
    builder.decisions = replace(
        saved,
        mfi=mfi,
        antibodies=options.antibodies or saved.antibodies,
        untyped=options.untyped or saved.untyped,
        seed=options.seed or saved.seed,
    )


def _stated(
    used: list[Table], people: People | None, builder: PoolBuilder
) -> Iterator[links.Links]:
    for table in used:
        if table.kind in LINKS and not table.roles:
            yield links.from_grid(table, builder)
        elif table.kind in LINKS:
            yield links.from_list(table, builder.log)
        elif table.has("takes-from"):
            yield links.from_donor_lists(table, builder)
        elif people and table.has("gives-to"):
            own = [
                (entry, donor) for entry, donor in people.givers if entry.table.sheet is table.sheet
            ]
            donors = {entry.table.numbers[row]: donor for entry, donor in own for row in entry.rows}
            yield links.from_list(table, builder.log, [donors.get(n, "") for n in table.numbers])


def _previews(tables: list[Table], log: ImportLog) -> Iterator[Preview]:
    """Each table's first rows, and any later ones that a question is about."""
    asked = {spot[:2] for question in log.questions.values() for spot in question.spots[:20]}
    shown = slice(_PREVIEW_COLUMNS)
    for table in tables:
        name = table.sheet.name
        kept = [
            row
            for row, number in enumerate(table.numbers)
            if row < _PREVIEW_ROWS or (name, number) in asked
        ][: 2 * _PREVIEW_ROWS]
        yield Preview(
            name,
            table.kind,
            tuple(table.headings[shown]),
            tuple(table.roles[shown]),
            tuple(table.keys[shown]),
            tuple(tuple(table.rows[row][shown]) for row in kept),
            len(table.rows),
            tuple(table.numbers[row] for row in kept),
        )
