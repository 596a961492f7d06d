"""The answers to an import's questions, saved for next month's file."""

from typing import NamedTuple

from kepcore.storage.record import Number, SavedFile


class Ruling(NamedTuple):
    """A transplant ruled in or out by hand. ``details`` is a digest of its two people, then."""

    donor: str
    patient: str
    possible: bool
    details: str


class AnswersFile(SavedFile):
    """Format 2 adds the rulings, and digests of the cells that each answer was given about."""

    NEWEST = 2
    SIGNATURE = "kepcore_answers"
    OTHER_FILE = "It holds no saved answers. Give the file that was saved after answering."

    format: int
    kepcore_answers: dict[str, str | Number | list[str] | dict[str, str]]
    rulings: tuple[Ruling, ...] = ()
    seen: dict[str, tuple[str, ...]] = {}
