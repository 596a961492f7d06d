"""The seam between packings and fairness: what the objectives may ask of an oracle."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from scipy import sparse

from kepcore.model import Column
from kepcore.model.frozen import Floats


class Outline(NamedTuple):
    """
    A polytope around the acceptable packings: ``low <= matrix @ x <= high`` and ``0 <= x <= most``.

    Its first variables, one for each pair, say that the pair is left out. ``face`` gives a way
    to seek only among packings that are worth at least so much at given prices, the most possible.
    """

    matrix: sparse.csc_array
    low: Floats
    high: Floats
    most: Floats
    face: Callable[[Floats, float], "Pricer | None"]


class Pricer:
    """
    An oracle in node numbers.

    This base class needs only an exact routine for the best acceptable packing. Faster oracles
    override the other questions, which need not always be answered with the very best.
    """

    def __init__(self, best: Callable[[Floats], Column], name: str) -> None:
        self._best = best
        self._name = name
        self.calls: Counter[str] = Counter()

    def best(self, prices: Floats) -> Column:
        """An acceptable packing of the greatest total price."""
        self.calls[self._name] += 1
        return self._best(prices)

    def beat(self, prices: Floats, threshold: float) -> Column | None:
        """An acceptable packing worth more than ``threshold``. ``None`` proves there is none."""
        column = self.best(prices)
        return column if prices[column.covered].sum() > threshold else None

    def seek(self, prices: Floats, threshold: float) -> Column | None:
        """Like ``beat``, but it may give up where a proof would be slow."""
        return self.beat(prices, threshold)

    def improve(self, column: Column, prices: Floats) -> Column:
        """A quick guess at an acceptable packing near ``column`` that is worth more."""
        return column

    def outlines(self) -> Iterator[Outline]:
        """Linear relaxations of the acceptable packings, each tighter than the last."""
        return iter(())

    def accepts(self, column: Column) -> bool:
        """Whether a packing from elsewhere is known to be acceptable."""
        return False
