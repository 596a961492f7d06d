"""Checking a repair against its record of the draws that it follows."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kepcore.model import Floor, Graph, Lottery, Pool, Rules, SolverError
from kepcore.model.errors import NoPackingError
from kepcore.model.setback import Setback, left_open
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import count, listing
from kepcore.packing.reference_model.model import ReferenceModel
from kepcore.runtime.context import RunContext
from kepcore.verification.findings import FaultError
from kepcore.verification.plans import Compatibilities


def check_repair(pool: Pool, lottery: Lottery) -> str:
    """Raise ``FaultError`` unless every plan keeps what held, and uses nothing that was lost."""
    for setback in lottery.follows:
        plan = setback.plan
        if plan.pairs != plan.donors.keys() or not all(chain[1:] for chain in plan.chains):
            raise FaultError("The plan that the repair follows is incomplete.")
        Compatibilities(pool).check(replace(lottery, packings=(plan,), packing_probabilities=(1,)))
        for donor, patient in setback.failed:
            if plan.donors.get(patient) != donor:
                raise FaultError(f"Donor {donor} to {patient} failed, but was not in the plan.")
    failed = {couple for setback in lottery.follows for couple in setback.failed}
    withdrawn = {pair for setback in lottery.follows for pair in setback.withdrawn}
    altruists = {name for setback in lottery.follows for name in setback.withdrawn_altruists}
    last = lottery.follows[-1]
    for number, plan in enumerate(lottery.packings, 1):
        if gone := (plan.pairs & withdrawn) | ({chain[0] for chain in plan.chains} & altruists):
            raise FaultError(f"Plan {number} includes {listing(sorted(gone))}, who withdrew.")
        for patient, donor in plan.donors.items():
            if (donor, patient) in failed:
                raise FaultError(
                    f"Plan {number} has donor {donor} give to {patient}, which failed."
                )
        if lost := sorted(p for p in held_pairs(last) if plan.donors.get(p) != last.plan.donors[p]):
            raise FaultError(f"Plan {number} does not keep the transplant to {listing(lost)}.")
    try:
        Compatibilities(left_open(pool, lottery.follows)).check(lottery)
    except FaultError as fault:
        raise FaultError(f"The repair goes beyond what was left open. {fault}") from None
    return (
        f"It follows the draw with the seed {last.seed!r} from the tickets {last.fingerprint}. "
        "Every plan keeps what held, and uses no failed transplant and nobody who withdrew."
    )


def as_solved(pool: Pool, lottery: Lottery) -> tuple[Pool, Lottery]:
    """A repair as an ordinary lottery: on the arcs left open, with the kept pairs included."""
    if not lottery.follows:
        return pool, lottery
    include = (*lottery.rules.include, *held_pairs(lottery.follows[-1]))
    rules = replace(lottery.rules, include=include)
    return left_open(pool, lottery.follows), replace(lottery, rules=rules)


def check_same_problem(repaired: Lottery, earlier: Lottery) -> None:
    """Raise ``FaultError`` unless a repair asks nothing new, and records the earlier chances."""
    if repaired.pool_fingerprint != earlier.pool_fingerprint:
        raise FaultError("The repair is for another pool than the earlier lottery.")
    recorded = repaired.follows[-1].chances
    for pair in sorted({*recorded, *earlier.pairs}):
        chance = earlier.probabilities.get(pair, math.nan)
        if not abs(recorded.get(pair, 0) - chance) <= ROUNDING:
            raise FaultError(f"The repair's record of pair {pair}'s earlier chance is wrong.")
    old, new = earlier.rules, repaired.rules
    if added := sorted(set(new.include) - set(old.include)):
        raise FaultError(f"The repair includes {listing(added)}, and the earlier rules did not.")
    floors = iter(earlier.floors)
    if not all(floor in floors for floor in repaired.floors):  # in the same order
        raise FaultError("The repair has a floor that the earlier lottery did not have.")
    # Included pairs and an exact count may have given way, which is checked apart.
    if old.transplants is not None and new.transplants is not None:
        new = replace(new, transplants=old.transplants)
    if replace(new, include=old.include) != old or repaired.own_oracle:
        raise FaultError("The repair has other rules than the earlier lottery.")
    if repaired.objective != earlier.objective or repaired.priorities != earlier.priorities:
        raise FaultError("The repair has another objective or other priorities.")


def held_pairs(setback: Setback) -> list[str]:
    """The pairs whose transplants still hold, found without ``Setback.kept``."""
    broken = {patient for _, patient in setback.failed}.union(setback.withdrawn)
    held = [pair for cycle in setback.plan.cycles if broken.isdisjoint(cycle) for pair in cycle]
    for altruist, *pairs in setback.plan.chains:
        if altruist not in setback.withdrawn_altruists:
            held += [pair for n, pair in enumerate(pairs, 1) if broken.isdisjoint(pairs[:n])]
    return held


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
    from scipy.optimize import linprog  # slow to import, and seldom needed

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
