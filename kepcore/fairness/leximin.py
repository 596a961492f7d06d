"""Leximin, maximin and utilitarian lotteries, proved level by level."""

from dataclasses import replace

import numpy as np

from kepcore.fairness.foresight import settled_by
from kepcore.fairness.head_start import even_out
from kepcore.fairness.master import TOLERANCE, Master
from kepcore.fairness.task import Proof, Task, chances_of
from kepcore.model import SolverError
from kepcore.model.frozen import Bools, Floats


def leximin(task: Task, *, first_level_only: bool = False) -> None:
    """Raise the lowest chance (divided by priority), hold the pairs that cannot rise; repeat."""
    mix, foreseen = even_out(task)
    if (task.groups @ chances_of(task.hull, mix) >= task.least - TOLERANCE).all():
        task.mix = mix
    else:  # the head start knows nothing of floors
        foreseen = []
    free, held = np.ones(task.size, dtype=bool), np.zeros(task.size)
    master: Master | None = None

    def report() -> None:
        task.report("Proving each level of chance", task.size - free.sum(), task.size)

    while free.any():
        report()
        ceiling = 1 / task.priorities[free].max()
        level, proof = float((task.chances / task.priorities)[free].min()), None
        if level < ceiling - TOLERANCE and foreseen and not master:
            proof = _confirm(task, foreseen.pop(0), free, level)
        if level < ceiling - TOLERANCE and not proof:
            own = -(task.priorities * free)[:, None]
            master = master or Master(task, own, np.ones(1), mix[0].tolist(), held)
            optimum, proof = master.optimise(report, ceiling)
            level = max(0.0, optimum.value)
        if level >= ceiling - TOLERANCE or not proof:
            # No chance is above 1, which needs no oracle.
            top = np.where(free & (task.priorities == task.priorities[free].max()), 1.0, 0.0)
            proof = Proof(top / top.sum(), 1.0, np.zeros(len(task.least)))
        settled = settled_by(proof.prices - proof.floor_prices @ task.groups, free)
        if not settled.size:
            raise SolverError("A level of chance could not be proved.")
        task.proofs.append(replace(proof, settled=settled, level=level))
        if first_level_only:
            return
        free[settled], held[settled] = False, level * task.priorities[settled]
        if master:
            master.hold(settled, held[settled])


def _confirm(task: Task, prices: Floats, free: Bools, level: float) -> Proof | None:
    """A foreseen round as a proof, if it holds for the lottery as it stands."""
    priced = free & (prices > 0)
    if not priced.any() or (task.chances / task.priorities)[priced].max() > level + TOLERANCE:
        return None
    bound = float(prices @ task.chances)
    if task.hull.beat(prices, bound + TOLERANCE):
        return None
    return Proof(prices, bound, np.zeros(len(task.least)))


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
