"""
The words of hospitals' spreadsheets, in the main European languages.

Each is a regular expression for text as :func:`squashed` or :func:`spaced` gives it. A word that
is missing here costs the user a question, and never makes a false match.
"""

import re
import unicodedata

PATIENT = (
    "patients?|patienten|patiente|recipients?|candidates?|receiver|taker|recip|rec|cand|pat|pt"
    "|empfanger(?:in)?|receveur|receptor|paciente|ontvanger|ricevente|paziente|prijemce|pacient"
    "|biorc[ay]|pacjent|mottagare|modtager|mottaker|alici|hasta"
)
DONOR = (
    "donors?|giver|spender(?:in)?|donneur|donante|doador|dador|donatore|don|darce|dawc[ay]"
    "|donator|verici"
)
ALTRUIST = "altru|ndd|ndad|nondirected|undirected|unspecified|samarit|ungerichtet|nondirig"
ID = "(id|identifier|code|number|num|no|nr|ref|reference|key|nummer|numero|codigo|codice)"
LOCUS = r"(drb[1345]|dq[ab]1|dp[ab]1|dr5[123]|bw[46]|dr|dq|dp|cw|bw|a|b|c)"
BLOOD_GROUP = (
    "(ab[o0])?(blood|bld)(group|type|grp|gp)?(abo)?(rh)?|ab[o0](group|type|rhd?)?|bt|bg|ks"
    "|blutgruppe|groupesanguin|gruposanguineo|bloedgroep|grupposanguigno|krevniskupina|grupakrwi"
    "|blodgrupp|blodtype|kangrubu"
)
ANTIBODY = (
    "unaccept|no[nt]accept|inaccept|inacept|inaccett|inaceit|onaccept|nichtakzept|inakzept"
    "|antibod|antikorp|anticorp|anticuerp|antistof|antilicha|antikropp|antikor|protilat|przeciwcia"
    "|avoid|forbidden|prohibi|proibi|interdit|verbot|vietat|antihla|donorspecific"
)
ANTIBODY_TEST = r"\b(luminex|labscreen|lifecodes|sab|single antigen|beads?|mfi)\b"
TYPING = (
    r"hla|tissue|tissulaire|gewebe\w*|t[iy]p(?:ing|age|aje|agem|ering|i[sz]\w+|owanie|e)"
    r"|antigen\w*|allel\w*|(?:pheno|geno|haplo)type|locus"
)
CUT_OFF = "cutoff|threshold|grenzwert|schwelle|seuil|umbral|soglia"
NEGATION = (
    r"\b(not|non|nicht|in[ck]ompat\w*|unsuit\w*|infeas\w*|imposs\w*|ineligib\w*|exclu\w+|refus\w+"
    r"|declin\w+|reject\w*|block\w*|forbid\w*|contraind\w*|veto|ruled out|positive?|dsas?)\b"
)

# Columns that cannot rule anybody out, unless their cells show otherwise.
INFECTION = (
    r"\b(cmv|ebv|hiv|vih|hbv|hcv|hbs\w*|hbc\w*|hep[abc]?|hepatit\w*|vzv|hsv|htlv|bkv?|covid|sars|toxo\w*"
    r"|syphilis|tb|mica|at1r|gbm|anca|serolog\w*|viro\w*|virus|red cell|rbc)\b"
)
HARMLESS = (
    r"\b(sex[eo]?|gender|geschlecht|race|ethnic\w*|nationality|language|religion|marital|education"
    r"|occupation|insur\w*|payer|height|weight|gewicht|poids|peso|taille|grosse|kg|cm|bmi|bsa"
    r"|e?gfr|creat\w*|pressure|diabet\w*|hypertens\w*|smok\w*|cigarette\w*|alcohol|pregnan\w*"
    r"|transfus\w*|dial[iy]\w*|emptive|diagnos\w*|disease|cause|relat\w*|vztah|spouse|wife|rh"
    r"|rhesus|rhd|country|region|state|city|town|county|province|zone|distance|km|miles|travel\w*"
    r"|surgeon|doctor|nephrologist|consultant|physician|coordinator|team|cohort|batch|side"
    r"|laterality|arter\w*|veins?|anatomy|kdpi|lkdpi|epts|previous|prior|mismatch\w*|mm|urgen\w*"
    r"|p(a?e)diatric|child|tit(re|er)s?|year|years|months|weeks|days|runs?|rank|row|index|count"
    r"|total|aboi|desensiti\w*|acceptable|kit|lot|sample|serum|method|dates?|datum|fecha)\b"
)
PERSONAL = (
    r"\b((fore|sur|first|last|nick|vor|nach|achter|voor)?na(me|am)s?|initials|(pre|cog)?nome?"
    r"|nombre|apellidos?|jmeno|prijmeni|nazwisko|imie|(tele|cell)?phone|tele?|telefon\w*|mobil\w*"
    r"|movil|handy|fax|contact|e ?mail|ad+res+e?|street|post ?code|zip|kin|dob|birth\w*|born"
    r"|geburt\w*|naissance|nacimiento|nhs|chi|ssn|bsn|dni|nif|cpf|cpr|pesel|rc|mrn|passport"
    r"|medicare|(national|social|record|chart|file|case|insurance|policy) "
    r"(id|no|num\w*|security))\b"
)
REMARKS = r"\b(notes?|comments?|remarks?|bemerk\w*|komment\w*|opmerk\w*|observ\w*|poznamk\w*)\b"

# What a cell says of a person. The first two can only be said of one side.
PATIENT_LEFT = "transplant(ed|iert|e|ado|ada|ovan)\\b|tras?plant(ad|at)|greffe|delisted"
DONOR_LEFT = "donated|gespendet"
LEFT = (
    f"{PATIENT_LEFT}|{DONOR_LEFT}|ina[ck]?tt?[iy]e?[vwf]|nea[ck]tiv|nieaktyw|not active|ineligible"
    "|unavailable|unfit|unsuitable|withdr[ae]w|removed|exclu[di]|suspen[ds]|sospes|(on )?hold\\b"
    "|paus[eia]|deceased|died|dead\\b|closed|declined|cancel|ausgeschieden|zuruckgezogen|verstorben"
    "|retir[eai]|ritirat|decede|fallecid|falecid|overleden|teruggetrokken|vyrazen|wycofan"
)
TAKING_PART = (
    "a[ck]?tt?[iy]e?[vwf]\\w{0,6}|eligible|available|ready|current|waiting|listed|enrolled"
    "|registered|approved|cleared|fit|ok|open|new|urgent|included|in pool|on list|unmatched"
    "|transplantable|wartend|gelistet|en attente|en espera|in attesa|inscrit"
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


def spaced(text: str) -> str:
    """The words of ``text`` in lower case, without accents, and with one space between them."""
    split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", split.casefold()))
    return " ".join(re.findall(r"[^\W_]+", plain))


def says(text: str, words: str) -> bool:
    """Whether any word of ``text`` starts with one of these."""
    return bool(re.search(rf"\b(?:{words})", spaced(text)))
