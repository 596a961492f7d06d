"""A repair's problem must follow from the earlier one, however fair it is on its own terms."""

import random
from dataclasses import replace
from itertools import count

import pytest

from kepcore import Floor, Pool, Rules, issue_tickets, repair, solve, verify, verify_repair
from kepcore.model.setback import left_open
from tests.pools import random_pool

HUB = Pool.from_arcs("habc", ["ha", "ah", "hb", "bh", "hc", "ch"])
FOR_A = Floor({"a"}, 0.8, "a")


def seed_that_picks(lottery, pair):
    tickets = issue_tickets(lottery)
    return next(seed for seed in map(str, count()) if pair in tickets.draw(seed).packing.pairs)


def rigged(earlier, pool=HUB, leaving="c", **changes):
    """The best repair of a changed problem, with the true record of the earlier draw."""
    honest = repair(pool, earlier, seed_that_picks(earlier, leaving), withdrawn=[leaving])
    remaining = left_open(pool, honest.follows)
    asked = {"rules": honest.rules, "floors": honest.floors} | changes
    lottery = solve(remaining, **asked)
    return replace(lottery, pool_fingerprint=pool.fingerprint, follows=honest.follows)


def test_the_honest_repair_keeps_the_floor():
    earlier = solve(HUB, floors=[FOR_A])
    honest = rigged(earlier)
    assert dict(honest.probabilities) == pytest.approx({"h": 1, "a": 0.8, "b": 0.2, "c": 0})
    assert verify_repair(HUB, honest, earlier, optimality=True).optimal


@pytest.mark.parametrize(
    "changes",
    [
        {"floors": ()},
        {"floors": [Floor({"a"}, 0.6, "a")]},
        {"floors": [FOR_A, Floor({"b"}, 0.2, "b")]},
        {"floors": (), "rules": Rules(include=["b"])},
        {"rules": Rules(transplants=2)},
        {"rules": Rules(2, 0)},
        {"objective": "nash"},
        {"priorities": {"a": 9}},
    ],
)
def test_a_repair_of_another_problem_fails(changes):
    earlier = solve(HUB, floors=[FOR_A])
    lottery = rigged(earlier, **changes)
    assert verify(HUB, lottery, optimality=True).optimal  # nothing in the file itself is wrong
    checked = verify_repair(HUB, lottery, earlier, optimality=True)
    assert checked.faults
    assert not checked.optimal


def test_only_the_floor_that_cannot_be_met_gives_way():
    pool = Pool.from_arcs("habcd", [arc for x in "abcd" for arc in (f"h{x}", f"{x}h")])
    earlier = solve(pool, floors=[Floor({"c"}, 0.1, "c"), FOR_A])
    honest = repair(pool, earlier, seed_that_picks(earlier, "c"), withdrawn=["c"])
    assert honest.floors == (FOR_A,)
    assert honest.probabilities["a"] == pytest.approx(0.8)
    assert verify_repair(pool, honest, earlier, optimality=True).optimal
    assert verify_repair(pool, rigged(earlier, pool, floors=()), earlier).faults


def test_floors_that_fit_only_one_at_a_time_give_way_in_order():
    pool = Pool.from_arcs("hgab", ["ha", "ah", "hb", "bh", "ga", "ag", "gb", "bg"])
    floors = [Floor({"a"}, 0.7, "a"), Floor({"b"}, 0.7, "b")]
    earlier = solve(pool, floors=floors)
    partner = next(c for c in issue_tickets(earlier).draw("1").packing.cycles if "g" in c)
    couples = [(cycle[0], cycle[1]) for cycle in earlier.packings[0].cycles if cycle != partner]
    honest = repair(pool, earlier, "1", failed=couples, withdrawn=["g"])
    assert len(honest.floors) == 1
    assert verify_repair(pool, honest, earlier, optimality=True).optimal


def test_an_included_pair_or_a_count_may_not_be_dropped():
    pool = Pool.from_arcs("habcxy", ["ha", "ah", "hb", "bh", "xc", "cx", "xy", "yx"])
    earlier = solve(pool, Rules(include=["a"], transplants=4, criteria=()))
    assert verify_repair(pool, rigged(earlier, pool), earlier, optimality=True).optimal
    for rules in (replace(earlier.rules, include=()), replace(earlier.rules, transplants=2)):
        assert verify_repair(pool, rigged(earlier, pool, rules=rules), earlier).faults


@pytest.mark.parametrize("seed", range(6))
def test_honest_repairs_verify_whatever_gives_way(seed):
    rng = random.Random(seed)
    pool = random_pool(seed, 9, 1, 0.3)
    plain = solve(pool, Rules(3, 2))
    plan = rng.choice(plain.packings)
    chosen = rng.sample(sorted(plan.pairs), min(2, len(plan.pairs)))
    rules = Rules(3, 2, include=chosen, transplants=rng.choice([None, len(plan.pairs)]))
    chances = solve(pool, rules).probabilities
    groups = [rng.sample(pool.pairs, 3) for _ in range(3)]
    floors = [Floor(g, 0.999 * sum(chances[pair] for pair in g), str(g)) for g in groups]
    earlier = solve(pool, rules, floors=floors)
    honest = repair(pool, earlier, "1", withdrawn=rng.sample(pool.pairs, 2))
    assert verify_repair(pool, honest, earlier, optimality=True).optimal
