"""The errors that kepcore raises on purpose. Their messages are written for end users."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Self


class KepcoreError(Exception):
    """Base class of every error that kepcore raises on purpose."""

    def with_option(self, advice: str) -> Self:
        """
        Add a sentence that names a command-line option.

        It is a note, and no part of the message, so the terminal shows it and a page does not.
        """
        self.add_note(advice)
        return self


class InputError(KepcoreError, ValueError):
    """A file, pool, rule or option is wrong. The message names the place and the fix."""


class NoPackingError(InputError):
    """No packing has the exact size, or includes the pairs, that the rules ask for."""


class UnmetFloorsError(InputError):
    """No lottery meets the floors. The message says how much is within reach."""


class SolverError(KepcoreError, RuntimeError):
    """A solver failed on valid input, on the safe path too."""


class PlacedError(InputError):
    """An input error that gathers its place, from the cell up to the file, as it is raised."""

    def __init__(self, fault: str, *places: str) -> None:
        super().__init__(fault, *places)
        self.fault, self.places = fault, list(places)

    def __str__(self) -> str:
        return f"{', '.join(self.places)}: {self.fault}" if self.places else self.fault


@contextmanager
def at(place: str) -> Iterator[None]:
    """Name ``place`` in any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise placed(error, place) from None


def placed(error: InputError, place: str) -> PlacedError:
    """``error``, with ``place`` before the places that it already names."""
    if not isinstance(error, PlacedError):
        notes = getattr(error, "__notes__", [])
        error = PlacedError(str(error))
        error.__notes__ = notes
    error.places.insert(0, place)
    return error


def quoted(value: object, most: int = 40) -> str:
    """A value from a file, cut short enough to show in a message."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a record"
    text = str(value)
    return repr(text if len(text) <= most else text[:most] + "…")


def require_whole(what: str, value: object, least: int, most: int | None = None) -> int:
    """``value`` as an ``int``. Raises ``InputError`` unless it is a whole number in this range."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = int(value)
        if least <= value and (most is None or value <= most):
            return value
    span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{what} must be a whole number {span}, not {value!r}.")
