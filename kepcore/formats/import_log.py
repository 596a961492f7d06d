"""One import's choices and its log of what was read, assumed and left out."""

import hashlib
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias

from kepcore.formats.options import KEYED, ReadOptions, answer_key
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.model.words import listing

Owner: TypeAlias = Literal["person", "transplant", "pool"]  # of a field

HARMLESS = "It rules nothing out"
_MOST_SHOWN = 200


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
    numbers: tuple[int, ...] = ()


class Spot(NamedTuple):
    """A cell of a table, by the row's number and the column's position. ``None`` stands for all."""

    table: str
    row: int | None = None
    column: int | None = None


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
    answer
        What holds unless the user says otherwise. Without one, there is no pool until they do.
    suggested
        An answer that cannot give a false match, if there is one.
    sample, spots
        Some of the cells in question, and where they stand.
    evidence
        What the question rests on. A saved answer holds only if it was given about all of this.
    typed
        What the user may type in place of a choice, such as ``"ANTIGENS"``.
    says_left
        The file itself says that someone has left, which no answer of unknown date may undo.
    """

    option: str
    text: str
    choices: Mapping[str, str]
    answer: str | None = None
    about: str = ""
    suggested: str | None = None
    place: str = ""
    sample: tuple[str, ...] = ()
    spots: tuple[Spot, ...] = ()
    evidence: tuple[str, ...] = ()
    typed: str = ""
    says_left: bool = False

    @property
    def harmless(self) -> str | None:
        """The choice which says that the cells in question rule nothing out, if there is one."""
        choices = (name for name, title in self.choices.items() if title.startswith(HARMLESS))
        return next(choices, None)

    def flag(self, answer: str) -> str:
        """An answer as it is typed on the command line."""
        if self.option in KEYED:
            return f"--{self.option.removesuffix('s')} {shlex.quote(f'{self.about}={answer}')}"
        return f"--{self.option.replace('_', '-')} {shlex.quote(answer)}"

    def __str__(self) -> str:
        cells = f" It holds {listing([*map(quoted, self.sample)], 4)}." if self.sample else ""
        others = [choice for choice in self.choices if choice != self.suggested]
        if self.typed or not (self.choices or self.suggested):
            others.append(self.typed or "NUMBER")
        ways = listing([*map(self.flag, others)], 12, "or")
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
    witnessed
        For each answer that was used, digests of the cells that it was about.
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
        self.witnessed: dict[str, set[str]] = {}
        self.unknown: dict[tuple[Owner, str], list[str]] = {}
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

    def unknown_fields(self, fields: Mapping[Any, object], owner: Owner) -> None:
        """Set aside fields that the format does not define, to judge each with all its values."""
        for key, value in fields.items():
            if key == "properties" and isinstance(value, dict):
                self.unknown_fields(value, owner)
            elif (text := str(value).strip()) not in ("", "None", "nan", "[]", "{}"):
                self.unknown.setdefault((owner, str(key)), []).append(text)

    def assumed(self, text: str) -> None:
        self.note(Note(f"Assumed: {text}", NoteKind.ASSUMED))

    def left_out(self, text: str) -> None:
        self.note(Note(f"Left out: {text}", NoteKind.LEFT_OUT))

    def choose_altruists(self, candidates: Sequence[str]) -> set[str]:
        """Those of the ids that could be altruists which the user says are."""
        given = set(self.options.altruists or ())
        self.maybe_altruists = tuple(candidates)
        self.altruists = tuple(name for name in candidates if name in given)
        strangers = sorted(given - set(candidates))
        if strangers and not self.options.is_saved("altruists"):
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

    def ask_about_antigen(self, entry: str, place: str, *spots: Spot) -> str:
        """Ask about an entry that names no known antigen. Returns it, or the user's correction."""
        question = Question(
            "values",
            f"{quoted(entry)} is not recognised as an antigen. What does it stand for?",
            {"unknown": "Unknown: allow no doubtful match"},
            about=entry,
            suggested="unknown",
            place=place,
            spots=spots,
            typed="ANTIGENS",
        )
        answer = self.pose(question)
        return entry if answer == "unknown" else answer

    def pose(self, question: Question, *other_names: str) -> str:
        """
        The user's answer, or else the question's own.

        Failing both, the question stays open and its suggestion, or else ``""``, stands in. So
        reading goes on, and the user meets all the questions together.
        """
        return self.answer_to(question, *other_names) or question.suggested or ""

    def answer_to(self, question: Question, *other_names: str) -> str | None:
        """As :meth:`pose`, but ``None`` while the question is open."""
        answer = self._given(question, (question.about, *other_names)) or question.answer
        if answer not in question.choices and question.choices and not question.typed:
            answer = None
        key = question.option, question.about
        if answer is None or key not in self.questions:
            self.questions[key] = replace(question, answer=answer)
        return answer

    def _given(self, question: Question, names: Iterable[str]) -> str | None:
        """The first answer under these names that fits the question and is not out of date."""
        evidence = [f"{question.answer} {text}" for text in ("", *question.evidence)]
        for name in names:
            answer = self.options.answers.get(answer_key(question.option, name))
            if answer is None:
                continue
            choice = next((c for c in question.choices if c.lower() == answer.lower()), None)
            if choice is None and not (question.typed or not question.choices):
                continue
            undated = self.options.is_undated(question.option, name)
            if undated and question.says_left and choice == "in":
                continue
            if self.unseen(question.option, name, evidence):
                continue
            self.witness(question.option, name, evidence)
            return choice or answer
        return None

    def unseen(self, option: str, about: str, texts: Iterable[str]) -> list[str]:
        """Those of these texts that are new since a saved answer was given."""
        seen = set(self.options.seen.get(answer_key(option, about), ()))
        return [text for text in texts if digest(text) not in seen] if seen else []

    def witness(self, option: str, about: str, texts: Iterable[str]) -> None:
        """Record that an answer was given about these texts."""
        self.witnessed.setdefault(answer_key(option, about), set()).update(map(digest, texts))

    def require_answers(self, *only: Question) -> None:
        """Raise ``AmbiguousError`` if any question, or any of these, is still open."""
        if all(question.answer is not None for question in only or self.questions.values()):
            return
        unanswered = self.open_questions
        lines = [str(question) for question in unanswered[:_MOST_SHOWN]]
        if len(unanswered) > _MOST_SHOWN:
            lines.append(f"There are {len(unanswered) - _MOST_SHOWN:,} more questions like these.")
        raise AmbiguousError("\n".join(lines))


def digest(text: str) -> str:
    """A short mark by which a text is known again, without keeping the text."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
