from pathlib import Path

import numpy as np
import pytest

from kepcore.clinical.fields import Field, Transplants
from kepcore.clinical.points import with_points
from kepcore.generate import generate_pool
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.storage.policy import parse_policy, points_table

TYPE = ("A1", "A2", "B7", "B44", "DR4", "DR15")


def _pool(patient=None, own=({},), giver=None):
    donors = [Donor(f"own{i}", "p", **fields) for i, fields in enumerate(own)]
    return Pool([Patient("p", **patient or {})], [*donors, Donor("d", **giver or {})], [("d", "p")])


def _points(scheme, **people):
    return with_points(_pool(**people), points_table(scheme)).arcs[0].weight


def test_the_worked_optn_example():
    patient = {"blood_group": "O", "cpra": 98, "waiting_days": 365, "weight": 7}
    pool = with_points(
        _pool(patient, [{"blood_group": "A"}], {"blood_group": "O"}), points_table("optn")
    )
    assert pool.graph.weight.tolist() == [1725.55]
    assert "patient.age (1 patient)" in pool.notes[-1]


@pytest.mark.parametrize(
    ("people", "extra"),
    [
        ({"patient": {"cpra": 19.9}}, 0),
        ({"patient": {"cpra": 99.5}}, 1500),
        ({"patient": {"cpra": 95 - 1e-12}}, 500),
        ({"patient": {"cpra": 100}}, 2000),
        ({"patient": {"age": 17}}, 100),
        ({"patient": {"age": 18}}, 0),
        ({"own": [{"blood_group": "AB"}, {"blood_group": "B"}]}, 100),
        ({"giver": {"blood_group": "AB"}}, 0),
        ({"patient": {"hospital": "North"}, "giver": {"hospital": "north"}}, 75),
        ({"patient": {"hospital": "North"}, "giver": {"hospital": "South"}}, 0),
        ({"patient": {"hla": TYPE}, "giver": {"hla": ("A1", "B7", "DR4")}}, 10),
        ({"patient": {"hla": TYPE}, "giver": {"hla": ("A1", "B7")}}, 0),
        ({"patient": {"extra": {"Prior living donor": "Yes"}}}, 150),
        ({"patient": {"extra": {"Earlier crossmatch": "x; d"}}}, 75),
        ({"patient": {"extra": {"orphan": "yes"}}}, 0),
    ],
)
def test_each_optn_item(people, extra):
    assert _points("optn", **people) == 100 + extra


def test_uk_points():
    patient = {"cpra": 80, "waiting_days": 200, "hla": TYPE}
    giver = {"age": 40, "hla": ("A3", "B7", "B8", "DR4")}
    found = _points("uk", patient=patient, own=[{"age": 70}, {"age": 50}, {}], giver=giver)
    assert found == pytest.approx(2 * 50 + 80 / 2 + 10 + 3 + 60**2 / 100_000)


@pytest.mark.parametrize(
    ("typing", "level"),
    [
        ("A1 B12 DRB1*15:01", 1),
        ("A3 A11 B7 DR4", 2),
        ("A1 B8 B8 DR4", 2),
        ("A1 B8 B45 DR4", 3),
        ("A1 B7 B8 DR4 DR16", 3),
        ("A1 B8 B45 DR1", 4),
        ("A1 B7 DR1 DR7", 4),
        ("A1 B7 DR4 what", 0),
    ],
)
def test_mismatch_levels(typing, level):
    pool = _pool({"hla": TYPE}, giver={"hla": typing.split()})
    levels = Transplants(pool, pool.arcs).read(Field("mismatch", "level"))
    assert np.nan_to_num(levels).tolist() == [level]


@pytest.mark.parametrize("scheme", ["optn", "uk"])
def test_the_waiting_part_adds_back_up(scheme):
    pool, table = generate_pool("nkr", 30, 2, details=True), points_table(scheme)
    transplants = Transplants(pool, pool.arcs)
    fixed, growing = (part.weights(transplants) for part in table.by_wait())
    assert growing.any()
    np.testing.assert_allclose(fixed + growing, table.weights(transplants))


def test_a_doubtful_answer_is_refused():
    with pytest.raises(InputError, match="'maybe' for 'prior living donor'"):
        _points("optn", patient={"extra": {"prior_living_donor": "maybe"}})


def test_saved_tables_open():
    sample = Path(__file__).parents[1] / "samples" / "points-1.json"
    assert _points(sample, patient={"cpra": 85, "age": 9}) == 1 + 2 + 4
    assert parse_policy(sample.read_text().encode("utf-16")).scoring == points_table(sample)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", 'no "points"'),
        ('{"format": 2, "points": {}}', "reads up to 1"),
        ('{"format": 1, "points": {"bonus": 1}}', "Unknown item 'bonus'"),
        ('{"format": 1, "points": {"orphan": "1"}}', "orphan.*Use a number"),
        ('{"format": 1, "points": {"orphan": NaN}}', "orphan.*Use a number"),
        ('{"format": 1, "points": {"orphan": 1, "orphan": 2}}', "appears twice"),
    ],
)
def test_bad_tables_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_policy(text.encode())
