"""Which one more donor would do most for the pairs with the lowest chances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from kepcore.analysis.equity import selected
from kepcore.analysis.estimates import RUNS, Estimate, estimate, proved_lottery, repeat
from kepcore.analysis.what_if import AddDonor
from kepcore.model import BLOOD_GROUPS, BloodGroup, InputError, Lottery, Pool, Problem
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.errors import require_whole
from kepcore.model.notes import Note
from kepcore.model.tolerances import NASH_ACCURACY
from kepcore.model.words import natural_order
from kepcore.runtime.context import OnProgress, RunContext

Option: TypeAlias = tuple[str, BloodGroup]  # a recruit's kind and blood group

_WORST_SHARE = 0.25
_SIMULATED = (
    "The recruit's crossmatches are simulated, from how often the pool's donors suit each patient. "
    "A real donor would differ, and an interval cannot reflect a rare match that no run drew."
)


class Recruit(NamedTuple):
    """
    The planned transplants that one more donor adds, with 95% intervals over the runs.

    ``kind`` is ``"altruist"``, or ``"donor"`` for a further donor of one of the worst-off pairs.
    """

    kind: str
    blood_group: BloodGroup
    for_worst_off: Estimate
    for_everyone: Estimate


@dataclass(frozen=True, repr=False)
class Recruitment(Displayed):
    """
    Recruits, ranked by what they add for the worst-off pairs.

    Parameters
    ----------
    recruits
        The best first. There are none if every pair is certain already.
    lead
        What the first adds for the worst off beyond the second, run by run.
    """

    lottery: Lottery
    worst_off: tuple[str, ...]
    recruits: tuple[Recruit, ...]
    lead: Estimate | None
    runs: int
    finished: bool
    caveats: tuple[str, ...]


@checked
def recruitment(
    pool: Pool,
    lottery: Lottery,
    *,
    runs: int = RUNS,
    seed: int = 0,
    jobs: int | None = 1,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Recruitment:
    """
    Rank one more altruist, or paired donor, of each blood group by the gain for the worst off.

    The worst off are the quarter of pairs with the lowest chances, with any who tie. They always
    reach up to the lowest chance above 0, and never include a pair that is certain. Each run draws
    a recruit's crossmatches, and one of those pairs for the paired donor, and solves again.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` proved for it.
    runs, seed
        How many simulated crossmatches of each recruit, and the random seed.
    jobs
        How many processes to use; ``None`` for all cores. The result is the same.
    time_limit
        In seconds. When it passes, the result rests on the runs that have ended.
    progress
        Its ``partial`` gives the runs that have ended, once the first has.

    Returns
    -------
    Recruitment
        The ``worst_off`` pairs, and the ``recruits`` in order.

    Raises
    ------
    InputError
        If the pool records no blood groups, or the lottery is unproved, is of another pool or came
        from your own oracle or objective.
    SolverError
        If a run fails, since an average without it would mislead.

    Examples
    --------
    >>> from kepcore import Rules, example, solve
    >>> pool = example("tissue-typed")
    >>> len(recruitment(pool, solve(pool, Rules(2, 1)), runs=2).recruits)
    8
    """
    problem = lottery.problem(pool)
    require_whole("The seed", seed, 0)
    if lottery.status != "optimal":
        raise InputError("A gain can be measured only from a proved lottery. Let it finish first.")
    if not any(patient.blood_group for patient in pool.patients):
        raise InputError("The pool records no blood groups. Add a column with each patient's.")
    if not (worst_off := _worst_off(lottery)):
        return Recruitment(lottery, (), (), None, 0, True, lottery.caveats)
    caveats = (*lottery.caveats, _SIMULATED)
    if not lottery.unique:
        caveats += ("This objective can have many optima, so a chance may move by itself.",)
    options = list(product(("altruist", "donor"), BLOOD_GROUPS))

    def build(
        samples: Mapping[Option, Sequence[list[float]]], stopped: tuple[Note, ...]
    ) -> Recruitment:
        # For each option: a row of gains for the worst off, and one for everyone.
        gains = {option: np.array(samples[option]).T for option in options}
        ranked = sorted(options, key=lambda option: (-gains[option].mean(1).round(4)).tolist())
        recruits = tuple(Recruit(*option, *map(estimate, gains[option])) for option in ranked)
        first, second = (gains[option][0] for option in ranked[:2])
        lead = estimate(first - second)
        notes = (*caveats, *stopped)
        return Recruitment(lottery, worst_off, recruits, lead, len(first), not stopped, notes)

    once = partial(_recruit_once, problem, lottery, worst_off, seed)
    return repeat(once, options, build, "run", runs, jobs, RunContext(time_limit, progress))


def _worst_off(lottery: Lottery) -> tuple[str, ...]:
    chances = sorted(lottery.probabilities.values())
    quarter = chances[: math.ceil(_WORST_SHARE * len(chances))]
    least = next((chance for chance in chances if chance > 0), 0.0)
    highest = min(max([least, *quarter]) + NASH_ACCURACY, 1 - NASH_ACCURACY)
    pairs = (pair for pair, chance in lottery.probabilities.items() if chance <= highest)
    return tuple(sorted(pairs, key=natural_order))


def _recruit_once(
    problem: Problem,
    lottery: Lottery,
    worst_off: tuple[str, ...],
    seed: int,
    option: Option,
    run: int,
    context: RunContext,
) -> list[float]:
    """The transplants that one recruit adds for the worst off, and in all."""
    kind, blood_group = option
    # Every option meets the same draws in a run, so that they differ by kind and blood group alone.
    rng = np.random.default_rng([seed, run])
    pair = worst_off[rng.integers(len(worst_off))]
    donor = AddDonor(blood_group, pair if kind == "donor" else None, int(rng.integers(2**31)))
    grown, _ = donor.apply(problem.pool)
    after = proved_lottery(problem.on(grown), context, lottery.packings)
    gains = (
        selected(after.probabilities, pairs) - selected(lottery.probabilities, pairs)
        for pairs in (worst_off, lottery.pairs)
    )
    return [round(gain, 4) + 0.0 for gain in gains]
