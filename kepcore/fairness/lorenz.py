"""Whether one lottery is the fairest by every measure at once."""

from dataclasses import dataclass

import numpy as np

from kepcore.fairness.master import Master
from kepcore.fairness.task import Task


@dataclass(frozen=True)
class Parting:
    """Some lottery gives the ``pairs`` worst-off pairs more in total than leximin does."""

    pairs: int
    leximin: float
    best: float


def find_parting(task: Task) -> Parting | None:
    """
    Test whether the task's leximin mix Lorenz-dominates every lottery; ``None`` if it does.

    The best total of the k lowest chances is convex in k, and leximin's is linear between two of
    its levels. So it is enough to test the k at which a level ends.
    """
    chances, size = task.chances, task.size
    ordered = np.sort(chances)
    for count in (np.flatnonzero(np.diff(ordered, append=2) > 1e-7) + 1).tolist():
        task.report("Testing whether the objectives agree", count, size)
        total = float(ordered[:count].sum())
        lowest = np.where(chances <= ordered[count - 1], 1.0, 0.0)
        if not task.hull.beat(lowest, total + 1e-6):
            continue
        # Maximise count * t - sum(shortfall), with chance + shortfall >= t.
        own = np.column_stack([-np.ones(size), np.eye(size)])
        master = Master(task, own, np.append(count, -np.ones(size)))
        master.lp.bound_columns(np.arange(1, size + 1), 0, np.inf)
        optimum, _ = master.optimise(lambda: None)
        if optimum.value > total + 1e-6:
            return Parting(count, total, optimum.value)
    return None
