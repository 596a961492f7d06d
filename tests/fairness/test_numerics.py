"""Weights and objectives of extreme sizes, for the solver and the verifier."""

import gc
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pyscipopt
import pytest

from kepcore import InputError, Pool, Rules, solve, verify
from kepcore.fairness.result import build_lottery
from kepcore.model import Column, Problem
from kepcore.model.notes import NoteKind
from tests import brute_force
from tests.fairness.test_methods import assignment_oracle
from tests.pools import CASES, random_pool

WEIGHTS = {
    "tiny": (1e-12, 2e-12, 3.5e-12),
    "large": (1e7 + 0.1, 2e7 + 0.3, 1.7e7 + 0.7),
    "large and close": (1e7, 1e7 + 0.02, 1e7 + 0.3),
    "a veto": (1, 2, 1.5, 3, 2.2, -1e12),
    "a must": (1, 2, 1.5, 3, 2.2, 1, 2, 1e12),
}
ORDERS = [("weight",), ("transplants", "weight"), ("weight", "transplants")]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("weights", WEIGHTS)
def test_weights_of_any_size(weights, seed):
    pool = random_pool(seed, 7, seed % 2, 0.33, WEIGHTS[weights])
    rules = Rules(3, (2, None)[seed // 3], criteria=ORDERS[seed % 3])
    sets, lottery = brute_force.covers(pool, rules), solve(pool, rules)
    assert {plan.pairs for plan in lottery.packings} <= set(sets)
    assert lottery.coverable == set().union(*sets)
    assert verify(pool, lottery, optimality=True).optimal
    unweighted = solve(pool, Rules(3, rules.max_chain))
    if not {plan.pairs for plan in unweighted.packings} <= set(sets):
        assert verify(pool, replace(unweighted, rules=rules)).faults


@pytest.mark.parametrize("seed", [3, 17])
def test_weights_of_ten_million_beside_small_ones(seed):
    pool = random_pool(seed, 10, 1, 0.28, (1.5, 0.1, 1e7))
    lottery = solve(pool, Rules(criteria=ORDERS[seed % 3]))
    assert verify(pool, lottery, optimality=True).optimal


def test_a_huge_penalty_does_not_hide_the_other_weights():
    swaps = {"ab": 1.5, "bc": 1.5001, "de": -1e12}
    arcs = [(*ends, weight) for swap, weight in swaps.items() for ends in (swap, swap[::-1])]
    pool, rules = Pool.from_arcs("abcde", arcs), Rules(3, 0, criteria=("weight",))
    honest = solve(pool, rules)
    assert verify(pool, honest, optimality=True).optimal
    lighter = pool.packing([("a", "b")])
    forged = replace(honest, packings=(lighter,), coverable=lighter.pairs)
    assert "falls short on most points" in verify(pool, forged).faults[0]


@pytest.mark.parametrize("scale", [1e-8, 1, 1e7])
def test_the_scale_of_an_objective_does_not_matter(scale):
    pool, rules = random_pool(1, 12, 0, 0.2), Rules(3, 0, slack=2)
    own = solve(pool, rules, lambda chances, _: scale * cp.sum(cp.log(chances)))
    nash = solve(pool, rules, "nash")
    assert own.status == "optimal"
    assert dict(own.probabilities) == pytest.approx(nash.probabilities, abs=1e-4)
    assert own.value / scale == pytest.approx(len(nash.coverable) * np.log(nash.value))


@pytest.mark.parametrize("seed", range(3))
def test_a_flat_objective_is_optimal_only_if_accurate(seed):
    pool, rules = random_pool(seed, 12, 0, 0.2), Rules(3, 0, slack=2)
    target = solve(pool, rules, "nash").probabilities
    own = solve(pool, rules, lambda q, ids: -cp.sum((q - np.array([target[i] for i in ids])) ** 4))
    assert own.status == "stopped" or own.probabilities == pytest.approx(target, abs=1e-4)


def test_a_solvers_residue_is_no_plan():
    pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    plans, shares = [Column(((0, 1),)), Column(((1, 2),))], np.array([1, 1e-16])
    problem = Problem(pool, objective="nash")
    assert len(build_lottery(problem, "columns", plans, shares, np.arange(3)).draws) == 1


def test_no_scip_model_waits_for_the_collector():
    pool = random_pool(2, 12, 2, 0.15)
    gc.collect()
    gc.disable()
    try:
        assert verify(pool, solve(pool), optimality=True).optimal
        assert not [thing for thing in gc.get_objects() if type(thing) is pyscipopt.Model]
    finally:
        gc.enable()


@pytest.mark.parametrize("method", ["auto", "ellipsoid"])
def test_an_own_oracles_lottery_has_no_known_rules(method):
    pool = random_pool(0, 9, 0, 0.25)
    lottery = solve(pool, objective="nash", method=method, oracle=assignment_oracle(pool))
    with pytest.raises(InputError, match="your own oracle"):
        lottery.known_rules()
    assert verify(pool, lottery).checks[-1].outcome == "not proved"


def test_a_stopped_run_says_so_in_a_note():
    case = CASES["fig1b-maximal"]
    stopped = solve(case.pool, case.rules, time_limit=0)
    rough = solve(case.pool, case.rules, "nash", method="ellipsoid")
    assert {lottery.caveats[-1].kind for lottery in (stopped, rough)} == {NoteKind.UNFINISHED}
