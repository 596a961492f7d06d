"""Sums that a class could do by hand. They go case by case, so they are for small pools only."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.analysis.explain import Exchange
from kepcore.fairness import Solver
from kepcore.generate.gadgets import Triples
from kepcore.matching.structure import Structure
from kepcore.model import Packing, Pool, Rules
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY
from kepcore.runtime.context import RunContext

Matrix = Mapping[str, Mapping[str, Fraction]]


def all_exchanges(pool: Pool, rules: Rules) -> list[Exchange]:
    """Every cycle and chain within the limits: cycles first, and the shorter first."""
    graph = pool.graph
    exchanges = []
    longest = graph.num_pairs if rules.max_chain is None else rules.max_chain
    walks: list[tuple[int, ...]] = [(node,) for node in range(graph.num_nodes)]
    for walk in walks:  # grows as it goes
        is_chain = walk[0] >= graph.num_pairs
        if len(walk) > 1 and (is_chain or graph.adjacency[walk[-1], walk[0]]):
            exchanges.append(Exchange(tuple(map(graph.name, walk)), is_chain))
        if len(walk) < (longest + 1 if is_chain else rules.max_cycle):
            # A cycle is met once, from its lowest pair.
            onward = range(0 if is_chain else walk[0], graph.num_pairs)
            walks += [(*walk, v) for v in onward if graph.adjacency[walk[-1], v] and v not in walk]
    return sorted(exchanges, key=lambda exchange: exchange.is_chain)


def plan_of(pool: Pool, exchanges: Iterable[Exchange]) -> Packing:
    """These exchanges as a plan. Raises ``InputError`` if two of them share a member."""
    chosen = list(exchanges)
    cycles = [exchange.members for exchange in chosen if not exchange.is_chain]
    return pool.packing(cycles, [exchange.members for exchange in chosen if exchange.is_chain])


def mixed_chances(pool: Pool, draws: Iterable[tuple[Packing, float]]) -> dict[str, float]:
    """Each pair's chance when each plan is drawn with its probability."""
    mix = list(draws)
    return {p: math.fsum(share for plan, share in mix if p in plan.pairs) for p in pool.pairs}


def partner_matrix(structure: Structure) -> Matrix:
    """For each over-demanded pair, its chance of swapping with each under-demanded one."""
    matrix: dict[str, dict[str, Fraction]] = {a: defaultdict(Fraction) for a in structure.partners}
    for turn in structure.wheel:
        if turn.partner in matrix:
            matrix[turn.partner][turn.pair] += turn.width
    return {partner: dict(chances) for partner, chances in matrix.items()}


def clash_chance(matrix: Matrix) -> Fraction:
    """How often two rows would pick the same column, if each drew by its own chances."""
    outcomes = product(*(chances.items() for chances in matrix.values()))
    clashes = (picks for picks in outcomes if len(dict(picks)) < len(picks))
    return Fraction(sum(math.prod(chance for _, chance in picks) for picks in clashes))


def perfect_triples(triples: Triples) -> Triples | None:
    """Some of the triples that use each x, y and z exactly once, if there are such."""
    elements = [sorted({triple[place] for triple in triples}) for place in range(3)]
    for chosen in combinations(triples, len(elements[0])):
        if [sorted(triple[place] for triple in chosen) for place in range(3)] == elements:
            return chosen
    return None


class Shuffled(NamedTuple):
    """The order of a file's rows, and the plan that the usual solver picks from it."""

    order: tuple[str, ...]
    plan: Packing


def shuffled_plans(pool: Pool, rules: Rules, files: int, seed: int = 0) -> list[Shuffled]:
    """The plan for the file as it is, then for shuffles of it. The solver's settings never vary."""
    rng = random.Random(seed)
    patients = list(pool.patients)
    plans = []
    for _ in range(files):
        shuffled = replace(pool, patients=tuple(patients))
        plans.append(Shuffled(shuffled.pairs, baseline_plan(shuffled, rules)))
        rng.shuffle(patients)
    return plans


@dataclass(frozen=True)
class Pricing:
    """
    One question to the oracle, and the best lottery once its answer is known.

    Parameters
    ----------
    prices
        They sum to 1, so no lottery's lowest chance is above the ``worth`` of the best plan.
    shares
        The chance of drawing the plan of each round so far, this one included.
    lowest
        The lowest of ``chances``.
    proved
        Whether the plan is worth no more than the lowest chance already reached.
    """

    prices: Mapping[str, float]
    plan: Packing
    worth: float
    shares: tuple[float, ...]
    chances: Mapping[str, float]
    lowest: float
    proved: bool


def maximin_rounds(pool: Pool, rules: Rules) -> list[Pricing]:
    """
    Raise the lowest chance of the coverable pairs until the oracle proves it is the best.

    This is column generation as the textbook has it, with every round kept. A round costs one
    question to the oracle and one linear program. The proof is linear programming duality.
    """
    solver = Solver(pool, rules, context=RunContext(seconds=None))  # a lesson's pool is tiny
    rounds: list[Pricing] = []
    pairs = [pair for pair in pool.pairs if pair in solver.coverable()]
    if not pairs:
        return rounds
    prices = np.full(len(pairs), 1 / len(pairs))
    covers = np.empty((len(pairs), 0))
    shares = np.empty(0)
    lowest = -np.inf
    while not (rounds and rounds[-1].proved):
        asked = dict(zip(pairs, prices.tolist(), strict=True))
        plan = solver.best(asked)
        covers = np.column_stack([covers, [pair in plan.pairs for pair in pairs]])
        worth = float(prices @ covers[:, -1])
        if proved := worth <= lowest + ACCURACY:
            shares = np.append(shares, 0)
        else:
            shares, lowest, prices = _best_mix(covers)
        chances = dict(zip(pairs, (covers @ shares).tolist(), strict=True))
        rounds.append(Pricing(asked, plan, worth, tuple(shares.tolist()), chances, lowest, proved))
    return rounds


def _best_mix(covers: Floats) -> tuple[Floats, float, Floats]:
    """The shares that raise the lowest chance most, that chance, and the pairs' dual prices."""
    pairs, plans = covers.shape
    result = linprog(
        np.append(np.zeros(plans), -1),
        A_ub=np.column_stack([-covers, np.ones(pairs)]),
        b_ub=np.zeros(pairs),
        A_eq=np.append(np.ones(plans), 0)[None],
        b_eq=np.ones(1),
        bounds=[*[(0, None)] * plans, (None, None)],
    )
    best = np.asarray(result.x)
    return best[:-1], abs(float(best[-1])), np.abs(result["ineqlin"].marginals)
