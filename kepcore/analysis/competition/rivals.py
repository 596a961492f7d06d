"""Each pair's standing, and the groups of rivals among those whose chance is neither 0 nor 1."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kepcore.analysis.competition.face import span_face, unlinked_parts
from kepcore.analysis.competition.places import Group, Places
from kepcore.analysis.explain.explanation import Standing
from kepcore.fairness import Solver
from kepcore.fairness.column_generation import ColumnPool
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.frozen import Floats, FrozenMap, Ints
from kepcore.model.tolerances import (
    SAME_CHANCE,
    SAME_LEVEL,
)
from kepcore.model.words import natural_order
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.verification.saved import require_pool

# Besides the objectives that go by levels, those whose prices mark out the optimal face. For any
# other, such as Nash, the groups are found among all acceptable packings.
_ONE_ROUND = ("gini", "custom")


@dataclass(frozen=True)
class Rivals:
    """
    Pairs with one chance, who compete for the same places.

    Parameters
    ----------
    at_most
        The most of these pairs that any acceptable plan includes.
    competes_with
        Where the lottery leaves some of those places empty: the positions in
        ``Competition.groups`` of the groups that would lose a place if this one filled its own.
    bottleneck
        The altruists and the other pairs' donors who give to these pairs in the lottery, each with
        the chance that they do, the likeliest first.
    """

    pairs: tuple[str, ...]
    chance: float
    at_most: int
    competes_with: tuple[int, ...]
    bottleneck: Mapping[str, float]

    @property
    def fills_its_places(self) -> bool:
        """Whether the places alone account for the chance: every plan of the lottery fills them."""
        return _fills(self.chance, len(self.pairs), self.at_most)


@dataclass(frozen=True, repr=False)
class Competition(Displayed):
    """
    Who competes with whom under a lottery's rules.

    Parameters
    ----------
    standings
        For each pair: ``always`` in every acceptable plan, ``contested``, ``left-out`` by the
        criteria, or in ``no-exchange``.
    groups
        The pairs whose chance is neither 0 nor 1, from the lowest chance up. Groups with the same
        chance are proved independent: one plan fills the places of them all.
    """

    lottery: Lottery
    standings: Mapping[str, Standing]
    groups: tuple[Rivals, ...]

    def group_of(self, pair: str) -> Rivals | None:
        """The group that a pair is in, if its chance is neither 0 nor 1."""
        return next((group for group in self.groups if pair in group.pairs), None)

    def with_standing(self, standing: str) -> tuple[str, ...]:
        """The pairs that have this standing."""
        return tuple(pair for pair, own in self.standings.items() if own == standing)


@checked
def find_competition(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Competition:
    """
    Find each pair's standing, and the groups of pairs that compete for the same places.

    This extends the Edmonds-Gallai blocks of :func:`find_structure` to cycles, chains and any
    criteria. For swaps, each group lies within one block.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` proved for it.
    time_limit, progress
        As in ``solve``.

    Returns
    -------
    Competition
        Its ``groups`` have ``pairs``, one ``chance``, and ``at_most``, their number of places.

    Raises
    ------
    InputError
        If the lottery was stopped, is of another pool, or is from your own oracle.
    KepcoreError
        If the time limit passes.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> (group,) = find_competition(pool, solve(pool)).groups
    >>> group.pairs, group.at_most, list(group.bottleneck)
    (('a', 'c'), 1, ['b'])
    """
    require_pool(pool, lottery)
    if lottery.status != "optimal":
        raise InputError(
            "This lottery was stopped, so its chances may change. Solve it to the end."
        )
    context = RunContext(time_limit, progress)
    solver = Solver(pool, lottery.known_rules(), start=lottery.packings, context=context.quiet())
    context.report(Progress("Finding who is in every plan"))
    standings = _standings(pool, solver)
    context.report(Progress("Finding the groups of rivals"))
    return Competition(lottery, standings, tuple(_groups(pool, lottery, solver.columns)))


def _standings(pool: Pool, solver: Solver) -> FrozenMap[Standing]:
    graph = pool.graph
    possible = zip(graph.pairs, in_some_exchange(graph, solver.rules), strict=True)
    found: dict[str, Standing] = {p: "left-out" if has else "no-exchange" for p, has in possible}
    found |= dict.fromkeys(solver.coverable(), "contested")
    found |= dict.fromkeys(solver.always_included(), "always")
    return FrozenMap(found)


def _groups(pool: Pool, lottery: Lottery, columns: ColumnPool) -> Iterator[Rivals]:
    names = [pool.graph.pairs[pair] for pair in columns.pairs]
    chances = np.array([lottery.probabilities[name] for name in names])
    open_to_chance = np.flatnonzero((chances > SAME_LEVEL) & (chances < 1 - SAME_LEVEL))
    if not open_to_chance.size:
        return
    on_face = span_face(columns, _face_prices(lottery, names), open_to_chance)
    points, places = columns.points[on_face], Places(columns)
    groups: list[Group] = []
    spheres = [open_to_chance[part] for part in unlinked_parts(points[:, open_to_chance])]
    for level in _levels(chances, open_to_chance):
        parts = [
            part for sphere in spheres for part in _parts(points, np.intersect1d(level, sphere))
        ]
        groups += sorted(places.independent(parts), key=lambda group: (-len(group), min(group)))
    for group in groups:
        pairs = tuple(sorted((names[pair] for pair in group), key=natural_order))
        chance, others = float(chances[list(group)].mean()), [g for g in groups if g != group]
        full = _fills(chance, len(group), places.of(group))
        rivals = () if full else tuple(map(groups.index, places.rivals(group, others)))
        yield Rivals(pairs, chance, places.of(group), rivals, _bottleneck(pool, lottery, pairs))


def _parts(points: Floats, pairs: Ints) -> list[Group]:
    """Each unlinked part whose count is the same all over the face, and the rest as one."""
    parts = [pairs[part] for part in unlinked_parts(points[:, pairs])] if pairs.size else []
    steady = [Group(part.tolist()) for part in parts if not np.ptp(points[:, part].sum(axis=1))]
    return [*steady, *filter(None, [Group(pairs.tolist()).difference(*steady)])]


def _face_prices(lottery: Lottery, names: list[str]) -> Floats:
    """Every plan of the lottery is the best at each round's prices, and so at their sum."""
    total, aim = np.zeros(len(names)), lottery.objective
    exact = aim in _ONE_ROUND or (aim in OBJECTIVES and OBJECTIVES[aim].by_levels)
    for step in lottery.certificate if exact else ():
        prices = np.array([step.prices.get(name, 0.0) for name in names])
        total += prices / (np.abs(prices).max() or 1)
    return total


def _levels(chances: Floats, among: Ints) -> list[Ints]:
    order = among[np.argsort(chances[among], kind="stable")]
    steps = np.flatnonzero(np.diff(chances[order]) > SAME_CHANCE) + 1
    return [order[start:end] for start, end in pairwise([0, *steps, len(order)])]


def _fills(chance: float, size: int, places: int) -> bool:
    return places / size - chance < SAME_CHANCE


def _bottleneck(pool: Pool, lottery: Lottery, pairs: tuple[str, ...]) -> FrozenMap[float]:
    gifts: dict[str, float] = defaultdict(float)
    for packing, probability in lottery.draws:
        for pair in packing.pairs.intersection(pairs):
            if pool.donor(packing.donors[pair]).patient not in pairs:
                gifts[packing.donors[pair]] += probability
    ranked = sorted(gifts, key=lambda donor: (-round(gifts[donor], 9), natural_order(donor)))
    return FrozenMap((donor, round(gifts[donor], 12)) for donor in ranked)
