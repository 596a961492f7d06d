"""What is asked of a lottery besides the rules, checked once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kepcore.fairness.objective import Objective
from kepcore.model import Floor, InputError, Pool
from kepcore.model.frozen import Floats

MAX_PRIORITY_RATIO = 1000  # beyond it, the accuracy of small chances cannot be kept


@dataclass(frozen=True)
class Request:
    """An objective with its priorities and floors, on one pool."""

    pool: Pool
    objective: Objective
    priorities: Mapping[str, float] = field(default_factory=dict)
    floors: tuple[Floor, ...] = ()

    def __post_init__(self) -> None:
        for pair in (*self.priorities, *(pair for floor in self.floors for pair in floor.pairs)):
            self.pool.patient(pair)
        for pair, priority in self.priorities.items():
            if not (math.isfinite(priority) and priority > 0):
                raise InputError(f"Pair {pair!r} has priority {priority:g}. Use a number above 0.")
        if self.priorities and not self.objective.takes_priorities:
            raise InputError(
                f"The {self.objective.name} objective takes no priorities. "
                "Remove them, or use leximin."
            )
        if self.priorities and self.weights.max() > MAX_PRIORITY_RATIO * self.weights.min():
            raise InputError(
                f"The highest priority is over {MAX_PRIORITY_RATIO:,} times the lowest "
                "(a pair with none has 1). Bring them closer."
            )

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
