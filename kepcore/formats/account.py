"""One import's choices and its account of what was read, assumed and left out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from kepcore.model import InputError
from kepcore.model.frozen import FrozenMap, assign
from kepcore.model.words import listing


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """
    Answers to what a file can leave open. Each is also an option of ``kepcore convert``.

    Parameters
    ----------
    file
        Which pool to read, when an archive or a folder holds several.
    encoding
        Of a text file that is not Unicode, such as ``"cp1250"``.
    first_id, direction
        For a numbered graph: whether it counts from 0 or 1, and which way its arcs run.
        ``direction`` also says whether a matrix has its donors or its patients down the side.
    columns
        The meaning of a column, by its heading or its letter; ``"FILE:HEADING"`` or
        ``"SHEET:HEADING"`` applies to one table.
    sheets
        What a sheet or a file is: ``"pairs"``, ``"compatibilities"``, ``"matrix"`` or ``"skip"``.
    cpra, decimal, dates, waiting
        How a spreadsheet writes cPRA, decimals, dates and waiting times.
    as_of
        The day up to which waiting times are counted from dates.
    similar_ids
        Whether ids that differ only in letter case or leading zeros are one person.
    givers
        What ids are that give but never receive, in a list with no table of pairs.
    untyped
        Whether a donor who is not typed where a patient has antibodies may give to them.
    seed
        For crossmatches simulated from cPRA.
    """

    file: str | None = None
    encoding: str | None = None
    first_id: Literal["0", "1"] | None = None
    direction: Literal["donor-first", "patient-first"] | None = None
    columns: Mapping[str, str] = field(default_factory=FrozenMap)
    sheets: Mapping[str, str] = field(default_factory=FrozenMap)
    cpra: Literal["percent", "fraction"] | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    waiting: Literal["days", "weeks", "months", "years"] | None = None
    as_of: date | None = None
    similar_ids: Literal["same", "different"] | None = None
    givers: Literal["pairs", "altruists"] | None = None
    untyped: Literal["block", "allow"] | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        assign(self, columns=FrozenMap(self.columns), sheets=FrozenMap(self.sheets))


@dataclass(frozen=True)
class Question:
    """Something that a file leaves open. ``option`` names the field of :class:`ReadOptions`."""

    option: str
    text: str
    choices: Mapping[str, str]
    answer: str | None = None

    @property
    def flag(self) -> str:
        """The option as it is typed on the command line."""
        return "--" + self.option.replace("_", "-")


class PlacedError(InputError):
    """An input error that gathers its place, from the cell up to the file, as it is raised."""

    def __init__(self, fault: str, *places: str) -> None:
        super().__init__(fault, *places)
        self.fault, self.places = fault, list(places)

    def __str__(self) -> str:
        return f"{', '.join(self.places)}: {self.fault}" if self.places else self.fault


class AmbiguousError(PlacedError):
    """A file can be read in several ways, and the choice matters. The message names the option."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Name ``place`` in any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise placed(error, place) from None


def placed(error: InputError, place: str) -> PlacedError:
    """``error``, with ``place`` before the places that it already names."""
    if not isinstance(error, PlacedError):
        return PlacedError(str(error), place)
    error.places.insert(0, place)
    return error


def quoted(value: object, most: int = 40) -> str:
    """A value from a file, cut short enough to show in a message."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a record"
    text = str(value)
    return repr(text if len(text) <= most else text[:most] + "…")


class Account:
    """Gathers the notes and questions of one import."""

    def __init__(self, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self.questions: dict[str, Question] = {}
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes in the order they were made, each once."""
        return tuple(self._notes)

    def note(self, text: str) -> None:
        self._notes[text] = None

    def assumed(self, text: str) -> None:
        self.note(f"Assumed: {text}")

    def left_out(self, text: str) -> None:
        self.note(f"Left out: {text}")

    def ask(
        self, option: str, text: str, choices: Mapping[str, str], default: str | None = None
    ) -> str:
        """
        The user's answer, or else ``default``; ``choices`` maps each answer to its meaning.

        Raises
        ------
        AmbiguousError
            If there is neither.
        """
        given = getattr(self.options, option)
        answer = default if given is None else str(given)
        question = Question(option, text, choices, answer if answer in choices else None)
        if question.answer is None:
            self.questions[option] = question
            ways = listing([f"{question.flag} {choice}" for choice in choices], 6, "or")
            raise AmbiguousError(f"{text} Answer with 'kepcore convert' and {ways}.")
        self.questions.setdefault(option, question)
        return question.answer
