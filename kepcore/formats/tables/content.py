"""What a column holds, judged by its cells alone."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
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
_SAMPLE = 300  # distinct cells
_NUMBER = re.compile(r"[<>≤≥]?=? ?([-+−]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?%?")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b.*|\d\d?[- ][^\W\d]{3,9}[- ]\d{2,4}")
_CONTACT = re.compile(r"\S+@\S+\.\w+|[A-Z]{0,3}[+(]?\d(?:[ ()/-]{0,2}\d){6,}")
_FULL_NAME = re.compile(r"[^\W\d][^\W\d_A-Z]*\.?(,? [^\W\d_a-z][^\W\d]*([-'’.][^\W\d]*)?){1,3}")
_BARE_ALLELES = re.compile(r"(\*?\d{1,4}(:\d{1,4})*[A-Z]{0,2}([\s,;/+]+|$))+")
_MAY_NAME_AN_ANTIGEN = re.compile(r"(?i)[ABCPQRW][\W_]*\d")
_VERDICT = re.compile(r"(pos|neg)(itie?[vf][eo]?|atie?[vf][eo]?)?|(in)?[ck]ompatib\w+")
_NO_ANTIBODIES = re.compile(r"nil|neg\w*|(none|not) \w+|no( antibodies)?|keine|aucun|ninguno")


class Content(Enum):
    """The kind of thing that a column's cells are."""

    EMPTY = auto()
    BLOOD_GROUPS = auto()
    ANTIGENS = auto()
    YES_OR_NO = auto()
    VERDICTS = auto()
    STATUSES = auto()
    DATES = auto()
    PERSONAL = auto()
    NUMBERS = auto()
    TEXT = auto()


ANSWERS = (Content.YES_OR_NO, Content.VERDICTS)


def content_of(cells: Iterable[str]) -> Content:
    """The kind of most cells. One list of antigens is enough for a column to hold antigens."""
    texts = filled(cells)
    if not texts:
        return Content.EMPTY
    if all(text.lower() in words.YES | words.NO for text in texts):
        return Content.YES_OR_NO
    named = [t for t in texts if re.search("[ABOabo]", t) and t.upper() not in ("A1", "A2")]
    if named and most(texts, _are_blood_groups) and most(named, _are_blood_groups):
        return Content.BLOOD_GROUPS
    lists = [text for text in texts if lists_antigens(text)]
    others = [text for text in texts if not _NO_ANTIBODIES.fullmatch(spaced(text))]
    if lists and (2 * len(lists) >= len(others) or any(map(is_unmistakably_hla, lists))):
        return Content.ANTIGENS
    if most(texts, lambda text: _VERDICT.fullmatch(spaced(text)) or text in "+-", 0.5):
        return Content.VERDICTS
    left = sum(len(text.split()) < 4 and words.says(text, words.LEFT) for text in texts)
    if left >= 0.3 * len(texts) or any(map(words.says_active, texts)):
        return Content.STATUSES
    for kind, pattern in ((Content.DATES, _DATE), (Content.PERSONAL, _CONTACT)):
        if most(texts, pattern.fullmatch):
            return kind
    return Content.NUMBERS if most(texts, _NUMBER.fullmatch) else Content.TEXT


def filled(cells: Iterable[str]) -> list[str]:
    """A sample of the distinct cells that say anything."""
    return [*islice((t for t in dict.fromkeys(cells) if t.lower() not in words.BLANKS), _SAMPLE)]


def most(texts: Collection[T], test: Callable[[T], object], share: float = 0.7) -> bool:
    """Whether most texts pass. The few that do not are mistakes to report later."""
    return bool(texts) and sum(bool(test(text)) for text in texts) >= share * len(texts)


def parses(parser: Callable[[str], object]) -> Callable[[str], bool]:
    """A test of whether ``parser`` accepts a text."""

    def test(text: str) -> bool:
        with suppress(InputError):
            parser(text)
            return True
        return False

    return test


is_blood_group = parses(parse_blood_group)


def _are_blood_groups(text: str) -> bool:
    return is_blood_group(text) or all(map(is_blood_group, re.split(r"[\s,;/|&]+", text)))


@lru_cache(4096)
def _entries(text: str) -> tuple[str, ...]:
    return split_antigens(text[:5_000]) if _MAY_NAME_AN_ANTIGEN.search(text) else ()


def antigens_in(text: str) -> list[str]:
    """The entries of a cell that name antigens."""
    return [entry for entry in _entries(text) if antigens_of(entry)]


def lists_antigens(text: str) -> bool:
    """Whether a cell is a list of antigens, rather than prose that mentions one."""
    found = len(antigens_in(text))
    return bool(found) and found >= 0.6 * len(_entries(text))


def is_unmistakably_hla(text: str) -> bool:
    """Whether a cell names antigens that could not be a code, a ward or a blood subtype."""
    found = antigens_in(text)
    return len(found) > 1 or any(re.search(r"(?i)\*|^D[RQP]|w\d|HLA", entry) for entry in found)


def may_be_bare_alleles(cells: Iterable[str]) -> bool:
    """Whether a column could hold one locus, written as in ``7``, ``2, 24`` or ``04:01``."""
    return most(filled(cells), _BARE_ALLELES.fullmatch, 0.5)


def numbers_in(cells: Iterable[str]) -> list[float]:
    """Roughly the numbers of a column, for judging what they may be."""
    matches = filter(None, map(_NUMBER.fullmatch, filled(cells)))
    bare = (re.sub(r"[.,](?=\d{3}\b)(?<!\b0.)", "", match[1]) for match in matches)
    plain = (text.replace(",", ".").replace("−", "-") for text in bare)
    return [float(text) for text in plain if text.count(".") < 2]


def are_names(cells: Collection[str]) -> bool:
    """Whether a column holds people's full names: nearly all different, and written as names."""
    texts = filled(cells)
    varied = len(texts) >= 0.6 * min(sum(map(bool, cells)), _SAMPLE)
    return varied and most(texts, lambda text: text[0].isupper() and _FULL_NAME.fullmatch(text))
