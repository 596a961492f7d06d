"""Meeting floors on the expected number selected from groups of pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kepcore.fairness.column_generation import MasterLP, MasterProblem
from kepcore.model import Floor, Rules
from kepcore.model.errors import UnmetFloorsError
from kepcore.model.tolerances import FLOOR_SHORTFALL, ROUNDING
from kepcore.model.words import listing


def meet_floors(problem: MasterProblem, floors: Sequence[Floor], rules: Rules) -> None:
    """Move the problem's mix to one that meets every floor, or say how much is within reach."""
    takes_slack = rules.criteria[-1:] == ("transplants",) and rules.transplants is None
    otherwise = "allow some slack" if takes_slack else "loosen the rules"
    for floor, group in zip(floors, problem.groups, strict=True):
        best = problem.columns.best(group)
        most = problem.columns.points[best] @ group
        if floor.least > most + ROUNDING:
            raise UnmetFloorsError(
                f"No lottery selects {floor.least:g} pairs of {floor.name} on average. "
                f"The most is {most:g}; lower the floor to that, or {otherwise}."
            )
    if not problem.least.any():
        return
    # The greatest share of every floor that can be met at once.
    trial = replace(problem, least=np.zeros(len(floors)))
    share = np.append(np.zeros(problem.size), -problem.least)[:, None]
    reached, _ = MasterLP(trial, share, np.ones(1)).generate_columns(
        lambda: problem.report("Meeting the floors"), ceiling=1.0
    )
    if reached < 1 - ROUNDING:
        reach = [
            f"{np.floor(100 * reached * f.least + FLOOR_SHORTFALL) / 100:g} of {f.name}"
            for f in floors
        ]
        raise UnmetFloorsError(
            f"No lottery meets all the floors at once. {listing(reach)} can be met together; "
            f"lower the floors, or {otherwise}."
        )
    problem.mix = trial.mix
