"""The packings found so far, as points whose mixtures are the chances on offer."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from kepcore.model import Column
from kepcore.model.frozen import Floats, Ints
from kepcore.packing.pricer import Pricer
from kepcore.runtime.context import RunContext

_TRIES = 4  # known packings that a guess starts from


class Points(Protocol):
    """A growing list of points, and the two ways of asking for a better one; see ``Hull``."""

    @property
    def points(self) -> Floats: ...

    def guess(self, prices: Floats, threshold: float) -> int | None: ...

    def beat(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]: ...


class Hull:
    """
    Acceptable packings, one for each set of pairs covered, and the oracle that finds more.

    Points and prices have one entry for each of ``pairs``: every pair at first, and the coverable
    ones alone after ``narrow``.
    """

    def __init__(self, pricer: Pricer, num_pairs: int, context: RunContext) -> None:
        self.pricer = pricer
        self.context = context
        self.columns: list[Column] = []
        self.pairs: Ints = np.arange(num_pairs)
        self._num_pairs = num_pairs
        self._points = np.zeros((64, num_pairs))
        self._index: dict[bytes, int] = {}
        self._rng = np.random.default_rng(0)

    @property
    def points(self) -> Floats:
        """One row a packing: 1 for each pair that it covers."""
        return self._points[: len(self.columns)]

    def add(self, column: Column) -> int:
        """The position of the packing that covers these pairs, which is added if it is new."""
        index = self._index.setdefault(column.covered.tobytes(), len(self.columns))
        if index == len(self.columns):
            if index == len(self._points):
                self._points = np.vstack([self._points, np.zeros_like(self._points)])
            self._points[index, np.searchsorted(self.pairs, column.covered)] = 1
            self.columns.append(column)
        return index

    def narrow(self) -> None:
        """Keep only the pairs that some known packing covers."""
        covered = self.points.any(axis=0)
        self.pairs, self._points = self.pairs[covered], self._points[:, covered].copy(order="C")

    def part(self, pricer: Pricer, positions: Ints) -> "Hull":
        """A hull of the same pairs on another oracle, holding the packings at these positions."""
        part = Hull(pricer, self._num_pairs, self.context)
        part.pairs, part._points = self.pairs, np.zeros((64, len(self.pairs)))
        for position in positions:
            part.add(self.columns[position])
        return part

    def spread(self, prices: Floats) -> Floats:
        """Prices for every pair of the pool."""
        everyone = np.zeros(self._num_pairs)
        everyone[self.pairs] = prices
        return everyone

    def best(self, prices: Floats) -> int:
        """A packing of the greatest total price."""
        self.context.check()
        return self.add(self.pricer.best(self.spread(prices)))

    def guess(self, prices: Floats, threshold: float) -> int | None:
        """A packing worth more than ``threshold``, if one is known or is near one that is."""
        self.context.check()
        worth = self.points @ prices
        ranked = np.argsort(-worth - 1e-9 * self._rng.random(len(worth)))
        everyone = self.spread(prices)
        for start in (ranked[0], *self._rng.choice(ranked[: len(ranked) // 2 + 1], _TRIES - 1)):
            column = self.pricer.improve(self.columns[start], everyone)
            if everyone[column.covered].sum() > max(threshold, worth[ranked[0]]):
                return self.add(column)
            if worth[ranked[0]] > threshold:
                return int(ranked[0])
        return None

    def seek(self, prices: Floats, threshold: float) -> int | None:
        """A packing worth more than ``threshold``, unless there is none or it is hard to find."""
        column = self.pricer.seek(self.spread(prices), threshold)
        return None if column is None else self.add(column)

    def beat(self, prices: Floats, threshold: float, held: Iterable[int] = ()) -> list[int]:
        """
        Packings worth more than ``threshold``, best first. An empty list proves there are none.

        ``held`` are those that the asker already has. If rounding puts one of them above the
        threshold, the threshold rises to meet it.
        """
        worth = self.points @ prices
        threshold = max(
            threshold, worth[list(held)].max(initial=-np.inf) + 1e-13 * np.abs(prices).sum()
        )
        if worth.max() <= threshold and self.guess(prices, threshold) is None:
            column = self.pricer.beat(self.spread(prices), threshold)
            if column is None:
                return []
            self.add(column)
        worth = self.points @ prices
        better = np.flatnonzero(worth > threshold)
        return [int(index) for index in better[np.argsort(-worth[better])]]
