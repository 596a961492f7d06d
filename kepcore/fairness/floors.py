"""Meeting floors on the expected number selected from groups of pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kepcore.fairness.master import Master
from kepcore.fairness.task import Task
from kepcore.model import Floor, InputError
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
