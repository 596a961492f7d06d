"""The paper's approximation scheme: any oracle gives a lottery within ε of the fairest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from kepcore.fairness.column_generation import ColumnPool
from kepcore.fairness.coverage import coverable_columns, first_columns
from kepcore.fairness.objective import geometric_mean
from kepcore.fairness.objectives import objective_of
from kepcore.fairness.result import build_lottery, mark_stopped
from kepcore.model import InputError, Lottery, Pool, Problem, Rules, SolverError
from kepcore.model.frozen import Floats
from kepcore.model.notes import Note, NoteKind
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import count, listing
from kepcore.packing.pricer import BlackBox
from kepcore.runtime.context import OutOfTimeError, Progress, RunContext

METHOD = "ellipsoid"
MAX_PAIRS = 50
DEFAULT_EPSILON, LEAST_EPSILON = 0.05, 0.001
_OBJECTIVES = ("maximin", "nash", "utilitarian")
_VALUES = {"maximin": "least chance", "nash": "geometric mean of the chances"}
Reason = Literal["limit", "worse", "known", "out of reach", "within reach"]
_STEP_SIZES = 0.5 ** np.arange(30)


@dataclass(frozen=True)
class Step:
    """
    One ellipsoid, ``centre + axes @ z`` for ``|z| <= 1``, and its cut ``normal @ x <= offset``.

    Parameters
    ----------
    reason
        Why the centre is cut away. ``limit``: a chance is outside 1/n to 1. ``worse``: it is no
        fairer than a point already reached. ``known``: an earlier answer of the oracle rules it
        out. ``out of reach``: a new answer does. ``within reach``: a lottery nearly gives it, so
        only fairer points still matter.
    value, upper
        The best lottery's true value, and the proved bound on the optimum, after this step.
    """

    centre: Floats
    axes: Floats
    normal: Floats
    offset: float
    reason: Reason
    value: float
    upper: float
    oracle_calls: int


@dataclass(frozen=True)
class Trace:
    """A run step by step. The steps' vectors range over ``pairs``."""

    pairs: tuple[str, ...]
    steps: tuple[Step, ...]
    lottery: Lottery


def trace_ellipsoid(
    pool: Pool, rules: Rules, objective: str = "nash", epsilon: float = DEFAULT_EPSILON
) -> Trace:
    """Run the ellipsoid method and keep every step, for drawing."""
    steps: list[Step] = []
    context = RunContext(seconds=None)  # a lesson's pool has a handful of pairs
    columns = as_black_box(first_columns(pool.graph, rules, context), len(pool.pairs))
    lottery = approximate(Problem(pool, rules, objective), columns, epsilon, steps.append)
    pairs = tuple(pair for pair in pool.graph.pairs if pair in lottery.coverable)
    return Trace(pairs, tuple(steps), lottery)


def as_black_box(columns: ColumnPool, num_pairs: int) -> ColumnPool:
    """Start afresh on the same oracle with no heuristics, so that each question is one call."""
    fresh = ColumnPool(BlackBox(columns.pricer.best, "oracle"), num_pairs, columns.context)
    fresh.best(np.ones(num_pairs))
    return coverable_columns(fresh)


def approximate(
    problem: Problem,
    columns: ColumnPool,
    epsilon: float,
    on_step: Callable[[Step], None] = lambda _: None,
) -> Lottery:
    """A real lottery whose value is proved to be at least ``1 - epsilon`` times the optimum."""
    search = Ellipsoid(columns, problem.objective_name, epsilon)
    result = partial(_result, problem, columns, search, epsilon)
    reason = "rounding errors ended the search"
    try:
        for number, step in enumerate(search.steps()):
            on_step(step)
            if not number % 20:
                done = min(1, math.log(max(search.gap, epsilon)) / math.log(epsilon))
                so_far = partial(result, "the run had not ended")
                columns.context.report(Progress("Shrinking the ellipsoid", done, 1, so_far))
    except OutOfTimeError:
        reason = "the time limit passed"
    except SolverError as error:
        reason = f"a solver failed ({str(error).rstrip('.')})"
    return result(reason)


def with_no_gap(lottery: Lottery) -> Lottery:
    """A utilitarian lottery from column generation, as the ellipsoid method's answer."""
    if lottery.status != "optimal":
        return lottery
    caveat = (
        "The utilitarian objective needs no ellipsoid: the oracle's first answer gives its exact "
        f"value, {lottery.expected_transplants:.6g}, with a gap of 0. Column generation broke the "
        f"ties, for {count(sum(lottery.oracle_calls.values()), 'oracle call')} in all."
    )
    return replace(lottery, gap=0.0, caveats=(*lottery.caveats, Note(caveat)))


def check_options(problem: Problem, epsilon: float) -> None:
    """Raise ``InputError`` unless the ellipsoid method applies."""
    if (name := problem.objective_name) not in _OBJECTIVES:
        raise InputError(
            f"The ellipsoid method approximates {listing(_OBJECTIVES)}, not {name}. "
            "Choose one of those objectives, or another method."
        )
    if problem.priorities or problem.floors:
        raise InputError("The ellipsoid method takes no priorities or floors. Use another method.")
    if not LEAST_EPSILON <= epsilon < 1:
        raise InputError(
            f"Epsilon is {epsilon:g}. Use a number from {LEAST_EPSILON:g} to below 1, such as "
            f"{DEFAULT_EPSILON:g}; for an exact answer use another method."
        )
    if len(problem.pool.pairs) > MAX_PAIRS:
        raise InputError(
            f"The ellipsoid method is for pools of up to {MAX_PAIRS} pairs, and this one has "
            f"{len(problem.pool.pairs):,}. Use the method auto, which is exact and much faster."
        )


class Ellipsoid:
    """
    Maximises the least chance or the geometric mean, to within a factor ``1 - epsilon``.

    This is the paper's approximation scheme. It makes O(n² log(n / ε)) cuts, each of which may take
    O(n log n / ε²) rounds of fractional covering (Plotkin, Shmoys and Tardos 1995).

    ``shares`` is at every moment a real lottery over the first packings of ``columns``, worth
    ``value``, and no lottery is worth more than ``upper``.
    """

    def __init__(self, columns: ColumnPool, objective: str, epsilon: float) -> None:
        self._columns = columns
        self._objective = objective
        self._epsilon = epsilon
        self._size = len(columns.pairs)
        complete = columns.points.all(axis=1)
        starting = complete if complete.any() else ~complete
        self.shares: Floats = starting / starting.sum()
        self.value = self._worth(self.shares @ columns.points)
        self.upper = 1.0 if self._size else self.value
        self._mix = self.shares
        self._normals = np.empty((0, self._size))
        self._offsets = np.empty(0)

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.value / self.upper) if self.upper else 0.0

    def steps(self) -> Iterator[Step]:
        """Cut until the gap is proved."""
        size, reached = self._size, self.value
        centre = np.full(size, 0.5)
        axes = np.eye(size) * np.sqrt(size) / 2
        while self.gap > self._epsilon:
            self._columns.context.check()
            normal, offset, reason = self._cut(centre, reached)
            if reason == "within reach":
                reached = max(self._worth(centre), self.value)
            # The optimum is still in the ellipsoid, unless it is no better than what was reached.
            if centre.min() > 0:
                rise = np.linalg.norm(self._slope(centre) @ axes)
                self.upper = min(self.upper, max(reached, self._worth(centre) + float(rise)))
            direction = normal @ axes
            length = float(np.linalg.norm(direction))
            depth = (normal @ centre - offset) / length if length else 1.0
            if depth >= 1:
                self.upper = min(self.upper, reached)
            calls = self._columns.pricer.calls.total()
            yield Step(centre, axes, normal, offset, reason, self.value, self.upper, calls)
            if depth >= 1:
                return
            centre, axes = _smaller(centre, axes, direction / length, depth)

    def _worth(self, chances: Floats) -> float:
        if self._objective == "nash":
            return geometric_mean(chances)
        return float(chances.min(initial=1))

    def _slope(self, chances: Floats) -> Floats:
        """A supergradient."""
        if self._objective == "nash":
            return geometric_mean(chances) / (self._size * chances)
        return self._unit(int(chances.argmin()))

    def _unit(self, pair: int) -> Floats:
        return np.eye(1, self._size, pair).ravel()

    def _cut(self, centre: Floats, reached: float) -> tuple[Floats, float, Reason]:
        # At an optimum of either objective every chance is at least 1/n.
        if centre.min() < 1 / self._size:
            return -self._unit(int(centre.argmin())), -1 / self._size, "limit"
        if centre.max() > 1:
            return self._unit(int(centre.argmax())), 1.0, "limit"
        slope, worth = self._slope(centre), self._worth(centre)
        if worth <= reached:
            return -slope, float(worth - reached - slope @ centre), "worse"
        if not (self._normals @ centre > self._offsets).any():
            if self._cover(centre):
                return -slope, float(-slope @ centre), "within reach"
            return self._normals[-1], float(self._offsets[-1]), "out of reach"
        worst = (self._normals @ centre / self._offsets).argmax()
        return self._normals[worst], float(self._offsets[worst]), "known"

    def _cover(self, target: Floats) -> bool:
        """
        Find a lottery that nearly gives the target, or else prices at which none can.

        This is Plotkin, Shmoys and Tardos's fractional covering: a pair's price falls
        exponentially with the share of its target that it has, and the lottery moves toward the
        best packing at those prices. A known packing serves whenever it is good enough.
        """
        columns = self._columns
        allowed = self._epsilon / 2
        sharpness = 2 * np.log(self._size)
        while True:
            columns.context.check()
            mix = np.append(self._mix, np.zeros(len(columns.packings) - len(self._mix)))
            ratios = columns.points / target
            cover = mix @ ratios
            if cover.min() >= 1 - allowed:
                self._offer(mix)
                return True
            while sharpness * (1 - cover.min()) < 2 * np.log(self._size):
                sharpness *= 2
            # No price falls so low that a solver would take it for nothing.
            weights = np.exp(np.maximum(sharpness * (cover.min() - cover), -14))
            weights /= weights.sum()
            worth = ratios @ weights
            if worth.max() >= 1:
                self._mix = _descend(mix, ratios, worth, sharpness)
            elif self._ask(weights / target) < 1:
                self._offer(mix)
                return False
            elif len(columns.packings) == len(mix):
                self._mix = _descend(mix, ratios, worth, sharpness)

    def _ask(self, prices: Floats) -> float:
        """The oracle's best total. It is a cut, and by duality a bound on the optimum."""
        best = self._columns.best(prices)
        if (self._columns.points @ prices).max() > self._columns.points[
            best
        ] @ prices + 10 * ACCURACY:
            raise SolverError("The oracle missed a better packing that it had given before.")
        most = float((self._columns.points @ prices).max())
        self._normals = np.vstack([self._normals, prices])
        self._offsets = np.append(self._offsets, most)
        mean = geometric_mean(prices) if self._objective == "nash" else float(prices.mean())
        self.upper = min(self.upper, most / (self._size * mean))
        return most

    def _offer(self, mix: Floats) -> None:
        value = self._worth(mix @ self._columns.points[: len(mix)])
        if value > self.value:
            self.shares = mix
            self.value = value


def _result(
    problem: Problem,
    columns: ColumnPool,
    search: Ellipsoid,
    epsilon: float,
    reason: str,
) -> Lottery:
    used = np.flatnonzero(search.shares > 0)
    packings = [columns.packings[index] for index in used]
    shares = search.shares[used]
    # Only when everyone is certain are the chances themselves proved, not just their value.
    certain = bool(columns.points[used].all())
    prove = objective_of(problem).lorenz_proofs
    size = len(columns.pairs)
    proofs = prove(np.ones(size)) if certain and size and prove else []
    lottery = build_lottery(problem, METHOD, packings, shares, columns.pairs, proofs)
    lottery = replace(lottery, oracle_calls=columns.pricer.calls)
    if certain:
        return replace(lottery, gap=0.0)
    measure = _VALUES[problem.objective_name]
    within = math.ceil(search.gap * 1e4) / 100
    caveat = (
        f"Approximate, by the ellipsoid method: the {measure} is {search.value:.4g}, "
        f"proved within {within:g}% of the best possible after "
        f"{count(columns.pricer.calls.total(), 'oracle call')}. "
        "A single pair's chance may be further from its exact value."
    )
    lottery = replace(
        lottery, status="stopped", caveats=(*lottery.caveats, Note(caveat, NoteKind.UNFINISHED))
    )
    if search.gap > epsilon:
        return mark_stopped(lottery, f"{reason} before a gap of {100 * epsilon:g}% was reached")
    return replace(lottery, gap=search.gap)


def _descend(mix: Floats, ratios: Floats, worth: Floats, sharpness: float) -> Floats:
    """The best step toward the best packing, taken from the whole lottery or from its worst."""
    best = worth.argmax()
    worst = np.where(mix > 0, worth, np.inf).argmin()
    moves = np.array([-mix, np.zeros(len(mix))])
    moves[1, worst] = -mix[worst]
    moves[:, best] += 1, mix[worst]
    cover = mix @ ratios
    trials = cover + _STEP_SIZES[:, None, None] * (moves @ ratios)
    potential = np.exp(np.minimum(sharpness * (cover.min() - trials), 50)).sum(axis=2)
    step, move = divmod(int(potential.argmin()), 2)
    return np.asarray(mix + _STEP_SIZES[step] * moves[move])


def _smaller(centre: Floats, axes: Floats, toward: Floats, depth: float) -> tuple[Floats, Floats]:
    """The least ellipsoid around what a deep cut keeps. Updating its axes keeps it one."""
    size = len(centre)
    shift = axes @ toward
    across = size * np.sqrt((1 - depth**2) / (size**2 - 1))
    along = size * (1 - depth) / (size + 1)
    moved = centre - (1 + size * depth) / (size + 1) * shift
    return moved, across * axes + (along - across) * np.outer(shift, toward)
