"""What a weight tolerance costs."""

import math
from dataclasses import dataclass, replace

from kepcore.fairness import Solver
from kepcore.model import Lottery, Packing, Pool
from kepcore.model.tolerances import TIE
from kepcore.runtime.context import RunContext


def suggested_tolerance(pool: Pool) -> float:
    """In percent. In a large pool a narrow one lets in many plans, and a wide one is slow."""
    return 2.0 if len(pool.pairs) <= 100 else 0.5


@dataclass(frozen=True)
class WeightCost:
    """The most weight that the rules allow, and the lottery's on average and in its worst plan."""

    most: float
    expected: float
    least: float

    def describe(self) -> str:
        if math.isclose(self.least, self.most, rel_tol=TIE):
            return f"The tolerance costs no weight: every plan has the most, {self.most:,.6g}."
        share = f" ({(self.most - self.expected) / abs(self.most):.2%})" if self.most else ""
        return (
            f"The tolerance gives up {self.most - self.expected:,.6g} of the most weight, "
            f"{self.most:,.6g}, on average{share}, and {self.most - self.least:,.6g} at worst."
        )


def weight_given_up(
    pool: Pool, lottery: Lottery, context: RunContext, heaviest: Packing | None = None
) -> WeightCost:
    """Compare a lottery whose last criterion is weight with the heaviest acceptable packing."""
    if heaviest is None:
        strict = replace(lottery.known_rules(), weight_tolerance=0.0)
        heaviest = Solver(pool, strict, context=context).best({})
    weights = [_weight(pool, packing) for packing in lottery.packings]
    draws = zip(weights, lottery.packing_probabilities, strict=True)
    expected = math.fsum(weight * chance for weight, chance in draws)
    return WeightCost(_weight(pool, heaviest), expected, min(weights))


def _weight(pool: Pool, packing: Packing) -> float:
    graph = pool.graph
    column = graph.column(packing.cycles, packing.chains)
    alone = sum(graph.own[pair].weight for pair in column.alone)
    return float(graph.weight[graph.find(*column.arcs)].sum() + alone)
