"""One history: worked by hand, and checked against a solver that sees the whole pool."""

import numpy as np
import pytest

from kepcore.clinical.points import Points, Scoring
from kepcore.clinical.policy import Policy
from kepcore.generate import generate_pool
from kepcore.model import Donor, Patient, Pool, Problem, Rules
from kepcore.studies.arrivals import EVERYONE, Cohort, WaitingList, cut
from kepcore.studies.history import Chooser, Fate, Realism, run_history
from kepcore.studies.waits import measure, tally
from tests import brute_force
from tests.pools import complete_pool, random_pool

SWAPS = Rules(2, 0, criteria=("weight",))
WAITING_POINTS = Scoring("waiting", (Points(100), Points(0.07, per="patient.waiting_days")))


def play(pool, batches, rules, algorithm="leximin", points=None, seed=0, **realism):
    node = {pool.graph.name(n): n for n in range(pool.graph.num_nodes)}
    nodes = tuple(np.array([node[name] for name in batch], dtype=int) for batch in batches)
    cohort = Cohort.of(pool, nodes, points)
    policy = rules if isinstance(rules, Policy) else Policy(rules=rules)
    chooser = Chooser(algorithm, np.random.default_rng(seed))
    luck = np.random.default_rng(seed + 1)
    return cohort, run_history(
        cohort, range(len(batches)), policy, Realism(**realism), chooser, luck
    )


def fates(pool, history):
    rows = zip(pool.graph.pairs, history.fate, history.waits.tolist(), strict=True)
    return {pair: (Fate(fate).name, wait) for pair, fate, wait in rows}


def swaps(*couples):
    return [arc for one, other in couples for arc in ((one, other), (other, one))]


@pytest.mark.parametrize(
    "algorithm", ["leximin", "nash", "gini", "implicit", "heuristic", "relabel"]
)
def test_a_history_worked_by_hand(algorithm):
    # Month 1: a and b swap. Month 2: nobody can. Month 3: f suits c and e, and c has waited
    # longer. Month 4: g suits e alone. Nobody ever suits d.
    pool = Pool.from_arcs("abcdefg", [*swaps("ab", "cf", "ef", "eg"), ("d", "a"), ("d", "c")])
    cohort, history = play(pool, ["abcd", "e", "f", "g"], SWAPS, algorithm, WAITING_POINTS)
    waits = {"a": 1, "b": 1, "c": 3, "e": 3, "f": 1, "g": 1}
    assert fates(pool, history) == {p: ("MATCHED", w) for p, w in waits.items()} | {
        "d": ("WAITING", 4)
    }
    assert history.sizes == (2, 3, 2, 1)
    assert measure(np.array(tally(cohort, history)["groups"][EVERYONE])) == pytest.approx(
        {"matched": 6, "median": 1, "p90": 3, "max": 3, "mean": 10 / 6}
        | {"waiting": 1, "departed": 0, "mean_all": 2}
    )


@pytest.mark.parametrize("rules", [Rules(2, 0), Rules(3, 0)])
def test_plans_are_drawn_with_the_lotterys_chances(rules):
    pool = Pool.from_arcs("abcd", swaps("ab", "ac", "ad"))
    rng = np.random.default_rng(0)
    plans = [Chooser("leximin", rng).choose(Problem(pool, rules)).plan for _ in range(120)]
    for leaf in "bcd":
        assert 24 <= sum(leaf in plan.pairs for plan in plans) <= 56  # 40, within 3 deviations


@pytest.mark.parametrize(("bridge", "of_b"), [(True, ("MATCHED", 1)), (False, ("WAITING", 1))])
def test_a_bridge_donor_starts_a_later_chain(bridge, of_b):
    pool = Pool.from_arcs("ab", [("n", "a"), ("a", "b"), ("n", "b")], altruists="n")
    _, history = play(pool, ["na", "", "b"], Rules(), bridge_donors=bridge)
    assert fates(pool, history) == {"a": ("MATCHED", 1), "b": of_b}


def test_match_runs_can_be_months_apart():
    pool = Pool.from_arcs("abcd", swaps("ab", "cd"))
    _, history = play(pool, ["ab", "c", "d"], SWAPS, match_every=2)
    assert [*fates(pool, history).values()] == [("MATCHED", 2)] * 2 + [
        ("WAITING", 2),
        ("WAITING", 1),
    ]


def test_a_pair_that_has_departed_is_not_matched():
    pool = Pool.from_arcs("ab", swaps("ab"))
    _, history = play(pool, ["a", "b"], SWAPS, departures=100)
    assert fates(pool, history) == {"a": ("DEPARTED", 1), "b": ("DEPARTED", 1)}


def test_departures_follow_their_rate():
    names = [str(n) for n in range(2000)]
    _, history = play(Pool.from_arcs(names, []), [names, [], []], SWAPS, departures=10)
    assert history.sizes == pytest.approx([1800, 1620, 1458], abs=60)


def test_a_failure_cancels_a_cycle_and_the_rest_of_a_chain_for_good():
    patients = [Patient(pair, cpra=100 * (pair in "by")) for pair in "abcxyz"]
    donors = [Donor("n"), *(Donor(pair, pair) for pair in "abcxyz")]
    arcs = [("n", "a"), ("a", "b"), ("b", "c"), ("x", "y", 9), ("y", "x"), *swaps("xz")]
    rules = Rules(criteria=("weight",), failure_rates=((0, 0), (100, 1 - 1e-12)))
    pool = Pool(patients, donors, arcs)
    _, history = play(pool, ["nabcxyz", "", ""], rules, failures=True, bridge_donors=True)
    matched = {
        pair: wait for pair, (fate, wait) in fates(pool, history).items() if fate == "MATCHED"
    }
    assert matched == {"a": 1, "x": 2, "z": 2}  # the second swap has no newcomer
    assert history.planned == 5 + 2


@pytest.mark.parametrize("algorithm", ["leximin", "implicit"])
def test_recourse_repairs_a_plan_in_the_same_month(algorithm):
    # The chain to b and c is the longest, and its transplant to b is all but sure to fail.
    patients = [Patient(pair, cpra=100 * (pair == "b")) for pair in "abcd"]
    donors = [*(Donor(pair, pair) for pair in "abcd"), Donor("n")]
    pool = Pool(patients, donors, ["na", "ab", "bc", "ad"])
    rules = Rules(2, 3, failure_rates=[(0, 0), (100, 0.999999)])
    plain = play(pool, ["abcdn"], rules, algorithm, failures=True)[1]
    repaired = play(pool, ["abcdn"], rules, algorithm, recourse=True)[1]
    assert (plain.transplants[0].chains, plain.planned) == (((4, 0),), 3)
    assert (repaired.transplants[0].chains, repaired.planned) == (((4, 0, 3),), 4)


@pytest.mark.thorough
def test_carry_over_favours_whoever_lost_a_draw():
    # One of a and b loses the swap with x. The next month it competes with c for y.
    pool = Pool.from_arcs("abcxy", swaps("ax", "bx", "ay", "by", "cy"))
    cohort = Cohort.of(pool, (np.array([0, 1, 3]), np.array([2, 4])), None)
    rng, policy = np.random.default_rng(0), Policy(rules=Rules(2, 0), carry_over=8)
    choose = Chooser("leximin", rng)
    histories = [run_history(cohort, [0, 1], policy, Realism(), choose, rng) for _ in range(60)]
    assert 1 <= sum(history.fate[2] == Fate.MATCHED for history in histories) <= 14  # 1 in 10


HUB = Pool(
    [Patient(pair, hospital=hospital) for pair, hospital in zip("habc", "HNSS", strict=True)],
    [Donor(pair, pair) for pair in "habc"],
    swaps("ha", "hb", "hc"),
)


def times_matched(policy, pair, algorithm="leximin", batches=("habc",), runs=40):
    histories = (play(HUB, batches, policy, algorithm, seed=seed)[1] for seed in range(runs))
    return sum(fates(HUB, history)[pair][0] == "MATCHED" for history in histories)


def test_priorities_and_floors_hold_in_each_match_run():
    assert times_matched(Policy(priorities={"hospital=N": 38}), "a") >= 35  # 38 of 40
    assert times_matched(Policy(floors={"hospital=N": 1}), "a", runs=8) == 8


@pytest.mark.parametrize("algorithm", ["leximin", "heuristic"])
def test_a_cap_binds_every_algorithm(algorithm):
    policy = Policy(rules=Rules(at_most={"hospital=S": 0}))
    assert times_matched(policy, "a", algorithm, runs=8) == 8


def test_a_group_by_waiting_time_follows_the_simulated_wait():
    policy = Policy(floors={"waiting_days>=30": 1})
    assert times_matched(policy, "b", batches=("b", "hac"), runs=8) == 8


def test_a_floor_that_cannot_be_met_gives_way_and_is_counted():
    _, history = play(HUB, ["habc"], Policy(floors={"hospital=S": 2, "hospital=N": 1}))
    assert (history.unmet, fates(HUB, history)["a"][0]) == (1, "MATCHED")


@pytest.mark.parametrize("algorithm", ["leximin", "implicit", "heuristic", "random-priority"])
def test_every_algorithms_plans_are_arranged_alike(algorithm):
    # Every plan covers all six, and three swaps lose less than any plan with a longer cycle.
    problem = Problem(complete_pool(6), Rules(3, 0))
    chooser = Chooser(algorithm, np.random.default_rng(0), arranges=True)
    assert all(len(chooser.choose(problem).plan.cycles) == 3 for _ in range(3))


def test_an_exact_count_that_no_plan_has_matches_nobody_that_month():
    pool = Pool.from_arcs("abcd", swaps("ab", "cd"))
    for algorithm in ("leximin", "implicit"):
        _, history = play(pool, ["ab", "cd"], Rules(criteria=(), transplants=4), algorithm)
        assert history.waits.tolist() == [2, 2, 1, 1]
        assert history.sizes == (2, 0)


RULES = [
    Rules(2, 0),
    Rules(3, 0, criteria=("weight",)),
    Rules(4, 2),
    Rules(3, None),
    Rules(3, 1, slack="auto"),
    Rules(3, 0, criteria=(), transplants=2),
    Rules.preset("uk"),
]
EVERY_OPTION = {"departures": 10, "failures": True, "bridge_donors": True}


@pytest.mark.parametrize("rules", RULES, ids=Rules.describe)
@pytest.mark.parametrize(
    "options", [{}, EVERY_OPTION, {"match_every": 2}], ids=["plain", "all", "2"]
)
@pytest.mark.parametrize("algorithm", ["leximin", "heuristic"])
def test_nobody_is_lost_matched_twice_or_matched_before_arriving(rules, options, algorithm):
    pool = generate_pool("nkr", 36, 3, seed=4)
    cohort, order, rng = (
        cut(pool, 6, 0, WAITING_POINTS),
        [3, 1, 5, 0, 2, 4],
        np.random.default_rng(0),
    )
    choose = Chooser(algorithm, rng)
    history = run_history(
        cohort, order, Policy(rules=rules), Realism(**options), choose, np.random.default_rng(1)
    )
    graph = pool.graph
    assert sorted(np.concatenate(cohort.batches)) == list(range(graph.num_nodes))
    arrived, received, gave = set(), {}, set()
    for month, (batch, plan) in enumerate(zip(order, history.transplants, strict=True)):
        arrived |= set(cohort.batches[batch].tolist())
        gone = {p for p in arrived if p < 36 and history.fate[p] == Fate.DEPARTED}
        before = set(received)
        for giver, taker in zip(*plan.arcs, strict=True):
            assert graph.adjacency[giver, taker]
            assert {giver, taker} <= arrived
            assert taker not in received
            assert giver not in gave
            assert gone.isdisjoint({giver, taker})
            received[taker] = month
            gave.add(giver)
        for chain in plan.chains:
            assert chain[0] >= 36 or (options.get("bridge_donors") and chain[0] in before)
        departed = sum(history.left[p] <= month for p in gone)
        assert history.sizes[month] == sum(p < 36 for p in arrived) - len(received) - departed
    assert received
    assert received == {p: history.left[p] for p in np.flatnonzero(history.fate == Fate.MATCHED)}
    assert history.waits.min() >= 1
    assert np.sum(tally(cohort, history)["groups"][EVERYONE]) == 36


@pytest.mark.parametrize("seed", range(24))
def test_the_solver_is_handed_every_exchange_whatever_was_left_behind(seed):
    rng = np.random.default_rng(seed)
    rules = Rules(2 + seed % 3, [0, 1, 2, None][seed // 3 % 4])
    pool = random_pool(seed, pairs=12, altruists=2, density=0.18)
    graph, waiting = pool.graph, WaitingList(pool.graph, rules)
    for batch in np.array_split(rng.permutation(graph.num_nodes), 5):
        waiting.arrive(batch)
        names = (
            map(graph.name, np.flatnonzero(mask)) for mask in (waiting.waiting, waiting.givers)
        )
        wanted = set()
        for exchange in brute_force.exchanges(pool.subset(*names), rules):
            is_chain = isinstance(exchange[0], tuple)
            walk = exchange[0] + exchange[1:] if is_chain else exchange + exchange[:1]
            wanted |= {(walk[step], walk[step + 1]) for step in range(len(walk) - 1)}
        arcs = waiting.usable_arcs()
        handed = {(graph.name(graph.tail[a]), graph.name(graph.head[a])) for a in arcs}
        assert handed == wanted if rules.max_chain in (0, 1) else handed >= wanted
        assert waiting.waiting[graph.head[arcs]].all()
        waiting.waiting[rng.random(12) < 0.15] = False  # far from a maximal packing
