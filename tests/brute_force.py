"""The answers by listing every packing. Shares no code with the solvers it checks."""

import math
from itertools import combinations, pairwise, permutations

import numpy as np
from scipy.optimize import linprog

from kepcore.model import Packing


def arc_weights(pool):
    """Best weight by (giver, patient); an altruist is the 1-tuple of their id."""
    weights = {}
    for arc in pool.arcs:
        giver = pool.donor(arc.donor).patient or (arc.donor,)
        weight = arc.weight + pool.patient(arc.patient).weight
        weights[giver, arc.patient] = max(weight, weights.get((giver, arc.patient), -math.inf))
    return weights


def exchanges(pool, rules):
    arcs = arc_weights(pool)
    cycles = [
        cycle
        for size in range(1 if rules.own_donors else 2, rules.max_cycle + 1)
        for cycle in permutations(pool.pairs, size)
        if cycle[0] == min(cycle) and all(step in arcs for step in _steps(cycle))
    ]
    chains, growing = [], [((altruist,),) for altruist in pool.altruists]
    for _ in range(len(pool.pairs) if rules.max_chain is None else rules.max_chain):
        growing = [
            (*path, pair)
            for path in growing
            for pair in pool.pairs
            if pair not in path and (path[-1], pair) in arcs
        ]
        chains += growing
    return cycles + chains


def acceptable_packings(pool, rules, allowed=None):
    """Every acceptable packing, without donors. The slack must be a number."""
    arcs, options = arc_weights(pool), list(filter(allowed, exchanges(pool, rules)))
    plans = [((), frozenset())]
    for option in options:
        plans += [
            ((*plan, option), used | set(option)) for plan, used in plans if used.isdisjoint(option)
        ]

    def within_caps(used):
        return all(len(used & _capped(pool, g)) <= most for g, most in rules.at_most.items())

    plans = [(p, used) for p, used in plans if used.issuperset(rules.include) and within_caps(used)]

    def total(criterion, plan):
        return sum(_worth(criterion, exchange, arcs, pool, rules) for exchange in plan)

    if rules.transplants is not None:
        kept = [plan for plan, _ in plans if total("transplants", plan) == rules.transplants]
    elif rules.slack or not rules.criteria:
        kept = [plan for plan, used in plans if _is_maximal(plan, used, options, within_caps)]
    else:
        kept = [plan for plan, _ in plans]
    for criterion in rules.criteria:
        totals = [total(criterion, plan) for plan in kept]
        best = max(totals, default=0)
        allowance = {"transplants": rules.slack, "weight": abs(best) * rules.weight_tolerance / 100}
        least = best - allowance.get(criterion, 0) - 1e-9 * abs(best)
        kept = [plan for plan, value in zip(kept, totals, strict=True) if value >= least]
    return [
        Packing(
            [exchange for exchange in plan if not _is_chain(exchange)],
            [exchange[0] + exchange[1:] for exchange in plan if _is_chain(exchange)],
        )
        for plan in kept
    ]


def covers(pool, rules):
    """The distinct sets of pairs that acceptable packings cover."""
    return {packing.pairs for packing in acceptable_packings(pool, rules)}


def leximin(sets, priorities=None, floors=()):
    """Leximin chances of the coverable pairs: a pair is fixed once it cannot rise on its own."""
    pairs, matrix = _incidence(sets)
    scale = np.array([(priorities or {}).get(pair, 1.0) for pair in pairs])
    rows = np.vstack([matrix, *_floor_rows(pairs, matrix, floors)])
    least = np.array([0.0] * len(pairs) + [floor.least for floor in floors])
    free = np.arange(len(rows)) < len(pairs)
    scale = np.append(scale, np.zeros(len(floors)))

    def highest(rising, floor):
        result = linprog(
            np.append(np.zeros(rows.shape[1]), -1),
            A_ub=np.column_stack([-rows, scale * rising]),
            b_ub=-np.where(rising, 0, floor) + 1e-11,
            A_eq=[np.append(np.ones(rows.shape[1]), 0)],
            b_eq=[1],
        )
        return -result.fun

    while free.any():
        level = highest(free, least)
        least = np.where(free, level * scale, least)
        for row in np.flatnonzero(free):
            free[row] = highest(np.arange(len(rows)) == row, least) > level + 1e-7
    return dict(zip(pairs, least.tolist(), strict=False))


def nash(sets, priorities=None, floors=()):
    import cvxpy as cp

    pairs, matrix = _incidence(sets)
    if not pairs:
        return {}
    mix = cp.Variable(matrix.shape[1], nonneg=True)
    scale = np.array([(priorities or {}).get(pair, 1.0) for pair in pairs])
    rows = zip(_floor_rows(pairs, matrix, floors), floors, strict=True)
    constraints = [cp.sum(mix) == 1, *(row @ mix >= floor.least for row, floor in rows)]
    problem = cp.Problem(cp.Maximize(scale @ cp.log(matrix @ mix)), constraints)
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return dict(zip(pairs, (matrix @ mix.value).tolist(), strict=True))


def least_gini(sets):
    pairs, matrix = _incidence(sets)
    if len(pairs) < 2:
        return 0.0
    gaps = np.array([matrix[u] - matrix[v] for u, v in combinations(range(len(pairs)), 2)])
    unit = np.eye(len(gaps))
    result = linprog(
        np.append(np.zeros(matrix.shape[1]), np.ones(len(gaps))),
        A_ub=np.block([[gaps, -unit], [-gaps, -unit]]),
        b_ub=np.zeros(2 * len(gaps)),
        A_eq=[np.append(matrix.sum(axis=0), np.zeros(len(gaps)))],
        b_eq=[1],
    )
    return result.fun / len(pairs)


def gini(chances):
    chances = list(chances)
    spread = sum(abs(a - b) for a, b in combinations(chances, 2))
    return spread / (len(chances) * sum(chances)) if spread else 0.0


def _incidence(sets):
    sets = sorted(map(sorted, sets))
    pairs = sorted(set().union(*sets))
    rows = [[pair in cover for cover in sets] for pair in pairs]
    return pairs, np.array(rows, dtype=float).reshape(len(pairs), len(sets))


def _floor_rows(pairs, matrix, floors):
    return [np.array([pair in floor.pairs for pair in pairs]) @ matrix for floor in floors]


def _is_chain(exchange):
    return isinstance(exchange[0], tuple)


def _steps(exchange):
    return list(pairwise(exchange if _is_chain(exchange) else exchange + exchange[:1]))


def _capped(pool, group):
    """A group here is one column, an equals sign, and values between bars."""
    column, values = group.split("=")
    return {p.id for p in pool.patients if getattr(p, column) in values.split("|")}


def _is_maximal(plan, used, options, within_caps):
    def adds_or_extends(option):
        return option[-1] not in used and (
            used.isdisjoint(option) or (_is_chain(option) and option[:-1] in plan)
        )

    return not any(within_caps(used.union(o)) for o in filter(adds_or_extends, options))


def _worth(criterion, exchange, arcs, pool, rules):
    steps, chain = _steps(exchange), _is_chain(exchange)
    triangle = not chain and len(steps) == 3
    back_arcs = sum((v, u) in arcs for u, v in steps) if triangle else 0
    if criterion == "uk-back-arcs" and chain and len(steps) > 1:
        altruist, first, second = exchange[:3]
        return sum(arc in arcs for arc in [(altruist, first), (altruist, second), (second, first)])
    if criterion == "expected-transplants":
        bands = [
            [rate for start, rate in rules.failure_rates if pool.patient(v).cpra >= start]
            for _, v in steps
        ]
        survival = np.cumprod([1 - rates[-1] for rates in bands])
        return survival.sum() if chain else len(steps) * survival[-1]
    return {
        "transplants": len(steps),
        "weight": sum(arcs[step] for step in steps),
        "fewest-3-cycles": -triangle,
        "effective-2-way": int(chain or len(steps) == 2 or back_arcs > 0),
        "fewest-3-way": -(triangle or (chain and len(steps) > 1)),
        "back-arcs": back_arcs,
        "uk-back-arcs": back_arcs,
    }[criterion]
