"""The figures of a programme's closed runs over a period, as a board asks for them."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from kepcore.analysis.groups import group_pairs, traits
from kepcore.model import InputError
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.programme.runs import Run
from kepcore.programme.state import State

GROUPINGS = ("blood_group", "cpra", "hospital")
CHANCE_BANDS = ("0%", "Up to 25%", "Over 25% to 50%", "Over 50% to 75%", "Over 75%", "100%")


class Appearance(NamedTuple):
    """
    One pair in one run.

    ``selected`` is by the run's first draw, which is the one that ``chance`` is about. ``waited``
    is the export's figure in days, or else the time since the pair's first run.
    """

    run: int
    pair: str
    chance: float
    selected: bool
    transplanted: bool
    waited: float


class Tally(NamedTuple):
    """Some appearances, added up. ``expected`` is the sum of their chances."""

    patients: int
    appearances: int
    expected: float
    selected: int
    transplanted: int

    @classmethod
    def of(cls, rows: Sequence[Appearance]) -> "Tally":
        return cls(
            patients=len({row.pair for row in rows}),
            appearances=len(rows),
            expected=math.fsum(row.chance for row in rows),
            selected=sum(row.selected for row in rows),
            transplanted=sum(row.transplanted for row in rows),
        )


@dataclass(frozen=True)
class Period:
    """The closed runs between two dates. A run that is still ``open`` is counted nowhere."""

    runs: tuple[Run, ...]
    appearances: tuple[Appearance, ...]
    open: Run | None

    @property
    def total(self) -> Tally:
        return Tally.of(self.appearances)

    def of_run(self, run: Run) -> Tally:
        return Tally.of([row for row in self.appearances if row.run == run.number])

    @property
    def transplanted(self) -> list[Appearance]:
        return [row for row in self.appearances if row.transplanted]

    @property
    def waiting(self) -> list[Appearance]:
        """Those whom the period's last run left waiting."""
        last = self.runs[-1]
        gone = ("transplanted", "withdrew")
        rows = (row for row in self.appearances if row.run == last.number)
        return [row for row in rows if last.standing(row.pair) not in gone]

    def by_group(self, column: str) -> dict[str, list[Appearance]]:
        """The appearances of each group. A patient is in the group of their latest run."""
        labels: dict[str, None] = {}
        label_of: dict[str, str] = {}
        for run in self.runs:
            if column in traits(run.intake.pool):
                for label, pairs in group_pairs(run.intake.pool, column).items():
                    labels[label] = None
                    label_of |= dict.fromkeys(pairs, label)
        if not labels:
            return {}
        return _grouped(labels, ((label_of.get(r.pair, "Unknown"), r) for r in self.appearances))

    def by_chance(self) -> dict[str, list[Appearance]]:
        """The appearances in each band of chance."""
        return _grouped(CHANCE_BANDS, ((_band(row.chance), row) for row in self.appearances))


def period_of(
    programme: State, start: datetime.date | None = None, end: datetime.date | None = None
) -> Period:
    """The runs from ``start`` to ``end``, both included. By default, all of them."""
    start = start or datetime.date.min
    end = end or datetime.date.max
    if end < start:
        raise InputError(f"The period ends on {end}, before it starts on {start}.")
    first_seen: dict[str, datetime.date] = {}
    runs = []
    appearances = []
    for run in programme.runs:
        first_seen = dict.fromkeys(run.intake.pool.pairs, run.date) | first_seen
        if run.ending is None or not start <= run.date <= end:
            continue
        runs.append(run)
        for patient in run.intake.pool.patients:
            waited = patient.waiting_days
            appearances.append(
                Appearance(
                    run=run.number,
                    pair=patient.id,
                    chance=run.lottery.probabilities[patient.id],
                    selected=patient.id in run.setbacks[0].plan.pairs,
                    transplanted=patient.id in run.ending.done.pairs,
                    waited=(run.date - first_seen[patient.id]).days if waited is None else waited,
                )
            )
    pending = programme.open_run
    if pending and not start <= pending.date <= end:
        pending = None
    return Period(tuple(runs), tuple(appearances), pending)


def _band(chance: float) -> str:
    if chance > 1 - SAME_LEVEL:
        return CHANCE_BANDS[-1]
    return CHANCE_BANDS[math.ceil(round(4 * chance, 9))]


def _grouped(
    order: Iterable[str], labelled: Iterable[tuple[str, Appearance]]
) -> dict[str, list[Appearance]]:
    groups: dict[str, list[Appearance]] = {label: [] for label in order}
    for label, row in labelled:
        groups.setdefault(label, []).append(row)
    return {label: rows for label, rows in groups.items() if rows}
