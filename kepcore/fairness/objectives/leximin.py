"""
Leximin: the lowest chance as high as it can be, then the next lowest, and so on.

Each round maximises a level ``t`` such that every free pair has a chance of at least
``t * priority``, and every pair fixed earlier keeps its chance. The round's duals are prices at
which no packing is worth more than the lottery. So a free pair with a positive price can gain only
if another priced pair, which is no better off, loses: it is fixed at ``t``. A pair that merely sits
at ``t`` with a price of 0 may still rise, and stays free. The rounds' prices are the certificate.
There are at most as many rounds as pairs, and each needs one exact answer of the oracle at least.
"""

from dataclasses import dataclass, replace

import numpy as np

from kepcore.fairness.column_generation import MasterLP, MasterProblem, Proof, with_positive_dual
from kepcore.fairness.objective import Objective
from kepcore.fairness.warm_start import warm_start
from kepcore.model import SolverError
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import ACCURACY, REDUCED_COST, SAME_LEVEL


def leximin(master: MasterProblem, *, first_level_only: bool = False) -> None:
    """Fix at least one pair in each round, until none is free."""
    # For speed alone: a lottery that is likely to be the answer, and prices likely to prove it.
    # While the oracle confirms those prices, a round needs no linear program.
    start, likely_prices = warm_start(master, lowest_first=True)
    started = replace(master, mix=start)
    if (master.groups @ started.chances >= master.least - REDUCED_COST).all():
        master.mix = start
    else:  # the warm start ignores floors
        likely_prices = []
    priorities = master.priorities
    free = np.ones(master.size, dtype=bool)
    fixed_at = np.zeros(master.size)
    program: MasterLP | None = None

    def report() -> None:
        master.report("Proving each level of chance", master.size - free.sum(), master.size)

    while free.any():
        report()
        ceiling = 1 / priorities[free].max()  # at this level some free pair is certain
        level = float((master.chances / priorities)[free].min())
        proof = None
        # Prove the level by the guessed prices, or else by the master, unless it is the ceiling.
        if level < ceiling - REDUCED_COST and likely_prices and not program:
            proof = _try_prices(master, likely_prices.pop(0), free, level)
        if level < ceiling - REDUCED_COST and not proof:
            if not program:  # maximise t, with chance - t * priority >= 0 for each free pair
                t_column = -(priorities * free)[:, None]
                program = MasterLP(master, t_column, np.ones(1), start[0].tolist(), fixed_at)
            level, proof = program.generate_columns(report, ceiling, bounded=bool(free.all()))
            level = max(0.0, level)
        if level >= ceiling - REDUCED_COST or not proof:
            # No chance is above 1, which needs no oracle to prove.
            certain = np.where(free & (priorities == priorities[free].max()), 1.0, 0.0)
            proof = Proof(certain / certain.sum(), 1.0, np.zeros(len(master.least)))
        # Only a pair's own dual can fix it, so the floors' duals are taken out.
        settled = with_positive_dual(proof.prices - proof.floor_prices @ master.groups, free)
        if not settled.size:
            raise SolverError("A level of chance could not be proved.")
        master.proofs.append(replace(proof, settled=settled, level=level))
        if first_level_only:
            return
        free[settled] = False
        fixed_at[settled] = level * priorities[settled]
        if program:
            program.fix(settled, fixed_at[settled])


def _try_prices(master: MasterProblem, prices: Floats, free: Bools, level: float) -> Proof | None:
    """These prices as a proof, if every free pair with one is at the level and nothing enters."""
    priced = free & (prices > 0)
    levels = master.chances / master.priorities
    if not priced.any() or levels[priced].max() > level + REDUCED_COST:
        return None
    prices = prices / min(1, prices[priced].sum())  # tiny prices would pass any test
    bound = float(prices @ master.chances)
    if master.columns.price(prices, bound + REDUCED_COST):
        return None
    return Proof(prices, bound, np.zeros(len(master.least)))


def highest_level(prices: Floats, total: float, priorities: Floats) -> float:
    """Chances that are all above this times their priority are worth more than ``total``."""
    return total / float(prices @ priorities) if prices.any() else np.inf


def lorenz_proofs(chances: Floats, num_floors: int = 0) -> list[Proof]:
    """
    The certificate of the direct method for swaps, whose lottery is Lorenz-dominant.

    That is, for every k, its k lowest chances have the greatest possible sum.
    """
    proofs = []
    for level in np.unique(chances).tolist():
        settled = np.flatnonzero(chances == level)
        prices = (chances <= level if level < 1 else chances == 1) / len(settled)
        proofs.append(Proof(prices, float(prices @ chances), np.zeros(num_floors), settled, level))
    return proofs


OBJECTIVE = Objective(
    name="leximin",
    about="Raises the lowest chance as far as it will go, then the next lowest, and so on.",
    colour="#1F82C4",
    optimise=leximin,
    value=lambda chances, priorities: float((chances / priorities).min()),
    ceiling=highest_level,
    unique=True,
    takes_priorities=True,
    by_levels=True,
    lorenz_proofs=lorenz_proofs,
)


@dataclass(frozen=True)
class Counterexample:
    """Some lottery gives the ``pairs`` worst-off pairs more in total than leximin does."""

    pairs: int
    leximin: float
    best: float


def find_counterexample(master: MasterProblem) -> Counterexample | None:
    """
    Test whether the problem's leximin mix Lorenz-dominates every lottery; ``None`` if it does.

    The best total of the k lowest chances is convex in k, and leximin's is linear between two of
    its levels. So it is enough to test the k at which a level ends.
    """
    chances, size = master.chances, master.size
    ordered = np.sort(chances)
    for count in (np.flatnonzero(np.diff(ordered, append=2) > SAME_LEVEL) + 1).tolist():
        master.report("Testing whether the objectives agree", count, size)
        total = float(ordered[:count].sum())
        lowest = np.where(chances <= ordered[count - 1], 1.0, 0.0)
        if not master.columns.price(lowest, total + ACCURACY):
            continue
        # Maximise count * t - sum(shortfall), with chance + shortfall >= t.
        coefficients = np.column_stack([-np.ones(size), np.eye(size)])
        program = MasterLP(master, coefficients, np.append(count, -np.ones(size)))
        program.lp.bound_columns(np.arange(1, size + 1), 0, np.inf)
        best, _ = program.generate_columns()
        if best > total + ACCURACY:
            return Counterexample(count, total, best)
    return None
