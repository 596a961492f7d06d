"""Leximin, maximin and utilitarian lotteries, proved level by level."""

from dataclasses import replace

import numpy as np

from kepcore.fairness.corral import even_out
from kepcore.fairness.master import Master
from kepcore.fairness.task import Proof, Task
from kepcore.model import SolverError


def leximin(task: Task, *, first_level_only: bool = False) -> None:
    """
    Raise the lowest chance (divided by priority), hold the pairs that cannot rise, and repeat.

    Only a pair with a positive dual price is held: one that merely sits at the level may yet rise.
    """
    master = Master(task, -task.priorities[:, None], np.ones(1), even_out(task)[0].tolist())
    free = np.ones(task.size, dtype=bool)

    def report() -> None:
        task.report("Proving each level of chance", task.size - free.sum(), task.size)

    while free.any():
        ceiling = 1 / task.priorities[free].max()
        optimum, proof = master.optimise(report, ceiling)
        if optimum.value >= ceiling - 1e-10:
            # No chance is above 1, which needs no oracle.
            own = np.where(free & (task.priorities == task.priorities[free].max()), 1.0, 0.0)
            proof = Proof(own / own.sum(), 1.0, np.zeros(len(task.least)))
        own = (proof.prices - proof.floor_prices @ task.groups) * free
        settled = np.flatnonzero(own > 1e-4 * own.max())
        if not settled.size:
            raise SolverError("A level of chance could not be proved.")
        level = max(0.0, optimum.value)
        task.proofs.append(replace(proof, settled=settled, level=level))
        if first_level_only:
            return
        free[settled] = False
        for pair in settled.tolist():
            master.lp.set_entry(pair, 0, 0)
            master.hold(pair, level * task.priorities[pair])


def maximin(task: Task) -> None:
    leximin(task, first_level_only=True)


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
