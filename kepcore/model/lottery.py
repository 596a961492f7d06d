"""A lottery over packings, with the evidence that it is the fairest."""

import hmac
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from kepcore.model.decisions import Scorer
from kepcore.model.display import Displayed
from kepcore.model.errors import InputError
from kepcore.model.frozen import FrozenMap, assign
from kepcore.model.packing import Packing
from kepcore.model.pool import Pool
from kepcore.model.problem import CUSTOM, Floor, Problem, label
from kepcore.model.rules import Rules
from kepcore.model.setback import Setback
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import percent


@dataclass(frozen=True, kw_only=True)
class Round:
    """
    One step of a certificate: no acceptable packing is worth more than ``bound`` at ``prices``.

    Parameters
    ----------
    prices
        Dual prices by pair, the floors' share included. A pair that is absent has price 0.
    floor_prices
        The dual price of each floor, which ``prices`` includes for each of its pairs.
    settled, level
        For leximin, maximin and utilitarian: the pairs whose chance this round proves, and that
        chance divided by the pair's priority. A stopped lottery's last round may settle nobody:
        its ``level`` is then the most that the objective's value can be.
    """

    prices: Mapping[str, float]
    bound: float
    floor_prices: tuple[float, ...] = ()
    settled: tuple[str, ...] = ()
    level: float | None = None

    def __post_init__(self) -> None:
        assign(self, prices=FrozenMap(self.prices), settled=tuple(self.settled))
        assign(self, floor_prices=tuple(self.floor_prices))


@dataclass(frozen=True, kw_only=True, repr=False)
class Lottery(Displayed):
    """
    A probability distribution over packings.

    Parameters
    ----------
    pairs
        Every pair of the pool.
    packings, packing_probabilities
        The packings, likeliest first, and the chance of drawing each.
    rules
        As solved: a slack of ``"auto"`` is replaced by the number found.
    objective
        Its name, or ``"custom"`` for a user's own function.
    method
        ``"columns"``, ``"combinatorial"``, ``"ellipsoid"``, or ``"oracle"`` for column generation
        on a user's own oracle.
    status
        ``"optimal"`` only if proved. A ``"stopped"`` lottery is still a valid one.
    coverable
        The pairs in some acceptable packing; in a stopped run, those found so far.
    pool_fingerprint
        Identifies the pool that it was made for.
    certificate
        The dual prices that prove it optimal, which ``verify`` checks.
    priorities, floors
        As given to ``solve``.
    scoring
        The rows of points and of forbidden transplants that its pool was scored by, if any.
    columns
        The headings of the user's own columns in its pool, which need no question a second time.
    unique
        Whether every optimum of the objective gives these same chances.
    value, gap
        The objective's value (least chance, geometric mean, Gini coefficient or expected
        transplants), and the most by which it is proved that a stopped lottery's could improve.
        For the ellipsoid method, ``gap`` also bounds ``1 - value / optimum``.
    caveats
        What must be said beside these chances: the pool's caveats, and what a stopped run lacks.
    oracle_calls, seconds
        How many pricing questions each tier settled, and how long the search took.
    own_oracle
        Whether a user's oracle decided which packings are acceptable, so that ``rules`` did not.
    arranged
        Whether its plans are final. They are in any lottery from ``solve``, ``repair`` or a file.
    ticket_version
        The rule by which its tickets are issued, so that a published draw never changes.
    secret
        The key to the codes that stand for ids in its ticket list. Keep it as private as the ids.
    follows
        For a repair: each earlier draw of this match run, with what failed and who withdrew.

    Raises
    ------
    InputError
        If there is not one probability for each packing.

    Examples
    --------
    >>> import kepcore
    >>> pool = kepcore.Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> lottery = kepcore.solve(pool)
    >>> lottery.status, len(lottery.packings), lottery.probabilities["a"]
    ('optimal', 2, 0.5)
    """

    pairs: tuple[str, ...]
    packings: tuple[Packing, ...]
    packing_probabilities: tuple[float, ...]
    rules: Rules
    objective: str
    method: str
    status: Literal["optimal", "stopped"]
    coverable: frozenset[str]
    pool_fingerprint: str
    certificate: tuple[Round, ...] = ()
    priorities: Mapping[str, float] = field(default_factory=FrozenMap)
    floors: tuple[Floor, ...] = ()
    scoring: Scorer | None = None
    columns: tuple[str, ...] = ()
    unique: bool = True
    value: float | None = None
    gap: float | None = None
    caveats: tuple[str, ...] = ()
    oracle_calls: Mapping[str, int] = field(default_factory=FrozenMap, compare=False)
    seconds: float = field(default=0.0, compare=False)
    own_oracle: bool = False
    arranged: bool = field(default=True, compare=False)
    ticket_version: int = 3
    secret: str = field(default="", compare=False)
    follows: tuple[Setback, ...] = ()

    def __post_init__(self) -> None:
        if len(self.packings) != len(self.packing_probabilities):
            raise InputError("A lottery needs one probability for each packing.")
        assign(self, own_oracle=self.own_oracle or self.method == "oracle")
        assign(
            self, priorities=FrozenMap(self.priorities), oracle_calls=FrozenMap(self.oracle_calls)
        )

    @cached_property
    def probabilities(self) -> Mapping[str, float]:
        """Each pair's chance of being selected."""
        shares: dict[str, list[float]] = {pair: [] for pair in self.pairs}
        for packing, probability in self.draws:
            for pair in packing.pairs:
                shares[pair].append(probability)
        # Twelve places keep equal chances equal, and a certain pair at exactly 1.
        return FrozenMap((pair, round(math.fsum(parts), 12)) for pair, parts in shares.items())

    @property
    def label(self) -> str:
        """The objective with its priorities and floors, such as "Leximin, with 1 floor"."""
        return label(self.objective, self.priorities, self.floors)

    @property
    def unfinished(self) -> bool:
        """Whether it was stopped. An approximation that reached its ε did all that was asked."""
        return self.status == "stopped" and (self.method != "ellipsoid" or self.gap is None)

    @property
    def ceiling(self) -> float | None:
        """For a stopped lottery with a ``gap``: the most that any lottery's ``value`` can be."""
        if self.status == "optimal" or self.value is None or self.gap is None:
            return None
        if self.method == "ellipsoid":
            return self.value / (1 - self.gap) if self.gap < 1 else 1.0
        return self.value + self.gap

    @property
    def bound_sentence(self) -> str | None:
        """``value`` and ``ceiling`` in words. The ceiling is rounded up, so that it stays true."""
        if self.value is None or self.ceiling is None:
            return None
        measure = "geometric mean of the chances" if self.objective == "nash" else "lowest chance"
        if self.priorities:
            measure += ", allowing for priorities,"
        ceiling = percent(math.ceil(1000 * (self.ceiling - SAME_LEVEL)) / 1000)
        more = f"more than {ceiling}" if self.gap else "more"
        return f"The {measure} is {percent(self.value)}, and no lottery can give {more}."

    def scored(self, pool: Pool) -> Pool:
        """A pool as it was read, with this lottery's points and without what it forbids."""
        if self.scoring is None:
            return pool
        if (pool.decisions.scoring, pool.fingerprint) == (self.scoring, self.pool_fingerprint):
            return pool
        scored: Pool = self.scoring.apply(pool)
        return scored

    def problem(self, pool: Pool) -> Problem:
        """What was solved, for work that solves again. ``InputError`` if it is not all known."""
        pool = self.scored(pool)
        if pool.fingerprint != self.pool_fingerprint:
            raise InputError(
                "This lottery was made for a different pool. "
                "Use the pool that it was made for, or solve again."
            )
        rules = self.known_rules()
        if self.objective == CUSTOM:
            raise InputError(
                "This lottery came from your own objective, which it does not hold. "
                "Solve with a named objective, such as leximin, to ask this of it."
            )
        return Problem(pool, rules, self.objective, self.priorities, self.floors)

    def known_rules(self) -> Rules:
        """``rules``, for work that solves again. ``InputError`` if they are not the whole story."""
        if self.follows:
            raise InputError(
                "This lottery is a repair, in which some exchanges are already settled. Ask this "
                "of the lottery that it follows."
            )
        if self.own_oracle:
            raise InputError(
                "This lottery came from your own oracle, so kepcore does not know which plans "
                "are acceptable. Solve with Rules to ask this of it."
            )
        return self.rules

    @property
    def is_coded(self) -> bool:
        """Whether its ticket list has codes in place of ids, as all have since version 3."""
        return self.ticket_version >= 3

    @property
    def seal(self) -> str:
        """Commits to the pool and to who has which code, and gives away neither."""
        return self.digest("seal", self.pool_fingerprint)

    def digest(self, *texts: str) -> str:
        """A hash of some texts that only the holder of this lottery can work out."""
        key = f"{self.secret}:{self.pool_fingerprint}".encode(errors="backslashreplace")
        return hmac.new(key, json.dumps(texts).encode(), "sha256").hexdigest()

    def with_secret(self, secret: str) -> Self:
        """
        The lottery under other codes.

        The secret also orders plans that are equally likely. The solver meets them in the order of
        the ids, which their numbers in the ticket list would otherwise give away.
        """
        keyed = replace(self, secret=secret)
        draws = sorted(
            self.draws, key=lambda draw: (-round(draw[1], 9), keyed.digest(*sorted(draw[0].pairs)))
        )
        return replace(
            keyed,
            packings=tuple(packing for packing, _ in draws),
            packing_probabilities=tuple(probability for _, probability in draws),
        )

    @property
    def draws(self) -> tuple[tuple[Packing, float], ...]:
        """Each packing with its probability."""
        return tuple(zip(self.packings, self.packing_probabilities, strict=True))

    def simulated_draws(self, rng: np.random.Generator, number: int = 1) -> list[Packing]:
        """Internal: plans drawn for a simulation, which are the same whatever the secret."""
        draws = sorted(self.draws, key=lambda draw: sorted(draw[0].pairs))
        drawn = rng.choice(len(draws), number, p=[probability for _, probability in draws])
        return [draws[position][0] for position in drawn]

    @property
    def expected_transplants(self) -> float:
        """The mean number of planned transplants."""
        return math.fsum(len(packing.pairs) * chance for packing, chance in self.draws)

    @property
    def mean_chain_length(self) -> float | None:
        """Expected transplants in chains over expected chains; ``None`` with no chains."""
        chains = sum(len(packing.chains) * chance for packing, chance in self.draws)
        arcs = sum((len(c) - 1) * chance for packing, chance in self.draws for c in packing.chains)
        return arcs / chains if chains else None

    def __repr__(self) -> str:
        sizes = f"{len(self.packings)} packings, {len(self.pairs)} pairs"
        return f"<Lottery {self.objective}, {self.status}: {sizes}>"
