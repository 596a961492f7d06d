"""Notes and caveats in saved files: the sentences in one list, their kinds and ids in another."""

from collections.abc import Iterable, Sequence

from kepcore.model.notes import Note, NoteKind, as_note
from kepcore.storage.record import Record

# The first release saved only the sentences. These are the openings that it gave each kind.
_FIRST_RELEASE = {
    "Read ": NoteKind.SUMMARY,
    "Assumed: no patient has antibodies": NoteKind.UNCONFIRMED,
    "Assumed: possible, the": NoteKind.UNCONFIRMED,
    "Assumed:": NoteKind.ASSUMED,
    "Left out:": NoteKind.LEFT_OUT,
    "Synthetic pool:": NoteKind.SYNTHETIC,
    "Simulated crossmatches:": NoteKind.SIMULATED,
    "Unfinished": NoteKind.UNFINISHED,
}


class NoteDetails(Record):
    """What a note holds besides its sentence."""

    kind: NoteKind
    ids: list[str] = []


def details_of(notes: Iterable[str]) -> list[dict[str, object]]:
    """The kind and ids of each note, as JSON."""
    return [{"kind": note.kind.value, "ids": list(note.ids)} for note in map(as_note, notes)]


def restore_notes(texts: Sequence[str], details: Sequence[NoteDetails]) -> tuple[Note, ...]:
    """The notes that were saved as these sentences and details."""
    if len(details) == len(texts):
        return tuple(Note(text, d.kind, d.ids) for text, d in zip(texts, details, strict=True))
    return tuple(Note(text, _first_release_kind(text)) for text in texts)


def _first_release_kind(text: str) -> NoteKind:
    kinds = (kind for opening, kind in _FIRST_RELEASE.items() if text.startswith(opening))
    return next(kinds, NoteKind.REMARK)
