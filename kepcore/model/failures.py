"""How likely a planned transplant is to go ahead. Transplants are assumed to fail independently."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul
from statistics import fmean

from kepcore.model.packing import Packing
from kepcore.model.pool import Pool
from kepcore.model.rules import Rules


class Failures:
    """The failure rates of a pool: its own for single transplants, and otherwise the rules'."""

    def __init__(self, pool: Pool, rules: Rules) -> None:
        self.stated = {
            (donor, patient): rate for donor, patient, rate in pool.decisions.failure_rates
        }
        self.usual = {patient.id: rate_for(patient.cpra, rules) for patient in pool.patients}

    def success(self, donor: str, patient: str) -> float:
        """The chance that this transplant does not itself fail."""
        return 1 - self.stated.get((donor, patient), self.usual[patient])

    def going_ahead(self, plan: Packing) -> dict[str, float]:
        """For each pair in a plan, the chance that its transplant goes ahead."""
        chances: dict[str, float] = {}
        for number, exchange in enumerate(plan.exchanges):
            successes = [self.success(step.donor, step.patient) for step in exchange]
            ahead = survivals(successes, is_cycle=number < len(plan.cycles))
            chances.update(zip((step.patient for step in exchange), ahead, strict=True))
        return chances


def rate_for(cpra: float | None, rules: Rules) -> float:
    """The failure rate of a cPRA's band. With no cPRA, it is the mean of the bands' rates."""
    if cpra is None:
        return fmean(rate for _, rate in rules.failure_rates)
    return next(rate for start, rate in reversed(rules.failure_rates) if cpra >= start)


def survivals(successes: Sequence[float], *, is_cycle: bool) -> list[float]:
    """Each transplant's chance of going ahead: a failure cancels a cycle, or a chain's rest."""
    reached = list(accumulate(successes, mul))
    return reached[-1:] * len(reached) if is_cycle else reached
