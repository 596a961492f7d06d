import hashlib
import inspect
import json
from dataclasses import replace
from itertools import permutations, product

import pytest

from kepcore import compare, generate_pool
from kepcore.analysis.compare import algorithms, baselines
from kepcore.analysis.compare.algorithms import baseline_plan, sample
from kepcore.analysis.compare.baselines import solver_rules
from kepcore.analysis.compare.own_method import possible_plan
from kepcore.clinical.points import with_points
from kepcore.generate.examples import example
from kepcore.model import InputError, Pool, Rules
from kepcore.model.comparison import SOLVERS
from kepcore.model.rules import PRESETS
from kepcore.packing.plain.recursive import most_transplants
from kepcore.packing.reference_model import model as plain
from kepcore.runtime.context import RunContext
from kepcore.storage.policy import points_table
from tests import brute_force
from tests.pools import CASES, random_pool
from tests.random_rules import random_problem

SWAPS = Rules(2, 0)


PAPERS = ["implicit", "heuristic", "relabel"]


def covered(pool, rules, name, runs, solver="scip"):
    return {baseline_plan(pool, rules, name, seed, solver=solver).pairs for seed in range(runs)}


@pytest.fixture
def built(monkeypatch):
    """Each model that reaches SCIP: its seed, its objective and its rows, as SCIP has them."""
    models = []

    def optimize(model, deadline, real=plain.optimize):
        rows = [(row.getConshdlrName(), model.getValsLinear(row)) for row in model.getConss()]
        costs = [variable.getObj() for variable in model.getVars()]
        models.append((model.getParam("randomization/randomseedshift"), costs, rows))
        return real(model, deadline)

    monkeypatch.setattr(plain, "optimize", optimize)
    return models


@pytest.mark.parametrize("seed", range(36))
def test_a_baseline_picks_an_acceptable_plan(seed):
    pool, rules = random_problem(seed)
    if covers := brute_force.covers(pool, rules):
        for name, solver in product([*PAPERS, "fixed-seed"], SOLVERS):
            assert baseline_plan(pool, rules, name, seed, solver=solver).pairs in covers
        assert baseline_plan(pool, rules, "random-priority", seed).pairs in covers


@pytest.mark.parametrize("preset", PRESETS)
def test_both_solvers_reach_the_reference_models_optimum_under_every_class(preset):
    pool = with_points(generate_pool("nkr", 16, 2, seed=3), points_table("optn"))
    rules = solver_rules(Rules.preset(preset))
    reference = plain.ReferenceModel(pool.graph, rules, context=RunContext(None))
    for name, solver in product(PAPERS, SOLVERS):
        plan = baseline_plan(pool, Rules.preset(preset), name, solver=solver)
        column = pool.graph.column(plan.cycles, plan.chains)
        assert possible_plan(pool, rules, plan) == plan
        assert {c: reference.score(c, column) for c in rules.criteria} == pytest.approx(
            reference.optima
        )


@pytest.mark.parametrize("seed", range(8))
def test_the_recursive_model_reaches_the_optimum_where_long_cycles_tempt_it(seed):
    pool, rules = generate_pool("uk", 60, 1, seed), Rules(2 + seed % 3)
    most = plain.ReferenceModel(pool.graph, rules, context=RunContext(None)).optimum("transplants")
    for name, run in product(PAPERS, range(3)):
        assert len(possible_plan(pool, rules, baseline_plan(pool, rules, name, run)).pairs) == most


def test_a_pool_with_too_many_long_cycles_gets_the_textbook_model():
    # One altruist reaches three rings of rings, and can serve only one of them.
    nodes = [(part, layer, n) for part in range(3) for layer in range(4) for n in range(3)]
    arcs = [
        (str(u), str(v)) for u in nodes for v in nodes if (u[0], (u[1] + 1) % 4) == (v[0], v[1])
    ]
    arcs += [("alt", str((part, 0, 0))) for part in range(3)]
    pool = Pool.from_arcs(map(str, nodes), arcs, altruists=["alt"])
    settings = {"order": range(37), "seed": 0, "shuffle": None, "context": RunContext(None)}
    assert most_transplants(pool.graph, 3, **settings) is None
    assert len(baseline_plan(pool, Rules()).pairs) == 12


def test_highs_is_stopped_in_the_middle_of_a_search():
    def cancel(_):
        if any(frame.function == "_run" for frame in inspect.stack()[3:5]):
            raise KeyboardInterrupt

    pool, context = generate_pool("uk", 200, 10, 1), RunContext(60, cancel)
    with pytest.raises(KeyboardInterrupt):
        baseline_plan(pool, Rules(3, 10), context=context)


def by_priority(covers, order):
    for pair in order:
        covers = [cover for cover in covers if pair in cover] or covers
    return covers[0]


@pytest.mark.parametrize("seed", range(6))
def test_random_priority_agrees_with_brute_force_over_all_orders(seed, monkeypatch):
    monkeypatch.setattr(baselines, "_AT_ONCE", 2 + seed % 3)
    pool = random_pool(seed, pairs=5)
    rules = [Rules(2, 0), Rules(3, 1, slack=2), Rules(3, 0, criteria=())][seed % 3]
    covers, context = list(brute_force.covers(pool, rules)), RunContext(None)
    orders = list(permutations(pool.pairs))
    picks = [baselines.serial_priority(pool, rules, order, context).pairs for order in orders]
    assert picks == [by_priority(covers, order) for order in orders]
    found = compare(pool, rules, ["random-priority"], runs=200, jobs=1)["random-priority"]
    exact = {pair: sum(pair in pick for pick in picks) / len(picks) for pair in pool.pairs}
    assert found.probabilities == pytest.approx(exact, abs=0.11)


def test_longest_waiting_serves_the_longest_wait_and_draws_lots_among_equals():
    star = Pool.from_arcs("habc", [arc for v in "abc" for arc in ("h" + v, v + "h")])

    def chances(*waits):
        people = [replace(p, waiting_days=w) for p, w in zip(star.patients, waits, strict=True)]
        pool = replace(star, patients=people)
        return compare(pool, algorithms=["longest-waiting"], runs=40, jobs=1)["longest-waiting"]

    assert chances(1, 5, 9, None).probabilities == {"h": 1, "a": 0, "b": 1, "c": 0}
    assert chances(1, 5, 9, None).basis == "one fixed plan"
    tied = chances(1, 9, 9, 5).probabilities
    assert 0 < tied["a"] < 1
    assert tied["c"] == 0
    with pytest.raises(InputError, match="needs waiting times"):
        chances(None, None, None, None)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fixed_seed_gives_one_plan(solver):
    assert len(covered(example("regional"), Rules(), "fixed-seed", 3, solver)) == 1


@pytest.mark.thorough
def test_scip_gives_the_estimates_that_the_first_release_gave():
    found = compare(example("regional"), Rules(), PAPERS, runs=4, seed=7, solver="scip", jobs=1)
    text = json.dumps([dict(outcome.probabilities) for outcome in found.outcomes])
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "689184c0a0293a6a"


@pytest.mark.parametrize("aim", [{"slack": 3}, {"slack": "auto"}, {"criteria": ()}])
@pytest.mark.parametrize("name", PAPERS)
def test_a_solver_gives_up_no_transplant_even_when_it_may(name, aim):
    plans = covered(CASES["fig1b-maximal"].pool, Rules(3, 0, **aim), name, 6)
    assert {len(plan) for plan in plans} == {6}


def test_a_solver_gives_up_no_weight_even_when_it_may():
    pool = Pool.from_arcs("abc", [("a", "b", 10), ("b", "a", 10), ("b", "c", 10), ("c", "b", 9)])
    rules = Rules(criteria=("weight",), weight_tolerance=50)
    assert covered(pool, rules, "heuristic", 10) == {frozenset("ab")}


def test_implicit_changes_the_seed_and_nothing_else(built):
    covered(example("edmonds-gallai"), SWAPS, "implicit", 3)
    assert len({seed for seed, *_ in built}) == 3
    assert built[0][1:] == built[1][1:] == built[2][1:]


@pytest.mark.parametrize("name", ["heuristic", "relabel"])
def test_a_shuffle_reorders_the_same_model(built, name):
    for algorithm in ("implicit", name):
        baseline_plan(example("regional"), Rules(3, 0), algorithm, solver="scip")
    (_, costs, rows), (_, shuffled_costs, shuffled_rows) = built
    sizes, shuffled_sizes = ([len(terms) for _, terms in own] for own in (rows, shuffled_rows))
    assert costs != shuffled_costs
    assert sorted(costs) == sorted(shuffled_costs)
    assert sizes != shuffled_sizes
    assert sorted(sizes) == sorted(shuffled_sizes)


def test_the_seed_alone_breaks_ties_where_the_solver_must_search():
    assert len(covered(example("regional"), Rules(), "implicit", 3)) > 1


@pytest.mark.parametrize("name", ["heuristic", "relabel"])
def test_a_shuffle_reaches_every_best_plan_of_a_path(name):
    pool = example("path-of-7")
    assert covered(pool, SWAPS, name, 40) == brute_force.covers(pool, SWAPS)
    assert len(covered(pool, SWAPS, name, 40, "highs")) > 1  # its presolve discards some plans


def test_implicit_follows_the_order_of_the_file_and_not_the_ids():
    def star(leaves):
        return Pool.from_arcs(["h", *leaves], [arc for v in leaves for arc in ("h" + v, v + "h")])

    places = []
    for leaves in ("abc", "cab", "bca"):
        (winner,) = baseline_plan(star(leaves), SWAPS).pairs - {"h"}
        places.append(leaves.index(winner))
    assert len(set(places)) == 1


def test_runs_do_not_depend_on_the_workers_or_on_the_other_baselines(monkeypatch):
    monkeypatch.setattr(algorithms, "WORTH_WORKERS", 0)
    monkeypatch.setattr(algorithms, "_FIRST_SECONDS", 1e-9)
    pool = example("edmonds-gallai")
    alone = list(sample(pool, SWAPS, ["relabel"], 12, 5, 1, RunContext(None)))
    together = list(sample(pool, SWAPS, PAPERS, 12, 5, 2, RunContext(None)))
    assert alone == [run[2:] for run in together]
    assert alone != list(sample(pool, SWAPS, ["relabel"], 12, 6, 1, RunContext(None)))


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="Use implicit, heuristic, relabel"):
        baseline_plan(example("path-of-7"), SWAPS, "leximin")
