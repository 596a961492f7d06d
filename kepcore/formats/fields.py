"""Typed fields of kepcore's own JSON files. An error names the path to the fault."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from kepcore.formats.import_log import at
from kepcore.formats.records import as_record
from kepcore.model import InputError

T = TypeVar("T")


def field(record: Mapping[str, Any], key: str, read: Callable[[object], T], *default: Any) -> T:
    if record.get(key) is None:
        if not default:
            raise InputError(f"{key!r} is missing. Save the file again.")
        missing: T = default[0]
        return missing
    with at(repr(key)):
        return read(record[key])


def list_of(read: Callable[[object], T]) -> Callable[[object], tuple[T, ...]]:
    def read_list(value: object) -> tuple[T, ...]:
        if not isinstance(value, list):
            raise InputError("A list belongs here. Save the file again.")
        items = []
        for place, item in enumerate(value, 1):
            try:
                items.append(read(item))
            except InputError:
                with at(f"item {place}"):
                    raise
        return tuple(items)

    return read_list


def map_of(read: Callable[[object], T]) -> Callable[[object], dict[str, T]]:
    return lambda value: {text(key): read(item) for key, item in as_record(value, "It").items()}


def text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{value!r:.40} must be text, in quotes.")
    return value


def number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{value!r:.40} must be a finite number.")
    return float(value)
