"""
The Parts of which every answer is made.

A plain string is a paragraph. All text is shown as it is written, so a topic never escapes it.
The exception is text inside a Plotly figure, which goes through ``theme.label``.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias, TypeVar

from kepcore.model.table import Cell, Write
from kepcore.model.table import Table as Table
from kepcore.model.words import count

T = TypeVar("T")


@dataclass(frozen=True)
class Lead:
    """The answer in one sentence, in large type, with a quieter line under it."""

    text: str
    detail: str = ""


@dataclass(frozen=True)
class Heading:
    """A heading within an answer."""

    text: str


@dataclass(frozen=True)
class Caption:
    """A remark in small type."""

    text: str


@dataclass(frozen=True)
class Caveat:
    """What must be said beside these figures. It also goes into each of their downloads."""

    text: str


@dataclass(frozen=True)
class Source:
    """What the answer is of: its pool or generator, and its rules. Each download repeats it."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Number:
    """
    One headline figure.

    Parameters
    ----------
    value, write
        The figure itself, and the function that writes it for a reader.
    beside
        A second figure that must be read with it.
    meaning
        What it counts, for a tooltip.
    """

    label: str
    value: Cell
    write: Write = str
    _: KW_ONLY
    beside: str = ""
    meaning: str = ""

    @property
    def text(self) -> str:
        return "–" if self.value is None else self.write(self.value)


@dataclass(frozen=True)
class Numbers:
    """A row of headline figures. ``numbers[label]`` is one's value."""

    items: Sequence[Number]

    def __getitem__(self, label: str) -> Cell:
        return {number.label: number.value for number in self.items}[label]


@dataclass(frozen=True)
class Facts:
    """A list of labelled values."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Steps:
    """A list, with numbers or with bullets."""

    items: Sequence[str]
    numbered: bool = True


@dataclass(frozen=True)
class Figure:
    """
    A picture, which is built only if it is shown. The terminal leaves it out.

    Parameters
    ----------
    name
        Of its downloads, such as ``"chances"``. No two figures on a page may share one.
    build
        Returns a Plotly figure, a ``Network``, or a ``Chart``, which a slide can draw too.
    alt
        What it shows, for a reader who cannot see it.
    """

    name: str
    build: Callable[[], Any]
    alt: str = ""


Part: TypeAlias = (
    str | Lead | Heading | Caption | Caveat | Source | Numbers | Facts | Steps | Table | Figure
)


@dataclass(frozen=True)
class Section:
    """A titled run of Parts: a chapter of a document, or a slide."""

    title: str
    parts: Sequence[Part]


def of_kind(kind: type[T], parts: Iterable[Part]) -> list[T]:
    """The Parts of one kind, such as every ``Table``."""
    return [part for part in parts if isinstance(part, kind)]


def caveats(texts: Iterable[str]) -> list[Caveat]:
    """A Caveat for each of these texts, once."""
    return [Caveat(text) for text in dict.fromkeys(texts)]


def shortened(parts: Iterable[Part], most: int) -> list[Part]:
    """The same Parts, with each table cut to ``most`` rows and a note of how many are left out."""
    short: list[Part] = []
    for part in parts:
        if isinstance(part, Table) and len(part.rows) > most:
            rest = count(len(part.rows) - most, "more row")
            short += [replace(part, rows=part.rows[:most]), Caption(f"And {rest}.")]
        else:
            short.append(part)
    return short


def download_notes(parts: Sequence[Part]) -> list[str]:
    """What each download of these Parts must say: their sources, and then their caveats."""
    lines = [line for source in of_kind(Source, parts) for line in source.lines]
    lines += [caveat.text for caveat in of_kind(Caveat, parts)]
    return list(dict.fromkeys(lines))
