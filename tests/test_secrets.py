"""A small pool's secret is random. It orders tied plans, and no seeded result depends on it."""

import random

import pytest

import kepcore
from kepcore.analysis.compare.tally import resample
from kepcore.teaching.exercises import exercises


@pytest.fixture(autouse=True)
def _a_new_secret_for_each_pool(monkeypatch):
    rng = random.Random(0)
    monkeypatch.setattr("kepcore.model.pool.token_hex", lambda size: rng.randbytes(size).hex())


def hub():
    return kepcore.Pool.from_arcs("habc", ["ha", "ah", "hb", "bh", "hc", "ch"])


def simulated():
    simulation = kepcore.Simulation(
        model="nkr", pairs=8, batches=4, orderings=2, algorithms=("leximin",)
    )
    return kepcore.simulate(simulation).histories.tallies


def resampled():
    return resample(kepcore.solve(hub()), 200).probabilities


@pytest.mark.parametrize("result", [simulated, resampled, exercises])
def test_the_same_seed_gives_the_same_result(result):
    first, *others = (result() for _ in range(6))
    assert others == [first] * 5


@pytest.mark.parametrize("method", ["columns", "combinatorial"])
def test_tied_plans_are_not_in_the_order_of_the_ids(method):
    lotteries = [kepcore.solve(hub(), kepcore.Rules(2, 0), method=method) for _ in range(20)]
    assert {min(lottery.packings[0].pairs) for lottery in lotteries} == set("abc")
