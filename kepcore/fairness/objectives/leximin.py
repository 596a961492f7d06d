"""Leximin, maximin and utilitarian lotteries, proved level by level."""

from dataclasses import replace

import numpy as np

from kepcore.fairness.foresight import settled_by
from kepcore.fairness.head_start import even_out
from kepcore.fairness.master import TOLERANCE, Master
from kepcore.fairness.objective import Objective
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


def lorenz_proofs(chances: Floats, num_floors: int = 0) -> list[Proof]:
    """No packing covers more of the pairs up to any level than a Lorenz-dominant lottery does."""
    proofs = []
    for level in np.unique(chances).tolist():
        settled = np.flatnonzero(chances == level)
        prices = (chances <= level if level < 1 else chances == 1) / len(settled)
        proofs.append(Proof(prices, float(prices @ chances), np.zeros(num_floors), settled, level))
    return proofs


OBJECTIVE = Objective(
    name="leximin",
    title="Leximin",
    about="Raises the lowest chance as far as it will go, then the next lowest, and so on.",
    colour="#1F82C4",
    optimise=leximin,
    value=lambda chances, priorities: float((chances / priorities).min()),
    unique=True,
    takes_priorities=True,
    by_levels=True,
    lorenz_proofs=lorenz_proofs,
)
