"""Remarks about a pool or a result. Code tells them apart by their kind, never by their words."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Self


class NoteKind(StrEnum):
    """What a note is about. Saved files hold these values."""

    REMARK = "remark"
    SUMMARY = "summary"  # how much was read, and from what
    ASSUMED = "assumed"  # how a file was read
    LEFT_OUT = "left-out"
    UNCONFIRMED = "unconfirmed"  # an assumption that possible transplants rest on
    SYNTHETIC = "synthetic"
    SIMULATED = "simulated"
    OWN_MATCH = "own-match"
    SCORING = "scoring"  # what points and forbidden transplants did to the pool
    UNFINISHED = "unfinished"


class Note(str):
    """A sentence with its kind, and the ids of the people whom it names."""

    __slots__ = ("ids", "kind")
    kind: NoteKind
    ids: tuple[str, ...]

    def __new__(cls, text: str, kind: NoteKind = NoteKind.REMARK, ids: Iterable[str] = ()) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.ids = kind, tuple(ids)
        return note


def as_note(text: str) -> Note:
    """``text`` as a note: a remark, unless it is a note already."""
    return text if isinstance(text, Note) else Note(text)


def without_ids(caveats: Iterable[Note]) -> tuple[Note, ...]:
    """A pool's caveats for a file that names nobody. An assumption is kept, in general terms."""
    general = Note(
        "Some possible transplants rest on an assumption that has not been confirmed.",
        NoteKind.UNCONFIRMED,
    )
    kept = (note for note in caveats if not note.ids or note.kind is NoteKind.UNCONFIRMED)
    return tuple(dict.fromkeys(general if note.ids else note for note in kept))


def for_a_picture(notes: Iterable[str]) -> list[str]:
    """Notes for a caption. A picture gets passed round, so those that name people stay behind."""
    unnamed = "Some caveats name people, and are not shown here."
    return list(dict.fromkeys(unnamed if as_note(note).ids else str(note) for note in notes))
