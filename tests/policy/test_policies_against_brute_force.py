"""Points, forbidden transplants and caps, with slack and maximality, against every packing."""

import os
import random
from dataclasses import replace

import numpy as np
import pytest

import kepcore
from kepcore import Forbid, InputError, Points, Policy, Pool, Rules
from kepcore.packing.cycles import in_some_exchange
from kepcore.packing.heuristics.primal import greedy_packing
from kepcore.packing.plain.highs import TextbookOnHighs
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.packing.tiered import TieredOracle
from kepcore.runtime.context import RunContext
from kepcore.verification.plans import Compatibilities
from tests import brute_force
from tests.random_rules import random_problem

SEEDS = range(int(os.environ.get("KEPCORE_TEST_SEEDS", "36")))
POINTS = (
    Points(10),
    Points(4, when="patient.cpra >= 60 and donor.hospital != patient.hospital"),
    Points(-0.25, per="abs(donor.age - patient.age)"),
)
FORBID = (Forbid("donor.age - patient.age > 30"),)


def random_policy(seed):
    pool, rules = random_problem(seed)
    rng = random.Random(f"policy {seed}")
    patients = [
        replace(
            p, hospital=rng.choice("NNS"), blood_group=rng.choice("OA"), age=rng.choice([30, 50])
        )
        for p in pool.patients
    ]
    ages = [None, *[35, 55] * 8, 70]
    donors = [replace(d, hospital=rng.choice("NS"), age=rng.choice(ages)) for d in pool.donors]
    groups = ["hospital=N", "hospital=S", "blood_group=O", "id=p0|p1|p2"]
    caps = {
        group: rng.choice([0, 1, 1, 2, 2, 3]) for group in rng.sample(groups, rng.randint(1, 3))
    }
    policy = Policy(rules=replace(rules, at_most=caps), points=POINTS, forbid=FORBID)
    return replace(pool, patients=patients, donors=donors), policy


def scored_by_hand(pool):
    arcs = []
    for arc in pool.arcs:
        donor, patient = pool.donor(arc.donor), pool.patient(arc.patient)
        if donor.age is None or donor.age - patient.age > 30:
            continue
        bonus = 4 * (patient.cpra >= 60 and donor.hospital != patient.hospital)
        arcs.append((donor.id, patient.id, 10 + bonus - abs(donor.age - patient.age) / 4))
    return Pool(pool.patients, pool.donors, arcs)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_policys_lottery_is_the_leximin_one(seed):
    pool, policy = random_policy(seed)
    covers = brute_force.covers(scored_by_hand(pool), policy.rules)
    if not covers:
        with pytest.raises(InputError, match="No plan"):
            kepcore.solve(policy.problem(pool))
        return
    lottery = kepcore.solve(policy.problem(pool))
    expected = dict.fromkeys(pool.pairs, 0) | brute_force.leximin(covers)
    assert dict(lottery.probabilities) == pytest.approx(expected, abs=1e-6)
    assert {plan.pairs for plan in lottery.packings} <= covers
    assert kepcore.verify(pool, lottery, optimality=True).optimal


@pytest.mark.parametrize("seed", SEEDS)
def test_every_solver_keeps_the_caps_at_prices_of_either_sign(seed):
    pool, policy = random_policy(seed)
    graph = pool.graph
    aim = [{"criteria": ()}, {"slack": 2}, {}][seed % 3]
    limits = policy.rules
    rules = Rules(limits.max_cycle, limits.max_chain, at_most=limits.at_most, **aim)
    covers = brute_force.covers(pool, rules)
    solvers = [TieredOracle(graph, rules, RunContext(None))]
    plain = [ReferenceModel, TextbookOnHighs][seed % 2]
    solvers.append(plain(graph, rules, context=RunContext(None)))
    for prices in np.random.default_rng(seed).normal(-0.5, 1, (2, graph.num_pairs)):
        best = max(prices[graph.nodes(cover)].sum() for cover in covers)
        for solver in solvers:
            column = solver.best(prices)
            assert graph.packing(column).pairs in covers
            assert prices[column.covered].sum() == pytest.approx(best)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_fits_under_the_caps(seed):
    pool, policy = random_policy(seed)
    rules = replace(policy.rules.limits, criteria=())
    sizes = range(len(pool.pairs) + 1)
    plans = [
        plan
        for size in sizes
        for plan in brute_force.acceptable_packings(pool, replace(rules, transplants=size))
    ]
    maximal = set(brute_force.acceptable_packings(pool, rules))
    arcs = Compatibilities(pool)
    assert {plan for plan in plans if arcs.addition(plan, rules) is None} == maximal
    possible = np.array(pool.graph.pairs)[in_some_exchange(pool.graph, rules)]
    assert set(possible) == set().union(*(plan.pairs for plan in plans))
    greedy = pool.graph.packing(greedy_packing(pool.graph, rules))
    assert greedy.pairs in {plan.pairs for plan in plans}
