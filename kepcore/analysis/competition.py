"""
Each pair's standing, and the groups of pairs that share places, under any rules.

The groups extend the Edmonds-Gallai blocks of swaps to cycles, chains and any criteria. Which
groups are each other's rivals is tested in ``rivals``.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from kepcore.clinical.blood import HIGHLY_SENSITISED
from kepcore.fairness import Solver
from kepcore.fairness.column_generation import ColumnPool
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.display import Displayed
from kepcore.model.frozen import Bools, Floats, FrozenMap, Ints
from kepcore.model.tolerances import SAME_CHANCE, SAME_LEVEL
from kepcore.model.words import natural_order
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import Progress, RunContext
from kepcore.verification.saved import require_pool

Standing: TypeAlias = Literal["always", "contested", "left-out", "no-exchange"]
Members: TypeAlias = frozenset[int]  # positions in the column pool's pairs

UNKNOWN_GROUP = "unknown"  # in place of a blood group that is not recorded

# Besides the objectives that go by levels, those whose prices mark out the optimal face. For any
# other, such as Nash, the groups are found among all acceptable packings.
_ONE_ROUND = ("gini", "custom")
_TILT = 1e-2  # of the face's prices, which are at most 1 a round
_LEAST_TILT = 1e-4  # below this the oracle could not tell two packings apart
_LEAST_MOVE = 1e-2  # along a random direction of unit size: a smaller one is very unlikely


@dataclass(frozen=True)
class Rivals:
    """
    A group of pairs with one chance, who share the same places.

    Parameters
    ----------
    at_most
        The most of these pairs that any acceptable plan includes.
    bottleneck
        The altruists and the other pairs' donors who give to these pairs in the lottery, each with
        the chance that they do, the likeliest first.
    patients, kidneys
        By blood group: how many of the patients have it, and how many kidneys they get on average
        from the bottleneck's donors who have it.
    sensitised, suitable
        How many of the patients are highly sensitised, and how many donors from outside the group
        can give to any of them.
    chance_without
        This group's average chance with each of ``Competition.groups`` in turn taken out of the
        pool, and 0 for itself.
    competes_with
        The positions of its rivals: it would gain if one of them left, and so would they if it did.
    """

    pairs: tuple[str, ...]
    chance: float
    at_most: int
    bottleneck: Mapping[str, float]
    patients: Mapping[str, int]
    kidneys: Mapping[str, float]
    sensitised: int
    suitable: int
    chance_without: tuple[float, ...] = ()
    competes_with: tuple[int, ...] = ()

    @property
    def fills_its_places(self) -> bool:
        """Whether the places alone account for the chance: every plan of the lottery fills them."""
        return self.at_most / len(self.pairs) - self.chance < SAME_CHANCE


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
    patients, donors
        How many the whole pool has of each blood group. A pair's donors of one group count once.
    tested
        Whether the pool was solved again without each group. If not, no rivals are named.
    """

    lottery: Lottery
    standings: Mapping[str, Standing]
    groups: tuple[Rivals, ...]
    patients: Mapping[str, int]
    donors: Mapping[str, int]
    tested: bool = False

    def group_of(self, pair: str) -> Rivals | None:
        """The group that a pair is in, if its chance is neither 0 nor 1."""
        return next((group for group in self.groups if pair in group.pairs), None)

    def with_standing(self, standing: str) -> tuple[str, ...]:
        """The pairs that have this standing."""
        return tuple(pair for pair, own in self.standings.items() if own == standing)


def find_groups(pool: Pool, lottery: Lottery, context: RunContext) -> Competition:
    """
    The standings and the groups of a proved lottery, with no rivals named.

    Pairs with one chance are split where no linear dependency among the optimal packings links
    them, and merged again until one packing fills the places of all the parts. This takes about one
    oracle call for each dimension of the optimal face, and a few for each group.
    """
    pool = require_pool(pool, lottery)
    if lottery.status != "optimal":
        raise InputError(
            "This lottery was stopped, so its chances may change. Solve it to the end."
        )
    solver = Solver(pool, lottery.known_rules(), start=lottery.packings, context=context.quiet())
    context.report(Progress("Finding who is in every plan"))
    standings = _standings(pool, solver)
    context.report(Progress("Finding who shares places"))
    groups = tuple(_groups(pool, lottery, solver.columns))
    patients = Counter(patient.blood_group or UNKNOWN_GROUP for patient in pool.patients)
    offers = {(d.patient or (d.id,), d.blood_group or UNKNOWN_GROUP) for d in pool.donors}
    donors = Counter(blood_group for _, blood_group in offers)
    return Competition(lottery, standings, groups, FrozenMap(patients), FrozenMap(donors))


def _standings(pool: Pool, solver: Solver) -> FrozenMap[Standing]:
    graph = pool.graph
    standings: dict[str, Standing] = {}
    for pair, possible in zip(graph.pairs, in_some_exchange(graph, solver.rules), strict=True):
        standings[pair] = "left-out" if possible else "no-exchange"
    standings |= dict.fromkeys(solver.coverable(), "contested")
    standings |= dict.fromkeys(solver.always_included(), "always")
    return FrozenMap(standings)


def _groups(pool: Pool, lottery: Lottery, columns: ColumnPool) -> Iterator[Rivals]:
    names = [pool.graph.pairs[pair] for pair in columns.pairs]
    chances = np.array([lottery.probabilities[name] for name in names])
    uncertain = np.flatnonzero((chances > SAME_LEVEL) & (chances < 1 - SAME_LEVEL))
    if not uncertain.size:
        return
    on_face = _span_face(columns, _face_prices(lottery, names), uncertain)
    points = columns.points[on_face]
    places = _Places(columns)
    linked = [uncertain[part] for part in _unlinked_parts(points[:, uncertain])]
    for level in _levels(chances, uncertain):
        parts = [part for pairs in linked for part in _split(points, np.intersect1d(level, pairs))]
        for members in sorted(places.independent(parts), key=lambda m: (-len(m), min(m))):
            pairs = tuple(sorted((names[pair] for pair in members), key=natural_order))
            chance = float(chances[list(members)].mean())
            yield _describe(pool, lottery, pairs, chance, places.of(members))


def _describe(
    pool: Pool, lottery: Lottery, pairs: tuple[str, ...], chance: float, places: int
) -> Rivals:
    """A group with its patients' blood groups, and the donors on whom it depends."""
    outside = {donor.id for donor in pool.donors if donor.patient not in pairs}
    gifts = defaultdict[str, float](float)
    kidneys = defaultdict[str, float](float)
    for packing, probability in lottery.draws:
        for pair in packing.pairs.intersection(pairs):
            donor = packing.donors[pair]
            if donor in outside:
                gifts[donor] += probability
                kidneys[pool.donor(donor).blood_group or UNKNOWN_GROUP] += probability
    likeliest_first = sorted(gifts, key=lambda d: (-round(gifts[d], 9), natural_order(d)))

    patients = [pool.patient(pair) for pair in pairs]
    blood_groups = Counter(patient.blood_group or UNKNOWN_GROUP for patient in patients)
    into_group = np.isin(pool.pairs, pairs)[pool.arcs.patient]
    givers = {pool.donors[row].id for row in np.unique(pool.arcs.donor[into_group])}
    return Rivals(
        pairs=pairs,
        chance=chance,
        at_most=places,
        bottleneck=FrozenMap((donor, round(gifts[donor], 12)) for donor in likeliest_first),
        patients=FrozenMap(blood_groups.most_common()),
        kidneys=FrozenMap((name, round(kidneys[name], 12)) for name in sorted(kidneys)),
        sensitised=sum((patient.cpra or 0) >= HIGHLY_SENSITISED for patient in patients),
        suitable=len(givers & outside),
    )


def _levels(chances: Floats, among: Ints) -> list[Ints]:
    """These pairs in sets of one chance, the lowest first."""
    order = among[np.argsort(chances[among], kind="stable")]
    steps = np.flatnonzero(np.diff(chances[order]) > SAME_CHANCE) + 1
    return [order[start:end] for start, end in pairwise([0, *steps, len(order)])]


def _face_prices(lottery: Lottery, names: list[str]) -> Floats:
    """Every plan of the lottery is the best at each round's prices, and so at their sum."""
    total = np.zeros(len(names))
    name = lottery.objective
    if name in _ONE_ROUND or (name in OBJECTIVES and OBJECTIVES[name].by_levels):
        for step in lottery.certificate:
            prices = np.array([step.prices.get(pair, 0.0) for pair in names])
            total += prices / (np.abs(prices).max() or 1)
    return total


def _span_face(columns: ColumnPool, prices: Floats, among: Ints) -> Bools:
    """
    Add packings until they span the optimal face, as seen on some pairs, and say which lie on it.

    The face is where ``prices`` are greatest. Each step tilts them in a random direction along
    which the known packings are level: a better packing adds a dimension, and none shows that
    there is no more to add.
    """
    rng = np.random.default_rng(0)
    tilt = _TILT
    top = float((columns.points @ prices).max())
    while True:
        on_face = np.asarray(columns.points @ prices > top - SAME_LEVEL)
        points = columns.points[on_face][:, among]
        level = null_space(points - points[0], rcond=SAME_LEVEL)
        if not level.size or tilt < _LEAST_TILT:
            return on_face
        direction = np.zeros(len(prices))
        direction[among] = level @ rng.standard_normal(level.shape[1])
        for way in (tilt * direction, -tilt * direction):
            known = top + way[among] @ points[0]
            if better := columns.price(prices + way, known + tilt * _LEAST_MOVE):
                if (columns.points[better] @ prices).max() <= top - SAME_LEVEL:
                    tilt /= 10  # it left the face
                break
        else:
            return on_face


def _unlinked_parts(points: Floats) -> list[Ints]:
    """
    The finest partition of the columns such that no linear dependency links two parts.

    These are the components of the columns' matroid, which are the diagonal blocks of the
    projection on the space of the rows' differences.
    """
    level = null_space(points - points[0], rcond=SAME_LEVEL)
    size, labels = connected_components(np.abs(level @ level.T) > SAME_LEVEL)
    return [np.flatnonzero(labels == label) for label in range(size)]


def _split(points: Floats, pairs: Ints) -> list[Members]:
    """Each unlinked part whose count is the same all over the face, and the rest as one."""
    if not pairs.size:
        return []
    parts = [pairs[part] for part in _unlinked_parts(points[:, pairs])]
    steady = [frozenset(p.tolist()) for p in parts if not np.ptp(points[:, p].sum(axis=1))]
    rest = frozenset(pairs.tolist()).difference(*steady)
    return [*steady, rest] if rest else steady


class _Places:
    """Counts the most pairs of a set that one acceptable packing covers. Every count is proved."""

    def __init__(self, columns: ColumnPool) -> None:
        self._columns = columns
        self._counted: dict[Members, int] = {}

    def of(self, members: Members, at_most: int | None = None) -> int:
        """The places of these pairs. ``at_most`` is a bound that is known."""
        if members not in self._counted:
            prices = np.zeros(len(self._columns.pairs))
            prices[list(members)] = 1
            while True:
                most = round((self._columns.points @ prices).max())
                if most >= (at_most or len(members)) or not self._columns.price(prices, most + 0.5):
                    break
            self._counted[members] = most
        return self._counted[members]

    def independent(self, parts: list[Members]) -> list[Members]:
        """These parts, merged until one packing fills the places of them all."""
        while not self._add_up(*parts):
            clashes = (pair for pair in combinations(parts, 2) if not self._add_up(*pair))
            merged = next(clashes, None) or self._smallest_clash(parts)
            parts = [frozenset().union(*merged), *(part for part in parts if part not in merged)]
        return parts

    def _add_up(self, *parts: Members) -> bool:
        total = sum(map(self.of, parts))
        return self.of(frozenset().union(*parts), total) == total

    def _smallest_clash(self, parts: list[Members]) -> list[Members]:
        for part in list(parts):
            rest = [other for other in parts if other != part]
            if not self._add_up(*rest):
                parts = rest
        return parts
