import math
import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

import kepcore
from kepcore import Donor, InputError, Patient, Pool, Problem, Rules
from kepcore.fairness import solve_problem
from kepcore.model.decisions import Decisions
from kepcore.packing import arranging
from kepcore.programme.tickets import draw
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.pools import random_pool
from tests.random_rules import programme_problem, random_problem


def with_own_rates(pool, seed):
    rng = random.Random(seed)
    rates = [(arc.donor, arc.patient, rng.choice([0, 0.2, 0.7, 1])) for arc in pool.arcs]
    return replace(pool, decisions=Decisions(failure_rates=rng.sample(rates, len(rates) // 2)))


def worth(pool, rules, plan, donors):
    stated = {(donor, patient): rate for donor, patient, rate in pool.decisions.failure_rates}

    def success(pair):
        usual = [rate for start, rate in rules.failure_rates if pool.patient(pair).cpra >= start]
        return 1 - stated.get((donors[pair], pair), usual[-1])

    cycles = sum(len(cycle) * math.prod(map(success, cycle)) for cycle in plan.cycles)
    return cycles + sum(np.cumprod([*map(success, chain[1:])]).sum() for chain in plan.chains)


def donor_choices(pool, plan):
    """Each way to name the donors, with its weight."""
    options = []
    for walk in [*(cycle + cycle[:1] for cycle in plan.cycles), *plan.chains]:
        for giver, patient in pairwise(walk):
            arcs = (arc for arc in pool.arcs if arc.patient == patient)
            options.append([a for a in arcs if (pool.donor(a.donor).patient or a.donor) == giver])
    for arcs in product(*options):
        yield {arc.patient: arc.donor for arc in arcs}, sum(arc.weight for arc in arcs)


def best_by_people(pool, rules, plans):
    """For each set of pairs, the most that can be expected to go ahead, by listing everything."""
    options = [(plan, *choice) for plan in plans for choice in donor_choices(pool, plan)]
    least = -math.inf
    if "weight" in rules.criteria:
        most = max(weight for *_, weight in options)
        least = most - abs(most) * (rules.weight_tolerance / 100 + 1e-9)
    best = {}
    for plan, donors, weight in options:
        if weight >= least:
            best[plan.pairs] = max(best.get(plan.pairs, 0), worth(pool, rules, plan, donors))
    return best


def assert_best(pool, rules):
    try:
        lottery = kepcore.solve(pool, rules)
    except InputError:
        assert not brute_force.acceptable_packings(pool, rules)
        return
    plans = brute_force.acceptable_packings(pool, rules)
    best = best_by_people(pool, rules, plans)
    acceptable = set(map(shape, plans))
    for plan in lottery.packings:
        assert shape(plan) in acceptable
        assert worth(pool, rules, plan, plan.donors) == pytest.approx(best[plan.pairs], abs=1e-8)


def shape(plan):
    arcs = [step for cycle in plan.cycles for step in pairwise(cycle + cycle[:1])]
    return frozenset([*arcs, *(step for chain in plan.chains for step in pairwise(chain))])


@pytest.mark.parametrize("seed", range(62))
def test_each_plan_is_the_best_for_its_people(seed):
    pool, rules = (programme_problem if seed >= 54 else random_problem)(seed)
    assert_best(with_own_rates(pool, seed) if seed // 18 % 2 else pool, rules)


@pytest.mark.parametrize("seed", range(8))
def test_a_cap_that_is_full_lets_a_chain_stop(seed):
    pool = random_pool(seed, pairs=6, altruists=2, density=0.3)
    assert_best(pool, Rules(3, [None, 3][seed % 2], criteria=(), at_most={"id=p0|p1|p2|p3": 2}))


@pytest.fixture
def only_search(monkeypatch):
    monkeypatch.setattr(arranging, "_SMALL_PLAN_STEPS", 0)


@pytest.mark.parametrize("seed", range(18))
def test_the_search_keeps_every_rule(seed, only_search):
    pool, rules = programme_problem(seed) if seed % 2 else random_problem(seed)
    pool = with_own_rates(pool, seed)
    if not (plans := brute_force.acceptable_packings(pool, rules)):
        return
    lottery = kepcore.solve(pool, rules)
    best = best_by_people(pool, rules, plans)
    for plan in lottery.packings:
        assert shape(plan) in set(map(shape, plans))
        achieved = worth(pool, rules, plan, plan.donors)
        assert achieved <= best[plan.pairs] + 1e-8
        if pool.altruists and rules.max_chain != 0 and set(rules.criteria) <= {"transplants"}:
            assert achieved == pytest.approx(best[plan.pairs])


@pytest.mark.parametrize("search", [False, True])
def test_a_lighter_donor_is_chosen_only_within_the_tolerance(search, request):
    if search:
        request.getfixturevalue("only_search")
    pool = Pool(
        [Patient("a", cpra=0), Patient("b", cpra=0)],
        [Donor("heavy", "a"), Donor("likely", "a"), Donor("d", "b")],
        [("heavy", "b", 10), ("likely", "b", 9), ("d", "a", 10)],
        decisions=Decisions(failure_rates=[("heavy", "b", 0.9)]),
    )

    def donor(**rules):
        lottery = kepcore.solve(pool, Rules(**rules))
        assert kepcore.verify(pool, lottery, optimality=True).passed
        return lottery.packings[0].donors["b"]

    assert donor() == "likely"
    assert donor(criteria=["weight"], weight_tolerance=4) == "heavy"
    assert donor(criteria=["weight"], weight_tolerance=5) == "likely"


@pytest.fixture(scope="module")
def regional():
    pool = kepcore.example("regional")
    return pool, kepcore.solve(pool)


def test_more_goes_ahead_with_the_same_chances(regional):
    pool, lottery = regional
    plain = solve_problem(Problem(pool), RunContext(None))
    assert lottery.probabilities == plain.probabilities
    assert kepcore.go_ahead(pool, lottery).expected_transplants >= 9.5
    assert arranging.arrange(pool, plain, RunContext(None)) == lottery
    assert kepcore.verify(pool, lottery).passed


def test_the_chances_of_going_ahead_match_a_simulation_of_failures(regional):
    pool, lottery = regional
    rng, trials = np.random.default_rng(0), 20_000
    starts, rates = np.array(lottery.rules.failure_rates).T
    simulated = dict.fromkeys(pool.pairs, 0.0)
    for plan, probability in lottery.draws:
        for pairs in [*plan.cycles, *(chain[1:] for chain in plan.chains)]:
            bands = np.digitize([pool.patient(pair).cpra for pair in pairs], starts) - 1
            reached = (rng.random((trials, len(pairs))) >= rates[bands]).cumprod(axis=1)
            for place, pair in enumerate(pairs):
                simulated[pair] += (
                    probability * reached[:, -1 if pairs in plan.cycles else place].mean()
                )
    assert dict(kepcore.go_ahead(pool, lottery).probabilities) == pytest.approx(simulated, abs=0.01)


def test_a_repair_is_arranged_around_what_it_keeps():
    pool = random_pool(3, pairs=8, altruists=1, density=0.4)
    lottery = kepcore.solve(pool)
    plan = draw(lottery, "1").packing
    lost = plan.exchanges[-1][-1]
    repaired = kepcore.repair(pool, lottery, "1", failed=[(lost.donor, lost.patient)])
    kept = repaired.follows[-1].kept
    rest = replace(pool, arcs=[a for a in pool.arcs if a[:2] != (lost.donor, lost.patient)])
    options = [
        (other.pairs, worth(pool, Rules(), other, donors))
        for other in brute_force.acceptable_packings(rest, Rules(criteria=()))
        for donors, _ in donor_choices(rest, other)
        if shape(kept) <= shape(other)
    ]
    assert kept.pairs
    for new in repaired.packings:
        best = max(value for pairs, value in options if pairs == new.pairs)
        assert worth(pool, Rules(), new, new.donors) == pytest.approx(best)
    assert kepcore.verify(pool, repaired, optimality=True).passed


def test_plans_that_are_final_stay_as_they_are(regional):
    pool, _ = regional
    plain = solve_problem(Problem(pool), RunContext(None))
    final = replace(plain, arranged=True)
    assert arranging.arrange(pool, final, RunContext(None)).packings == plain.packings


def test_a_run_out_of_time_says_what_it_did_not_arrange(regional):
    pool, _ = regional
    plain = solve_problem(Problem(pool), RunContext(None))
    context = RunContext(None, lambda step: step.done == 2 and context.expire())
    cut_short = arranging.arrange(pool, plain, context)
    assert cut_short.packings[2:] == plain.packings[2:]
    assert cut_short.probabilities == plain.probabilities
    assert f"{len(plain.packings) - 2} plans of" in cut_short.caveats[-1]
