"""
Who competes with whom, by the one test that anyone can repeat: take pairs out and solve again.

A pair's rivals are pairs whose leaving the pool would raise its chance. Two groups are rivals if
each would gain from the other's leaving. Those who leave take their donors with them.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean

from kepcore.analysis.competition import Competition, Rivals, find_groups
from kepcore.fairness import solve_problem
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Lottery, Packing, Pool
from kepcore.model.arguments import checked
from kepcore.model.tolerances import NOTICEABLE, SAME_LEVEL
from kepcore.model.words import natural_order
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext


@dataclass(frozen=True)
class PairRivals:
    """If ``pairs`` left the pool, ``pair``'s ``chance`` would be ``chance_without``."""

    pair: str
    chance: float
    pairs: tuple[str, ...]
    chance_without: float


@checked
def find_competition(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Competition:
    """
    Find each pair's standing, the groups that share places, and which groups are rivals.

    Two groups are rivals if taking either out of the pool raises the other's average chance. That
    is tested by solving once more for each group.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` proved for it.
    time_limit, progress
        As in ``solve``. If the time passes while rivals are being tested, the groups are returned
        with none named, and ``tested`` is false.

    Returns
    -------
    Competition
        Its ``groups`` have ``pairs``, one ``chance``, ``at_most``, their number of places, and
        ``competes_with``, the positions of their rivals.

    Raises
    ------
    InputError
        If the lottery was stopped, is of another pool, or is from your own oracle.
    KepcoreError
        If the time limit passes before the groups are found.

    Examples
    --------
    >>> from kepcore import Pool, solve
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> (group,) = find_competition(pool, solve(pool)).groups
    >>> group.pairs, group.at_most, list(group.bottleneck)
    (('a', 'c'), 1, ['b'])
    """
    context = RunContext(time_limit, progress)
    competition = find_groups(pool, lottery, context)
    groups = competition.groups
    if len(groups) < 2:
        return replace(competition, tested=True)
    if lottery.objective not in OBJECTIVES:  # a user's function is not kept, so cannot be asked
        return competition
    removals = _Removals(pool, lottery, context)
    try:
        for done, group in enumerate(groups):
            stage = f"Solving again without group {done + 1}"
            context.report(Progress(stage, done, len(groups), partial(replace, competition)))
            removals.chances_without(group.pairs)
    except OutOfTimeError:
        return competition
    linked = tuple(removals.with_rivals(group, groups) for group in groups)
    return replace(competition, groups=linked, tested=True)


def rivals_of(pool: Pool, lottery: Lottery, pair: str, context: RunContext) -> PairRivals | None:
    """
    The pairs that one pair competes with; ``None`` if the lottery cannot be solved again to tell.

    The candidates are the rest of its group and of the rival groups. For a pair with no chance they
    are those who get the kidneys that would suit it. They are named only if solving again without
    them raises its chance. This takes one solve for each group that may be a rival, and a few more.
    """
    if lottery.status != "optimal" or lottery.objective not in OBJECTIVES:
        return None
    chance = lottery.probabilities[pair]
    nobody = PairRivals(pair, chance, (), chance)
    if chance > 1 - SAME_LEVEL:
        return nobody
    removals = _Removals(pool, lottery, context)
    context.report(Progress("Finding the pair's rivals"))
    if chance > SAME_LEVEL:
        groups = find_groups(pool, lottery, context.quiet()).groups
        (own,) = (group for group in groups if pair in group.pairs)
        rivals = [other for other in groups if other is not own and removals.are_rivals(own, other)]
        candidates = {other for group in (own, *rivals) for other in group.pairs}
    else:
        candidates = _takers_of_suitable_kidneys(lottery.scored(pool), lottery, pair)
    for spared in _pairs_it_may_need(lottery, pair):
        leaving = candidates - spared
        if leaving and removals.raises(leaving, [pair]):
            names = tuple(sorted(leaving, key=natural_order))
            return PairRivals(pair, chance, names, removals.chances_without(leaving)[pair])
    return nobody


class _Removals:
    """One lottery's problem, solved again without some pairs. Each answer is kept."""

    def __init__(self, pool: Pool, lottery: Lottery, context: RunContext) -> None:
        self._problem = lottery.problem(pool)
        self._lottery = lottery
        self._context = context
        self._solved: dict[frozenset[str], Mapping[str, float]] = {}

    def chances_without(self, pairs: Collection[str]) -> Mapping[str, float]:
        """The others' chances. They stay as they are if the rules cannot be met without these."""
        leaving = frozenset(pairs)
        if leaving not in self._solved:
            pool = self._problem.pool
            smaller = self._problem.on(pool.subset(set(pool.pairs) - leaving, pool.altruists))
            try:
                lottery = solve_problem(
                    smaller, self._context.quiet(), start=self._lottery.packings
                )
            except InputError:
                lottery = self._lottery
            if lottery.status != "optimal":
                raise OutOfTimeError("The search stopped before the rivals were tested.")
            self._solved[leaving] = lottery.probabilities
        return self._solved[leaving]

    def raises(self, leaving: Collection[str], pairs: Collection[str]) -> bool:
        """Whether taking ``leaving`` out raises the average chance of ``pairs``."""
        before = _average(self._lottery.probabilities, pairs)
        return _average(self.chances_without(leaving), pairs) > before + NOTICEABLE

    def are_rivals(self, one: Rivals, other: Rivals) -> bool:
        return self.raises(one.pairs, other.pairs) and self.raises(other.pairs, one.pairs)

    def with_rivals(self, group: Rivals, groups: tuple[Rivals, ...]) -> Rivals:
        chances, rivals = [], []
        for position, other in enumerate(groups):
            if other is group:
                chances.append(0.0)
                continue
            chances.append(_average(self.chances_without(other.pairs), group.pairs))
            if self.are_rivals(group, other):
                rivals.append(position)
        return replace(group, chance_without=tuple(chances), competes_with=tuple(rivals))


def _average(chances: Mapping[str, float], pairs: Collection[str]) -> float:
    return fmean(chances[pair] for pair in pairs)


def _takers_of_suitable_kidneys(pool: Pool, lottery: Lottery, pair: str) -> set[str]:
    arcs = pool.arcs.where(pool.arcs.patient == pool.pairs.index(pair))
    suitable = {arc.donor for arc in arcs}
    gifts = (gift for packing in lottery.packings for gift in packing.donors.items())
    return {patient for patient, donor in gifts if donor in suitable}


def _pairs_it_may_need(lottery: Lottery, pair: str) -> Iterator[set[str]]:
    """Ever more pairs to leave in the pool, since a pair may rely on others with its own chance."""
    yield {pair}
    plan = next((plan for plan in lottery.packings if pair in plan.pairs), Packing())
    for exchange in (*plan.cycles, *plan.chains):
        if pair in exchange:
            yield set(exchange)
            yield set(plan.pairs)
