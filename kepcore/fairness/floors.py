"""Meeting floors on the expected number selected from groups of pairs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from kepcore.fairness.master import Master
from kepcore.fairness.task import Proof, Task
from kepcore.model import Floor, InputError
from kepcore.model.frozen import Floats, Ints
from kepcore.model.words import listing


def meet_floors(task: Task, floors: Sequence[Floor]) -> None:
    """Move the task's mix to one that meets every floor, or say how much is within reach."""
    for floor, group in zip(floors, task.groups, strict=True):
        best = task.hull.best(group)
        most = task.hull.points[best] @ group
        if floor.least > most + 1e-9:
            raise InputError(
                f"No lottery selects {floor.least:g} pairs of {floor.name} on average. "
                f"The most is {most:g}; lower the floor to that, or allow some slack."
            )
    if not task.least.any():
        return
    # The greatest share of every floor that can be met at once.
    trial = replace(task, least=np.zeros(len(floors)))
    share = np.append(np.zeros(task.size), -task.least)[:, None]
    optimum, _ = Master(trial, share, np.ones(1)).optimise(
        lambda: task.report("Meeting the floors", 0, None), ceiling=1.0
    )
    if optimum.value < 1 - 1e-9:
        reach = [
            f"{np.floor(100 * optimum.value * f.least + 1e-7) / 100:g} of {f.name}" for f in floors
        ]
        raise InputError(
            f"No lottery meets all the floors at once. {listing(reach)} can be met together; "
            "lower the floors, or allow some slack."
        )
    task.mix = trial.mix


class AboveFloors:
    """Lotteries that meet the floors, as points over ``pairs``. The first is the task's own."""

    def __init__(self, task: Task, pairs: Ints) -> None:
        self.pairs = pairs
        self.mixes = [task.mix]
        self.points: Floats = task.chances[None, pairs]
        self.proof: Proof  # of the last call to beat
        self._task = replace(task)
        self._master = Master(self._task, -np.eye(task.size)[:, pairs], np.zeros(len(pairs)))

    def guess(self, prices: Floats, threshold: float) -> int | None:
        self._aim(prices)
        self._master.solve()
        return self._keep(prices, threshold)

    def beat(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]:
        self._aim(prices)
        _, self.proof = self._master.optimise(lambda: None)
        index = self._keep(prices, threshold)
        return [] if index is None else [index]

    def _aim(self, prices: Floats) -> None:
        self._master.lp.set_costs(np.arange(len(prices)), np.maximum(prices, 0))

    def _keep(self, prices: Floats, threshold: float) -> int | None:
        point = self._task.chances[self.pairs]
        if point @ prices <= threshold:
            return None
        self.mixes.append(self._task.mix)
        self.points = np.vstack([self.points, point])
        return len(self.mixes) - 1
