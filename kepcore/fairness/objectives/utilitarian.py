"""Utilitarian: the most expected transplants, with ties broken by leximin."""

import numpy as np

from kepcore.fairness.master import Master
from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives.leximin import leximin, lorenz_proofs
from kepcore.fairness.task import Proof, Task


def utilitarian(task: Task) -> None:
    """The most expected transplants; then leximin, with that total as one more floor."""
    everyone = np.ones(task.size)
    optimum, proof = Master(task, -np.eye(task.size), everyone).optimise(
        lambda: task.report("Finding the most expected transplants", 0, None)
    )
    task.proofs.append(proof)
    task.groups, task.least = (
        np.vstack([task.groups, everyone]),
        np.append(task.least, optimum.value),
    )
    leximin(task)


OBJECTIVE = Objective(
    name="utilitarian",
    title="Utilitarian",
    about="The most expected transplants first; leximin breaks the ties.",
    colour="#A68A64",
    optimise=utilitarian,
    value=lambda chances, _: float(chances.sum()),
    unique=True,
    takes_priorities=True,
    by_levels=True,
    lorenz_proofs=lambda chances: [
        Proof(np.ones(len(chances)), float(chances.sum()), np.empty(0)),
        *lorenz_proofs(chances, num_floors=1),
    ],
)
