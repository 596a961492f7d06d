"""Whether any hospital gets less from the shared pool than it could arrange alone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from kepcore.analysis.equity import selected
from kepcore.analysis.groups import UNKNOWN, group_pairs
from kepcore.fairness import Solver, solve_problem
from kepcore.fairness.objectives import find_objective
from kepcore.model import Floor, InputError, Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.tolerances import NASH_ACCURACY
from kepcore.model.words import count
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.verification.saved import require_pool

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
    pool: Pool, lottery: Lottery, *, progress: OnProgress | None = None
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
    require_pool(pool, lottery)
    find_objective(lottery.objective)
    if not any(patient.hospital for patient in pool.patients):
        raise InputError("The pool records no hospitals. Add a column with each patient's.")
    limits, context = lottery.known_rules().limits, RunContext(progress=progress)
    groups = group_pairs(pool, "hospital")
    homes = _altruists_homes(pool, groups)
    given, received = _crossings(pool, lottery, groups, homes)
    shares = []
    for name in dict.fromkeys([*groups, *homes.values()]):
        context.report(Progress("Finding what each hospital could do alone"))
        pairs = groups.get(name, ())
        own = pool.subset(pairs, [altruist for altruist in homes if homes[altruist] == name])
        known = pairs and name != UNKNOWN
        alone = len(Solver(own, limits, context=context).best({}).pairs) if known else 0
        averages = selected(lottery.probabilities, pairs), given[name], received[name]
        shares.append(Share(name, len(pairs), alone, *(round(float(x), 6) for x in averages)))

    caveats = list(lottery.caveats)
    if any(share.hospital == UNKNOWN for share in shares):
        caveats.append(f"Those with no hospital are under “{UNKNOWN}”, which is promised nothing.")
    found = HospitalShares(lottery, tuple(shares), None, False, tuple(caveats))
    floors = _with_own(
        lottery,
        [Floor(frozenset(groups[s.hospital]), s.alone, s.hospital) for s in shares if s.alone],
    )
    proved = lottery.status == "optimal"
    for rules in _ever_looser(pool, lottery.rules, sum(share.alone for share in shares), context):
        stage = f"Trying the floors with a slack of {count(int(rules.slack), 'transplant')}"
        stage = stage if rules.slack else "Trying the floors"
        context.report(Progress(stage, partial=partial(replace, found)))
        with suppress(InputError):  # the floors cannot be met
            problem = replace(lottery.problem(pool), rules=rules, floors=tuple(floors))
            protected = solve_problem(problem, context.nested(), start=lottery.packings)
            if protected.status != "optimal":
                return replace(found, caveats=(*caveats, protected.caveats[-1]))
            return replace(found, with_floors=protected, finished=proved)
    return replace(found, finished=proved)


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
    given, received = defaultdict[str, float](float), defaultdict[str, float](float)
    for packing, probability in lottery.draws:
        for giver, donor, patient in chain.from_iterable(packing.exchanges):
            source = homes[donor] if pool.donor(donor).patient is None else of_pair[giver]
            if source != of_pair[patient]:
                given[source] += probability
                received[of_pair[patient]] += probability
    return given, received


def _with_own(lottery: Lottery, floors: list[Floor]) -> list[Floor]:
    """These floors and the lottery's own: of two for one group, the higher."""
    lowest_first = sorted([*floors, *lottery.floors], key=lambda floor: floor.least)
    return list({floor.pairs: floor for floor in lowest_first}.values())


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
