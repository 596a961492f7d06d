"""One import's choices and its account of what was read, assumed and left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from kepcore.formats.options import ReadOptions
from kepcore.model import InputError
from kepcore.model.errors import PlacedError as PlacedError
from kepcore.model.errors import at as at
from kepcore.model.errors import placed as placed
from kepcore.model.errors import quoted as quoted
from kepcore.model.words import listing


@dataclass(frozen=True)
class Preview:
    """The first rows of a table, and how it is being read."""

    name: str
    kind: str
    headings: tuple[str, ...]
    roles: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    size: int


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


class AmbiguousError(PlacedError):
    """A file can be read in several ways, and the choice matters. The message names the option."""


class ImportLog:
    """
    Gathers the notes and questions of one import.

    Attributes
    ----------
    maybe_altruists, altruists
        The ids that give but never receive, where nothing says what they are; and those of them
        that were read as altruists.
    dated, seeded
        Whether the options ``as_of`` and ``seed`` made a difference.
    """

    def __init__(self, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self.questions: dict[str, Question] = {}
        self.previews: list[Preview] = []
        self.maybe_altruists: tuple[str, ...] = ()
        self.altruists: tuple[str, ...] = ()
        self.dated = self.seeded = False
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """Each note once: plain remarks, then what was assumed, then what was left out."""
        return tuple(
            sorted(self._notes, key=lambda n: (n.startswith("Left out"), n.startswith("Assumed")))
        )

    def note(self, text: str) -> None:
        self._notes[text] = None

    def assumed(self, text: str) -> None:
        self.note(f"Assumed: {text}")

    def left_out(self, text: str) -> None:
        self.note(f"Left out: {text}")

    def choose_altruists(self, candidates: Sequence[str]) -> set[str]:
        """Those of the ids that could be altruists which the user says are."""
        self.maybe_altruists, self.altruists = tuple(candidates), self.options.altruists or ()
        if strangers := sorted(set(self.altruists) - set(candidates)):
            raise InputError(
                f"{quoted(strangers[0])} cannot be an altruist, since the file shows a patient or "
                f"has no such id. These could be: {listing(self.maybe_altruists) or 'none'}."
            )
        return set(self.altruists)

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
