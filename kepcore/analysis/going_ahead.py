"""How much of a lottery is likely to happen, when planned transplants can fail."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from operator import mul

from kepcore.model import InputError, Lottery, Packing, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.frozen import FrozenMap
from kepcore.model.notes import Note
from kepcore.model.words import count, percent, transplants
from kepcore.verification.saved import require_pool

GOING_AHEAD = "Selected and goes ahead (estimate)"


@dataclass(frozen=True, repr=False)
class GoAhead(Displayed):
    """
    An estimate of what goes ahead.

    Parameters
    ----------
    probabilities
        Each pair's chance of being selected and of that transplant going ahead.
    caveats
        The assumed rates, and what else must be said beside the estimate.
    """

    lottery: Lottery
    probabilities: Mapping[str, float]
    caveats: tuple[str, ...]

    @property
    def expected_transplants(self) -> float:
        """The mean number of transplants that go ahead, before any repair."""
        return math.fsum(self.probabilities.values())

    def sentence(self) -> str:
        """The total in one line."""
        return (
            f"Of {transplants(self.lottery.expected_transplants)}, an estimated "
            f"{self.expected_transplants:.1f} would go ahead, before any repair."
        )


@checked
def go_ahead(pool: Pool, lottery: Lottery, rules: Rules | None = None) -> GoAhead:
    """
    Estimate each pair's chance of being selected and of that transplant going ahead.

    Transplants fail independently. A failure cancels its cycle, or the rest of its chain.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that was solved on it. A rate that the pool gives for one transplant
        takes the place of the rate for its patient's cPRA.
    rules
        Whose ``failure_rates`` to assume; by default the lottery's.

    Returns
    -------
    GoAhead
        The ``probabilities`` by pair, and the ``expected_transplants``.

    Raises
    ------
    InputError
        If the lottery is of another pool, or a rate depends on a cPRA that is missing.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("ab", ["ab", "ba"])
    >>> go_ahead(pool, solve(pool, Rules(failure_rates=[(0, 0.5)]))).probabilities
    {'a': 0.25, 'b': 0.25}
    """
    require_pool(pool, lottery)
    rules = rules or lottery.rules
    chances = FrozenMap(chances_ahead(pool, rules, lottery.draws))
    return GoAhead(lottery, chances, (assumption(pool, rules),))


def chances_ahead(
    pool: Pool, rules: Rules, draws: Iterable[tuple[Packing, float]]
) -> dict[str, float]:
    """For each pair, the chance that one of these plans is drawn and gives it a transplant."""
    stated = {(donor, patient): rate for donor, patient, rate in pool.decisions.failure_rates}

    @cache
    def success(donor: str, patient: str) -> float:
        if (donor, patient) in stated:
            return 1 - stated[donor, patient]
        cpra = pool.patient(patient).cpra
        if cpra is None and len({rate for _, rate in rules.failure_rates}) > 1:
            raise InputError(
                f"Failure rates go by cPRA, which pair {patient} lacks. Add it, or set one rate "
                "for everyone."
            )
        return 1 - [rate for start, rate in rules.failure_rates if (cpra or 0) >= start][-1]

    chances = dict.fromkeys(pool.pairs, 0.0)
    for plan, probability in draws:
        for number, exchange in enumerate(plan.exchanges):
            reached = list(accumulate((success(g.donor, g.patient) for g in exchange), mul))
            for gift, so_far in zip(exchange, reached, strict=True):
                whole = number < len(plan.cycles)
                chances[gift.patient] += probability * (reached[-1] if whole else so_far)
    return {pair: round(chance, 12) for pair, chance in chances.items()}


def roughly(chances: Mapping[str, float]) -> dict[str, float]:
    """Estimates for a table, to the nearest tenth of a percent, since they mean no more."""
    return {pair: round(chance, 3) for pair, chance in chances.items()}


def assumption(pool: Pool, rules: Rules) -> Note:
    """What an estimate of going ahead rests on."""
    low, high = (percent(end(rate for _, rate in rules.failure_rates)) for end in (min, max))
    rates = low if low == high else f"{low} to {high}, by cPRA"
    if stated := len(pool.decisions.failure_rates):
        rates = f"the pool's own for {count(stated, 'transplant')}, and otherwise {rates}"
    return Note(
        f"Going ahead is an estimate from assumed failure rates ({rates}). It depends on the "
        "plans, not only on the chances: another lottery with the same chances may differ."
    )
