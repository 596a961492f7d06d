"""
A start for any objective: a lottery near the leximin one, found without proofs.

Leximin over the oracle's linear relaxation nearly always has the true chances. Aiming at them with
Wolfe's method finds the final lottery's columns at once, where the master would generate a fresh
set for each level.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kepcore.fairness.column_generation import (
    ColumnPool,
    MasterProblem,
    Mix,
    Proof,
    clean_duals,
    with_positive_dual,
)
from kepcore.fairness.min_norm_point import Leveller, MinNormPoint
from kepcore.model import SolverError
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import (
    ACCURACY,
    MIN_PROBABILITY,
    ROUNDING,
    SAME_LEVEL,
    TINY,
    magnitude,
)
from kepcore.packing import interior
from kepcore.packing.linear import LinearProgram
from kepcore.packing.pricer import Polytope

_INTERIOR_FROM, _SIMPLEX_UP_TO = 6000, 15_000  # variables of the relaxation
_SIMPLEX_PAIRS = 600  # among more, each level takes the simplex method most of a second
_SLOW_RELAXATION = 12_000  # entries
_ROUND = 8  # steps of levelling, the last of which asks the slower heuristics
_LONGER_SEARCHES = (2, 5)  # the steps of a round that also search further from known packings


def warm_start(master: MasterProblem, *, lowest_first: bool = False) -> tuple[Mix, list[Floats]]:
    """
    A mixture near the leximin lottery, and prices that may prove its levels.

    Where the relaxation is no guide, it aims at even chances; with ``lowest_first``, at leximin's.
    """
    if master.resumed:
        return master.mix, master.resumed
    columns = master.columns
    relaxed = None
    target = master.priorities / master.priorities.min()
    scale = target**-0.5
    mix = master.mix[0][:1], np.ones(1)
    for polytope in columns.pricer.relaxations():
        slow = polytope.matrix.nnz > _SLOW_RELAXATION
        missed = relaxed is not None
        if slow and not missed:
            # It takes seconds, so first make a fair lottery to show meanwhile.
            rough = MinNormPoint(columns, target, scale, mix)
            _approach(rough, columns, partial(_offer, master, rough), local=True)
            mix = rough.mix
        relaxed = relaxed_leximin(master, polytope)
        if relaxed is None or (slow and missed):
            # A long cap binds, or the levels are not simple: the relaxation is only a bound.
            if lowest_first:
                return _level_out(master, mix), relaxed.rounds if relaxed else []
            break
        mix = _on_face(master, polytope, relaxed) or mix
        if np.abs(mix[1] @ columns.points[mix[0]] - relaxed.chances).max() < MIN_PROBABILITY:
            return mix, relaxed.rounds
    if relaxed:
        # Aiming a little outside the relaxation draws the search to the right face of it.
        target = relaxed.chances + 0.1 * relaxed.normal
        scale = np.ones(master.size)
    nearest = MinNormPoint(columns, target, scale, mix)
    _approach(nearest, columns, partial(_offer, master, nearest))
    return nearest.mix, relaxed.rounds if relaxed else []


def _level_out(master: MasterProblem, start: Mix) -> Mix:
    """With no relaxed chances to aim at, generate columns that serve all the levels at once."""
    columns = master.columns
    leveller = Leveller(columns, master.priorities, start)
    for step in range(1, 5 * master.size):
        prices, threshold = leveller.nearest.pricing_problem()
        size = magnitude(prices)
        prices = prices / size
        threshold /= size
        index = None
        if step % _ROUND:
            index = columns.local_search(prices, threshold)
        known = float((columns.points @ prices).max())
        if index is None or step % _ROUND in _LONGER_SEARCHES:
            index = columns.improve(prices, known) or index
        if index is None or not step % _ROUND:
            known = float((columns.points @ prices).max())
            index = columns.price_heuristically(prices, known + ACCURACY) or index
        if index is None:
            break
        leveller.nearest.add(index)
        if not step % _ROUND:
            leveller.update()
            master.bounds.seek(columns, leveller.multipliers)
        _offer(master, leveller.nearest)
    return leveller.nearest.mix


class RelaxedLeximin(NamedTuple):
    """The leximin point of a relaxation, and the dual prices of each of its levels."""

    chances: Floats
    rounds: list[Floats]

    @property
    def normal(self) -> Floats:
        """The normal of a face that holds every packing of any lottery with these chances."""
        scaled = (prices / prices.max() for prices in self.rounds)
        return np.asarray(sum(scaled, self.chances == 1), dtype=float)


def relaxed_leximin(master: MasterProblem, polytope: Polytope) -> RelaxedLeximin | None:
    """Leximin over a relaxation; ``None`` if that is too large, or its solver fails."""
    width = polytope.matrix.shape[1]
    many_pairs = master.size > _SIMPLEX_PAIRS
    methods: list[Callable[[MasterProblem, Polytope], RelaxedLeximin | None]] = []
    if width > _INTERIOR_FROM or many_pairs:
        methods.append(_by_interior_points)
    if width <= _SIMPLEX_UP_TO and not many_pairs:
        methods.append(_by_simplex)
    for method in methods:
        with suppress(SolverError):
            if relaxed := method(master, polytope):
                return relaxed
    return None


def _by_simplex(master: MasterProblem, polytope: Polytope) -> RelaxedLeximin:
    columns, size = master.columns, master.size
    rows, width = polytope.matrix.shape
    lp = LinearProgram(columns.context)
    # After the polytope's rows, one for each pair: left out + level * priority <= 1.
    lp.add_rows(
        np.append(polytope.low, np.full(size, -np.inf)), np.append(polytope.high, np.ones(size))
    )
    lp.add_columns(np.append(np.zeros(rows), master.priorities)[:, None], 1)
    left_out = sparse.csc_array((np.ones(size), (np.arange(size), columns.pairs)), (size, width))
    lp.add_columns(
        sparse.csc_array(sparse.vstack([polytope.matrix, left_out])), 0, 0, polytope.most
    )
    chances = np.ones(size)
    rounds: list[Floats] = []
    free = np.ones(size, dtype=bool)
    while free.any() and (optimum := lp.solve()):
        prices = clean_duals(optimum.duals[rows:])
        settled = with_positive_dual(prices, free)
        if not settled.size or optimum.value * master.priorities[free].min() > 1 - ROUNDING:
            break
        chances[settled] = optimum.value * master.priorities[settled]
        free[settled] = False
        if not rounds:
            _keep_bound(master, polytope, optimum.duals[rows:], optimum.duals[:rows])
        rounds.append(prices)
        for pair in settled.tolist():
            lp.set_entry(rows + pair, 0, 0)
            lp.bound_row(rows + pair, -np.inf, 1 - chances[pair])
    return RelaxedLeximin(chances, rounds)


def _by_interior_points(master: MasterProblem, polytope: Polytope) -> RelaxedLeximin | None:
    """
    Each level is solved on the optimal face of the last, so its duals hold only there.

    The prices offered are 1 for every pair so far, which prove a Lorenz-dominant lottery. Its
    levels are simple fractions, and at the first that is not, this gives up.
    """
    pairs = master.columns.pairs
    priorities = master.priorities
    matrix, limits = interior.with_slacks(polytope.matrix, polytope.low, polytope.high)
    alive = np.pad(
        polytope.most > 0, (0, matrix.shape[1] - len(polytope.most)), constant_values=True
    )
    chances = np.ones(master.size)
    rounds = []
    while (free := np.flatnonzero(alive[pairs])).size:
        columns = np.flatnonzero(alive)
        count = len(free)
        places = np.arange(count), np.searchsorted(columns, pairs[free])
        left_out = sparse.csc_array((np.ones(count), places), (count, len(columns)))
        # For each free pair: left out + its slack + level * priority == 1.
        own = sparse.csc_array(np.column_stack([np.eye(count), priorities[free]]))
        whole = sparse.block_array([[matrix[:, columns], None], [left_out, own]], format="csc")
        costs = np.append(np.zeros(whole.shape[1] - 1), count)
        point = interior.centre(
            whole, np.append(limits, np.ones(count)), costs, master.columns.context
        )
        if len(free) == np.count_nonzero(polytope.most[pairs]):
            prices = np.zeros(master.size)
            prices[free] = point.duals[len(limits) :]
            _keep_bound(master, polytope, prices, point.duals[: len(limits)])
        level = float(Fraction(point.values[-1]).limit_denominator(2 * master.size))
        used = point.values > point.reduced_costs
        settled = free[~used[len(columns) : -1]]
        if abs(level - point.values[-1]) > SAME_LEVEL or not settled.size:
            return None
        chances[settled] = level * priorities[settled]
        limits = limits - matrix[:, pairs[settled]] @ (1 - chances[settled])
        alive[columns] = used[: len(columns)]
        alive[pairs[settled]] = False
        if level * priorities[settled].min() < 1:
            rounds.append((chances < 1).astype(np.float64))
    return RelaxedLeximin(chances, rounds)


def _keep_bound(master: MasterProblem, polytope: Polytope, prices: Floats, duals: Floats) -> None:
    """The first level's duals limit the lowest chance of every lottery."""
    prices = np.where(prices > ROUNDING * prices.max(), prices, 0)
    bound = polytope.bound(master.columns.spread(prices), duals)
    master.bounds.proofs.append(Proof(prices, bound))


def _on_face(master: MasterProblem, polytope: Polytope, relaxed: RelaxedLeximin) -> Mix | None:
    """Aim at the relaxed chances, with only the packings on their face."""
    columns, normal = master.columns, relaxed.normal
    least = float(normal @ relaxed.chances) - SAME_LEVEL
    heuristics = polytope.face(columns.spread(normal), least)
    if heuristics is None:
        return None
    face = columns.subset(np.flatnonzero(columns.points @ normal > least), heuristics)
    if not face.packings and face.price_heuristically(normal, least) is None:
        return None
    nearest = MinNormPoint(
        face, relaxed.chances, np.ones(master.size), (np.zeros(1, np.intp), np.ones(1))
    )

    def mix() -> Mix:
        members, shares = nearest.mix
        return np.array([columns.add(face.packings[member]) for member in members]), shares

    _approach(nearest, face, partial(_offer, master, nearest, mix), 0.5)
    return mix()


def _approach(
    nearest: MinNormPoint,
    columns: ColumnPool,
    each_step: Callable[[], None],
    pace: float = 0.0,
    *,
    local: bool = False,
) -> None:
    """
    Run Wolfe's method. A column must gain ``pace`` times the squared distance that is left.

    With ``local`` it is brief, and uses local search alone.
    """
    gain = 0.0
    each_step()
    for _ in range(int((0.4 if local else 20) * len(columns.pairs))):
        prices, threshold = nearest.pricing_problem()
        if (size := np.abs(prices).max()) < MIN_PROBABILITY:
            return
        prices, threshold = prices / size, threshold / size
        stride = pace * np.sum((prices * size) ** 2) / size
        # Local search will do while it gains a tenth of what the slower heuristics last did.
        index = columns.local_search(prices, threshold + max(0.1 * gain, 0.2 * stride))
        if index is None and not local and gain:
            index = columns.improve(prices, threshold + max(0.3 * gain, 0.5 * stride))
        if index is None:
            if local:
                return
            index = columns.price_heuristically(prices, threshold + max(stride, ACCURACY))
            if index is None:
                return
            gain = columns.points[index] @ prices - threshold
        if not nearest.add(index):
            return
        each_step()


def _offer(
    master: MasterProblem, nearest: MinNormPoint, mix: Callable[[], Mix] | None = None
) -> None:
    """Show this as the lottery so far, if its product of chances is greater."""
    new, old = (np.log(chances + TINY) for chances in (nearest.chances, master.chances))
    if not master.least.size and master.priorities @ (new - old) > 0:
        master.mix = mix() if mix else nearest.mix
    if not mix:
        master.even = nearest.mix
    master.on_step()
