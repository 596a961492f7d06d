"""Holds a public function's arguments to its annotations."""

import inspect
import reprlib
from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from kepcore.model.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """
    Make an argument of the wrong type an ``InputError`` that names it.

    The annotations must resolve at run time. An ``Iterable`` arrives as an iterator, to be read
    once, so a parameter that also takes one name is ``str | Iterable[str]``.
    """

    @cache  # on the first call, so that importing a function costs nothing
    def validating() -> Callable[P, R]:
        from pydantic import validate_call

        return validate_call(config={"arbitrary_types_allowed": True})(function)

    @wraps(function)
    def call(*positional: P.args, **named: P.kwargs) -> R:
        from pydantic import ValidationError

        signature = inspect.signature(function)
        signature.bind(*positional, **named)  # a missing argument is Python's own TypeError
        try:
            return validating()(*positional, **named)
        except ValidationError as error:
            fault = error.errors()[0]
            place = fault["loc"][0]
            if error.title == "ValidatorIterator":  # items are checked as they are read
                place = "an item of a list"
            elif isinstance(place, int):
                place = list(signature.parameters)[place]
            given = reprlib.repr(fault["input"])
            wanted = fault["msg"].replace("a dictionary or an instance of", "a")
            raise InputError(
                f"{function.__name__}() cannot take {given} for {place}. {wanted}."
            ) from None

    return call


def checked_fields(cls: type[R]) -> type[R]:
    """As ``checked``, for the fields of a dataclass."""
    cls.__init__.__name__ = cls.__name__
    cls.__init__ = checked(cls.__init__)  # type: ignore[method-assign]
    return cls
