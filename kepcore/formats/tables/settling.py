"""What each table is for, and the roles that follow from that, with the user's answers applied."""

import re
from dataclasses import replace

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables import kpdgui
from kepcore.formats.tables.content import (
    ANSWERS,
    Content,
    content_of,
    filled,
    lists_antigens,
    most,
)
from kepcore.formats.tables.guessing import guess_roles
from kepcore.formats.tables.headings import MARKS_HEADING, meaning, sheet_side
from kepcore.formats.tables.layout import find_table
from kepcore.formats.tables.roles import DETAILS, ROLES, STATUSES, UNUSED, roles_of
from kepcore.formats.tables.sheet import Sheet
from kepcore.formats.tables.table import KINDS, InputTable
from kepcore.formats.vocabulary import says, spaced, squashed
from kepcore.model import InputError
from kepcore.model.errors import quoted
from kepcore.model.words import listing

_PEOPLE = "pair|people|person|patient|donor|recipient|candidate|altruist|ndd|node"
_LINKS = "compatib|arcs|edges|match|links|transplants"
_PAST = re.compile(rf"({words.LEFT}|archive)\w{{0,3}}")
_VERDICT = r"\w*[ck]ompat|(cross ?)?match|\w?xm\b|\w*cxm|result|suitab|feasib|possible|ok\b|accept"
_OF_A_BEAD = {"unacceptable", "mfi", "cut-off", "locus", "sensitised", "compatible", "hospital"}


def table_on(sheet: Sheet, ours: bool, log: ImportLog) -> InputTable:
    """A sheet's table with the kind and the roles that it shows. ``ours``: kepcore saved it."""
    chosen = chosen_kind(sheet, log)
    if chosen is not None and chosen not in KINDS:
        raise InputError(f"A sheet cannot be {quoted(chosen)}. Use {listing([*KINDS], 9, 'or')}.")
    table = find_table(sheet, chosen, log)
    for column, heading in enumerate(table.headings):
        if heading.lower() == MARKS_HEADING.lower():
            table.marks = " ".join(dict.fromkeys(table.cells(column))).strip()
    table.exact_ids = ours
    if table.kind == "matrix":
        table = _as_beads(table) or table
    elif table.kind == "skip":
        table.roles = guess_roles(table, log)
        if kpdgui.is_kpdgui(table):
            kpdgui.apply_conventions(table)
    _apply_answers(table, log)
    table.kind = chosen or (_kind(table) if table.roles else table.kind)
    return table


def chosen_kind(sheet: Sheet, log: ImportLog) -> str | None:
    """What the user said that a sheet is, if anything."""
    return log.options.chosen("sheets", sheet.name, *filter(None, [sheet.title]))


def chosen_role(table: InputTable, column: int, log: ImportLog) -> str | None:
    """The role that the user gave a column, if any."""
    return log.options.chosen("columns", *table.names(column))


def _apply_answers(table: InputTable, log: ImportLog) -> None:
    for column in range(len(table.roles)):
        if (role := chosen_role(table, column, log)) is None:
            continue
        if role not in ROLES:
            known = listing([*ROLES], 99, "or")
            raise InputError(f"A column cannot be read as {quoted(role)}. Use {known}.")
        for other in () if ROLES[role].repeatable else table.columns(role):
            table.roles[other] = chosen_role(table, other, log) or "extra"
        table.roles[column] = role


def _as_beads(matrix: InputTable) -> InputTable | None:
    """A row for each bead, if this is a laboratory's grid of MFI with beads along either side."""
    corner, *across = matrix.headings

    def are_beads(names: list[str]) -> bool:
        labelled = meaning(corner).topic in ("unacceptable", "hla")
        return most(filled(names), lambda n: (labelled or "*" in n) and lists_antigens(n), 0.8)

    down = are_beads(matrix.cells(0))
    if not (down or are_beads(across)):
        return None
    # A single column of MFI is for the patient whom the sheet is named after.
    own = matrix.sheet.name.rsplit(".", 1)[0] if matrix.sheet.delimiter else matrix.sheet.name
    across = [own if meaning(name).topic == "mfi" else name for name in across]
    cells = [
        (number, [name, row[0], mfi] if down else [row[0], name, mfi])
        for number, row in zip(matrix.numbers, matrix.rows, strict=True)
        for name, mfi in zip(across, row[1:], strict=False)
    ]
    cells = [(number, row) for number, row in cells if row[2] and lists_antigens(row[1])]
    return replace(
        matrix,
        headings=["Patient", "Bead", "MFI"],
        roles=["patient", "unacceptable", "mfi"],
        rows=[row for _, row in cells],
        numbers=[number for number, _ in cells],
    )


def _kind(table: InputTable) -> str:
    roles = set(table.roles)
    owners = roles & {"pair", "patient", "id"}
    if "gives-to" in roles:
        described = roles & set(DETAILS) and not _repeats(table, "donor", "pair")
        if len(owners | roles & {"donor"}) > 1 or (owners and described):
            return "pairs"
        return "compatibilities" if owners or "donor" in roles else "skip"
    of_an_arc = {"weight", "failure-rate", "compatible", "incompatible", "priority", "mfi"}
    if _is_bare(table) and roles & of_an_arc:
        return "compatibilities"
    against_a_donor = [c for c in table.columns("unacceptable") if says(table.headings[c], "dsa")]
    if against_a_donor and roles - {"weight", *UNUSED} == {"donor", "patient", "unacceptable"}:
        return "compatibilities"
    only_beads = roles <= {*owners, *_OF_A_BEAD, "cpra", "waiting", *UNUSED}
    if owners and only_beads and roles & {"unacceptable", "mfi"}:
        long = "mfi" in roles or _repeats(table, "patient", "pair", "id")
        if long or not roles & {"cpra", "waiting", "hospital"}:
            return "antibodies"
    ids = owners or "donor" in roles
    return "pairs" if ids or {"patient-blood", "donor-blood"} <= roles else "skip"


def _repeats(table: InputTable, *roles: str) -> bool:
    ids = table.ids(next((role for role in roles if role in table.roles), ""))
    return len(set(ids)) < len(ids)


def _is_bare(table: InputTable) -> bool:
    """Whether a table could as well be a list of compatibilities as a table of pairs."""
    roles = set(table.roles)
    others = {*DETAILS, "pair", "gives-to", "takes-from"}
    return {"donor", "patient"} <= roles and not roles & others


def settle(tables: list[InputTable], log: ImportLog) -> None:
    """Fix the kinds and the roles that depend on the other tables."""
    _set_aside(tables, log)
    used = [table for table in tables if table.kind != "skip"]
    _find_the_list(used, log)
    described = any(table.kind == "pairs" for table in used)
    for table in used:
        if table.kind == "antibodies" and not described:
            table.kind = "pairs"
        if table.kind in ("compatibilities", "matrix") or (described and _is_bare(table)):
            _check_for_exclusions(table, described, log)
        if table.kind in ("compatibilities", "exclusions") and table.roles:
            _rename(table, {"patient": "gives-to", "priority": "weight", "pair": "donor"})
        if table.kind == "antibodies":
            _rename(table, {"pair": "patient", "id": "patient"})
            table.roles = ["sensitised" if r == "compatible" else r for r in table.roles]
        for column, role in enumerate(table.roles):
            if not chosen_role(table, column, log):
                table.roles[column] = _role_in_context(table, column, role, log)


def _set_aside(tables: list[InputTable], log: ImportLog) -> None:
    """Skip hidden sheets, and one such as "Transplanted" if there is another to read."""
    unchosen = [table for table in tables if chosen_kind(table.sheet, log) is None]
    for table in unchosen:
        table.kind = "skip" if table.sheet.hidden else table.kind
    past = [table for table in unchosen if table.kind != "skip" and is_past(table.sheet)]
    for table in past if len(past) < sum(table.kind != "skip" for table in tables) else ():
        table.kind = "skip"
        log.assumed(f"{quoted(table.sheet.name)} lists people who have left.")


def is_past(sheet: Sheet) -> bool:
    """Whether a sheet's name, or a table's title, says that its people have left."""
    name = sheet.title or ("" if sheet.delimiter else sheet.name)
    return bool(_PAST.fullmatch(re.sub(rf"({_PEOPLE})s?|\d", "", spaced(name)).strip()))


def _find_the_list(used: list[InputTable], log: ImportLog) -> None:
    """Where nothing else says who can give to whom, a table of "donor, recipient" must."""
    bare = [table for table in used if table.kind == "pairs" and _is_bare(table)]
    lists = ("compatibilities", "matrix")
    if any(table.kind in lists or table.columns("gives-to", "takes-from") for table in used):
        return
    likely = [table for table in bare if re.search(_LINKS, squashed(table.sheet.name))]
    likely = likely or [t for t in bare if len(used) == 1 or not _names_people(t.sheet.name)]
    if likely and chosen_kind(likely[-1].sheet, log) is None:
        likely[-1].kind = "compatibilities"


def _names_people(name: str) -> bool:
    return bool(sheet_side(name) or re.search(_PEOPLE, squashed(name)))


def _check_for_exclusions(table: InputTable, described: bool, log: ImportLog) -> None:
    """A list or a matrix may show the transplants that are *not* possible."""
    title = " ".join([table.sheet.name, *table.outside.values(), *table.headings[:1]])
    title = title if table.kind == "matrix" else table.sheet.name
    if table.kind == "matrix" and says(title, r"cross ?match|xm\b|mfi\b|mismatch"):
        cells = {text for row in table.rows[:50] for text in row[1:]}
        doubtful = content_of(cells) is not Content.VERDICTS
    else:
        explained = table.columns("compatible", "incompatible", "mfi")
        explained += [c for c in table.columns("extra") if _verdict_role(table, c)]
        name = re.sub(r"(?i)incompatible pairs?", "", table.sheet.name)
        doubtful = not explained and says(name, f"{words.NEGATION}|{words.ANTIBODY}")
    if doubtful and not table.marks:
        choices = {table.kind: "Those that are possible", "exclusions": "Those that are ruled out"}
        text = "Which transplants does this table mark?"
        suggested = "exclusions" if described or says(title, r"mfi\b") else table.kind
        place = table.place()
        table.kind = log.pose(
            Question("sheets", text, choices, None, table.sheet.name, suggested, place)
        )


def _rename(table: InputTable, renamed: dict[str, str]) -> None:
    for old, new in renamed.items():
        if new not in table.roles:
            table.roles = [new if role == old else role for role in table.roles]


def _role_in_context(table: InputTable, column: int, role: str, log: ImportLog) -> str:
    lists_arcs = table.kind != "antibodies" and "gives-to" in table.roles
    if lists_arcs and role in ("extra", "compatible", "sensitised"):
        role = _verdict_role(table, column) or ("incompatible" if role == "sensitised" else role)
    if table.kind in ("compatibilities", "exclusions") and role in (*STATUSES, "unacceptable"):
        return "incompatible" if role in ("exclude", "unacceptable") else "compatible"
    if table.kind == "antibodies" and role == "extra":
        results = content_of(table.cells(column)) is Content.VERDICTS
        infection = says(table.headings[column], words.INFECTION)
        return "sensitised" if results and not infection else "skip"
    if table.kind == "pairs" and not lists_arcs:
        if role == "weight":
            log.assumed(
                f"the column {table.title(column)} is no priority, as it may be a body weight. "
                "To use it as one, head it 'Priority points'."
            )
            return "extra"
        if role == "failure-rate":
            log.assumed(
                f"the column {table.title(column)} is kept, but not used: a failure rate belongs "
                "to one transplant, in a list of compatibilities."
            )
            return "extra"
        if role == "compatible":  # with the patient's own donor
            answers = content_of(table.cells(column)) in ANSWERS
            named = says(table.headings[column], "comp")
            return "compatible-pair" if answers and named else "extra"
    return role if role in roles_of(table.kind) else "skip"


def _verdict_role(table: InputTable, column: int) -> str | None:
    """The role of a column of a list that says which of its rows are possible, if it does."""
    heading, cells = table.headings[column], table.cells(column)
    content = content_of(cells)
    if content is Content.VERDICTS and most(filled(cells), lambda t: "ompat" in t.lower(), 0.5):
        return "compatible"
    if content not in ANSWERS or says(heading, words.INFECTION):
        return None
    negations = len(re.findall(words.NEGATION, spaced(heading)))
    if negations == 1 and not says(heading, r"no(t|n)?\b(?! \w*(ompat|suit|poss|accept))|neg"):
        return "incompatible"
    plain = not negations and says(heading, _VERDICT) and not says(heading, "mis|un")
    return "compatible" if plain else None
