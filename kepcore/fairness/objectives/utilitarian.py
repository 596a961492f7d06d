"""Utilitarian: the most expected transplants, with ties broken by leximin."""

import numpy as np

from kepcore.fairness.column_generation import MasterLP, MasterProblem, Proof
from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives.leximin import leximin, lorenz_proofs


def utilitarian(master: MasterProblem) -> None:
    """Maximise the sum of the chances; then run leximin, with that sum as one more floor."""
    everyone = np.ones(master.size)
    most, proof = MasterLP(master, -np.eye(master.size), everyone).generate_columns(
        lambda: master.report("Finding the most expected transplants")
    )
    master.proofs.append(proof)
    master.groups = np.vstack([master.groups, everyone])
    master.least = np.append(master.least, most)
    leximin(master)


OBJECTIVE = Objective(
    name="utilitarian",
    about="The most expected transplants first; leximin breaks the ties.",
    colour="#A68A64",
    optimise=utilitarian,
    value=lambda chances, _: float(chances.sum()),
    unique=True,
    takes_priorities=True,
    by_levels=True,
    lorenz_proofs=lambda chances: [
        Proof(np.ones(len(chances)), float(chances.sum())),
        *lorenz_proofs(chances, num_floors=1),
    ],
)
