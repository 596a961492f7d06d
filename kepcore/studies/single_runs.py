"""The tasks of the studies on static pools: one lottery, or a few runs of one baseline."""

from collections import Counter

import numpy as np

from kepcore.analysis.compare.baselines import baseline_plan
from kepcore.clinical.points import PointsTable, with_points
from kepcore.fairness import Solver, solve
from kepcore.model import Lottery, Pool, Rules, SolverError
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
    points: PointsTable | None,
    *,
    runs: int,
    seed: int,
    always: bool,
    time_limit: float | None,
) -> Result:
    """
    The leximin lottery's chances and counts. Lists are in the order of the pool's graph.

    ``resampled`` counts ``runs`` draws from the lottery itself: what sampling alone would show.
    """
    pool = _weighted(source, rules, points)
    lottery = proved(solve(pool, rules, time_limit=time_limit))
    shares = np.array(lottery.packing_probabilities)
    draws = stream(seed, "resampled").multinomial(runs, shares / shares.sum()).tolist()
    hits = Counter[str]()
    for packing, times in zip(lottery.packings, draws, strict=True):
        hits.update(dict.fromkeys(packing.pairs, times))
    lengths = [len(chain) - 1 for packing in lottery.packings for chain in packing.chains]
    solver = Solver(pool, lottery.rules, start=lottery.packings, context=RunContext(time_limit))
    return {
        "chances": [round(lottery.probabilities[pair], 7) for pair in pool.graph.pairs],
        "resampled": [hits[pair] for pair in pool.graph.pairs],
        "covered": round(lottery.expected_transplants, 7),
        "coverable": len(lottery.coverable),
        "always": len(solver.always_included()) if always else None,
        "slack": lottery.rules.slack,
        "mean_chain": lottery.mean_chain_length and round(lottery.mean_chain_length, 7),
        "longest_chain": max(lengths, default=0),
        "arcs": len(pool.graph.tail),
    }


def baseline_task(
    source: PoolSource,
    rules: Rules,
    points: PointsTable | None,
    *,
    algorithm: str,
    runs: range,
    seed: int,
) -> Result:
    """How often each pair is selected in these numbered runs of a baseline."""
    pool = _weighted(source, rules, points)
    hits = Counter(
        pair for run in runs for pair in baseline_plan(pool, rules, algorithm, seed, run).pairs
    )
    return {"hits": [hits[pair] for pair in pool.graph.pairs]}


def _weighted(source: PoolSource, rules: Rules, points: PointsTable | None) -> Pool:
    pool = pool_of(source)
    return with_points(pool, points) if points and "weight" in rules.criteria else pool
