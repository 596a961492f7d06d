"""Many histories together: their averages, paired differences, tables and verdict."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.analysis.compare.baselines import BASELINES
from kepcore.model.frozen import Floats, Ints
from kepcore.model.table import AVERAGE, FINE, WHOLE, Cell, Table, Write
from kepcore.model.tolerances import NOISE
from kepcore.model.words import count, percent
from kepcore.studies.arrivals import EVERYONE
from kepcore.studies.history import Fate
from kepcore.studies.tasks import Result
from kepcore.studies.waits import MEASURES, Estimate, estimate, kaplan_meier, measure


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
        whole, histories = 0, list(product(range(runs), algorithms))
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

    @property
    def basis(self) -> str:
        """What the intervals rest on."""
        if self.orderings > 1:
            return f"Intervals are 95%, paired over {self.orderings} orderings of the same batches."
        if self.runs > 1:
            return f"Intervals are 95%, over {self.runs} runs, and hold for this one ordering only."
        return "One history gives no intervals. Use several orderings to tell an effect from luck."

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

    def average(self, algorithm: str, key: str) -> float:
        """A measure's mean over the histories. One that matched nobody has no waits to add."""
        return _mean(self._values[algorithm][key])

    def difference(self, algorithm: str, key: str) -> Estimate:
        """An algorithm less the first, paired by ordering: its runs are not independent."""
        return self._estimate(self._values[algorithm][key] - self._values[self.algorithms[0]][key])

    def to_json(self) -> dict[str, Any]:
        """``algorithms`` with their measures and curves, and ``differences`` from the first."""
        algorithms = {
            name: {key: _plain(self.average(name, key)) for key in MEASURES}
            | {
                "planned": float(np.mean([tally["planned"] for tally in self.tallies[name]])),
                "histogram": self.counts(name)[Fate.MATCHED].tolist(),
                "pool_size": self.sizes(name).tolist(),
                "unmatched": {g: [*map(_plain, self.unmatched(name, g))] for g in self.groups},
            }
            for name in self.algorithms
        }
        differences = {
            name: {
                key: dict(
                    zip(Estimate._fields, map(_plain, self.difference(name, key)), strict=True)
                )
                for key in MEASURES
            }
            for name in self.algorithms[1:]
        }
        return {"algorithms": algorithms, "differences": differences}

    def verdict(self) -> tuple[str, str]:
        """The answer in one sentence, and who is left waiting."""
        first = self.algorithms[0]
        name = "leximin" if "leximin" in self.algorithms[1:] else self.algorithms[-1]
        pairs, waiting = round(self.counts(name).sum()), self.average(name, "waiting")
        title, mean = in_prose(name), self.average(name, "mean")
        rest = (
            f"Under {title}, {self.average(name, 'matched'):,.0f} of {count(pairs, 'pair')} are "
            f"matched, and {waiting:,.0f} ({percent(waiting / pairs)}) still wait at the end."
        )
        if math.isnan(mean):
            return "Nobody is matched under these rules.", rest
        lead = f"Matched pairs wait {mean:.2f} months on average under {title}"
        if name == first:
            return f"{lead}{self._estimate(self._values[name]['mean']).interval()}.", rest
        gap, other = self.difference(name, "mean"), in_prose(first)
        if gap.clear and round(gap.mean, 2):
            # The matched can wait less merely because those who waited longest go unmatched.
            stays = (self.average(algorithm, "mean_all") for algorithm in (name, first))
            rest += " Counting them too, the mean stay is {:.2f} months against {:.2f}.".format(
                *stays
            )
            way = "less" if gap.mean < 0 else "more"
            size = Estimate(abs(gap.mean), *sorted(map(abs, gap[1:])))
            return f"{lead}, {size.mean:.2f} {way} than under {other}{size.interval()}.", rest
        if math.isnan(theirs := self.average(first, "mean")):
            return f"{lead}. Nobody is matched under {other}.", rest
        doubt = ", in a single history" if math.isnan(gap.low) else ": no clear difference"
        write = "{:+.3f}" if gap.high - gap.low < 0.02 else "{:+.2f}"
        return f"{lead}, and {theirs:.2f} under {other}{doubt}{gap.interval(write.format)}.", rest

    def summary_table(self) -> Table:
        """The paper's table, and those whom it leaves out."""
        keys = self.measures
        columns = dict.fromkeys((MEASURES[key] for key in keys), AVERAGE)
        rows = (
            (ALGORITHMS[name].title, *(_plain(self.average(name, key)) for key in keys))
            for name in self.algorithms
        )
        return Table({"Method": str, **columns}, tuple(rows))

    def differences_table(self) -> Table:
        """Each algorithm less the first."""
        numbers = dict.fromkeys(("Difference", "95% from", "95% to"), FINE)
        rows = (
            (ALGORITHMS[name].title, MEASURES[key], *map(_plain, self.difference(name, key)))
            for name, key in product(self.algorithms[1:], self.measures)
        )
        return Table({"Method": str, "Measure": str, **numbers}, tuple(rows))

    def groups_table(self) -> Table:
        """How each blood group and each band of cPRA fares."""

        def rows() -> Iterator[tuple[Cell, ...]]:
            for group, name in product(self.groups, self.algorithms):
                counts, curve = self.counts(name, group), self.unmatched(name, group)
                pairs, matched = counts.sum(), counts[Fate.MATCHED]
                half = np.flatnonzero(curve <= 0.5 + NOISE)
                each = [measure(np.array(t["groups"][group]))["mean"] for t in self.tallies[name]]
                yield (
                    group,
                    ALGORITHMS[name].title,
                    round(pairs),
                    float(matched.sum() / pairs),
                    float(counts[Fate.WAITING].sum() / pairs),
                    _plain(_mean(np.array(each))),
                    str(half[0]) if len(half) else "Not reached",
                )

        columns: dict[str, Write] = {"Group": str, "Method": str, "Pairs": WHOLE}
        columns |= {"Matched": percent, "Still waiting": percent, "Mean wait if matched": AVERAGE}
        return Table(columns | {"Months until half are matched": str}, tuple(rows()))

    def months_table(self) -> Table:
        """The numbers behind the histogram, the pool's size and the Kaplan-Meier curves."""
        rows = []
        for name, group in product(self.algorithms, self.groups):
            counts, curve = self.counts(name, group), self.unmatched(name, group)[1:]
            sizes = self.sizes(name) if group == EVERYONE else np.full(len(curve), math.nan)
            rows += [
                (ALGORITHMS[name].title, group, month, *map(_plain, values))
                for month, values in enumerate(zip(counts[0], curve, sizes, strict=True), 1)
            ]
        columns: dict[str, Write] = {"Method": str, "Group": str, "Month": WHOLE}
        columns |= {"Matched after this wait": AVERAGE, "Unmatched after this wait": percent}
        return Table(columns | {"Waiting at the end of this month": AVERAGE}, tuple(rows))

    def _estimate(self, values: Floats) -> Estimate:
        units = np.array([*map(_mean, values.reshape(self.orderings, self.runs))])
        units = units if self.orderings > 1 else values
        return estimate(units[~np.isnan(units)]) if not np.isnan(units).all() else estimate(units)

    @cached_property
    def _values(self) -> dict[str, dict[str, Floats]]:
        values = {}
        for name, tallies in self.tallies.items():
            each = [measure(np.array(tally["groups"][EVERYONE])) for tally in tallies]
            values[name] = {key: np.array([one[key] for one in each], float) for key in MEASURES}
        return values


def in_prose(algorithm: str) -> str:
    """An algorithm's name within a sentence."""
    return BASELINES[algorithm].phrase if algorithm in BASELINES else ALGORITHMS[algorithm].title


def _mean(values: Floats) -> float:
    return math.nan if np.isnan(values).all() else float(np.nanmean(values))


def _plain(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 9)
