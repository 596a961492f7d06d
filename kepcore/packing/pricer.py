"""The seam between packings and fairness: what column generation may ask of an oracle."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from kepcore.model import Column
from kepcore.model.frozen import Floats


class HeuristicPricer(Protocol):
    """Finds acceptable packings quickly. A failure to find one proves nothing."""

    def price_heuristically(self, prices: Floats, threshold: float) -> Column | None:
        """A packing worth more than ``threshold``, if one is easily found."""

    def local_search(self, column: Column, prices: Floats) -> Column:
        """A neighbour of ``column`` that is likely to be worth more."""

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        """Packings worth more than ``threshold``, from a longer search that begins at these."""


class Polytope(NamedTuple):
    """
    A linear relaxation of the acceptable packings: ``low <= matrix @ x <= high, 0 <= x <= most``.

    Its first variables, one for each pair, say that the pair is left out. ``face(prices, least)``
    gives heuristics for the packings that are worth at least ``least``, unless there are none.
    """

    matrix: sparse.csc_array
    low: Floats
    high: Floats
    most: Floats
    face: Callable[[Floats, float], HeuristicPricer | None]

    def bound(self, prices: Floats, duals: Floats) -> float:
        """What no packing's total price exceeds, by weak duality. Any ``duals`` are valid."""
        limits = np.where(duals > 0, self.high, self.low)
        duals = np.where(np.isfinite(limits), duals, 0)
        gains = -(duals @ self.matrix)
        gains[: len(prices)] -= prices
        allowed = duals[duals != 0] @ limits[duals != 0]
        return float(prices.sum() + allowed + np.maximum(gains, 0) @ self.most)


class Pricer(Protocol):
    """
    An exact oracle, in node numbers. A subclass must define ``best``, and set ``calls``.

    Every other method has a correct default, and is overridden only for speed.
    """

    calls: Counter[str]  # how many questions each of its algorithms settled

    def best(self, prices: Floats) -> Column:
        """An acceptable packing of the greatest total price."""

    def price(self, prices: Floats, threshold: float) -> Column | None:
        """An acceptable packing worth more than ``threshold``. ``None`` proves there is none."""
        column = self.best(prices)
        return column if prices[column.covered].sum() > threshold else None

    def price_heuristically(self, prices: Floats, threshold: float) -> Column | None:
        return self.price(prices, threshold)

    def local_search(self, column: Column, prices: Floats) -> Column:
        return column

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        return []

    def bound(self, prices: Floats, known: float, seconds: float) -> float:
        """
        What no packing's total price exceeds, given that one is worth ``known``.

        It may take about so many seconds, and must not change any later answer.
        """
        return float(prices[self.best(prices).covered].sum())

    def relaxations(self) -> Iterator[Polytope]:
        """Each tighter than the last. They serve only to start column generation near its end."""
        return iter(())


class BlackBox(Pricer):
    """A function for one best packing, as an oracle. Its calls are counted under ``name``."""

    def __init__(self, best: Callable[[Floats], Column], name: str) -> None:
        self._best = best
        self._name = name
        self.calls = Counter()

    def best(self, prices: Floats) -> Column:
        self.calls[self._name] += 1
        return self._best(prices)
