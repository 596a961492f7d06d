import json
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import kepcore
from kepcore import Donor, Floor, Forbid, InputError, Patient, Points, Policy, Pool, Problem, Rules
from kepcore.model.decisions import Decisions, PastRun
from kepcore.storage.policy import parse_policy, points_table, policy_text

SAMPLES = Path(__file__).parents[1] / "samples"
NORTH = SAMPLES / "policy-1.toml"
BY_POINTS = Rules(2, 0, criteria=("transplants", "weight"))


def hub():
    """h can swap with a, b or c."""
    people = {"h": (40, "South"), "a": (15, "North"), "b": (50, "North"), "c": (60, "South")}
    patients = [Patient(p, age=age, hospital=at, cpra=0) for p, (age, at) in people.items()]
    donors = [Donor(pair, pair, age=50) for pair in people]
    return Pool(patients, donors, ["ha", "ah", "hb", "bh", "hc", "ch"])


def chances(policy, pool=None):
    lottery = kepcore.solve(policy.problem(pool or hub()))
    return [round(lottery.probabilities[pair], 6) for pair in "abc"]


def test_the_sample_is_read_whole_and_written_again():
    policy = kepcore.read_policy(NORTH)
    assert policy == Policy(
        name="North region, 2027",
        carry_over=1,
        priorities={"cpra>=80": 2},
        floors={"blood_group=O": 3},
        rules=Rules(
            3,
            3,
            criteria=("transplants", "weight"),
            weight_tolerance=2,
            at_most={"hospital=North": 4},
        ),
        points=[
            Points(100),
            Points(500, when="patient.cpra >= 95 and donor.hospital != patient.hospital"),
            Points(-0.5, per="abs(donor.age - patient.age)"),
        ],
        forbid=[Forbid("donor.age - patient.age > 30")],
    )
    unlimited = replace(policy, name='A "b"', rules=Rules(slack="auto", include=["1"]))
    for each in (policy, Policy(), unlimited):
        assert parse_policy(policy_text(each).encode()) == each
    assert parse_policy(b"format = 1") == Policy()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "format = 1"),
        ("format = 2", "reads up to 1"),
        ("format = 1\nname = North", "line 2"),
        ("format = 1\nflors = {}", "'flors'.*no such field"),
        ("format = 1\n[rules]\nmax_chain = 'any'", "max_chain"),
        ("format = 1\n[rules]\nat_most = { 'North' = 4 }", "not a condition"),
        ("format = 1\n[rules]\nat_most = { 'age>3' = 1.5 }", "whole number"),
        ("format = 1\npriorities = { 'age>3' = 0 }", "above 0"),
        ("format = 1\ncarry_over = -1", "at least 0"),
        ("format = 1\n[[points]]\npoints = 1\n[[points]]\nwhen = 'true'", "item 2.*missing"),
        ("format = 1\n[[points]]\npoints = nan", "item 1"),
        ("format = 1\n[[points]]\npoints = 1\nwehn = 'true'", "wehn"),
        ("format = 1\n[[forbid]]\nwhen = ''", "Forbid row 1"),
    ],
)
def test_a_wrong_file_is_refused_with_the_place(text, message):
    with pytest.raises(InputError, match=message):
        parse_policy(text.encode())


def test_each_part_of_a_policy_counts():
    assert chances(Policy(priorities={"age<18": 2})) == [0.5, 0.25, 0.25]
    assert chances(Policy(floors={"hospital=North": 0.9})) == [0.45, 0.45, 0.1]
    assert chances(Policy(rules=Rules(2, 0, at_most={"hospital=South": 1}))) == [0.5, 0.5, 0]
    assert chances(Policy(forbid=[Forbid("donor.age - patient.age > 30")])) == [0, 0.5, 0.5]
    assert chances(Policy(rules=BY_POINTS, points=[Points(1, per="patient.age")])) == [0, 0, 1]


def test_carry_over_multiplies_a_priority():
    lost = tuple(PastRun(pair, 1, 0.3, "not-drawn") for pair in "ab")
    pool = replace(hub(), decisions=Decisions(history=lost))
    policy = Policy(priorities={"age<18": 3}, carry_over=1)
    assert policy.problem(pool).priorities == {"a": 6, "b": 2}


def test_a_group_may_be_empty_but_a_column_must_exist():
    rules = Rules(at_most={"hospital=East": 0}, include=["gone"])
    lottery = kepcore.solve(Policy(rules=rules, priorities={"age>90": 2}).problem(hub()))
    assert lottery.probabilities["a"] == pytest.approx(1 / 3)
    assert "hospital=East" in lottery.caveats[0]
    with pytest.raises(InputError, match="no 'hosptal'"):
        Policy(rules=Rules(at_most={"hosptal=North": 1})).problem(hub())
    with pytest.raises(InputError, match="no 'hosptal'"):
        kepcore.solve(hub(), Rules(at_most={"hosptal=North": 1}))


def test_a_policy_can_be_made_from_any_problem():
    pool = Pool.from_arcs(["a|b", "c&d=e", "f"], [])
    floors = (Floor({"a|b", "c&d=e"}, 0.5, "id=a\\|b | c\\&d=e"),)
    problem = Problem(pool, Rules(2), "nash", {"a|b": 2, "f": 3}, floors)
    assert Policy.of(problem, pool).problem(pool) == problem


def test_a_saved_lottery_scores_the_pool_again(tmp_path):
    policy = Policy(
        rules=replace(BY_POINTS, at_most={"hospital=North": 1}),
        points=[Points(1, when="patient.age > 45")],
        forbid=[Forbid("patient.age < 18")],
    )
    pool, path = hub(), tmp_path / "lottery.json"
    kepcore.write_lottery(kepcore.solve(policy.problem(pool)), path)
    lottery = kepcore.read_lottery(path)
    assert kepcore.verify(pool, path, optimality=True).optimal
    assert kepcore.explain(pool, lottery, "b").chance == 0.5
    assert "patient.age &gt; 45" in kepcore.report(pool, lottery)

    (drawn,) = kepcore.issue_tickets(lottery).draw("1").packing.pairs - {"h"}
    repair = kepcore.repair(pool, lottery, "1", withdrawn=[drawn])
    assert (repair.probabilities["a"], repair.probabilities["h"]) == (0, 1)
    assert kepcore.verify(pool, repair, optimality=True).optimal
    assert ("h", "a", 1) in kepcore.advance(pool, lottery, "1", withdrawn=[drawn]).arcs

    saved = json.loads(path.read_text())
    for change in (
        {"scoring": saved["scoring"] | {"forbid": []}},
        {"scoring": saved["scoring"] | {"points": [{"points": 2}]}},
        {"rules": saved["rules"] | {"at_most": {"hospital=North": 0}}},
    ):
        path.write_text(json.dumps(saved | change))
        assert kepcore.verify(pool, path).faults


def test_a_what_if_scores_and_forbids_the_new_transplants():
    policy = Policy(rules=BY_POINTS, points=[Points(1, per="patient.age")])
    pool = hub()
    without = replace(pool, arcs=[arc for arc in pool.arcs if arc.patient != "c"])
    for rows, chance in (((), 1), ([Forbid("patient.age > 55")], 0)):
        lottery = kepcore.solve(replace(policy, forbid=rows).problem(without))
        changed = kepcore.what_if(without, lottery, [kepcore.SetTransplant("h", "c", True)])
        assert changed.after.probabilities["c"] == chance


def test_weights_from_a_function_follow_the_pool_or_are_refused(tmp_path):
    pool = kepcore.with_weights(kepcore.generate_pool("uk", 12, 1), lambda _, p: 5 + p.cpra)
    rules = Rules(criteria=("transplants", "weight"))
    lottery = kepcore.solve(pool, rules)
    newcomers = Pool([Patient("new", blood_group="AB", cpra=0)], [], [], synthetic=True)
    grown = kepcore.advance(pool, lottery, "1", add=newcomers)
    assert {arc.weight for arc in grown.arcs if arc.patient == "new"} == {5}

    kepcore.write(pool, tmp_path / "pool.json")
    for reopened in (kepcore.read(tmp_path / "pool.json"), pickle.loads(pickle.dumps(pool))):
        assert kepcore.solve(reopened, rules).status == "optimal"
        stale = kepcore.advance(reopened, lottery, "1", add=newcomers)
        with pytest.raises(InputError, match="with_weights"):
            kepcore.solve(stale, rules)
        assert kepcore.solve(Policy(rules=rules, points=[Points(1)]).problem(stale)).packings


def test_the_uk_class_counts_back_arcs_in_chains():
    """n can reach b directly, so a chain through a to b has more to fall back on than one to c."""
    pool = Pool.from_arcs("abc", ["na", "nb", "ab", "ac"], "n")
    assert kepcore.solve(pool, Rules.preset("uk")).probabilities == {"a": 1, "b": 1, "c": 0}
    earlier = kepcore.read_lottery(SAMPLES / "lottery-uk-1.json")
    assert earlier.probabilities["c"] == 0.5
    assert kepcore.verify(pool, earlier, optimality=True).optimal


def test_a_pair_that_a_cap_shuts_out_has_no_cost():
    lottery = kepcore.solve(hub(), Rules(at_most={"hospital=South": 1}))
    explanation = kepcore.explain(hub(), lottery, "c")
    assert (explanation.standing, explanation.cost) == ("left-out", None)


def test_the_rows_of_one_transplant_add_up_to_its_weight():
    pool = kepcore.example("regional")
    policy = Policy(points=points_table("optn").points)
    for donor, patient, weight in list(policy.problem(pool).pool.arcs)[::300]:
        assert policy.breakdown(pool, donor, patient).total == pytest.approx(weight)


def test_a_scored_workbook_never_regains_a_forbidden_transplant(tmp_path):
    sheet = tmp_path / "pairs.csv"
    sheet.write_text(
        "Pair,Patient blood group,Donor blood group,Patient age,Donor age\n"
        "a,A,B,30,70\nb,B,A,30,31\nc,A,B,30,32\n"
    )
    policy = Policy(forbid=[Forbid("donor.age - patient.age > 20")])
    scored = policy.problem(kepcore.read(sheet)).pool
    kepcore.write(scored, saved := tmp_path / "scored.csv")
    assert {arc[:2] for arc in kepcore.read(saved).arcs} == {("b", "a"), ("b", "c"), ("c", "b")}
    saved.write_text(saved.read_text("utf-8-sig").replace(",31", ",71"), "utf-8")
    assert {arc[:2] for arc in kepcore.read(saved).arcs} == {("c", "b")}


def test_a_slip_that_switches_off_a_row_or_part_of_a_group_is_named():
    people = [Patient("a", hospital="North"), Patient("b", hospital="South")]
    pool = Pool(people, [Donor("a", "a"), Donor("b", "b")], [("a", "b"), ("b", "a")])
    policy = Policy(
        rules=Rules(at_most={"hospital=North|Suth": 1}),
        forbid=[Forbid("donor.id == 'a'"), Forbid("patient.hospital == 'Nrth'")],
    )
    said = " ".join(policy.problem(pool).pool.notes)
    assert "'Suth'" in said
    assert "Forbid row 2" in said
    assert "Forbid row 1" not in said


def test_a_simulated_donor_is_not_forbidden_for_having_no_age():
    people = [Patient("a", blood_group="O", cpra=0)]
    pool = Pool(people, [Donor("a", "a", blood_group="A", age=40)], [])
    lottery = kepcore.solve(Policy(forbid=[Forbid("donor.age > 70")]).problem(pool))
    assert kepcore.what_if(pool, lottery, [kepcore.AddDonor("O")]).after.probabilities["a"] == 1
