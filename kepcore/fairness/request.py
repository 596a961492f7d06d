"""What is asked of a lottery besides the rules, checked once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kepcore.fairness.concave import Concave
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Floor, InputError, Pool
from kepcore.model.frozen import Floats
from kepcore.model.words import listing

MAX_PRIORITY_RATIO = 1000  # beyond it, the accuracy of small chances cannot be kept


@dataclass(frozen=True)
class Request:
    """An objective with its priorities and floors, on one pool."""

    pool: Pool
    objective: str | Concave
    priorities: Mapping[str, float]
    floors: tuple[Floor, ...]

    def __post_init__(self) -> None:
        if not callable(self.objective) and self.objective not in OBJECTIVES:
            known = listing(list(OBJECTIVES), last="or")
            raise InputError(f"Unknown objective {self.objective!r}. Use {known}.")
        for pair in (*self.priorities, *(pair for floor in self.floors for pair in floor.pairs)):
            self.pool.patient(pair)
        for pair, priority in self.priorities.items():
            if not (math.isfinite(priority) and priority > 0):
                raise InputError(f"Pair {pair!r} has priority {priority:g}. Use a number above 0.")
        if self.priorities and self.name in ("gini", "custom"):
            raise InputError(
                f"The {self.name} objective takes no priorities. Remove them, or use leximin."
            )
        if self.priorities and self.weights.max() > MAX_PRIORITY_RATIO * self.weights.min():
            raise InputError(
                f"The highest priority is over {MAX_PRIORITY_RATIO:,} times the lowest "
                "(a pair with none has 1). Bring them closer."
            )

    @property
    def name(self) -> str:
        return self.objective if isinstance(self.objective, str) else "custom"

    @property
    def plain(self) -> bool:
        """Whether a Lorenz-dominant lottery would answer it."""
        return self.name != "custom" and not self.priorities and not self.floors

    @property
    def weights(self) -> Floats:
        """Each node's priority."""
        return np.array([self.priorities.get(pair, 1.0) for pair in self.pool.graph.pairs], float)

    @property
    def groups(self) -> Floats:
        """One row a floor: 1 for each node that it counts."""
        pairs = self.pool.graph.pairs
        rows = [[pair in floor.pairs for pair in pairs] for floor in self.floors]
        return np.array(rows, dtype=float).reshape(len(rows), len(pairs))
