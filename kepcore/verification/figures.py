"""Checking each figure that a saved lottery states, by working it out from its definition."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from kepcore.model import Lottery, Packing, Pool
from kepcore.model.problem import CUSTOM
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import listing
from kepcore.storage.lottery import LotteryFile
from kepcore.verification.findings import FaultError
from kepcore.verification.objectives import CHECKS

_WORDS = {"notice", "notes", "go_ahead_caveats"}  # keys of a file that hold no figure
_ONE_OPTIMUM = {"leximin", "nash", "utilitarian"}  # leximin breaks the utilitarian's ties


def check_figures(pool: Pool, lottery: Lottery, file: LotteryFile) -> str:
    """Raise ``FaultError`` unless every figure in the file follows from its plans."""
    for number, plan in enumerate(lottery.packings, 1):
        if plan.pairs != plan.donors.keys():
            raise FaultError(f"Plan {number} does not name one donor for each of its patients.")
    for name, stated, true in _figures(pool, lottery, file):
        if stated is not None and not abs(stated - true) <= ACCURACY * max(1, abs(true)):
            plans_give = "none" if math.isnan(true) else f"{true:.10g}"
            raise FaultError(
                f"The file gives {name} as {stated:.10g}; the plans give {plans_give}."
            )
    if lottery.unique and lottery.coverable and lottery.objective not in _ONE_OPTIMUM:
        raise FaultError("The file calls the chances unique, which this objective does not prove.")
    if lottery.status == "optimal" and lottery.gap:
        raise FaultError("The file calls the lottery optimal, and also states a gap.")
    checked = "The file's totals and scores follow from its plans."
    if others := sorted(set(file.model_extra or ()) - _WORDS):
        return (
            f"{checked} It also holds answers to other questions ({listing(others)}). These are "
            "not checked, and never read: kepcore works them out again when asked."
        )
    return checked


def _figures(
    pool: Pool, lottery: Lottery, file: LotteryFile
) -> Iterator[tuple[str, float | None, float]]:
    """Each figure's name, what the file states, and its value: NaN where there is none."""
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
    if lottery.objective != CUSTOM:
        yield "'value'", lottery.value, _value(lottery, lottery.objective, lottery.priorities)

    if lottery.unfinished and lottery.gap is not None:
        level = lottery.certificate[-1].level if lottery.certificate else None
        yield "'value' plus 'gap'", lottery.ceiling, math.nan if level is None else level
    for number, step in enumerate(lottery.certificate, 1):
        for pair in step.settled:
            level = lottery.probabilities.get(pair, math.nan) / lottery.priorities.get(pair, 1)
            yield f"pair {pair}'s level in round {number}", step.level, level

    ahead = _going_ahead(pool, lottery)
    yield "'expected_go_ahead'", file.expected_go_ahead, math.fsum(ahead.values())
    if file.go_ahead is not None:
        for pair in sorted({*ahead, *file.go_ahead}):
            stated = file.go_ahead.get(pair, math.nan)
            yield f"pair {pair}'s chance of going ahead", stated, ahead.get(pair, math.nan)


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
