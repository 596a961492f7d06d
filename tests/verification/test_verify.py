import json
import os
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from kepcore import Donor, Floor, InputError, Packing, Patient, Pool, Rules, solve, write
from kepcore.fairness import Solver
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Round
from kepcore.runtime.context import RunContext
from kepcore.storage.lottery import lottery_to_json
from kepcore.verification.checks import verify
from tests import brute_force
from tests.pools import CASES, random_pool
from tests.random_rules import random_problem

SEEDS = range(int(os.environ.get("KEPCORE_TEST_SEEDS", "24")))
ROW = CASES["path-of-7"]


def fault(pool, lottery, optimality=True):
    found = verify(pool, lottery, optimality=optimality)
    assert not found.passed
    assert not found.optimal
    return found.faults[0]


def mixed(lottery, plans, shares, **changes):
    shares = tuple(np.divide(shares, sum(shares)).tolist())
    changes = {"value": None, "certificate": (), **changes}
    return replace(lottery, packings=tuple(plans), packing_probabilities=shares, **changes)


@pytest.mark.parametrize("seed", SEEDS)
def test_passes_every_objective_under_random_rules(seed):
    pool, rules = random_problem(seed)
    if not brute_force.acceptable_packings(pool, rules):
        return
    for objective in OBJECTIVES:
        found = verify(pool, solve(pool, rules, objective), optimality=True)
        assert found.optimal, (objective, found.checks[-1])


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_passes_priorities_and_floors(seed):
    rng = random.Random(seed)
    pool, rules = random_pool(seed, 12, seed % 2, 0.2), Rules(3, 2, slack=seed % 3)
    priorities = {pair: rng.choice([0.5, 1, 2, 30]) for pair in pool.pairs}
    plain = solve(pool, rules).probabilities
    group = frozenset(rng.sample(pool.pairs, 5))
    most = len(
        group & Solver(pool, rules, context=RunContext(None)).best(dict.fromkeys(group, 1)).pairs
    )
    floors = [Floor(group, rng.choice([most, (most + sum(plain[pair] for pair in group)) / 2]))]
    for objective in OBJECTIVES:
        weights = {} if objective == "gini" else priorities
        for given in ({"priorities": weights}, {"floors": floors, "priorities": weights}):
            lottery = solve(pool, rules, objective, **given)
            found = verify(pool, lottery, optimality=True)
            assert found.passed, (objective, given, found.checks[-1])
            assert found.optimal == (lottery.status == "optimal")


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_passes_a_run_stopped_at_any_moment(objective):
    pool, moments = random_pool(5, 14, 1, 0.15), []
    solve(pool, Rules(3, 2, slack=1), objective, progress=lambda p: moments.append(p.partial()))
    for lottery in dict.fromkeys(run for run in moments if run.status == "stopped"):
        found = verify(pool, lottery, optimality=True)
        assert found.passed, found.checks[-1]
        assert found.checks[-1].outcome == "not proved"
        assert "not everything" in found.summary


@pytest.mark.parametrize("name", ["edmonds-gallai", "weighted-gains", "chains-1-arc"])
def test_passes_the_other_methods(name):
    pool, rules = CASES[name].pool, replace(CASES[name].rules, max_cycle=2)
    for objective in OBJECTIVES:
        lottery = solve(pool, rules, objective, method="combinatorial")
        assert verify(pool, lottery, optimality=True).optimal
    for objective in ("nash", "maximin"):
        lottery = solve(pool, rules, objective, method="ellipsoid", epsilon=0.2)
        assert lottery.method == "ellipsoid"
        assert verify(pool, lottery, optimality=True).passed


def test_says_what_a_file_cannot_prove():
    solver = Solver(ROW.pool, ROW.rules, context=RunContext(None))
    custom = solve(ROW.pool, ROW.rules, lambda chances, _: cp.sum(cp.sqrt(chances)))
    for lottery in (custom, solve(ROW.pool, oracle=solver.best)):
        found = verify(ROW.pool, lottery, optimality=True)
        assert found.passed
        assert not found.optimal
        assert "user's own" in found.checks[-1].detail


def forgeries(fair, unfair):
    """The unfair lottery with no certificate, the fair one's, and some made to fit it."""
    chances, pairs = unfair.probabilities, sorted(unfair.coverable)

    def fitted(prices):
        bound = sum(price * chances[pair] for pair, price in prices.items())
        return Round(prices=prices, bound=bound, settled=tuple(prices))

    certain = {pair: 1.0 for pair in pairs if chances[pair] == 1}
    rounds = [
        (),
        fair.certificate,
        [fitted(dict(step.prices)) for step in fair.certificate],
        [fitted({pair: 1.0}) for pair in pairs],
        [fitted(dict.fromkeys(pairs, 1e-14))],
        [fitted(dict.fromkeys(pairs, 0.0))],
        [fitted(dict.fromkeys(pairs, -1.0))],
        [fitted({pair: 1e-13, **certain}) for pair in pairs],
    ]
    return [replace(unfair, certificate=tuple(certificate)) for certificate in rounds]


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_no_certificate_saves_an_unfair_mix(seed):
    rng = random.Random(seed)
    pool, rules = random_pool(seed, 8, 1, 0.22), Rules(3, 2, slack=seed % 2)
    plans = brute_force.acceptable_packings(pool, rules)
    for objective in OBJECTIVES:
        fair = solve(pool, rules, objective)
        nudge = {"nash": 1e-3, "gini": 1e-3}.get(objective, 1e-5)
        shares = [*fair.packing_probabilities, rng.choice([nudge, 0.5])]
        unfair = mixed(fair, [*fair.packings, rng.choice(plans)], shares)
        ours, best = ([x.probabilities[p] for p in fair.coverable] for x in (unfair, fair))
        worse = {
            "maximin": min(best, default=0) - min(ours, default=0),
            "gini": brute_force.gini(ours) - brute_force.gini(best),
        }.get(objective, np.abs(np.subtract(ours, best)).max(initial=0))
        if worse > (1e-4 if objective == "nash" else 1e-6):
            assert verify(pool, unfair).passed
            for forged in forgeries(fair, unfair):
                assert fault(pool, forged)


def test_a_fair_first_level_is_not_enough_for_leximin():
    case = CASES["edmonds-gallai"]
    low = Floor({"d5"}, 1)  # leaves the least chance at 1/4, and is unfair above it
    unfair = replace(solve(case.pool, case.rules, floors=[low]), floors=(), certificate=())
    assert "no certificate to prove that pair d" in fault(case.pool, unfair)
    assert verify(case.pool, replace(unfair, objective="maximin"), optimality=True).optimal


def test_false_claims_of_a_stopped_run():
    fair = solve(ROW.pool, ROW.rules)
    unfair = mixed(fair, fair.packings, [2, 1, 1, 1], status="stopped")
    assert verify(ROW.pool, unfair, optimality=True).passed
    claim = Round(prices={}, bound=0, settled=ROW.pool.pairs)
    assert "does not prove" in fault(ROW.pool, replace(unfair, certificate=(claim,)))
    # Its lowest chance is 0.6, where 0.75 is possible.
    approximate = replace(unfair, objective="maximin", method="ellipsoid")
    assert verify(ROW.pool, replace(approximate, gap=0.21), optimality=True).passed
    assert "said to be within" in fault(ROW.pool, replace(approximate, gap=0.19))
    assert "said to be within" in fault(ROW.pool, replace(approximate, objective="nash", gap=0.001))


def test_false_lists_of_coverable_pairs():
    fair = solve(ROW.pool, ROW.rules)
    alone = mixed(fair, fair.packings[:1], [1], coverable=fair.packings[0].pairs)
    assert "missing from 'coverable'" in fault(ROW.pool, alone, False)
    assert "said to be in no" in fault(ROW.pool, replace(fair, coverable=alone.coverable), False)
    pool = CASES["fig1b-maximal"].pool
    boast = replace(solve(pool), coverable=frozenset(pool.pairs))
    assert "No acceptable plan includes v1" in fault(pool, boast, False)


@pytest.mark.parametrize("seed", SEEDS)
def test_accepts_exactly_the_acceptable_plans(seed):
    pool, rules = random_problem(seed)
    if not (acceptable := brute_force.acceptable_packings(pool, rules)):
        return
    others = [
        plan
        for size in range(len(pool.pairs) + 1)[-5:]
        for plan in brute_force.acceptable_packings(
            pool, Rules(3, 3, criteria=(), transplants=size)
        )
    ]
    lottery = solve(pool, rules)
    for plan in random.Random(seed).sample(others, min(4, len(others))):
        expected = pool.packing(plan.cycles, plan.chains) in [
            pool.packing(other.cycles, other.chains) for other in acceptable
        ]
        assert verify(pool, mixed(lottery, [plan], [1])).passed == expected


def test_the_named_donor_counts():
    donors = [Donor("a1", "a"), Donor("a2", "a"), Donor("a3", "a"), Donor("b1", "b")]
    pool = Pool(map(Patient, "ab"), donors, [("a1", "b", 5), ("a2", "b", 1), ("b1", "a", 1)])
    lottery = solve(pool, Rules(criteria=("weight",)))
    for donor, words in {"a2": "it has 2, where 6", "a3": "only a1 or a2 can give"}.items():
        plan = Packing([("a", "b")], donors={"a": "b1", "b": donor})
        assert words in fault(pool, mixed(lottery, [plan], [1]))


def test_an_altruist_may_share_an_id_with_a_pair():
    pool = Pool([Patient("1")], [Donor("1")], [("1", "1")])
    assert verify(pool, solve(pool), optimality=True).optimal


def restate(document):
    for pair in document["probabilities"]:
        plans = [plan for plan in document["packings"] if any(pair in c for c in plan["cycles"])]
        document["probabilities"][pair] = sum(plan["probability"] for plan in plans)


def with_cycles(*cycles):
    def change(document):
        document["packings"] = [{"probability": 1, "cycles": cycles, "chains": []}]
        restate(document)

    return change


@pytest.fixture
def run(cli, tmp_path):
    """Verifies the seven pairs in a row, after a change to the saved lottery."""

    def run(change, *options, pool=ROW.pool):
        write(pool, tmp_path / "pool.json")
        document = lottery_to_json(solve(ROW.pool, ROW.rules))
        change(document)
        (tmp_path / "lottery.json").write_text(json.dumps(document), "utf-8")
        return cli("verify", tmp_path / "pool.json", tmp_path / "lottery.json", *options)

    return run


A, B, C, D, E, F, G = ROW.pool.pairs


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["packings"][0].update(probability=0.26), "add up to 1.01"),
        (lambda d: d["packings"][0].update(probability=-0.25), "outside 0 to 1"),
        (lambda d: d["probabilities"].update({A: 0.750001}), "the plans give it 0.75"),
        (with_cycles([A, G], [B, C], [D, E]), "not a possible transplant"),
        (with_cycles([A, B], [B, C], [D, E]), f"uses pair {B} twice"),
        (with_cycles([A, B], [C, D]), "it has 4, where 6 is possible"),
        (with_cycles([A, B, C], [D, E]), "the limit is 2"),
        (with_cycles([A, "nobody"]), "not in the lottery's list"),
        (with_cycles([A], []), "no transplant in it"),
        (lambda d: d.update(packings=[]), "add up to 0"),
        (lambda d: d.update(objective="best"), "not one that kepcore has"),
        (lambda d: d.update(floors=[{"name": "x", "least": 1, "pairs": [A]}]), "floor for x"),
        (lambda d: d["rules"].update(slack="auto"), "slack is 'auto'"),
    ],
)
def test_a_changed_file_is_a_fault(run, change, words):
    result = run(change)
    assert (result.status, words in result.out) == (1, True), result.out


def test_the_command(run):
    result = run(lambda _: None, "--optimality", "--json")
    assert (result.status, json.loads(result.out)["optimal"]) == (0, True)
    unfair = with_cycles([A, B], [C, D], [E, F])
    assert (run(unfair).status, run(unfair, "--optimality").status) == (0, 1)
    assert run(lambda d: d.update(value=0.9), "--optimality").status == 1
    assert run(lambda _: None, pool=replace(ROW.pool, arcs=[*ROW.pool.arcs, (A, G)])).status == 1
    assert run(lambda _: None, pool=random_pool(0)).status == 1
    assert run(lambda d: d.pop("rules")).status == 2
    assert run(lambda _: None, "--time-limit", 0).status == 3


def test_a_missing_file_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"none\.json"):
        verify(ROW.pool, tmp_path / "none.json")


def test_loads_none_of_the_fast_path():
    code = "import sys, kepcore.verification.checks; print(*sys.modules)"
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=root).split()
    solvers = ("kepcore.packing.", "kepcore.fairness", "kepcore.matching")
    allowed = ("kepcore.packing.reference_model", "kepcore.packing.scip")
    assert [n for n in loaded if n.startswith(solvers) and not n.startswith(allowed)] == []
