"""The integer formulation for packings, as a sparse matrix that shrinks as more is proved."""

import numpy as np
from scipy import sparse

from kepcore.model import Column
from kepcore.model.criteria import CRITERIA
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import ROUNDING, magnitude
from kepcore.packing.cycles import ChainArcs
from kepcore.packing.feasibility import FeasibilityChecker, Goal

END = -1  # what the last donor of a chain gives to


class Formulation:
    """
    Binary variables: "pair left out" for each pair, then the cycles, then the chain arcs.

    The first rows say that each pair is left out or receives once, and the next that a chain leaves
    a state no more often than it enters. Every row added later is of the form ``row @ x >= low``.

    After ``list_chains`` the last variables are whole chains, and the only states are altruists.
    """

    def __init__(
        self, checker: FeasibilityChecker, chain_arcs: ChainArcs, *, position_indexed: bool
    ) -> None:
        self.checker = checker
        self.graph = checker.graph
        self.position_indexed = position_indexed
        self.chain_arcs = chain_arcs
        self.exchanges = chain_arcs.beside(self.graph, checker.cycles, checker.success)
        self.matrix = self._flow_rows()
        size = self.graph.num_pairs
        states = np.arange(chain_arcs.num_states)
        self.low = np.append(np.ones(size), np.full(len(states), -np.inf))
        self.high: Floats = np.append(np.ones(size), 1.0 * (states < len(self.graph.altruists)))
        self.whole: Bools = np.ones(len(self.low), dtype=bool)  # rows of integers alone
        self.may_omit: Bools = np.ones(size, dtype=bool)
        self.num_flow_rows = len(self.low)
        self.chains: sparse.csc_array | None = None  # the chain arcs of each listed chain

    @property
    def num_variables(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def ignores_cap(self) -> bool:
        """Whether it allows longer chains than the rules do. Its bounds hold all the same."""
        return not self.position_indexed and self.checker.max_chain < self.graph.num_pairs

    @property
    def has_chain_arcs(self) -> bool:
        """Whether any variable is a single arc of a chain."""
        return self.chains is None and len(self.chain_arcs.arc) > 0

    @property
    def may_list_chains(self) -> bool:
        return self.position_indexed and self.has_chain_arcs

    @property
    def fixed_at_zero(self) -> Bools:
        """The variables that keep their places but must be 0."""
        return np.pad(~self.may_omit, (0, self.num_variables - len(self.may_omit)))

    @property
    def first_chain_arc(self) -> int:
        return self.graph.num_pairs + len(self.exchanges.cycles)

    @property
    def chain_arc_ends(self) -> tuple[Ints, Ints]:
        """The tail and the head of each chain arc."""
        arc = self.chain_arcs.arc
        return self.graph.tail[arc], self.graph.head[arc]

    def objective(self, goal: Goal) -> tuple[Floats, float]:
        """A goal's cost for each variable, and its constant."""
        size = self.graph.num_pairs
        costs = np.zeros(self.num_variables)
        if goal.criterion not in (None, "transplants"):
            worth = np.append(
                np.zeros(size), CRITERIA[str(goal.criterion)].coefficients(self.exchanges)
            )
            return self.from_chain_arcs(sparse.csr_array(worth[None])).toarray()[0], 0.0
        costs[:size] = -1 if goal.prices is None else -goal.prices
        return costs, float(-costs.sum())

    def scale(self, goal: Goal) -> float:
        """The size of a goal's largest cost."""
        return magnitude(self.objective(goal)[0])

    def limits(self, duals: Floats) -> Floats:
        """The side of each row that its dual's sign makes active."""
        return np.where(duals > 0, self.high, np.where(duals < 0, self.low, 0))

    def flows(self, values: Floats) -> Floats:
        """How much of each chain arc these values use."""
        own = values[self.first_chain_arc :]
        return own if self.chains is None else np.asarray(self.chains @ own)

    def from_chain_arcs(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Rows with an entry for each chain arc, as rows on the variables."""
        if self.chains is None:
            return rows
        first = self.first_chain_arc
        return sparse.csr_array(sparse.hstack([rows[:, :first], rows[:, first:] @ self.chains]))

    def add_row(self, costs: Floats, low: float) -> None:
        self.add_rows(sparse.csr_array(costs[None]), np.array([low]))

    def add_rows(self, rows: sparse.csr_array, low: Floats) -> None:
        whole = bool((rows.data % 1 == 0).all())
        self.matrix = sparse.csc_array(sparse.vstack([self.matrix, rows.tocsc()], format="csc"))
        self.low = np.append(self.low, np.ceil(low - ROUNDING) if whole else low)
        self.high = np.append(self.high, np.full(len(low), np.inf))
        self.whole = np.append(self.whole, np.full(len(low), whole))

    def keep(self, alive: Bools) -> None:
        """Drop the other variables. Those for leaving a pair out stay, fixed at zero."""
        size = self.graph.num_pairs
        old = self.exchanges
        self.may_omit = self.may_omit & alive[:size]
        kept = np.append(np.ones(size, dtype=bool), alive[size:])
        live = kept[self.first_chain_arc :]
        chain_arcs = self.chain_arcs
        if self.chains is not None:
            chains = self.chains[:, np.flatnonzero(live)]
            live = self.flows(kept.astype(float)) > 0
            self.chains = chains[np.flatnonzero(live)]
        chain_arcs = chain_arcs.where(live)
        cycles = old.cycles[kept[size : self.first_chain_arc]]
        self.chain_arcs = chain_arcs
        self.exchanges = chain_arcs.beside(self.graph, cycles, old.success)
        self.matrix = self.matrix[:, np.flatnonzero(kept)]

    def list_chains(self, chains: sparse.csc_array) -> None:
        """Put these chains, each a column of chain arcs, in the place of the chain arcs."""
        first_state = self.graph.num_nodes
        rows = np.r_[:first_state, self.num_flow_rows : len(self.low)]
        self.chains = chains
        self.num_flow_rows = first_state
        self.matrix = sparse.csc_array(self.from_chain_arcs(self.matrix.tocsr()[rows]))
        self.low = self.low[rows]
        self.high = self.high[rows]
        self.whole = self.whole[rows]

    def usable_arcs(self) -> Bools:
        """Who gives to whom in some remaining variable. Giving to ``END`` ends a chain."""
        arcs = np.append(self.exchanges.cycle_arcs, self.chain_arcs.arc)
        arcs = arcs[arcs >= 0]
        usable = np.zeros((self.graph.num_nodes, self.graph.num_pairs + 1), dtype=bool)
        usable[self.graph.tail[arcs], self.graph.head[arcs]] = True
        usable[:, END] = self._may_end()
        return usable

    def decode(self, chosen: Ints) -> Column:
        """The packing of these variables. A subtour comes out as a cycle, however long."""
        size = self.graph.num_pairs
        cycles = self.exchanges.cycles[
            chosen[(chosen >= size) & (chosen < self.first_chain_arc)] - size
        ]
        chain_arcs = chosen[chosen >= self.first_chain_arc] - self.first_chain_arc
        arcs = self.chain_arcs.arc[
            chain_arcs if self.chains is None else self.chains[:, chain_arcs].indices
        ]
        following = zip(self.graph.tail[arcs].tolist(), self.graph.head[arcs].tolist(), strict=True)
        linked = trace(dict(following), size)
        listed = (tuple(pair for pair in cycle if pair < size) for cycle in cycles.tolist())
        return Column((*listed, *linked.cycles), linked.chains)

    def _may_end(self) -> Bools:
        """For each pair, whether a chain may stop there; for each altruist, whether it may idle."""
        size = self.graph.num_pairs
        chain_arcs = self.chain_arcs
        has_room = (self.low < self.high)[size : self.num_flow_rows]
        may_end = np.append(np.zeros(size, dtype=bool), has_room[: len(self.graph.altruists)])
        stops = np.append(has_room, True)[chain_arcs.target] if self.chains is None else slice(None)
        may_end[self.chain_arc_ends[1][stops]] = True
        return may_end

    def _flow_rows(self) -> sparse.csc_array:
        size = self.graph.num_pairs
        cycles = self.exchanges.cycles
        chain_arcs = self.chain_arcs
        entered = np.where(chain_arcs.target < 0, -1, size + chain_arcs.target)
        arc_rows = np.column_stack([self.chain_arc_ends[1], size + chain_arcs.source, entered])
        arc_signs = np.broadcast_to([1.0, 1.0, -1.0], arc_rows.shape)[arc_rows >= 0]
        rows = np.concatenate([np.arange(size), cycles[cycles < size], arc_rows[arc_rows >= 0]])
        signs = np.append(np.ones(len(rows) - len(arc_signs)), arc_signs)
        counts = np.r_[0, np.ones(size, int), self.exchanges.sizes, 2 + (entered >= 0)]
        starts = counts.cumsum().astype(np.int32)
        shape = size + chain_arcs.num_states, len(starts) - 1
        return sparse.csc_array((signs, rows.astype(np.int32), starts), shape=shape)


def trace(following: dict[int, int], num_pairs: int) -> Column:
    """The cycles and chains in a map from each giver to the pair it gives to. Empties the map."""
    chains, cycles = [], []
    for altruist in [node for node in following if node >= num_pairs]:
        path = [altruist]
        while (taker := following.pop(path[-1], END)) != END:
            path.append(taker)
        if len(path) > 1:
            chains.append(tuple(path))
    while following:
        loop = list(following.popitem())
        while (taker := following.pop(loop[-1])) != loop[0]:
            loop.append(taker)
        cycles.append(tuple(loop))
    return Column(tuple(cycles), tuple(chains))
