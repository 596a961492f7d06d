from kepcore.generate.examples import DEFAULT_EXAMPLE, EXAMPLES, example
from kepcore.generate.gadgets import row
from kepcore.model import Rules
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import RunContext
from kepcore.teaching.by_hand import shuffled_plans
from kepcore.teaching.tour import contrast, dice_seed
from tests import brute_force


def test_shuffling_changes_who_is_picked_but_not_how_many():
    pool, rules = row(7), Rules(2, 0)
    files = shuffled_plans(pool, rules, 20)
    assert files[0].order == pool.pairs
    assert {frozenset(order) for order, _ in files} == {frozenset(pool.pairs)}
    covers = {plan.pairs for _, plan in files}
    assert len(covers) > 1
    assert covers <= brute_force.covers(pool, rules)
    assert shuffled_plans(pool, rules, 5) == files[:5]


def test_on_a_row_one_pair_is_passed_over_and_three_give_way():
    found = contrast(row(7), Rules(2, 0), 3)
    assert len(found.passed_over) == 1
    assert sorted(found.passed_over + found.giving_way) == ["1", "3", "5", "7"]


def test_what_the_tour_says_is_true_of_its_pool():
    pool, rules = example(DEFAULT_EXAMPLE), EXAMPLES[DEFAULT_EXAMPLE].rules
    found = contrast(pool, rules, 2)
    assert not pool.own_matches
    assert all(map(pool.donors_of, pool.pairs))
    assert found.plans[0] == found.plans[1]
    assert found.lottery.status == "optimal"
    most = ReferenceModel(pool.graph, rules, context=RunContext(None)).optimum("transplants")
    assert {len(plan.pairs) for plan in (*found.plans, *found.lottery.packings)} == {most}
    assert len(found.passed_over) > 1
    for pair in found.passed_over:
        assert pair not in found.plans[0].pairs
        assert any(pair in plan.pairs for plan in found.lottery.packings)


def test_dice_count_alike_however_they_are_spaced():
    assert {dice_seed(typed) for typed in ("3614", " 3 6  1 4", "3, 6, 1, 4")} == {"3614"}
    assert dice_seed("not dice") == "not dice"
