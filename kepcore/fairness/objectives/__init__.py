"""The list of objectives. ``solve``, the command line, the dashboard and the charts all read it."""

from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module

from kepcore.fairness.objective import Objective
from kepcore.model import InputError, Problem
from kepcore.model.words import listing

_MODULES = [
    "leximin",
    "maximin",
    "nash",
    "gini",
    "utilitarian",
]


class _Objectives(Mapping[str, Objective]):
    """Each is named after its module, which is loaded on first use so that help stays quick."""

    def __getitem__(self, name: str) -> Objective:
        if name not in _MODULES:
            raise KeyError(name)
        objective: Objective = import_module(f"{__name__}.{name}").OBJECTIVE
        return objective

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


OBJECTIVES: Mapping[str, Objective] = _Objectives()


def find_objective(name: str) -> Objective:
    """The objective of this name. Raises ``InputError`` if there is none."""
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(f"Unknown objective {name!r}. Use {listing(list(OBJECTIVES), 99, 'or')}.")
    return OBJECTIVES[name]


def objective_of(problem: Problem, coverable: Iterable[int] = ()) -> Objective:
    """A problem's objective. A user's own function is told the ids of the ``coverable`` nodes."""
    if not callable(problem.objective):
        return find_objective(problem.objective)
    from kepcore.fairness.objectives.custom import custom_objective  # it loads the solvers

    pairs = problem.pool.graph.pairs
    return custom_objective(problem.objective, tuple(pairs[node] for node in coverable))
