import numpy as np
import pytest

from kepcore.model import InputError, Pool, Rules
from kepcore.packing.reference_model import variables
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.pools import complete_pool
from tests.random_rules import random_problem

SHUFFLES = (None, "model", "pairs")


def shape(packing):
    turned = (
        cycle[cycle.index(min(cycle)) :] + cycle[: cycle.index(min(cycle))]
        for cycle in packing.cycles
    )
    return frozenset(turned), frozenset(packing.chains)


@pytest.mark.parametrize("seed", range(90))
def test_finds_the_best_acceptable_packing_at_any_prices(seed):
    pool, rules = random_problem(seed)
    graph, rng = pool.graph, np.random.default_rng(seed)
    acceptable = brute_force.acceptable_packings(pool, rules)
    model = ReferenceModel(
        graph, rules, seed=seed, shuffle=SHUFFLES[seed // 18 % 3], context=RunContext(None)
    )
    if not acceptable:
        with pytest.raises(InputError, match="No plan meets"):
            model.best(np.ones(graph.num_pairs))
        return
    shapes, size = set(map(shape, acceptable)), graph.num_pairs
    assert shape(graph.packing(model.pick())) in shapes
    for prices in (rng.normal(size=size), -rng.random(size), rng.integers(-1, 3, size) * 1.0):
        column = model.best(prices)
        best = max(sum(prices[graph.pair_node[v]] for v in plan.pairs) for plan in acceptable)
        assert shape(graph.packing(column)) in shapes
        assert prices[column.covered].sum() == pytest.approx(best, abs=1e-8)


def test_chain_arcs_never_close_into_a_loop():
    ring = [(f"r{i}", f"r{(i + 1) % 5}") for i in range(5)]
    pool = Pool.from_arcs(["a", *dict(ring)], [("n", "a"), *ring], ["n"])
    assert pool.graph.packing(
        ReferenceModel(pool.graph, Rules(), context=RunContext(None)).pick()
    ).pairs == {"a"}


def test_tells_apart_prices_that_differ_in_the_seventh_place():
    pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    model = ReferenceModel(pool.graph, Rules(), context=RunContext(None))
    assert model.best(np.array([0.5, 1, 0.5 + 1e-7])).covered.tolist() == [1, 2]
    assert model.best(np.array([0.5 + 1e-7, 1, 0.5])).covered.tolist() == [0, 1]


def test_a_pool_with_no_exchange_has_the_empty_plan_alone():
    graph = Pool.from_arcs("ab", ["ab"]).graph
    assert ReferenceModel(graph, Rules(), context=RunContext(None)).pick().covered.size == 0
    with pytest.raises(InputError, match="No plan meets"):
        ReferenceModel(graph, Rules(criteria=(), transplants=2), context=RunContext(None)).pick()


def test_refuses_a_model_too_large_to_build(monkeypatch):
    monkeypatch.setattr(variables, "MAX_VARIABLES", 50)
    with pytest.raises(InputError, match="Lower the longest cycle"):
        ReferenceModel(complete_pool(8).graph, Rules(), context=RunContext(None))
