"""Pairs that must be included, and compatible pairs that may use their own donors."""

import random
from dataclasses import replace

import pytest

import kepcore
from kepcore import InputError, Pool, Rules, solve, verify
from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.analysis.compare.baselines import BASELINES
from tests import brute_force
from tests.fairness.test_against_brute_force import SEEDS, on_coverable, shape
from tests.random_rules import programme_problem

STAR = Pool.from_arcs("abcd", ["ab", "ba", "bc", "cb", "aa"])


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_they_agree_with_brute_force(seed):
    pool, rules = programme_problem(seed)
    acceptable = brute_force.acceptable_packings(pool, rules)
    if not acceptable:
        with pytest.raises(InputError, match="No plan"):
            solve(pool, rules)
        return
    lottery, shapes = solve(pool, rules), set(map(shape, acceptable))
    expected = brute_force.leximin({packing.pairs for packing in acceptable})
    assert on_coverable(lottery) == pytest.approx(expected, abs=1e-6)
    assert set(map(shape, lottery.packings)) <= shapes
    assert verify(pool, lottery, optimality=True).passed
    assert (
        shape(
            baseline_plan(
                pool,
                rules,
                random.Random(seed).choice(sorted(BASELINES.keys() - {"longest-waiting"})),
            )
        )
        in shapes
    )


@pytest.mark.parametrize("method", ["auto", "columns", "ellipsoid"])
def test_every_method_honours_them(method):
    included = solve(STAR, Rules(2, 0, include=["c"]), "maximin", method=method)
    assert included.probabilities == {"a": 0, "b": 1, "c": 1, "d": 0}
    own = solve(STAR, Rules(2, 0, own_donors=True), "maximin", method=method)
    assert own.packings[0].cycles == (("a",), ("b", "c"))
    assert own.packings[0].donors["a"] == "a"
    assert not own.caveats


def test_what_cannot_honour_them_says_so():
    for rules in (Rules(2, 0, include=["c"]), Rules(2, 0, own_donors=True)):
        with pytest.raises(InputError, match="these rules"):
            solve(STAR, rules, method="combinatorial")
        with pytest.raises(InputError, match="Simulate without"):
            kepcore.Simulation(rules=rules, pool=STAR, batches=2)


@pytest.mark.parametrize(
    ("pairs", "why"),
    [("d", "no other donor"), ("ac", "At most 1 fit"), ("z", "has no pair 'z'")],
)
def test_an_impossible_inclusion_is_explained(pairs, why):
    with pytest.raises(InputError, match=why):
        solve(STAR, Rules(include=tuple(pairs)))


def test_verify_finds_a_lottery_that_ignores_them():
    plain = solve(STAR)
    assert not verify(STAR, replace(plain, rules=Rules(include=["c"]))).passed
    assert not verify(STAR, replace(plain, rules=Rules(own_donors=True))).passed
    assert not verify(STAR, replace(solve(STAR, Rules(own_donors=True)), rules=Rules())).passed


def test_the_heuristics_of_a_large_pool_cope_with_cycles_of_one():
    pool = kepcore.generate_pool("uk", 200, 10, seed=1)
    own = [(donor.id, donor.patient) for donor in pool.donors if donor.patient][::10]
    lottery = solve(replace(pool, arcs=[*pool.arcs, *own]), Rules(own_donors=True))
    assert (lottery.status, {lottery.probabilities[pair] for _, pair in own}) == ("optimal", {1})
