"""Strict JSON: bounded nesting, no repeated keys, and errors that give the place."""

import json
from collections import Counter
from typing import Any

import numpy as np

from kepcore.model import InputError
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.words import json_fault
from kepcore.storage.limits import MAX_ARCS, MAX_NESTING, at_most, too_deep
from kepcore.storage.source import Source

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STEP = np.zeros(256, np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_CHUNK = 1 << 20


def load_json(source: Source) -> Any:
    """The document in a JSON file. The caller names the file in any error."""
    is_utf8 = source.encoding.startswith("utf_8")
    _check_size(source.data if is_utf8 else source.text().encode())
    repeats: dict[int, tuple[str, object]] = {}

    def record(items: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(items)
        if len(fields) < len(items):
            repeats[id(fields)] = Counter(key for key, _ in items).most_common(1)[0][0], fields
        return fields

    text = source.text()
    try:
        document = json.loads(text, object_pairs_hook=record)
    except json.JSONDecodeError as error:
        raise PlacedError(json_fault(error), f"line {error.lineno}, column {error.colno}") from None
    except ValueError:
        raise InputError("It holds a number with thousands of digits. Correct it.") from None
    if repeats:
        _refuse_repeat(document, repeats, ())
    return document


def _check_size(data: bytes) -> None:
    """Bound the nesting and the number of values before the parser builds any of them."""
    at_most(3 * MAX_ARCS, data.count(b","), "values")
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in data else data
    depth = quotes = opened = 0
    for start in range(0, len(unescaped), _CHUNK):
        chunk = unescaped[start : start + _CHUNK].translate(None, _NOT_STRUCTURE)
        marks = np.frombuffer(chunk, np.uint8)
        outside = (quotes + np.cumsum(marks == ord('"'))) % 2 == 0
        steps = _STEP[marks[outside]]
        if depth + np.cumsum(steps).max(initial=0) > MAX_NESTING:
            raise too_deep()
        depth += int(steps.sum())
        quotes += chunk.count(b'"')
        opened += int((steps > 0).sum())
        at_most(MAX_ARCS + MAX_ARCS // 10, opened, "records")


def _refuse_repeat(
    node: object, repeats: dict[int, tuple[str, object]], path: tuple[str, ...]
) -> None:
    if id(node) in repeats:
        fault = f"{quoted(repeats[id(node)][0])} appears twice. Each id or key may appear once."
        raise PlacedError(fault, f"in {' > '.join(path)}" if path else "at the top level")
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            _refuse_repeat(child, repeats, (*path, quoted(key)))
