"""Statistics of waits. A wait is a whole number of months, so all of them work on counts."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from kepcore.model.frozen import Floats, Ints
from kepcore.studies.arrivals import Cohort
from kepcore.studies.history import Fate, History
from kepcore.studies.tasks import Result

CONVENTION = (
    "A wait is in 30-day months and includes the month of arrival, so a pair that is matched on "
    "arrival has waited 1."
)
MEASURES = {
    "matched": "Matched",
    "median": "Median wait",
    "p90": "90th percentile wait",
    "max": "Longest wait",
    "mean": "Mean wait",
    "waiting": "Still waiting",
    "departed": "Departed",
    "mean_all": "Mean stay of all pairs",
}


def tally(cohort: Cohort, history: History) -> Result:
    """A history as counts: ``groups[name][fate][wait - 1]`` pairs."""
    months = len(history.sizes)
    cell = history.fate * months + history.waits - 1
    groups = {
        name: np.bincount(cell[members], minlength=len(Fate) * months).reshape(-1, months).tolist()
        for name, members in cohort.groups.items()
    }
    return {"groups": groups, "sizes": list(history.sizes), "planned": history.planned}


def measure(counts: Ints) -> dict[str, float]:
    """``MEASURES`` of one history. The waits are those of the matched, and NaN if nobody was."""
    months = np.arange(1, counts.shape[1] + 1)
    waits = np.repeat(months, counts[Fate.MATCHED])
    known = waits if len(waits) else np.array([math.nan])
    return {
        "matched": len(waits),
        "median": float(np.median(known)),
        "p90": float(np.percentile(known, 90)),
        "max": float(known.max()),
        "mean": float(known.mean()),
        "waiting": int(counts[Fate.WAITING].sum()),
        "departed": int(counts[Fate.DEPARTED].sum()),
        "mean_all": float(counts.sum(axis=0) @ months / counts.sum()),
    }


def kaplan_meier(counts: Ints) -> Floats:
    """
    The estimated share still unmatched after 0, 1, 2, ... months.

    Pairs that departed, or were still waiting at the end, count for as long as they were seen.
    The estimate is NaN past the longest time that anyone was seen, unless it has reached 0.
    """
    at_risk = counts.sum(axis=0)[::-1].cumsum()[::-1]
    unmatched = np.cumprod(1 - counts[Fate.MATCHED] / np.maximum(at_risk, 1))
    return np.append(1.0, np.where((at_risk > 0) | (unmatched == 0), unmatched, np.nan))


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
        return (
            ""
            if math.isnan(self.low)
            else f" (95% interval {write(self.low)} to {write(self.high)})"
        )


def estimate(values: Sequence[float] | Floats) -> Estimate:
    """The mean of independent observations, with Student's interval."""
    mean, size = float(np.mean(values)), len(values)
    if size < 2:
        return Estimate(mean, math.nan, math.nan)
    reach = float(stdtrit(size - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(size))
    return Estimate(mean, mean - reach, mean + reach)
