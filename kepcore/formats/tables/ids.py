"""Matching ids that people type slightly differently: ``p7`` and ``P7``, or ``007`` and ``7``."""

import re
from collections.abc import Callable, Iterable

from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.values import is_blank
from kepcore.model.errors import quoted

_CHOICES = {"same": "One person", "different": "Different people"}
_QUESTION = "Are ids that differ only in letter case or leading zeros, such as {}, one person?"


def _loose(name: str) -> str:
    digits = name.removesuffix(".0")
    return digits.lstrip("0") if digits.isdecimal() else " ".join(name.casefold().split())


class Ids:
    """The known ids of one role, and the people whom they name."""

    def __init__(self, people: Iterable[tuple[str, str]], log: ImportLog) -> None:
        self._exact = dict(people)
        self._loose: dict[str, set[str]] = {}
        self._log = log
        for name, person in self._exact.items():
            self._loose.setdefault(_loose(name), set()).add(person)

    def __contains__(self, name: str) -> bool:
        return name in self._exact or len(self._loose.get(_loose(name), ())) == 1

    def find(self, name: str) -> str:
        """The person whom ``name`` means, or ``name`` itself if it is nobody's."""
        if name not in self._exact and name in self:
            (person,) = self._loose[_loose(name)]
            if not _same(name, person, self._log, "same"):
                return name
            self._exact[name] = person
        return self._exact.get(name, name)


def spellings(
    names: Iterable[str], log: ImportLog, likely: Callable[[str, str], str | None]
) -> dict[str, str]:
    """
    For ids that nothing else defines: the one spelling of each.

    For two that are alike, ``likely`` gives "same", "different", or ``None`` to ask.
    """
    first: dict[str, str] = {}
    chosen = {}
    for name in dict.fromkeys(names):
        other = first.setdefault(_loose(name), name)
        same = other != name and _same(name, other, log, likely(name, other))
        chosen[name] = other if same else name
    return chosen


def _same(name: str, other: str, log: ImportLog, default: str | None) -> bool:
    example = f"{quoted(name)} and {quoted(other)}"
    first = ("similar_ids", "") not in log.questions
    answer = log.ask("similar_ids", _QUESTION.format(example), _CHOICES, default)
    if first:
        log.assumed(f"ids such as {example} are {_CHOICES[answer].lower()}.")
    return answer == "same"


def distinct(names: Iterable[str | None]) -> list[str]:
    """The ids in order, each once, without the empty ones."""
    return [name for name in dict.fromkeys(names) if name]


def split_ids(text: str, known: Ids) -> list[str]:
    """The ids in a cell that may list several, or say "none"."""
    if is_blank(text):
        return []
    parts = distinct(part.strip() for part in re.split(r"[;,|\n]", text))
    words = [
        w for part in parts for w in ([part] if part in known else re.findall(r"[^\s/&+]+", part))
    ]
    return words if all(word in known for word in words) else parts
