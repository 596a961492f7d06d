"""Before the proof: the lottery to show, how much it has moved lately, and how to resume it."""

import time
from typing import NamedTuple

import numpy as np

from kepcore.fairness.column_generation import MasterProblem, Mix
from kepcore.fairness.min_norm_point import MinNormPoint
from kepcore.fairness.objectives import objective_of
from kepcore.model import InputError, Lottery, Problem
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import CLOSE_RANGE, SAME_LEVEL

_HELD = 1e5  # the weight that keeps a proved chance in place
_SECONDS = 0.3  # for evening out a lottery so far


class Movement(NamedTuple):
    """The greatest change in any chance over the last so many seconds."""

    change: float
    seconds: float


def interim_mix(master: MasterProblem) -> Mix:
    """
    The mixture of known packings that is nearest to the estimate, and keeps the proved chances.

    The master's own solution cares only for the level in hand, so its other chances swing widely.
    """
    if master.estimate is None or master.least.size or not master.size:
        return master.mix
    chances, final = master.chances, np.zeros(master.size, dtype=bool)
    for proof in master.proofs:
        final[proof.settled] = True
    level = (chances / master.priorities)[~final].min(initial=1)
    target = np.where(final, chances, np.maximum(master.estimate, level * master.priorities))
    try:
        nearest = MinNormPoint(master.columns, target, np.where(final, _HELD, 1.0), master.mix)
    except (ValueError, np.linalg.LinAlgError):  # the packings are not affinely independent
        return master.mix
    points, end = master.columns.points, time.monotonic() + _SECONDS
    while time.monotonic() < end:
        prices, threshold = nearest.pricing_problem()
        worth = points @ prices
        if worth.max() <= threshold or not nearest.add(int(worth.argmax())):
            break
    kept = np.abs(nearest.chances - chances)[final].max(initial=0) < SAME_LEVEL
    return nearest.mix if kept and nearest.chances.min() >= chances.min() / 2 else master.mix


def resume(master: MasterProblem, problem: Problem, earlier: Lottery) -> None:
    """Begin at an earlier lottery, if all its packings are acceptable, and retry its prices."""
    columns, graph = master.columns, problem.pool.graph
    known = {column.covered.tobytes(): index for index, column in enumerate(columns.packings)}
    try:
        packings = [graph.column(plan.cycles, plan.chains) for plan in earlier.packings]
        positions = [known[column.covered.tobytes()] for column in packings]
    except (InputError, KeyError):
        return
    shares, points = np.array(earlier.packing_probabilities), columns.points[positions]
    usable = (
        earlier.objective == problem.objective_name
        and objective_of(problem).by_levels
        and not problem.floors
        and shares.size
        and ((shares > 0) & (shares <= 1)).all()
        and np.linalg.matrix_rank(np.column_stack([points, np.ones(len(points))])) == len(points)
    )
    if usable:
        master.set_mix(positions, shares)
        pairs = [graph.pairs[node] for node in columns.pairs]
        rounds = ([step.prices.get(pair, 0.0) for pair in pairs] for step in earlier.certificate)
        master.resumed = [np.nan_to_num(prices).clip(0, CLOSE_RANGE) for prices in rounds]


class History:
    """The chances so far, noted each time that the run's length has doubled."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._notes: list[tuple[float, Floats]] = []

    def note(self, master: MasterProblem) -> None:
        age = time.monotonic() - self._started
        if age > (2 * self._notes[-1][0] if self._notes else 4):
            positions, shares = interim_mix(master)
            self._notes.append((age, shares @ master.columns.points[positions]))

    def movement(self, chances: Floats) -> Movement | None:
        """Over at least the last quarter of the run; ``None`` if it is too young to say."""
        age = time.monotonic() - self._started
        for then, earlier in reversed(self._notes):
            if then < 0.75 * age:
                return Movement(float(np.abs(chances - earlier).max(initial=0)), age - then)
        return None
