"""The list of objectives. ``solve``, the command line, the dashboard and the charts all read it."""

from importlib import import_module

from kepcore.fairness.objective import Objective
from kepcore.model import InputError
from kepcore.model.words import listing

_MODULES = [
    "leximin",
    "maximin",
    "nash",
    "gini",
    "utilitarian",
]
_ALL = [import_module(f"{__name__}.{module}").OBJECTIVE for module in _MODULES]
OBJECTIVES: dict[str, Objective] = {objective.name: objective for objective in _ALL}


def find_objective(name: str) -> Objective:
    """The objective of this name. Raises ``InputError`` if there is none."""
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(f"Unknown objective {name!r}. Use {listing(list(OBJECTIVES), 99, 'or')}.")
    return OBJECTIVES[name]
