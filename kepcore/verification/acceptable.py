"""Questions about all acceptable plans at once, put to the reference model."""

from functools import cached_property

import numpy as np

from kepcore.model import Column, Lottery, Packing, Pool
from kepcore.model.criteria import CRITERIA
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import NOISE, TIE
from kepcore.model.words import count, listing
from kepcore.packing.reference_model.bounded import BoundedModel
from kepcore.runtime.context import RunContext
from kepcore.verification.findings import FaultError
from kepcore.verification.plans import Compatibilities


class AcceptablePlans:
    """What the rules accept, beside a lottery whose plans are possible. Arrays follow ``pairs``."""

    def __init__(
        self, pool: Pool, lottery: Lottery, arcs: Compatibilities, context: RunContext
    ) -> None:
        self.lottery = lottery
        self.pairs = [pair for pair in pool.graph.pairs if pair in lottery.coverable]
        self._pool = pool
        self._arcs = arcs
        self._context = context
        self._nodes = [pool.graph.pair_node[pair] for pair in self.pairs]

    @cached_property
    def points(self) -> Floats:
        """One row for each of the lottery's plans: 1 for each pair in it."""
        rows = [[pair in plan.pairs for pair in self.pairs] for plan in self.lottery.packings]
        return np.array(rows, dtype=float)

    @cached_property
    def chances(self) -> Floats:
        shares = np.array(self.lottery.packing_probabilities)
        return np.asarray(shares / shares.sum() @ self.points)

    @cached_property
    def priorities(self) -> Floats:
        return np.array([self.lottery.priorities.get(pair, 1.0) for pair in self.pairs])

    def best(self, prices: Floats, total: float = -1.0) -> Floats:
        """The row, as in ``points``, of the dearest acceptable plan; 0s if none beats ``total``."""
        everyone = np.zeros(len(self._pool.pairs))
        everyone[self._nodes] = prices
        column = self._model.beyond(everyone, total) or Column()
        return np.isin(self._nodes, column.covered).astype(float)

    def most(self, prices: Floats, at_least: float = -np.inf) -> float:
        """The greatest total price of an acceptable plan, or ``at_least`` if that is more."""
        known = max(at_least, float((self.points @ prices).max()))
        size = self._model.optima.get("transplants", self.lottery.rules.transplants or len(prices))
        ceiling = np.sort(prices[prices > 0])[::-1][: int(size)].sum()
        if ceiling <= known + NOISE / 100 * np.abs(prices).sum():
            return known
        best = self.best(prices, known)
        return max(known, float(prices @ best)) if best.any() else known

    def check_acceptable(self) -> str:
        """Raise ``FaultError`` unless the rules accept every plan."""
        rules = self.lottery.rules
        if rules.slack == "auto":
            raise FaultError("The slack is 'auto', where the number that was found should be.")
        plans = list(enumerate(self.lottery.packings, 1))
        for number, plan in plans:
            if rules.transplants not in (None, len(plan.pairs)):
                raise FaultError(
                    f"Plan {number} has {count(len(plan.pairs), 'transplant')}, and the rules ask "
                    f"for exactly {rules.transplants}."
                )
            if rules.maximal_only and (pair := self._arcs.addition(plan, rules)):
                raise FaultError(
                    f"Plan {number} leaves out pair {pair}, who could simply be added."
                )
        for criterion in rules.criteria:
            least = self._model.least(criterion)
            for number, plan in plans:
                if (score := self._score(criterion, plan)) < least - TIE * abs(least):
                    raise FaultError(self._shortfall(number, criterion, score))
        return f"Every plan is acceptable under the saved rules. {rules.describe()}."

    def check_coverable(self) -> str:
        """Raise ``FaultError`` unless the lottery is right about who is in an acceptable plan."""
        lottery = self.lottery
        unseen = ~self.points.any(axis=0)
        while unseen.any():
            reached = self.best(unseen.astype(float), 0) * unseen
            if not reached.any():
                names = listing([self.pairs[index] for index in np.flatnonzero(unseen)])
                raise FaultError(f"No acceptable plan includes {names}, listed as 'coverable'.")
            unseen &= reached == 0
        some = f"Some acceptable plan includes each of {count(len(self.pairs), 'pair')}"
        if lottery.status == "stopped" and lottery.gap is None:
            return f"{some}. The run was stopped, and does not say that there are no others."
        self.check_nobody_else()
        return f"{some}, and none includes any other."

    def check_nobody_else(self) -> None:
        """Raise ``FaultError`` if an acceptable plan includes a pair outside ``pairs``."""
        graph = self._pool.graph
        others = np.array([pair not in self.lottery.coverable for pair in graph.pairs], float)
        if others[graph.head].any() or others[list(graph.own)].any():
            covered = (self._model.beyond(others, 0) or Column()).covered
            if missed := [graph.pairs[node] for node in covered if others[node]]:
                raise FaultError(
                    f"An acceptable plan includes {listing(missed)}, missing from 'coverable'."
                )

    @cached_property
    def _model(self) -> BoundedModel:
        graph = self._pool.graph
        known = [graph.column(plan.cycles, plan.chains) for plan in self.lottery.packings]
        return BoundedModel(graph, self.lottery.rules, known, self._context)

    def _score(self, criterion: str, plan: Packing) -> float:
        if criterion == "transplants":
            return len(plan.pairs)
        if criterion == "weight":
            return self._arcs.weight(plan)
        return self._model.score(criterion, self._pool.graph.column(plan.cycles, plan.chains))

    def _shortfall(self, number: int, criterion: str, score: float) -> str:
        title = CRITERIA[criterion].title
        sign = -1 if CRITERIA[criterion].minimise else 1
        best = sign * self._model.optima[criterion] + 0
        return (
            f"Plan {number} falls short on {title}: it has {sign * score + 0:.12g}, "
            f"where {best:.12g} is possible."
        )
