"""The UK programme's YAML."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import yaml

from kepcore.formats import uk
from kepcore.formats.base import Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.model import InputError, Pool
from kepcore.model.errors import PlacedError, quoted
from kepcore.storage.limits import MAX_ALIASED, MAX_NESTING, MAX_YAML_BYTES, at_most, too_deep
from kepcore.storage.pool import as_list

_NULLS = ("", "~", "null", "Null", "NULL")
_SIGNATURE = r"(?m:(.*\n){0,50}?[\"']?(schema[\"']?: *\S+|(donors|recipients)[\"']?:) *(#.*)?$)"


def read(files: Files, log: ImportLog) -> Pool:
    at_most(MAX_YAML_BYTES, len(files.source.data), "bytes of YAML")
    try:
        parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        documents = _documents(yaml.parse(files.source.text(), parser))
    except yaml.YAMLError as error:
        problem = getattr(error, "problem", None) or "a character that YAML does not allow"
        if "nesting" in problem:  # the scanner looks ahead, so may reach its own limit first
            raise too_deep() from None
        mark = getattr(error, "problem_mark", None)
        fault = f"This is not valid YAML ({problem}). Correct it, or save the file again."
        raise PlacedError(fault, *([f"line {mark.line + 1}"] if mark else [])) from None
    if len(documents) != 1:
        raise InputError("It does not hold exactly one YAML document. Keep one pool in each file.")
    pool = uk.read_document(documents[0], files.source.stem, log)
    closed = re.search(r"(?m)^\.\.\.\s*\Z", files.source.text())
    if not closed and (sign := _sign_of_a_cut(documents[0])):
        raise InputError(
            f"The file seems to be cut short: {sign}. Fetch the whole file. If this is all of it, "
            "end it with a line of three full stops (...)."
        )
    return pool


def _sign_of_a_cut(document: dict[str, Any]) -> str | None:
    """YAML needs no closing mark, so the start of a file is often a valid file too."""
    donors = _by_id(document.get("donors"))
    recipients = _by_id(document.get("recipients"))
    paired = [name for donor in donors.values() for name in as_list(donor.get("recipients"))]
    matches = (match for donor in donors.values() for match in as_list(donor.get("matches")))
    matched = [match.get("recipient_id", match.get("recipient")) for match in matches]
    known = set(recipients if "recipients" in document else paired)
    if not known:
        return "it has no recipients"
    if missing := [name for name in (*paired, *matched) if name not in known]:
        return f"recipient {quoted(missing[0])} is named, but never described"

    role = "recipient" if list(document)[-1] == "recipients" else "donor"
    people = recipients if role == "recipient" else donors
    if len(people) < 3:
        return None
    *others, (name, last) = people.items()
    shared = (key for key in others[0][1] if all(other.get(key) for _, other in others))
    lacking = [key for key in shared if not last.get(key)]
    if lacking and not (last.get("altruistic") and lacking == ["recipients"]):
        return f"the last {role}, {quoted(name)}, has no {quoted(lacking[0])}, as all the others do"
    return None


def _by_id(block: Any) -> dict[str, dict[str, Any]]:
    return {person["id"]: person for person in block} if isinstance(block, list) else block or {}


def _documents(events: Iterator[Any]) -> list[Any]:
    """
    The documents, built from the parser's events with every value kept as text.

    PyYAML's loaders read the id ``007`` as 7, keep only the last of two equal keys, and hold a
    tree of nodes many times the size of the file.
    """
    anchors: dict[str, tuple[Any, int]] = {}
    values = aliased = 0

    def node(event: Any, depth: int) -> Any:
        nonlocal values, aliased
        if depth > MAX_NESTING:
            raise too_deep()
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _fault(f"The alias {quoted(event.anchor)} has nothing to stand for.", event)
            value, size = anchors[str(event.anchor)]
            values, aliased = values + size, aliased + size
            at_most(MAX_ALIASED, aliased, "values repeated by YAML aliases")
            return value
        before, values = values, values + 1
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        else:
            inside = takewhile(lambda e: not isinstance(e, yaml.CollectionEndEvent), events)
            items = [(node(item, depth + 1), item) for item in inside]
            is_list = isinstance(event, yaml.SequenceStartEvent)
            value = [item for item, _ in items] if is_list else _mapping(items)
        if event.anchor:
            anchors[event.anchor] = value, values - before
        return value

    documents = (node(event, 0) for event in events if isinstance(event, yaml.NodeEvent))
    return [document for document in documents if document is not None]


def _mapping(items: list[tuple[Any, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for (key, event), (value, _) in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) or key in fields:
            raise _fault(f"The key {quoted(key)} is repeated, or is not plain text.", event)
        fields[key] = value
    merged = fields.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        fields = (other if isinstance(other, dict) else {}) | fields
    return fields


def _fault(fault: str, event: Any) -> PlacedError:
    return PlacedError(f"{fault} Correct it.", f"line {event.start_mark.line + 1}")


FORMAT = Format(
    name="UK YAML",
    about="The UK programme's donors, recipients and matches, as kep_solver writes them.",
    extensions=(".yaml", ".yml"),
    recognises=lambda source: source.starts(_SIGNATURE),
    read=read,
)
