import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from kepcore import Floor, InputError, Packing, Pool, Rules, solve
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate import generate_pool
from kepcore.verification.checks import verify
from tests.matching.graphs import swap_problem
from tests.pools import CASES, random_pool

SWAPS = Rules(2, 0)


@pytest.mark.parametrize(
    ("rules", "options", "reason"),
    [
        (Rules(3, 0), {}, "cycles of 3"),
        (Rules(2, 2), {}, "chains of more than one"),
        (Rules(2, 0, slack=1), {}, "short of the best"),
        (Rules(2, 0, criteria=()), {}, "neither most transplants"),
        (Rules(2, 0, criteria=("expected-transplants",)), {}, "expected-transplants"),
        (Rules(2, 1, criteria=(), transplants=1), {}, "fix the number"),
        (SWAPS, {"priorities": {"p0": 2}}, "no priorities"),
        (SWAPS, {"floors": [Floor({"p0"}, 0)]}, "floors"),
    ],
)
def test_where_the_combinatorial_method_does_not_apply(rules, options, reason):
    pool = random_pool(1, density=0.5)
    assert solve(pool, rules, **options).method == "columns"
    with pytest.raises(InputError, match=reason):
        solve(pool, rules, method="combinatorial", **options)


def test_chains_do_not_matter_without_altruists():
    assert solve(CASES["path-of-7"].pool, Rules(2, None)).method == "combinatorial"


def test_epsilon_needs_the_ellipsoid():
    with pytest.raises(InputError, match="ellipsoid method alone"):
        solve(random_pool(1), epsilon=0.1)


@pytest.mark.parametrize("method", ["combinatorial", "ellipsoid"])
@pytest.mark.parametrize("pairs", ["", "ab"])
def test_a_pool_with_no_exchange(method, pairs):
    lottery = solve(Pool.from_arcs(pairs, []), SWAPS, "nash", method=method)
    assert (lottery.status, lottery.packings) == ("optimal", (Packing(),))


@pytest.mark.parametrize("seed", range(10))
def test_the_independent_check_accepts_the_certificate(seed):
    pool, rules = swap_problem(seed, (15, 25))
    lottery = solve(pool, rules, list(OBJECTIVES)[seed % 5])
    assert verify(pool, lottery, optimality=True).passed


@pytest.mark.parametrize("objective", ["maximin", "nash", "utilitarian"])
@pytest.mark.parametrize("name", ["fig1b-maximal", "perfect-packing"])
def test_the_independent_check_accepts_the_ellipsoids_gap(name, objective):
    pool, rules = CASES[name].pool, CASES[name].rules
    assert verify(pool, solve(pool, rules, objective, method="ellipsoid"), optimality=True).passed


def test_the_order_of_rows_changes_nothing():
    pool, rng = generate_pool("nkr", 60, 3, 1), random.Random(1)
    rows = [rng.sample(list(part), len(part)) for part in (pool.patients, pool.donors, pool.arcs)]
    assert solve(pool, Rules(2, 1)).draws == solve(Pool(*rows), Rules(2, 1)).draws


def test_the_time_limit_and_progress_give_valid_lotteries():
    pool, partials = generate_pool("nkr", 60, 0, 1), []
    late = solve(pool, SWAPS, time_limit=0)
    exact = solve(pool, SWAPS, progress=lambda report: partials.append(report.partial()))
    assert {lottery.status for lottery in (late, partials[0])} == {"stopped"}
    assert late.expected_transplants == pytest.approx(exact.expected_transplants)


def assignment_oracle(pool):
    """Most transplants from cycles of any length."""
    pairs, allowed = pool.graph.pairs, pool.graph.adjacency

    def oracle(prices):
        worth = np.array([prices[pair] for pair in pairs])
        gains = np.where(allowed, worth + 1 + np.abs(worth).sum(), -np.inf)
        np.fill_diagonal(gains, 0)
        onward, cycles = dict(zip(*linear_sum_assignment(-gains), strict=True)), []
        while onward:
            cycle = [min(onward)]
            while (taker := onward.pop(cycle[-1])) != cycle[0]:
                cycle.append(taker)
            cycles.append([pairs[node] for node in cycle])
        return Packing([cycle for cycle in cycles if len(cycle) > 1])

    return oracle


@pytest.mark.parametrize("seed", range(4))
def test_a_users_oracle_gets_every_objective(seed):
    pool, rules = random_pool(seed, 9, 0, 0.2), Rules(9, 0)
    for objective in OBJECTIVES:
        own = solve(pool, objective=objective, oracle=assignment_oracle(pool))
        assert (own.method, own.status) == ("oracle", "optimal")
        assert own.value == pytest.approx(solve(pool, rules, objective).value, abs=1e-6)
    rough = solve(pool, objective="nash", method="ellipsoid", oracle=assignment_oracle(pool))
    assert rough.value >= 0.95 * solve(pool, rules, "nash").value


def test_arguments_of_the_wrong_kind_are_named():
    with pytest.raises(InputError, match=r"for pool.* a Pool"):
        solve("pool.json")
    with pytest.raises(InputError, match="for rules"):
        solve(Pool.from_arcs("ab", [("a", "b"), ("b", "a")]), "nash")
