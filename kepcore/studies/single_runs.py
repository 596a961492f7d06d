"""The tasks of the studies on static pools: one lottery, or a few runs of one baseline."""

from collections import Counter
from functools import partial

import numpy as np

from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.analysis.compare.baselines import BASELINES
from kepcore.clinical.points import Scoring, with_points
from kepcore.fairness import Solver, solve
from kepcore.model import Lottery, Pool, Rules, SolverError
from kepcore.model.frozen import Floats
from kepcore.runtime.context import RunContext
from kepcore.studies.sources import PoolSource, pool_of, stream
from kepcore.studies.tasks import Result


def proved(lottery: Lottery) -> Lottery:
    """The lottery, unless it was stopped: a study must not pass that off as the fairest."""
    if lottery.status != "optimal":
        raise SolverError(f"The lottery was not proved optimal. {lottery.caveats[-1]}")
    return lottery


def lottery_task(
    source: PoolSource,
    rules: Rules,
    points: Scoring | None,
    *,
    objective: str,
    runs: int,
    seed: int,
    always: bool,
    time_limit: float | None,
) -> Result:
    """
    A lottery's chances and counts. Lists are in the order of the pool's graph.

    Many lotteries give the same chances, so nothing here depends on which plans this one holds.
    """
    pool = _weighted(source, rules, points)
    lottery = proved(solve(pool, rules, objective, time_limit=time_limit))
    chances = [round(lottery.probabilities[pair], 7) for pair in pool.graph.pairs]
    solver = Solver(pool, lottery.rules, start=lottery.packings, context=RunContext(time_limit))
    return {
        "chances": chances,
        "resampled": _resampled(np.array(chances), runs, stream(seed, "resampled")),
        "covered": round(lottery.expected_transplants, 7),
        "coverable": len(lottery.coverable),
        "always": len(solver.always_included()) if always else None,
        "slack": lottery.rules.slack,
        "arcs": len(pool.graph.tail),
    }


def _resampled(chances: Floats, runs: int, rng: np.random.Generator) -> list[int]:
    """What sampling alone would show: hits in ``runs`` systematic samples with these chances."""
    hits = np.zeros(len(chances), dtype=int)
    for _ in range(runs):
        order = np.argsort(rng.random(len(chances)))
        hits[order] += np.diff((rng.random() + np.cumsum([0, *chances[order]])).astype(int))
    return list(hits.tolist())


def baseline_task(
    source: PoolSource,
    rules: Rules,
    points: Scoring | None,
    *,
    algorithm: str,
    solver: str,
    runs: range,
    seed: int,
) -> Result:
    """How often each pair is selected in these runs, and how many chains have each length."""
    pool = _weighted(source, rules, points)
    plan = partial(baseline_plan, pool, rules, algorithm, seed, solver=solver)
    fixed = algorithm in BASELINES and BASELINES[algorithm].is_fixed(pool)
    plans = [plan(0)] * len(runs) if fixed else [plan(run) for run in runs]
    hits = Counter(pair for plan in plans for pair in plan.pairs)
    chains = np.bincount(np.array([len(c) - 1 for plan in plans for c in plan.chains], int))
    return {"hits": [hits[pair] for pair in pool.graph.pairs], "chains": chains.tolist()}


def _weighted(source: PoolSource, rules: Rules, points: Scoring | None) -> Pool:
    pool = pool_of(source)
    return with_points(pool, points) if points and "weight" in rules.criteria else pool
