"""The paper's printed claims, each run beside the exact answer on a small pool."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from kepcore.fairness import solve
from kepcore.fairness.coverage import loss_bound
from kepcore.generate.classroom import row
from kepcore.generate.gadgets import WITHOUT_COVER
from kepcore.matching.structure import SWAPS
from kepcore.model import Lottery, Pool, Rules
from kepcore.model.tolerances import NASH_ACCURACY
from kepcore.teaching import printed
from kepcore.teaching.by_hand import perfect_triples


class Trial(NamedTuple):
    """One figure as the printed text has it and as it is, with the pool's leximin lottery."""

    printed: float
    exact: float
    lottery: Lottery

    @property
    def agrees(self) -> bool:
        return abs(self.printed - self.exact) < NASH_ACCURACY


def try_formula(pool: Pool) -> Trial:
    """The lowest chance with swaps alone, by the formula for λ."""
    lottery = solve(pool, SWAPS)
    return Trial(float(printed.printed_level(pool)), min(lottery.probabilities.values()), lottery)


def shortest_failing_row() -> int:
    """The fewest pairs in a row on which the formula for λ is wrong."""
    return next(pairs for pairs in count(2) if not try_formula(row(pairs)).agrees)


def try_counterexample(name: str) -> Trial:
    """The figure at issue on one of ``printed.COUNTEREXAMPLES``; see docs/paper/departures.md."""
    pool, rules = printed.COUNTEREXAMPLES[name]
    if name in ("path-of-7", "clipped-demand"):
        return try_formula(pool)
    lottery = solve(pool, rules)
    claimed, exact = _figures(name, pool, rules, lottery.probabilities)
    return Trial(float(claimed), float(exact), lottery)


def _figures(
    name: str, pool: Pool, rules: Rules, chances: Mapping[str, float]
) -> tuple[Fraction | float, float]:
    match name:
        case "edmonds-gallai":
            return printed.printed_sampler(pool).chances["d5"], chances["d5"]
        case "weighted-triangle" | "weighted-path":
            pair = "1" if name == "weighted-triangle" else "3"
            return printed.printed_weighted(pool)[pair], chances[pair]
        case "equal-size" | "star-and-edge":
            pair = "5" if name == "equal-size" else "l1"
            return chances[pair], solve(pool, rules, "nash").probabilities[pair]
        case "two-chains":
            full_chains = len(pool.altruists) - printed.printed_deficiency(pool)
            return 2 * full_chains, sum(chances.values())
        case "printed-gadget":
            return min(chances.values()) == 1, perfect_triples(WITHOUT_COVER) is not None
    widened = solve(pool, replace(rules, slack="auto"))
    return loss_bound(rules.max_cycle), float(widened.rules.slack)
