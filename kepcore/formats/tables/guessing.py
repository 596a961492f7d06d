"""A role for each column, from its cells, its heading and its neighbours."""

import re
from contextlib import suppress

from kepcore.clinical import parse_blood_subtype
from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.content import (
    ANSWERS,
    Content,
    are_names,
    content_of,
    filled,
    is_blood_group,
    is_unmistakably_hla,
    may_be_bare_alleles,
    most,
    numbers_in,
    parses,
)
from kepcore.formats.tables.headings import (
    EXTRA_HEADING,
    MARKS_HEADING,
    Meaning,
    cut_off_in,
    donor_slot,
    locus,
    meaning,
    sheet_side,
    speaks_only_of_typing,
)
from kepcore.formats.tables.roles import DETAILS, ROLES
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.values import is_blank, person_kind
from kepcore.formats.vocabulary import says, squashed
from kepcore.model import InputError

_SIDED = ("blood", "hla", "age")
_SENSITISATION = r"([cv]? ?pra|c ?rf)\d?\b|sensi(ti[sz]|bili)|immuni[sz]"
_LIMITING = "prev|limit|only|never|cannot|won t"
_JUDGED_ROWS = 5_000


def guess_roles(table: InputTable, log: ImportLog) -> list[str]:
    """The role of each column, where that is beyond doubt. Any other is ``"extra"``."""
    meanings = [_meaning_of(table, column) for column in range(len(table.headings))]
    meanings = _with_stand_ins(_with_stand_ins(meanings, "record"), "name")
    if any(found.topic == "cpra" for found in meanings):
        meanings = [Meaning() if found.topic == "other-pra" else found for found in meanings]
    if not _one_person_a_row(table, meanings):
        meanings = _with_sides(table, meanings, log)
    roles = [_role(found) for found in meanings]
    _settle_patient_columns(table, meanings, roles)
    return roles


def _meaning_of(table: InputTable, column: int) -> Meaning:
    """The heading's meaning if the cells bear it out, or else what the two show together."""
    heading = table.headings[column]
    found = meaning(heading)
    if heading.lower() == MARKS_HEADING.lower():
        return Meaning("private")
    if EXTRA_HEADING.fullmatch(heading) or table.exact_ids or not table.rows:
        return Meaning("compatible-pair") if squashed(heading) == "compatiblepair" else found
    cells = [row[column] for row in table.rows[:_JUDGED_ROWS] if column < len(row)]
    content = content_of(cells)
    if content is Content.ANTIGENS:
        return _of_antigens(heading, found, cells)
    if says(heading, words.INFECTION) and not says(heading, "hla|specificit"):
        return Meaning(side=found.side)
    if (
        content is Content.STATUSES
        and found.topic in ("", "waiting")
        and _is_status(heading, cells)
    ):
        return Meaning("include", found.side)
    if found:
        return _checked(table, column, found, content, cells)
    if not heading and column and locus(table.headings[column - 1]) and may_be_bare_alleles(cells):
        return _meaning_of(table, column - 1)  # the second half of a merged heading
    if says(heading, words.PERSONAL) or content is Content.PERSONAL or not heading:
        return Meaning("private")
    if donor_slot(heading) and len(heading.split()) <= 2 and not any(map(locus, heading.split())):
        return Meaning("blood" if content is Content.BLOOD_GROUPS else "id", "donor")
    if content is Content.BLOOD_GROUPS and says(heading, r"blood|ab[o0]\b|grou?p|blut|sang"):
        plain = not says(heading, f"{words.NEGATION}|{words.ALLOWED}|{words.ANTIBODY}|{_LIMITING}")
        single = most(filled(cells), is_blood_group, 1)
        return Meaning("blood", found.side) if plain and single and found.side else found
    if locus(heading) and may_be_bare_alleles(cells):
        if speaks_only_of_typing(heading):
            return Meaning("hla", found.side)
        if says(heading, words.ANTIBODY_TEST) and not says(heading, "mfi"):
            return Meaning("unacceptable")
    if says(heading, _SENSITISATION) and not says(heading, "date"):
        topics = {Content.NUMBERS: "other-pra", **dict.fromkeys(ANSWERS, "sensitised")}
        return Meaning(topics.get(content, ""), found.side)
    if says(heading, r"mfi\b") and content is Content.NUMBERS:
        limits = re.search(words.CUT_OFF, squashed(heading)) and not cut_off_in(heading)
        return Meaning("cut-off" if limits else "mfi")
    return Meaning("private") if content is Content.TEXT and are_names(cells) else found


def _is_status(heading: str, cells: list[str]) -> bool:
    """Whether a column of known statuses is about taking part, and not about a test or a policy."""
    known = most(filled(cells), lambda text: words.says_active(text) or words.says_left(text), 1)
    return (
        known
        and says(heading, rf"{words.STATUS}|state\b|list")
        and not says(heading, words.HARMLESS)
    )


def _of_antigens(heading: str, found: Meaning, cells: list[str]) -> Meaning:
    if found.topic == "unacceptable" or says(heading, words.ANTIBODY_TEST):
        return Meaning("unacceptable")
    if found.topic == "hla" or speaks_only_of_typing(heading):
        return Meaning("hla", found.side)
    if found.topic in ("blood", "subtype", "acceptable-blood", "hospital"):
        return found  # A1 and A2 are blood subtypes too
    names = ("id", "pair", "own", "from", "to", "takes-from", "refused-donors")
    are_codes = not most(filled(cells), is_unmistakably_hla) or found.topic in names[3:]
    return found if found.topic in names and are_codes else Meaning(side=found.side)


def _checked(
    table: InputTable, column: int, found: Meaning, content: Content, cells: list[str]
) -> Meaning:
    """A known heading's meaning, corrected where the cells show that it has another."""
    heading, texts, unknown = table.headings[column], filled(cells), Meaning(side=found.side)
    word, others = squashed(heading), [meaning(h) for h in table.headings if h != heading]
    match found.topic:
        case "type" if content is Content.BLOOD_GROUPS:
            return Meaning("blood", found.side)
        case "type":
            return Meaning("altruist") if most(texts, parses(person_kind)) else unknown
        case "blood" if most(texts, parses(parse_blood_subtype), 1) and says(heading, "sub"):
            return Meaning("subtype")
        case "unacceptable" if not (locus(heading) and content is not Content.VERDICTS):
            if content in ANSWERS and any(text.lower() not in words.NO for text in texts):
                return Meaning("sensitised")
            if content is Content.NUMBERS and says(heading, r"mfi\b"):
                return Meaning("mfi")
            return unknown if content in (Content.DATES, Content.NUMBERS) else found
        case "hla" if content in (Content.DATES, *ANSWERS) and not locus(heading):
            return unknown
        case "cpra" if content is not Content.EMPTY and not numbers_in(cells):
            return Meaning("sensitised") if content in ANSWERS else found
        case "to" if word == "compatiblepair" and (content in ANSWERS or not texts):
            return Meaning("compatible-pair")
        case "to" if content in ANSWERS and not numbers_in(cells):
            return Meaning("compatible")
        case "acceptable-blood" if "aboi" in word and content is not Content.BLOOD_GROUPS:
            return unknown
        case "takes-from":
            counts = all(text.isdecimal() for text in texts)
            return Meaning() if counts or Meaning("to") in others else Meaning("takes-from")
        case "status" if most(texts, lambda text: says(text, "married|single|divorced|widow")):
            return unknown
        case "status" if most(texts, parses(person_kind), 1) and content is Content.TEXT:
            return Meaning("altruist")
        case "status":
            return Meaning("include", found.side)
        case "altruist" if texts and not most(texts, parses(person_kind)):
            if re.match("altruist|ndd", word) and len(set(cells)) == len(cells):
                return Meaning("id", "altruist")
            return found if re.search("altru|ndd|directed", word) else Meaning()
        case "id" if word in ("no", "nr", "number", "num"):
            if any(other.topic in ("id", "pair", "from") for other in others):
                return Meaning("private")  # a count of the rows
        case "id" if found.side and not re.search("id|no|num", word.replace("donor", "")):
            groups = {text.upper().rstrip("+-") for text in texts}
            has_ids = any(other in (("pair", ""), ("id", "")) for other in others)
            if has_ids and groups & {"O", "AB"} and most(texts, is_blood_group, 1):
                return Meaning("blood", found.side)
    return found


def _with_stand_ins(meanings: list[Meaning], topic: str) -> list[Meaning]:
    """Ids are shown everywhere, so record numbers and names serve only where there are none."""
    named = {m.side or "patient" for m in meanings if m.topic in ("id", "pair")}
    detailed = any(m.topic in DETAILS for m in meanings)
    placed = []
    for found in meanings:
        if found.topic == topic:
            unnamed = (found.side or "patient") not in named
            links_sheets = topic == "record" and found.side == "patient"
            needed = not named or (unnamed and (links_sheets or not detailed))
            first = Meaning("id", found.side) not in placed
            found = Meaning("id", found.side) if needed and first else Meaning("private")
        placed.append(found)
    return placed


def _one_person_a_row(table: InputTable, meanings: list[Meaning]) -> bool:
    kinds = set()
    for column, found in enumerate(meanings):
        for text in set(table.cells(column)) if found.topic == "altruist" else ():
            with suppress(InputError):
                kinds.add(person_kind(text))
    return {"donor", "patient"} <= kinds


def _with_sides(table: InputTable, meanings: list[Meaning], log: ImportLog) -> list[Meaning]:
    """Says whose each column is, where a heading such as "Blood group" does not."""
    topics = {found.topic for found in meanings}
    sides = {found.side for found in meanings if found.topic in _SIDED}
    sides |= {"patient"} if topics & {"cpra", "other-pra", "unacceptable", "mfi"} else set()
    sided_ids = {found.side for found in meanings if found.topic == "id"}
    about = sheet_side(table.sheet.title or table.sheet.name)
    about = "altruist" if "altruist" in sided_ids else about
    if "own" in topics or (not about and sided_ids == {"donor"}):
        about = about or "donor"
    if about in ("donor", "altruist"):
        only = "" if "patient" in sides else "donor"
    else:
        only = "" if "donor" in sides | sided_ids else "patient"
    plain = [squashed(heading) for heading in table.headings]
    placed, last = [], "patient"
    for column, found in enumerate(meanings):
        side = found.side
        if found.topic == "hla" and not side and "mfi" in topics and only == "patient":
            found = Meaning("unacceptable")  # a bead's allele
        elif found.topic == "hla" and not side and column in table.groups:
            found = Meaning()  # the group heading may say that these are antibodies
        elif found.topic in _SIDED and not side:
            others = {other.side for other in meanings if other.topic == found.topic} - {""}
            if plain.count(plain[column]) > 1 and not only:
                side = last
                if found.topic != "hla" and Meaning(found.topic, side) in placed:
                    side = "donor" if side == "patient" else "patient"
            elif found.topic == "hla" and not only and others != {"patient"}:
                side = _whose_typing(table, meanings, last, log)
                found = found if side else Meaning()
            elif len(others) == 1 and (found.topic != "hla" or not only):
                side = "donor" if others == {"patient"} else "patient"
            else:
                side = only or "patient"
        elif found == ("id", ""):
            if only == "donor" and "donor" not in sided_ids:
                side = "donor"
            elif "pair" not in topics:
                found = Meaning("pair")
            elif "patient" not in sided_ids and only:
                side = "patient"
            else:
                found = Meaning("private")
        placed.append(found._replace(side=side))
        last = side if side in ("patient", "donor") else last
    return placed


def _whose_typing(table: InputTable, meanings: list[Meaning], last: str, log: ImportLog) -> str:
    """Whose a column of HLA is that names nobody, in a table of both; empty if that is unclear."""
    if Meaning("hla", "donor") in meanings:
        return "patient" if last == "patient" else ""
    alike = [table.cells(column) for column, found in enumerate(meanings) if found.topic == "hla"]
    typed = sum(any(not is_blank(text) for text in row) for row in zip(*alike, strict=True))
    if last == "donor" and typed >= 0.8 * len(table.rows):
        log.assumed("HLA columns that name nobody hold the donor's typing.")
        return "donor"
    return ""


def _role(found: Meaning) -> str:
    topic, side = found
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


def _settle_patient_columns(table: InputTable, meanings: list[Meaning], roles: list[str]) -> None:
    """Tells a donor's own patient from one whom they can give to."""
    plain = [column for column, found in enumerate(meanings) if found == ("id", "patient")]
    if len(plain) != 1 or "gives-to" in roles or not {"donor", "pair"} & set(roles):
        return
    owners = [column for column, found in enumerate(meanings) if found.topic in ("own", "pair")]
    givers = table.cells(roles.index("donor") if "donor" in roles else owners[0])
    links = {link for link in zip(givers, table.cells(plain[0]), strict=True) if all(link)}
    # In a table of pairs a donor has one patient, but for a slip that is reported later.
    spread = len(links) - len({giver for giver, _ in links})
    several = spread > (len(links) / 4 if set(roles) & set(DETAILS) else 0)
    if several or any(meanings[column].topic == "own" for column in owners):
        roles[plain[0]] = "gives-to"
