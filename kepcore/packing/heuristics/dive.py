"""Diving: from a fractional solution to an integral one, by rounding and solving again."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Floats, Ints
from kepcore.model.tolerances import magnitude
from kepcore.packing.feasibility import Goal
from kepcore.packing.relaxation import Bound, Relaxation, fractional

_NONE = np.empty(0, dtype=np.intp)
_BATCH = 6  # one fractional variable in this many is rounded at a time
_SETBACKS = 2  # single variables that a descent may fix at 0
_MEMORY = 4  # steps for which the second phase keeps a branching choice
_NUDGE = 1e-3  # of the largest cost


class Dive:
    """
    One attempt at a packing worth more than ``threshold``. Failure proves nothing.

    ``finish`` turns the variables of an integral solution into such a packing, if it can.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        goal: Goal,
        threshold: float,
        finish: Callable[[Ints], Column | None],
        rng: np.random.Generator,
    ) -> None:
        self._relaxation, self._mip = relaxation, relaxation.mip
        self._threshold, self._finish, self._rng = threshold, finish, rng
        self._costs, self._constant = self._mip.objective(goal)
        self._scale = magnitude(self._costs)
        self._values = np.zeros(len(self._costs))

    def run(self, root: Bound, steps: int) -> Column | None:
        if root.reached <= self._threshold:
            return None
        self._values = root.values
        self._descend()
        return self._pump(steps)

    def _descend(self) -> None:
        """Round in batches, giving up as little of the gain over the threshold as may be."""
        ones, fixed_at_zero, batch = _NONE, _NONE, self._batch()
        while batch.size:
            worth = self._worth(self._values)
            least = worth - min(0.5 * (worth - self._threshold), 0.4 * self._scale)
            last_chance = len(batch) == 1 and len(fixed_at_zero) == _SETBACKS
            if self._move(
                np.append(ones, batch), fixed_at_zero, self._threshold if last_chance else least
            ):
                ones, batch = np.append(ones, batch), self._batch()
            elif len(batch) > 1:
                batch = batch[: (len(batch) + 2) // 3]
            elif not last_chance and self._move(
                ones, np.append(fixed_at_zero, batch), self._threshold
            ):
                fixed_at_zero, batch = np.append(fixed_at_zero, batch), self._batch()
            else:
                return

    def _pump(self, steps: int) -> Column | None:
        """
        As in a feasibility pump: free all variables, reward those at 1, force a fractional one.

        The relaxation then repairs the solution with few changes, and no fixing is final.
        """
        choices: deque[tuple[int, bool]] = deque(maxlen=_MEMORY)
        for _ in range(steps):
            if (undecided := self._undecided()).size:
                choices.append((int(self._rng.choice(undecided)), True))
            elif column := self._finish(np.flatnonzero(self._values > 0.5)):
                return column
            elif not self._relaxation.cut(self._values, maximality=True):
                return None
            reward = (self._values > 0.99) * (1 + self._rng.random(len(self._values)))
            self._relaxation.set_objective(
                self._costs + _NUDGE * self._scale * reward, self._constant
            )
            while not self._move(*_sides(choices), self._threshold):
                if not choices:
                    return None
                variable, forced = choices.pop()
                if forced:
                    choices.append((variable, False))
        return None

    def _move(self, ones: Ints, zeros: Ints, least: float) -> bool:
        """Solve with these variables held, and go there if that is worth more than ``least``."""
        self._relaxation.fix(ones, zeros)
        bound = self._relaxation.solve(least, lambda values: self._worth(values) > least)
        if not bound or bound.reached == -np.inf or self._worth(bound.values) <= least:
            return False
        self._values = bound.values
        return True

    def _worth(self, values: Floats) -> float:
        return float(self._costs @ values + self._constant)

    def _undecided(self) -> Ints:
        undecided = fractional(self._values)
        return undecided[undecided >= self._mip.graph.num_pairs]

    def _batch(self) -> Ints:
        undecided = self._undecided()
        noise = 0.05 * self._rng.random(len(undecided))
        ranked = undecided[np.argsort(-self._values[undecided] - noise)]
        return np.fromiter(self._disjoint(ranked[: len(ranked) // _BATCH + 1]), dtype=np.intp)

    def _disjoint(self, variables: Ints) -> Iterator[int]:
        """Those that share no pair and no giver with an earlier one."""
        matrix, flow_rows = self._mip.matrix, self._mip.num_flow_rows
        taken: set[int] = set()
        for variable in variables.tolist():
            span = slice(matrix.indptr[variable], matrix.indptr[variable + 1])
            rows = matrix.indices[span]
            rows = rows[(matrix.data[span] > 0) & (rows < flow_rows)].tolist()
            if taken.isdisjoint(rows):
                taken.update(rows)
                yield variable


def _sides(choices: deque[tuple[int, bool]]) -> tuple[Ints, Ints]:
    variables, forced = np.array(list(dict(choices).items()), dtype=np.intp).reshape(-1, 2).T
    return variables[forced == 1], variables[forced == 0]
