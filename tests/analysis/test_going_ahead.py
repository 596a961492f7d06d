"""What goes ahead, what the limit on chains costs, and the plan that a surgeon reviews."""

import io

import openpyxl
import pytest

import kepcore
from kepcore import Donor, Floor, InputError, Patient, Pool, Rules
from kepcore.analysis.plan_review import review_plan
from kepcore.present.going_ahead import chain_limit_parts
from kepcore.present.parts import Table, of_kind
from kepcore.present.plan import FALL_BACK, MISMATCH, plan_parts
from tests import brute_force
from tests.pools import random_pool

HALF = Rules(failure_rates=[(0, 0.5)])
TYPE = "A1 A2 B8 B44 DR3 DR4"
# The cycle a, b, c holds the swap a, b. The chain n, x, y, z can skip y, and x has two donors.
POOL = Pool(
    [
        Patient(pair, hospital="North" if pair in "abx" else "South", age=40, hla=TYPE, weight=2)
        for pair in "abcxyz"
    ],
    [
        *(Donor(f"d{pair}", pair, hla="A1 A3 B7 B35 DR3 DR4") for pair in "abcxyz"),
        Donor("=spare", "y"),
        Donor("n", hospital="East"),
    ],
    [
        *(("da", "b"), ("db", "c"), ("dc", "a"), ("db", "a")),
        *(("n", "x"), ("dx", "y"), ("dy", "z", 5), ("=spare", "z"), ("dx", "z")),
    ],
)


@pytest.fixture(scope="module")
def lottery():
    return kepcore.solve(POOL, HALF)


def test_a_patient_with_no_cpra_fails_at_the_mean_of_the_rates():
    pool = Pool(
        [Patient("a"), Patient("b", cpra=90)], [Donor("a", "a"), Donor("b", "b")], ["ab", "ba"]
    )
    lottery = kepcore.solve(pool, Rules(failure_rates=[(0, 0.2), (80, 0.6)]))
    assert kepcore.go_ahead(pool, lottery).probabilities["a"] == pytest.approx(0.6 * 0.4)


def test_each_limit_on_chains_has_the_figures_of_its_own_lottery():
    pool = random_pool(2, pairs=7, altruists=1, density=0.25)
    lottery = kepcore.solve(pool, Rules(3, 4))
    limits = kepcore.chain_limits(pool, lottery)
    assert [step.max_chain for step in limits.steps] == [0, 1, 2, 3, 4, None]
    for step in limits.steps:
        rules = Rules(3, step.max_chain)
        fair = brute_force.leximin(brute_force.covers(pool, rules))
        ahead = kepcore.go_ahead(pool, kepcore.solve(pool, rules)).expected_transplants
        expected = sum(fair.values()), ahead, min(fair.values(), default=None), len(fair)
        assert step[1:5] == pytest.approx(expected, abs=1e-6)
    assert len(of_kind(Table, chain_limit_parts(limits))[0].rows) == 6


def test_a_limit_under_which_a_floor_cannot_be_met_is_left_out_and_named():
    limits = kepcore.chain_limits(POOL, kepcore.solve(POOL, floors=[Floor({"y"}, 1)]))
    assert [step.max_chain for step in limits.steps] == [2, 3, None]
    assert sum("is left out" in caveat for caveat in limits.caveats) == 2


def test_each_transplant_has_its_figures_and_its_fall_back(lottery):
    review = review_plan(POOL, lottery, lottery.packings[0])
    steps = {step.patient.id: step for step in review.steps}
    assert {pair: step.goes_ahead for pair, step in steps.items()} == {
        **dict.fromkeys("abc", 1 / 8),
        **{"x": 1 / 2, "y": 1 / 4, "z": 1 / 8},
    }
    left = {pair: "".join(sorted(step.fall_back.patients)) for pair, step in steps.items()}
    assert left == {"a": "ab", "b": "", "c": "ab", "x": "", "y": "xz", "z": "xyz"}
    assert (steps["z"].points, steps["z"].mismatch) == (7, (1, 2, 0))
    assert steps["x"].mismatch == (None, None, None)
    assert review.loads() == [("East", 1, 0, 0), ("North", 3, 3, 4), ("South", 2, 3, 2)]

    table = of_kind(Table, plan_parts(POOL, lottery, lottery.packings[0]))[0]
    assert table.column(MISMATCH)[-1] == "1-2-0"
    assert "=spare" in table.column(FALL_BACK)[-1]


def test_a_transplant_that_has_failed_is_no_fall_back(lottery):
    repaired = kepcore.repair(POOL, lottery, "1", failed=[("dy", "z")])
    last = review_plan(POOL, repaired, repaired.packings[0]).steps[-1]
    assert (last.donor.id, last.fall_back.instead) == ("=spare", ())


def test_the_workbook_has_a_row_for_each_crossmatch_to_order(lottery):
    plan = lottery.packings[0]
    book = openpyxl.load_workbook(io.BytesIO(kepcore.plan_workbook(POOL, lottery, plan)))
    headings, *rows = book["Crossmatches"].iter_rows()
    donor, patient = ([cell.value for cell in headings].index(h) for h in ("Donor", "Patient"))
    couples = [(row[donor].value, row[patient].value) for row in rows]
    assert set(couples[:6]) == {(donor, pair) for pair, donor in plan.donors.items()}
    assert sorted(couples[6:]) == [("=spare", "z"), ("db", "a"), ("dx", "z")]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_only_a_plan_of_the_lottery_is_printed(lottery):
    assert "Chain 1" in kepcore.plan_printout(POOL, lottery, lottery.packings[0])
    assert "What still stands" in kepcore.plan_printout(POOL, lottery, POOL.packing(["abc"]))
    with pytest.raises(InputError, match="not one of this lottery's"):
        kepcore.plan_printout(POOL, lottery, POOL.packing(["ab"]))
