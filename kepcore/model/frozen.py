"""Read-only containers for the frozen data classes, and plain values to put in them."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from kepcore.model.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

V = TypeVar("V")


class FrozenMap(Mapping[str, V]):
    """A read-only mapping that, unlike ``MappingProxyType``, can be hashed and pickled."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[str, V] | Iterable[tuple[str, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def read_only(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A copy of ``values`` that cannot be written to."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def assign(instance: object, **fields: object) -> None:
    """Set fields of a frozen data class while it is being built."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def real(what: str, value: object) -> float:
    """``value`` as one of Python's own numbers, which NumPy's are not: JSON cannot hold those."""
    if not isinstance(value, Real):
        raise InputError(f"{what} must be a number, not {value!r}.")
    return int(value) if isinstance(value, Integral) else float(value)


def several(names: str | Iterable[str]) -> tuple[str, ...]:
    """Names as a tuple. A lone string is one name, not its letters."""
    if not isinstance(names, Iterable):
        raise InputError(f"Expected a name or a list of names, not {names!r}.")
    return (names,) if isinstance(names, str) else tuple(names)
