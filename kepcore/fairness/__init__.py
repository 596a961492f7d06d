"""Objectives, and the methods that turn an oracle into the fairest lottery."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kepcore.fairness.solver import Solver, solve, solve_problem

__all__ = ["Solver", "solve", "solve_problem"]


def __getattr__(name: str) -> object:
    # On first use, so that reading the list of objectives does not load SCIP.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module("kepcore.fairness.solver"), name)
