"""What an objective is. Each module of ``kepcore.fairness.objectives`` defines one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kepcore.model.frozen import Floats
from kepcore.model.problem import objective_title

if TYPE_CHECKING:  # it loads the solvers
    from kepcore.fairness.column_generation import MasterProblem, Proof


@dataclass(frozen=True, kw_only=True)
class Objective:
    """
    A measure of fairness, with the master problem that optimises it.

    Parameters
    ----------
    name, about, colour
        As users type it, in one sentence, and in charts.
    optimise
        Runs column generation. It keeps ``problem.mix`` a valid lottery at every moment, and
        returns once ``problem.proofs`` shows that lottery to be optimal.
    value
        The measure itself, from the coverable pairs' chances and priorities.
    ceiling
        If no lottery's chances are worth more than a total at some prices: the most that
        ``value`` can be, from those prices, that total and the priorities.
    minimise
        Whether the lowest value is the best.
    unique
        Whether every optimum gives the same chances.
    takes_priorities
        Whether ``optimise`` reads ``problem.priorities``. If not, ``solve`` refuses them.
    by_levels
        Whether its proofs settle pairs level by level, so that a stopped run has final chances.
    lorenz_proofs
        Given only if a Lorenz-dominant lottery is optimal: its certificate, from its chances.
        Swaps are then solved without column generation.
    lorenz_needs_equal_sizes
        Whether that holds only where every acceptable packing has the same size.
    """

    name: str
    about: str
    colour: str
    optimise: Callable[["MasterProblem"], None]
    value: Callable[[Floats, Floats], float | None]
    ceiling: Callable[[Floats, float, Floats], float] | None = None
    minimise: bool = False
    unique: bool = False
    takes_priorities: bool = False
    by_levels: bool = False
    lorenz_proofs: Callable[[Floats], list["Proof"]] | None = None
    lorenz_needs_equal_sizes: bool = False

    @property
    def title(self) -> str:
        return objective_title(self.name)
