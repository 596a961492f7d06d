"""What a column's heading usually means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

ROLES = {
    "pair": "Pair id",
    "patient": "Patient id",
    "donor": "Donor id",
    "altruist": "Altruist or not",
    "patient-blood": "Patient's blood group",
    "donor-blood": "Donor's blood group",
    "cpra": "cPRA",
    "unacceptable": "Unacceptable antigens",
    "donor-hla": "Donor's HLA",
    "patient-hla": "Patient's HLA",
    "hospital": "Hospital",
    "donor-hospital": "Donor's hospital",
    "waiting": "Wait, or date listed",
    "patient-age": "Patient's age",
    "donor-age": "Donor's age",
    "priority": "Priority points",
    "gives-to": "Can give to",
    "takes-from": "Can receive from",
    "weight": "Transplant's weight",
    "compatible": "Compatible or not",
    "include": "Include row or not",
    "donor-include": "Include donor or not",
    "id": "This person's id",
    "blood": "This person's blood group",
    "hla": "This person's HLA",
    "age": "This person's age",
    "extra": "Keep as extra detail",
    "skip": "Leave out",
}
LIST_ROLES = ("donor", "gives-to", "weight", "compatible", "altruist", "skip")
MARKS_HEADING = "Saved by kepcore"
EXTRA_HEADING = re.compile(r"(Patient|Donor) extra: (.*)", re.DOTALL)

_PATIENT = (
    "patients?|recipients?|candidates?|receiver|taker|recip|rec|cand|pat|pt"
    "|empfanger|receveur|receptor|paciente|ontvanger|ricevente|paziente"
)
_DONOR = "donors?|giver|spender|donneur|donante|doador|donatore|don"
_ID = "(id|identifier|code|number|num|no|nr|ref|reference|key|mrn)"
LOCUS = r"(drb[1345]|dq[ab]1|dp[ab]1|dr5[123]|bw[46]|dr|dq|dp|cw|bw|a|b|c)"
# Each is matched against the whole heading, in lower case and without spaces or punctuation.
_TOPICS = {
    "id": f"{_ID}+",
    "name": "(full|first|last|sur|family|given)?name|initials",
    "private": "dob|dateofbirth|birthdate|birthday|nhs(no|number)|ssn|address|e?mail|(tele)?phone",
    "record": "(hospital|hosp|medicalrecord|chart)(no|number|num)",
    "pair": f"(pair|couple|node|vertex|paar|pareja|incompatiblepair|kpd(pair)?){_ID}*",
    "own": f"(paired|own|intended|linked|original|associated|partner)(with|to|for)?{_ID}*|for"
    f"|({_DONOR})s({_PATIENT}){_ID}*",
    "from": f"(from|source|src|tail)(pair|node|vertex)?{_ID}*",
    "to": f"(to|target|dst|dest|destination|head)(pair|node|vertex)?{_ID}*"
    f"|(can)?(gives?|donates?)to|compatiblewith|matches|(compatible|matching|possible)pairs?",
    "takes-from": "(compatible|matching|possible|suitable)donors|(can)?(receives?|takes?)from",
    "compatible": "(is)?compatib(le|ility)|match|(virtual)?(crossmatch|xm)(result)?",
    "weight": "(arc|edge|match|transplant|compatibility)?(weight|score|utility|value|benefit)|w",
    "priority": "priority(points|score|weight)?|points",
    "altruist": "(is)?(altruist(ic)?|ndd|nond(irected)?|undirected|unspecified|goodsamaritan)"
    f"(donor)?(flag|ornot|yn|yesno)?{_ID}*|role|kind|category|(pair|node|entry|record|person)type",
    "type": "type|group",
    "blood": "(abo)?(blood|bld)(group|type|grp|gp)?(abo)?(rh)?|abo(group|type|rhd?)?|bt|bg"
    "|blutgruppe|groupesanguin|gruposanguineo|bloedgroep|grupposanguigno",
    "cpra": "(current|calculated|calc|peak|latest)?([cv]?pra|crf|tgi)"
    "(percent(age)?|pct|value|level)?|(calculated)?panelreactiveantibod(y|ies)|sensiti[sz]ation",
    "unacceptable": ".*(unaccept|antibod|antikorper|anticorps|avoid|forbidden|antihla).*"
    f"|(class(i+|[12]))?(uas?|uags?|abs|specificities|excluded?antigens)({LOCUS}|class(i+|[12]))?",
    "hla": f"(hla|tissue)(typing|type|antigens?|alleles?|phenotype)?[12]?|antigens?|typing"
    f"|(hla)?(locus)?{LOCUS}(locus|antigen|allele)?[12]?",
    "hospital": "(transplant)?(hospital|cent(re|er)|site|clinic|unit|klinik|zentrum|hopital)"
    "(name|id|code)?",
    "waiting": "(days|weeks|months|years|time)?"
    "(wait(ing|ed)?|(on|in)(the)?(wait(ing)?)?(list|pool))"
    "(time)?(in)?(days|weeks|months|years|yrs|since)?|wartezeit"
    "|(date)?(of)?(list(ed|ing)|regist(ered|ration)|enroll?(ed|ment)|added|joined|entered"
    "|arrival|waitlisted|activat(ed|ion))(date|on|since)?|(entry|reg)date|dateofentry",
    "age": "age(in)?(years|yrs)?|alter|edad",
    "include": "(is)?(active|included?)(in(match+)?run)?",
    "exclude": "(is)?(inactive|excluded?|withdrawn|removed|suspended|onhold|transplanted)",
    "status": "(pair|current|kpd|list(ing)?|waitlist|registry|pool)?status",
}
_PATTERNS = {topic: re.compile(pattern) for topic, pattern in _TOPICS.items()}
_SIDES = [
    (side, re.compile(pattern))
    for words, short, side in ((_PATIENT, "[rp]", "patient"), (_DONOR, "d", "donor"))
    for pattern in (f"(?:{words})(.*)", f"(.*?)(?:of(?:the)?)?(?:{words})", f"{short}(.{{2,}})")
]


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


def squashed(text: str) -> str:
    """``text`` in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text[:120]).lower())


@lru_cache(4096)
def meaning(heading: str) -> Meaning:
    """What a heading such as ``"Recip. ABO"`` or ``"Blood group (donor)"`` means."""
    if extra := EXTRA_HEADING.fullmatch(heading):
        return Meaning(side=extra[1].lower())
    whole = squashed(heading)
    bare = squashed(re.sub(r"\(.*?\)|\[.*?\]", "", heading[:120]))
    found = _meaning(whole) or _meaning(bare)
    if found.side:
        return found
    sides = [side for side in ("donor", "patient", "recipient") if side in whole]
    speaks_of_one = len(sides) == 1 and found.topic not in ("altruist", "pair", "to")
    return found._replace(side=sides[0].replace("recipient", "patient")) if speaks_of_one else found


def _meaning(text: str) -> Meaning:
    if topic := _topic(text):
        return Meaning(topic)
    for side, pattern in _SIDES:
        if not (match := pattern.fullmatch(text)):
            continue
        rest = match[1]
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
    own = re.fullmatch(f"(paired|own|intended|linked|original)({_PATIENT}|{_DONOR}){_ID}+", text)
    if own:
        return Meaning("id", "donor") if re.fullmatch(_DONOR, own[2]) else Meaning("own")
    return Meaning()


def _topic(text: str) -> str:
    return next((topic for topic, pattern in _PATTERNS.items() if pattern.fullmatch(text)), "")


def locus(heading: str) -> str | None:
    """The one HLA locus that a column holds, such as ``"DR"`` for ``"Donor HLA-DR 2"``."""
    text = squashed(re.sub(r"\(.*?\)", "", heading[:120]))
    words = f"{_PATIENT}|{_DONOR}|hla|locus|alleles?|antigens?|unacceptables?|antibod(y|ies)|uas?"
    text = re.sub(words, "", text)
    match = re.fullmatch(f"{LOCUS}[12]?", text) or re.fullmatch(f"[drp]{LOCUS}[12]?", text)
    return match[1].upper() if match else None
