"""The answers in the teacher's guide are what listing every plan gives."""

import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from kepcore.analysis.trade_offs import find_losses
from kepcore.generate.examples import EXAMPLES, example
from kepcore.generate.gadgets import SANDBOX_WALK, costly_pair, from_walks, row, triangle
from kepcore.model import Rules
from kepcore.ui.views.learn.view import LESSONS
from tests import brute_force

GUIDE = (Path(__file__).resolve().parents[1] / "docs/tutorials/teaching.md").read_text("utf-8")
_, *NUMBERED = re.split(r"^\d\. ", GUIDE.partition("## Answers")[2], flags=re.M)
ANSWERS = {number: " ".join(text.split()) for number, text in enumerate(NUMBERED, 1)}


def chances(pool, rules, objective=brute_force.leximin):
    found = objective(brute_force.covers(pool, rules))
    return {pair: Fraction(found.get(pair, 0)).limit_denominator(50) for pair in pool.pairs}


def sandbox(*walks):
    return chances(from_walks([SANDBOX_WALK, *walks]), Rules(3, 3))


def test_the_sandbox_exercises():
    start, rival = sandbox(), sandbox("BFB")
    assert start["B"] == start["D"] == 1
    assert start["A"] == start["C"] == start["E"]
    assert f"each has {start['A']}." in ANSWERS[1]
    (only,) = (pair for pair in "ABC" if set(sandbox(f"E{pair}").values()) == {1})
    assert ANSWERS[2].startswith(f"From E to {only}.")
    assert set(sandbox("EFE").values()) == {1}
    assert rival["A"] == rival["C"] == rival["E"] == rival["F"]
    assert f"fall from {start['A']} to {rival['A']}." in ANSWERS[3]


def test_the_tolerance():
    rules = Rules.preset("swaps-then-weight")
    of_c = [chances(triangle(105), replace(rules, weight_tolerance=t))["C"] for t in range(11)]
    least = next(tolerance for tolerance, chance in enumerate(of_c) if chance)
    assert ANSWERS[4].startswith(f"{least}%")
    assert f"C has {of_c[least]}." in ANSWERS[4]


def test_the_greatest_product():
    nash = chances(example("figure-1a"), EXAMPLES["figure-1a"].rules, brute_force.nash)
    assert f"*p* = {nash['v3']}." in ANSWERS[5]


@pytest.mark.parametrize("k", range(1, 5))
def test_the_lowest_chance_in_a_row(k):
    assert "*k*/(*k* + 1)" in ANSWERS[6]
    assert min(chances(row(2 * k + 1), Rules(2, 0)).values()) == Fraction(k, k + 1)


def test_the_cost_of_a_pair():
    cost = find_losses(costly_pair(5), Rules(5, 0)).by_pair["v1"]
    assert f"= {cost} transplants" in ANSWERS[7]


def test_the_guides_links_name_lessons():
    links = set(re.findall(r"\?lesson=(\w+)", GUIDE))
    assert links
    assert links <= set(LESSONS)
