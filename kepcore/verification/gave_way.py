"""Proving that whatever a repair gave up of the earlier problem could not be met."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from kepcore.model import Floor, Graph, Lottery, Pool, Rules, SolverError
from kepcore.model.errors import NoPackingError
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, listing
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import RunContext
from kepcore.verification.after_draw import as_solved, held_pairs
from kepcore.verification.findings import FaultError


def check_what_gave_way(
    pool: Pool, repaired: Lottery, earlier: Lottery, context: RunContext
) -> str:
    """
    Raise ``FaultError`` if a repair gave up something that it could have kept.

    Included pairs come first, then the exact count, then the floors. Each may give way only if it
    does not fit beside those before it that were kept, so a repair has no choice in the matter.
    """
    remaining, solved = as_solved(pool, repaired)
    graph = remaining.graph
    limits = replace(earlier.rules, criteria=(), slack=0, weight_tolerance=0, transplants=None)
    gave_way = []

    include = held_pairs(repaired.follows[-1])
    for pair in earlier.rules.include:
        if pair in repaired.rules.include:
            include.append(pair)
        elif _has_plan(graph, replace(limits, include=(*include, pair)), context):
            raise FaultError(f"The repair no longer includes {pair}, whom a plan can still select.")
        else:
            gave_way.append(f"including {pair}")

    for size in _nearer_sizes(earlier.rules.transplants, repaired.rules.transplants):
        if _has_plan(graph, replace(limits, include=tuple(include), transplants=size), context):
            size_text = count(size, "transplant")
            raise FaultError(f"The repair changed the exact count, yet a plan has {size_text}.")
    if earlier.rules.transplants != repaired.rules.transplants:
        gave_way.append("the exact count")

    floors: list[Floor] = []
    for floor in earlier.floors:
        if floor in repaired.floors:
            floors.append(floor)
        elif _can_meet([*floors, floor], graph, solved.rules, context):
            raise FaultError(f"The repair drops the floor for {floor.name}, which can be met.")
        else:
            gave_way.append(f"the floor for {floor.name}")

    if not gave_way:
        return "Nothing: the repair has the earlier rules, objective, priorities and floors."
    return f"It is proved that no lottery can now meet {listing(gave_way, last='or')}."


def _nearer_sizes(asked: int | None, used: int | None) -> range:
    """The counts that come before the one used: downwards from the one asked, and then upwards."""
    if asked is None or used is None:
        return range(0)
    return range(used + 1, asked + 1) if used <= asked else range(used)


def _has_plan(graph: Graph, rules: Rules, context: RunContext) -> bool:
    try:
        ReferenceModel(graph, rules, context=context).pick()
    except NoPackingError:
        return False
    return True


def _can_meet(floors: Sequence[Floor], graph: Graph, rules: Rules, context: RunContext) -> bool:
    """
    Whether some lottery meets all the floors, by column generation on the least margin.

    The answer no is a proof by Farkas' lemma: at some prices on the floors, even the dearest
    acceptable plan is worth less than the floors ask. Each round is one integer program.
    """
    model = ReferenceModel(graph, rules, context=context)
    members = np.array([[pair in floor.pairs for pair in graph.pairs] for floor in floors], float)
    least = np.array([floor.least for floor in floors])
    prices = np.full(len(floors), 1 / len(floors))
    margins: list[list[float]] = []  # for each plan so far, by how much it exceeds each floor
    while True:
        margin = members[:, model.best(prices @ members).covered].sum(axis=1) - least
        if prices @ margin < -ROUNDING / 2:
            return False
        if margin.tolist() in margins:
            return True
        margins.append(margin.tolist())
        # The prices that make the dearest of these plans cheapest: minimise t, margins @ p <= t.
        cheapest = linprog(
            c=[*np.zeros(len(floors)), 1],
            A_ub=[[*row, -1] for row in margins],
            b_ub=np.zeros(len(margins)),
            A_eq=[[*np.ones(len(floors)), 0]],
            b_eq=[1],
            bounds=[*[(0, None)] * len(floors), (None, None)],
        )
        if cheapest.x is None:
            raise SolverError(f"The linear program for the floors failed: {cheapest.message}")
        prices = cheapest.x[:-1]
