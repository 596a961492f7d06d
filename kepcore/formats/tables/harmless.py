"""
What is known to rule nothing out. Anything else that is not used is put to the user.

A column is harmless when its heading names one of these kinds and says nothing more, or when its
cells can be nothing else. Even then, a cell that has not the shape of its kind is a remark.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import compress
from operator import gt
from statistics import median
from typing import NamedTuple

from kepcore.formats import vocabulary as words
from kepcore.formats.tables.headings import (
    DATE,
    RESULT,
    antigens_named,
    cut_off_in,
    is_blank,
    is_unmistakably_hla,
    most,
    side_of,
)
from kepcore.formats.vocabulary import DONOR, PATIENT, says, spaced

Shape = Callable[[str], object]

_TITLE = r"(Dra?|Prof|Mr|Mrs|Ms|Miss|MUDr|Dott)\b"
_PARTICLES = re.compile(r"v[ao]n|de[lnr]?|d[aiou]s?|l[ae]|[ae]l|bint?|te[nr]?|y|e|med\.|[dl]['’].*")
_EMAIL = re.compile(r"\S+@\S+\.\w+")
_PHONE = re.compile(r"[A-Z]{0,3}[+(]{0,2}\d(?:[ ()./-]{0,3}\d){6,}[A-Z]?( ?(x|ext\.?) ?\d+)?")
_CODE = re.compile(r"(?=.*\d)[A-Z\d][A-Z\d ./-]{0,24}|\S*\d\S*")
_MEASURE = re.compile(
    r"(?i)[<>~≤≥]? ?[-+]?\d[\d.,:/' \"-]* ?(%|[ck]?m|kg|lbs?|mi(les)?|y(ears|rs)?|mo(nths)?|days)?"
)
_SEX = re.compile(
    r"(?i)[mfwhvkxdzž]|(fe)?male|(wo)?man|other|non.?binary|divers|männlich|weiblich|homme|femme"
    r"|(masculin|f[eé]m[ie]nin|femminil|maschil)[eo]?|hombre|mujer|var[oó]n|vrouw|muž|žena"
)
_RELATION = re.compile(
    r"((half|step|grand|ex|close|family|best|un|non|living|twin) ?)*"
    r"(wife|husband|spouse|partner|fiancee?|(boy|girl)?friend|mother|father|mum|dad|parent|child"
    r"|son|daughter|brother|sister|sibling|twin|cousin[e]?|aunt|uncle|niece|nephew|relat(ed|ive)"
    r"|colleague|co ?worker|neighbou?r|other|self|altruist\w*|ehe\w+|partnerin|mutter|vater|sohn"
    r"|tochter|bruder|schwester|freund(in)?|tante|onkel|espos[oa]|marid[oa]|conyuge|pareja|[mp]adre"
    r"|hij[oa]|herman[oa]|amig[oa]|prim[oa]|ti[oa]|epou(x|se)|conjointe?|mari|[mp]ere|fil(s|le)"
    r"|frere|s(oe|œ)ur|amie?|moglie|marito|figli[oa]|fratello|sorella|amic[oa]|echtgeno\w+|moeder"
    r"|vader|zoon|dochter|broer|zus|vriend(in)?|manzel(ka)?|matka|otec|syn|dcera|bratr|sestra)"
    r"( in law)?"
)
_OTHER_ANSWERS = (
    r"[-+](ve)?|(non.?)?reactive|equivocal|(not )?(detected|immune)|never|ex|former|current"
)
# What makes a sentence of a few words, in any subject.
_SENTENCE = re.compile(
    r"\b((?i:no|not|out|never)|is|are|was|were|has|have|will|away|from|now|nicht"
    r"|kein\w*|ist|hat|pas"
    r"|plus|est|ya|está|non|niet|geen|não|nie|ei)\b(?!-|\.? ?\d| (?i:stated|given))"
)
MARITAL = re.compile(r"(?i)(un)?married|single|divorced|widow\w*|separated|civil partner\w*")


def is_name(text: str) -> bool:
    """Whether a cell is written as a person's name is, with nothing added."""
    parts = text.replace(",", " ").split()
    plain = all(re.fullmatch(r"\w[\w.'’\u0300-\u0dff-]*", part) for part in parts)
    main = [part for part in parts if not (part.isdecimal() or _PARTICLES.fullmatch(part))]
    lower = [word for word in main if word[0].islower()]
    return plain and not text[:1].isdecimal() and len(parts) <= 6 and len(lower) in (0, len(main))


def _is_full_name(text: str) -> bool:
    return bool(re.fullmatch(r"\D+ \D+", text)) and text[0].isupper() and is_name(text)


def _is_contact(text: str) -> bool:
    parts = re.split(r" ?[;,] ?| / ", text)
    is_contact = all(_EMAIL.fullmatch(part) or _PHONE.fullmatch(part) for part in parts)
    return is_contact and not DATE.fullmatch(text)


def _ends_in_a_number(text: str) -> bool:
    name = _PHONE.sub("", text)
    return name != text and is_name(name)


def _is_date(text: str) -> bool:
    return bool(DATE.fullmatch(text) or re.fullmatch(r"\d{4,8}|\d\d?[-/.]\d{4}", text))


def _is_address(text: str) -> bool:
    return not re.search(r"[()\[\]!?:;*]| [-–] ", text)


def _is_ward(text: str) -> bool:
    return _is_address(text) and len(text.split()) <= 5 and not words.says_active(text)


def _is_label(text: str) -> bool:
    return _is_ward(text) and not antigens_named(text)


def _is_answer(text: str) -> bool:
    word = text.lower()
    other = re.fullmatch(_OTHER_ANSWERS, word)
    return bool(word in words.YES or word in words.NO or other or RESULT.fullmatch(word))


class _Kind(NamedTuple):
    """Words of headings, as :func:`spaced` gives them, and the shapes that their cells have."""

    headings: str
    shapes: tuple[Shape, ...]
    private: bool = False


_PRIVATE = (
    _Kind(
        r"(fore|sur|first|last|full|nick|vor|nach|achter|voor|familien)?na(me|am|mn|vn)s?|initials"
        r"|(pre|cog)?nome?|nombres?|apellidos?|jmeno|prijmeni|nazwisko|imie|kin|title",
        (is_name, _is_contact),
        private=True,
    ),
    _Kind(
        r"(tele|cell)? ?phone|tele?|telefo+n\w*|mobil\w*|movil|celular|portable|handy|fax|contact"
        r"|kontakt|e ?mail|correo( electronico)?|courriel",
        (
            lambda text: _is_contact(text) or re.fullmatch(r"[-\d ]+", text),
            _ends_in_a_number,
            is_name,
        ),
        private=True,
    ),
    _Kind(
        r"nhs|chi|ssn|bsn|dni|nif|nhc|cpf|cpr|pesel|rc|mrn|passport|medicare"
        r"|post(al)? ?code|zip|plz"
        r"|(national|social|record|chart|file|case|insurance|policy|hospital|sample) "
        r"(id|no|num\w*|security)",
        (_CODE.fullmatch,),
        private=True,
    ),
    _Kind(r"ad+res+e?|street|strasse|anschrift|direccion|indirizzo", (_is_address,), private=True),
    _Kind(
        r"dob|d o b|birth\w*|born|geburt\w*|geboorte\w*|naissance|nacimiento|nasc\w+|narozeni"
        r"|urodzenia",
        (_is_date,),
        private=True,
    ),
)
_KINDS = (
    *_PRIVATE,
    _Kind(r"sex[eo]?|sesso|gender|genero|geschlecht|geslacht|pohlavi|plec", (_SEX.fullmatch,)),
    _Kind(
        r"relation\w*|relacion|parentesco|beziehung|verwandtschaft|lien|relatie|vztah",
        (lambda text: _RELATION.fullmatch(spaced(text)), _is_answer),
    ),
    _Kind(
        r"height|weight|ht|wt|gewicht|poids|peso|taille|talla|altura|estatura|altezza|lengte"
        r"|(korper)?gro(ss|ß)e|vyska|vaha|bmi|imc|bsa|[em]?gfr|creat(inine)?|hb|hb ?a1c|albumin"
        r"|h[ae]+moglobin|glucose|blood pressure|bp|age|alter|vek|distance|travel|kdpi|lkdpi|epts"
        r"|(hla |abdr )?(mismatch(es)?|mm)|arter\w+|veins?|tit(re|er)s?|runs|rank|row|index",
        (_MEASURE.fullmatch,),
    ),
    _Kind(
        r"cmv|ebv|hiv|vih|hbv|hcv|hbs\w*|hbc\w*|hep(atitis)? ?[abc]?|vzv|hsv|htlv|bkv?|covid"
        r"|toxo\w*|syphilis|rh|rhesus|rhd|diabet\w*|hypertens\w*|smok\w*|cigarette\w*|pregnanc\w+"
        r"|transfusions?|(previous|prior|past|re) ?(transplant|graft|tx)s?|pre ?emptive|urgent"
        r"|pa?ediatric|spouse|wife|(crossmatch|xm)( with)? own donor|own donor (crossmatch|xm)",
        (_is_answer, _MEASURE.fullmatch, _is_date),
    ),
    _Kind(
        r"(sample|serum|test|typing|referral|referred|visit|review|updated?|modified|assessment)"
        r"|crossmatch|xm",
        (_is_date,),
    ),
    _Kind(
        r"surgeon|doctor|nephrolog\w+|nefrolog\w+|consultant|physician|gp|nurse"
        r"|(entered|checked|completed) by|co ?ordinator"
        r"|chirurg\w*|ciru\w+|arzt|medecin|medico|koordinator\w*|coordinador\w*",
        (is_name,),
    ),
    _Kind(r"ward|room|bed|zone|team|cohort|batch|kit|lot|well|region|method", (_is_ward,)),
    _Kind(
        r"race|ethnic\w*|nationality|language|religion|marital|education|occupation|employ\w*"
        r"|insur\w+|payer|country|city|town|county|province|state|ciudad|ville|stadt|wohnort"
        r"|dial[iy]\w*|modality|diagnos\w*|disease|cause|esrd|eskd|ckd|side|laterality|urgency"
        r"|donor kidney|(reason for |type of )?incompatibility( reason)?",
        (_is_label, _is_date, _MEASURE.fullmatch),
    ),
)
# Words that change nothing about what a column holds.
_FILLER = (
    rf"{PATIENT}|{DONOR}|{words.ID}|[a-z]|\d+|of|the|on|in|at|to|and|or|by|de|del|du|di|des|la|en"
    r"|pair|first|last|middle|given|family|maiden|full|home|work|next|emergency|primary|main|line"
    r"|referring|responsible|lead|named|treating|local|renal|kidney|body|current|latest|start(ed)?"
    r"|dates?|datum|fecha|data|year|years|yrs|months?|days|time|since|cm|kg|km|miles|m2|ml min|mg"
    r"|dl|umol|mmol|mm ?hg|type|status|serostatus|serology|ig ?[gm]|antibod(y|ies)|result|group"
    r"|use|history|details|origin|residence|centre|center|hospital|clinic|vintage|factor|level"
    r"|preferred|73 ?m2|ft|lbs?|inches"
)
_ALL_KNOWN = re.compile(rf"\b(?:{'|'.join(kind.headings for kind in _KINDS)}|{_FILLER})\b")
_BLOOD_BORNE = r"hiv|vih|hbv|hcv|hbs|hep|htlv"


class Harmless(NamedTuple):
    """The verdict on a harmless column: whether it identifies people, and its odd cells."""

    private: bool
    odd: set[str]


def judge_column(heading: str, cells: Sequence[str], people: int) -> Harmless | None:
    """The verdict on a column of a table that has so many people; ``None`` unless harmless."""
    texts = [text for text in cells if not is_blank(text)]
    is_full = len(texts) >= 0.9 * people
    kinds = [kind for kind in _KINDS if says(heading, rf"(?:{kind.headings})\b")]
    if _ALL_KNOWN.sub("", spaced(heading)).strip():
        # Other words may change the meaning, as in "Donor's greatest BMI". But a name or a
        # number that everybody has is their own.
        kinds = [kind for kind in kinds if is_full and (kind.private or is_name in kind.shapes)]
    shapes = [shape for kind in kinds for shape in kind.shapes]
    if says(heading, _BLOOD_BORNE) and side_of(heading) == "donor":
        shapes = [re.compile(r"(?i)n[eé]g\w*|no?|non.?reactive|not detected").fullmatch]
    private = any(kind.private for kind in kinds)
    if kinds and (odd := _odd_cells(texts, shapes)) is not None:
        return Harmless(private, odd)
    for shape, identifies in _evident_shapes(heading, texts, people):
        if (odd := _odd_cells(texts, [shape])) is not None:
            return Harmless(identifies, odd)
    return None


def _evident_shapes(heading: str, texts: list[str], people: int) -> list[tuple[Shape, bool]]:
    """The shapes that show what a column is in any language, and whether each is private."""
    shapes: list[tuple[Shape, bool]] = [
        (_is_contact, True),
        (re.compile(rf"{_TITLE}\.?( \S+){{1,3}}").fullmatch, False),
        (MARITAL.fullmatch, False),
    ]
    if len(texts) < 0.9 * people or says(heading, words.LEFT):
        return shapes
    if {text.upper() for text in texts} >= {"M", "F"} or any(len(text) > 3 for text in texts):
        shapes.append((_SEX.fullmatch, False))
    if len(texts) >= people:
        shapes.append((DATE.fullmatch, True))
    if len(set(texts)) >= 0.7 * len(texts):
        shapes.append((_is_full_name, True))
        shapes.append((re.compile(r"[A-Z]{0,4}-?\d{6,}[A-Z]?").fullmatch, True))
    if says(heading, r"(cm|kg)\b") and side_of(heading) != "donor":
        shapes.append((_MEASURE.fullmatch, False))
    if texts == [str(number) for number in range(1, len(texts) + 1)]:
        shapes.append((str.isdecimal, True))
    return shapes


def _odd_cells(texts: list[str], shapes: list[Shape]) -> set[str] | None:
    """The texts that lack the shape that most have; ``None`` if that is none of these."""
    open_ended = (is_name, _is_address, _is_ward, _is_label)  # these allow nearly any words
    for shape in sorted(shapes, key=open_ended.__contains__):
        fitting = {text for text in set(texts) if shape(text) and not _may_say_more(text)}
        if shape in open_ended:
            fitting -= _written_unlike_the_rest(texts, are_names=shape is is_name)
        if most(texts, fitting.__contains__, 0.5):
            return set(texts) - fitting
    return None


def _written_unlike_the_rest(texts: list[str], *, are_names: bool) -> set[str]:
    """The texts that stand alone, read as sentences, or differ in their length or capitals."""
    longest = median(len(text.split()) for text in texts) + 2

    def style(text: str) -> tuple[bool, ...]:
        shouts = any(len(part) > 2 and part.isupper() for part in text.split())
        return text.islower(), are_names and shouts, are_names and "," in text

    ((usual, _),) = Counter(map(style, texts)).most_common(1)
    return {
        text
        for text in set(texts)
        if len(texts) == 1
        or _SENTENCE.search(text)
        or any(map(gt, style(text), usual))
        or (len(text.split()) > longest and not re.search(r"\d", text))
    }


def _may_say_more(text: str) -> bool:
    """Whether a cell of the right shape still holds antigens, or a known word for leaving."""
    if _EMAIL.fullmatch(text) or text.lower() == "retired":
        return False
    return is_unmistakably_hla(text) or says(text, words.LEFT)


def odd_labels(cells: Sequence[str]) -> set[str]:
    """The ids or hospitals to which something was added, as in ``"P1 (on hold)"`` or ``"P1*"``."""
    counts = Counter(text for text in cells if not is_blank(text))
    odd = {text for text in counts if _ADDED_TO.fullmatch(text) and counts[text] < 3}
    if 2 * sum(counts[text] for text in odd) > counts.total():
        odd = set()
    worded = (text for text in counts if " " in text)
    return odd | {text for text in worded if says(text, words.LEFT) or _SENTENCE.search(text)}


_ADDED_TO = re.compile(
    r"[\w.,'’ /-]*\w( ?[*†?!]+| \(.*\)| \[.*\]| [-–] \D+)|\w*\d+ [^\W\d]{3}.*|[(\[*~]\w*\d[)\]*~]?"
)
_STAMP = re.compile(
    r"(last )?(export|generat|print|creat|updat|prepar|compil|check|produc)ed\b|source|end of|page"
    r"|(grand )?totals?\b|sum\b|count\b|\d+ (rows|records|pairs|patients|donors)$|confidential"
    r"|version|as (of|at)\b|stand\b|gedruckt|erstellt|imprime|mis a jour|impreso|actualizado"
)


def is_harmless_line(text: str, *, is_title: bool) -> bool:
    """Whether a line that names nobody is a table's title, or says when and how it was made."""
    text = re.sub(r"(?i)do not (circulate|distribute|share)|not for \w+|\bfrom\b", "", text)
    if _may_say_more(text) or len(text.split()) > 14 or _SENTENCE.search(text):
        return False
    return is_title or bool(_STAMP.match(spaced(text)) or cut_off_in(text) or DATE.fullmatch(text))


def is_guide(name: str) -> bool:
    """Whether a sheet's name says that it explains the workbook, or holds people's addresses."""
    guides = r"read ?me|instructions?|guide|help|about|cover|lookups?|lists|anleitung|lisez moi"
    return bool(re.fullmatch(rf"{guides}|(contacts?|address(es)?)( details| list)?", spaced(name)))


def unusual_looks(looks: Sequence[str], stripes: Sequence[Sequence[int]]) -> dict[int, str]:
    """
    The cells of a column that look unlike their neighbours, by position, and in what.

    Bands are not unusual. Each of ``stripes`` is one way to give the cells to two bands.
    """
    added: dict[int, list[str]] = defaultdict(list)
    lacking: dict[int, list[str]] = defaultdict(list)
    for effect in sorted({effect for look in set(looks) for effect in look.split(", ") if look}):
        has = [effect in look.split(", ") for look in looks]
        # Two red rows that happen to alternate with others are no bands.
        enough = 2 if "pale" in effect or "grey" in effect else 4
        ways = [_deviating(has, [0] * len(has), 1)]
        ways += [_deviating(has, bands, enough) for bands in stripes if "fill" in effect]
        for index in min(ways, key=len):
            (added if has[index] else lacking)[index].append(effect)
    unusual = {index: f"no {effects[0]}" for index, effects in lacking.items()}
    return unusual | {index: ", ".join(effects) for index, effects in added.items()}


def _deviating(has: Sequence[bool], bands: Sequence[int], enough: int) -> list[int]:
    """The cells that differ from their band, which has an effect if nearly all its cells do."""
    sizes = Counter(bands)
    having = Counter(compress(bands, has))
    usual = {band: having[band] >= max(0.75 * size, enough) for band, size in sizes.items()}
    return [index for index, band in enumerate(bands) if has[index] != usual[band]]
