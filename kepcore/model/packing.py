"""One plan for a match run, and the question that an oracle answers about plans."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Protocol, runtime_checkable

from kepcore.model.display import Displayed
from kepcore.model.errors import InputError
from kepcore.model.frozen import FrozenMap, assign


class Transplant(NamedTuple):
    """One planned transplant. ``giver`` is the pair or altruist that ``donor`` belongs to."""

    giver: str
    donor: str
    patient: str


@dataclass(frozen=True)
class Packing(Displayed):
    """
    Disjoint cycles and chains, each in the order of giving. ``Pool.packing`` builds a checked one.

    Parameters
    ----------
    cycles
        Pair ids; the last gives to the first.
    chains
        An altruist's id, then pair ids.
    donors
        For each pair that receives a kidney, the id of the donor who gives it.

    Raises
    ------
    InputError
        If the cycles or chains are not lists of lists, or ``donors`` is not a mapping.

    Examples
    --------
    >>> sorted(Packing(cycles=[("a", "b")], chains=[("altruist", "c")]).pairs)
    ['a', 'b', 'c']
    """

    cycles: tuple[tuple[str, ...], ...] = ()
    chains: tuple[tuple[str, ...], ...] = ()
    _: KW_ONLY
    donors: Mapping[str, str] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        try:
            cycles, chains = tuple(map(tuple, self.cycles)), tuple(map(tuple, self.chains))
            assign(self, cycles=cycles, chains=chains, donors=FrozenMap(self.donors))
        except (TypeError, ValueError):
            raise InputError(
                "A packing takes lists of cycles and chains, each a list of ids, and a dictionary "
                "of donors."
            ) from None

    @cached_property
    def pairs(self) -> frozenset[str]:
        """The pairs that receive a kidney. Their number is the number of transplants."""
        return frozenset().union(*self.cycles, *(chain[1:] for chain in self.chains))

    @property
    def exchanges(self) -> tuple[tuple[Transplant, ...], ...]:
        """Who gives to whom: the transplants of each cycle, then of each chain."""
        walks = [*(cycle + cycle[:1] for cycle in self.cycles), *self.chains]
        return tuple(
            tuple(Transplant(giver, self.donors[taker], taker) for giver, taker in pairwise(walk))
            for walk in walks
        )


@runtime_checkable
class Oracle(Protocol):
    """
    Any exact routine for one best packing; ``solve`` turns it into a fair lottery.

    Given a price for each pair, which may be zero or negative, it returns an acceptable packing
    whose pairs have the greatest total price. It need not name the donors.

    Examples
    --------
    >>> import kepcore
    >>> pool = kepcore.Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> def one_swap(prices):
    ...     return Packing([("a", "b") if prices["a"] > prices["c"] else ("b", "c")])
    >>> kepcore.solve(pool, oracle=one_swap).probabilities
    {'a': 0.5, 'b': 1.0, 'c': 0.5}
    """

    def __call__(self, prices: Mapping[str, float], /) -> Packing: ...
