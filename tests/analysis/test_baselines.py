import pytest

from kepcore.analysis.compare import baselines
from kepcore.analysis.compare.baselines import BASELINES, baseline_plan, sample
from kepcore.generate.examples import example
from kepcore.model import InputError, Pool, Rules
from kepcore.packing.reference_model import model as plain
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.pools import CASES
from tests.random_rules import random_problem

SWAPS = Rules(2, 0)


def covered(pool, rules, name, runs):
    return {baseline_plan(pool, rules, name, seed).pairs for seed in range(runs)}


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
        assert all(baseline_plan(pool, rules, name, seed).pairs in covers for name in BASELINES)


@pytest.mark.parametrize("aim", [{"slack": 3}, {"slack": "auto"}, {"criteria": ()}])
@pytest.mark.parametrize("name", BASELINES)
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
        baseline_plan(example("regional"), Rules(3, 0), algorithm)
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


def test_implicit_follows_the_order_of_the_file_and_not_the_ids():
    def star(leaves):
        return Pool.from_arcs(["h", *leaves], [arc for v in leaves for arc in ("h" + v, v + "h")])

    places = []
    for leaves in ("abc", "cab", "bca"):
        (winner,) = baseline_plan(star(leaves), SWAPS).pairs - {"h"}
        places.append(leaves.index(winner))
    assert len(set(places)) == 1


def test_runs_do_not_depend_on_the_workers_or_on_the_other_baselines(monkeypatch):
    monkeypatch.setattr(baselines, "WORTH_WORKERS", 0)
    pool = example("edmonds-gallai")
    alone = list(sample(pool, SWAPS, ["relabel"], 12, 5, 1, RunContext()))
    together = list(sample(pool, SWAPS, list(BASELINES), 12, 5, 2, RunContext()))
    assert alone == [run[2:] for run in together]
    assert alone != list(sample(pool, SWAPS, ["relabel"], 12, 6, 1, RunContext()))


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="Use implicit, heuristic or relabel"):
        baseline_plan(example("path-of-7"), SWAPS, "leximin")
