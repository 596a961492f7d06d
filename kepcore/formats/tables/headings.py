"""What a column's heading usually means, and what its cells hold, each judged alone."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from enum import Enum, auto
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, TypeVar

from kepcore.clinical import parse_blood_group, split_antigens
from kepcore.clinical.hla import antigens_of
from kepcore.formats import vocabulary as words
from kepcore.formats.vocabulary import DONOR, ID, LOCUS, PATIENT, says, spaced, squashed
from kepcore.model import InputError

MARKS_HEADING = "Saved by kepcore"
ROSTER = "It lists {} patients and {} donors."
THRESHOLD = re.compile(r"(?:above|over|from|cut.?off|threshold|[>≥]=?)\W*(\d+(?:\.\d+)?)\b(?!,)")
EXTRA_HEADING = re.compile(r"(Patient|Donor) extra: (.*)", re.DOTALL)

_AGE = f"(age(of)?({DONOR})|({DONOR})s?(age|alter)|edad(del)?({DONOR}))(limit|years|yrs)?"
_ALLOWED = f"({words.ALLOWED})[a-z]*?"
_REFUSED = "(refus|exclu|declin|reject|block|forbid|unaccept|abgelehnt|rechaz|incompat)[a-z]*?"
# Each is matched against the whole heading, in lower case and without spaces or punctuation.
_TOPICS = {
    "id": f"{ID}+",
    "name": "(full|first|last|sur|fore|family|given)?name|initials",
    "record": "(hospital|hosp|medicalrecord|record|chart|nhs)(no|number|num)|mrn|nhs"
    "|sample(id|name)+",
    "pair": f"(paire?|couple|node|vertex|paar|par|pareja|coppia|incompatiblepair|kpd(pair)?){ID}*",
    "own": f"(paired|own|intended|linked|original|associated|partner)(with|to|for)?{ID}*|for"
    f"|({DONOR})s({PATIENT}){ID}*",
    "from": f"(from|source|src|tail)(pair|node|vertex)?{ID}*",
    "to": f"(to|target|dst|dest|destination|head)(pair|node|vertex)?{ID}*"
    f"|(can)?(gives?|donates?)to|compatiblewith|matches|(compatible|matching|possible)pairs?",
    "takes-from": "(compatible|matching|possible|suitable)donors|(can)?(receives?|takes?)from",
    "refused-donors": f"{_REFUSED}({DONOR})s?{ID}*s?|({DONOR})s(to)?({_REFUSED}|avoid)",
    "acceptable-blood": f"{_ALLOWED}({DONOR})?({words.BLOOD_GROUP}|group|type)[sn]?"
    f"|aboi{_ALLOWED}|{_ALLOWED}aboi"
    f"|({DONOR})?({words.BLOOD_GROUP}|groupe?s?(sanguins?)?|grupos?(sanguineos?)?)[sn]?{_ALLOWED}",
    "accepts-a2": f"({_ALLOWED}|eligiblefor|clearedfor)(nona1|a2|a2b|or)+({DONOR})?"
    f"|(nona1|a2|a2b|or|tob|too)+({DONOR})?({_ALLOWED}|eligib[a-z]*|cleared|consent[a-z]*|ok)",
    "subtype": f"({words.BLOOD_GROUP})?(a|a1a2)?sub(type|group)",
    "max-donor-age": f"(max|upper|oldest|hochst)[a-z]*?{_AGE}|{_AGE}(max[a-z]*|limits?|range)"
    f"|{_ALLOWED}{_AGE}|({DONOR})(max[a-z]*)age|oldest({_ALLOWED})?({DONOR})",
    "min-donor-age": f"(min|lower|youngest)[a-z]*?{_AGE}|{_AGE}min[a-z]*|({DONOR})min[a-z]*age"
    f"|youngest({_ALLOWED})?({DONOR})",
    "compatible": "(is)?[ck]ompatib(le|el|ility)|match"
    "|(virtual|flow|cdc|[tb]cell)*(crossmatch|xm)(result)?",
    "weight": "(arc|edge|match|transplant|compatibility)?(weight|score|utility|value|benefit)|w",
    "failure-rate": "(arc|match|transplant)?(fail(ure)?(rate|prob(ability)?|chance|risk)"
    "|(rate|prob(ability)?|chance|risk|p)(of)?fail(ure|ing)?)(percent|pct)?",
    "priority": "priority(points|score|weight)?|points",
    "altruist": f"(is)?(altruist(ic|e|a|isch)?|ndd|nond(irected)?|undirected|unspecified"
    f"|goodsamaritan)(donor)?(flag|ornot|yn|yesno)?{ID}*|role|kind|category"
    "|(pair|node|entry|record|person)type",
    "type": "type|groupe?|grupp?[oe]|grp|gp|gr",
    "blood": words.BLOOD_GROUP,
    "cpra": "(current|calculated|calc|peak|latest)?([cv]?pra|crf|tgi)"
    "(percent(age)?|pct|value|level)?|(calculated)?panelreactiveantibod(y|ies)|sensiti[sz]ation",
    "unacceptable": f".*({words.ANTIBODY}).*|(class(i+|[12]))?"
    rf"(uas?|uags?|abs|dsas?|.*sp[ae][cz]ifi[czt](it|id|at)[a-z]*|specabbr|excluded?antigens)({LOCUS}|class(i+|[12])|\d)?",
    "mfi": "(raw|normali[sz]ed|normal|baseline|adjusted|mean|median|trimmed|max|peak)*"
    "(mfi|fluorescence(intensity)?)(value)?|baseline|bcm|normalvalue|normali[sz]ed(value)?",
    "cut-off": f"(mfi)?({words.CUT_OFF})(mfi|value)?",
    "locus": "(hla)?(locus|gene)",
    "hla": "(hla|tissue)(typing|type|antigens?|alleles?|phenotype)?[12]?|(antigen|allele)s?[12]?"
    f"|typing|(hla)?(locus)?{LOCUS}(locus|antigen|allele)?[12]?",
    "hospital": "(transplant)?(hospital|cent(re|er|ro|rum)|site|clinic|unit|klinik|zentrum|hopital"
    "|krankenhaus|ziekenhuis|ospedale|nemocnice|szpital|sjukhus)"
    "(name|id|code)?",
    "waiting": "(days|weeks|months|years|time)?"
    "(wait(ing|ed)?|(on|in)(the)?(wait(ing)?)?(list|pool))"
    "(time)?(in)?(days|weeks|months|years|yrs|since)?|wartezeit"
    "|(date)?(of)?(list(ed|ing)|regist(ered|ration)|enroll?(ed|ment)|added|joined|entered"
    "|arrival|waitlisted|activat(ed|ion))(date|on|since)?|(entry|reg)date|dateofentry"
    "|fechade(inclusion|registro|inscripcion)|datedinscription|gelistetseit|listungsdatum",
    "remarks": "(clinical|other|general)?(notes?|comments?|remarks?|freetext)|(be|an|op)merk[a-z]*"
    "|[ck]om+ent[a-z]*|observa[a-z]*|remarques?|notas?|notizen|poznamk[ay]|uwagi",
    "age": "age(in)?(years|yrs)?|alter|edad|eta|idade|leeftijd|vek|wiek",
    "include": "(is)?(a[ck]ti[vf][eo]?|included?|eligible|available)(in(match+)?run)?",
    "exclude": "(is)?(inactive|excluded?|withdrawn|removed|suspended|onhold|transplanted|deceased)",
    "status": "(pair|current|kpd|list(ing)?|waitlist|registry|pool)?"
    "(status|statut|estado|stato|stav|stan|stanje|stare|durum|tila|allapot|situacao|статус|κατασταση)",
}
_ANY_TOPIC = re.compile(
    "|".join(f"(?P<{topic.replace('-', '_')}>{pattern})" for topic, pattern in _TOPICS.items())
)
_SIDES = {"patient": re.compile(PATIENT), "donor": re.compile(DONOR)}
_ORDINALS = {"first": 1, "1st": 1, "primary": 1, "main": 1, "third": 3, "3rd": 3, "fourth": 4}
_ORDINAL = "|".join([*_ORDINALS, words.FURTHER])
_SLOT = re.compile(rf"\b(?:{DONOR}|d) ?(?:no )?([1-9])\b|\b({_ORDINAL}) ?(?:{DONOR})\b(?! ?\d)")
_FILLER = (
    r"\d\w*|s|of|the|class|i+|high|low|res\w*|molecular|serological|gl|string|results?|d[eu]l?"
)
T = TypeVar("T")

NUMBER = re.compile(r"[<>≤≥]?=? ?([-+−]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?%?")
DATE = re.compile(
    r"(\d{1,4}([-/.])\d\d?\2\d{1,4}|\d\d?\.?[- ][^\W\d]{3,9}\.?[- ]\d{2,4}"
    r"|[^\W\d]{3,9} \d\d?, \d{4})([ T][\d:.]+( ?[AP]M)?)?"
)
# What a laboratory says of a crossmatch. A negative one is the good result.
RESULT = re.compile(r"(?i)(pos|n[eé]g)(itie?[vf][eo]?|atie?[vf][eo]?)?\.?")
_SAMPLE = 300  # distinct cells
_BARE_ALLELES = re.compile(r"(\*?\d{1,4}(:\d{1,4})*[A-Z]{0,2}([\s,;/+]+|$))+")
_MAY_NAME_AN_ANTIGEN = re.compile(r"(?i)[ABCPQRW][\W_]*\d")
_NO_ANTIBODIES = re.compile(r"nil|neg\w*|(none|not) \w+|no( antibodies)?|keine|aucun|ninguno")
_SUITS = re.compile(r"[ck]ompatib(le|el|il[ei])|compativel|ok|suitable|possible")
_DOES_NOT = re.compile(r"(in|un|not |non )([ck]ompat|suitab|possib)\w+|self|own")


class Meaning(NamedTuple):
    """A heading's topic, and whether it speaks of the patient or the donor. False if unknown."""

    topic: str = ""
    side: str = ""

    def __bool__(self) -> bool:
        return bool(self.topic)

    @property
    def names_someone(self) -> bool:
        """Whether a table could be built round this column."""
        return self.topic in ("id", "name", "record", "pair", "own", "from", "to", "blood")


@lru_cache(4096)
def meaning(heading: str) -> Meaning:
    """What a heading such as ``"Recip. ABO"`` or ``"Blood group (donor)"`` means."""
    if extra := EXTRA_HEADING.fullmatch(heading):
        return Meaning(side=extra[1].lower())
    plain = heading[:120]
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", plain)
    bare = squashed(_without_slot(bare))
    known = _meaning(squashed(_without_slot(plain))) or _meaning(bare)
    if not known and (unnumbered := _meaning(bare.rstrip("123456789"))).topic == "blood":
        known = unnumbered
    if known.side or known.topic in ("altruist", "pair", "to"):
        return known
    return known._replace(side=side_of(plain))


def _without_slot(text: str) -> str:
    """``"Donor 2 ABO"`` as ``"donor abo"``. A bare ``"Donor 2"`` stays, as it may be an id."""
    return text if _SLOT.fullmatch(spaced(text)) else _SLOT.sub("donor", spaced(text))


def side_of(text: str) -> str:
    """``"patient"`` or ``"donor"``, if the text names just one of them."""
    if says(text, rf"(?:{PATIENT}) s (?:\w+ )?(?:{DONOR})\b"):
        return "donor"
    sides = (("patient", PATIENT), ("donor", DONOR))
    named = [side for side, names in sides if says(text, rf"(?:{names})\d?\b")]
    return named[0] if len(named) == 1 else ""


def _meaning(text: str) -> Meaning:
    if topic := _topic(text):
        return Meaning(topic)
    for side, rest in _sided(text):
        if rest in ("", "pair", "pairid"):
            return Meaning("id", side)
        if side == "patient" and rest in ("compatible", "matching", "matched", "possible"):
            return Meaning("to")
        # "Donor's" and "Donor 2"; but DSA, which are antibodies, are not the donor's A.
        filler = r"^[s\d]" if len(text) - len(rest) > 1 else r"^\d"
        topic = _topic(rest) or _topic(re.sub(filler, "", rest))
        if topic in ("own", "from", "to") and side == "donor":
            return Meaning("id", side)
        if topic:
            return Meaning(topic, side)
    own = re.fullmatch(f"(paired|own|intended|linked|original)({PATIENT}|{DONOR}){ID}+", text)
    if own:
        return Meaning("id", "donor") if re.fullmatch(DONOR, own[2]) else Meaning("own")
    return Meaning()


def _sided(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read a heading as a word for a patient or a donor, and the rest."""
    for side, names in _SIDES.items():
        cuts = range(len(text) + 1) if names.search(text) else range(0)
        yield from ((side, text[cut:]) for cut in cuts[::-1] if names.fullmatch(text[:cut]))
        for cut in (cut for cut in cuts if names.fullmatch(text[cut:])):
            yield side, re.sub("(of|ofthe|du|del?|do)$", "", text[:cut])
            yield side, text[:cut]
        if len(text) > 2 and text[0] in ("rp" if side == "patient" else "d"):
            yield side, text[1:]


def _topic(text: str) -> str:
    match = _ANY_TOPIC.fullmatch(text)
    return str(match.lastgroup).replace("_", "-") if match else ""


def speaks_only_of_typing(heading: str) -> bool:
    """Whether every word is one that heads a tissue type, as in ``"Donor second DR"``."""
    known = f"{PATIENT}|{DONOR}|{words.TYPING}|{LOCUS}\\d?|{_ORDINAL}|{_FILLER}"
    return says(heading, rf"{words.TYPING}|{LOCUS}\d?\b") and all(
        re.fullmatch(known, word) for word in spaced(heading).split()
    )


def locus(heading: str) -> str | None:
    """The one HLA locus that a column holds, such as ``"DR"`` for ``"Donor HLA-DR 2"``."""
    text = re.sub(r"\(.*?\)", "", heading[:120])
    loci = re.findall(rf"\b(?:hla)?{LOCUS}[12]?\b", spaced(text))
    rest = re.sub(
        f"{PATIENT}|{DONOR}|hla|locus|alleles?|antigens?|unacceptables?", "", squashed(text)
    )
    if match := re.fullmatch(f"[drp]??{LOCUS}[12]?", rest):
        return match[1].upper()
    if len(loci) == 2 and len(loci[0]) > 1 and loci[1] in ("a", "b"):  # "DR a" and "DR b"
        del loci[1]
    return loci[0].upper() if len(set(loci)) == 1 else None


def donor_slot(heading: str) -> int | None:
    """Which of a patient's donors a column is about, as in ``"Donor 2 ABO"``."""
    match = _SLOT.search(spaced(heading[:120]))
    return match and (int(match[1]) if match[1] else _ORDINALS.get(match[2], 2))


def sheet_side(name: str) -> str:
    """Whom a sheet is about, if its name says: ``"altruist"``, ``"donor"`` or ``"patient"``."""
    names = {"altruist": words.ALTRUIST, "donor": "donor|spender|donneur|donante", "": "pair|pool"}
    names["patient"] = "patient|recipient|candidate|empfanger|receveur|receptor"
    sides = [side for side, pattern in names.items() if re.search(pattern, squashed(name))]
    return sides[0] if len(sides) == 1 or sides == ["altruist", "donor"] else ""


def cut_off_in(text: str) -> float | None:
    """The MFI cut-off that a heading or a title states, as in ``"Cut-off: 2,000"``."""
    number = r"(\d{1,2}[,. ]?\d{3}|\d{3})\b"
    stated = rf"(?:cut.?off|{words.CUT_OFF}|MFI ?[>≥])\D{{0,12}}{number}|[>≥]=? ?{number} ?MFI"
    numbers = (re.sub(r"\D", "", "".join(groups)) for groups in re.findall(stated, text, re.I))
    return min(map(float, numbers), default=None)


class Content(Enum):
    """The kind of thing that a column's cells are."""

    EMPTY = auto()
    BLOOD_GROUPS = auto()
    ANTIGENS = auto()
    YES_OR_NO = auto()
    VERDICTS = auto()
    STATUSES = auto()
    DATES = auto()
    NUMBERS = auto()
    TEXT = auto()


ANSWERS = (Content.YES_OR_NO, Content.VERDICTS)


def content_of(cells: Iterable[str]) -> Content:
    """The kind of most cells. One list of antigens is enough for a column to hold antigens."""
    texts = filled(cells)
    if not texts:
        return Content.EMPTY
    if all(text.lower() in words.YES or text.lower() in words.NO for text in texts):
        return Content.YES_OR_NO
    named = [t for t in texts if re.search("[ABOabo]", t) and t.upper() not in ("A1", "A2")]
    if most(named, _are_blood_groups) and most(texts, _are_blood_groups):
        return Content.BLOOD_GROUPS
    lists = [text for text in texts if lists_antigens(text)]
    others = [text for text in texts if not _NO_ANTIBODIES.fullmatch(spaced(text))]
    if lists and (2 * len(lists) >= len(others) or any(map(is_unmistakably_hla, lists))):
        return Content.ANTIGENS
    if most(texts, _is_verdict, 0.5):
        return Content.VERDICTS
    if most(texts, words.says_left, 0.3) or any(map(words.says_active, texts)):
        return Content.STATUSES
    if most(texts, DATE.fullmatch):
        return Content.DATES
    return Content.NUMBERS if most(texts, NUMBER.fullmatch) else Content.TEXT


def is_blank(text: str) -> bool:
    """Whether a cell says that nothing is known."""
    return text.lower() in words.BLANKS


def filled(cells: Iterable[str]) -> list[str]:
    """A sample of the distinct cells that say anything."""
    return [*islice((text for text in dict.fromkeys(cells) if not is_blank(text)), _SAMPLE)]


def most(texts: Collection[T], test: Callable[[T], object], share: float = 0.7) -> bool:
    """Whether most texts pass. The few that do not are mistakes to report later."""
    return bool(texts) and sum(bool(test(text)) for text in texts) >= share * len(texts)


def parses(parser: Callable[[str], object]) -> Callable[[str], bool]:
    """A test of whether ``parser`` accepts a text."""

    def test(text: str) -> bool:
        try:
            parser(text)
        except InputError:
            return False
        return True

    return test


is_blood_group = parses(parse_blood_group)


def _are_blood_groups(text: str) -> bool:
    return is_blood_group(text) or all(map(is_blood_group, re.split(r"[\s,;/|&]+", text)))


def _is_verdict(text: str) -> bool:
    return bool(RESULT.fullmatch(text) or re.fullmatch(r"(?i)\+|(in)?[ck]ompatib\w+", text))


def allows(text: str) -> bool | None:
    """Whether a word in a grid, or under "Compatible", allows a transplant; ``None`` if unknown."""
    word = text.lower()
    if RESULT.fullmatch(word):
        return word.startswith("n")
    if word in words.YES or _SUITS.fullmatch(word):
        return True
    if word in words.NO or word in words.BLANKS or _DOES_NOT.fullmatch(word):
        return False
    return None


def is_grid_cell(text: str) -> bool:
    """Whether a cell could stand in the body of a grid."""
    return bool(NUMBER.fullmatch(text)) or text == "+" or allows(text) is not None


@lru_cache(4096)
def _entries(text: str) -> tuple[str, ...]:
    return split_antigens(text[:5_000]) if _MAY_NAME_AN_ANTIGEN.search(text) else ()


def antigens_in(text: str) -> list[str]:
    """The entries of a cell that name antigens."""
    return [entry for entry in _entries(text) if antigens_of(entry)]


def antigens_named(text: str) -> list[str]:
    """The antigens that some prose names, as in ``"anti-A2 (weak)."``."""
    candidates = re.findall(r"[A-Za-z]+\d[\w*:]*|[A-Za-z]+\*[\w:]+", text)
    return [name for word in candidates for name in antigens_in(word.rstrip(":"))]


def plain_words(text: str) -> list[str]:
    """The words in a list of antigens that are not recognised, and have no antigen's form."""
    if not re.search(r"[^\W\d]{2}\b", text):
        return []
    unknown = " ".join(entry for entry in split_antigens(text) if not antigens_of(entry))
    return re.findall(r"\b[^\W\d]{2,}\b(?![*\d])", "" if text.lower() in words.NO else unknown)


def lists_antigens(text: str) -> bool:
    """Whether a cell is a list of antigens, rather than prose that mentions one."""
    antigens = antigens_in(text)
    return bool(antigens) and len(antigens) >= 0.6 * len(_entries(text))


def is_unmistakably_hla(text: str) -> bool:
    """Whether a cell names antigens that could not be a code, a ward or a blood subtype."""
    antigens = antigens_in(text)
    return len(antigens) > 1 or any(re.search(r"(?i)\*|^D[RQP]|w\d|HLA", a) for a in antigens)


def may_be_bare_alleles(cells: Iterable[str]) -> bool:
    """Whether a column could hold one locus, written as in ``7``, ``2, 24`` or ``04:01``."""
    return most(filled(cells), _BARE_ALLELES.fullmatch, 0.5)
