"""YAML with every value kept as text, and with bounds on nesting and on what aliases expand to."""

from collections.abc import Iterator
from typing import Any

import yaml

from kepcore.formats.import_log import PlacedError, quoted
from kepcore.formats.limits import MAX_ALIASED, MAX_NESTING, MAX_YAML_BYTES, at_most, too_deep
from kepcore.formats.source import Source
from kepcore.model import InputError

_NULLS = ("", "~", "null", "Null", "NULL")


def load_yaml(source: Source) -> Any:
    """
    The document in a YAML file.

    It is built from the parser's events, because a loader would read the id ``007`` as 7 and ``no``
    as false, and would keep only the last of two equal keys.
    """
    at_most(MAX_YAML_BYTES, len(source.data), "bytes of YAML")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _Builder(yaml.parse(source.text(), loader)).document()
    except yaml.YAMLError as error:
        problem = getattr(error, "problem", None) or "a character that YAML does not allow"
        if "nesting" in problem:  # the scanner looks ahead, so may reach its own limit first
            raise too_deep() from None
        mark = getattr(error, "problem_mark", None)
        places = [f"line {mark.line + 1}"] if mark else []
        fix = "Correct it there or, if the file is cut off, save it again."
        raise PlacedError(f"This is not valid YAML ({problem}). {fix}", *places) from None


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0

    def document(self) -> Any:
        nodes = (self._node(e, 0) for e in self._events if isinstance(e, yaml.NodeEvent))
        document = next(nodes, None)
        if any(node is not None for node in nodes):
            raise InputError("It holds several YAML documents. Keep one pool in each file.")
        return document

    def _node(self, event: Any, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise too_deep()
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fault(f"The alias {quoted(event.anchor)} has nothing to stand for.", event)
            value, size = self._anchors[event.anchor]
            self._values, self._aliased = self._values + size, self._aliased + size
            at_most(MAX_ALIASED, self._aliased, "values repeated by YAML aliases")
            return value
        before = self._values
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, depth + 1) for item in self._inside()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for event in self._inside():
            key = self._node(event, depth)
            if not isinstance(key, str) or key in fields:
                raise _fault(f"The key {quoted(key)} is repeated, or is not plain text.", event)
            fields[key] = self._node(next(self._events), depth)
        merged = fields.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            fields = (other if isinstance(other, dict) else {}) | fields
        return fields

    def _inside(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event


def _fault(fault: str, event: Any) -> PlacedError:
    return PlacedError(f"{fault} Correct it.", f"line {event.start_mark.line + 1}")
