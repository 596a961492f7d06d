"""What programmes run today: one plain integer program, whose ties the solver breaks."""

from typing import TYPE_CHECKING

from kepcore.model import Packing, Pool, Rules
from kepcore.runtime.context import RunContext

if TYPE_CHECKING:
    from kepcore.packing.reference_model.model import Shuffle

# Of the latest pool and rules: the optima of all criteria but the last, which no seed changes.
_earlier_optima: dict[tuple[str, Rules], dict[str, float]] = {}


def implicit(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    return _solve(pool, rules, seed, context, None)


def heuristic(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    return _solve(pool, rules, seed, context, "model")


def relabel(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    return _solve(pool, rules, seed, context, "pairs")


def _solve(pool: Pool, rules: Rules, seed: int, context: RunContext, shuffle: "Shuffle") -> Packing:
    # Here, so that listing the methods in --help loads no solver.
    from kepcore.packing.reference_model.model import ReferenceModel

    graph, earlier = pool.graph, rules.criteria[:-1]
    altruist_node = {name: node for node, name in enumerate(graph.altruists, graph.num_pairs)}
    file_order = [graph.pair_node[pair] for pair in pool.pairs]
    file_order += [altruist_node[altruist] for altruist in pool.altruists]
    optima = _earlier_optima.get((pool.fingerprint, rules)) if earlier else {}
    if optima is None:
        model = ReferenceModel(graph, rules, order=file_order, context=context)
        optima = {criterion: model.optimum(criterion) for criterion in earlier}
        _earlier_optima.clear()
        _earlier_optima[pool.fingerprint, rules] = optima
    model = ReferenceModel(
        graph, rules, order=file_order, optima=optima, seed=seed, shuffle=shuffle, context=context
    )
    return graph.packing(model.pick())
