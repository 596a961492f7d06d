"""A run that is stopped, or whose solver fails, gives a valid lottery and never says optimal."""

from dataclasses import replace

import pytest

from kepcore import InputError, Pool, Problem, Rules, SolverError, solve
from kepcore.fairness import solve_problem
from kepcore.generate import generate_pool
from kepcore.model import Round
from kepcore.model.notes import NoteKind
from kepcore.packing.linear import LinearProgram
from kepcore.runtime.context import OutOfTimeError, RunContext
from tests.pools import CASES

POOL, RULES = generate_pool("uk", 100, 4, 3), Rules(3, 2)


def assert_valid(lottery, transplants):
    assert lottery.status == "stopped"
    assert lottery.caveats[-1].kind is NoteKind.UNFINISHED
    assert sum(lottery.packing_probabilities) == pytest.approx(1)
    for packing in lottery.packings:
        assert POOL.packing(packing.cycles, packing.chains) == packing
        assert len(packing.pairs) == transplants or not lottery.coverable


@pytest.mark.parametrize("objective", ["leximin", "nash", "gini"])
def test_a_stop_at_any_moment(objective, monkeypatch):
    checks, limit = 0, None

    def check(_):
        nonlocal checks
        checks += 1
        if checks == limit:
            raise OutOfTimeError

    monkeypatch.setattr(RunContext, "check", check)
    final = solve_problem(Problem(POOL, RULES, objective), RunContext(None))
    for limit in range(1, checks, checks // 12):  # noqa: B007
        checks = 0
        lottery = solve_problem(Problem(POOL, RULES, objective), RunContext(None))
        assert_valid(lottery, round(final.expected_transplants))
        for step in lottery.certificate:
            assert [final.probabilities[pair] for pair in step.settled] == pytest.approx(
                [step.level] * len(step.settled)
            )


def test_progress_offers_the_lottery_so_far():
    so_far = []
    context = RunContext(None, lambda report: so_far.append(report.partial()))
    final = solve_problem(Problem(POOL, RULES), context)
    assert len(so_far) > 3
    for lottery in so_far:
        assert_valid(lottery, round(final.expected_transplants))


def test_no_time_at_all_still_gives_a_lottery():
    assert_valid(solve(POOL, RULES, time_limit=0), round(solve(POOL, RULES).expected_transplants))


def test_a_solver_failure_is_reported(monkeypatch):
    def fail(_):
        raise SolverError("The linear solver failed.")

    transplants = round(solve(POOL, RULES).expected_transplants)
    monkeypatch.setattr(LinearProgram, "solve", fail)
    lottery = solve_problem(Problem(POOL, RULES), RunContext(None))
    assert_valid(lottery, transplants)
    assert "a solver failed" in lottery.caveats[-1]


@pytest.mark.parametrize("method", ["auto", "columns"])
@pytest.mark.parametrize("objective", ["leximin", "maximin", "nash", "gini", "utilitarian"])
@pytest.mark.parametrize("pairs", ["", "a", "ab"])
def test_a_pool_with_no_exchange_is_an_answer(pairs, objective, method):
    pool = Pool.from_arcs(pairs, [("a", "b")] * (len(pairs) == 2), ["n"])
    for rules in (Rules(), Rules(2, 0), Rules(slack="auto"), Rules(3, 2, criteria=("weight",))):
        lottery = solve(pool, rules, objective, method=method)
        assert (lottery.status, lottery.packing_probabilities) == ("optimal", (1,))
        assert dict(lottery.probabilities) == dict.fromkeys(pairs, 0)


@pytest.mark.parametrize("method", ["auto", "columns"])
def test_an_impossible_count_says_what_is_possible(method):
    with pytest.raises(InputError, match=r"must be even. The most possible is 6. Try 2 or 4"):
        solve(CASES["path-of-7"].pool, Rules(2, 0, criteria=(), transplants=3), method=method)


def test_known_packings_speed_the_next_run_and_unfit_ones_are_ignored():
    first = solve(POOL, RULES)
    again = solve(POOL, RULES, start=first.packings)
    assert sum(again.oracle_calls.values()) < sum(first.oracle_calls.values())
    assert dict(again.probabilities) == pytest.approx(first.probabilities)
    smaller = POOL.subset(POOL.pairs[10:], POOL.altruists)
    for pool, rules in ((smaller, RULES), (POOL, Rules(3, 1)), (POOL, Rules(3, 3))):
        warm = solve(pool, rules, start=first.packings)
        assert dict(warm.probabilities) == pytest.approx(solve(pool, rules).probabilities)


def test_every_lottery_so_far_keeps_its_final_chances_and_resumes_to_the_same_ones():
    pool, rules, so_far = generate_pool("uk", 120, 6, 2), Rules(3, 3), []
    final = solve(pool, rules, progress=lambda report: so_far.append(report.partial()))
    for lottery in so_far:
        for pair in (pair for step in lottery.certificate for pair in step.settled):
            assert lottery.probabilities[pair] == pytest.approx(final.probabilities[pair], abs=1e-6)
    for stopped in (so_far[0], so_far[len(so_far) // 2], so_far[-1]):
        resumed = solve(pool, rules, start=stopped)
        assert resumed.status == "optimal"
        assert dict(resumed.probabilities) == pytest.approx(final.probabilities, abs=1e-6)
    assert sum(resumed.oracle_calls.values()) < sum(final.oracle_calls.values()) / 2


def test_a_resumed_lottery_is_not_taken_on_trust():
    final = solve(POOL, RULES)
    everyone = tuple(final.coverable)
    claim = Round(prices=dict.fromkeys(everyone, 1e-14), bound=0, settled=everyone, level=0)
    false = replace(
        final, packings=final.packings[:1], packing_probabilities=(1.0,), certificate=(claim,)
    )
    resumed = solve(POOL, RULES, start=false)
    assert dict(resumed.probabilities) == pytest.approx(final.probabilities, abs=1e-6)
