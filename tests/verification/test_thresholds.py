"""Each threshold of the verifier, from just inside and just outside."""

from dataclasses import replace

import cvxpy as cp
import pytest

from kepcore import Floor, Pool, Rules, solve, verify
from tests.pools import CASES
from tests.verification.test_verify import fault, mixed

ROW = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
FAIR = solve(ROW)


def tilted(lottery, by):
    first, second = lottery.packing_probabilities
    return mixed(lottery, lottery.packings, [first + by, second - by])


def test_probabilities_add_up_to_nine_places():
    assert verify(ROW, replace(FAIR, packing_probabilities=(0.5, 0.5 + 1e-10))).passed
    assert "add up to" in fault(ROW, replace(FAIR, packing_probabilities=(0.5, 0.5 + 1e-8)), False)


def test_a_floor_is_met_to_seven_places():
    assert verify(ROW, replace(FAIR, floors=(Floor({"a"}, 0.5 + 1e-8),))).passed
    assert "The floor" in fault(ROW, replace(FAIR, floors=(Floor({"a"}, 0.5 + 1e-6),)), False)


def test_the_stated_value_is_right_to_six_places():
    assert verify(ROW, replace(FAIR, value=0.5 + 1e-7), optimality=True).optimal
    assert "value is said" in fault(ROW, replace(FAIR, value=0.5 + 1e-5))


@pytest.mark.parametrize(
    ("objective", "near", "far"),
    [("leximin", 1e-9, 2e-6), ("maximin", 1e-9, 2e-6), ("gini", 1e-9, 1e-5), ("nash", 1e-10, 2e-4)],
)
def test_chances_are_as_accurate_as_promised(objective, near, far):
    best = solve(ROW, objective=objective)
    for by, optimal in (near, True), (far, False):
        lottery = replace(tilted(best, by), certificate=())
        hint = best.certificate[0]
        bound = sum(price * lottery.probabilities[pair] for pair, price in hint.prices.items())
        lottery = replace(lottery, certificate=(replace(hint, bound=bound),))
        assert verify(ROW, lottery, optimality=True).optimal == optimal


def test_a_chain_one_over_the_limit():
    pool = Pool.from_arcs("ab", ["na", "ab"], ["n"])
    lottery = replace(solve(pool, Rules(2, 2)), rules=Rules(2, 1))
    assert "chain of 2 transplants, and the limit is 1" in fault(pool, lottery, False)


def test_a_plan_to_which_a_longest_cycle_could_be_added():
    pool = Pool.from_arcs("abcde", ["ab", "ba", "cd", "de", "ec"])
    lottery = mixed(solve(pool, Rules(3, 0, criteria=())), [pool.packing([("a", "b")])], [1])
    assert "could simply be added" in fault(pool, lottery, False)


def test_leximin_is_not_utilitarian():
    case = CASES["fig1b-maximal"]
    lottery = replace(solve(case.pool, case.rules), objective="utilitarian", value=None)
    assert "plans more transplants" in fault(case.pool, lottery)


@pytest.mark.parametrize("limit", [1, 3])
def test_a_gap_is_not_confirmed_by_an_unfinished_conic_solve(limit, monkeypatch):
    case, full = CASES["fig1b-maximal"], cp.Problem.solve
    lottery = solve(case.pool, case.rules, "nash")
    boast = replace(tilted(lottery, -0.05), status="stopped", method="ellipsoid", gap=1e-4)
    monkeypatch.setattr(cp.Problem, "solve", lambda self, **how: full(self, max_iter=limit, **how))
    assert verify(case.pool, boast, optimality=True).checks[-1].outcome == "unfinished"
