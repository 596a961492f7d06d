"""
The registry of how each type of result is shown in a notebook.

Results are defined below ``present``, and so cannot import it. They ask this registry, which
``present`` fills the first time that any result is shown.
"""

from collections.abc import Callable
from functools import cache, singledispatch
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


class Shown(Protocol):
    """One result, ready to be shown."""

    @property
    def summary(self) -> str: ...
    def frame(self) -> "pd.DataFrame": ...
    def plot(self) -> "go.Figure": ...
    def html(self) -> str: ...


LOADERS: list[Callable[[], None]] = []


@singledispatch
def _registered(result: object) -> Shown:
    raise TypeError(f"{type(result).__name__} has no view.")


register = _registered.register


@cache
def _load() -> None:
    for loader in LOADERS:
        loader()


def view(result: object) -> Shown:
    """The view that is registered for the type of ``result``."""
    _load()
    return _registered(result)
