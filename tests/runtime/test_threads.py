import threading
import time

import pytest

from kepcore import Rules, generate_pool, solve
from kepcore.packing.heuristics import primal
from kepcore.runtime import threads
from kepcore.runtime.context import OutOfTimeError, RunContext


@pytest.fixture
def cores(monkeypatch):
    return lambda number: monkeypatch.setattr(threads, "worker_count", lambda _: number)


def endless(context):
    while True:
        context.check()
        time.sleep(0.001)


def test_the_earliest_in_the_list_wins_and_the_rest_are_stopped(cores):
    cores(4)
    later_has_ended = threading.Event()
    attempts = [
        lambda _: None,
        lambda _: later_has_ended.wait() and "earlier",
        lambda _: later_has_ended.set() or "later",
        endless,
    ]
    assert threads.first_success(attempts, RunContext(None)) == "earlier"


def test_a_time_limit_stops_every_attempt(cores):
    cores(2)
    with pytest.raises(OutOfTimeError):
        threads.first_success([endless] * 3, RunContext(0.1))


def test_a_lottery_is_the_same_on_any_number_of_cores(cores, monkeypatch):
    found = []

    def noted(attempts, context):
        found.append(threads.first_success(attempts, context))
        return found[-1]

    monkeypatch.setattr(primal, "_RESTART", 40)
    monkeypatch.setattr(primal, "first_success", noted)
    pool, lotteries = generate_pool("uk", 150, 7, seed=1), []
    for number in (1, 4):
        cores(number)
        lotteries.append(solve(pool, Rules(3, 4)))
    one, four = lotteries
    assert any(found)
    assert one.status == "optimal"
    assert (one.packings, one.packing_probabilities) == (four.packings, four.packing_probabilities)
