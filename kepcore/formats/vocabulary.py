"""
The words of hospitals' spreadsheets, in the main European languages.

Each is a regular expression for text as :func:`squashed` or :func:`spaced` gives it. They are the
words that kepcore understands: one that is missing here costs the user a question, and no more.
"""

import re
import unicodedata
from functools import cache, lru_cache

PATIENT = (
    "patients?|patienten|patiente|recipients?|candidates?|receiver|taker|recip|rcpt|rec|cand|pat|pt"
    "|empfanger(?:in)?|receveur|receptor|paciente|ontvanger|ricevente|paziente|prijemce|pacient"
    "|biorc[ay]|pacjent|mottagare|modtager|mottaker|alici|hasta"
)
DONOR = (
    "donors?|giver|spender(?:in)?|donneur|donante|doador|dador|donatore|don|darce|dawc[ay]"
    "|donator|verici|dnr|dn"
)
ALTRUIST = "altru|ndd|ndad|non ?directed|undirected|unspecified|samarit|ungerichtet|no ?n? ?dirig"
FURTHER = (
    "second[eo]?|2nd|additional|alternat(?:iv)?e|back ?up|spare|reserve|further|extra|(?:an)?other"
    "|zweit(?:er?)?|weiterer?|deuxieme|autre|segund[oa]|otro|tweede|druhy|drugi"
)
ID = "(id|identifier|code|number|num|no|nr|ref|reference|key|nummer|numero|codigo|codice)"
LOCUS = r"(drb[1345]|dq[ab]1|dp[ab]1|dr5[123]|bw[46]|dr|dq|dp|cw|bw|a|b|c)"
BLOOD_GROUP = (
    "(ab[o0])?(blood|bld)(group|type|grp|gp)?(abo)?(rh)?|ab[o0](group|type|rhd?)?|bt|bg|ks"
    "|blutgruppe|groupesanguin|gruposanguineo|bloedgroep|grupposanguigno|krevniskupina|grupakrwi"
    "|blutgr|gs|grupos?sang|veriryhma|blodgrupp|blodtype|kangrubu"
)
ANTIBODY = (
    "unacc|no[nt]accept|inaccept|inacept|inaccett|inaceit|onaccept|nichtakzept|inakzept"
    "|antibod|antikorp|anticorp|anticuerp|antistof|antilicha|antikropp|antikor|protilat|przeciwcia"
    "|avoid|forbidden|prohibi|proibi|interdit|verbot|vietat|antihla|hlaabs?$|donorspecific"
)
ANTIBODY_TEST = r"\b(luminex|labscreen|lifecodes|sab|single antigen|beads?|mfi)\b"
TYPING = (
    r"hla|tissue|tissulaire|gewebe\w*|t[iy]p(?:ing|age|aje|agem|ering|i[sz]\w+|owanie|e)"
    r"|antigen\w*|allel\w*|(?:pheno|geno|haplo)type|locus"
)
ALLOWED = "accept|allow|permit|akzept|akcept|erlaubt|zulassig|acept|aceit|accett|toegest|povolen"
CUT_OFF = "cutoff|threshold|grenzwert|schwelle|seuil|umbral|soglia"
NEGATION = (
    r"\b(not|non|nicht|in[ck]ompat\w*|unsuit\w*|infeas\w*|imposs\w*|ineligib\w*|exclu\w+|refus\w+"
    r"|declin\w+|reject\w*|block\w*|forbid\w*|contraind\w*|veto|ruled out|positive?|dsas?)\b"
)

# Their antibodies are not against HLA.
INFECTION = (
    r"\b(cmv|ebv|hiv|vih|hbv|hcv|hbs\w*|hbc\w*|hep[abc]?|hepatit\w*|vzv|hsv|htlv|bkv?|covid|sars|toxo\w*"
    r"|syphilis|tb|mica|at1r|gbm|anca|serolog\w*|viro\w*|virus|red cell|rbc)\b"
)
STATUS = (
    r"\w*status\b|statut|estado|stato\b|stav\b|situa|outcome|stage\b|standing|disposition|etat\b"
    r"|state\b|list|availability"
)

# What a cell says of a person. The first two can only be said of one side.
PATIENT_LEFT = "transplant(ed|iert|e|ado|ada|ovan)\\b|tras?plant(ad|at)|greffe|delisted"
DONOR_LEFT = "donated|gespendet"
LEFT = (
    f"{PATIENT_LEFT}|{DONOR_LEFT}|ina[ck]?tt?[iy]e?[vwf]|nea[ck]tiv|nieaktyw|not active|ineligible"
    "|unavailable|unfit|unsuitable|withdr[ae]w|removed|exclu[di]|suspen[ds]|sospes|(on )?hold\\b"
    "|paus[eia]|deceased|died|dead\\b|closed|declined|cancel|ausgeschieden|zuruckgezogen|verstorben"
    "|retir(ee?\\b|ad|at)|ritirat|decede|fallecid|falecid|overleden|teruggetrokken|vyrazen|wycofan"
    "|off (the )?list|(opted|dropped) out|left the"
)
TAKING_PART = (
    "a[ck]?tt?[iy]e?[vwf]\\w{0,6}|eligible|available|ready|current|waiting|listed|enrolled"
    "|registered|approved|cleared|fit|ok|open|new|urgent|included|in pool|on list|unmatched"
    "|transplantable|wartend|gelistet|en attente|en espera|in attesa|inscrit"
    "|актив\\w*|ενεργ\\w*"
)

YES = frozenset({"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "✓", "✔", "☑", "on", "ja", "j"})
YES |= {"wahr", "oui", "vrai", "si", "sí", "sì", "sim", "verdadero", "ano", "tak", "evet", "kyllä"}
NO = frozenset({"no", "n", "false", "f", "0", "0.0", "0,0", "✗", "✘", "☐", "off", "nein", "falsch"})
NO |= {"non", "faux", "nee", "não", "falso", "ne", "nie", "nej", "nei", "hayır", "ei"}
BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
    | {"unknown", "not known", "nk", "tbc"}
)


def squashed(text: str) -> str:
    """``text`` in lower case, without accents, spaces or punctuation."""
    return spaced(text[:120]).replace(" ", "")


@lru_cache(4096)
def spaced(text: str) -> str:
    """The words of ``text`` in lower case, without accents, and with one space between them."""
    split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", split.casefold()))
    return " ".join(re.findall(r"[^\W_]+", plain))


def says(text: str, words: str) -> bool:
    """Whether any word of ``text`` starts with one of these."""
    return bool(_at_a_word(words).search(spaced(text)))


@cache
def _at_a_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words})")


def says_active(text: str) -> bool:
    """Whether a status is known to mean that someone takes part."""
    return "?" not in text and bool(re.fullmatch(TAKING_PART, spaced(text)))


def says_left(text: str) -> bool:
    """Whether a status says that someone has left, with at most a date or a reason in brackets."""
    lead = rf"(?:(?:temporarily|permanently|medically|{PATIENT}|{DONOR}|pair) )?"
    reason = re.search(r"\(.*\)$", text)
    if reason and not says(reason[0], rf"({PATIENT}|{DONOR}|pair|both)\b"):
        text = text[: reason.start()]
    return bool(re.fullmatch(rf"{lead}(?:{LEFT})\w*(?: on| \d+)*", spaced(text)))
