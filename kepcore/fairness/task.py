"""What an objective is given, and what it has to show at any moment."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from kepcore.fairness.hull import Hull, Points
from kepcore.model.frozen import Floats, Ints

Mix: TypeAlias = tuple[Ints, Floats]  # positions in the hull, and their probabilities


def chances_of(hull: Points, mix: Mix) -> Floats:
    positions, probabilities = mix
    return probabilities @ hull.points[positions]


def blend(mixes: Sequence[Mix], shares: Iterable[float]) -> Mix:
    """A lottery over lotteries, as one."""
    positions, where = np.unique(np.concatenate([mix[0] for mix in mixes]), return_inverse=True)
    parts = [share * mix[1] for mix, share in zip(mixes, shares, strict=True)]
    return positions, np.asarray(np.bincount(where, np.concatenate(parts)), dtype=float)


@dataclass(frozen=True)
class Proof:
    """A certificate's round, over the hull's pairs."""

    prices: Floats
    bound: float
    floor_prices: Floats
    settled: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    level: float | None = None


@dataclass
class Task:
    """
    One lottery in the making. An objective keeps ``mix`` valid and appends to ``proofs``.

    The floors are ``groups @ chances >= least``.
    """

    hull: Hull
    priorities: Floats
    groups: Floats
    least: Floats
    mix: Mix
    report: Callable[[str, float, float | None], None]
    proofs: list[Proof] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.hull.pairs)

    @property
    def chances(self) -> Floats:
        return chances_of(self.hull, self.mix)

    def set_mix(self, positions: Ints | list[int], shares: Floats) -> None:
        """Take a solver's shares as the lottery, without its rounding dust."""
        kept = shares > 1e-11 * shares.sum()
        self.mix = np.asarray(positions)[kept], shares[kept] / shares[kept].sum()
