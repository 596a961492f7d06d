"""The heuristics that need no linear program. What they return is checked for feasibility."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from kepcore.model import Column, Graph, Rules
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import END, Formulation
from kepcore.packing.heuristics.rewiring import Rewirer, Target
from kepcore.packing.heuristics.wedelin import Search
from kepcore.runtime.context import RunContext
from kepcore.runtime.threads import first_success

_RESTART = 2800  # sweeps, which is enough for the most patient attempt
_ANNEALED_STARTS = 3
_ANNEALING_MOVES = 100_000


class PrimalHeuristics:
    """The heuristics of one formulation."""

    def __init__(self, mip: Formulation, context: RunContext, seed: int = 0) -> None:
        self._mip = mip
        self._checker = mip.checker
        self._context = context
        self._rng = np.random.default_rng(seed)

    @cached_property
    def _usable(self) -> Bools:
        return self._mip.usable_arcs()

    @cached_property
    def _rewirer(self) -> Rewirer:
        return Rewirer(self._checker, self._usable, self._mip.may_omit, self._context)

    def substitute(self, column: Column, prices: Floats) -> Column:
        # A pair that is in every acceptable packing must stay covered.
        urgency = prices + ~self._mip.may_omit * (1 + 2 * np.ptp(prices))
        caps = self._checker.caps
        full = caps.members[caps.room(column.covered) == 0]
        guess = substitute(column, urgency, self._usable, full, self._rng)
        if not caps.allow(guess.covered):
            guess = substitute(column, urgency, self._usable, caps.members, self._rng)
        return self._checker.complete(guess, prices) or column

    def search(
        self, goal: Goal, threshold: float, duals: Floats, room: float, sweeps: int
    ) -> Column | None:
        """
        Wedelin's heuristic, on the variables whose reduced cost is within ``room``.

        A long search that fails at first is cut into independent restarts, which share the cores.
        """
        costs, constant = self._mip.objective(goal)
        search = Search(self._mip, costs, duals, room)
        least = threshold - constant
        restarts = max(sweeps // _RESTART, 1)

        def run(search: Search, heuristics: PrimalHeuristics) -> Column | None:
            finish = partial(heuristics.finish, goal=goal, threshold=threshold)
            return search.run(
                least, finish, sweeps // restarts, heuristics._rng, heuristics._context
            )

        def restart(seed: int, context: RunContext) -> Column | None:
            heuristics = PrimalHeuristics(self._mip, context, seed)
            return run(search.fork(heuristics._rng), heuristics)

        if (column := run(search, self)) or search.futile:
            return column
        if self._checker.rules.at_most:  # where caps defeat it once, SCIP is the quicker
            return None
        seeds = self._rng.integers(2**31, size=restarts - 1).tolist()
        return first_success([partial(restart, seed) for seed in seeds], self._context)

    def anneal(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        """Rewire each of the first few starts, until one is worth more than ``threshold``."""
        goal = Goal(prices=prices)
        for start in starts[:_ANNEALED_STARTS]:
            target = self._target(goal, threshold, len(start.covered))
            rewired = self._rewirer.rewire(start, target, _ANNEALING_MOVES)
            if rewired and (column := self._accepted(rewired, goal, threshold)):
                return [column]
        return []

    def finish(self, chosen: Ints, goal: Goal, threshold: float) -> Column | None:
        """An integral solution as an acceptable packing above the threshold, if it can be one."""
        mip = self._mip
        column: Column | None = mip.decode(chosen)
        if column and not self._checker.fits(column):
            # A cut soon removes a subtour, but a broken cap means the larger formulation.
            moves = 50_000 if mip.ignores_cap else 1000 + 2 * mip.graph.num_pairs
            target = self._target(goal, threshold, len(column.covered))
            column = self._rewirer.rewire(column, target, moves)
        return column and self._accepted(column, goal, threshold)

    def _target(self, goal: Goal, threshold: float, usual: int) -> Target:
        """Annealing knows no criterion but the count. For the others it keeps the usual count."""
        checker = self._checker
        count = checker.least.get("transplants", checker.rules.transplants)
        if count is None:
            count = usual if checker.rules.criteria else 0
        if goal.prices is None:
            return Target(np.zeros(self._mip.graph.num_pairs), -1.0, int(np.ceil(count)))
        return Target(goal.prices, threshold, int(np.ceil(count)))

    def _accepted(self, column: Column, goal: Goal, threshold: float) -> Column | None:
        complete = self._checker.complete(column, goal.prices)
        return complete if complete and self._checker.score(goal, complete) > threshold else None


def substitute(
    column: Column, prices: Floats, usable: Bools, groups: Bools, rng: np.random.Generator
) -> Column:
    """
    The best packing of the same shape in which only some seats, no two adjacent, change hands.

    ``usable[u, v]`` says that ``u`` may give to ``v``; its last column is for ``END``.
    None of the ``groups``, a row of pairs each, gains a seat.
    """
    seats = _choose_seats(
        column, (prices + 0.2 * np.ptp(prices) * rng.random(len(prices))).tolist()
    )
    if not seats:
        return column
    giver, seated, taker = np.array(seats).T
    available = np.ones(len(prices), dtype=bool)
    available[column.covered] = False
    candidates = np.append(seated, np.flatnonzero(available))
    fits = usable[giver][:, candidates] & usable[candidates][:, taker].T
    for members in groups:
        fits &= members[seated, None] | ~members[candidates]
    movable = fits.sum(axis=1) > 1
    wanted = fits[movable].any(axis=0)
    wanted[: len(seated)] &= movable
    candidates = candidates[wanted]
    fits = fits[movable][:, wanted]
    rows, picks = linear_sum_assignment(np.where(fits, -prices[candidates], np.inf))
    swap = dict(zip(seated[movable][rows].tolist(), candidates[picks].tolist(), strict=True))
    return Column(
        tuple([tuple([swap.get(pair, pair) for pair in cycle]) for cycle in column.cycles]),
        tuple([tuple([swap.get(node, node) for node in path]) for path in column.chains]),
    )


def _choose_seats(column: Column, prices: list[float]) -> list[tuple[int, int, int]]:
    """(giver, pair, taker) for the cheapest pairs, skipping the neighbours of those chosen."""
    seats: list[tuple[int, int, int]] = []
    for cycle in (cycle for cycle in column.cycles if len(cycle) > 1):
        seats += zip(cycle[-1:] + cycle, cycle, cycle[1:] + cycle[:1], strict=False)
    for path in column.chains:
        seats += zip(path, path[1:], (*path[2:], END), strict=False)
    seats.sort(key=lambda seat: prices[seat[1]])
    chosen = []
    fixed: set[int] = set()
    for giver, pair, taker in seats:
        if pair not in fixed:
            chosen.append((giver, pair, taker))
            fixed.update((giver, taker))
    return chosen


def greedy_packing(graph: Graph, rules: Rules) -> Column:
    """Swaps, then chains, first come first served. It keeps the limits and nothing more."""
    gives = graph.adjacency
    free = np.ones(graph.num_pairs, dtype=bool)
    caps = graph.caps(rules.at_most)
    swaps, chains = [], []
    for pair in range(graph.num_pairs):
        partners = gives[pair] & gives[: graph.num_pairs, pair] & free
        partners &= caps.admit([*np.flatnonzero(~free), pair])
        if free[pair] and partners.any():
            swaps.append((pair, int(partners.argmax())))
            free[list(swaps[-1])] = False
    for altruist in range(graph.num_pairs, graph.num_nodes):
        path = [altruist]
        while len(path) - 1 != rules.max_chain:
            takers = gives[path[-1]] & free & caps.admit(np.flatnonzero(~free))
            if not takers.any():
                break
            path.append(int(takers.argmax()))
            free[path[-1]] = False
        if len(path) > 1:
            chains.append(tuple(path))
    return Column(tuple(swaps), tuple(chains))
