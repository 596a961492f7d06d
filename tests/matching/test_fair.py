import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from kepcore import InputError, Pool, Rules, read, solve
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.matching.fair import FairMatchings
from kepcore.matching.swaps import SwapGraph, dearest_matching, whole_weights
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.matching.graphs import SEEDS, WEIGHTS, swap_pool, swap_problem
from tests.pools import CASES


def shape(packing):
    return frozenset(map(frozenset, packing.cycles)), frozenset(packing.chains)


def check_against_brute_force(pool, rules, objectives):
    acceptable = brute_force.acceptable_packings(pool, rules)
    sets = {packing.pairs for packing in acceptable}
    for objective in objectives:
        lottery = solve(pool, rules, objective, method="combinatorial")
        chances = {pair: lottery.probabilities[pair] for pair in lottery.coverable}
        assert (lottery.method, lottery.status) == ("combinatorial", "optimal")
        assert lottery.coverable == set().union(*sets)
        assert set(map(shape, lottery.packings)) <= set(map(shape, acceptable))
        assert all(plan == pool.packing(plan.cycles, plan.chains) for plan in lottery.packings)
        assert sum(lottery.packing_probabilities) == pytest.approx(1, abs=1e-12)
        assert len(lottery.packings) <= len(pool.pairs) + 1
        assert lottery.certificate or not chances
        for step in lottery.certificate:
            worth = max(sum(step.prices.get(pair, 0) for pair in cover) for cover in sets)
            paid = sum(price * chances[pair] for pair, price in step.prices.items())
            assert (worth, paid) == pytest.approx((step.bound, step.bound), abs=1e-6)
        if objective == "leximin":
            assert chances == pytest.approx(brute_force.leximin(sets), abs=1e-7)
        if objective == "gini":
            least = brute_force.least_gini(sets)
            assert brute_force.gini(chances.values()) == pytest.approx(least, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_objective_agrees_with_brute_force(seed):
    check_against_brute_force(*swap_problem(seed), OBJECTIVES)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_an_exact_size_agrees_with_brute_force(seed):
    rng = random.Random(seed)
    pool = swap_pool(seed, rng.randint(4, 9), weights=rng.choice(WEIGHTS))
    rules = Rules(2, 0, criteria=("weight",) * (seed % 3 > 0), transplants=rng.choice([0, 2, 4, 6]))
    if brute_force.acceptable_packings(pool, rules):
        check_against_brute_force(pool, rules, ("leximin", "gini"))
    else:
        with pytest.raises(InputError, match="The most possible is"):
            solve(pool, rules, method="combinatorial")


@pytest.mark.parametrize("seed", SEEDS)
def test_another_blossom_algorithm_cannot_beat_any_level(seed):
    """Pools too large to enumerate, where blossoms nest and are expanded again."""
    rng = random.Random(seed)
    weights = rng.choice([*WEIGHTS, range(1, 6), range(1, 100)])
    pool = swap_pool(seed, rng.randint(20, 70), rng.uniform(1, 7), weights, seed % 3)
    rules = Rules(2, 1, criteria=(("weight",), ("transplants", "weight"))[seed % 2])
    swaps = SwapGraph.of(pool.graph, gifts=True)
    swaps = replace(swaps, weight=swaps.weight + seed % 2 * 10**8 * swaps.transplants)

    def weight(mate):
        assert all(mate[mate[vertex]] == vertex for vertex in np.flatnonzero(mate >= 0))
        assert 2 * np.count_nonzero(mate[swaps.low] == swaps.high) == np.count_nonzero(mate >= 0)
        return swaps.weight[mate[swaps.low] == swaps.high].sum()

    fair = FairMatchings.of(pool.graph, rules, RunContext(None))
    mates, chances = list(fair.matchings()), np.array(fair.chances)
    covers = np.array(mates)[:, : len(chances)] >= 0
    assert list(np.array(fair.probabilities) @ covers) == fair.chances
    for level in set(chances):
        lowest = chances <= level
        rival = dearest_matching(swaps, lowest.astype(float))
        assert np.count_nonzero(rival[: len(chances)][lowest] >= 0) == chances[lowest].sum()
    assert {weight(mate) for mate in mates} == {weight(rival)}


@pytest.mark.parametrize(
    "name", ["edmonds-gallai", "path-of-7", "clipped-demand", "weighted-gains"]
)
def test_the_sampler_has_exactly_the_right_marginals(name):
    case = CASES[name]
    fair = FairMatchings.of(case.pool.graph, case.rules, RunContext(None))
    spins = Counter(pair for step in range(120) for pair in fair.draw((step + 0.5) / 120).pairs)
    assert {pair: Fraction(times, 120) for pair, times in spins.items()} == case.leximin


@pytest.mark.parametrize("name", ["sparse-200-1", "sparse-200-2", "dense-200-1"])
@pytest.mark.parametrize("chain", [0, 1])
@pytest.mark.thorough
def test_column_generation_agrees_on_200_pairs(data, name, chain):
    pool, rules = read(data / "pools" / f"{name}.json"), Rules(2, chain)
    expected = solve(pool, rules, method="columns").probabilities
    assert dict(solve(pool, rules).probabilities) == pytest.approx(dict(expected), abs=1e-6)


def test_weights_that_differ_only_by_rounding_are_equal():
    assert whole_weights(np.array([0.1 + 0.2, 0.3, 100 + 0.07 * 365])).tolist() == [6, 6, 2511]
    assert whole_weights(np.array([1 / 3, 2 / 7, 1e6])).tolist() == [7, 6, 21_000_000]


def test_weights_with_no_common_denominator_still_tie():
    a, b = 2**0.5, np.pi
    arcs = [("x", "y", a), ("y", "x", b), ("y", "z", a + b - 0.1**0.5), ("z", "y", 0.1**0.5)]
    pool = Pool.from_arcs("xyz", arcs)
    assert solve(pool, Rules(2, 0, criteria=("weight",))).probabilities["x"] == 0.5


@pytest.mark.parametrize(("ban", "method"), [(-999_999, "combinatorial"), (-1e12, "columns")])
def test_a_huge_weight_that_no_plan_uses_makes_no_false_tie(ban, method):
    arcs = [("x", "y", 1), ("y", "x", 1), ("y", "z", 1), ("z", "y", 1.001)]
    pool = Pool.from_arcs("xyz", [*arcs, ("x", "z", ban), ("z", "x", 1)])
    lottery = solve(pool, Rules(2, 0, criteria=("weight",)))
    assert (lottery.method, lottery.probabilities["x"]) == (method, 0)
