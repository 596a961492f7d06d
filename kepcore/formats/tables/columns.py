"""A role for each column, from its heading, its cells and its neighbours, or else a question."""

import re
from collections import Counter
from contextlib import suppress

from kepcore.clinical import parse_blood_subtype
from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.harmless import MARITAL, judge_column, odd_labels
from kepcore.formats.tables.headings import (
    ANSWERS,
    DATE,
    EXTRA_HEADING,
    MARKS_HEADING,
    NUMBER,
    RESULT,
    Content,
    Meaning,
    antigens_in,
    content_of,
    cut_off_in,
    donor_slot,
    filled,
    is_blank,
    is_blood_group,
    is_unmistakably_hla,
    locus,
    may_be_bare_alleles,
    meaning,
    most,
    parses,
    plain_words,
    sheet_side,
    speaks_only_of_typing,
)
from kepcore.formats.tables.ids import Mentions
from kepcore.formats.tables.mapping import DETAILS, IDS, LINKS, ROLES, UNUSED, Table, roles_of
from kepcore.formats.tables.values import UNTESTED, person_kind
from kepcore.formats.vocabulary import says, squashed
from kepcore.model.errors import InputError, quoted
from kepcore.model.words import listing

_SIDED = ("blood", "hla", "age")
_SENSITISATION = r"([cv]? ?pra|c ?rf)\d?\b|sensi(ti[sz]|bili)|immuni[sz]"
_JUDGED_ROWS = 5_000
_KPDGUI = {
    "includeinmatchhrun": "donor-include",
    "includeinmatchrun": "donor-include",
    "hla1": "unacceptable",  # not the patient's own typing
    "hla2": "unacceptable",
}
# The roles to offer for a column that no rule knows, by its cells, the likeliest first.
_OFFERED = {
    Content.BLOOD_GROUPS: ("patient-blood", "donor-blood", "acceptable-blood"),
    Content.ANTIGENS: ("unacceptable", "donor-hla", "patient-hla", "incompatible"),
    Content.YES_OR_NO: (
        *("include", "exclude", "donor-include", "sensitised", "altruist", "unacceptable"),
        *("compatible-pair", "accepts-a2", "compatible", "incompatible"),
    ),
    Content.VERDICTS: ("sensitised", "compatible-pair", "compatible", "incompatible"),
    Content.STATUSES: ("include", "donor-include", "compatible"),
    Content.DATES: ("exclude", "waiting", "incompatible"),
    Content.NUMBERS: (
        *("cpra", "priority", "waiting", "max-donor-age", "donor-hla", "unacceptable"),
        *("weight", "mfi", "failure-rate"),
    ),
    Content.TEXT: ("include", "hospital", "unacceptable", "compatible", "incompatible"),
}
_NAMING_OTHERS = ("refused-donors", "takes-from", "gives-to")


def assign_roles(table: Table, log: ImportLog) -> None:
    """Give each column the role that is beyond doubt, or the user's. Any other is ``"extra"``."""
    if not table.roles:
        meanings = [_meaning_of(table, column) for column in range(len(table.headings))]
        meanings = _with_stand_ins(_with_stand_ins(meanings, "record"), "name")
        if any(each.topic == "cpra" for each in meanings):
            table.understood = {c for c, each in enumerate(meanings) if each.topic == "other-pra"}
            meanings = [Meaning() if each.topic == "other-pra" else each for each in meanings]
        if not _one_person_a_row(table, meanings):
            meanings = _with_sides(table, meanings, log)
        table.roles = [_role(each) for each in meanings]
        _find_those_given_to(table, meanings)
    if is_kpdgui(table):
        for column, heading in enumerate(table.headings):
            table.roles[column] = _KPDGUI.get(squashed(heading), table.roles[column])
        table.cpra_unit = "percent"
        table.rows = [["" if text == "NA" else text for text in row] for row in table.rows]
    _apply_answers(table, log)


def is_kpdgui(table: Table) -> bool:
    """Whether a table is KPDGUI's, in which some headings have a meaning of their own."""
    headings = set(map(squashed, table.headings))
    return {"hla1", "hla2"} <= headings and bool(headings & {"candidatepra", "candidatebt"})


def chosen_role(table: Table, column: int, log: ImportLog) -> str | None:
    """The role that the user gave a column, if any."""
    return log.options.chosen("columns", *table.names(column))


def _apply_answers(table: Table, log: ImportLog) -> None:
    for column in range(len(table.roles)):
        role = chosen_role(table, column, log)
        if role is None:
            continue
        if role not in ROLES:
            known = listing([*ROLES], 99, "or")
            raise InputError(f"A column cannot be read as {quoted(role)}. Use {known}.")
        for other in () if ROLES[role].repeatable else table.columns(role):
            if donor_slot(table.headings[other]) == donor_slot(table.headings[column]):
                table.roles[other] = chosen_role(table, other, log) or "extra"
        table.roles[column] = role


def _meaning_of(table: Table, column: int) -> Meaning:
    """The heading's meaning if the cells bear it out, or else what the two show together."""
    heading = table.headings[column]
    known = meaning(heading)
    if heading.lower() == MARKS_HEADING.lower():
        return Meaning("private")
    if squashed(heading) == "compatiblepair" and (table.ours or not table.rows):
        return Meaning("compatible-pair")
    if EXTRA_HEADING.fullmatch(heading) or (table.ours and known) or not table.rows:
        return Meaning("include", known.side) if known.topic == "status" else known
    cells = [row[column] for row in table.rows[:_JUDGED_ROWS] if column < len(row)]
    content = content_of(cells)
    if known.topic == "remarks":
        return known
    if content is Content.ANTIGENS:
        return _of_antigens(heading, known, cells)
    if says(heading, words.INFECTION) and not says(heading, "hla|specificit"):
        return Meaning(side=known.side)
    if known.topic in ("", "waiting") and _is_status(heading, cells):
        return Meaning("include", known.side)
    if known:
        return _checked(table, column, known, content, cells)
    if not heading and column and locus(table.headings[column - 1]) and may_be_bare_alleles(cells):
        return _meaning_of(table, column - 1)  # the second half of a merged heading
    return _of_unknown_heading(heading, content, cells) or known


def _of_unknown_heading(heading: str, content: Content, cells: list[str]) -> Meaning:
    side = meaning(heading).side
    if donor_slot(heading) and re.fullmatch(r"\w+ ?\d|\w+ \w+", heading) and not locus(heading):
        return Meaning("blood" if content is Content.BLOOD_GROUPS else "id", "donor")
    plain = (
        rf"(({words.PATIENT}|{words.DONOR}|{words.BLOOD_GROUP}|blood|group|of|the|and|s|rhd?)\b ?)+"
    )
    if content is Content.BLOOD_GROUPS and side and re.fullmatch(plain, words.spaced(heading)):
        return Meaning("blood", side)
    if locus(heading) and may_be_bare_alleles(cells):
        if speaks_only_of_typing(heading):
            return Meaning("hla", side)
        if says(heading, words.ANTIBODY_TEST) and not says(heading, "mfi"):
            return Meaning("unacceptable")
    if says(heading, _SENSITISATION) and content in (Content.NUMBERS, *ANSWERS):
        return Meaning("other-pra" if content is Content.NUMBERS else "sensitised", side)
    if says(heading, r"mfi\b") and content is Content.NUMBERS:
        limits = re.search(words.CUT_OFF, squashed(heading)) and not cut_off_in(heading)
        return Meaning("cut-off" if limits else "mfi")
    return Meaning()


def _is_status(heading: str, cells: list[str]) -> bool:
    """Whether a column holds nothing but known statuses, under a word for a status."""
    if not says(heading, words.STATUS):
        return False
    return most(filled(cells), lambda text: words.says_active(text) or words.says_left(text), 1)


def _of_antigens(heading: str, known: Meaning, cells: list[str]) -> Meaning:
    if known.topic == "unacceptable" or says(heading, words.ANTIBODY_TEST):
        return Meaning("unacceptable")
    if known.topic == "hla" or speaks_only_of_typing(heading):
        return Meaning("hla", known.side)
    # A1 and A2 are blood subtypes too, and may be anybody's id.
    stays = ["blood", "subtype", "acceptable-blood", "hospital", "from", "to", *_NAMING_OTHERS]
    if not most(filled(cells), is_unmistakably_hla):
        stays += ["id", "pair", "own"]
    return known if known.topic in stays else Meaning(side=known.side)


def _checked(
    table: Table, column: int, known: Meaning, content: Content, cells: list[str]
) -> Meaning:
    """A known heading's meaning, corrected where the cells show that it has another."""
    heading = table.headings[column]
    word = squashed(heading)
    texts = filled(cells)
    others = [meaning(other) for other in table.headings if other != heading]
    unknown = Meaning(side=known.side)
    match known.topic:
        case "type" if content is Content.BLOOD_GROUPS:
            return Meaning("blood", known.side)
        case "type":
            return Meaning("altruist") if most(texts, parses(person_kind)) else unknown
        case "blood" if most(texts, parses(parse_blood_subtype), 1) and says(heading, "sub"):
            return Meaning("subtype")
        case "unacceptable" if content is Content.VERDICTS or not locus(heading):
            if content in ANSWERS and any(text.lower() not in words.NO for text in texts):
                return Meaning("sensitised")
            if content is Content.NUMBERS and says(heading, r"mfi\b"):
                return Meaning("mfi")
            return unknown if content in (Content.DATES, Content.NUMBERS) else known
        case "hla" if content in (Content.DATES, *ANSWERS) and not locus(heading):
            return unknown
        case "cpra" if content in ANSWERS and not any(map(NUMBER.fullmatch, texts)):
            return Meaning("sensitised")
        case "to" if word == "compatiblepair" and (content in ANSWERS or not texts):
            return Meaning("compatible-pair")
        case "to" if content in ANSWERS and not any(map(NUMBER.fullmatch, texts)):
            return Meaning("compatible")
        case "acceptable-blood" if "aboi" in word and content is not Content.BLOOD_GROUPS:
            return unknown
        case "takes-from":
            may_be_counts = all(text.isdecimal() for text in texts)
            return Meaning() if may_be_counts or Meaning("to") in others else Meaning("takes-from")
        case "status" if most(texts, MARITAL.fullmatch):
            return unknown
        case "status" if most(texts, parses(person_kind), 1) and content is Content.TEXT:
            return Meaning("altruist")
        case "status":
            return Meaning("include", known.side)
        case "altruist" if texts and not most(texts, parses(person_kind)):
            if re.match("altruist|ndd", word) and len(set(cells)) == len(cells):
                return Meaning("id", "altruist")
            return known if re.search("altru|ndd|directed", word) else Meaning()
        case "id" if word in ("no", "nr", "number", "num"):
            if any(other.topic in ("id", "pair", "from") for other in others):
                return Meaning("private")  # a count of the rows
        case "id" if known.side and not re.search("id|no|num", word.replace("donor", "")):
            groups = {text.upper().rstrip("+-") for text in texts}
            has_ids = any(other in (("pair", ""), ("id", "")) for other in others)
            if has_ids and groups & {"O", "AB"} and most(texts, is_blood_group, 1):
                return Meaning("blood", known.side)
    return known


def _with_stand_ins(meanings: list[Meaning], topic: str) -> list[Meaning]:
    """Ids are shown everywhere, so record numbers and names serve only where there are none."""
    named = {each.side or "patient" for each in meanings if each.topic in ("id", "pair")}
    detailed = any(each.topic in DETAILS for each in meanings)
    placed = []
    for each in meanings:
        if each.topic != topic:
            placed.append(each)
            continue
        unnamed = (each.side or "patient") not in named
        links_sheets = topic == "record" and each.side == "patient"
        needed = not named or (unnamed and (links_sheets or not detailed))
        as_id = Meaning("id", each.side)
        placed.append(as_id if needed and as_id not in placed else Meaning("private"))
    return placed


def _one_person_a_row(table: Table, meanings: list[Meaning]) -> bool:
    kinds = set()
    for column, each in enumerate(meanings):
        for text in set(table.cells(column)) if each.topic == "altruist" else ():
            with suppress(InputError):
                kinds.add(person_kind(text))
    return {"donor", "patient"} <= kinds


def _only_side(table: Table, meanings: list[Meaning]) -> str:
    """``"patient"`` or ``"donor"``, if a table is about them alone."""
    topics = {each.topic for each in meanings}
    sides = {each.side for each in meanings if each.topic in _SIDED}
    if topics & {"cpra", "other-pra", "unacceptable", "mfi"}:
        sides.add("patient")
    named = {each.side for each in meanings if each.topic == "id"}
    about = "altruist" if "altruist" in named else sheet_side(table.sheet.title or table.sheet.name)
    if about in ("donor", "altruist") or (not about and ("own" in topics or named == {"donor"})):
        return "" if "patient" in sides else "donor"
    return "" if "donor" in sides | named else "patient"


def _with_sides(table: Table, meanings: list[Meaning], log: ImportLog) -> list[Meaning]:
    """Say whose each column is, where a heading such as "Blood group" does not."""
    only = _only_side(table, meanings)
    topics = {each.topic for each in meanings}
    plain = [squashed(heading) for heading in table.headings]
    placed: list[Meaning] = []
    last = "patient"
    for column, (topic, side) in enumerate(meanings):
        others = {other.side for other in meanings if other.topic == topic} - {""}
        if side or topic not in (*_SIDED, "id"):
            pass
        elif topic == "id":
            if only == "donor" and "donor" not in others:
                side = "donor"
            elif "pair" not in topics:
                topic = "pair"
            elif only and "patient" not in others:
                side = "patient"
            else:
                topic = "private"
        elif topic == "hla" and "mfi" in topics and only == "patient":
            topic = "unacceptable"  # a bead's allele
        elif topic == "hla" and column in table.groups:
            topic = ""  # the group heading may say that these are antibodies
        elif plain.count(plain[column]) > 1 and not only:
            side = last
            if topic != "hla" and Meaning(topic, side) in placed:
                side = "donor" if side == "patient" else "patient"
        elif topic == "hla" and not only and others != {"patient"}:
            side = _whose_typing(table, meanings, last, log)
            topic = topic if side else ""
        elif len(others) == 1 and (topic != "hla" or not only):
            side = "donor" if others == {"patient"} else "patient"
        else:
            side = only or "patient"
        placed.append(Meaning(topic, side))
        if side in ("patient", "donor"):
            last = side
    return placed


def _whose_typing(table: Table, meanings: list[Meaning], last: str, log: ImportLog) -> str:
    """Whose a column of HLA is that names nobody, in a table of both; empty if that is unclear."""
    if Meaning("hla", "donor") in meanings:
        return "patient" if last == "patient" else ""
    alike = [table.cells(column) for column, each in enumerate(meanings) if each.topic == "hla"]
    typed = sum(not all(map(is_blank, row)) for row in zip(*alike, strict=True))
    if last == "donor" and typed >= 0.8 * len(table.rows):
        log.assumed("HLA columns that name nobody hold the donor's typing.")
        return "donor"
    return ""


def _role(known: Meaning) -> str:
    topic, side = known
    if topic in _SIDED:
        return f"{side}-{topic}" if side else topic
    if topic in ("hospital", "include"):
        return f"donor-{topic}" if side == "donor" else topic
    if topic == "id":
        return "donor" if side == "altruist" else side or "id"
    if topic == "weight" and side:
        return "extra"
    renamed = {"own": "patient", "from": "donor", "to": "gives-to", "private": "skip"}
    return topic if topic in ROLES else (renamed | {"other-pra": "cpra"}).get(topic, "extra")


def _find_those_given_to(table: Table, meanings: list[Meaning]) -> None:
    """Tell a donor's own patient from one whom they can give to."""
    plain = [column for column, each in enumerate(meanings) if each == ("id", "patient")]
    if len(plain) != 1 or table.has("gives-to") or not table.has("donor", "pair"):
        return
    givers = table.cells((table.columns("donor") or table.columns("pair"))[0])
    links = {link for link in zip(givers, table.cells(plain[0]), strict=True) if all(link)}
    # In a table of pairs a donor has one patient, but for a slip that is reported later.
    slips = len(links) / 4 if table.has(*DETAILS) else 0
    several = len(links) - len({giver for giver, _ in links}) > slips
    if several or any(each.topic == "own" for each in meanings):
        table.roles[plain[0]] = "gives-to"


def account_for_columns(table: Table, mentions: Mentions, log: ImportLog) -> None:
    """Find every column to be used or harmless, or else ask about it or about its odd cells."""
    counts = [sum(map(bool, table.cells(c))) for c in table.columns("patient-blood", "donor-blood")]
    people = max(counts[:1] or [len(table.rows)]) if len(counts) > 2 else min(counts, default=0)
    people = people or len(table.rows)
    is_typed_in = table.kind == "pairs" and not table.ours
    unknown = []
    for column, role in enumerate(table.roles):
        if role in UNUSED:
            if not _account_for_unused(table, column, people, log):
                unknown.append(column)
        elif role in (*IDS, "hospital") and is_typed_in:
            table.remarks[column] = odd_labels(table.cells(column))
        elif ROLES[role].field in ("hla", "unacceptable") and is_typed_in:
            _check_antigens(table, column, log)
    contents = {column: content_of(table.cells(column)) for column in unknown}
    for column in unknown:
        if locus(table.headings[column]) and may_be_bare_alleles(table.cells(column)):
            contents[column] = Content.ANTIGENS
    for column, content in contents.items():
        is_alone = list(contents.values()).count(content) == 1
        _ask_about_unknown(table, column, content, is_alone, mentions, log)


def _account_for_unused(table: Table, column: int, people: int, log: ImportLog) -> bool:
    """Set a column's remarks aside, to ask about each. False if the whole column is in doubt."""
    heading = table.headings[column]
    cells = table.cells(column)
    texts = {text for text in set(cells) if not is_blank(text)}
    if not texts or heading.lower() == MARKS_HEADING.lower():
        return True
    if table.roles[column] == "remarks":
        table.remarks[column] = texts
        return True
    verdict = judge_column(f"{table.groups.get(column, '')} {heading}", cells, people)
    odd = texts if verdict is None else verdict.odd
    prose = {text for text in odd if not (NUMBER.fullmatch(text) or DATE.fullmatch(text))}
    chosen = [name for name in table.names(column) if log.options.chosen("columns", name)]
    if chosen or EXTRA_HEADING.fullmatch(heading) or _is_used_by_policy(table, column, log):
        name = chosen[0] if chosen else heading
        # The user's word holds for the cells that they saw, and not for new ones.
        table.remarks[column] = set(log.unseen("columns", name, prose))
        if not chosen or log.options.is_undated("columns", name):
            table.remarks[column] = {text for text in prose if words.says_left(text)}
        log.witness("columns", name, prose - table.remarks[column])
        return True
    if verdict is not None:
        table.remarks[column] = verdict.odd
        if verdict.private or not heading:
            table.roles[column] = "skip"
        return True
    if column in table.understood or _is_part_of_a_result(table, texts):
        return True
    table.remarks[column] = _free_text(cells, texts, people)
    return bool(table.remarks[column]) or all(map(_says_yes, cells))


def _is_used_by_policy(table: Table, column: int, log: ImportLog) -> bool:
    name = squashed(table.headings[column])
    is_used = bool(
        {name, re.sub("^(patient|donor)", "", name)} & {*map(squashed, log.options.used)}
    )
    if is_used and table.kind == "pairs":
        table.roles[column] = "extra"
    return is_used


def _is_part_of_a_result(table: Table, texts: set[str]) -> bool:
    """Whether a column holds the raw figures and codes that a laboratory gives beside an MFI."""
    if table.kind != "antibodies" or not table.has("mfi") or content_of(texts) is Content.ANTIGENS:
        return False
    return all(re.fullmatch(r"\S*\d\S*|(?i:class )?I+|LS\w+", text) for text in texts)


def _is_tick(text: str) -> bool:
    return text.lower() in words.YES or bool(RESULT.fullmatch(text))


def _says_yes(text: str) -> bool:
    return text.lower() in words.YES or words.says_active(text)


def _free_text(cells: list[str], texts: set[str], people: int) -> set[str]:
    """The cells of an unknown column that are better asked about one by one."""
    plain = {text for text in texts if _says_yes(text)}
    if content_of(texts - plain) is not Content.TEXT:
        return set()
    is_sparse = 2 * sum(text in texts for text in cells) <= people
    has_ids = all(re.fullmatch(r"([\w-]*\d[\w-]*[,; ]*)+", text) for text in texts)
    is_prose = any(len(text.split()) > 2 for text in texts)
    return texts - plain if not has_ids and (plain or is_sparse or is_prose) else set()


def _ask_about_unknown(
    table: Table, column: int, content: Content, is_alone: bool, mentions: Mentions, log: ImportLog
) -> None:
    """``is_alone`` says that no other unknown column has cells of this kind."""
    heading = table.headings[column]
    side = meaning(heading).side
    roles = list(_OFFERED[content])
    likely = suggested = None
    texts = filled(table.cells(column))
    if content is Content.BLOOD_GROUPS:
        missing = [role for role in roles[:2] if not table.has(role) and role.startswith(side)]
        likely = next(iter(missing), None)
        suggested = likely if len(missing) == 1 and is_alone and not table.has("blood") else None
    elif content is Content.ANTIGENS and table.kind not in LINKS:
        likely = "unacceptable"
        if (
            table.kind == "pairs"
            and _is_typing(table, [column])
            and not _is_sparse(table, [column])
        ):
            likely = "patient-hla" if table.has("donor-hla") else "donor-hla"
        elif side != "donor" and not says(heading, words.ALLOWED):
            suggested = likely
    elif content is Content.STATUSES:
        likely = "include"
    elif says(heading, words.LEFT) and not says(heading, r"not?\b|non"):
        suggested = "exclude" if content in (Content.YES_OR_NO, Content.DATES) else None
    if content in (Content.TEXT, Content.NUMBERS):
        if most(texts, lambda text: all(map(mentions.is_id, re.split(r"[\s,;]+", text))), 0.5):
            roles = [*_NAMING_OTHERS, *roles]
        missing = [role for role in ("patient", "donor") if not table.has(role)]
        roles = [*roles, *missing] if table.has("pair") else [*missing, *roles]
    text = "It is not known what this column holds, so it could rule someone out."
    _ask_about_column(table, column, text, roles, suggested, log)
    if (likely or suggested) in roles_of(table.kind):  # so that what follows from it is asked too
        table.roles[column] = likely or suggested or "extra"


def _ask_about_column(
    table: Table, column: int, why: str, roles: list[str], suggested: str | None, log: ImportLog
) -> None:
    if table.kind == "pairs" and not table.has("gives-to"):
        roles = [role for role in roles if role not in ("compatible", "incompatible", "weight")]
    harmless = "extra" if table.kind == "pairs" else "skip"
    offered = [harmless, *(role for role in roles if role in roles_of(table.kind)), "remarks"]
    choices = {role: ROLES[role].title for role in offered}
    suggested = suggested if suggested in offered else None
    key = table.keys[column]
    question = Question("columns", f"{why} What is it?", choices, about=key, suggested=suggested)
    table.ask(question, log, column=column)


def _check_antigens(table: Table, column: int, log: ImportLog) -> None:
    """Ask about words among antigens, and about a tissue type that may be antibodies."""
    role = table.roles[column]
    texts = {
        text for text in table.cells(column) if not (UNTESTED.fullmatch(text) or _is_tick(text))
    }
    # One word beside an antibody only qualifies it, and is asked about as an antigen.
    table.remarks[column] = {
        text
        for text in texts
        if says(text, words.LEFT) or len(plain_words(text)) > (1 if role == "unacceptable" else 0)
    }
    if role == "patient-hla" and any(texts) and not chosen_role(table, column, log):
        own = table.columns(role)
        if not _is_typing(table, own) or (not table.has("unacceptable") and _is_sparse(table, own)):
            why = "This column may list antibodies, not a tissue type."
            _ask_about_column(table, column, why, ["unacceptable", role], "unacceptable", log)


def _is_typing(table: Table, columns: list[int]) -> bool:
    """Whether most rows that have anything here have antigens at two loci, as a tissue type has."""
    if any(locus(table.headings[column]) for column in columns):
        return True
    texts = [" ".join(row) for row in zip(*map(table.cells, columns), strict=True)][:500]
    loci = [Counter(re.sub(r"[\d*].*", "", e.upper()) for e in antigens_in(t)) for t in texts]
    typed = [counts for counts in loci if counts]
    return not typed or most(typed, lambda counts: len(counts) > 1 and counts["A"] <= 2, 0.8)


def _is_sparse(table: Table, columns: list[int]) -> bool:
    """Whether many patients have nothing here. Everyone has a tissue type, but not antibodies."""
    patients = zip(table.ids("patient-blood"), *map(table.cells, columns), strict=True)
    typed = [not all(map(is_blank, cells)) for blood, *cells in patients if blood]
    return bool(typed) and not most(typed, bool, 0.8)


def donor_slots(table: Table) -> dict[int, int]:
    """Which donor each of the donors' columns is about; nothing if a row has only one donor."""
    leading = table.columns("donor-blood") or table.columns("donor")
    if len(leading) < 2 or table.kind != "pairs":
        return {}
    plain = [squashed(heading) for heading in table.headings]
    slots: dict[int, int | None] = {}
    for column, (role, heading) in enumerate(zip(table.roles, table.headings, strict=True)):
        if slot := donor_slot(heading):
            slots[column] = slot
        elif role not in ("donor", "donor-include") and ROLES[role].owner != "donor":
            continue
        elif plain.count(plain[column]) == len(leading):
            slots[column] = plain[: column + 1].count(plain[column])
        elif re.search(r"[1-9]$", plain[column]) and not locus(heading):
            slots[column] = int(plain[column][-1])
        else:
            slots[column] = None
    if len({slots[column] or 1 for column in leading}) < len(leading):
        return {}
    for column, slot in slots.items():
        if not slot and all(map(slots.get, leading)) and table.roles[column] != "donor-hospital":
            raise InputError(
                f"{table.place(column=column)}: It does not say which donor it is about. "
                "Number it, as in 'Donor 2 HLA'."
            )
    return {column: slot or 1 for column, slot in slots.items()}


def ask_about_rivals(table: Table, log: ImportLog) -> None:
    """Ask which column is meant, where several have a role that only one can have."""
    slots = donor_slots(table)
    first: dict[tuple[str, int], int] = {}
    for column, role in enumerate(table.roles):
        rival = first.setdefault((role, slots.get(column, 1)), column)
        if rival == column or ROLES[role].repeatable:
            continue
        why = f'It and {table.title(rival)} are each read as "{ROLES[role].title}".'
        if ROLES[role].owner == "donor":
            why += " For several donors, number the headings, as in 'Donor 2 ABO'."
        if chosen_role(table, column, log):
            raise InputError(f"{table.place(column=column)}: {why} Choose only one.")
        _ask_about_column(table, column, why, [role], None, log)
        table.roles[column] = "skip"
