"""Objectives, and the methods that turn an oracle into the fairest lottery."""

from kepcore.fairness.methods import solve
from kepcore.fairness.solver import Solver

__all__ = ["Solver", "solve"]
