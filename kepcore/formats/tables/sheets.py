"""What each table is for, and the roles that follow from that, or else a question."""

import re
from dataclasses import replace

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.columns import assign_roles, chosen_role
from kepcore.formats.tables.grid import Sheet
from kepcore.formats.tables.harmless import is_guide
from kepcore.formats.tables.headings import (
    ANSWERS,
    MARKS_HEADING,
    NUMBER,
    RESULT,
    Content,
    content_of,
    filled,
    lists_antigens,
    meaning,
    most,
    sheet_side,
)
from kepcore.formats.tables.ids import Mentions
from kepcore.formats.tables.layout import find_table
from kepcore.formats.tables.mapping import (
    DETAILS,
    IDS,
    KINDS,
    LINKS,
    ROLES,
    STATUSES,
    UNUSED,
    VERDICTS,
    Table,
    roles_of,
)
from kepcore.formats.vocabulary import says, spaced, squashed
from kepcore.model.errors import InputError, PlacedError, quoted
from kepcore.model.words import listing

CROSSMATCH = r"cross ?match|\w{0,2}xm\b|cdc|flow|dsa|mfi\b|kreuzprobe|cruzada"
_PEOPLE = "pair|people|person|patient|donor|recipient|candidate|altruist|ndd|node"
_LINKS = "[ck]ompatib|arcs|edge|match|link|transplants|matri|weight|score|graph|possible|adjacen"
_PLAIN = rf"({_PEOPLE})s?|sheet|table|list|data|pool|all|the|of|and|by|to|csv|tsv|txt|frame|\d+|\w"
_VERDICT = r"\w*[ck]ompat|(cross ?)?match|\w?xm\b|\w*cxm|result|suitab|feasib|possible|ok\b|accept"
_OF_A_BEAD = {"unacceptable", "mfi", "cut-off", "locus", "sensitised", "compatible", "hospital"}
_INCIDENTAL = ("hospital", "donor-hospital", "waiting", "patient-age", "donor-age", "age")


def table_on(sheet: Sheet, ours: bool, log: ImportLog) -> Table:
    """A sheet's table with the kind and the roles that it shows. ``ours``: kepcore saved it."""
    chosen = chosen_kind(sheet, log)
    if chosen is not None and chosen not in KINDS:
        raise InputError(f"A sheet cannot be {quoted(chosen)}. Use {listing([*KINDS], 9, 'or')}.")
    table = find_table(sheet, chosen)
    table.ours = ours
    for column, heading in enumerate(table.headings):
        if heading.lower() == MARKS_HEADING.lower():
            table.marks = " ".join(dict.fromkeys(table.cells(column))).strip()
    if table.kind == "compatibilities":
        log.assumed(f"{sheet.place} has no headings and lists donor, patient and points.")
    if table.kind == "matrix":
        table = _as_beads(table) or table
    if table.kind != "matrix" or table.roles:
        assign_roles(table, log)
        table.kind = _kind(table)
    table.kind = chosen or table.kind
    return table


def chosen_kind(sheet: Sheet, log: ImportLog) -> str | None:
    """What the user said that a sheet is, if anything."""
    return log.options.chosen("sheets", sheet.name, *filter(None, [sheet.title]))


def _as_beads(grid: Table) -> Table | None:
    """A row for each bead, if this is a laboratory's grid of MFI with beads along either side."""
    corner, *across = grid.headings
    labelled = meaning(corner).topic in ("unacceptable", "hla")

    def are_beads(names: list[str]) -> bool:
        return most(filled(names), lambda n: (labelled or "*" in n) and lists_antigens(n), 0.8)

    down = are_beads(grid.cells(0))
    if not (down or are_beads(across)):
        return None
    # A single column of MFI is for the patient whom the sheet is named after.
    own = grid.sheet.name.rsplit(".", 1)[0] if grid.sheet.delimiter else grid.sheet.name
    across = [own if meaning(name).topic == "mfi" else name for name in across]
    beads = replace(grid, headings=["Patient", "Bead", "MFI"], rows=[], numbers=[])
    beads.roles = ["patient", "unacceptable", "mfi"]
    beads.sheet = replace(grid.sheet, looks={})  # its colours show strengths, which are given
    for number, (first, *cells) in zip(grid.numbers, grid.rows, strict=True):
        for name, mfi in zip(across, cells, strict=False):
            row = [name, first, mfi] if down else [first, name, mfi]
            if mfi and not re.fullmatch(r"(?i)[np]c|.*control.*", row[1]):
                beads.rows.append(row)
                beads.numbers.append(number)
    return beads


def _kind(table: Table) -> str:
    roles = set(table.roles)
    owners = roles & {"pair", "patient", "id"}
    if "gives-to" in roles:
        described = table.has(*DETAILS) and not _repeats(table, "donor", "pair")
        if len(roles & set(IDS)) > 1 or (owners and described):
            return "pairs"
        return "compatibilities" if table.has(*IDS) else "skip"
    verdicts = [column for column in table.columns("extra") if _verdict_role(table, column)]
    if _is_bare(table) and (verdicts or table.has("weight", "failure-rate", "priority", *VERDICTS)):
        return "compatibilities"
    against_a_donor = any(says(table.headings[c], "dsa") for c in table.columns("unacceptable"))
    if against_a_donor and roles - {"weight", *UNUSED} == {"donor", "patient", "unacceptable"}:
        return "compatibilities"
    only_beads = roles <= {*owners, *_OF_A_BEAD, "cpra", "waiting", *UNUSED}
    if owners and only_beads and table.has("unacceptable", "mfi"):
        is_long = "mfi" in roles or _repeats(table, "patient", "pair", "id")
        if is_long or not table.has("cpra", "waiting", "hospital"):
            return "antibodies"
    groups = [c for c in range(len(table.roles)) if _holds(table, c, Content.BLOOD_GROUPS)]
    return "pairs" if table.has(*IDS) or len(groups) > 1 else "skip"


def _holds(table: Table, column: int, content: Content) -> bool:
    return content_of(row[column] for row in table.rows[:500] if column < len(row)) is content


def _repeats(table: Table, *roles: str) -> bool:
    ids = table.ids(next((role for role in roles if role in table.roles), ""))
    return len(set(ids)) < len(ids)


def _is_bare(table: Table) -> bool:
    """Whether a table could as well be a list of transplants as a table of pairs."""
    named = table.has("donor") and table.has("patient")
    return named and not table.has(*DETAILS, "pair", "gives-to", "takes-from")


def settle_kinds(tables: list[Table], log: ImportLog) -> Mentions:
    """Fix what depends on the other tables, asking where in doubt. Returns who is in them."""
    unchosen = [table for table in tables if chosen_kind(table.sheet, log) is None]
    for table in unchosen:
        if table.sheet.hidden:
            table.kind = "skip"
    read = [table for table in tables if table.kind != "skip"]
    past = [table for table in unchosen if is_past(table.sheet)]
    if any(table not in past for table in read):
        for table in past:
            table.kind = "left"
    _require_a_table(tables, unchosen)
    _find_the_list(tables, unchosen)
    people = [table for table in tables if table.kind == "pairs"]
    main = [table for table in people if not _only_names_people(table)] or people
    mentions = Mentions(main or [table for table in tables if table.kind in LINKS])
    for table in tables:
        if table.kind == "antibodies" and not people:
            table.kind = "pairs"
        _fit_roles(table, log)
    for table in tables:
        if table.headings[:1] == [MARKS_HEADING]:
            continue
        if table in unchosen and table.kind in LINKS:
            _check_transplants(table, tables, log)
        elif table in unchosen and table.kind == "pairs":
            _check_people(table, main, mentions, log)
        elif table.kind == "skip":
            _check_unread(table, mentions, log)
    return mentions


def is_past(sheet: Sheet) -> bool:
    """Whether a sheet's name, or a table's title, says that its people have left."""
    name = sheet.title or ("" if sheet.delimiter else sheet.name)
    rest = re.sub(rf"({_PEOPLE})s?|\d", "", spaced(name)).strip()
    return bool(re.fullmatch(rf"({words.LEFT}|archive|leaver)\w{{0,3}}", rest))


def _require_a_table(tables: list[Table], unchosen: list[Table]) -> None:
    """Refuse files in which nothing is a table of a pool, and an export that came out empty."""
    used = [table for table in tables if table.kind not in ("skip", "left")]
    if not used:
        headings = listing([quoted(heading) for heading in tables[0].headings if heading], 6)
        raise PlacedError(
            f"This is not a pool in a known format. Read as a table, its headings are {headings}. "
            "Head the columns as the template does, such as 'Pair', 'Patient blood group' and "
            "'Donor blood group', or say what each holds.",
            tables[0].place(),
        ).with_option("Use 'kepcore convert --column HEADING=ROLE'.")
    for table in used:
        is_export = table.kind == "antibodies" and table.sheet.delimiter and table in unchosen
        if not table.rows and (is_export or not any(other.rows for other in used)):
            raise PlacedError("It has headings but no rows. Add them.", table.place())


def _find_the_list(tables: list[Table], unchosen: list[Table]) -> None:
    """A table of donors and patients lists transplants, unless it says who came with whom."""
    pairs = [table for table in tables if table.kind == "pairs"]
    bare = [table for table in pairs if table in unchosen and _is_bare(table)]
    is_stated = any(t.kind in LINKS or t.has("gives-to", "takes-from") for t in tables)
    is_paired = any(t.has("patient-blood") and t.has("donor-blood") for t in pairs)
    likely = [table for table in bare if re.search(_LINKS, squashed(table.sheet.name))]
    unnamed = [
        table
        for table in bare
        if len(pairs) == 1 or not re.search(_PEOPLE, squashed(table.sheet.name))
    ]
    if is_paired:
        likely += [table for table in unnamed if not is_guide(table.sheet.name)]
    elif is_stated:
        likely = []
    else:
        likely = (likely or unnamed)[-1:]
    for table in likely:
        table.kind = "compatibilities"


def _fit_roles(table: Table, log: ImportLog) -> None:
    """Give the columns the roles that they have in this kind of table."""
    renamed = {}
    if table.kind in LINKS:
        renamed = {"patient": "gives-to", "priority": "weight", "pair": "donor"}
    elif table.kind == "antibodies":
        renamed = {"pair": "patient", "id": "patient", "compatible": "sensitised"}
    for old, new in renamed.items():
        if new not in table.roles:
            table.roles = [new if role == old else role for role in table.roles]
    for column, role in enumerate(table.roles if table.kind not in ("skip", "left") else ()):
        if not chosen_role(table, column, log):
            role = _role_in_context(table, column, role, log)
        if role not in roles_of(table.kind):
            if role in (*DETAILS, *_INCIDENTAL, *IDS, "patient-hla"):
                table.understood.add(column)
            role = "skip"
        table.roles[column] = role


def _role_in_context(table: Table, column: int, role: str, log: ImportLog) -> str:
    lists_arcs = table.kind != "antibodies" and table.has("gives-to")
    if lists_arcs and role in ("extra", "compatible", "sensitised", "remarks"):
        return _verdict_role(table, column) or ("incompatible" if role == "sensitised" else role)
    if table.kind in LINKS and role in (*STATUSES, "unacceptable"):
        return "incompatible" if role in ("exclude", "unacceptable") else "compatible"
    if table.kind == "antibodies" and role == "extra" and _holds(table, column, Content.VERDICTS):
        return "skip" if says(table.headings[column], words.INFECTION) else "sensitised"
    if table.kind != "pairs" or lists_arcs or role not in ("weight", "failure-rate", "compatible"):
        return role
    if role == "compatible":  # with the patient's own donor
        if content_of(table.cells(column)) not in ANSWERS:
            return "extra"
        if says(table.headings[column], "[ck]omp"):
            return "compatible-pair"
    else:
        log.assumed(
            f"the column {table.title(column)} is kept but not used, as its rows are people and "
            "not transplants. To use it as a priority, head it 'Priority points'."
        )
    table.understood.add(column)
    return "extra"


def _verdict_role(table: Table, column: int) -> str | None:
    """The role of a column of a list that says which of its rows are possible, if it does."""
    heading = table.headings[column]
    cells = filled(table.cells(column))
    content = content_of(cells)
    if content is Content.VERDICTS and most(cells, lambda text: "ompat" in text.lower(), 0.5):
        return "compatible"
    if content not in ANSWERS or says(heading, words.INFECTION):
        return None
    negations = len(re.findall(words.NEGATION, spaced(heading)))
    if negations == 1 and not says(heading, r"no(t|n)?\b(?! \w*(ompat|suit|poss|accept))|neg"):
        return "incompatible"
    is_named = says(heading, _VERDICT) or says(heading, rf"{CROSSMATCH}|[tb] cell")
    return "compatible" if is_named and not negations and not says(heading, "mis|un") else None


def _ask(
    table: Table, text: str, kinds: list[str], log: ImportLog, suggested: str | None = None
) -> str:
    """Ask what a table is. While that is open, it is read as the first of ``kinds``."""
    sheet = table.sheet
    question = Question(
        "sheets",
        text,
        {kind: KINDS[kind] for kind in dict.fromkeys([*kinds, "skip"])},
        about=sheet.name,
        suggested=suggested,
        place=f"{sheet.place}, under {quoted(sheet.title)}" if sheet.title else sheet.place,
        sample=tuple(" | ".join(filter(None, row)) for row in sheet.rows[:4]),
        spots=(table.spot(),),
    )
    return log.answer_to(question) or kinds[0]


def _check_transplants(table: Table, tables: list[Table], log: ImportLog) -> None:
    """A list or a grid may hold crossmatch results, or the transplants that are *not* possible."""
    verdicts = table.columns(*VERDICTS)
    if table.roles:
        cells = filled(text for column in verdicts for text in table.cells(column))
    else:
        cells = filled(text for row in table.rows[:200] for text in row[1:])
    name = re.sub(r"(?i)incompatible pairs?", "", table.sheet.title or table.sheet.name)
    titles = " ".join([name, *table.lines])
    headed = any(says(table.headings[column], CROSSMATCH) for column in verdicts)
    if headed or any(map(RESULT.fullmatch, cells)):
        table.kind = "crossmatches"
    if table.kind == "crossmatches" or verdicts or (table.ours and name == "Compatibilities"):
        return
    if not table.roles:
        titles += f" {table.headings[0]}"
    rules_out = says(titles, f"{words.NEGATION}|{words.ANTIBODY}")
    of_results = says(titles, f"{CROSSMATCH}|mismatch")
    # Where the arcs could come from elsewhere, only a name or a score shows that these are arcs.
    others = any(t.has("donor-blood") or (t.kind in LINKS and t is not table) for t in tables)
    has_numbers = any(NUMBER.fullmatch(text) and text not in "01" for text in cells)
    gaps = sum(text in ("", "0") for row in table.rows[:200] for text in row[1:])
    has_all_results = has_numbers and gaps <= len(table.rows)  # as scores seldom do
    is_plain = _is_plain(titles) and not has_all_results
    is_named = re.search(_LINKS, squashed(titles)) or is_plain or table.has("weight")
    if not (rules_out or of_results or (others and not is_named)):
        return
    kinds = [table.kind, "exclusions", "left"]
    if not table.roles:
        kinds.insert(0 if of_results or rules_out else 2, "crossmatches")
    is_sure = others and says(name, words.NEGATION) and not has_numbers
    text = "Does this table show possible transplants, or those that are ruled out?"
    table.kind = _ask(table, text, kinds, log, suggested="exclusions" if is_sure else None)


def _is_plain(name: str) -> bool:
    """Whether a sheet's name says no more than that it holds a pool."""
    usual = rf"{_PLAIN}|{words.TAKING_PART}|{words.PATIENT}|{words.DONOR}|living|new"
    usual += r"|(sheet|tabelle|feuil|hoja|blad|foglio|list)\d+|\w\d*"
    return all(re.fullmatch(usual, word) for word in spaced(name).split())


def _only_names_people(table: Table) -> bool:
    """Whether a table says nothing of its people that a list of leavers might not."""
    if _is_bare(table) and re.search(_PEOPLE, squashed(table.sheet.name)):
        return False
    about_altruists = sheet_side(table.sheet.title or table.sheet.name) == "altruist"
    return not about_altruists and set(table.roles) <= {*IDS, *_INCIDENTAL, *UNUSED}


def _check_people(table: Table, main: list[Table], mentions: Mentions, log: ImportLog) -> None:
    """A further table of people may be of those who have left."""
    sheet = table.sheet
    name = sheet.title or sheet.name
    if not table.rows or is_guide(name) or sheet_side(name) == "altruist":
        return
    text = "Do the people in this table take part?"
    suggested = "left" if says(name, words.LEFT) else None
    if table not in main:
        ids = next(table.ids(role) for role in IDS if table.has(role))
        everyone = {n for other in main for role in IDS for n in other.ids(role)[:1] if n}
        listed = max(len(set(other.ids("pair")) | set(other.ids("patient"))) for other in main)
        if len(set(ids)) >= listed - 1 > 1 and everyone & set(ids) and not suggested:
            return
        prose = [c for c in table.columns(*UNUSED) if all(" " in t for t in table.cells(c))]
        prose = [c for c in prose if meaning(table.headings[c]).topic != "name"]
        if prose and all(map(mentions.is_id, ids)) and not suggested:
            table.roles[prose[0]] = "remarks"  # so each of its people is asked about
            return
        table.kind = _ask(table, text, ["left", "pairs"], log, suggested=suggested)
        return
    rivals = [
        other
        for other in main
        if other is not table and sheet_side(other.sheet.title or other.sheet.name) != "altruist"
        if any(table.has(role) and other.has(role) for role in ("patient-blood", "donor-blood"))
    ]
    hospitals = {squashed(text) for c in table.columns("hospital") for text in table.cells(c)}
    is_explained = _is_plain(name) or squashed(name) in hospitals
    # Files were picked one by one, and a table above a title is plainly the main one.
    is_picked = not sheet.title and (sheet.delimiter or all(t.sheet.title for t in rivals))
    if (rivals or sheet.title) and not is_explained and (suggested or not is_picked):
        table.kind = _ask(table, text, ["pairs", "left"], log, suggested=suggested)


def _check_unread(table: Table, mentions: Mentions, log: ImportLog) -> None:
    """Ask about a table that is not read, unless it is a guide that names nobody."""
    sheet = table.sheet
    lines = [" ".join(filter(None, row)) for row in sheet.rows]
    naming = [
        line
        for line, row in zip(lines, sheet.rows, strict=True)
        if mentions.is_id(next(filter(None, row))) or mentions.within(line)
    ]
    naming += [text for _, _, text in sheet.comments if mentions.within(text)]
    if chosen_kind(sheet, log):
        is_new = log.unseen("sheets", sheet.name, naming)
        if not is_new:
            log.witness("sheets", sheet.name, naming)
            return
        text = "This table was left out before, but says something new of the pool. What is it?"
        log.options = log.options.with_answer("sheets", sheet.name, None)
    elif not naming and (is_guide(sheet.name) or sheet.hidden) and not mentions.within(sheet.name):
        return
    else:
        text = f"This {'hidden ' if sheet.hidden else ''}table is not read. What is it?"
    kinds = ["skip", "left", "pairs", "antibodies", "crossmatches", "exclusions", "compatibilities"]
    _ask(table, text, kinds, log)


def require_roles(table: Table) -> None:
    """Refuse a list that does not say who its rows are about."""
    needed = ("donor", "gives-to") if table.kind in LINKS else ("patient", "unacceptable")
    if table.roles and table.kind != "pairs" and not all(map(table.has, needed)):
        role = next(role for role in needed if not table.has(role))
        fault = f'It needs a column that is read as "{ROLES[role].title}".'
        raise PlacedError(fault, table.place()).with_option(f"Use --column HEADING={role}.")
