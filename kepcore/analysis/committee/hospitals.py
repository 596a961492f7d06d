"""Whether any hospital gets less from the shared pool than it could arrange alone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from kepcore.analysis.equity import selected
from kepcore.analysis.groups import UNKNOWN, group_pairs
from kepcore.fairness import Solver, solve_problem
from kepcore.model import Floor, InputError, Lottery, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.tolerances import NASH_ACCURACY
from kepcore.packing.arranging import arrange
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext

_WIDER_TOLERANCES = (1.0, 2.0, 5.0, 10.0)


class Share(NamedTuple):
    """
    One hospital's part in a lottery.

    ``alone`` is the most transplants that its own pairs and altruists could make. ``given`` and
    ``received`` are the kidneys that go to and come from elsewhere, on average.
    """

    hospital: str
    pairs: int
    alone: int
    expected_transplants: float
    given: float
    received: float

    @property
    def loses(self) -> bool:
        return self.expected_transplants < self.alone - NASH_ACCURACY


@dataclass(frozen=True, repr=False)
class HospitalShares(Displayed):
    """
    Each hospital's share of a lottery, and the lottery in which none does worse than alone.

    Parameters
    ----------
    with_floors
        That lottery, with its ``floors`` and its ``rules``, which are looser only if the floors
        need it. ``None`` if the floors conflict with the lottery's own, or with pairs to include.
    finished
        Whether the search for it has ended, and both lotteries are proved.
    """

    lottery: Lottery
    shares: tuple[Share, ...]
    with_floors: Lottery | None
    finished: bool
    caveats: tuple[str, ...]


@checked
def hospital_shares(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> HospitalShares:
    """
    Set each hospital's expected transplants beside the most that it could arrange alone.

    A pair belongs to its patient's hospital, and an altruist to their own. If no lottery under the
    rules gives every hospital as much as it has alone, the rules are loosened: by a wider
    tolerance, up to 10%, where weight comes last; and otherwise to most transplants with the least
    slack that does.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    time_limit
        In seconds. If it passes during the search for floors, the shares come without them.
    progress
        Called with a :class:`Progress`, whose ``partial`` gives the shares without the floors.

    Returns
    -------
    HospitalShares
        The ``shares``, and the lottery ``with_floors`` that protect every hospital.

    Raises
    ------
    InputError
        If the pool records no hospitals, or the lottery is of another pool or came from your own
        oracle or objective.

    Examples
    --------
    >>> from kepcore import example
    >>> pool = example("regional")
    >>> any(share.loses for share in hospital_shares(pool, solve(pool)).shares)
    False
    """
    problem = lottery.problem(pool)
    pool = problem.pool
    if not any(patient.hospital for patient in pool.patients):
        raise InputError("The pool records no hospitals. Add a column with each patient's.")
    context = RunContext(time_limit, progress)
    groups = group_pairs(pool, "hospital")
    homes = _altruists_homes(pool, groups)
    given, received = _crossings(pool, lottery, groups, homes)
    shares = []
    for name in dict.fromkeys([*groups, *homes.values()]):
        context.report(Progress("Finding what each hospital could do alone"))
        pairs = groups.get(name, ())
        own = pool.subset(pairs, [altruist for altruist in homes if homes[altruist] == name])
        alone = 0
        if pairs and name != UNKNOWN:
            alone = len(Solver(own, problem.rules.limits, context=context.quiet()).best({}).pairs)
        averages = selected(lottery.probabilities, pairs), given[name], received[name]
        shares.append(Share(name, len(pairs), alone, *(round(float(x), 6) for x in averages)))

    caveats = list(lottery.caveats)
    if any(share.hospital == UNKNOWN for share in shares):
        caveats.append(f"Those with no hospital are under “{UNKNOWN}”, which is promised nothing.")
    result = HospitalShares(lottery, tuple(shares), None, False, tuple(caveats))
    context.report(Progress("Finding floors that protect them", partial=partial(replace, result)))
    floors = [
        Floor(frozenset(groups[share.hospital]), share.alone, f"hospital={share.hospital}")
        for share in shares
        if share.alone
    ]
    with_floors = replace(problem, floors=_highest([*floors, *problem.floors]))
    try:
        protected = _least_loosened(with_floors, lottery, sum(s.alone for s in shares), context)
    except OutOfTimeError:
        return result
    return replace(result, with_floors=protected, finished=lottery.status == "optimal")


def _least_loosened(
    problem: Problem, start: Lottery, alone: int, context: RunContext
) -> Lottery | None:
    """The lottery under the first of ever looser rules that lets the floors be met."""
    for rules in _ever_looser(problem.pool, problem.rules, alone, context.quiet()):
        looser = replace(problem, rules=rules)
        try:
            lottery = solve_problem(looser, context.nested(), start=start.packings)
        except InputError:
            continue
        if lottery.status != "optimal":
            raise OutOfTimeError(lottery.caveats[-1])
        return arrange(problem.pool, lottery, context.quiet())
    return None


def _altruists_homes(pool: Pool, groups: Mapping[str, object]) -> dict[str, str]:
    """Each altruist's hospital, spelt as the pairs' is."""
    spelt = {name.casefold(): name for name in groups}
    written = {altruist: pool.donor(altruist).hospital or UNKNOWN for altruist in pool.altruists}
    return {altruist: spelt.setdefault(name.casefold(), name) for altruist, name in written.items()}


def _crossings(
    pool: Pool, lottery: Lottery, groups: Mapping[str, tuple[str, ...]], homes: Mapping[str, str]
) -> tuple[dict[str, float], dict[str, float]]:
    """The kidneys that each hospital gives to the others, and receives from them, on average."""
    of_pair = {pair: name for name, pairs in groups.items() for pair in pairs}
    given = defaultdict[str, float](float)
    received = defaultdict[str, float](float)
    for packing, probability in lottery.draws:
        for giver, donor, patient in chain.from_iterable(packing.exchanges):
            source = homes[donor] if pool.donor(donor).patient is None else of_pair[giver]
            if source != of_pair[patient]:
                given[source] += probability
                received[of_pair[patient]] += probability
    return given, received


def _highest(floors: list[Floor]) -> tuple[Floor, ...]:
    """Of two floors for one group, the higher."""
    lowest_first = sorted(floors, key=lambda floor: floor.least)
    return tuple({floor.pairs: floor for floor in lowest_first}.values())


def _ever_looser(pool: Pool, rules: Rules, alone: int, context: RunContext) -> Iterator[Rules]:
    """The rules, then looser ones, until all the hospitals' own plans together are acceptable."""
    yield rules
    if rules.takes_tolerance:
        wider = (each for each in _WIDER_TOLERANCES if each > rules.weight_tolerance)
        yield from (replace(rules, weight_tolerance=each) for each in wider)
    plain = replace(rules, criteria=("transplants",), transplants=None, weight_tolerance=0, slack=0)
    most = len(Solver(pool, plain, context=context).best({}).pairs)
    tried = int(rules.slack) if replace(rules, slack=0) == plain else -1
    yield from (replace(plain, slack=slack) for slack in range(tried + 1, most - alone + 1))
