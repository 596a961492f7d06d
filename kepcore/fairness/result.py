"""From columns and proofs to a ``Lottery``, proved or stopped; and back, to resume one."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from kepcore.fairness.column_generation import MasterProblem, Mix, Proof, blend
from kepcore.fairness.min_norm_point import Leveller
from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives import objective_of
from kepcore.model import Column, InputError, Lottery, Problem, Round
from kepcore.model.frozen import Floats, Ints
from kepcore.model.notes import Note, NoteKind
from kepcore.model.problem import node_priorities
from kepcore.model.tolerances import CLOSE_RANGE, MIN_PROBABILITY, ROUNDING, SAME_LEVEL
from kepcore.model.words import count, percent

INTERRUPTED = "the search was still under way"
_SECONDS = 0.4  # for evening out a lottery so far
_STEPS_PER_UPDATE = 15
_GIVEN_UP = 0.001  # of the lowest chance that is not yet proved, for the sake of those above it


def build_lottery(
    problem: Problem,
    method: str,
    columns: Sequence[Column],
    shares: Floats,
    coverable: Ints,
    proofs: Sequence[Proof] = (),
) -> Lottery:
    """A lottery marked optimal. ``proofs`` range over ``coverable``."""
    graph = problem.pool.graph
    objective = objective_of(problem, coverable)
    columns, shares = _few_enough(columns, shares, coverable)
    names = [graph.pairs[node] for node in coverable]
    chances = np.zeros(graph.num_pairs)
    for column, share in zip(columns, shares, strict=True):
        chances[column.covered] += share
    value = None
    # A user's function may need pairs that a stopped run has not yet found to be coverable.
    if names and (proofs or not callable(problem.objective)):
        value = objective.value(chances[coverable], node_priorities(problem)[coverable])
    lottery = Lottery(
        pairs=problem.pool.pairs,
        packings=tuple(graph.packing(column) for column in columns),
        packing_probabilities=tuple((shares / shares.sum()).tolist()),
        rules=problem.rules,
        objective=objective.name,
        method=method,
        status="optimal",
        arranged=False,
        coverable=frozenset(names),
        pool_fingerprint=problem.pool.fingerprint,
        certificate=tuple(_round(proof, names) for proof in proofs),
        priorities=problem.priorities,
        floors=problem.floors,
        columns=problem.pool.groups.own_columns,
        scoring=problem.pool.decisions.scoring,
        unique=objective.unique or not names,
        value=value,
        caveats=problem.pool.caveats_under(problem.rules),
    )
    return lottery.with_secret(problem.pool.secret)


def mark_stopped(lottery: Lottery, reason: str) -> Lottery:
    """The same lottery, with what it does and does not prove. Its last round may be a bound."""
    lottery = replace(lottery, status="stopped")
    last = lottery.certificate[-1] if lottery.certificate else None
    if last and not last.settled and last.level is not None and lottery.value is not None:
        gap = last.level - lottery.value
        lottery = replace(lottery, gap=gap if gap > SAME_LEVEL else 0.0)
    settled = [step for step in lottery.certificate if step.settled]
    if not lottery.coverable:
        lacks = (
            "No plan had yet been proved best. This one keeps the limits on cycles and chains, "
            "but others may be better."
        )
    elif settled and not lottery.priorities:
        pairs = count(sum(len(step.settled) for step in settled), "pair")
        lacks = (
            f"Every plan in it is acceptable, and the chances of {pairs}, up to "
            f"{percent(settled[-1].level or 0)}, are final. The others may change."
        )
    else:
        lacks = "Every plan in it is acceptable, but a fairer lottery may exist."
    if lottery.bound_sentence:
        lacks = f"{lottery.bound_sentence} {lacks}"
    opening = "Not yet proved the fairest."
    if reason != INTERRUPTED:
        opening = f"Stopped before the proof: {reason}."
    caveat = Note(f"{opening} {lacks}", NoteKind.UNFINISHED)
    return replace(lottery, caveats=(*lottery.caveats, caveat))


def _round(proof: Proof, names: list[str]) -> Round:
    return Round(
        prices={
            name: price for name, price in zip(names, proof.prices.tolist(), strict=True) if price
        },
        bound=proof.bound,
        floor_prices=tuple(proof.floor_prices.tolist()),
        settled=tuple(names[pair] for pair in proof.settled),
        level=proof.level,
    )


def _few_enough(
    columns: Sequence[Column], shares: Floats, pairs: Ints
) -> tuple[Sequence[Column], Floats]:
    """The same chances from at most one more packing than there are pairs (Carathéodory)."""
    if len(columns) > len(pairs) + 1:
        points = np.array([np.append(np.isin(pairs, c.covered), 1.0) for c in columns]).T
        shares = nnls(points, points @ shares, maxiter=50 * len(columns))[0]
    kept = np.flatnonzero(shares > MIN_PROBABILITY)
    return [columns[index] for index in kept.tolist()], shares[kept]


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
    columns = master.columns
    graph = problem.pool.graph
    known = {column.covered.tobytes(): index for index, column in enumerate(columns.packings)}
    try:
        packings = [graph.column(plan.cycles, plan.chains) for plan in earlier.packings]
        positions = [known[column.covered.tobytes()] for column in packings]
    except (InputError, KeyError):
        return
    shares = np.array(earlier.packing_probabilities)
    usable = (
        earlier.objective == problem.objective_name
        and objective_of(problem).by_levels
        and not problem.floors
        and shares.size
        and ((shares > 0) & (shares <= 1)).all()
    )
    if usable:
        master.set_mix(positions, shares)
        pairs = [graph.pairs[node] for node in columns.pairs]
        rounds = ([step.prices.get(pair, 0.0) for pair in pairs] for step in earlier.certificate)
        master.resumed = [np.nan_to_num(prices).clip(0, CLOSE_RANGE) for prices in rounds]
        if earlier.gap and master.resumed:
            master.bounds.prove(columns, master.resumed[-1], _SECONDS, None)
