"""A study's files. Each is sealed with a checksum that shows any later damage or edit."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, Literal

from kepcore.model.errors import InputError, at
from kepcore.storage.json_text import load_json
from kepcore.storage.record import Count, Record, SavedFile
from kepcore.storage.source import Source


class SavedStudy(Record):
    """Each of ``inputs`` is a user's pool: name, pairs, altruists, caveats and checksum."""

    name: str
    classes: list[str]
    model: str
    pools: Count
    pairs: Count
    altruists: Count
    runs: Count
    batches: Count
    orderings: Count
    seed: int
    solver: Literal["highs", "scip"] = "scip"
    algorithms: list[str] = []
    points: dict[str, Any] | None = None
    inputs: list[tuple[str, Count, Count, list[str], str]]


class SavedTask(Record):
    """``study`` is the checksum of the settings that the task ran under."""

    study: str
    task: str
    result: dict[str, Any]


class SavedResults(Record):
    study: SavedStudy
    results: dict[str, dict[str, Any]]
    failures: dict[str, str]


_CONTENTS: dict[str, type[Record]] = {
    "a study's settings": SavedStudy,
    "a task's result": SavedTask,
    "a study's results": SavedResults,
}


class SealedFile(SavedFile):
    SIGNATURE = "kind"
    OTHER_FILE = "It does not hold a study's results. Use a file that `kepcore study` saved."

    format: int
    kind: str
    sha256: str
    content: dict[str, Any]


def digest(value: object) -> str:
    """SHA-256 of a JSON value, whatever its layout and the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def seal(kind: str, content: Mapping[str, Any]) -> bytes:
    """A file of this kind."""
    header = {"format": SealedFile.NEWEST, "kind": kind, "sha256": digest(content)}
    text = json.dumps(header | {"content": content}, separators=(",", ":"), allow_nan=False)
    return text.encode() + b"\n"


def unseal(kind: str, source: Source) -> dict[str, Any]:
    """The content of a file that :func:`seal` made."""
    with at(source.name):
        sealed = SealedFile.parse(load_json(source))
        if sealed.kind != kind:
            raise InputError(f"It does not hold {kind}. Use a file that `kepcore study` saved.")
        if digest(sealed.content) != sealed.sha256:
            raise InputError("It has changed since it was saved. Use the original, or run again.")
        with at("'content'"):
            _CONTENTS[kind].parse(sealed.content)
        return sealed.content
