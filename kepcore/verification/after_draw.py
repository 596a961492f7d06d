"""Checking a repair's record, and a saved estimate of what goes ahead."""

import math
from collections.abc import Mapping
from dataclasses import replace

from kepcore.model import Lottery, Packing, Pool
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
        if lost := sorted(p for p in _held(last) if plan.donors.get(p) != last.plan.donors[p]):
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
    include = (*lottery.rules.include, *_held(lottery.follows[-1]))
    rules = replace(lottery.rules, include=include)
    return left_open(pool, lottery.follows), replace(lottery, rules=rules)


def check_going_ahead(pool: Pool, lottery: Lottery, stated: Mapping[str, float]) -> str:
    """Raise ``FaultError`` unless the stated chances of going ahead follow from the plans."""
    own_rates = {(donor, patient): rate for donor, patient, rate in pool.decisions.failure_rates}

    def survives(plan: Packing, patient: str) -> float:
        cpra = pool.patient(patient).cpra or 0
        usual = max(band for band in lottery.rules.failure_rates if band[0] <= cpra)[1]
        return 1 - own_rates.get((plan.donors.get(patient, ""), patient), usual)

    found = dict.fromkeys(pool.pairs, 0.0)
    for plan, probability in lottery.draws:
        needs = {pair: cycle for cycle in plan.cycles for pair in cycle}
        needs |= {c[n]: c[1 : n + 1] for c in plan.chains for n in range(1, len(c))}
        for pair, patients in needs.items():
            found[pair] += probability * math.prod(survives(plan, other) for other in patients)
    for pair, chance in found.items():
        if not abs(stated.get(pair, math.nan) - chance) <= ROUNDING:
            raise FaultError(
                f"Pair {pair}'s chance of going ahead is said to be {stated.get(pair)}, but the "
                f"plans and the failure rates give {chance:.10g}."
            )
    return "The chances of going ahead follow from the plans and the assumed failure rates."


def _held(setback: Setback) -> list[str]:
    """The pairs whose transplants still hold, found without ``Setback.kept``."""
    broken = {patient for _, patient in setback.failed}.union(setback.withdrawn)
    held = [pair for cycle in setback.plan.cycles if broken.isdisjoint(cycle) for pair in cycle]
    for altruist, *pairs in setback.plan.chains:
        if altruist not in setback.withdrawn_altruists:
            held += [pair for n, pair in enumerate(pairs, 1) if broken.isdisjoint(pairs[:n])]
    return held
