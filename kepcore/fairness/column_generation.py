"""
Column generation: a master problem mixes the packings found so far, and an oracle finds more.

A packing is a column, with a 1 for each pair that it covers. The master's duals put a price on
each pair. A packing that is worth more at those prices than the current lottery is has a positive
reduced cost, and enters. When the oracle proves that there is none, the lottery is optimal over
all packings, and the prices are the proof (Dantzig and Wolfe 1960). The number of oracle calls has
no polynomial bound, and is usually about the number of pairs.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from kepcore.model import Column, Floor, Lottery, Rules, SolverError
from kepcore.model.errors import UnmetFloorsError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import (
    FLOOR_SHORTFALL,
    MIN_PROBABILITY,
    NOISE,
    POSITIVE_DUAL,
    REDUCED_COST,
    ROUNDING,
)
from kepcore.model.words import listing
from kepcore.packing.linear import LinearProgram, Optimum
from kepcore.packing.pricer import HeuristicPricer, Pricer
from kepcore.runtime.context import Progress, RunContext

Mix: TypeAlias = tuple[Ints, Floats]  # a lottery: positions in the column pool, and probabilities
BATCH = 20  # columns that enter a master at a time
_MAX_DENOMINATOR = 60  # of the fractions that duals are snapped to
_LOCAL_SEARCHES = 4  # tried before the oracle is asked
_STARTS = 40  # the best known packings, from which a longer search begins
_FIRST_BOUND = 2.0  # seconds into a run
_BOUND_SHARE = 0.1  # of a run's time


class ColumnPool:
    """
    The acceptable packings found so far, one for each set of pairs covered, and their oracle.

    Points and prices have one entry for each of ``pairs``: every pair at first, and only the
    coverable ones after ``drop_uncovered``.
    """

    def __init__(self, pricer: Pricer, num_pairs: int, context: RunContext) -> None:
        self.pricer = pricer
        self.context = context
        self.packings: list[Column] = []
        self.pairs: Ints = np.arange(num_pairs)
        self._heuristics: HeuristicPricer = pricer
        self._num_pairs = num_pairs
        self._points = np.zeros((64, num_pairs))
        self._index: dict[bytes, int] = {}
        self._rng = np.random.default_rng(0)

    @property
    def points(self) -> Floats:
        """The packings as points of the unit cube: a row for each, with 1 for a covered pair."""
        return self._points[: len(self.packings)]

    def price(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]:
        """
        Packings worth more than ``threshold``, best first. An empty list proves there are none.

        It tries the known packings, then local search, then the oracle. ``held`` are already in
        the caller's master: if rounding puts one above the threshold, the threshold rises to it.
        """
        worth = self.points @ prices
        noise = NOISE / 10 * np.abs(prices).sum()
        threshold = max(threshold, worth[list(held)].max(initial=-np.inf) + noise)
        if (
            worth.max() <= threshold
            and self.local_search(prices, threshold) is None
            and self.improve(prices, threshold) is None
        ):
            column = self.pricer.price(self.spread(prices), threshold)
            if column is None:
                return []
            self.add(column)
        worth = self.points @ prices
        better = np.flatnonzero(worth > threshold)
        return [int(index) for index in better[np.argsort(-worth[better])]]

    def best(self, prices: Floats) -> int:
        """A packing of the greatest total price."""
        self.context.check()
        return self.add(self.pricer.best(self.spread(prices)))

    def local_search(self, prices: Floats, threshold: float) -> int | None:
        """A packing worth more than ``threshold``, if one is known or is next to one that is."""
        self.context.check()
        worth = self.points @ prices
        everyone = self.spread(prices)
        ranked = np.argsort(-worth - ROUNDING * self._rng.random(len(worth)))
        others = self._rng.choice(ranked[: len(ranked) // 2 + 1], _LOCAL_SEARCHES - 1)
        for start in (ranked[0], *others):
            column = self._heuristics.local_search(self.packings[start], everyone)
            if everyone[column.covered].sum() > max(threshold, worth[ranked[0]]):
                return self.add(column)
            if worth[ranked[0]] > threshold:
                return int(ranked[0])
        return None

    def improve(self, prices: Floats, threshold: float) -> int | None:
        """A packing worth more than ``threshold``, from a longer search near the best known."""
        worth = self.points @ prices
        ranked = np.argsort(-worth - ROUNDING * self._rng.random(len(worth)))
        starts = [self.packings[index] for index in ranked[:_STARTS]]
        columns = self._heuristics.improve(starts, self.spread(prices), threshold)
        added = [self.add(column) for column in columns]
        return max(added, key=lambda index: self.points[index] @ prices, default=None)

    def price_heuristically(self, prices: Floats, threshold: float) -> int | None:
        """A packing worth more than ``threshold``, unless there is none or it is hard to find."""
        column = self._heuristics.price_heuristically(self.spread(prices), threshold)
        return None if column is None else self.add(column)

    def add(self, column: Column) -> int:
        """The position of the packing that covers these pairs, which is added if it is new."""
        index = self._index.setdefault(column.covered.tobytes(), len(self.packings))
        if index == len(self.packings):
            if index == len(self._points):
                self._points = np.vstack([self._points, np.zeros_like(self._points)])
            self._points[index, np.searchsorted(self.pairs, column.covered)] = 1
            self.packings.append(column)
        return index

    def drop_uncovered(self) -> None:
        covered = self.points.any(axis=0)
        self.pairs, self._points = self.pairs[covered], self._points[:, covered].copy(order="C")

    def subset(self, positions: Ints, heuristics: HeuristicPricer) -> "ColumnPool":
        """A new pool of the packings at these positions, which searches with other heuristics."""
        subset = ColumnPool(self.pricer, self._num_pairs, self.context)
        subset.pairs = self.pairs
        subset._points = np.zeros((64, len(self.pairs)))
        subset._heuristics = heuristics
        for position in positions:
            subset.add(self.packings[position])
        return subset

    def spread(self, prices: Floats) -> Floats:
        """Prices for every pair of the graph, as the oracle takes them."""
        everyone = np.zeros(self._num_pairs)
        everyone[self.pairs] = prices
        return everyone


@dataclass(frozen=True)
class Proof:
    """
    No acceptable packing is worth more than ``bound`` at ``prices``. It is saved as a ``Round``.

    In leximin, ``settled`` are the pairs that this round fixes, at ``level`` times their priority.
    """

    prices: Floats
    bound: float
    floor_prices: Floats = field(default_factory=lambda: np.empty(0))
    settled: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    level: float | None = None


class Bounds:
    """
    Proofs that hold whatever the lottery is, from which a stopped run takes its gap.

    They never steer the search. So they can go by the clock, and a finished run still repeats.
    """

    def __init__(self) -> None:
        self.proofs: list[Proof] = []
        self._started = time.monotonic()
        self._due = self._started + _FIRST_BOUND

    def seek(self, columns: ColumnPool, prices: Floats, floor_prices: Floats | None = None) -> None:
        """Ask the oracle for a bound at these prices, unless that has had its share of time."""
        begun = time.monotonic()
        if begun < self._due:
            return
        allowed = _BOUND_SHARE * (begun - self._started)
        self.prove(columns, prices, allowed, floor_prices)
        spent = time.monotonic() - begun
        self._due = begun + spent / _BOUND_SHARE

    def prove(
        self, columns: ColumnPool, prices: Floats, seconds: float, floor_prices: Floats | None
    ) -> None:
        """Ask the oracle now. A failure only leaves the earlier bounds standing."""
        known = float((columns.points @ prices).max())
        floor_prices = np.empty(0) if floor_prices is None else floor_prices
        with suppress(SolverError):
            bound = columns.pricer.bound(columns.spread(prices), known, seconds)
            self.proofs.append(Proof(prices, bound, floor_prices))


@dataclass
class MasterProblem:
    """
    What an objective works on. It keeps ``mix`` a valid lottery, and appends to ``proofs``.

    The floors are ``groups @ chances >= least``. ``so_far`` builds the interim lottery for
    progress callbacks, and ``even`` is a lottery that is near leximin at every level. ``resumed``
    holds the prices of an earlier run that ``mix`` comes from.
    """

    columns: ColumnPool
    priorities: Floats
    groups: Floats
    least: Floats
    mix: Mix
    so_far: Callable[[], Lottery] | None = None
    proofs: list[Proof] = field(default_factory=list)
    bounds: Bounds = field(default_factory=Bounds)
    even: Mix | None = None
    resumed: list[Floats] | None = None
    on_step: Callable[[], None] = lambda: None  # called at each step of the warm start

    @property
    def size(self) -> int:
        """The number of coverable pairs."""
        return len(self.columns.pairs)

    @property
    def chances(self) -> Floats:
        return self.mix[1] @ self.columns.points[self.mix[0]]

    def set_mix(self, positions: Ints | list[int], shares: Floats) -> None:
        """Take a solver's solution as the lottery."""
        kept = shares > MIN_PROBABILITY * shares.sum()
        self.mix = np.asarray(positions)[kept], shares[kept] / shares[kept].sum()

    def report(self, stage: str, done: float = 0, total: float | None = None) -> None:
        self.columns.context.report(Progress(stage, done, total, self.so_far))


class MasterLP:
    """
    The restricted master of a linear objective, kept warm in HiGHS.

    It maximises ``costs @ x`` over auxiliary variables ``x`` (for leximin, the level) and a lottery
    on the columns that it holds, subject to ``chances + coefficients @ x >= low`` and the floors.
    Its rows are one for each pair, one for each floor, and last the sum of the probabilities.
    """

    def __init__(
        self,
        master: MasterProblem,
        coefficients: Floats,
        costs: Floats,
        start: Iterable[int] = (),
        low: Floats | None = None,
    ) -> None:
        self._master = master
        self._num_free = len(costs)
        self._held: list[int] = []
        # Subtract 1 from the rows that most packings cover. The probabilities sum to 1, so the
        # program is the same, and sparser.
        self._usual = self._rows(master.chances).round()
        low = np.append(np.zeros(master.size) if low is None else low, master.least) - self._usual
        self.lp = LinearProgram(master.columns.context, primal=True)
        self.lp.add_rows(np.append(low, 1), np.append(np.full(len(low), np.inf), 1))
        padded = np.pad(coefficients, ((0, len(low) + 1 - len(coefficients)), (0, 0)))
        self.lp.add_columns(padded, costs, -np.inf)
        self._add_columns(sorted({*start, *master.mix[0].tolist()}))

    def generate_columns(
        self,
        report: Callable[[], None] = lambda: None,
        ceiling: float = np.inf,
        *,
        bounded: bool = False,
    ) -> tuple[float, Proof]:
        """
        The column-generation loop. Returns the optimum over all packings, and its proof.

        ``ceiling`` is a bound that the caller can prove itself: on reaching it, pricing is skipped.
        If ``bounded``, the prices on the way are used to seek bounds.
        """
        master = self._master
        while True:
            optimum = self.solve()
            duals = clean_duals(-optimum.duals[:-1])
            floor_prices = duals[master.size :]
            prices = duals[: master.size] + floor_prices @ master.groups
            proof = Proof(prices, float(prices @ master.chances), floor_prices)
            report()
            if optimum.value >= ceiling - REDUCED_COST:
                return optimum.value, proof
            if bounded:
                master.bounds.seek(master.columns, prices, floor_prices)
            entering = master.columns.price(prices, proof.bound + REDUCED_COST, self._held)
            if not entering:
                return optimum.value, proof
            self._add_columns(entering[:BATCH])

    def solve(self) -> Optimum:
        """The optimum over the columns held, which becomes the problem's lottery."""
        optimum = self.lp.solve()
        if optimum is None:
            raise SolverError("The linear solver lost a lottery that it had found.")
        self._master.set_mix(self._held, optimum.values[self._num_free :])
        return optimum

    def fix(self, pairs: Ints, least: Floats) -> None:
        """Change these pairs' rows to ``chance >= least``, by zeroing the level's coefficient."""
        for pair, low in zip(pairs.tolist(), least - self._usual[pairs], strict=True):
            self.lp.set_entry(pair, 0, 0)
            self.lp.bound_row(pair, low, np.inf)

    def _rows(self, points: Floats) -> Floats:
        return np.concatenate([points, points @ self._master.groups.T], axis=-1)

    def _add_columns(self, positions: list[int]) -> None:
        columns = self._rows(self._master.columns.points[positions]) - self._usual
        self.lp.add_columns(np.vstack([columns.T, np.ones(len(positions))]))
        self._held += positions


def blend(mixes: Sequence[Mix], shares: Iterable[float]) -> Mix:
    """A lottery over lotteries, as one."""
    positions, where = np.unique(np.concatenate([mix[0] for mix in mixes]), return_inverse=True)
    parts = [share * mix[1] for mix, share in zip(mixes, shares, strict=True)]
    return positions, np.asarray(np.bincount(where, np.concatenate(parts)), dtype=float)


def clean_duals(duals: Floats) -> Floats:
    """
    Duals as prices: none below 0, and snapped to simple fractions of the largest if that near.

    On such a grid the oracle can round its bound down. Otherwise SCIP must branch to prove a tie.
    """
    prices = np.where(duals > NOISE, duals, 0)
    top = prices.max(initial=0)
    multiples = np.arange(1, _MAX_DENOMINATOR + 1)[:, None] * (prices / (top or 1))
    simple = np.abs(multiples - multiples.round()).max(axis=1, initial=0) < 10 * ROUNDING
    first = int(simple.argmax())
    return multiples[first].round() * (top / (first + 1)) if simple[first] else prices


def with_positive_dual(prices: Floats, among: Bools) -> Ints:
    """By complementary slackness, these pairs' rows are tight in every optimum."""
    own = prices * among
    return np.flatnonzero(own > POSITIVE_DUAL * own.max())


def meet_floors(master: MasterProblem, floors: Sequence[Floor], rules: Rules) -> None:
    """Move the problem's mix to one that meets every floor, or say how much is within reach."""
    takes_slack = rules.criteria[-1:] == ("transplants",) and rules.transplants is None
    otherwise = "allow some slack" if takes_slack else "loosen the rules"
    for floor, group in zip(floors, master.groups, strict=True):
        best = master.columns.best(group)
        most = master.columns.points[best] @ group
        if floor.least > most + ROUNDING:
            raise UnmetFloorsError(
                f"No lottery selects {floor.least:g} pairs of {floor.name} on average. "
                f"The most is {most:g}; lower the floor to that, or {otherwise}."
            )
    if not master.least.any():
        return
    # The greatest share of every floor that can be met at once.
    trial = replace(master, least=np.zeros(len(floors)))
    share = np.append(np.zeros(master.size), -master.least)[:, None]
    reached, _ = MasterLP(trial, share, np.ones(1)).generate_columns(
        lambda: master.report("Meeting the floors"), ceiling=1.0
    )
    if reached < 1 - ROUNDING:
        reach = [
            f"{np.floor(100 * reached * f.least + FLOOR_SHORTFALL) / 100:g} of {f.name}"
            for f in floors
        ]
        raise UnmetFloorsError(
            f"No lottery meets all the floors at once. {listing(reach)} can be met together; "
            f"lower the floors, or {otherwise}."
        )
    master.mix = trial.mix
