"""One match run's plan, drawn from a fair lottery or picked by a baseline."""

import numpy as np

from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER
from kepcore.fairness import solve
from kepcore.fairness.objectives import OBJECTIVES, find_objective
from kepcore.matching.fair import FairMatchings, obstacle
from kepcore.model import Packing, Pool, Rules
from kepcore.packing.pricer import NoPackingError
from kepcore.packing.tiered import TieredOracle
from kepcore.programme import next_run
from kepcore.runtime.context import RunContext
from kepcore.studies.history import Drawn
from kepcore.studies.single_runs import proved
from kepcore.studies.sources import next_seed


def choose_plan(
    pool: Pool,
    *,
    rules: Rules,
    algorithm: str,
    rng: np.random.Generator,
    solver: str = DEFAULT_SOLVER,
    time_limit: float | None = None,
    carry_over: float = 0.0,
) -> Packing:
    """A plan. It is empty if the rules ask for an exact number of transplants that none has."""
    if rules.transplants is not None and not _has_a_plan(pool, rules):
        return Packing()
    if algorithm not in OBJECTIVES:
        return baseline_plan(pool, rules, algorithm, next_seed(rng), solver=solver)
    objective = find_objective(algorithm)
    lorenz = objective.lorenz_proofs and not objective.lorenz_needs_equal_sizes
    if lorenz and not carry_over and rules.transplants is None and not obstacle(pool.graph, rules):
        # One draw, without listing the thousands of plans in the lottery.
        return FairMatchings.of(pool.graph, rules).draw(rng.random())
    owed = next_run.carry_over(pool, carry_over)
    lottery = proved(solve(pool, rules, algorithm, priorities=owed, time_limit=time_limit))
    ends = np.cumsum(lottery.packing_probabilities)
    plan = lottery.packings[int(np.searchsorted(ends, rng.random() * ends[-1], side="right"))]
    if not carry_over:
        return plan
    hopeful = frozenset(pair for pair, chance in lottery.probabilities.items() if chance)
    return Drawn(plan.cycles, plan.chains, hopeful, donors=plan.donors)


def _has_a_plan(pool: Pool, rules: Rules) -> bool:
    exact = Rules(rules.max_cycle, rules.max_chain, criteria=(), transplants=rules.transplants)
    try:
        TieredOracle(pool.graph, exact, RunContext())
    except NoPackingError:
        return False
    return True
