"""How any vector of chances scores on each objective."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ROUNDING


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
