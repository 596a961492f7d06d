"""One packing class over many pools: sorted chances, counts, and the paper's measures of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Self

import numpy as np

from kepcore.analysis.compare.scorecard import coverage_shifted
from kepcore.model.frozen import Floats
from kepcore.studies.design import CLASSES
from kepcore.studies.results import StudyResults
from kepcore.studies.tasks import Result

_MOST_PLACES = 500
COVERED = "Planned transplants"
COVERABLE = "Pairs within reach"
ALWAYS = "Pairs in every plan"
SLACK = "Slack (δ*)"
LEAST = "Lowest chance"
CHAIN = "Mean chain length"
LONGEST = "Longest chain"
PASSED_OVER = "Never picked by the usual solver"
THEIR_CHANCE = "Their Leximin chance"
USUAL_LEAST = "Lowest chance under the usual solver"
NOISE = "Shifted by sampling alone"
SHIFTED = {
    "implicit": "Shifted from the usual solver",
    "heuristic": "Shifted from the shuffled model",
}
SHARES = (LEAST, USUAL_LEAST, THEIR_CHANCE, NOISE, *SHIFTED.values())  # the rest are counts


@dataclass(frozen=True, eq=False)
class Curves:
    """
    For each algorithm and each pool, the chance of every pair.

    Parameters
    ----------
    lotteries
        For each pool, the result of its leximin task; none in the ``shuffles`` study.
    chains
        For each pool, how many chains of each length the shuffled model's plans held.
    exact
        The algorithms whose chances are not estimates.
    """

    name: str
    pools: Sequence[str]
    runs: int
    chances: dict[str, list[Floats]]
    lotteries: Sequence[Result]
    chains: Sequence[Counter[int]] = ()
    exact: frozenset[str] = frozenset()

    @classmethod
    def gather(cls, results: StudyResults, name: str) -> Self | None:
        """From the pools that have ended; ``None`` if there is none."""
        study = results.study
        ended = results.ledger.results
        pools = range(results.pools_ended(name))
        if not pools:
            return None
        chances = {}
        exact = set(study.objectives)
        chains = []
        for algorithm in study.baselines(name):
            tasks = [[ended[key] for key in study.baseline_keys(name, p, algorithm)] for p in pools]
            chances[algorithm] = [baseline_chances(own, study.runs) for own in tasks]
            if all(own[0].get("exact") for own in tasks):
                exact.add(algorithm)
            if algorithm == "heuristic":
                chains = [_chain_lengths(own) for own in tasks]
        lotteries = []
        for objective in study.objectives:
            solved = [ended[study.lottery_key(name, pool, objective)] for pool in pools]
            chances[objective] = [np.array(lottery["chances"], float) for lottery in solved]
            if objective == "leximin":
                lotteries = solved
        names = study.pool_names[: len(pools)]
        return cls(name, names, study.runs, chances, lotteries, chains, frozenset(exact))

    @property
    def title(self) -> str:
        return CLASSES[self.name].title

    def coverable_only(self) -> Self:
        """The chances of the coverable pairs alone, in the pools that have any."""
        if not any(row.any() for row in self.chances["leximin"]):
            return self
        kept = {pool: row > 0 for pool, row in enumerate(self.chances["leximin"]) if row.any()}
        chances = {
            n: [rows[p][mask] for p, mask in kept.items()] for n, rows in self.chances.items()
        }
        return replace(self, pools=[self.pools[p] for p in kept], chances=chances, lotteries=())

    @cached_property
    def places(self) -> Floats:
        """Shares of the way up a pool's sorted pairs, at which pools of any size are compared."""
        size = min(max(map(len, next(iter(self.chances.values())))), _MOST_PLACES)
        return (np.arange(size) + 0.5) / size

    def ranked(self, algorithm: str) -> Floats:
        """A row for each pool: its sorted chances at ``places``."""
        rows = self.chances[algorithm]
        return np.array([np.sort(row)[(self.places * len(row)).astype(int)] for row in rows])

    @cached_property
    def lead(self) -> Floats:
        """A row for each pool: Heuristic's sorted chances less Relabel's."""
        return self.ranked("heuristic") - self.ranked("relabel")

    @property
    def lead_integral(self) -> Floats:
        """The running integral of ``lead``, in expected transplants."""
        sizes = np.array([len(row) for row in self.chances["relabel"]])
        return np.asarray(self.lead.cumsum(axis=1) * sizes[:, None] / len(self.places))

    @cached_property
    def measures(self) -> dict[str, list[float | None]]:
        """Each measure that applies, for each pool; ``None`` where a pool has no value."""
        measures = {
            COVERED: self.each("covered"),
            COVERABLE: self.each("coverable"),
            ALWAYS: self.each("always"),
            LEAST: [min(filter(None, one["chances"]), default=None) for one in self.lotteries],
        }
        if CLASSES[self.name].rules.slack:
            measures[SLACK] = self.each("slack")
        if any(self.chains):
            measures[CHAIN] = [fmean(c.elements()) if c else None for c in self.chains]
            measures[LONGEST] = [max(c, default=0) for c in self.chains]
        elif CLASSES[self.name].rules.max_chain != 0:  # early results measured Leximin's chains
            measures[CHAIN] = self.each("mean_chain")
            measures[LONGEST] = self.each("longest_chain")
        if self.chances.keys() >= {"leximin", *SHIFTED}:
            measures |= self._beside_baselines()
        return {name: values for name, values in measures.items() if set(values) - {None}}

    def values(self, measure: str) -> list[float]:
        return [value for value in self.measures.get(measure, ()) if value is not None]

    def mean(self, measure: str) -> float | None:
        """Over the pools that have a value; for ``THEIR_CHANCE``, over those pairs."""
        if not (values := self.values(measure)):
            return None
        weights = [*filter(None, self.values(PASSED_OVER))] if measure == THEIR_CHANCE else None
        return float(np.average(values, weights=weights))

    def each(self, key: str) -> list[float | None]:
        """A value from each pool's leximin result."""
        return [lottery.get(key) for lottery in self.lotteries]

    def _beside_baselines(self) -> dict[str, list[float | None]]:
        fair = self.chances["leximin"]
        both = list(zip(fair, self.chances["implicit"], strict=True))
        passed_over = [exact[(exact > 0) & (seen == 0)] for exact, seen in both]
        measures: dict[str, list[float | None]] = {
            USUAL_LEAST: [min(seen[exact > 0], default=None) for exact, seen in both],
            PASSED_OVER: [len(chances) for chances in passed_over],
            THEIR_CHANCE: [float(c.mean()) if len(c) else None for c in passed_over],
        }
        others = {title: self.chances[name] for name, title in SHIFTED.items()}
        others[NOISE] = [np.array(one["resampled"]) / self.runs for one in self.lotteries]
        for title, rows in others.items():
            measures[title] = [coverage_shifted(*two).share for two in zip(fair, rows, strict=True)]
        return measures


def baseline_chances(tasks: Sequence[Result], runs: int) -> Floats:
    """Each pair's share of the runs that these tasks made between them."""
    return np.asarray(np.sum([task["hits"] for task in tasks], axis=0) / runs).round(12)


def _chain_lengths(tasks: Sequence[Result]) -> Counter[int]:
    return sum((Counter(dict(enumerate(task.get("chains", ())))) for task in tasks), Counter())


def spread(rows: Floats) -> Floats:
    """The standard deviation over the pools; 0 for one pool."""
    return np.asarray(rows.std(axis=0, ddof=min(1, len(rows) - 1)))
