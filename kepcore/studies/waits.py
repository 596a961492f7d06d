"""Statistics of waits, in one history and over many. Waits are whole months, so all are counts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from kepcore.analysis.estimates import Estimate, estimate
from kepcore.model.frozen import Floats, Ints
from kepcore.studies.arrivals import EVERYONE, Cohort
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
    result = {"groups": groups, "sizes": list(history.sizes), "planned": history.planned}
    if history.unmet:
        result["unmet"] = history.unmet
    return result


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


def history_key(prefix: str, ordering: int, run: int, algorithm: str) -> str:
    return f"{prefix}ordering-{ordering + 1}-run-{run + 1}-{algorithm}"


@dataclass(frozen=True)
class Histories:
    """For each algorithm, the tally of each history: ordering by ordering, then run by run."""

    tallies: Mapping[str, Sequence[Result]]
    orderings: int
    runs: int

    @classmethod
    def gather(
        cls,
        results: Mapping[str, Result],
        algorithms: Sequence[str],
        orderings: int,
        runs: int,
        prefix: str = "",
    ) -> Self:
        """Raises ``KeyError`` unless every history is there."""
        places = list(product(range(orderings), range(runs)))
        tallies = {
            name: [results[history_key(prefix, *place, name)] for place in places]
            for name in algorithms
        }
        return cls(tallies, orderings, runs)

    @classmethod
    def ended(
        cls, results: Mapping[str, Result], algorithms: Sequence[str], runs: int, prefix: str = ""
    ) -> Self | None:
        """The first orderings whose every history has ended; ``None`` if there is none."""
        histories = list(product(range(runs), algorithms))
        whole = 0
        while all(history_key(prefix, whole, *history) in results for history in histories):
            whole += 1
        return cls.gather(results, algorithms, whole, runs, prefix) if whole else None

    @property
    def algorithms(self) -> list[str]:
        return list(self.tallies)

    @property
    def groups(self) -> list[str]:
        return list(next(iter(self.tallies.values()))[0]["groups"])

    @property
    def measures(self) -> list[str]:
        """The keys of ``MEASURES``, less departures if there were none."""
        departures = any(self.average(name, "departed") for name in self.tallies)
        return [key for key in MEASURES if key != "departed" or departures]

    def counts(self, algorithm: str, group: str = EVERYONE) -> Floats:
        """Pairs in an average history, by fate and by wait."""
        every: Ints = np.array([tally["groups"][group] for tally in self.tallies[algorithm]])
        return np.asarray(every.mean(axis=0))

    def sizes(self, algorithm: str) -> Floats:
        """Pairs waiting at the end of each month, in an average history."""
        return np.asarray(np.mean([tally["sizes"] for tally in self.tallies[algorithm]], axis=0))

    def unmatched(self, algorithm: str, group: str = EVERYONE) -> Floats:
        """The Kaplan-Meier curve of all the histories together."""
        return kaplan_meier(np.sum([t["groups"][group] for t in self.tallies[algorithm]], axis=0))

    def mean_wait(self, algorithm: str, group: str) -> float:
        """The mean wait of those in a group who were matched, averaged over the histories."""
        each = [
            measure(np.array(tally["groups"][group]))["mean"] for tally in self.tallies[algorithm]
        ]
        return _mean(np.array(each))

    def estimate(self, algorithm: str, key: str) -> Estimate:
        """A measure's mean over the orderings, with its interval."""
        return self._estimate(self._values[algorithm][key])

    def average(self, algorithm: str, key: str) -> float:
        """A measure's mean over the histories. One that matched nobody has no waits to add."""
        return _mean(self._values[algorithm][key])

    def difference(self, algorithm: str, key: str) -> Estimate:
        """An algorithm less the first, paired by ordering: its runs are not independent."""
        return self._estimate(self._values[algorithm][key] - self._values[self.algorithms[0]][key])

    def figures(self, algorithm: str) -> dict[str, Any]:
        """An algorithm's measures and curves, as plain values."""
        figures: dict[str, Any] = {key: known(self.average(algorithm, key)) for key in MEASURES}
        return figures | {
            "planned": float(np.mean([tally["planned"] for tally in self.tallies[algorithm]])),
            "histogram": self.counts(algorithm)[Fate.MATCHED].tolist(),
            "pool_size": self.sizes(algorithm).tolist(),
            "unmatched": {
                group: list(map(known, self.unmatched(algorithm, group))) for group in self.groups
            },
        }

    def differences(self, algorithm: str) -> dict[str, dict[str, float | None]]:
        """Each measure less the first algorithm's, with its interval, as plain values."""
        gaps = {key: self.difference(algorithm, key)._asdict() for key in MEASURES}
        return {key: {end: known(gap[end]) for end in gap} for key, gap in gaps.items()}

    def _estimate(self, values: Floats) -> Estimate:
        if self.orderings > 1:
            values = np.array([_mean(runs) for runs in values.reshape(self.orderings, self.runs)])
        if np.isnan(values).all():
            return Estimate(math.nan, math.nan, math.nan)
        return estimate(values[~np.isnan(values)])

    @cached_property
    def _values(self) -> dict[str, dict[str, Floats]]:
        values = {}
        for name, tallies in self.tallies.items():
            each = [measure(np.array(tally["groups"][EVERYONE])) for tally in tallies]
            values[name] = {key: np.array([one[key] for one in each], float) for key in MEASURES}
        return values


def known(value: float) -> float | None:
    """A figure for a table or a file, where one that does not exist is ``None`` and not NaN."""
    return None if math.isnan(value) else round(float(value), 9)


def _mean(values: Floats) -> float:
    return math.nan if np.isnan(values).all() else float(np.nanmean(values))
