"""Coverage loss: the transplants given up by the largest plan that includes a pair."""

from collections.abc import Mapping
from dataclasses import dataclass

from kepcore.fairness.coverage import inclusion_costs, loss_bound
from kepcore.model import Pool, Rules
from kepcore.model.words import count
from kepcore.runtime.context import OnProgress, RunContext


@dataclass(frozen=True)
class Losses:
    """
    Parameters
    ----------
    by_pair
        ``None`` for a pair that is in no exchange.
    bound
        The most that any pair can cost in any pool with these limits; ``None`` with chains.
    """

    by_pair: Mapping[str, int | None]
    max_cycle: int
    bound: int | None

    def groups(self) -> dict[int, tuple[str, ...]]:
        """The pairs at each cost, lowest first."""
        costs = sorted({cost for cost in self.by_pair.values() if cost is not None})
        return {k: tuple(pair for pair, cost in self.by_pair.items() if cost == k) for k in costs}

    def summary(self) -> str:
        """The answer in one sentence."""
        groups = self.groups()
        if not groups:
            return "No pair is in any exchange."
        costly = sum(len(pairs) for cost, pairs in groups.items() if cost)
        if not costly:
            return "Any pair that is in some exchange can be included with no transplant lost."
        most = "up to " * (len(groups) > 2) + count(max(groups), "transplant")
        others = f"any one of the other {costly:,}" if costly > 1 else "the other one"
        return (
            f"{count(len(groups[0]), 'pair')} can be included with no transplant lost; including "
            f"{others} costs {most}."
        )

    def describe_bound(self) -> str:
        """What theory promises for any pool."""
        cycles = "swaps" if self.max_cycle == 2 else f"cycles of up to {self.max_cycle} pairs"
        promise = (
            f"With {cycles} alone, no pair of any pool costs more than "
            f"({self.max_cycle} − 1)² − 1 = {count(loss_bound(self.max_cycle), 'transplant')}."
        )
        chains = " That bound does not cover these rules' chains."
        return promise + chains * (self.bound is None)


def find_losses(pool: Pool, rules: Rules, progress: OnProgress | None = None) -> Losses:
    """Each pair's true loss. Only the rules' limits on cycles and chains count."""
    chains = rules.max_chain != 0 and bool(pool.altruists)
    bound = None if chains else loss_bound(rules.max_cycle)
    return Losses(
        inclusion_costs(pool, rules, RunContext(progress=progress)), rules.max_cycle, bound
    )
