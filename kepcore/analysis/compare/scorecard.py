"""What a comparison shows in numbers: scores, who gains and loses, and the chance moved."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kepcore.fairness.objective import score
from kepcore.model.arguments import checked
from kepcore.model.comparison import Comparison, Outcome, jeffreys
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY, NOTICEABLE, SAME_LEVEL
from kepcore.model.words import natural_order


class Score(NamedTuple):
    """
    One row of the scorecard, over the comparison's coverable pairs.

    ``shifted`` is the coverage that the comparison's subject shifts from this outcome.
    """

    outcome: Outcome
    expected_transplants: float
    least_chance: float
    never_selected: int
    nash: float
    gini: float
    shifted: float | None


class Changes(NamedTuple):
    """The pairs whose chance is clearly higher and clearly lower, the greatest change first."""

    gain: list[str]
    lose: list[str]


class Moved(NamedTuple):
    """
    The sum of all the pairs' gains in chance, in transplants.

    ``noise`` is the sum that sampling alone would show, on average, were there no difference.
    """

    amount: float
    noise: float


class Shift(NamedTuple):
    """The ``crossover`` worst-off places gain ``share`` of all the baseline's transplants."""

    share: float
    crossover: int


@checked
def scorecard(comparison: Comparison) -> list[Score]:
    """
    A row for each outcome, then one for the draws from the exact lottery.

    Returns
    -------
    list of Score
        Named tuples of ``outcome``, ``expected_transplants``, ``least_chance``, ``never_selected``,
        ``nash``, ``gini`` and the coverage ``shifted``, over the coverable pairs.

    Raises
    ------
    InputError
        If ``comparison`` is not a comparison.

    Examples
    --------
    >>> comparison = compare(example("path-of-7"), algorithms=["leximin", "nash"])
    >>> [round(row.least_chance, 3) for row in scorecard(comparison)]
    [0.75, 0.75]
    """
    subject = comparison.subject
    rows = []
    for outcome in filter(None, (*comparison.outcomes, comparison.resampled)):
        scores = score(outcome.probabilities, comparison.coverable)
        shift = coverage_shifted(comparison.chances(subject), comparison.chances(outcome))
        rows.append(
            Score(
                outcome,
                outcome.expected_transplants,
                scores.least_chance,
                never_selected(comparison, outcome),
                scores.nash,
                scores.gini,
                None if outcome is subject else shift.share,
            )
        )
    return rows


def changes(comparison: Comparison, subject: Outcome, reference: Outcome) -> Changes:
    """
    Who is clearly better or worse off under ``subject`` than under ``reference``.

    One pair in twenty falls outside its own 95% interval by luck. So a change counts only outside
    intervals that are widened to hold for all the pairs at once (Bonferroni).
    """
    pairs = sorted(comparison.coverable, key=natural_order)
    low, high = _bounds(subject, pairs)
    was_low, was_high = _bounds(reference, pairs)

    def ranked(clear: list[bool]) -> list[str]:
        chosen = [pair for pair, kept in zip(pairs, clear, strict=True) if kept]
        return sorted(chosen, key=lambda pair: -round(gap(subject, reference, pair), 6))

    return Changes(ranked((low > was_high).tolist()), ranked((high < was_low).tolist()))


def chance_moved(subject: Outcome, reference: Outcome) -> Moved:
    """How much chance ``subject`` moves from some pairs to others, against ``reference``."""
    pairs = list(subject.probabilities)
    new, old = _chances(subject, pairs), _chances(reference, pairs)
    variance = sum(
        (p * (1 - p) / runs for p, runs in ((new, subject.runs), (old, reference.runs)) if runs),
        np.zeros(len(pairs)),
    )
    # The positive part of a centred normal variable has mean sd / sqrt(2 pi).
    noise = float(np.sqrt(variance.clip(0)).sum()) / math.sqrt(2 * math.pi)
    return Moved(float((new - old).clip(0).sum()), noise)


def lowest_chance_interval(comparison: Comparison, outcome: Outcome) -> tuple[float, float]:
    """A 95% interval for the lowest chance, which allows for picking the lowest of many."""
    low, high = _bounds(outcome, list(comparison.coverable))
    return float(low.min()), float(high.min())


def never_selected(comparison: Comparison, outcome: Outcome) -> int:
    """How many coverable pairs have a chance, or an estimate, of 0."""
    return sum(chance < SAME_LEVEL for chance in comparison.chances(outcome))


def gap(one: Outcome, other: Outcome, pair: str) -> float:
    return abs(one.probabilities[pair] - other.probabilities[pair])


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


def _chances(outcome: Outcome, pairs: list[str]) -> Floats:
    return np.array([outcome.probabilities[pair] for pair in pairs], dtype=float)


def _bounds(outcome: Outcome, pairs: list[str]) -> tuple[Floats, Floats]:
    chances = _chances(outcome, pairs)
    if outcome.runs is None:
        return chances - NOTICEABLE / 2, chances + NOTICEABLE / 2
    return jeffreys(np.round(chances * outcome.runs), outcome.runs, 1 - 0.05 / max(len(pairs), 1))
