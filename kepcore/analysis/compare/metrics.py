"""Means with their intervals, and measures that set one vector of chances beside another."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY


class Estimate(NamedTuple):
    """A mean with its 95% interval, whose ends are NaN when there is one observation."""

    mean: float
    low: float
    high: float

    @property
    def clear(self) -> bool:
        """Whether the interval leaves out 0."""
        return self.low > 0 or self.high < 0

    def interval(self, write: Callable[[float], str] = "{:.2f}".format) -> str:
        """`` (95% interval 1.20 to 1.40)``, or nothing if there is none."""
        if math.isnan(self.low):
            return ""
        return f" (95% interval {write(self.low)} to {write(self.high)})"


def estimate(values: Sequence[float] | Floats) -> Estimate:
    """The mean of independent observations, with Student's interval."""
    mean = float(np.mean(values))
    size = len(values)
    if size < 2:
        return Estimate(mean, math.nan, math.nan)
    reach = float(stdtrit(size - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(size))
    return Estimate(mean, mean - reach, mean + reach)


class Shift(NamedTuple):
    """The ``crossover`` worst-off places gain ``share`` of all the baseline's transplants."""

    share: float
    crossover: int


def coverage_shifted(fair: Iterable[float], baseline: Iterable[float]) -> Shift:
    """
    The most by which the k lowest ``fair`` chances exceed the k lowest of the ``baseline``.

    Both are over the same pairs, and each is sorted by itself.
    """
    before = _running_totals(baseline)
    lead = _running_totals(fair) - before
    crossover = int(np.argmax(lead >= lead.max() - ACCURACY))
    return Shift(float(lead[crossover] / before[-1]) if before[-1] else 0.0, crossover)


def lorenz_curve(chances: Iterable[float]) -> Floats:
    """For k from 0 up, the share of all transplants that goes to the k worst-off pairs."""
    totals = _running_totals(chances)
    return totals / totals[-1] if totals[-1] else np.linspace(0, 1, len(totals))


def _running_totals(chances: Iterable[float]) -> Floats:
    return np.cumsum([0.0, *sorted(chances)])
