"""What an objective is, and how any vector of chances scores on each."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kepcore.model.frozen import Floats
from kepcore.model.problem import objective_title
from kepcore.model.tolerances import ROUNDING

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
        Runs column generation. It keeps ``master.mix`` a valid lottery at every moment, and
        returns once ``master.proofs`` shows that lottery to be optimal.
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
        Whether ``optimise`` reads ``master.priorities``. If not, ``solve`` refuses them.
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


@dataclass(frozen=True)
class Scores:
    """Chances of the coverable pairs, scored. ``nash`` is their geometric mean."""

    expected_transplants: float
    least_chance: float
    nash: float
    gini: float


def score(probabilities: Mapping[str, float], coverable: Iterable[str]) -> Scores:
    """Score a lottery's chances, or a baseline's estimates, on every objective."""
    chances = np.array([probabilities[pair] for pair in sorted(coverable)], dtype=float)
    least = float(chances.min()) if chances.size else 0.0
    return Scores(sum(probabilities.values()), least, geometric_mean(chances), gini(chances))


def geometric_mean(chances: Floats, weights: Floats | None = None) -> float:
    if not chances.size or chances.min() <= 0:
        return 0.0
    return float(np.exp(np.average(np.log(chances), weights=weights)))


def gini(chances: Floats) -> float:
    """0 when all chances are equal; near 1 when one pair has them all."""
    total = len(chances) * chances.sum()
    return max(0.0, float(net_ranks(chances) @ chances / total)) if total else 0.0


def net_ranks(chances: Floats) -> Floats:
    """For each chance, how many are clearly lower less how many are clearly higher."""
    ordered = np.sort(chances)
    lower = np.searchsorted(ordered, chances - ROUNDING / 10, side="left")
    higher = len(chances) - np.searchsorted(ordered, chances + ROUNDING / 10, side="right")
    return np.asarray(lower - higher, dtype=float)
