"""Dual bounds from a formulation's linear relaxation, and the variables that they rule out."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from kepcore.model import SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import INTEGRALITY, RELAXATION_FEASIBILITY, ROUNDING, magnitude
from kepcore.packing import interior
from kepcore.packing.cuts import chvatal_gomory_cuts, violated_rows
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.linear import LinearProgram
from kepcore.runtime.context import RunContext

_PENALTY = 1e3  # for breaking a row, in units of the largest cost
_WORKING = 8  # variables for each pair
_SCALE = 1e2  # the largest cost as the solver sees it, which keeps its tolerance negligible
_CUT_ROUNDS = 30
MOST_CHAINS = 100_000


@dataclass(frozen=True)
class Bound:
    """
    A solved relaxation.

    ``value`` is recomputed from the duals, so it is valid whatever the solver's accuracy. Using a
    variable lowers it by its reduced cost, and a unit of slack in a row by that row's dual.
    """

    value: float
    values: Floats
    reduced_costs: Floats
    duals: Floats


def evaluate_duals(
    mip: Formulation, costs: Floats, duals: Floats, fixed_at_zero: Bools
) -> tuple[Floats, Floats, float]:
    """The duals with wrong signs clipped, ``costs - duals @ matrix``, and the dual objective."""
    duals = np.where(np.isfinite(mip.high), duals, np.minimum(duals, 0))
    duals = np.where(np.isfinite(mip.low), duals, np.maximum(duals, 0))
    gains = costs - duals @ mip.matrix
    gains[fixed_at_zero] = -np.inf
    return duals, gains, float(duals @ mip.limits(duals))


def dual_excess(mip: Formulation, gains: Floats) -> float:
    """What to add to the dual objective to make it a bound: a packing has one variable a pair."""
    return mip.graph.num_pairs * float(gains.max(initial=0))


def fractional(values: Floats) -> Ints:
    return np.flatnonzero((values > INTEGRALITY) & (values < 1 - INTEGRALITY))


class Relaxation:
    """
    Holds a small working set of variables in the solver, and prices the rest with one product.

    Rows have penalised artificial variables, so a small working set is never infeasible.
    """

    def __init__(self, mip: Formulation, context: RunContext) -> None:
        self.mip = mip
        self._context = context
        self._rng = np.random.default_rng(0)
        self._constant = 0.0
        self._unit = 1.0
        self._lp = LinearProgram(self._context, RELAXATION_FEASIBILITY)
        self._lp.add_rows(mip.low, mip.high)
        self._variable: Ints = np.empty(0, dtype=np.intp)  # by column; -1 for a penalty
        self._column = np.full(mip.num_variables, -1)
        self._costs = np.zeros(mip.num_variables)
        self._fixed_at_zero = mip.fixed_at_zero
        needs_penalty = np.isfinite(mip.low)
        needs_penalty[: mip.graph.num_pairs] = ~mip.may_omit
        self._add_penalties(np.flatnonzero(needs_penalty))
        capped = np.flatnonzero(np.isfinite(mip.high))
        self._add_penalties(capped[capped >= mip.num_flow_rows], -1.0)
        self._admit(np.flatnonzero(mip.may_omit))

    def set_objective(self, costs: Floats, constant: float) -> None:
        self._unit = magnitude(costs) / _SCALE
        self._costs = costs / self._unit
        self._constant = constant
        columns = np.flatnonzero(self._variable >= 0)
        self._lp.set_costs(columns, self._costs[self._variable[columns]])

    def add_rows(self, rows: sparse.csr_array, low: Floats) -> None:
        """Add rows to the formulation and to the solver."""
        first = len(self.mip.low)
        self.mip.add_rows(rows, low)
        entries = rows.tocoo()
        row = entries.coords[0]
        column = self._column[entries.coords[1]]
        held = (entries.data[column >= 0], (row[column >= 0], column[column >= 0]))
        shape = len(low), len(self._variable)
        self._lp.add_rows(self.mip.low[first:], np.inf, sparse.csr_array(held, shape))
        self._add_penalties(np.arange(first, first + len(low)))

    def cut(self, values: Floats, *, maximality: bool) -> bool:
        """Add the lazy rows that ``values`` violates. Returns whether there were any."""
        rows = violated_rows(self.mip, values, maximality=maximality)
        if rows is not None:
            self.add_rows(*rows)
        return rows is not None

    def solve(self, enough: float = -np.inf) -> Bound | None:
        """The optimum, or sooner a bound of at most ``enough``; ``None`` if infeasible."""
        mip = self.mip
        while optimum := self._lp.solve():
            real = self._variable >= 0
            values = np.zeros(mip.num_variables)
            values[self._variable[real]] = optimum.values[real]
            duals, gains, allowed = evaluate_duals(
                mip, self._costs, optimum.duals, self._fixed_at_zero
            )
            value = (allowed + dual_excess(mip, gains)) * self._unit + self._constant
            entering = np.flatnonzero((gains > ROUNDING) & (self._column < 0))
            if value <= enough or not entering.size:
                return Bound(value, values, -gains * self._unit, duals * self._unit)
            self._admit(self._choose(entering, gains[entering]))
        return None

    def trim(self) -> None:
        """Drop nonbasic variables once there are so many that they slow every pivot."""
        limit = _WORKING * (self.mip.graph.num_pairs + 100)
        if len(self._variable) < limit:
            return
        idle = np.flatnonzero(
            ~self._lp.basic_columns() & (self._variable >= self.mip.graph.num_pairs)
        )
        gone = np.sort(self._rng.permutation(idle)[limit // 3 :])
        self._lp.delete_columns(gone)
        self._column[self._variable[gone]] = -1
        self._variable = np.delete(self._variable, gone)
        real = np.flatnonzero(self._variable >= 0)
        self._column[self._variable[real]] = real

    def _choose(self, entering: Ints, gains: Floats) -> Ints:
        """The best few for each row, so that one cheap pair does not fill the whole batch."""
        matrix = self.mip.matrix
        if len(entering) <= self.mip.graph.num_pairs:
            return entering
        noisy = gains * (1 + 0.1 * self._rng.random(len(gains)))
        chosen: Bools = np.zeros(len(entering), dtype=bool)
        starts = matrix.indptr[entering]
        ends = matrix.indptr[entering + 1]
        for place in range(3):
            rows = matrix.indices[np.minimum(starts + place, ends - 1)]
            best = np.zeros(matrix.shape[0])
            np.maximum.at(best, rows, noisy)
            chosen |= noisy == best[rows]
        return entering[chosen]

    def _admit(self, variables: Ints) -> None:
        self._column[variables] = len(self._variable) + np.arange(len(variables))
        self._variable = np.append(self._variable, variables)
        self._lp.add_columns(self.mip.matrix[:, variables], self._costs[variables])

    def _add_penalties(self, rows: Ints, sign: float = 1.0) -> None:
        entries = np.full(len(rows), sign), rows, np.arange(len(rows) + 1)
        columns = sparse.csc_array(entries, (len(self.mip.low), len(rows)))
        self._lp.add_columns(columns, -_PENALTY * _SCALE)
        self._variable = np.append(self._variable, np.full(len(rows), -1))


class DualBounds:
    """Adds cuts to the formulation as it goes. Every acceptable packing satisfies them."""

    def __init__(self, mip: Formulation, context: RunContext) -> None:
        self._mip = mip
        self._context = context
        self._last_interior: tuple[Goal | None, Bound | None] = None, None

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self._mip, self._context)

    def simplex(self, goal: Goal, enough: float = -np.inf) -> Bound:
        """From a warm basis, with lazy rows. It may stop at a bound of ``enough`` or less."""
        relaxation = self.relaxation
        relaxation.trim()
        relaxation.set_objective(*self._mip.objective(goal))
        rounds = 0
        maximal = _may_prefer_less(goal)
        while bound := relaxation.solve(enough):
            rounds += 1
            # Integral subtours can often be spliced into chains, so the heuristics get those.
            done = (
                bound.value <= enough or not fractional(bound.values).size or rounds > _CUT_ROUNDS
            )
            if done or not relaxation.cut(bound.values, maximality=maximal):
                return bound
        raise SolverError("The relaxation has no solution.")

    def interior_point(self, goal: Goal) -> Bound | None:
        """``None`` if the method does not converge. Cached until the goal or the rows change."""
        mip, (last_goal, known) = self._mip, self._last_interior
        if known and last_goal is goal and len(known.duals) == len(mip.low):
            return known
        try:
            bound = interior_bound(mip, *mip.objective(goal), self._context)
        except SolverError:
            return None
        self._last_interior = goal, bound
        return bound

    def tighten(self, goal: Goal, enough: float, step: float) -> None:
        """Add rounds of Chvátal-Gomory cuts, until the bound stalls."""
        lowest = np.inf
        stalls = 0
        for _ in range(_CUT_ROUNDS):
            bound = self.simplex(goal, enough)
            stalls = 0 if bound.value < lowest - 0.01 * step else stalls + 1
            lowest = min(lowest, bound.value)
            if bound.value <= enough or stalls > 3:
                return
            rows = chvatal_gomory_cuts(self._mip, bound.values, bound.duals / step)
            if rows is None:
                return
            self.relaxation.add_rows(*rows)


def _may_prefer_less(goal: Goal) -> bool:
    """Whether a packing that is not maximal could be worth more than every one that is."""
    return goal.criterion != "transplants" if goal.prices is None else bool((goal.prices < 0).any())


def interior_bound(mip: Formulation, costs: Floats, constant: float, context: RunContext) -> Bound:
    """Interior duals give a positive reduced cost to every variable that no optimum uses."""
    unit = magnitude(costs)
    free = np.flatnonzero(~mip.fixed_at_zero)
    matrix, limits = interior.with_slacks(mip.matrix[:, free], mip.low, mip.high)
    padded = np.pad(costs[free] / unit, (0, matrix.shape[1] - len(free)))
    point = interior.centre(matrix, limits, padded, context)
    values = np.zeros(mip.num_variables)
    duals = point.duals * unit
    values[free] = point.values[: len(free)]
    duals, gains, allowed = evaluate_duals(mip, costs, duals, mip.fixed_at_zero)
    value = allowed + dual_excess(mip, gains) + constant
    return Bound(value, values, -gains, duals)


def fix_by_reduced_cost(mip: Formulation, bound: Bound, gap: float) -> Formulation:
    """A copy that keeps every packing within ``gap`` of the bound, with whole chains if few."""
    mip = copy(mip)
    tight = mip.whole & (np.abs(bound.duals) > gap)
    mip.low = np.where(tight & (bound.duals > 0), mip.high, mip.low)
    mip.high = np.where(tight & (bound.duals < 0), mip.low, mip.high)
    alive = bound.reduced_costs <= gap
    chains = None
    if mip.may_list_chains:
        shortest = _ShortestChains(mip, bound)
        alive[mip.first_chain_arc :] = live = shortest.through <= gap
        if (chains := shortest.within(gap)) is not None:
            chains = chains[np.flatnonzero(live)]
    mip.keep(alive)
    if chains is not None:
        mip.list_chains(chains)
    return mip


class _ShortestChains:
    """Shortest paths by reduced cost: the least of any chain through each variable."""

    def __init__(self, mip: Formulation, bound: Bound) -> None:
        self._chain_arcs = chain_arcs = mip.chain_arcs
        self._heads = mip.chain_arc_ends[1]
        self._altruists = len(mip.graph.altruists)
        self._reduced_costs = np.maximum(bound.reduced_costs[mip.first_chain_arc :], 0)
        states = mip.graph.num_pairs + np.arange(chain_arcs.num_states)
        may_end = mip.low[states] < mip.high[states]
        # The last entry is for the chain arcs at the cap, after which ending costs nothing.
        self._ending = np.append(np.where(may_end, bound.duals[states], np.inf), 0)
        self._onward = self._ending.copy()
        before = np.full(len(self._ending), np.inf)
        before[: self._altruists] = 0
        layers = [np.flatnonzero(chain_arcs.position == k) for k in np.unique(chain_arcs.position)]
        for layer in layers:
            np.minimum.at(
                before,
                chain_arcs.target[layer],
                before[chain_arcs.source[layer]] + self._reduced_costs[layer],
            )
        for layer in reversed(layers):
            np.minimum.at(self._onward, chain_arcs.source[layer], self._from(layer))
        self.through: Floats = before[chain_arcs.source] + self._from(
            np.arange(len(chain_arcs.arc))
        )

    def within(self, gap: float) -> sparse.csc_array | None:
        """The arcs of each chain of reduced cost up to ``gap``; ``None`` if there are too many."""
        chain_arcs = self._chain_arcs
        live = np.flatnonzero(self.through <= gap)
        live = live[np.argsort(chain_arcs.source[live], kind="stable")]
        first = np.searchsorted(chain_arcs.source[live], np.arange(len(self._ending) + 1))
        state, cost = np.arange(self._altruists), np.zeros(self._altruists)
        paths: Ints = np.empty((len(state), 0), dtype=np.intp)
        listed = [sparse.csr_array((0, len(chain_arcs.arc)))]
        while (degree := first[state + 1] - first[state]).any():
            if degree.sum() > 10 * MOST_CHAINS:
                return None
            path = np.repeat(np.arange(len(state)), degree)
            chain_arc = live[np.arange(len(path)) + (first[state] - degree.cumsum() + degree)[path]]
            good = cost[path] + self._from(chain_arc) <= gap
            for earlier in paths.T:
                good &= self._heads[earlier[path]] != self._heads[chain_arc]
            path, chain_arc = path[good], chain_arc[good]
            paths = np.column_stack([paths[path], chain_arc])
            cost = cost[path] + self._reduced_costs[chain_arc]
            state = chain_arcs.target[chain_arc] % len(self._ending)
            whole = paths[cost + self._ending[state] <= gap]
            entries = np.ones(whole.size), whole.ravel(), np.arange(len(whole) + 1) * paths.shape[1]
            listed.append(sparse.csr_array(entries, (len(whole), len(chain_arcs.arc))))
            if sum(chains.shape[0] for chains in listed) > MOST_CHAINS:
                return None
        return sparse.csc_array(sparse.vstack(listed).T)

    def _from(self, chain_arcs: Ints) -> Floats:
        return np.asarray(
            self._reduced_costs[chain_arcs] + self._onward[self._chain_arcs.target[chain_arcs]]
        )
