"""Finding people by ids that are typed slightly differently, such as ``KX-001`` and ``kx1``."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.harmless import is_name
from kepcore.formats.tables.headings import is_blank, meaning
from kepcore.formats.tables.mapping import IDS, Table, distinct
from kepcore.model.errors import quoted

_CHOICES = {"same": "One person", "different": "Different people"}
_BY_NUMBER = re.compile(
    rf"(?i)\b(?:({words.DONOR})|{words.PATIENT}|pair|paar|pareja|couple|no)\.? ?#?0*(\d+)\b"
)


def _loose(name: str) -> str:
    text = " ".join(name.removesuffix(".0").casefold().split())
    text = re.sub(r"(?<=[^\W\d])[-_ ./]+(?=\d)", "", text)
    return re.sub(r"(?<![\d.])0+(?=\d)", "", text)


def number_in(name: str) -> str:
    """The first number in an id, or ``""``."""
    match = re.search(r"0*([0-9]+)", name)
    return match[1] if match else ""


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
            if _same(name, person, self._log, "same"):
                self._exact[name] = person
        return self._exact.get(name, name)

    def split(self, text: str) -> list[str]:
        """The ids in a cell that may list several, or say "none"."""
        if text in self:
            return [text]
        if is_blank(text):
            return []
        parts = distinct(part.strip() for part in re.split(r"[;,|\n]", text))
        names: list[str] = []
        for part in parts:
            names += [part] if part in self else re.findall(r"[^\s/&+]+", part)
        return names if all(name in self for name in names) else parts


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
    is_first = ("similar_ids", "") not in log.questions
    text = f"Are ids that differ as little as {example} one person?"
    answer = log.pose(Question("similar_ids", text, _CHOICES, default))
    if is_first and answer:
        log.assumed(f"ids such as {example} are {_CHOICES[answer].lower()}.")
    return answer == "same"


class Mentions:
    """Tells whom free text names: by an id, as in "donor 2", or by a word of their name."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self.ids: dict[str, str] = {}
        self._numbered: dict[tuple[bool, str], str] = {}
        self._named: dict[str, str] = {}
        for table in tables:
            for role in (*IDS, "gives-to"):
                for name in distinct(table.ids(role)):
                    self.ids.setdefault(_loose(name), name)
                    self._numbered.setdefault((role == "donor", number_in(name)), name)
            for column, heading in enumerate(table.headings if table.kind == "pairs" else ()):
                if meaning(heading).topic == "name":
                    self._add_names(table, column)

    def _add_names(self, table: Table, column: int) -> None:
        for row, text in enumerate(table.cells(column)):
            if is_name(text) and (ids := table.who(row)):
                name = ids[-1] if meaning(table.headings[column]).side == "donor" else ids[0]
                for part in [text, *re.findall(r"\w{3,}", text)]:
                    is_own = self._named.get(part.title(), name) == name
                    self._named[part.title()] = name if is_own else ""

    def is_id(self, text: str) -> bool:
        """Whether a whole cell is somebody's id."""
        return _loose(text) in self.ids

    def within(self, text: str) -> list[str]:
        """The ids of the people whom some text names. A bare number names nobody."""
        tokens = [token for token in re.findall(r"[\w-]+", text) if not token.isdecimal()]
        named = [self.ids.get(_loose(token)) for token in tokens if len(token) > 1]
        for donor, number in _BY_NUMBER.findall(text):
            own = self._numbered.get((bool(donor), number))
            named.append(own or self._numbered.get((False, number)))
        couples = [f"{a} {b}" for a, b in pairwise(tokens)]
        named += [self.ids.get(_loose(couple)) for couple in couples]
        by_name = [self._named[couple] for couple in couples if couple in self._named]
        return distinct([*named, *(by_name or map(self._named.get, tokens))])
