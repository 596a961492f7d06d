"""Holds a public function's arguments to its annotations."""

import inspect
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from kepcore.model.errors import InputError
from kepcore.model.words import listing

P = ParamSpec("P")
R = TypeVar("R")

# For an annotation: what will do in its place, such as NumPy's numbers, and its name in a message.
_PLAIN: dict[object, tuple[type | tuple[type, ...], str]] = {
    NoneType: (NoneType, "None"),
    bool: ((Integral, np.bool_), "True or False"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "a string"),
    Path: (PathLike, "a path"),
    PathLike: (PathLike, "a path"),
    Iterable: (Iterable, "a list"),
    Sequence: (Collection, "a list"),
    tuple: (Collection, "a tuple"),
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """
    Make an argument of the wrong type an ``InputError`` that names it.

    Values are the function's to check. So are iterators' items, and annotations given as strings.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*positional: P.args, **named: P.kwargs) -> R:
        for name, value in signature.bind(*positional, **named).arguments.items():
            parameter = signature.parameters[name]
            kind = parameter.annotation
            gathered = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            if not gathered and not _fits(value, kind):
                raise InputError(
                    f"{function.__name__}() needs {_words(kind)} for {name}, "
                    f"not {reprlib.repr(value)}."
                )
        return function(*positional, **named)

    return call


def checked_fields(cls: type[R]) -> type[R]:
    """As ``checked``, for the fields of a dataclass."""
    cls.__init__.__name__ = cls.__name__
    cls.__init__ = checked(cls.__init__)  # type: ignore[method-assign]
    return cls


def _fits(value: Any, kind: Any) -> bool:
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return any(_fits(value, option) for option in inner)
    if origin is Literal:
        return isinstance(value, str) and value in inner
    if _is_function(origin):
        return callable(value)
    if origin in (Any, inspect.Parameter.empty) or not isinstance(origin, type):
        return True
    if not isinstance(value, _PLAIN[origin][0] if origin in _PLAIN else origin):
        return False
    if origin is Mapping and isinstance(value, Mapping):
        return all(_fits(key, inner[0]) and _fits(item, inner[1]) for key, item in value.items())
    if origin in (Iterable, Sequence) and isinstance(value, Collection):
        return all(_fits(item, inner[0]) for item in value)
    return True


def _words(kind: Any) -> str:
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return listing(list(dict.fromkeys(map(_words, inner))), 9, "or")
    if origin is Literal:
        return listing(list(map(repr, inner)), 9, "or")
    if _is_function(origin):
        return "a function"
    if origin is Mapping:
        return f"a dictionary from {_words(inner[0])} to {_words(inner[1])}"
    if origin in (Iterable, Sequence):
        return f"a list (each {_words(inner[0])})"
    if origin in _PLAIN:
        return _PLAIN[origin][1]
    name = getattr(origin, "__name__", str(origin))
    return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"


def _is_function(origin: object) -> bool:
    """Whether an annotation is ``Callable``, or a protocol such as ``Oracle``."""
    return origin is Callable or getattr(origin, "_is_protocol", False)
