from fractions import Fraction
from itertools import combinations, product

import pytest

from kepcore import solve
from kepcore.generate.examples import example
from kepcore.generate.gadgets import FIRST_RULES, first_pool, row, three_dimensional
from kepcore.matching.structure import find_structure
from kepcore.model import InputError, Pool, Rules
from kepcore.teaching import by_hand
from tests import brute_force

DENSE = Pool.from_arcs(
    "abcde", [(u, v) for u in "abcdeN" for v in "abcde" if (ord(u) + 2 * ord(v)) % 3], ["N"]
)


@pytest.mark.parametrize("pool", [first_pool(), DENSE])
@pytest.mark.parametrize("rules", [Rules(2, 0), FIRST_RULES, Rules(4, None)])
def test_every_exchange_is_listed_once(pool, rules):
    listed = [
        ((e.members[0],), *e.members[1:]) if e.is_chain else e.members
        for e in by_hand.all_exchanges(pool, rules)
    ]
    assert sorted(listed, key=str) == sorted(brute_force.exchanges(pool, rules), key=str)


def test_a_plan_cannot_use_a_pair_twice():
    pool = first_pool()
    named = {e.describe(): e for e in by_hand.all_exchanges(pool, FIRST_RULES)}
    assert by_hand.plan_of(pool, [named["E → F → E"], named["Alt → D"]]).pairs == set("DEF")
    with pytest.raises(InputError, match="more than once"):
        by_hand.plan_of(pool, [named["E → F → E"], named["F → G → F"]])


def test_mixing_the_two_best_plans():
    pool = first_pool()
    plans = brute_force.acceptable_packings(pool, FIRST_RULES)
    with_d, with_h = sorted(plans, key=lambda plan: "H" in plan.pairs)
    chances = by_hand.mixed_chances(pool, [(with_d, 0.75), (with_h, 0.25)])
    assert chances == dict.fromkeys("ABCEFG", 1) | {"D": 0.75, "H": 0.25}


def test_the_matrix_and_its_clashes():
    matrix = by_hand.partner_matrix(find_structure(row(7)))
    assert matrix == {
        "2": {"1": 0.75, "3": 0.25},
        "4": {"3": 0.5, "5": 0.5},
        "6": {"5": 0.25, "7": 0.75},
    }
    assert by_hand.clash_chance(matrix) == 2 * Fraction(1, 4) * Fraction(1, 2)
    apart = by_hand.partner_matrix(find_structure(example("edmonds-gallai")))
    assert by_hand.clash_chance(apart) == 0


def test_the_gadget_is_covered_just_when_its_puzzle_is_solved():
    answers = set()
    for triples in combinations(product((1, 2), repeat=3), 3):
        if all(len({triple[axis] for triple in triples}) == 2 for axis in range(3)):
            pool, solvable = three_dimensional(triples), bool(by_hand.perfect_triples(triples))
            assert (len(solve(pool, Rules(2, 2)).packings[0].pairs) == len(pool.pairs)) == solvable
            answers.add(solvable)
    assert answers == {True, False}
