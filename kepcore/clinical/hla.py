"""
HLA typings and antibodies as laboratories write them.

An ambiguous entry counts as everything that it may be, and one that is not understood in full is
not recognised at all, because a dropped antibody would create a false match.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from kepcore.clinical import nomenclature
from kepcore.clinical.nomenclature import SECOND_DR_GENES, Specificity, conflict

_GENE = r"DRB[1345]|D[QP][AB]1?|D[RQP]W?|[BC]W?|A"
_GENE_NAMES = {"CW": "C", "DR": "DRB1", "DQ": "DQB1", "DQB": "DQB1", "DQA": "DQA1"}
_GENE_NAMES |= {"DP": "DPB1", "DPB": "DPB1", "DPA": "DPA1"}
_SEROLOGY = re.compile(r"(A|[BC]W?|D[RQP]W?|D[QP]A(?!1$)|D[QP]B(?=0))-?([0-9]{1,4})")
_ALLELE = re.compile(
    rf"({_GENE})(?:\*|(?=[0-9]{{2}}:))([0-9]{{1,8}})"
    r"(?::(?:([0-9]{1,4})(?::(?:[0-9]{1,4}|XX))*|([A-Z]{2,6})))?([GPNLSCAQ]?)"
)
_TWO_CHAINS = re.compile(r"(D[QP])\(\*?([0-9]+:[0-9:]+)[,;/] ?\*?([0-9]+:[0-9:]+)\)")
_NUMBERS = re.compile(r"(?:\*|W)?[0-9]+(?::[0-9A-Z]+)*[A-Z]?", re.I)
_LOCUS = re.compile(rf"(?:HLA[-_]?)?({_GENE})", re.I)
_BRACKETS = re.compile(r"\(([^()]*)\)")
_MFI = re.compile(
    r"(MFI)?[ :=~<≤]*([>≥]=?)? ?"
    r"(?:([0-9]{1,3}(?:[,. '][0-9]{3})+)|([0-9]+))(?:[.,][0-9]{1,2})? ?(MFI)?"
)
_BLANK = re.compile(r"-*|NA|N/A|NAN|NIL|NONE|NULL|HLA:?|AND|DRB[345X]\*NNNN", re.I)
# These mean "none" only as a whole cell: "Bw4 neg" must not be read as Bw4.
_NOTHING_FOUND = re.compile(
    r"(no|n[eé]g(ati(ve?|vo|f|ef))?|(none|not) (detected|found|known|identified)|"
    r"no (hla )?antibodies( detected)?|keine|geen|aucune?|néant|ningun[oa]|nessuno|nenhum)\.?",
    re.I,
)


class HlaEntry(NamedTuple):
    """What one entry may stand for, which is nothing if it is not recognised, and its MFI."""

    specificities: tuple[Specificity, ...] = ()
    mfi: float | None = None


def split_antigens(text: str, locus: str | None = None) -> tuple[str, ...]:
    """
    The entries of a cell, as written. What is not recognised is kept, so that nothing is lost.

    Parameters
    ----------
    locus
        The locus or gene of a column that holds only one. A bare number takes the locus of the
        entry before it, or else this one.

    Examples
    --------
    >>> split_antigens("A2 (3500), 24; B14 (B64, B65)")
    ('A2(3500)', 'A24', 'B14(B64, B65)')
    >>> split_antigens("401, 02:01", "DPB1")
    ('DPB1*04:01', 'DPB1*02:01')
    """
    if _NOTHING_FOUND.fullmatch(text.strip()):
        return ()
    words = _words(text)
    entries: list[str] = []
    column, is_allele = locus, False
    for word, following in zip(words, [*words[1:], ""], strict=False):
        label = _LOCUS.fullmatch(word.rstrip(":"))
        if label and _is_bare(following) and word.upper() not in SECOND_DR_GENES:
            locus, is_allele = label[1], False  # as in "A: 2, 24"
            continue
        for part in _either_side(word):
            entry = part
            if locus and _is_bare(part):
                entry = _at_locus(part, locus, is_allele, own_column=locus == column)
            elif (named := _LOCUS.match(part)) and antigens_of(part):
                last = [*_LOCUS.finditer(re.sub(r"\(.*|:[A-Za-z]+", "", part))][-1]
                is_allele = "*" in part
                locus = last[1] if is_allele else named[1]
            entries.append(entry)
    return tuple(entries)


def antigens_of(entry: str) -> tuple[str, ...]:
    """
    The antigens that an entry is or may be; none if it is not recognised.

    Examples
    --------
    >>> antigens_of("B*15:01"), antigens_of("C*04:03"), antigens_of("Z9")
    (('B62',), ('Cw4', 'Cw6'), ())
    """
    found = read_entry(entry).specificities
    return tuple(dict.fromkeys(name for each in found for name in each.antigens))


def unrecognised(entries: Iterable[str]) -> tuple[str, ...]:
    """The entries that name no known antigen."""
    return tuple(entry for entry in entries if not read_entry(entry).specificities)


@lru_cache(maxsize=50_000)
def read_entry(entry: str) -> HlaEntry:
    """One entry of a typing or of a list of antibodies, with all that its brackets hold."""
    text = re.sub(r"HLA[-_ ]?|\bANTI-?", "", _tidy(entry).upper()).strip().removesuffix(".")
    text = _TWO_CHAINS.sub(r"\1A1*\2/\1B1*\3", text)
    found, mfi = _names(_BRACKETS.sub(" ", text)), None
    for inside in _BRACKETS.findall(text) if found else ():
        strength = _MFI.fullmatch(inside.strip())
        if (related := _relatives(found, inside)) is not None:
            found += related
        elif strength and mfi is None and _is_mfi(strength, found[0].locus):
            # "Over 2,000" may be over any cut-off.
            mfi = None if strength[2] else float(re.sub(r"\D", "", strength[3] or strength[4]))
        else:
            return HlaEntry()
    return HlaEntry(tuple(dict.fromkeys(found)), mfi)


def _tidy(text: str) -> str:
    """One kind of bracket, star and dash, with no stray spaces; an MFI moves into brackets."""
    text = text.translate(str.maketrans("[]{}（）∗＊–—‑−", "()()()**----"))
    text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    text = re.sub(r"(?<=[(*]) | (?=[()])", "", " ".join(text.split()))
    text = re.sub(rf"(?i)\b({_GENE}) \*", r"\1*", text)
    number = r"[<>]?(?:[0-9]{1,2},[0-9]{3}|[0-9]+)(?![0-9:])"
    return re.sub(rf"(?i)(?<=[\w)])(?: MFI ?[:=]?| ?=) ?({number})(?![^(]*\))", r"(MFI \1)", text)


def _words(text: str) -> list[str]:
    text = re.sub(r"(?i)\bclass (?:II?|[12])\b:?", " ", _tidy(text))
    text = re.sub(rf"(?i)\b({_GENE}):(?=[0-9])", r"\1: ", re.sub(r" ?/ ?", "/", text))
    words = re.findall(r"(?:\([^()]*\)|[^\s,;|+^&])+", text)
    return [word for word in words if not _BLANK.fullmatch(word)]


def _either_side(word: str) -> list[str]:
    """``A2/A68`` is two antigens. Between alleles a slash marks a doubt or two chains."""
    parts = word.split("/")
    if all(_SEROLOGY.fullmatch(part.upper()) or part.isdecimal() for part in parts):
        return parts
    return [word]


def _is_bare(word: str) -> bool:
    return bool(_NUMBERS.fullmatch(re.split("[(/]", word)[0]))


def _at_locus(word: str, locus: str, is_allele: bool, *, own_column: bool) -> str:
    """A bare number with its locus, or as it was if it names nothing there."""
    number = word.removeprefix("*")
    as_antigen = re.sub(r"(?i)(?<=D[RQP])B1?$", "", locus) + number.lstrip("wW")
    spellings = [as_antigen, f"{locus}*{number}"]
    if is_allele or locus[-1].isdigit() or word.startswith("*") or ":" in word.partition("(")[0]:
        spellings.reverse()
    if digits := re.fullmatch(r"([0-9]{1,2})([0-9]{2})(\(.*)?", number):
        if not own_column:  # after an antibody it is more likely an MFI
            return word
        if "DP" not in locus.upper() or len(digits[1]) == 2 or digits[2] in ("01", "02"):
            with_colon = f"{locus}*{digits[1]:0>2}:{digits[2]}{digits[3] or ''}"
            spellings.insert(nomenclature.is_antigen(as_antigen), with_colon)
    return next((entry for entry in spellings if antigens_of(entry)), word)


def _names(text: str, previous: str = "") -> tuple[Specificity, ...]:
    """Every name in a GL string or a short list; none if any is unknown."""
    found: list[Specificity] = []
    for part in re.split(r"[/|+^~,; ]+|(?<=[0-9])-(?=D)", text.strip()):
        name = _continued(part, previous) if _NUMBERS.fullmatch(part) else part
        if not (readings := _name(name)):
            return ()
        found += readings
        previous = name
    return tuple(found)


def _continued(number: str, previous: str) -> str:
    """A bare number after a name, as in ``A*02:01/02``, ``A*02:01/24:02`` and ``DR51/52``."""
    if written := _ALLELE.fullmatch(previous):
        second_field = written[3] and number.isdecimal()
        return f"{written[1]}*{written[2] + ':' if second_field else ''}{number.lstrip('*')}"
    written = _SEROLOGY.fullmatch(previous)
    return written[1] + number.lstrip("W") if written else number


def _name(text: str) -> list[Specificity]:
    if text in SECOND_DR_GENES:
        found = [nomenclature.antigen(SECOND_DR_GENES[text])]
    elif written := _ALLELE.fullmatch(text):
        found = _alleles(_GENE_NAMES.get(written[1], written[1]), *written.groups()[1:])
    elif written := _SEROLOGY.fullmatch(text):
        found = [_serology(written[1], written[2])]
    else:
        found = []
    return [each for each in found if each]


def _alleles(
    gene: str, first: str, second: str | None, code: str | None, suffix: str
) -> list[Specificity | None]:
    if code:
        first_field = nomenclature.whole_first_field(gene, int(first))
        return [first_field and first_field._replace(is_code=code != "XX")]
    read = nomenclature.whole_p_group if suffix in ("G", "P") else nomenclature.allele
    if second:
        return [read(gene, int(first), int(second))]
    if len(first) < 3:
        return [nomenclature.allele(gene, int(first))]
    # Before 2010 names had no colons, and a spreadsheet drops the zero of 0401.
    padded = first.zfill(4)
    old = None if len(padded) % 2 else read(gene, int(padded[:2]), int(padded[2:4]))
    if gene != "DPB1" or first[0] == "0":
        return [old]
    return [old if padded[2:4] in ("01", "02") else None, nomenclature.allele(gene, int(first))]


def _serology(prefix: str, digits: str) -> Specificity | None:
    number = int(digits)
    if prefix == "BW" and number in (4, 6):
        return nomenclature.antigen(f"Bw{number}")
    prefix = prefix.removesuffix("W")
    if named := nomenclature.antigen(f"{'Cw' if prefix == 'C' else prefix}{number}"):
        return named
    gene = _GENE_NAMES.get(prefix, prefix)
    if len(digits) == 4 or (gene == "DPB1" and number > 100 and number % 100 in (1, 2)):
        return nomenclature.allele(gene, *divmod(number, 100))  # as in A0201 and DP401
    return nomenclature.allele(gene, number) if gene in ("DPB1", "DPA1", "DQA1") else None


def _relatives(outside: tuple[Specificity, ...], inside: str) -> tuple[Specificity, ...] | None:
    """
    What brackets add to an entry, or ``None`` if they hold no relative of it.

    Its broad antigen, its splits and its gene add nothing. An allele or a marker does.
    """
    if re.fullmatch("[0-9]{3,4}", inside) and not nomenclature.is_antigen(
        outside[0].locus + inside
    ):
        return None
    found = _names(inside, outside[0].antigens[0].upper())
    related = [each for each in found if any(conflict(each, own) for own in outside)]
    markers = [each for each in found if each.locus in ("Bw", "DR345", "DQA1", "DPA1")]
    if inside.isdecimal() and not related:
        return None
    if not found or {*related, *markers} != {*found}:
        return None
    return tuple(each for each in found if each.p_group or each not in related)


def _is_mfi(written: re.Match[str], locus: str) -> bool:
    """Not so the 5 of ``B44(5)``, which is the wrong broad antigen."""
    return bool(written[1] or written[5]) or not nomenclature.is_antigen(f"{locus}{written[4]}")


class Typing(NamedTuple):
    """
    A person's tissue type.

    Parameters
    ----------
    carried
        What they carry or may carry, each with the entry behind it.
    loci
        The loci at which they are typed.
    conclusive
        The loci, and the Bw markers, for which ``carried`` is all that there can be.
    """

    carried: tuple[tuple[Specificity, str], ...]
    loci: frozenset[str]
    conclusive: frozenset[str]
    unrecognised: tuple[str, ...]


@lru_cache(maxsize=20_000)
def read_typing(entries: tuple[str, ...]) -> Typing:
    """A tissue type from its entries, with the markers that they imply."""
    stated = [(each, entry) for entry in entries for each in read_entry(entry).specificities]
    specificities = [each for each, _ in stated]
    loci = {each.locus for each in specificities}
    loci -= {"DR345"}  # one of the three says nothing of the other two
    conclusive = _conclusive(specificities, loci)
    loci.update(implied for locus, implied in (("B", "Bw"), ("DR", "DR345")) if locus in loci)
    return Typing((*stated, *_implied(stated)), frozenset(loci), conclusive, unrecognised(entries))


def _conclusive(stated: list[Specificity], typed: set[str]) -> frozenset[str]:
    """An allele code leaves its locus open, and a first field the markers of its rare alleles."""
    conclusive = typed - {each.locus for each in stated if each.is_code}
    if "DR" in conclusive:
        conclusive.add("DR345")
    if "Bw" in typed:  # a laboratory's Bw4 or Bw6 settles the B locus, but says nothing of A
        stated = [each for each in stated if each.locus != "B"]
    if conclusive & {"B", "Bw"}:
        markers = {"Bw4", "Bw6"} if "A" in conclusive else {"Bw6"}  # Bw4 lies on A too
        conclusive |= markers.difference(*(each.rare_markers for each in stated))
    return frozenset(conclusive)


def _implied(stated: list[tuple[Specificity, str]]) -> Iterator[tuple[Specificity, str]]:
    named = {name for each, _ in stated for name in each.antigens}
    has_bw = any(read_entry(entry).specificities[0].locus == "Bw" for _, entry in stated)
    for each, entry in stated:
        # A laboratory's Bw4 or Bw6 settles a doubt at the B locus, but says nothing of A.
        settled = each.locus == "B" and has_bw
        for marker in sorted(each.markers if settled else each.markers | each.possible_markers):
            if marker not in named:
                yield Specificity((marker,)), entry
