"""Checking a repair against its record of the draws that it follows."""

import math
from dataclasses import replace

from kepcore.model import Lottery, Pool
from kepcore.model.setback import Setback, left_open
from kepcore.model.tolerances import ROUNDING
from kepcore.model.words import listing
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
