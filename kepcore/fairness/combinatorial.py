"""Lotteries over swaps with no integer program: directly, or priced by a matching algorithm."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from kepcore.fairness.greedy import greedy_packing
from kepcore.fairness.request import Request
from kepcore.fairness.result import build_lottery, mark_stopped, objective_value
from kepcore.fairness.scores import gini, net_ranks
from kepcore.fairness.task import Proof
from kepcore.matching.fair import FairMatchings, aims
from kepcore.matching.pricing import dearest_matching
from kepcore.matching.swaps import SwapGraph
from kepcore.model import Column, Graph, Lottery, Rules
from kepcore.model.frozen import Floats
from kepcore.packing.pricer import Pricer
from kepcore.packing.tiered import NoPackingError
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext

METHOD = "combinatorial"


def is_direct(request: Request, rules: Rules) -> bool:
    """Whether the Lorenz-dominant lottery answers a matching problem, with no columns to find."""
    if rules.transplants is not None:
        return False
    if request.name != "gini" or "transplants" in aims(rules):
        return True
    # Smaller matchings of the same weight, if there are any, can lower the Gini coefficient.
    graph = request.pool.graph
    pricer, ones = MatchingPricer(graph, rules), np.ones(graph.num_pairs)
    return len(pricer.best(-ones).covered) == len(pricer.best(ones).covered)


def direct_lottery(
    request: Request, rules: Rules, time_limit: float | None, progress: OnProgress | None
) -> Lottery:
    """The Lorenz-dominant lottery, with the certificate of the objective that was asked for."""
    graph, context, started = request.pool.graph, RunContext(time_limit), time.perf_counter()
    stage = "Finding who competes with whom"
    first: Column | None = None
    reported = -np.inf

    def tick() -> None:
        nonlocal reported
        context.check()
        if progress and time.perf_counter() > reported + 0.05:
            reported = time.perf_counter()
            so_far = partial(_stopped, request, rules, first, "the run had not ended")
            progress(Progress(stage, partial=so_far))

    try:
        with context.extended():
            tick()
            fair = FairMatchings.of(graph, rules, tick)
            first = fair.swaps.column(fair.matching_at(0))
        chances = np.array(fair.chances, dtype=float)
        stage = "Listing the plans"
        tick()
        packings = list(fair.swaps.packings(fair.matchings()))
        shares = np.array(fair.probabilities, dtype=float)
        order = np.argsort(-shares, kind="stable")
        coverable = np.flatnonzero(chances)
        proofs = level_proofs(request.name, chances[coverable])
        lottery = replace(
            build_lottery(request, rules, METHOD, [Column()], np.ones(1), coverable, proofs),
            packings=tuple(packings[index] for index in order),
            packing_probabilities=tuple(shares[order].tolist()),
            value=objective_value(request.name, chances[coverable], np.ones(len(coverable))),
        )
    except OutOfTimeError:
        lottery = _stopped(request, rules, first, "the time limit passed")
    return replace(lottery, seconds=time.perf_counter() - started)


def level_proofs(objective: str, chances: Floats) -> list[Proof]:
    """No plan covers more of the pairs up to any level than the lottery does on average."""
    size, no_floors = len(chances), np.empty(0)
    if not size:
        return []
    if objective == "nash":
        return [Proof(1 / chances, float(size), no_floors)]
    if objective == "gini":
        return [Proof(size * gini(chances) - net_ranks(chances), 0.0, no_floors)]
    total = [Proof(np.ones(size), float(chances.sum()), no_floors)] * (objective == "utilitarian")
    rounds = []
    for level in np.unique(chances)[: 1 if objective == "maximin" else None].tolist():
        settled = np.flatnonzero(chances == level)
        prices = (chances <= level if level < 1 else chances == 1) / len(settled)
        rounds.append(Proof(prices, float(prices @ chances), np.zeros(len(total)), settled, level))
    return total + rounds


def _stopped(request: Request, rules: Rules, first: Column | None, reason: str) -> Lottery:
    column = first or greedy_packing(request.pool.graph, rules)
    coverable = column.covered if first else column.covered[:0]
    lottery = build_lottery(request, rules, METHOD, [column], np.ones(1), coverable)
    return mark_stopped(lottery, reason)


class MatchingPricer(Pricer):
    """Prices the heaviest matchings, of any size or of an exact one, by a blossom algorithm."""

    def __init__(self, graph: Graph, rules: Rules) -> None:
        super().__init__(self._dearest, "matching")
        self._swaps = SwapGraph.of(graph, gifts=rules.max_chain != 0)
        if "weight" not in aims(rules):
            self._swaps = replace(self._swaps, weight=0 * self._swaps.weight)
        self._transplants = rules.transplants

    def _dearest(self, prices: Floats) -> Column:
        size, odd = (None, 0) if self._transplants is None else divmod(self._transplants, 2)
        mate = None if odd else dearest_matching(self._swaps, prices, size)
        if mate is None:
            raise NoPackingError(f"No plan has exactly {self._transplants} transplants.")
        return self._swaps.column(mate)
