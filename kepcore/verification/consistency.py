"""Whether a lottery agrees with itself, and each figure in its file with its plans."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from kepcore.model import Lottery, Packing, Pool
from kepcore.model.problem import CUSTOM
from kepcore.model.tolerances import ABSURD, ACCURACY, FLOOR_SHORTFALL, ROUNDING
from kepcore.model.words import count, listing
from kepcore.storage.lottery import LotteryFile
from kepcore.verification.findings import FaultError
from kepcore.verification.objectives import CHECKS

# A figure's name, what the file states, and its value: NaN where there is none.
Figure: TypeAlias = tuple[str, float | None, float]

_WORDS = {"notice", "notes", "go_ahead_caveats"}  # keys of a file that hold no figure
_ONE_OPTIMUM = {"leximin", "nash", "utilitarian"}  # leximin breaks the utilitarian's ties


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


def check_figures(pool: Pool, lottery: Lottery, file: LotteryFile) -> str:
    """Raise ``FaultError`` unless every total and score in the file follows from its plans."""
    _compare(_totals(pool, lottery, file))
    checked = "The file's totals and scores follow from its plans."
    if others := sorted(set(file.model_extra or ()) - _WORDS):
        return (
            f"{checked} It also holds answers to other questions ({listing(others)}). These are "
            "not checked, and never read: kepcore works them out again when asked."
        )
    return checked


def check_claims(lottery: Lottery) -> str:
    """Raise ``FaultError`` unless what a file says of its own fairness agrees with its plans."""
    _compare(_claims(lottery))
    if lottery.unique and lottery.coverable and lottery.objective not in _ONE_OPTIMUM:
        raise FaultError("The file calls the chances unique, which this objective does not prove.")
    if lottery.status == "optimal" and lottery.gap:
        raise FaultError("The file calls the lottery optimal, and also states a gap.")
    for number, plan in enumerate(lottery.packings, 1):
        if plan.pairs != plan.donors.keys():
            raise FaultError(f"Plan {number} does not name one donor for each of its patients.")
    return "The objective's value and the certificate's levels follow from the plans."


def _compare(figures: Iterator[Figure]) -> None:
    for name, stated, true in figures:
        if stated is not None and not abs(stated - true) <= ACCURACY * max(1, abs(true)):
            plans_give = "none" if math.isnan(true) else f"{true:.10g}"
            raise FaultError(
                f"The file gives {name} as {stated:.10g}; the plans give {plans_give}."
            )


def _totals(pool: Pool, lottery: Lottery, file: LotteryFile) -> Iterator[Figure]:
    planned = math.fsum(lottery.probabilities.values())
    yield "'expected_transplants'", file.expected_transplants, planned

    chains = [(len(chain) - 1, share) for plan, share in lottery.draws for chain in plan.chains]
    weight = math.fsum(share for _, share in chains)
    mean = math.fsum(size * share for size, share in chains) / weight if weight else math.nan
    yield "'mean_chain_length'", file.mean_chain_length, mean

    scores = {
        "expected_transplants": planned,
        "least_chance": _value(lottery, "maximin", {}),
        "nash": _value(lottery, "nash", {}),
        "gini": _value(lottery, "gini", {}),
    }
    for name, stated in file.scores.items():
        yield f"the score {name!r}", stated, scores.get(name, math.nan)

    ahead = _going_ahead(pool, lottery)
    yield "'expected_go_ahead'", file.expected_go_ahead, math.fsum(ahead.values())
    if file.go_ahead is not None:
        for pair in sorted({*ahead, *file.go_ahead}):
            stated = file.go_ahead.get(pair, math.nan)
            yield f"pair {pair}'s chance of going ahead", stated, ahead.get(pair, math.nan)


def _claims(lottery: Lottery) -> Iterator[Figure]:
    if lottery.objective != CUSTOM:
        yield "'value'", lottery.value, _value(lottery, lottery.objective, lottery.priorities)

    if lottery.unfinished and lottery.gap is not None:
        level = lottery.certificate[-1].level if lottery.certificate else None
        yield "'value' plus 'gap'", lottery.ceiling, math.nan if level is None else level
    for number, step in enumerate(lottery.certificate, 1):
        for pair in step.settled:
            level = lottery.probabilities.get(pair, math.nan) / lottery.priorities.get(pair, 1)
            yield f"pair {pair}'s level in round {number}", step.level, level


def _value(lottery: Lottery, objective: str, priorities: Mapping[str, float]) -> float:
    if not lottery.coverable:
        return 0.0
    pairs = sorted(lottery.coverable)
    chances = np.array([lottery.probabilities[pair] for pair in pairs])
    return CHECKS[objective].value(chances, np.array([priorities.get(p, 1.0) for p in pairs]))


def _going_ahead(pool: Pool, lottery: Lottery) -> dict[str, float]:
    """A pair's transplant needs its whole cycle to hold, or its chain as far as itself."""
    own_rates = {(donor, patient): rate for donor, patient, rate in pool.decisions.failure_rates}

    def holds(plan: Packing, patient: str) -> float:
        cpra = pool.patient(patient).cpra
        bands = lottery.rules.failure_rates
        if cpra is None:
            usual = math.fsum(rate for _, rate in bands) / len(bands)
        else:
            _, usual = max(band for band in bands if band[0] <= cpra)
        return 1 - own_rates.get((plan.donors.get(patient, ""), patient), usual)

    chances = dict.fromkeys(pool.pairs, 0.0)
    for plan, probability in lottery.draws:
        needs = {pair: cycle for cycle in plan.cycles for pair in cycle}
        for chain in plan.chains:
            needs |= {chain[place]: chain[1 : place + 1] for place in range(1, len(chain))}
        for pair, patients in needs.items():
            chances[pair] += probability * math.prod(holds(plan, other) for other in patients)
    return chances
