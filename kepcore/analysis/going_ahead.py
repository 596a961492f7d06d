"""How much of a lottery is likely to happen, when planned transplants can fail."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from kepcore.fairness import solve_problem
from kepcore.model import InputError, Lottery, Packing, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.failures import Failures, rate_for
from kepcore.model.frozen import FrozenMap
from kepcore.model.notes import Note
from kepcore.model.words import count, percent, transplants
from kepcore.packing.arranging import arrange
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.saved import require_pool

GOING_AHEAD = "Selected and goes ahead (estimate)"
_LIMITS = (0, 1, 2, 3, None)  # limits of 4 to 10 can take minutes to prove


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
            f"Of {transplants(self.lottery.expected_transplants)}, about "
            f"{self.expected_transplants:.1f} are expected to go ahead, before any repair."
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
        takes the place of the rate for its patient's cPRA. A patient with no cPRA has the mean of
        the rates by cPRA.
    rules
        Whose ``failure_rates`` to assume; by default the lottery's.

    Returns
    -------
    GoAhead
        The ``probabilities`` by pair, and the ``expected_transplants``.

    Raises
    ------
    InputError
        If the lottery is of another pool.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("ab", ["ab", "ba"])
    >>> go_ahead(pool, solve(pool, Rules(failure_rates=[(0, 0.5)]))).probabilities
    {'a': 0.25, 'b': 0.25}
    """
    pool = require_pool(pool, lottery)
    rules = rules or lottery.rules
    chances = FrozenMap(chances_ahead(pool, rules, lottery.draws))
    caveats = [assumption(pool, rules)]
    if not lottery.arranged:
        caveats.append(Note("The plans have yet to be arranged, which may let more go ahead."))
    return GoAhead(lottery, chances, tuple(caveats))


def chances_ahead(
    pool: Pool, rules: Rules, draws: Iterable[tuple[Packing, float]]
) -> dict[str, float]:
    """For each pair, the chance that one of these plans is drawn and gives it a transplant."""
    failures = Failures(pool, rules)
    chances = dict.fromkeys(pool.pairs, 0.0)
    for plan, probability in draws:
        for pair, chance in failures.going_ahead(plan).items():
            chances[pair] += probability * chance
    return {pair: round(chance, 12) for pair, chance in chances.items()}


def roughly(chances: Mapping[str, float]) -> dict[str, float]:
    """Estimates for a table, to the nearest tenth of a percent, since they mean no more."""
    return {pair: round(chance, 3) for pair, chance in chances.items()}


def assumption(pool: Pool, rules: Rules) -> Note:
    """What an estimate of going ahead rests on."""
    rates = [rate for _, rate in rules.failure_rates]
    assumed = percent(rates[0])
    if len(set(rates)) > 1:
        flat = percent(rate_for(None, rules))
        lacking = sum(patient.cpra is None for patient in pool.patients)
        assumed = f"{percent(min(rates))} to {percent(max(rates))}, by cPRA"
        if lacking == len(pool.pairs):
            assumed = f"{flat} for everyone, since no cPRA is given"
        elif lacking:
            assumed += f", and {flat} for {count(lacking, 'patient')} with no cPRA"
    if stated := len(pool.decisions.failure_rates):
        assumed = f"the pool's own for {count(stated, 'transplant')}, and otherwise {assumed}"
    return Note(
        f"Going ahead is an estimate, before any repair, from assumed failure rates ({assumed})."
    )


class ChainLimit(NamedTuple):
    """A lottery under one limit on chains. ``lowest`` is among the pairs within reach."""

    max_chain: int | None
    planned: float
    go_ahead: float
    lowest: float | None
    within_reach: int
    proved: bool


@dataclass(frozen=True, repr=False)
class ChainLimits(Displayed):
    """What a lottery would be under each limit on chains, shortest first, its own included."""

    lottery: Lottery
    steps: tuple[ChainLimit, ...]
    caveats: tuple[str, ...]


@checked
def chain_limits(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> ChainLimits:
    """
    Solve again with no chains, with chains of up to 1, 2 and 3 transplants, and with no limit.

    Longer chains plan more transplants, but a failure cancels the rest of its chain.

    Parameters
    ----------
    pool, lottery
        A pool and its lottery, whose other rules, objective, priorities and floors are kept.
    time_limit, progress
        As in ``solve``. A limit that is not reached in time is left out, and a caveat says so.

    Returns
    -------
    ChainLimits
        For each limit: the transplants planned, those expected to go ahead, and the lowest chance.

    Raises
    ------
    InputError
        If the lottery is of another pool, is a repair, or came from your own code.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("ab", ["na", "ab"], altruists="n")
    >>> [step.planned for step in chain_limits(pool, solve(pool)).steps]
    [0.0, 1.0, 2.0, 2.0, 2.0]
    """
    context = RunContext(time_limit, progress)
    problem = lottery.problem(pool)
    limits = {*_LIMITS, lottery.rules.max_chain} if pool.altruists else {lottery.rules.max_chain}
    steps: list[ChainLimit] = []
    caveats: list[str] = [*lottery.caveats, assumption(pool, lottery.rules)]

    def so_far() -> ChainLimits:
        return ChainLimits(lottery, tuple(steps), tuple(caveats))

    for done, limit in enumerate(sorted(limits, key=lambda n: math.inf if n is None else n)):
        title = limit_title(limit)
        context.report(Progress(title, done, len(limits), so_far))
        solved = lottery
        try:
            if limit != lottery.rules.max_chain:
                context.check()
                changed = replace(problem, rules=replace(problem.rules, max_chain=limit))
                solved = solve_problem(changed, context.nested())
            steps.append(_step(problem.pool, arrange(problem.pool, solved, context.nested())))
        except (InputError, OutOfTimeError) as obstacle:
            caveats.append(Note(f"“{title}” is left out. {obstacle}"))
    return so_far()


def limit_title(max_chain: int | None) -> str:
    """A limit on chains, as a heading."""
    if max_chain is None:
        return "No limit"
    return f"Chains of {max_chain:,}" if max_chain else "No chains"


def _step(pool: Pool, lottery: Lottery) -> ChainLimit:
    return ChainLimit(
        lottery.rules.max_chain,
        lottery.expected_transplants,
        math.fsum(chances_ahead(pool, lottery.rules, lottery.draws).values()),
        min((lottery.probabilities[pair] for pair in lottery.coverable), default=None),
        len(lottery.coverable),
        lottery.status == "optimal",
    )
