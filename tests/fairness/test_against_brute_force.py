import os
import random
from dataclasses import replace

import cvxpy as cp
import pytest

from kepcore import Floor, InputError, Pool, Rules, solve
from kepcore.fairness import Solver
from kepcore.fairness.coverage import inclusion_costs
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.pools import CASES, random_pool
from tests.random_rules import random_problem

SEEDS = range(int(os.environ.get("KEPCORE_TEST_SEEDS", "100")))


def on_coverable(lottery):
    assert lottery.status == "optimal", lottery.caveats
    return {pair: lottery.probabilities[pair] for pair in lottery.coverable}


def shape(packing):
    cycles = {
        cycle[cycle.index(min(cycle)) :] + cycle[: cycle.index(min(cycle))]
        for cycle in packing.cycles
    }
    return frozenset(cycles), frozenset(packing.chains)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_objective_under_random_rules(seed):
    pool, rules = random_problem(seed)
    acceptable = brute_force.acceptable_packings(pool, rules)
    if not acceptable:
        with pytest.raises(InputError, match="No plan has exactly"):
            solve(pool, rules)
        return
    sets = {packing.pairs for packing in acceptable}
    objectives = ("leximin", "maximin", "nash", "gini", "utilitarian")
    lotteries = {name: solve(pool, rules, name) for name in objectives}
    for lottery in lotteries.values():
        assert lottery.coverable == set().union(*sets)
        assert set(map(shape, lottery.packings)) <= set(map(shape, acceptable))
        assert sum(lottery.packing_probabilities) == pytest.approx(1, abs=1e-12)
        assert min(lottery.packing_probabilities) > 0
        assert len(lottery.packings) <= len(pool.pairs) + 1
    found = {name: on_coverable(lottery) for name, lottery in lotteries.items()}
    leximin = brute_force.leximin(sets)
    largest = brute_force.leximin({s for s in sets if len(s) == max(map(len, sets))})
    assert found["leximin"] == pytest.approx(leximin, abs=1e-6)
    assert found["utilitarian"] == pytest.approx({p: largest.get(p, 0) for p in leximin}, abs=1e-6)
    assert min(found["maximin"].values(), default=0) == pytest.approx(
        min(leximin.values(), default=0)
    )
    assert found["nash"] == pytest.approx(brute_force.nash(sets), abs=1e-4)
    assert brute_force.gini(found["gini"].values()) == pytest.approx(
        brute_force.least_gini(sets), abs=1e-7
    )
    assert Solver(
        pool, rules, context=RunContext(None)
    ).always_included() == frozenset.intersection(*sets)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_priorities_and_floors(seed):
    rng = random.Random(seed)
    pool, rules = random_pool(seed, 8, seed % 2, 0.27), Rules(3, 2, slack=seed % 3)
    sets = brute_force.covers(pool, rules)
    priorities = {pair: rng.choice([0.5, 1, 2, 3]) for pair in pool.pairs}
    group = frozenset(rng.sample(pool.pairs, 3))
    most = max(len(group & cover) for cover in sets)
    floors = [Floor(group, max(0, most - 0.2))]
    for options in (
        {"priorities": priorities},
        {"floors": floors},
        {"priorities": priorities, "floors": floors},
    ):
        leximin, nash = (
            on_coverable(solve(pool, rules, name, **options)) for name in ("leximin", "nash")
        )
        assert leximin == pytest.approx(brute_force.leximin(sets, **options), abs=1e-6)
        assert nash == pytest.approx(brute_force.nash(sets, **options), abs=1e-4)
    for name in ("gini", "utilitarian", "maximin"):
        chances = on_coverable(solve(pool, rules, name, floors=floors))
        assert sum(chances.get(pair, 0) for pair in group) >= floors[0].least - 1e-7
    with pytest.raises(InputError, match=f"The most is {most}"):
        solve(pool, rules, floors=[Floor(group, most + 0.1)])


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_losses_and_the_least_slack(seed):
    pool, rules = random_pool(seed, 8, seed % 2, 0.22), Rules(3, (0, 2, None)[seed % 3])
    sets = brute_force.covers(pool, replace(rules, criteria=()))
    most = max(map(len, sets))
    expected = {p: min((most - len(s) for s in sets if p in s), default=None) for p in pool.pairs}
    assert inclusion_costs(pool, rules, RunContext(None)) == expected
    lottery = solve(pool, replace(rules, slack="auto"))
    assert lottery.rules.slack == max((loss for loss in expected.values() if loss), default=0)
    assert on_coverable(lottery) == pytest.approx(
        brute_force.leximin(brute_force.covers(pool, lottery.rules))
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_order_of_rows_changes_nothing(seed):
    pool, rng = random_pool(seed, 14, 1, 0.17), random.Random(seed)
    rows = [rng.sample(list(part), len(part)) for part in (pool.patients, pool.donors, pool.arcs)]
    for objective in ("maximin", "gini"):
        first, second = (solve(p, Rules(3, 2, slack=1), objective) for p in (pool, Pool(*rows)))
        assert first.probabilities == second.probabilities
        assert first.pool_fingerprint == second.pool_fingerprint


@pytest.mark.parametrize(
    ("name", "agree"),
    [
        ("edmonds-gallai", True),
        ("chain-loops", True),
        ("max-weight-any-size", True),
        ("equal-size-disagree", False),
        ("fig1a-maximal", False),
        ("fixed-size-star-and-edge", False),
    ],
)
def test_lorenz_dominance(name, agree):
    counterexample = Solver(
        CASES[name].pool, CASES[name].rules, context=RunContext(None)
    ).lorenz_counterexample()
    assert (counterexample is None) == agree
    assert agree or counterexample.best > counterexample.leximin


def test_a_custom_objective():
    case = CASES["fig1b-maximal"]
    lottery = solve(case.pool, case.rules, lambda chances, _: cp.sum(cp.log(chances)))
    assert on_coverable(lottery) == pytest.approx(case.nash, abs=1e-4)
    favour = solve(case.pool, case.rules, lambda chances, pairs: chances[pairs.index("v1")])
    assert (favour.probabilities["v1"], favour.value) == pytest.approx((1, 1), abs=1e-6)
    with pytest.raises(InputError, match="concave"):
        solve(case.pool, case.rules, lambda chances, _: cp.sum_squares(chances))
