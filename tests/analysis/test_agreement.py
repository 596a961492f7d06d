from dataclasses import replace

import pytest

from kepcore import Rules, solve
from kepcore.analysis.trade_offs import objectives_agree, weight_given_up
from kepcore.generate.examples import EXAMPLES, example
from kepcore.model import Pool
from kepcore.present.trade_offs import agreement_lead, tolerance_sentence
from tests import brute_force
from tests.pools import random_pool


def agreement(name):
    return objectives_agree(example(name), EXAMPLES[name].rules)


def test_all_objectives_agree_on_a_maximum_matching():
    found = agreement("path-of-7")
    assert agreement_lead(found).text.startswith("All objectives agree here")
    assert found.always_included == {"2", "4", "6"}


def test_they_part_on_the_papers_figure():
    found = agreement("figure-1b")
    assert found.dissenters == ["nash", "utilitarian", "gini"]
    assert found.affected == ["v1", "v4", "v5", "v6", "v7"]
    assert "none is Lorenz-dominant" in agreement_lead(found).detail


def test_no_verdict_is_given_without_proofs():
    found = agreement("path-of-7")
    stopped = {**found.lotteries, "nash": replace(found.lotteries["nash"], status="stopped")}
    assert "unknown" in agreement_lead(replace(found, lotteries=stopped)).detail


@pytest.mark.parametrize("seed", range(8))
def test_dissent_matches_brute_force(seed):
    pool, rules = random_pool(seed, altruists=0, density=0.4), Rules(3, 0, criteria=())
    sets, found = brute_force.covers(pool, rules), objectives_agree(pool, rules)
    fair, nash = brute_force.leximin(sets), brute_force.nash(sets)
    expected = {
        "nash": any(abs(fair[pair] - nash[pair]) > 1e-3 for pair in fair),
        "utilitarian": sum(fair.values()) < max(map(len, sets)) - 1e-6,
        "gini": brute_force.least_gini(sets) < brute_force.gini(fair.values()) - 1e-5,
    }
    assert set(found.dissenters) == {name for name, differs in expected.items() if differs}
    assert found.always_included == frozenset.intersection(*sets)


@pytest.mark.parametrize(
    ("tolerance", "expected", "least", "words"),
    [(5, 100, 100, "costs no points"), (10, 95, 90, "5 fewer on average (5%)")],
)
def test_the_weight_given_up(tolerance, expected, least, words):
    arcs = [("hub", "a", 50), ("a", "hub", 50), ("hub", "b", 45), ("b", "hub", 45)]
    pool = Pool.from_arcs(["hub", "a", "b"], arcs)
    lottery = solve(pool, Rules(criteria=("weight",), weight_tolerance=tolerance))
    cost = weight_given_up(pool, lottery)
    assert (cost.most, cost.expected, cost.least) == pytest.approx((100, expected, least))
    assert words in tolerance_sentence(cost)
