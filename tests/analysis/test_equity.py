import re

import pytest

from kepcore.analysis.equity import equity
from kepcore.analysis.groups import group_pairs, select_pairs, traits
from kepcore.analysis.trade_offs import highest_floor, price_of_fairness
from kepcore.fairness import solve
from kepcore.generate.examples import example
from kepcore.model import Donor, Floor, InputError, Patient, Pool, Rules
from kepcore.present.equity import equity_table
from kepcore.present.trade_offs import cost_of_favours
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.pools import random_pool

GUYS = "Guy's & St Thomas'"
PATIENTS = [
    Patient("hub", blood_group="AB", cpra=0, waiting_days=365, extra={"Home Region": "North"}),
    Patient("a", blood_group="O", cpra=80, hospital=GUYS, extra={"Home Region": "south"}),
    Patient("b", blood_group="O", cpra=79.9, hospital="Leeds", waiting_days=10),
    Patient("c", blood_group="A", cpra=99, hospital="Leeds", extra={"Home Region": " "}),
    Patient("alone", blood_group="O"),
]
STAR = Pool(
    PATIENTS,
    [Donor(patient.id, patient.id) for patient in PATIENTS],
    [arc for leaf in "abc" for arc in (("hub", leaf), (leaf, "hub"))],
)


def test_groups_come_in_their_natural_order_with_the_unknown_last():
    assert list(traits(STAR)) == ["blood_group", "cpra", "hospital", "waiting_days", "home_region"]
    assert list(group_pairs(STAR, "Blood group")) == ["O", "A", "AB"]
    assert list(group_pairs(STAR, "cPRA").values()) == [
        ("hub",),
        ("b",),
        ("a",),
        ("c",),
        ("alone",),
    ]
    assert list(group_pairs(STAR, "waiting time")) == ["Under 6 months", "1–2 years", "Unknown"]
    assert group_pairs(STAR, "home region")["Unknown"] == ("b", "c", "alone")


def test_spellings_that_differ_in_case_are_one_group():
    names = ["leeds", "Leeds", "LEEDS", "Leeds", "York"]
    pool = Pool([Patient(f"p{n}", hospital=name) for n, name in enumerate(names)], [], [])
    assert group_pairs(pool, "hospital") == {"Leeds": ("p0", "p1", "p2", "p3"), "York": ("p4",)}


def test_a_column_of_many_numbers_is_cut_into_quarters():
    pool = Pool([Patient(f"p{n}", extra={"BMI": str(20 + n)}) for n in range(12)], [], [])
    sizes = {label: len(pairs) for label, pairs in group_pairs(pool, "bmi").items()}
    assert sizes == {"Under 23": 3, "23 to under 26": 3, "26 to under 29": 3, "29 or more": 3}


@pytest.mark.parametrize(
    ("condition", "pairs"),
    [
        ("cpra>=80", "a c"),
        (" cPRA < 80% ", "hub b"),
        ("cpra!=0", "a b c"),
        ("blood_group=o|ab & cpra>0", "a b"),
        (f"hospital={GUYS}", "a"),
        (f"hospital={GUYS}&cpra=80", "a"),
        ("Home Region==SOUTH", "a"),
        ("id=a|alone", "a alone"),
    ],
)
def test_conditions(condition, pairs):
    assert select_pairs(STAR, condition) == set(pairs.split())


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("cpra", "not a condition"),
        ("height>2", "records no 'height'.*blood_group, cpra"),
        ("cpra>=high", "holds numbers"),
        ("cpra>=nan", "holds numbers"),
        ("hospital>Leeds", "holds text"),
        ("blood_group=O|Q", "'Q'.*O, A or AB"),
        ("cpra>100", "No pair in the pool meets"),
        ("id=z", "no pair 'z'"),
    ],
)
def test_bad_conditions(condition, message):
    with pytest.raises(InputError, match=message):
        select_pairs(STAR, condition)


def test_a_group_average_counts_the_pairs_out_of_reach():
    found = equity(STAR, solve(STAR), "blood_group")
    assert equity_table(found).written[0] == ["O", "3", "2", "22.2%", "0.67", "60%", "33.3%"]
    assert re.search("22.2%.*O.*3 pairs.*100%.*AB.*1 pair", found.sentence())


def test_the_cost_of_a_floor():
    lottery = solve(STAR, floors=[Floor({"a", "c"}, 0.9, "cpra>=80")])
    gain, cost = cost_of_favours(STAR, lottery)
    assert "0.9 selected on average, against 0.67" in gain
    assert "b's, from 33.3% to 10%" in cost


@pytest.mark.parametrize("seed", range(8))
def test_the_price_of_fairness_and_the_reach_of_a_group_agree_with_brute_force(seed):
    pool, limits = random_pool(seed, density=0.25), (3, seed % 3)
    price = price_of_fairness(pool, Rules(*limits))
    for step in price.steps:
        fair = brute_force.leximin(brute_force.covers(pool, Rules(*limits, slack=step.slack)))
        expected = sum(fair.values()), min(fair.values(), default=0), len(fair)
        assert step[1:4] == pytest.approx(expected, abs=1e-6)
    everyone = set().union(*brute_force.covers(pool, Rules(*limits, criteria=())))
    assert price.everyone.pairs_with_chance == len(everyone)
    group = set(pool.pairs[:3])
    most = max(len(group & cover) for cover in brute_force.covers(pool, Rules(*limits)))
    assert highest_floor(pool, Rules(*limits), group, RunContext(None)) == most


def test_the_price_of_figure_1b_in_words():
    assert price_of_fairness(example("figure-1b"), Rules()).sentence() == (
        "Accepting plans with up to 3 transplants fewer gives 1 more pair a chance. "
        "It costs 1.5 planned transplants on average, out of 6."
    )
    assert "costs nothing" in price_of_fairness(STAR, Rules()).sentence()
