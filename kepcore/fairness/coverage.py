"""Who can be covered, who always is, and what it costs to include the rest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from kepcore.fairness.column_generation import ColumnPool
from kepcore.model import Column, Graph, Packing, Pool, Rules
from kepcore.model.frozen import Bools
from kepcore.packing.cycles import in_some_exchange
from kepcore.packing.tiered import TieredOracle
from kepcore.runtime.context import Progress, RunContext


def coverable_columns(columns: ColumnPool) -> ColumnPool:
    """Add packings until they cover every coverable pair, and drop the other pairs."""
    cover(columns, np.ones(len(columns.pairs), dtype=bool))
    columns.drop_uncovered()
    return columns


def cover(columns: ColumnPool, wanted: Bools) -> Bools:
    """Add packings until each wanted pair is in one or is proved to be in none."""
    while (missing := wanted & ~columns.points.any(axis=0)).any():
        if not columns.price(missing.astype(float), 0.5):
            break
    return np.asarray(columns.points.any(axis=0))


def always_covered(columns: ColumnPool) -> Bools:
    """The pairs in every acceptable packing. A chance of 1 is a weaker property."""
    while (always := columns.points.all(axis=0)).any():
        if not columns.price(-always.astype(float), 0.5 - always.sum()):
            break
    return np.asarray(always)


def first_columns(
    graph: Graph,
    rules: Rules,
    context: RunContext,
    known: Iterable[Column] = (),
    on_best: Callable[[Column], None] = lambda _: None,
) -> ColumnPool:
    """The built-in oracle, with one acceptable packing and those of ``known`` that are."""
    known = list(known)
    oracle = TieredOracle(graph, rules, context, known[:3], on_best)
    columns = ColumnPool(oracle, graph.num_pairs, context)
    for column in (oracle.first, *filter(oracle.accepts, known)):
        columns.add(column)
    return columns


def each_slack(
    graph: Graph, rules: Rules, context: RunContext
) -> Iterator[tuple[int, ColumnPool, Bools]]:
    """Each slack from 0 up, with who is coverable at it, until more slack would add nobody."""
    wanted = in_some_exchange(graph, rules)
    if len(rules.criteria) > 1 or rules.include:
        # An earlier criterion, or an included pair, may shut a pair out at any slack.
        wanted = cover(first_columns(graph, replace(rules, slack=graph.num_pairs), context), wanted)
    known: list[Column] = []
    for slack in range(graph.num_pairs + 1):
        columns = first_columns(graph, replace(rules, slack=slack), context, known)
        covered = cover(columns, wanted)
        known = columns.packings
        yield slack, columns, covered
        if covered[wanted].all():
            return


def inclusion_costs(pool: Pool, rules: Rules, context: RunContext) -> dict[str, int | None]:
    """
    For each pair, the transplants lost by the largest packing that covers it.

    Only the rules' limits on cycles and chains count. A pair in no exchange has ``None``.
    """
    graph = pool.graph
    context.report(Progress("Finding what it costs to include each pair"))
    lost: dict[str, int | None] = dict.fromkeys(pool.pairs)
    if not lost:
        return lost
    for slack, _, covered in each_slack(graph, rules.limits, context):
        lost |= {
            graph.pairs[v]: slack for v in np.flatnonzero(covered) if lost[graph.pairs[v]] is None
        }
    return lost


def inclusion_cost(
    pool: Pool, rules: Rules, pair: str, start: Sequence[Packing], context: RunContext
) -> tuple[int, int]:
    """The size of the largest packing, and how much smaller the largest with this pair is."""
    graph = pool.graph
    limits = replace(rules.limits, criteria=())
    known = [graph.column(plan.cycles, plan.chains) for plan in start[:3]]
    oracle = TieredOracle(graph, limits, context, known)
    prices = np.ones(graph.num_pairs)
    most = len(oracle.best(prices).covered)
    prices[graph.pair_node[pair]] += most
    return most, most - len(oracle.best(prices).covered)


def loss_bound(max_cycle: int) -> int:
    """The most that covering one pair can cost with cycles alone. Chains have no such bound."""
    return (max_cycle - 1) ** 2 - 1
