"""The integer program for packings, as a sparse matrix that shrinks as more is proved."""

import numpy as np
from scipy import sparse

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.criteria import Exchanges
from kepcore.packing.links import Links
from kepcore.packing.rewiring import END, trace
from kepcore.packing.scaling import magnitude
from kepcore.packing.standard import Goal, Standard


class Program:
    """
    Binary variables: "pair left out" for each pair, then the cycles, then the chain links.

    The first rows say that each pair is left out or receives once, and the next that a chain leaves
    a state no more often than it enters. Every row added later is of the form ``row @ x >= low``.

    After ``list_chains`` the last variables are whole chains, and the only states are altruists.
    """

    def __init__(self, standard: Standard, links: Links, *, layered: bool) -> None:
        self.standard = standard
        self.graph = standard.graph
        self.layered = layered
        self.exchanges = Exchanges(self.graph, standard.cycles, links, standard.success)
        self.matrix = self._flow_rows()
        size, states = self.graph.num_pairs, np.arange(links.num_states)
        self.low = np.append(np.ones(size), np.full(len(states), -np.inf))
        self.high: Floats = np.append(np.ones(size), 1.0 * (states < len(self.graph.altruists)))
        self.whole: Bools = np.ones(len(self.low), dtype=bool)  # rows of integers alone
        self.may_omit: Bools = np.ones(size, dtype=bool)
        self.num_flow_rows = len(self.low)
        self.chains: sparse.csc_array | None = None  # the links of each listed chain

    @property
    def num_variables(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def ignores_cap(self) -> bool:
        """Whether it allows longer chains than the rules do. Its bounds hold all the same."""
        return not self.layered and self.standard.max_chain < self.graph.num_pairs

    @property
    def has_links(self) -> bool:
        """Whether any variable is a single link of a chain."""
        return self.chains is None and len(self.exchanges.links.arc) > 0

    @property
    def may_list_chains(self) -> bool:
        return self.layered and self.has_links

    @property
    def barred(self) -> Bools:
        """The variables that keep their places but must be 0."""
        return np.pad(~self.may_omit, (0, self.num_variables - len(self.may_omit)))

    @property
    def first_link(self) -> int:
        return self.graph.num_pairs + len(self.exchanges.cycles)

    @property
    def link_ends(self) -> tuple[Ints, Ints]:
        """The tail and the head of each link."""
        arc = self.exchanges.links.arc
        return self.graph.tail[arc], self.graph.head[arc]

    def objective(self, goal: Goal) -> tuple[Floats, float]:
        """A goal's cost for each variable, and its constant."""
        size, costs = self.graph.num_pairs, np.zeros(self.num_variables)
        if goal.criterion not in (None, "transplants"):
            worth = np.append(np.zeros(size), self.exchanges.worth(str(goal.criterion)))
            return self.from_links(sparse.csr_array(worth[None])).toarray()[0], 0.0
        costs[:size] = -1 if goal.prices is None else -goal.prices
        return costs, float(-costs.sum())

    def scale(self, goal: Goal) -> float:
        """The size of a goal's largest cost."""
        return magnitude(self.objective(goal)[0])

    def limits(self, duals: Floats) -> Floats:
        """The side of each row that its dual presses on."""
        return np.where(duals > 0, self.high, np.where(duals < 0, self.low, 0))

    def flows(self, values: Floats) -> Floats:
        """How much of each link these values use."""
        own = values[self.first_link :]
        return own if self.chains is None else np.asarray(self.chains @ own)

    def from_links(self, rows: sparse.csr_array) -> sparse.csr_array:
        """Rows with an entry for each link, as rows on the variables."""
        if self.chains is None:
            return rows
        first = self.first_link
        return sparse.csr_array(sparse.hstack([rows[:, :first], rows[:, first:] @ self.chains]))

    def add_row(self, costs: Floats, low: float) -> None:
        self.add_rows(sparse.csr_array(costs[None]), np.array([low]))

    def add_rows(self, rows: sparse.csr_array, low: Floats) -> None:
        whole = bool((rows.data % 1 == 0).all())
        self.matrix = sparse.csc_array(sparse.vstack([self.matrix, rows.tocsc()], format="csc"))
        self.low = np.append(self.low, np.ceil(low - 1e-9) if whole else low)
        self.high = np.append(self.high, np.full(len(low), np.inf))
        self.whole = np.append(self.whole, np.full(len(low), whole))

    def keep(self, alive: Bools) -> None:
        """Drop the other variables. Those for leaving a pair out keep their places, barred."""
        size, old = self.graph.num_pairs, self.exchanges
        self.may_omit = self.may_omit & alive[:size]
        kept = np.append(np.ones(size, dtype=bool), alive[size:])
        live, links = kept[self.first_link :], old.links
        if self.chains is not None:
            chains, live = self.chains[:, np.flatnonzero(live)], self.flows(kept.astype(float)) > 0
            self.chains = chains[np.flatnonzero(live)]
        fields = links.arc, links.source, links.target, links.position
        arc, source, target, position = (field[live] for field in fields)
        links = Links(arc, source, target, position, links.survival[live], links.num_states)
        cycles = old.cycles[kept[size : self.first_link]]
        self.exchanges = Exchanges(self.graph, cycles, links, old.success)
        self.matrix = self.matrix[:, np.flatnonzero(kept)]

    def list_chains(self, chains: sparse.csc_array) -> None:
        """Put these chains, each a column of links, in the place of the links."""
        first_state = self.graph.num_nodes
        rows = np.r_[:first_state, self.num_flow_rows : len(self.low)]
        self.chains, self.num_flow_rows = chains, first_state
        self.matrix = sparse.csc_array(self.from_links(self.matrix.tocsr()[rows]))
        self.low, self.high, self.whole = self.low[rows], self.high[rows], self.whole[rows]

    def usable_arcs(self) -> Bools:
        """Who gives to whom in some remaining variable. Giving to ``END`` ends a chain."""
        arcs = np.append(self.exchanges.cycle_arcs, self.exchanges.links.arc)
        arcs = arcs[arcs >= 0]
        usable = np.zeros((self.graph.num_nodes, self.graph.num_pairs + 1), dtype=bool)
        usable[self.graph.tail[arcs], self.graph.head[arcs]] = True
        usable[:, END] = self._may_end()
        return usable

    def arc_flows(self, values: Floats) -> Floats:
        """
        How often each node gives to each, in these values.

        A pair that is left out gives to itself, and the end of a chain to the altruists alike.
        """
        graph, size, arcs = self.graph, self.graph.num_pairs, self.exchanges.cycle_arcs
        shares = np.broadcast_to(values[size : self.first_link, None], arcs.shape)[arcs >= 0]
        flows = np.zeros((graph.num_nodes, graph.num_nodes))
        flows[graph.tail, graph.head] = np.bincount(
            np.append(arcs[arcs >= 0], self.exchanges.links.arc),
            np.append(shares, self.flows(values)),
            len(graph.tail),
        )
        flows[np.diag_indices(size)] = values[:size]
        flows[:, size:] = (1 - flows.sum(axis=1, keepdims=True)) / max(len(graph.altruists), 1)
        return np.maximum(flows, 0)

    def decode(self, chosen: Ints) -> Column:
        """The packing of these variables. A loop of links comes out as a cycle, however long."""
        size = self.graph.num_pairs
        cycles = self.exchanges.cycles[chosen[(chosen >= size) & (chosen < self.first_link)] - size]
        links = chosen[chosen >= self.first_link] - self.first_link
        arcs = self.exchanges.links.arc[
            links if self.chains is None else self.chains[:, links].indices
        ]
        following = zip(self.graph.tail[arcs].tolist(), self.graph.head[arcs].tolist(), strict=True)
        linked = trace(dict(following), size)
        listed = (tuple(pair for pair in cycle if pair < size) for cycle in cycles.tolist())
        return Column((*listed, *linked.cycles), linked.chains)

    def _may_end(self) -> Bools:
        """For each pair, whether a chain may stop there; for each altruist, whether it may idle."""
        size, links = self.graph.num_pairs, self.exchanges.links
        has_room = (self.low < self.high)[size : self.num_flow_rows]
        may_end = np.append(np.zeros(size, dtype=bool), has_room[: len(self.graph.altruists)])
        stops = np.append(has_room, True)[links.target] if self.chains is None else slice(None)
        may_end[self.link_ends[1][stops]] = True
        return may_end

    def _flow_rows(self) -> sparse.csc_array:
        size, cycles, links = self.graph.num_pairs, self.exchanges.cycles, self.exchanges.links
        entered = np.where(links.target < 0, -1, size + links.target)
        link_rows = np.column_stack([self.link_ends[1], size + links.source, entered])
        link_signs = np.broadcast_to([1.0, 1.0, -1.0], link_rows.shape)[link_rows >= 0]
        rows = np.concatenate([np.arange(size), cycles[cycles < size], link_rows[link_rows >= 0]])
        signs = np.append(np.ones(len(rows) - len(link_signs)), link_signs)
        counts = np.r_[0, np.ones(size, int), self.exchanges.sizes, 2 + (entered >= 0)]
        starts = counts.cumsum().astype(np.int32)
        shape = size + links.num_states, len(starts) - 1
        return sparse.csc_array((signs, rows.astype(np.int32), starts), shape=shape)
