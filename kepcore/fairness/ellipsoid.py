"""The paper's approximation scheme: any oracle gives a lottery within ε of the fairest."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kepcore.fairness.combinatorial import level_proofs
from kepcore.fairness.ellipsoid_search import Search, Step
from kepcore.fairness.hull import Hull
from kepcore.fairness.request import Request
from kepcore.fairness.result import build_lottery, mark_stopped
from kepcore.fairness.solver import Solver
from kepcore.model import InputError, Lottery, Pool, Rules, SolverError
from kepcore.model.words import count, listing
from kepcore.packing.pricer import Pricer
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext

METHOD = "ellipsoid"
MAX_PAIRS = 50
DEFAULT_EPSILON, LEAST_EPSILON = 0.05, 0.001
OBJECTIVES = ("maximin", "nash", "utilitarian")
_VALUES = {"maximin": "least chance", "nash": "geometric mean of the chances"}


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
    lottery = approximate(Request(pool, objective, {}, ()), rules, epsilon, on_step=steps.append)
    pairs = tuple(pair for pair in pool.graph.pairs if pair in lottery.coverable)
    return Trace(pairs, tuple(steps), lottery)


def approximate(
    request: Request,
    rules: Rules,
    epsilon: float | None,
    *,
    pricer: Pricer | None = None,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
    on_step: Callable[[Step], None] = lambda _: None,
) -> Lottery:
    """A real lottery whose value is proved to be at least ``1 - epsilon`` times the optimum."""
    epsilon = DEFAULT_EPSILON if epsilon is None else epsilon
    _check(request, epsilon)
    pool, context, started = request.pool, RunContext(time_limit), time.perf_counter()
    solver = Solver(pool, rules, pricer=pricer, method=METHOD, time_limit=time_limit)
    try:
        if not pricer:
            # The built-in oracle as a black box, so that every question counts as one call.
            box, left = Pricer(solver.hull.pricer.best, "oracle"), max(0, context.remaining)
            solver = Solver(pool, solver.rules, pricer=box, method=METHOD, time_limit=left)
        hull = solver.hull
    except OutOfTimeError:
        return solver.lottery(request.objective)
    if request.name == "utilitarian":
        return _linear(solver)
    search = Search(hull, request.name, epsilon)
    result = partial(_result, request, solver.rules, hull, search, epsilon)
    reason = "rounding errors ended the search"
    try:
        for number, step in enumerate(search.steps()):
            on_step(step)
            if progress and not number % 20:
                done = min(1, math.log(max(search.gap, epsilon)) / math.log(epsilon))
                so_far = partial(result, "the run had not ended")
                progress(Progress("Shrinking the ellipsoid", done, 1, so_far))
    except OutOfTimeError:
        reason = "the time limit passed"
    except SolverError as error:
        reason = f"a solver failed ({str(error).rstrip('.')})"
    return replace(result(reason), seconds=time.perf_counter() - started)


def _linear(solver: Solver) -> Lottery:
    lottery = solver.lottery("utilitarian")
    if lottery.status != "optimal":
        return lottery
    caveat = (
        "The utilitarian objective needs no ellipsoid: the oracle's first answer gives its exact "
        f"value, {lottery.expected_transplants:.6g}, with a gap of 0. Column generation broke the "
        f"ties, for {count(sum(lottery.oracle_calls.values()), 'oracle call')} in all."
    )
    return replace(lottery, gap=0.0, caveats=(*lottery.caveats, caveat))


def _check(request: Request, epsilon: float) -> None:
    if request.name not in OBJECTIVES:
        raise InputError(
            f"The ellipsoid method approximates {listing(OBJECTIVES)}, not {request.name}. "
            "Choose one of those objectives, or another method."
        )
    if not request.plain:
        raise InputError("The ellipsoid method takes no priorities or floors. Use another method.")
    if not LEAST_EPSILON <= epsilon < 1:
        raise InputError(
            f"Epsilon is {epsilon:g}. Use a number from {LEAST_EPSILON:g} to below 1, such as "
            f"{DEFAULT_EPSILON:g}; for an exact answer use another method."
        )
    if len(request.pool.pairs) > MAX_PAIRS:
        raise InputError(
            f"The ellipsoid method is for pools of up to {MAX_PAIRS} pairs, and this one has "
            f"{len(request.pool.pairs):,}. Use the method auto, which is exact and much faster."
        )


def _result(
    request: Request, rules: Rules, hull: Hull, search: Search, epsilon: float, reason: str
) -> Lottery:
    used = np.flatnonzero(search.shares > 0)
    columns, shares = [hull.columns[index] for index in used], search.shares[used]
    # Only when everyone is certain are the chances themselves proved, not just their value.
    certain = bool(hull.points[used].all())
    proofs = level_proofs(request.name, np.ones(len(hull.pairs))) if certain else []
    lottery = build_lottery(request, rules, METHOD, columns, shares, hull.pairs, proofs)
    lottery = replace(lottery, oracle_calls=hull.pricer.calls)
    if certain:
        return replace(lottery, gap=0.0)
    within = math.ceil(search.gap * 1e4) / 100
    caveat = (
        f"Approximate, by the ellipsoid method: the {_VALUES[request.name]} is {search.value:.4g}, "
        f"proved within {within:g}% of the best possible after "
        f"{count(hull.pricer.calls.total(), 'oracle call')}. "
        "A single pair's chance may be further from its exact value."
    )
    lottery = replace(lottery, status="stopped", caveats=(*lottery.caveats, caveat))
    if search.gap > epsilon:
        return mark_stopped(lottery, f"{reason} before a gap of {100 * epsilon:g}% was reached")
    return replace(lottery, gap=search.gap)
