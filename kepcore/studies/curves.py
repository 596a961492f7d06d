"""One packing class over many pools: sorted chances, counts, and the paper's measures of them."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Self

import numpy as np

from kepcore.analysis.compare.metrics import coverage_shifted
from kepcore.model.frozen import Floats
from kepcore.model.table import AVERAGE, Write
from kepcore.model.words import percent
from kepcore.studies.catalogue import CLASSES
from kepcore.studies.results import StudyResults
from kepcore.studies.tasks import Result
from kepcore.studies.waits import estimate

_MOST_PLACES = 500
COVERED, COVERABLE, ALWAYS = "Pairs covered", "Coverable", "Always included"
SLACK, LEAST, CHAIN = "Slack (δ*)", "Least chance", "Mean chain length"
PASSED_OVER, THEIR_CHANCE = "Never picked by Implicit", "Their Leximin chance"
USUAL_LEAST = "Least chance under Implicit"
LONGEST, NOISE = "Longest chain", "Shifted by sampling alone"
SHIFTED = {"implicit": "Shifted from Implicit", "heuristic": "Shifted from Heuristic"}
_SHARES = (LEAST, USUAL_LEAST, THEIR_CHANCE, NOISE, *SHIFTED.values())


def writer(measure: str, whole: Write = AVERAGE) -> Write:
    """How a measure is written for a reader; ``whole`` is for those that count pairs."""
    return percent if measure in _SHARES else AVERAGE if measure in (COVERED, CHAIN) else whole


@dataclass(frozen=True, eq=False)
class Curves:
    """
    For each algorithm and each pool, the chance of every pair.

    Parameters
    ----------
    lotteries
        For each pool, the result of its leximin task; none in the ``shuffles`` study.
    chains
        For each pool, how many chains of each length Heuristic's plans held.
    """

    name: str
    pools: Sequence[str]
    runs: int
    chances: dict[str, list[Floats]]
    lotteries: Sequence[Result]
    chains: Sequence[Counter[int]] = ()

    @classmethod
    def gather(cls, results: StudyResults, name: str) -> Self:
        """From the pools that have ended. Raises ``KeyError`` if there is none."""
        study, found = results.study, results.ledger.results
        pools, chances = range(results.pools_ended(name)), {}
        if not pools:
            raise KeyError(name)
        for algorithm in study.baselines(name):
            tasks = (study.baseline_keys(name, pool, algorithm) for pool in pools)
            hits = (np.sum([found[key]["hits"] for key in keys], axis=0) for keys in tasks)
            chances[algorithm] = [times / study.runs for times in hits]
        for objective in study.objectives:
            solved = (found[study.lottery_key(name, pool, objective)] for pool in pools)
            chances[objective] = [np.array(lottery["chances"], float) for lottery in solved]
        lotteries = [found[study.lottery_key(name, p)] for p in pools if "leximin" in chances]
        chains = [Counter[int]() for pool in pools if "heuristic" in chances]
        for pool, lengths in enumerate(chains):
            for key in study.baseline_keys(name, pool, "heuristic"):
                lengths += Counter(dict(enumerate(found[key].get("chains", ()))))
        return cls(name, study.pool_names[: len(pools)], study.runs, chances, lotteries, chains)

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
        each = self.each
        found = {COVERED: each(lambda r: r["covered"]), COVERABLE: each(lambda r: r["coverable"])}
        found[ALWAYS] = each(lambda r: r["always"])
        found[LEAST] = each(lambda r: min(filter(None, r["chances"]), default=None))
        if CLASSES[self.name].rules.slack:
            found[SLACK] = each(lambda r: r["slack"])
        if any(self.chains):
            found[CHAIN] = [fmean(c.elements()) if c else None for c in self.chains]
            found[LONGEST] = [max(c, default=0) for c in self.chains]
        elif CLASSES[self.name].rules.max_chain != 0:  # early results measured Leximin's chains
            found[CHAIN] = each(lambda r: r.get("mean_chain"))
            found[LONGEST] = each(lambda r: r.get("longest_chain"))
        if self.chances.keys() >= {"leximin", *SHIFTED}:
            fair = self.chances["leximin"]
            both = list(zip(fair, self.chances["implicit"], strict=True))
            found[USUAL_LEAST] = [min(seen[exact > 0], default=None) for exact, seen in both]
            passed = [exact[(exact > 0) & (seen == 0)] for exact, seen in both]
            found[PASSED_OVER] = [len(chances) for chances in passed]
            found[THEIR_CHANCE] = [float(c.mean()) if len(c) else None for c in passed]
            others = {title: self.chances[name] for name, title in SHIFTED.items()}
            others[NOISE] = [np.array(r["resampled"]) / self.runs for r in self.lotteries]
            for title, rows in others.items():
                found[title] = [
                    coverage_shifted(*two).share for two in zip(fair, rows, strict=True)
                ]
        return {name: values for name, values in found.items() if set(values) != {None}}

    def values(self, measure: str) -> list[float]:
        return [value for value in self.measures.get(measure, ()) if value is not None]

    def mean(self, measure: str) -> float | None:
        """Over the pools that have a value; for ``THEIR_CHANCE``, over those pairs."""
        if not (values := self.values(measure)):
            return None
        weights = [*filter(None, self.values(PASSED_OVER))] if measure == THEIR_CHANCE else None
        return float(np.average(values, weights=weights))

    def figure(self, measure: str) -> str:
        """A measure's mean over the pools with its interval, for a sentence."""
        found, write = estimate(self.values(measure)), writer(measure, "{:.1f}".format)
        most = 1 if measure in _SHARES else math.inf
        return write(found.mean) + found.interval(lambda end: write(min(max(end, 0), most)))

    def each(self, read: Callable[[Result], float | None]) -> list[float | None]:
        """A value from each pool's leximin result."""
        return [read(lottery) for lottery in self.lotteries]


def spread(rows: Floats) -> Floats:
    """The standard deviation over the pools; 0 for one pool."""
    return np.asarray(rows.std(axis=0, ddof=min(1, len(rows) - 1)))
