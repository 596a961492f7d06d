"""A better arrangement of a plan that is too large to arrange exactly. Nothing is proved of it."""

import numpy as np

from kepcore.model.frozen import Ints
from kepcore.packing.arranging.choices import Choices, Exchange, Plan
from kepcore.packing.formulation import trace
from kepcore.packing.heuristics.arranging import NOBODY, rearrange
from kepcore.packing.heuristics.compiling import compiled
from kepcore.runtime.context import RunContext

# The first and last temperature, and the penalty for a fault. The first stage roams. The second
# polishes the best plan so far, and does better where the limits leave few valid plans.
_STAGES = ((0.22, 0.04, 0.2), (0.08, 0.015, 0.5))


def search(choices: Choices, plan: Plan, moves: int, context: RunContext) -> list[Exchange]:
    """The best arrangement that annealing meets. It keeps the limits, maximality and the weight."""
    held: list[Exchange] = []
    max_cycle = choices.rules.max_cycle
    if set(choices.criteria) - {"weight"}:
        # Annealing knows no other criterion. They mostly count longer cycles, so leave those be.
        held = [one for one in plan.exchanges if one.is_cycle and len(one.nodes) > 2]
        max_cycle = 2
    free = [exchange for exchange in plan.exchanges if exchange not in held]
    pairs = sorted(patient for exchange in free for _, patient in exchange.steps)
    if not pairs:
        return plan.exchanges

    # The loop numbers these pairs from 0, and the altruists after them.
    graph = choices.graph
    altruists = range(graph.num_pairs, graph.num_nodes) if choices.max_chain else ()
    nodes = np.array([*pairs, *altruists])
    number = np.full(graph.num_nodes, -1)
    number[nodes] = range(len(nodes))
    arcs = np.flatnonzero((number[choices.tail] >= 0) & (number[choices.head] >= 0))
    tail = number[choices.tail[arcs]]
    head = number[choices.head[arcs]]
    place = np.zeros((len(nodes), len(pairs)), dtype=np.int32)
    place[tail, head] = np.arange(1, len(arcs) + 1)
    starts = np.searchsorted(tail, np.arange(len(nodes) + 1))
    success = np.append(0, choices.success[arcs])

    taker = np.full(len(nodes), NOBODY, dtype=np.int64)
    givers, patients = number[[step for exchange in free for step in exchange.steps]].T
    taker[givers] = patients
    unit = choices.weight[arcs].std() or 1.0
    weight = np.append(0, choices.weight[arcs]) / unit
    least_weight = -np.inf
    if "weight" in choices.criteria:
        least_weight = (
            weight[place[givers, patients]].sum()
            - choices.spare_weight(plan, plan.exchanges) / unit
        )

    tables = place, starts, head, success, weight, plan.may_end[nodes]
    limits = max_cycle, choices.max_chain, least_weight
    for stage in _STAGES:
        context.check()
        compiled(rearrange, context)(taker, *tables, *limits, moves // len(_STAGES), *stage)
    return held + _exchanges(choices, nodes, taker)


def _exchanges(choices: Choices, nodes: Ints, taker: Ints) -> list[Exchange]:
    giving = taker != NOBODY
    following = dict(zip(nodes[giving].tolist(), nodes[taker[giving]].tolist(), strict=True))
    alone = [(pair,) for pair, patient in following.items() if pair == patient]
    others = {giver: patient for giver, patient in following.items() if giver != patient}
    column = trace(others, choices.graph.num_pairs)
    return [choices.exchange(nodes) for nodes in (*alone, *column.cycles, *column.chains)]
