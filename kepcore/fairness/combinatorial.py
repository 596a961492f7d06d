"""Lotteries over swaps with no integer program: directly, or priced by a matching algorithm."""

from dataclasses import replace
from functools import partial

import numpy as np

from kepcore.fairness.objectives import objective_of
from kepcore.fairness.result import build_lottery, mark_stopped
from kepcore.matching.fair import FairMatchings, aims
from kepcore.matching.swaps import SwapGraph, dearest_matching
from kepcore.model import Column, Graph, Lottery, Problem, Rules
from kepcore.model.errors import NoPackingError
from kepcore.model.frozen import Floats
from kepcore.packing.heuristics.primal import greedy_packing
from kepcore.packing.pricer import BlackBox, Pricer
from kepcore.runtime.context import OutOfTimeError, Progress, RunContext

METHOD = "combinatorial"


def is_direct(problem: Problem) -> bool:
    """Whether the Lorenz-dominant lottery answers a matching problem, with no columns to find."""
    rules = problem.rules
    objective = objective_of(problem)
    if rules.transplants is not None or not objective.lorenz_proofs:
        return False
    if not objective.lorenz_needs_equal_sizes or "transplants" in aims(rules):
        return True
    graph = problem.pool.graph
    pricer = matching_pricer(graph, rules)
    ones = np.ones(graph.num_pairs)
    return len(pricer.best(-ones).covered) == len(pricer.best(ones).covered)


def direct_lottery(problem: Problem, context: RunContext) -> Lottery:
    """The Lorenz-dominant lottery, with the certificate of the objective that was asked for."""
    objective = objective_of(problem)
    first = None

    def report(stage: str) -> None:
        so_far = partial(_stopped, problem, first, "the run had not ended")
        context.report(Progress(stage, partial=so_far))
        context.check()

    try:
        with context.extended():
            report("Finding who competes with whom")
            fair = FairMatchings.of(problem.pool.graph, problem.rules, context)
            first = fair.swaps.column(fair.matching_at(0))
        chances = np.array(fair.chances, dtype=float)
        report("Listing the plans")
        packings = list(fair.swaps.packings(fair.matchings()))
    except OutOfTimeError:
        return _stopped(problem, first, "the time limit passed")
    coverable = np.flatnonzero(chances)
    chances = chances[coverable]
    proofs = objective.lorenz_proofs(chances) if objective.lorenz_proofs and chances.size else []
    lottery = replace(
        build_lottery(problem, METHOD, [Column()], np.ones(1), coverable, proofs),
        packings=tuple(packings),
        packing_probabilities=tuple(map(float, fair.probabilities)),
        value=objective.value(chances, np.ones(len(chances))) if chances.size else None,
    )
    return lottery.with_secret(problem.pool.secret)


def _stopped(problem: Problem, first: Column | None, reason: str) -> Lottery:
    column = first or greedy_packing(problem.pool.graph, problem.rules)
    coverable = column.covered if first else column.covered[:0]
    lottery = build_lottery(problem, METHOD, [column], np.ones(1), coverable)
    return mark_stopped(lottery, reason)


def matching_pricer(graph: Graph, rules: Rules) -> Pricer:
    """An oracle for the heaviest matchings, of any size or of an exact one: a blossom algorithm."""
    swaps = SwapGraph.of(graph, gifts=rules.max_chain != 0)
    if "weight" not in aims(rules):
        swaps = replace(swaps, weight=0 * swaps.weight)
    size, odd = (None, 0) if rules.transplants is None else divmod(rules.transplants, 2)

    def best(prices: Floats) -> Column:
        mate = None if odd else dearest_matching(swaps, prices, size)
        if mate is None:
            raise NoPackingError(f"No plan has exactly {rules.transplants} transplants.")
        return swaps.column(mate)

    return BlackBox(best, "matching")
