"""Before the proof: the lottery to show, how good it is proved to be, and how to resume it."""

import time
from dataclasses import replace

import numpy as np

from kepcore.fairness.column_generation import MasterProblem, Mix, Proof, blend
from kepcore.fairness.min_norm_point import Leveller
from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives import objective_of
from kepcore.model import InputError, Lottery, Problem
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import CLOSE_RANGE, ROUNDING

_SECONDS = 0.4  # for evening out a lottery so far
_STEPS_PER_UPDATE = 15
_GIVEN_UP = 0.001  # of the lowest chance that is not yet proved, for the sake of those above it


def interim_mix(master: MasterProblem) -> Mix:
    """
    A mixture of known packings that is near leximin at every level, and keeps the proved chances.

    The master's own solution cares only for the level in hand, so its other chances swing widely.
    """
    chances = master.chances
    free = np.ones(master.size, dtype=bool)
    for proof in master.proofs:
        free[proof.settled] = False
    if not free.any():
        return master.mix
    even = _level_out(master, np.where(free, np.nan, chances))
    evened = even[1] @ master.columns.points[even[0]]
    # Go from the master's solution toward that one, as far as every chance and floor allows.
    level = (chances / master.priorities)[free].min()
    final = (chances / master.priorities)[~free].max(initial=0)
    least = max(level - _GIVEN_UP, final) * master.priorities
    room = np.where(free, chances - least, ROUNDING / 100)
    fall = np.where(free, chances - evened, np.abs(chances - evened))
    room = np.append(room, master.groups @ chances - master.least + ROUNDING / 100)
    fall = np.append(fall, master.groups @ (chances - evened))
    share = float(np.clip(room[fall > 0] / fall[fall > 0], 0, None).min(initial=1))
    return blend([even, master.mix], [share, 1 - share])


def _level_out(master: MasterProblem, held: Floats) -> Mix:
    points = master.columns.points
    start = master.even or (master.mix[0][:1], np.ones(1))
    leveller = Leveller(master.columns, master.priorities, start, held)
    end = time.monotonic() + _SECONDS
    while time.monotonic() < end:
        before = leveller.nearest.chances
        for _ in range(_STEPS_PER_UPDATE):
            prices, threshold = leveller.nearest.pricing_problem()
            worth = points @ prices
            if worth.max() <= threshold or not leveller.nearest.add(int(worth.argmax())):
                break
        leveller.update()
        if np.abs(leveller.nearest.chances - before).max() < _GIVEN_UP / 100:
            break
    return leveller.nearest.mix


def best_bound(master: MasterProblem, objective: Objective) -> Proof | None:
    """The proof that most limits the objective's value, with that limit as its ``level``."""
    if objective.ceiling is None or not master.size:
        return None
    certainty = Proof(master.priorities, float(master.priorities.sum()))  # no chance is above 1
    limits = []
    for proof in (certainty, *master.bounds.proofs, *master.proofs):
        floor_prices = np.append(proof.floor_prices, np.zeros(len(master.least)))
        floor_prices = floor_prices[: len(master.least)]
        own = np.maximum(proof.prices - floor_prices @ master.groups, 0)
        total = proof.bound - floor_prices @ master.least
        level = objective.ceiling(own, float(total), master.priorities)
        limits.append(replace(proof, settled=proof.settled[:0], level=level))
    return min(limits, key=lambda proof: proof.level or 0)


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
