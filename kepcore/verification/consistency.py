"""Whether a lottery agrees with itself, which needs no pool."""

import math
from collections import Counter
from collections.abc import Mapping

from kepcore.model import Lottery, Packing
from kepcore.model.tolerances import ABSURD, FLOOR_SHORTFALL, ROUNDING
from kepcore.model.words import count, listing
from kepcore.verification.findings import FaultError
from kepcore.verification.objectives import CHECKS


def check_consistency(lottery: Lottery, stated: Mapping[str, float] | None = None) -> str:
    """Raise ``FaultError`` unless it is a lottery over plans, with the ``stated`` chances."""
    everyone = frozenset(lottery.pairs)
    _check_request(lottery, everyone)
    for number, (packing, probability) in enumerate(lottery.draws, 1):
        if not 0 <= probability <= 1 + ROUNDING:
            raise FaultError(f"Plan {number} has probability {probability:g}, outside 0 to 1.")
        if fault := _fault_in(packing, lottery, everyone):
            raise FaultError(f"Plan {number} {fault}.")
    total = math.fsum(lottery.packing_probabilities)
    if abs(total - 1) > ROUNDING:
        raise FaultError(f"The probabilities of the plans add up to {total:.10g}, not 1.")
    chances = lottery.probabilities
    for pair, chance in (stated or {}).items():
        if not abs(chance - chances[pair]) <= ROUNDING:
            raise FaultError(
                f"Pair {pair} is said to have chance {chance:.10g}, "
                f"but the plans give it {chances[pair]:.10g}."
            )
    for floor in lottery.floors:
        expected = math.fsum(chances[pair] for pair in floor.pairs)
        if expected < floor.least - FLOOR_SHORTFALL:
            raise FaultError(
                f"The floor for {floor.name} is {floor.least:g}, but the plans give {expected:.8g}."
            )
    floors = ", and meet the floors" if lottery.floors else ""
    return (
        f"The probabilities of {count(len(lottery.packings), 'plan')} add up to 1, and the chances "
        f"follow from them{floors}. No plan uses anyone twice."
    )


def is_provisional(lottery: Lottery) -> bool:
    """Whether the run was stopped before it knew of any acceptable plan."""
    return lottery.status == "stopped" and not lottery.coverable


def _check_request(lottery: Lottery, everyone: frozenset[str]) -> None:
    if lottery.objective not in (*CHECKS, "custom"):
        raise FaultError(f"The objective {lottery.objective!r} is not one that kepcore has.")
    named = lottery.coverable.union(lottery.priorities, *(f.pairs for f in lottery.floors))
    if strangers := sorted(named - everyone):
        raise FaultError(f"The lottery names {listing(strangers)} outside its list of pairs.")
    for pair, priority in lottery.priorities.items():
        if not 1 / ABSURD < priority < ABSURD:
            raise FaultError(f"Pair {pair} has priority {priority:g}, which cannot be used.")


def _fault_in(packing: Packing, lottery: Lottery, everyone: frozenset[str]) -> str | None:
    if not all(packing.cycles) or any(len(chain) < 2 for chain in packing.chains):
        return "has a cycle or chain with no transplant in it"
    # A pair and an altruist may share an id, so each role is counted by itself.
    receivers = [*packing.cycles, *(chain[1:] for chain in packing.chains)]
    roles = {
        "pair": [pair for exchange in receivers for pair in exchange],
        "altruist": [chain[0] for chain in packing.chains],
        "donor": list(packing.donors.values()),
    }
    for role, names in roles.items():
        if len(set(names)) < len(names):
            return f"uses {role} {Counter(names).most_common(1)[0][0]} twice"
    if strangers := sorted(packing.pairs - everyone):
        return f"includes {listing(strangers)}, not in the lottery's list of pairs"
    if not is_provisional(lottery) and (barred := sorted(packing.pairs - lottery.coverable)):
        return f"includes {listing(barred)}, said to be in no acceptable plan ('coverable')"
    if lottery.own_oracle:
        return None
    rules = lottery.rules
    if not rules.own_donors and any(len(cycle) == 1 for cycle in packing.cycles):
        return "has a cycle of one pair, and the rules do not allow own donors"
    if not is_provisional(lottery) and (missing := sorted(set(rules.include) - packing.pairs)):
        return f"leaves out {listing(missing)}, whom the rules include"
    if (longest := max(map(len, packing.cycles), default=0)) > rules.max_cycle:
        return f"has a cycle of {longest} pairs, and the limit is {rules.max_cycle}"
    longest = max(map(len, packing.chains), default=1) - 1
    if rules.max_chain is not None and longest > rules.max_chain:
        return f"has a chain of {count(longest, 'transplant')}, and the limit is {rules.max_chain}"
    return None
