"""What cells hold, judged by the cells alone."""

import re
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from functools import lru_cache
from itertools import islice
from typing import TypeVar

from kepcore.clinical import parse_blood_group, split_antigens
from kepcore.clinical.hla import antigens_of
from kepcore.formats import vocabulary as words
from kepcore.formats.vocabulary import spaced
from kepcore.model import InputError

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
