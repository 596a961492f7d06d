"""The feasibility check that every packing passes before it is used, whichever tier found it."""

from dataclasses import dataclass

import numpy as np

from kepcore.model import Column, Graph, Rules
from kepcore.model.criteria import CRITERIA, Exchanges
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.cycles import success_chances


@dataclass(frozen=True)
class Goal:
    """What to maximise: a criterion by name, or the total price of the pairs covered."""

    criterion: str | None = None
    prices: Floats | None = None


class FeasibilityChecker:
    """The rules, with the least score on each criterion that has been settled so far."""

    def __init__(self, graph: Graph, rules: Rules, cycles: Ints) -> None:
        self.graph = graph
        self.rules = rules
        self.cycles = cycles
        self.success = success_chances(graph, rules)
        self.included = graph.nodes(rules.include)
        self.caps = graph.caps(rules.at_most)
        self.least: dict[str, float] = {}
        cap = graph.num_pairs if rules.max_chain is None else rules.max_chain
        self.max_chain = min(cap, graph.num_pairs) if graph.altruists else 0

    def score(self, goal: Goal, column: Column) -> float:
        if goal.prices is not None:
            return float(goal.prices[column.covered].sum())
        if goal.criterion == "transplants" or goal.criterion is None:
            return len(column.covered)
        return float(CRITERIA[goal.criterion].coefficients(self.exchanges(column)).sum())

    def fits(self, column: Column) -> bool:
        """Whether the cycles and chains keep their limits."""
        return (
            max(map(len, column.cycles), default=0) <= self.rules.max_cycle
            and max(map(len, column.chains), default=0) <= self.max_chain + 1
            and all(self.rules.own_donors and pair in self.graph.own for pair in column.alone)
        )

    def complete(self, column: Column, prices: Floats | None = None) -> Column | None:
        """The packing, made maximal if the rules ask for that; ``None`` if it is unacceptable."""
        if not self.fits(column) or not self.caps.allow(column.covered):
            return None
        if self.rules.maximal_only:
            column = self._extend(
                column, np.ones(self.graph.num_pairs) if prices is None else prices
            )
        if self.rules.transplants not in (None, len(column.covered)):
            return None
        if self.included and not np.isin(self.included, column.covered).all():
            return None
        scores = (self.score(Goal(name), column) >= least for name, least in self.least.items())
        return column if all(scores) else None

    def exchanges(self, column: Column) -> Exchanges:
        """A column's cycles and chain arcs, for a criterion to score. They may overlap."""
        graph, chains = self.graph, column.chains
        width = max([2, *map(len, column.cycles)])
        padded = [cycle + (graph.num_pairs,) * (width - len(cycle)) for cycle in column.cycles]
        return Exchanges(
            graph,
            np.array(padded, dtype=np.intp).reshape(-1, width),
            graph.find(*Column(chains=chains).arcs),
            np.array([step for path in chains for step in range(1, len(path))], int),
            np.array([s for path in chains for s in self.success[list(path[1:])].cumprod()], float),
            np.array([path[0] for path in chains for _ in path[1:]], int),
            self.success,
        )

    def _extend(self, column: Column, prices: Floats) -> Column:
        """Add cycles, then lengthen chains, highest price first, until nothing more fits."""
        size = self.graph.num_pairs
        free: Bools = np.ones(size + 1, dtype=bool)  # the last entry is the cycles' padding
        free[column.covered] = False
        cycles = list(column.cycles)
        options = self.cycles
        padded_prices = np.append(prices, 0)
        room = self.caps.room(column.covered)
        while len(options := self.caps.fitting(_among(options, free), room)):
            best = options[padded_prices[options].sum(axis=1).argmax()]
            cycles.append(tuple(best[best < size].tolist()))
            free[best[best < size]] = False
            room -= self.caps.members[:, best[best < size]].sum(axis=1)

        started = {path[0]: path for path in column.chains}
        chains = []
        for altruist in range(size, self.graph.num_nodes if self.max_chain else size):
            path = started.get(altruist, (altruist,))
            while len(path) <= self.max_chain:
                shut_out = self.caps.members[room == 0].any(axis=0)
                takers = np.flatnonzero(self.graph.adjacency[path[-1]] & free[:size] & ~shut_out)
                if not takers.size:
                    break
                path += (int(takers[prices[takers].argmax()]),)
                free[path[-1]] = False
                room -= self.caps.members[:, path[-1]]
            if len(path) > 1:
                chains.append(path)
        unchanged = size - free[:size].sum() == len(column.covered)
        return column if unchanged else Column(tuple(cycles), tuple(chains))


def _among(cycles: Ints, free: Bools) -> Ints:
    for place in range(cycles.shape[1]):
        cycles = cycles[free[cycles[:, place]]]
    return cycles
