"""One import's choices and its log of what was read, assumed and left out."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from kepcore.formats.options import KEYED, ReadOptions
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.words import listing

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Preview:
    """The first rows of a table, how it is being read, and how an answer names each column."""

    name: str
    kind: str
    headings: tuple[str, ...]
    roles: tuple[str, ...]
    keys: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    size: int


@dataclass(frozen=True)
class Question:
    """
    Something that a file leaves open.

    Parameters
    ----------
    option, about
        The field of :class:`ReadOptions` that answers it, and the key, if that field has keys.
    choices
        The meaning of each answer. With none, the answer is a number.
    sample
        Some of the cells in question.
    """

    option: str
    text: str
    choices: Mapping[str, str]
    answer: str | None = None
    about: str = ""
    suggested: str | None = None
    place: str = ""
    sample: tuple[str, ...] = ()

    def flag(self, answer: str) -> str:
        """An answer as it is typed on the command line."""
        if self.option in KEYED:
            return f"--{self.option.removesuffix('s')} {shlex.quote(f'{self.about}={answer}')}"
        return f"--{self.option.replace('_', '-')} {shlex.quote(answer)}"

    def __str__(self) -> str:
        cells = f" It holds {listing([*map(quoted, self.sample)], 4)}." if self.sample else ""
        others = [choice for choice in self.choices if choice != self.suggested]
        ways = listing([*map(self.flag, others)], 6, "or")
        if self.suggested:
            ways = f"{self.flag(self.suggested)} (suggested)" + f", or {ways}" * bool(others)
        place = f"{self.place}: " if self.place else ""
        return f"{place}{self.text}{cells} Answer with 'kepcore convert' and {ways}."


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
    old_pairs
        For a file of newcomers: the pairs whom it may name without describing them.
    """

    def __init__(self, options: ReadOptions | None = None, old_pairs: Iterable[str] = ()) -> None:
        self.options, self.old_pairs = options or ReadOptions(), frozenset(old_pairs)
        self.questions: dict[tuple[str, str], Question] = {}
        self.previews: list[Preview] = []
        self.maybe_altruists: tuple[str, ...] = ()
        self.altruists: tuple[str, ...] = ()
        self.dated = self.seeded = False
        self._notes: dict[Note, None] = {}

    @property
    def notes(self) -> tuple[Note, ...]:
        """Each note once: plain remarks, then what was assumed, then what was left out."""
        late = {NoteKind.UNCONFIRMED: 1, NoteKind.ASSUMED: 1, NoteKind.LEFT_OUT: 2}
        return tuple(sorted(self._notes, key=lambda note: late.get(note.kind, 0)))

    @property
    def open_questions(self) -> list[Question]:
        """The questions that must be answered before there is a pool."""
        return [question for question in self.questions.values() if question.answer is None]

    def note(self, text: str) -> None:
        self._notes[as_note(text)] = None

    def assumed(self, text: str) -> None:
        self.note(Note(f"Assumed: {text}", NoteKind.ASSUMED))

    def left_out(self, text: str) -> None:
        self.note(Note(f"Left out: {text}", NoteKind.LEFT_OUT))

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
        answer = self.pose(Question(option, text, choices, default))
        self.require_answers(self.questions[option, ""])
        return answer

    def ask_about_untyped(self, yes: str = "Yes") -> None:
        """Ask about donors whom the crossmatch cannot judge. ``yes`` words the riskier answer."""
        question = "May a donor give who is not typed at a locus where the patient has antibodies?"
        choices = {"block": "No: nobody can tell that it is safe", "allow": yes}
        self.ask("untyped", question, choices, "block")

    def pose(self, question: Question, *other_names: str) -> str:
        """
        The user's answer, or else the question's own. Failing both, its suggestion stands in
        until ``require_answers``, so that the user meets related questions together.
        """
        given = (
            self.options.chosen(question.option, question.about, *other_names)
            if question.option in KEYED
            else getattr(self.options, question.option)
        )
        answer = question.answer if given is None else str(given)
        if question.choices and answer not in question.choices:
            answer = None
        key = question.option, question.about
        if answer is None or key not in self.questions:
            self.questions[key] = replace(question, answer=answer)
        return answer or question.suggested or ""

    def require_answers(self, *only: Question) -> None:
        """Raise ``AmbiguousError`` if any question, or any of these, is still open."""
        if unanswered := [q for q in only or self.open_questions if q.answer is None]:
            more = len(unanswered) - _MOST_SHOWN
            rest = [f"There are {more:,} more questions like these."] * (more > 0)
            raise AmbiguousError("\n".join([*map(str, unanswered[:_MOST_SHOWN]), *rest]))
