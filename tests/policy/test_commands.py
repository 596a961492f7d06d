import json

import pytest

import kepcore
from tests.policy.test_policy import hub

BY_AGE = """
format = 1
name = "Oldest"
[rules]
max_cycle = 2
criteria = ["transplants", "weight"]
[[points]]
per = "patient.age"
points = 1
"""
NO_CHILDREN = """
format = 1
[[points]]
when = "patient.hospital == 'North'"
points = 10
[[forbid]]
when = "patient.age < 18"
"""


@pytest.fixture
def kep(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kepcore.write(hub(), "pool.json")
    (tmp_path / "age.toml").write_text(BY_AGE)
    (tmp_path / "adults.toml").write_text(NO_CHILDREN)
    return lambda line: json.loads(cli(*line.split(), "--json").out)


def test_options_adjust_a_policy(kep):
    def chances(options):
        solved = kep(f"solve pool.json --policy age.toml {options}")
        return [solved["probabilities"][pair] for pair in "abc"]

    assert chances("") == [0, 0, 1]
    assert chances("--weight-tolerance 10") == [0, 0.5, 0.5]
    assert chances("--at-most hospital=South:1") == [0, 1, 0]
    assert chances("--class swaps --priority age<18:2") == [0.5, 0.25, 0.25]


def test_a_group_that_is_typed_must_have_members(kep, cli):
    assert "Use North or South" in cli("solve", "pool.json", "--at-most", "hospital=Nroth:1").err


def test_every_command_scores_the_pool_as_the_lottery_did(kep):
    kep("solve pool.json --policy adults.toml -o lottery.json")
    assert kep("verify pool.json lottery.json --optimality")["optimal"]
    explained = kep("explain pool.json b --lottery lottery.json --points-from h")
    assert (explained["chance"], explained["points"][0]["points"]) == (0.5, 10)
    assert kep("explain pool.json a --policy adults.toml --points-from h")["forbidden_by"] == [1]
    assert kep("report pool.json --lottery lottery.json --verify -o r.html")["status"] == "optimal"
    repaired = kep("repair pool.json lottery.json --seed 1 --withdrawn b --withdrawn c")
    assert repaired["probabilities"]["a"] == 0


def test_two_policies_side_by_side(kep):
    compared = kep("compare pool.json --policy age.toml --policy adults.toml")
    oldest, adults = compared["algorithms"]["Oldest"], compared["algorithms"]["adults"]
    assert [adults["probabilities"][pair] for pair in "abc"] == [0, 0.5, 0.5]
    assert oldest["points"] == {"Oldest": 100, "adults": 0}
    assert adults["points"] == {"Oldest": 95, "adults": 5}
    assert compared["groups"]["hospital"]["North"]["selected"] == {"Oldest": 0, "adults": 0.5}
