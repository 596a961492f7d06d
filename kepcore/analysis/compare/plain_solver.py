"""What programmes run today: one plain integer program, whose ties the solver breaks."""

from typing import TYPE_CHECKING

from kepcore.model import InputError, Packing, Pool, Rules
from kepcore.runtime.context import RunContext

if TYPE_CHECKING:
    from kepcore.packing.reference_model.model import Shuffle

SOLVERS = {"highs": "HiGHS", "scip": "SCIP"}
DEFAULT_SOLVER = "highs"  # the faster on nearly every pool in docs/performance.md

# Of the latest pool and rules: the optima of all criteria but the last, which no seed changes.
_earlier_optima: dict[tuple[str, Rules, str], dict[str, float]] = {}


def check_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError(f"Unknown solver {solver!r}. Use {' or '.join(SOLVERS)}.")


def pick(
    pool: Pool,
    rules: Rules,
    seed: int,
    context: RunContext,
    *,
    solver: str,
    shuffle: "Shuffle" = None,
) -> Packing:
    """The plan that a solver returns. Unshuffled, it meets the pairs in the file's order."""
    # Here, so that listing the methods in --help loads no solver.
    from kepcore.packing.plain.recursive import most_transplants
    from kepcore.packing.plain.textbook import TextbookOnHighs
    from kepcore.packing.reference_model.model import ReferenceModel

    graph, earlier = pool.graph, rules.criteria[:-1]
    altruist_node = {name: node for node, name in enumerate(graph.altruists, graph.num_pairs)}
    order = [graph.pair_node[pair] for pair in pool.pairs]
    order += [altruist_node[altruist] for altruist in pool.altruists]
    if solver == "highs" and graph.altruists and rules == Rules(rules.max_cycle):
        column = most_transplants(
            graph, rules.max_cycle, order=order, seed=seed, shuffle=shuffle, context=context
        )
        if column is not None:
            return graph.packing(column)
    build, key = TextbookOnHighs if solver == "highs" else ReferenceModel, (pool.fingerprint, rules)
    optima = _earlier_optima.get((*key, solver)) if earlier else {}
    if optima is None:
        model = build(graph, rules, order=order, context=context)
        optima = {criterion: model.optimum(criterion) for criterion in earlier}
        for stale in [known for known in _earlier_optima if known[:2] != key]:
            del _earlier_optima[stale]
        _earlier_optima[*key, solver] = optima
    model = build(
        graph, rules, order=order, optima=optima, seed=seed, shuffle=shuffle, context=context
    )
    return graph.packing(model.pick())


def pick_with_seed_0(
    pool: Pool, rules: Rules, _: int, context: RunContext, *, solver: str
) -> Packing:
    """Both solvers' default seed is 0."""
    return pick(pool, rules, 0, context, solver=solver)
