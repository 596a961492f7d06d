"""The tasks of a study on one pool at a time: a lottery, or a few runs of one baseline."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from kepcore.analysis.compare.algorithms import baseline_plan, run_seed
from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.compare.own_method import OwnMethod
from kepcore.clinical.points import Scoring, with_points
from kepcore.fairness import Solver, solve_problem
from kepcore.model import Packing, Problem, Rules
from kepcore.model.frozen import Floats
from kepcore.runtime.context import RunContext
from kepcore.studies.sources import PoolSource, pool_of, stream
from kepcore.studies.tasks import Result, UnprovedError


@dataclass(frozen=True)
class Trial:
    """
    One pool under one packing class. Its results list the pairs in the order of the pool's graph.

    Parameters
    ----------
    points
        For rules that use them; ``None`` keeps the pool's own.
    time_limit
        In seconds, for each lottery and for each run of a baseline.
    """

    source: PoolSource
    rules: Rules
    points: Scoring | None
    seed: int
    time_limit: float | None

    def problem(self, objective: str = "leximin") -> Problem:
        pool = pool_of(self.source)
        if self.points and "weight" in self.rules.criteria:
            pool = with_points(pool, self.points)
        return Problem(pool, self.rules, objective)

    def lottery(self, objective: str, runs: int, *, always: bool) -> Result:
        """
        A lottery's chances and counts. With ``always``, also how many pairs are in every plan.

        Many lotteries give the same chances, so nothing here depends on which plans this one holds.
        """
        problem = self.problem(objective)
        pool = problem.pool
        lottery = solve_problem(problem, RunContext(self.time_limit))
        chances = [round(lottery.probabilities[pair], 7) for pair in pool.graph.pairs]
        if lottery.status != "optimal":
            why = f"The lottery was not proved optimal. {lottery.caveats[-1]}"
            raise UnprovedError(why, {"chances": chances, "gap": lottery.gap})
        in_every_plan = None
        if always:
            context = RunContext(self.time_limit)
            solver = Solver(pool, lottery.rules, start=lottery.packings, context=context)
            in_every_plan = len(solver.always_included())
        return {
            "chances": chances,
            "resampled": _resampled(np.array(chances), runs, stream(self.seed, "resampled")),
            "covered": round(lottery.expected_transplants, 7),
            "coverable": len(lottery.coverable),
            "always": in_every_plan,
            "slack": lottery.rules.slack,
            "arcs": len(pool.graph.tail),
        }

    def baseline(self, algorithm: str, solver: str, runs: range) -> Result:
        """
        How often each pair is selected in these runs, and how many chains have each length.

        A user's exact lottery is not sampled: its ``hits`` are what the runs give on average.
        """
        pool = self.problem().pool
        if isinstance(algorithm, OwnMethod):
            lottery = algorithm.exact(pool, self.rules, run_seed(algorithm, self.seed, 0))
            if lottery:
                chances = dict.fromkeys(pool.graph.pairs, 0.0)
                for plan, share in lottery.items():
                    chances |= {pair: chances[pair] + share for pair in plan.pairs}
                return {"hits": [len(runs) * chance for chance in chances.values()], "exact": True}
        context = RunContext(self.time_limit and self.time_limit * len(runs))

        def pick(run: int) -> Packing:
            return baseline_plan(pool, self.rules, algorithm, self.seed, run, context, solver)

        if algorithm in BASELINES and BASELINES[algorithm].is_fixed(pool):
            plans = [pick(0)] * len(runs)
        else:
            plans = [pick(run) for run in runs]
        hits = Counter(pair for plan in plans for pair in plan.pairs)
        chains = np.bincount(np.array([len(c) - 1 for plan in plans for c in plan.chains], int))
        return {"hits": [hits[pair] for pair in pool.graph.pairs], "chains": chains.tolist()}


def _resampled(chances: Floats, runs: int, rng: np.random.Generator) -> list[int]:
    """What sampling alone would show: hits in ``runs`` systematic samples with these chances."""
    hits = np.zeros(len(chances), dtype=int)
    for _ in range(runs):
        order = np.argsort(rng.random(len(chances)))
        hits[order] += np.diff((rng.random() + np.cumsum([0, *chances[order]])).astype(int))
    return list(hits.tolist())
