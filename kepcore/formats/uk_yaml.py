"""The UK programme's YAML."""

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
    return uk.read_document(documents[0], files.source.stem, log)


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
