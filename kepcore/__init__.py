"""Fair lotteries for kidney exchange.

The names below are the whole public interface; the subpackages are internal.
Each is imported on first use, so ``import kepcore`` loads no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kepcore.fairness import solve as solve
    from kepcore.formats import read as read
    from kepcore.formats import write as write
    from kepcore.model import Arc as Arc
    from kepcore.model import Donor as Donor
    from kepcore.model import Floor as Floor
    from kepcore.model import InputError as InputError
    from kepcore.model import KepcoreError as KepcoreError
    from kepcore.model import Lottery as Lottery
    from kepcore.model import Oracle as Oracle
    from kepcore.model import Packing as Packing
    from kepcore.model import Patient as Patient
    from kepcore.model import Pool as Pool
    from kepcore.model import Progress as Progress
    from kepcore.model import Rules as Rules
    from kepcore.model import SolverError as SolverError

_EXPORTS = {
    "model": (
        "Arc Donor Floor InputError KepcoreError Lottery Oracle Packing Patient Pool Progress "
        "Rules SolverError"
    ),
    "formats": "read write",
    "fairness": "solve",
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'kepcore' has no attribute {name!r}")
    return getattr(import_module(f"kepcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
