"""A stopped lottery's gap is never false, and ``verify`` tells a false one."""

import random
from dataclasses import replace

import numpy as np
import pytest

from kepcore import Floor, Problem, Rules, read_lottery, verify, write_lottery
from kepcore.clinical.points import with_points
from kepcore.fairness import column_generation, solve_problem, warm_start
from kepcore.generate import generate_pool
from kepcore.runtime.context import OutOfTimeError, RunContext
from kepcore.storage.policy import points_table
from tests import brute_force
from tests.random_rules import random_problem


class StopAt(RunContext):
    """Runs out of time at one of its checks. They count once it is known who can be selected."""

    def __init__(self, limit=None):
        super().__init__(None)
        self.limit, self.checks, self.counting = limit, 0, False

    def report(self, progress):
        self.counting |= progress.stage == "Evening out the chances"

    def check(self):
        self.checks += self.counting
        if self.limit is not None and self.checks >= self.limit:
            raise OutOfTimeError


@pytest.fixture(autouse=True)
def bounds_at_once(monkeypatch):
    monkeypatch.setattr(column_generation, "_FIRST_BOUND", 0)
    monkeypatch.setattr(column_generation, "_BOUND_SHARE", 10)


def stopped_runs(problem, rng, number):
    whole = StopAt()
    final = solve_problem(problem, whole, method="columns")
    limits = {rng.randint(1, whole.checks) for _ in range(number)} | {whole.checks}
    runs = [solve_problem(problem, StopAt(limit), method="columns") for limit in limits]
    return final, [run for run in runs if run.status == "stopped"]  # bounds go by the clock


def contested_problems(rng, number):
    """Small pools and rules that leave a real choice, with the pairs of each acceptable plan."""
    while number:
        pool, rules = random_problem(rng.randrange(10**6))
        sets = {packing.pairs for packing in brute_force.acceptable_packings(pool, rules)}
        if len(sets) >= 3 and set().union(*sets) not in sets:
            number -= 1
            yield number, pool, rules, sets


def true_optimum(sets, problem):
    solver = brute_force.nash if problem.objective == "nash" else brute_force.leximin
    chances = solver(sets, problem.priorities, problem.floors)
    weights = np.array([problem.priorities.get(pair, 1) for pair in chances])
    values = np.array(list(chances.values()))
    if problem.objective == "nash":
        return np.prod(values ** (weights / weights.sum()))
    return (values / weights).min()


@pytest.mark.parametrize("objective", ["leximin", "maximin", "nash"])
def test_value_plus_gap_is_at_least_the_optimum_by_brute_force(objective):
    rng, tight = random.Random(objective), 0
    for seed, pool, rules, sets in contested_problems(rng, 6):
        priorities = {pair: rng.choice([0.5, 1, 3]) for pair in pool.pairs} if seed % 2 else {}
        group = frozenset(rng.sample(pool.pairs, 3))
        floors = (Floor(group, 0.8 * max(len(group & s) for s in sets)),) if seed % 3 else ()
        problem = Problem(pool, rules, objective, priorities, floors)
        optimum = true_optimum(sets, problem)
        for run in stopped_runs(problem, rng, 2)[1]:
            assert run.value + run.gap >= optimum - 1e-5
            assert verify(pool, run, optimality=True).passed
            tight += run.value + run.gap < optimum + 0.01
    assert tight >= 3


@pytest.mark.parametrize("relaxed", [True, False])
def test_on_a_pool_with_points_the_proved_chances_and_the_gap_hold(relaxed, monkeypatch):
    if not relaxed:  # as where the relaxation is too large
        monkeypatch.setattr(warm_start, "relaxed_leximin", lambda *_: None)
    pool = with_points(generate_pool("uk", 60, 3, 1), points_table("optn"))
    problem = Problem(pool, Rules(3, 3, criteria=("weight",), weight_tolerance=5))
    final, runs = stopped_runs(problem, random.Random(1), 2)
    assert runs
    for run in runs:
        assert run.value <= final.value + 1e-7 <= run.ceiling + 2e-7
        assert verify(pool, run, optimality=True).passed


@pytest.fixture(scope="module")
def stopped():
    pool, so_far = generate_pool("uk", 60, 3, 2), []

    def watch(report):
        so_far.append(report.partial())

    context = RunContext(None, watch)
    final = solve_problem(Problem(pool, Rules(3, 2), "nash"), context)
    return pool, final, next(run for run in so_far if run.gap)


def test_the_bound_is_saved_and_said(stopped, tmp_path):
    pool, _, lottery = stopped
    write_lottery(lottery, tmp_path / "stopped.json")
    read = read_lottery(tmp_path / "stopped.json")
    assert (read.gap, read.certificate) == (lottery.gap, lottery.certificate)
    assert read.unfinished
    assert read.bound_sentence in read.caveats[-1]
    result = verify(pool, tmp_path / "stopped.json", optimality=True)
    assert result.passed
    assert not result.optimal


def test_the_ceiling_in_words_is_rounded_up(stopped):
    lottery = replace(stopped[2], objective="leximin", value=0.185, gap=0.0051)
    assert lottery.bound_sentence == (
        "The lowest chance is 18.5%, and no lottery can give more than 19.1%."
    )


def test_a_false_gap_or_bound_is_a_fault(stopped):
    pool, final, lottery = stopped
    assert lottery.value < final.value - 1e-3
    *rounds, bound = lottery.certificate
    lowered = replace(bound, bound=bound.bound * lottery.value / bound.level, level=lottery.value)
    for false in (
        replace(lottery, gap=lottery.gap / 2),
        replace(lottery, gap=0.0, certificate=(*rounds, lowered)),
        replace(lottery, certificate=()),
    ):
        assert verify(pool, false, optimality=True).faults
