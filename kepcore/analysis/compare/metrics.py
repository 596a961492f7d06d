"""Measures for setting one vector of chances beside another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY


def jeffreys(hits: ArrayLike, runs: int, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """
    The Jeffreys interval for the chance of something seen ``hits`` times in ``runs`` runs.

    Its ends are quantiles of Beta(hits + 1/2, misses + 1/2), except that it reaches 0 for what was
    never seen and 1 for what was always seen.
    """
    seen, tail = np.asarray(hits, dtype=float), (1 - confidence) / 2
    low, high = (betaincinv(seen + 0.5, runs - seen + 0.5, q) for q in (tail, 1 - tail))
    return np.where(seen == 0, 0.0, low), np.where(seen == runs, 1.0, high)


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
