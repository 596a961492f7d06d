"""The fast oracle against brute force and against the plain SCIP model."""

import os
import sys
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from kepcore import InputError, Pool, Rules, SolverError, solve
from kepcore.fairness import warm_start
from kepcore.packing import pricing_problem, relaxation, tiered
from kepcore.packing.cycles import in_some_exchange, list_cycles
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.packing.tiered import TieredOracle
from kepcore.runtime.context import RunContext
from kepcore.runtime.processes import run_capped
from tests import brute_force
from tests.pools import CASES, complete_pool, random_pool
from tests.random_rules import random_problem

SEEDS = range(int(os.environ.get("KEPCORE_TEST_SEEDS", "60")))


def random_prices(rng, size):
    return [rng.random(size), rng.normal(size=size), rng.integers(-2, 3, size).astype(float)]


def odd_rings(rings, size):
    """Odd rings of swaps, tied by arcs that close no cycle: half a swap too many in each bound."""
    names = [[f"{ring}-{place}" for place in range(size)] for ring in range(rings)]
    arcs = [step for ring in names for step in pairwise(ring + ring[:1])]
    arcs += [(v, u) for u, v in arcs] + [(a[0], b[1]) for a, b in pairwise(names)]
    return Pool.from_arcs([name for ring in names for name in ring], arcs)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_prices_against_brute_force(seed):
    pool, rules = random_problem(seed + 1000)
    if not (sets := brute_force.covers(pool, rules)):
        return
    graph, oracle = pool.graph, TieredOracle(pool.graph, rules, RunContext(None))
    for prices in random_prices(np.random.default_rng(seed), graph.num_pairs):
        most = max(sum(prices[graph.pair_node[pair]] for pair in cover) for cover in sets)
        for column in (oracle.best(prices), oracle.price(prices, most - 1e-7)):
            assert graph.packing(column).pairs in sets
            assert prices[column.covered].sum() == pytest.approx(most, abs=1e-7)
        assert oracle.price(prices, most + 1e-7) is None
        assert graph.packing(oracle.local_search(oracle.first, prices)).pairs in sets


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ways_for_large_pools_against_brute_force(seed, monkeypatch):
    """Small pools are made to search, to try unlimited chains first, and to list few chains."""
    monkeypatch.setattr(pricing_problem, "_MANY_ROWS", (0, 600)[seed % 3 == 0])
    monkeypatch.setattr(pricing_problem, "_SMALL", 0)
    monkeypatch.setattr(warm_start, "_INTERIOR_FROM", 0)
    monkeypatch.setattr(relaxation, "MOST_CHAINS", (0, 3, 10, 1000)[seed % 4])
    monkeypatch.setattr(tiered, "_LOOSE_CAP", (2, 9, 9, 9, 2)[seed % 5])
    pool, rules = random_problem(seed + 2000)
    if sets := brute_force.covers(pool, rules):
        lottery = solve(pool, rules, method="columns")
        assert lottery.status == "optimal"
        assert {plan.pairs for plan in lottery.packings} <= set(sets)
        chances = {pair: lottery.probabilities[pair] for pair in lottery.coverable}
        assert chances == pytest.approx(brute_force.leximin(sets), abs=1e-6)


def test_every_tier_runs_and_agrees_with_the_plain_model():
    problems = [
        (odd_rings(4, 7), Rules(3, 0)),
        (odd_rings(3, 5), Rules(2, 0, slack=2)),
        (random_pool(1, 40, 0, 0.09), Rules(3, 0)),
        (random_pool(2, 30, 1, 0.08), Rules(3, None)),
        (random_pool(3, 24, 2, 0.1), Rules(2, 5)),
        (random_pool(6, 24, 2, 0.12), Rules(3, 9)),
        (random_pool(4, 24, 0, 0.14), Rules(3, 0, criteria=())),
        (
            random_pool(5, 24, 1, 0.14, (1.5, 2.25, 7.1)),
            Rules(3, 2, criteria=("weight",), weight_tolerance=5),
        ),
    ]
    calls, rng = Counter(), np.random.default_rng(0)
    for pool, rules in problems:
        fast, plain = (
            TieredOracle(pool.graph, rules, RunContext(None)),
            ReferenceModel(pool.graph, rules, context=RunContext(None)),
        )
        for prices in random_prices(rng, len(pool.pairs)):
            column = fast.local_search(fast.best(prices), prices)
            assert prices[column.covered].sum() == pytest.approx(
                prices[plain.best(prices).covered].sum()
            )
            assert all(plain.score(name, column) >= plain.least(name) for name in rules.criteria)
        calls += fast.calls
    assert set(calls) == {"substitution", "bound", "search", "exact"}


@pytest.mark.parametrize("name", ["chain-loops", "fewest-3-cycles", "chain-loss-bound"])
def test_a_failed_relaxation_falls_back_on_scip(name, monkeypatch):
    def fail(*_):
        raise SolverError("The linear solver failed.")

    monkeypatch.setattr(relaxation.Relaxation, "solve", fail)
    case = CASES[name]
    lottery = solve(case.pool, case.rules, method="columns")
    assert lottery.status == "optimal"
    assert "bound" not in lottery.oracle_calls
    assert {p: lottery.probabilities[p] for p in case.leximin} == pytest.approx(case.leximin)


@pytest.mark.parametrize("seed", range(20))
def test_cycles_and_reach_against_brute_force(seed):
    pool, rules = (
        random_pool(seed, 7, seed % 2, 0.25),
        Rules(2 + seed % 5, (0, 1, 2, None)[seed % 4]),
    )
    graph, exchanges = pool.graph, brute_force.exchanges(pool, rules)
    rows = list_cycles(graph, rules, RunContext(None)).tolist()
    cycles = [tuple(graph.pairs[pair] for pair in row if pair < 7) for row in rows]
    assert sorted(cycles) == sorted(e for e in exchanges if isinstance(e[0], str))
    reached = {graph.pairs[pair] for pair in np.flatnonzero(in_some_exchange(graph, rules))}
    assert reached == set().union(*exchanges) & set(pool.pairs)


def test_too_many_cycles_are_refused_with_what_to_change():
    with pytest.raises(InputError, match="Lower the longest cycle to 4"):
        solve(complete_pool(60), Rules(9, 0))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is exact only there")
def test_cycles_of_five_in_a_dense_pool_are_refused_within_a_gigabyte():
    script = "import kepcore as k; k.solve(k.generate_pool('nkr', 200, 10, 1), k.Rules(5, 0))"
    ended = run_capped(["-c", script], b"", memory=10**9, seconds=120)
    assert b"Lower the longest cycle to 4" in ended.stderr
