from itertools import pairwise

import pytest

from kepcore.generate.examples import example
from kepcore.generate.gadgets import FIRST_RULES, first_pool, row
from kepcore.model import Pool, Rules
from kepcore.teaching.by_hand import maximin_rounds
from tests import brute_force


@pytest.mark.parametrize(
    ("pool", "rules"),
    [
        (row(4), Rules(2, 0)),
        (row(7), Rules(2, 0)),
        (first_pool(), FIRST_RULES),
        (example("edmonds-gallai"), Rules(2, 0)),
        (example("figure-1b"), Rules(3, 0)),
        (example("figure-1b"), Rules(3, 0, criteria=())),
    ],
)
def test_the_rounds_close_in_on_the_maximin_value(pool, rules):
    covers = brute_force.covers(pool, rules)
    best = min(brute_force.leximin(covers).values())
    rounds = maximin_rounds(pool, rules)
    for step in rounds:
        dearest = max(sum(step.prices[pair] for pair in cover) for cover in covers)
        assert step.plan.pairs in covers
        assert step.worth == pytest.approx(dearest)
        assert (sum(step.prices.values()), sum(step.shares)) == pytest.approx((1, 1))
        assert step.lowest == pytest.approx(min(step.chances.values()))
        assert step.lowest - 1e-6 <= best <= step.worth + 1e-6
    assert all(one.lowest <= two.lowest + 1e-9 for one, two in pairwise(rounds))
    assert [step.proved for step in rounds].index(True) == len(rounds) - 1
    assert rounds[-1].lowest == pytest.approx(best)


def test_a_pool_with_no_exchange_has_no_rounds():
    assert maximin_rounds(Pool.from_arcs("ab", [("a", "b")]), Rules()) == []
