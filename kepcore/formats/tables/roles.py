"""A role for each column, from its heading, its neighbours and its values."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from kepcore.clinical.blood import parse_blood_group
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.headings import MARKS_HEADING, Meaning, meaning, squashed
from kepcore.formats.tables.matrix import suits
from kepcore.formats.tables.table import Table
from kepcore.formats.tables.values import GONE, flag, is_blank, person_kind
from kepcore.model import InputError

DETAILS = ("patient-blood", "donor-blood", "blood", "cpra", "unacceptable", "donor-hla", "hla")
_SIDED = ("blood", "hla", "age")
_ANTIGEN = re.compile(r"(?i)((HLA-)?(A|Bw?|Cw?|D[RQP]([AB]\d)?)\*?\d[\d:()]*)?")
_SAME_NAME = ("cpra", "unacceptable", "waiting", "priority", "altruist", "compatible", "pair")


def sheet_side(name: str) -> str:
    """Whom a sheet is about, if its name says: ``"altruist"``, ``"donor"`` or ``"patient"``."""
    words = {"altruist": "altruist|ndd|nondirected", "donor": "donor|spender|donneur"}
    words |= {"patient": "patient|recipient|candidate|empfanger|receveur", "": "pair|pool"}
    sides = [side for side, pattern in words.items() if re.search(pattern, squashed(name))]
    return sides[0] if len(sides) == 1 or sides == ["altruist", "donor"] else ""


def guess_roles(table: Table, log: ImportLog) -> list[str]:
    """The likeliest role of each column."""
    meanings = [_by_values(table, column) for column in range(len(table.headings))]
    meanings = _with_stand_ins(_with_stand_ins(meanings, "record"), "name")
    if not _one_person_a_row(table, meanings):
        meanings = _with_sides(table, meanings, log)
    roles = [_role(found) for found in meanings]
    for column, heading in enumerate(table.headings):
        if heading.lower() == MARKS_HEADING.lower() or not heading:
            roles[column] = "skip"
    _settle_patient_columns(table, meanings, roles)
    return roles


def _with_stand_ins(meanings: list[Meaning], topic: str) -> list[Meaning]:
    """Ids are shown everywhere, so hospital numbers and names serve only where there are none."""
    named = {m.side or "patient" for m in meanings if m.topic in ("id", "pair")}
    detailed = any(m.topic in DETAILS for m in meanings)

    def stand_in(side: str) -> Meaning:
        unnamed = (side or "patient") not in named
        links_sheets = topic == "record" and side == "patient"
        needed = not named or (unnamed and (links_sheets or not detailed))
        return Meaning("id", side) if needed else Meaning("private")

    return [stand_in(m.side) if m.topic == topic else m for m in meanings]


def holds_verdicts(table: Table, column: int) -> bool:
    """Whether a column of a list of compatibilities says which of its rows are possible."""
    heading, cells = squashed(table.headings[column]), set(table.cells(column))
    headed = re.search("crossmatch|xm|result|suitab|feasib|possible", heading)
    if headed and not re.search("un(suit|feas)|infeas|imposs|not", heading):
        return _fits(cells, suits, 0.5)
    return "incompatible" in map(str.lower, cells)


def lists_antigens(table: Table, column: int) -> bool:
    """Whether a column holds antigens that are not said to be acceptable, and not mere codes."""
    cells = [text for text in table.cells(column)[:500] if not is_blank(text)]
    lists = [text for text in cells if all(map(_ANTIGEN.fullmatch, re.split(r"[\s,;]+", text)))]
    telling = any(re.search(r"(?i)[\s,;*]|D[RQP]", text) for text in lists)
    return (
        telling
        and len(lists) >= 0.7 * len(cells)
        and "accept" not in squashed(table.headings[column])
    )


def _fits(values: Iterable[str], parser: Callable[[str], object], share: float = 0.7) -> bool:
    """Whether most values can be parsed. The few that cannot are mistakes to report later."""
    texts = [text for text in values if not is_blank(text)][:200]
    parsed = 0
    for text in texts:
        with suppress(InputError):
            parser(text)
            parsed += 1
    return bool(texts) and parsed >= share * len(texts)


def _by_values(table: Table, column: int) -> Meaning:
    """The heading's meaning, corrected where the cells show that it has another."""
    heading = table.headings[column]
    found, word = meaning(heading), squashed(heading)
    if not found or len(table.rows) == 0:
        return found if found.topic != "type" else Meaning()
    cells = [row[column] for row in table.rows[:500] if column < len(row)]
    if found.topic == "type":
        if _fits(cells, parse_blood_group) and not _fits(cells, flag, 1):
            return Meaning("blood", found.side)
        return Meaning("altruist") if _fits(cells, person_kind) else Meaning(side=found.side)
    if found.topic == "takes-from":
        counts = all(text.isdecimal() or is_blank(text) for text in cells)
        repeats = any(meaning(other).topic == "to" for other in table.headings)
        return Meaning() if counts or repeats else Meaning("takes-from")
    if found.topic == "status":
        gone = any(GONE.match(squashed(text)) for text in set(table.cells(column)))
        return Meaning("include" if gone else "", found.side)
    if found.topic == "exclude":
        return Meaning("include" if _fits(cells, flag) else "", found.side)
    if found.topic == "altruist" and not _fits(cells, person_kind) and any(cells):
        if re.match("altruist|ndd", word) and len(set(cells)) == len(cells):
            return Meaning("id", "altruist")
        return found if re.search("altru|ndd|directed", word) else Meaning()
    if found.topic == "id" and found.side and not re.search("id|no|num", word.replace("donor", "")):
        groups = {text.upper().rstrip("+-") for text in cells if text}
        has_own_ids = any(meaning(other) in (("pair", ""), ("id", "")) for other in table.headings)
        if has_own_ids and "O" in groups and _fits(cells, parse_blood_group, 1):
            return Meaning("blood", found.side)
    if found.topic == "id" and word in ("no", "nr", "number", "num"):
        others = (meaning(other).topic for other in table.headings if other != heading)
        if any(topic in ("id", "pair", "from") for topic in others):
            return Meaning("private")  # a count of the rows
    return found


def _one_person_a_row(table: Table, meanings: list[Meaning]) -> bool:
    kinds = set()
    for column, found in enumerate(meanings):
        for text in set(table.cells(column)) if found.topic == "altruist" else ():
            with suppress(InputError):
                kinds.add(person_kind(text))
    return {"donor", "patient"} <= kinds


def _with_sides(table: Table, meanings: list[Meaning], log: ImportLog) -> list[Meaning]:
    """Says whose each column is, where a heading such as "Blood group" does not."""
    topics = {found.topic for found in meanings}
    sides = {found.side for found in meanings if found.topic in _SIDED}
    sides |= {"patient"} if topics & {"cpra", "unacceptable"} else set()
    sided_ids = {found.side for found in meanings if found.topic == "id"}
    about = "altruist" if "altruist" in sided_ids else sheet_side(table.sheet.name)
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
        if found.topic in _SIDED and not side:
            others = {other.side for other in meanings if other.topic == found.topic} - {""}
            repeated = plain.count(plain[column]) > 1
            if repeated and not only:
                side = last
                if found.topic != "hla" and Meaning(found.topic, side) in placed:
                    side = "donor" if side == "patient" else "patient"
            elif len(others) == 1:
                side = "donor" if others == {"patient"} else "patient"
            elif found.topic == "hla" and not only:  # the crossmatch needs only the donor's
                side = "donor"
                log.assumed("HLA columns that name nobody hold the donor's typing.")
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
                found = Meaning()
        placed.append(found._replace(side=side))
        last = side if side in ("patient", "donor") else last
    return placed


def _role(found: Meaning) -> str:
    topic, side = found
    if topic in _SAME_NAME or topic == "takes-from":
        return topic
    if topic in _SIDED:
        return f"{side}-{topic}" if side else topic
    if topic in ("hospital", "include"):
        return f"donor-{topic}" if side == "donor" else topic
    if topic == "id":
        return "donor" if side == "altruist" else side or "id"
    if topic == "weight" and not side:
        return "weight"
    return {"own": "patient", "from": "donor", "to": "gives-to", "private": "skip"}.get(
        topic, "extra"
    )


def _settle_patient_columns(table: Table, meanings: list[Meaning], roles: list[str]) -> None:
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
