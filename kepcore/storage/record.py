"""What every saved file shares: its version, its notes, and pydantic's errors in plain words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from kepcore.model.errors import InputError, PlacedError, quoted
from kepcore.model.notes import Note, NoteKind, as_note

# Strict, so that neither true nor "1" passes for a number.
Number = Annotated[float, Field(strict=True, gt=-1e300, lt=1e300)]
Count = Annotated[int, Field(strict=True, ge=0)]

# What belongs in a place, by the start of the name of pydantic's error.
_WANTED = {
    "greater_than_equal": "a number of at least {ge:,.10g}",
    "less_than_equal": "a number of at most {le:,.10g}",
    "greater_than": "a number of ordinary size",
    "less_than": "a number of ordinary size",
    "finite": "a number that is finite",
    "float": "a number, with no quotes",
    "int": "a whole number, with no quotes or decimal point",
    "bool": "true or false",
    "string_too_long": "at most {max_length} characters",
    "string_unicode": "ordinary characters",
    "string": "plain text, in quotes",
    "literal": "{expected}",
    "enum": "{expected}",
    "too_long": "at most {max_length:,} items",
    "too_short": "at least {min_length:,} item",
    "list": "a list",
    "tuple": "a list",
    "named_tuple": "a list",
    "dict": "a record with named fields",
    "model": "a record with named fields",
    "dataclass": "a record with named fields",
}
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


class Record(BaseModel):
    """A part of a saved file. A field that is null counts as absent."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, value: object) -> object:
        if isinstance(value, dict):
            return {key: item for key, item in value.items() if item is not None}
        return value

    @classmethod
    def parse(cls, document: object) -> Self:
        """The record in parsed JSON. Raises ``InputError`` with the place of the first fault."""
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            fault = error.errors()[0]
            places = (f"item {p + 1}" if isinstance(p, int) else quoted(p) for p in fault["loc"])
            raise PlacedError(_in_words(fault), *places) from None


class SavedFile(Record):
    """
    A whole file, whose version is checked before anything else.

    Attributes
    ----------
    NEWEST
        The version that is written. Every earlier one is read too.
    SIGNATURE, OTHER_FILE
        A key that only this kind of file has, and what to say of a file that lacks it.
    """

    NEWEST: ClassVar[int] = 1
    VERSION_KEY: ClassVar[str] = "format"
    SIGNATURE: ClassVar[str]
    OTHER_FILE: ClassVar[str]

    @model_validator(mode="before")
    @classmethod
    def _of_a_known_version(cls, value: object) -> object:
        if not isinstance(value, dict) or cls.SIGNATURE not in value:
            raise InputError(cls.OTHER_FILE)
        return value | {cls.VERSION_KEY: check_version(value.get(cls.VERSION_KEY), cls.NEWEST)}


def check_version(found: object, newest: int) -> int:
    """The version that a file states, unless a later release wrote it."""
    if found is None:
        raise InputError("It does not state its 'format'. Use the file as kepcore saved it.")
    for version in range(1, newest + 1):
        if found in (version, str(version)):
            return version
    raise InputError(
        f"It has format version {quoted(found)}, and this release reads up to {newest}. "
        "Update kepcore to open it."
    )


def to_json(value: object) -> Any:
    """A frozen value of the model, as the lists and dictionaries that JSON holds."""
    if is_dataclass(value):
        return {field.name: to_json(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    return [to_json(item) for item in value] if isinstance(value, tuple) else value


def fields_to_json(value: object, record: type[Record]) -> dict[str, Any]:
    """Those attributes of ``value`` that ``record`` saves, in its order."""
    return {name: to_json(getattr(value, name)) for name in record.model_fields}


def plain(number: float) -> float | int:
    """A number as it is best written: 3 for 3.0."""
    number = float(number)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _in_words(fault: Mapping[str, Any]) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        return str(context["error"])
    if kind.startswith("missing"):
        return "It is missing. Add it, or save the file again."
    if kind.startswith(("extra", "unexpected")):
        return "kepcore knows no such field here. Correct its name, or move it to where it belongs."
    for start, wanted in _WANTED.items():
        if kind.startswith(start):
            return f"It is {quoted(fault['input'])}. Use {wanted.format(**context)}."
    return f"It cannot be {quoted(fault['input'])}. Correct it, or save the file again."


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
