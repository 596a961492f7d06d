"""
Proving by duality that a lottery is the best under its objective.

A certificate supplies only prices, as hints. What they prove is worked out afresh from the
lottery's own chances and the reference model's best plan, as a bound on a chance. So the verdict
does not depend on the scale of the prices, and a price that is lost in noise proves nothing.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kepcore.model import Round
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import ABSURD, ACCURACY, NOISE, RESIDUAL_GAIN, ROUNDING
from kepcore.model.words import percent
from kepcore.verification.acceptable import AcceptablePlans
from kepcore.verification.findings import FaultError


class Prices(NamedTuple):
    """A price for each pair, apart from the floors' share, and one for each floor."""

    own: Floats
    floors: Floats


class Prover:
    """Tries the certificate's prices, or where it has none those that the chances suggest."""

    def __init__(self, plans: AcceptablePlans, step: Callable[[], None]) -> None:
        lottery, pairs = plans.lottery, plans.pairs
        self._plans = plans
        self._step = step
        self.chances = plans.chances
        self.priorities = plans.priorities
        self.levels: Floats = self.chances / self.priorities * self.priorities.max()
        groups = [[pair in floor.pairs for pair in pairs] for floor in lottery.floors]
        least = [floor.least for floor in lottery.floors]
        if lottery.objective == "utilitarian":  # its ties are broken at this total
            groups.append([True] * len(pairs))
            least.append(self.chances.sum())
        self._groups = np.array(groups, dtype=float).reshape(len(least), len(pairs))
        self._least = np.minimum(least, self._groups @ self.chances)
        self._num_floors = len(lottery.floors)
        rounds = list(enumerate(lottery.certificate, 1))
        self._bound = (
            rounds.pop() if lottery.unfinished and lottery.gap is not None and rounds else None
        )
        self._signed = [self._read_attained(*step) for step in rounds]
        self._given = [Prices(np.maximum(own, 0), floors) for own, floors in self._signed]

    def leximin(self, wanted: Bools) -> None:
        """
        No wanted pair can gain unless some pair that is no better off, or ends up so, loses.

        That holds for every pair in the leximin lottery, and in no other.
        """
        unproved = wanted & (self.chances < 1 - RESIDUAL_GAIN)
        for prices in self._candidates:
            if self._held(prices, self._excess(prices, ask=False))[unproved].any():
                unproved &= ~self._held(prices, self._excess(prices))
        if unproved.any():
            worst = int(np.where(unproved, self.levels, np.inf).argmin())
            raise self._unproved(
                f"pair {self._plans.pairs[worst]}, with a chance of "
                f"{percent(self.chances[worst])}, can gain only from someone as badly off"
            )

    def linear(self, costs: Floats, claim: str) -> str:
        """No lottery has a greater ``costs @ chances``, for positive costs. Returns the claim."""
        costs = costs / costs.max()

        def holds(prices: Prices, excess: float) -> bool:
            unit = (prices.own / costs).min()
            spare = excess + (prices.own - unit * costs) @ self.chances
            circular = prices.floors[self._num_floors :].any()  # the lottery's own total as a floor
            return bool(unit > 0 and not circular and spare <= RESIDUAL_GAIN * unit)

        self.require(holds, claim, costs)
        return f"{claim.capitalize()}."

    def limit(self) -> tuple[Floats, float]:
        """From the last round: prices, and a total that no lottery's chances exceed at them."""
        if self._bound is None:
            raise FaultError("The lottery states a gap, and its certificate holds no bound.")
        number, step = self._bound
        own, floors = self._read(number, step)
        own = np.maximum(own, 0)
        self._step()
        stated = step.bound + RESIDUAL_GAIN * own.sum()
        most = self._plans.most(own + floors @ self._groups, stated)
        if most > stated:
            raise FaultError(
                f"Round {number} of the certificate says that no plan is worth more than "
                f"{step.bound:.8g}, and one is worth {most:.8g}."
            )
        return own, float(step.bound - floors @ self._least)

    def most_transplants(self) -> None:
        self.linear(np.ones(len(self.chances)), "no lottery plans more transplants")

    def require(
        self,
        holds: Callable[[Prices, float], bool],
        claim: str,
        guess: Floats | None = None,
        *,
        signed: bool = False,
    ) -> None:
        """
        Raise ``FaultError`` unless the certificate's prices, or else ``guess``, prove ``claim``.

        ``holds`` is given prices, and how much more any lottery can be worth at them than this one.
        """
        given = self._signed if signed else self._given
        for prices in self._candidates if guess is None else [*given, self._plain(guess)]:
            # The lottery's own plans rule out most prices without a solve.
            if all(holds(prices, self._excess(prices, ask=ask)) for ask in (False, True)):
                return
        raise self._unproved(claim)

    def _held(self, prices: Prices, excess: float) -> Bools:
        """The pairs that these prices keep from rising."""
        own = prices.own
        scale = self.priorities / self.priorities.max()
        support = np.flatnonzero(own)
        # What the better-off pairs could give up before they fall to each pair's level.
        spare = np.maximum(self.levels[support] - self.levels[:, None], 0) @ (own * scale)[support]
        return np.asarray((own > 0) & (excess + spare <= RESIDUAL_GAIN * own))

    def _excess(self, prices: Prices, *, ask: bool = True) -> float:
        """How much more ``own`` can be worth in any lottery that meets the floors."""
        total = prices.own + prices.floors @ self._groups
        if ask:
            self._step()
        most = self._plans.most(total) if ask else (self._plans.points @ total).max()
        excess = most - prices.floors @ self._least - prices.own @ self.chances
        return float(max(excess, 0) + NOISE * np.abs(total).max())

    @cached_property
    def _candidates(self) -> list[Prices]:
        """With no certificate, 1 on the pairs up to each level proves a Lorenz-dominant lottery."""
        if self._given:
            return self._given
        ordered = np.sort(self.levels)
        ends = ordered[np.diff(ordered, append=np.inf) > ROUNDING]
        return [self._plain((self.levels <= end).astype(float)) for end in ends]

    def _plain(self, own: Floats) -> Prices:
        return Prices(own, np.zeros(len(self._least)))

    def _read(self, number: int, step: Round) -> Prices:
        total = np.array([step.prices.get(pair, 0.0) for pair in self._plans.pairs])
        missing = len(self._least) - len(step.floor_prices)
        if missing < 0 or min(step.floor_prices, default=0) < 0:
            raise FaultError(f"Round {number} of the certificate has prices that fit no floor.")
        floors = np.append(step.floor_prices, np.zeros(missing))
        scale = np.abs(np.append(total, floors)).max()
        if scale > ABSURD or 0 < scale < 1 / ABSURD:
            raise FaultError(f"Round {number} of the certificate has prices of an absurd size.")
        return Prices(total - floors @ self._groups, floors)

    def _read_attained(self, number: int, step: Round) -> Prices:
        prices = self._read(number, step)
        total = prices.own + prices.floors @ self._groups
        if abs(total @ self.chances - step.bound) > ACCURACY * (np.abs(total).sum() + ROUNDING):
            raise FaultError(
                f"The certificate is not for these chances: at the prices of round {number} they "
                f"are worth {total @ self.chances:.8g}, and it says {step.bound:.8g}."
            )
        return prices

    def _unproved(self, claim: str) -> FaultError:
        proof = "The certificate does not" if self._given else "There is no certificate to"
        return FaultError(f"{proof} prove that {claim}.")
