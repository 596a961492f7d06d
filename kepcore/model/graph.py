"""A pool as numbered nodes and arrays: the form that the algorithms work on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from kepcore.model.arcs import Arcs
from kepcore.model.errors import InputError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.groups import Groups
from kepcore.model.packing import Packing
from kepcore.model.people import Donor, Patient
from kepcore.model.words import natural_order


@dataclass(frozen=True)
class Column:
    """A packing in a :class:`Graph`'s node numbers. A chain starts with its altruist's node."""

    cycles: tuple[tuple[int, ...], ...] = ()
    chains: tuple[tuple[int, ...], ...] = ()

    @cached_property
    def covered(self) -> Ints:
        """The pairs that receive a kidney, ascending."""
        nodes = chain(*self.cycles, *(path[1:] for path in self.chains))
        return np.sort(np.fromiter(nodes, dtype=np.intp))

    @property
    def alone(self) -> list[int]:
        """The pairs in cycles of one."""
        return [cycle[0] for cycle in self.cycles if len(cycle) == 1]

    @cached_property
    def arcs(self) -> tuple[Ints, Ints]:
        """The tail and the head of each transplant, other than those in cycles of one."""
        walks = [*(cycle + cycle[:1] for cycle in self.cycles if cycle[1:]), *self.chains]
        steps = np.array([step for walk in walks for step in pairwise(walk)], dtype=np.intp)
        tail, head = steps.reshape(-1, 2).T
        return tail, head


class OwnMatch(NamedTuple):
    """The heaviest transplant from one of a pair's donors to its own patient."""

    donor: int  # a position in donor_ids
    weight: float


class Caps(NamedTuple):
    """For each cap: which pairs it counts, and how many of them a packing may cover."""

    members: Bools
    most: Ints

    def room(self, covered: ArrayLike) -> Ints:
        """How many more pairs each cap allows beside these. Below 0, the cap is broken."""
        selected: Ints = self.members[:, np.asarray(covered, dtype=np.intp)].sum(axis=1)
        return self.most - selected

    def allow(self, covered: ArrayLike) -> bool:
        """Whether these pairs keep every cap."""
        return not self.most.size or bool((self.room(covered) >= 0).all())

    def admit(self, covered: ArrayLike) -> Bools:
        """For each pair, whether it could join these without breaking a cap."""
        return np.asarray((self.members <= self.room(covered)[:, None]).all(axis=0))

    def fitting(self, cycles: Ints, room: Ints) -> Ints:
        """The cycles, padded as ``list_cycles`` pads them, for which every cap has room."""
        for members, left in zip(self.members, room, strict=True):
            cycles = cycles[np.append(members, False)[cycles].sum(axis=1) <= left]
        return cycles


@dataclass(frozen=True, eq=False)
class Graph:
    """
    Nodes ``0 .. len(pairs) - 1`` are pairs, and the rest are altruists.

    Nodes are in the order of their ids, not of the pool's rows, so that no result depends on how
    a file was sorted. Arcs are sorted by tail, then head. Where several donors of one pair suit a
    patient, the heaviest stands for them. An arc's weight includes its patient's. A donor's match
    with their own patient is no arc: it is in ``own``, for rules that allow cycles of one.
    """

    pairs: tuple[str, ...]
    altruists: tuple[str, ...]
    tail: Ints
    head: Ints
    weight: Floats
    donor: Ints  # for each arc, a position in donor_ids
    donor_ids: tuple[str, ...]
    cpra: Floats  # for each pair; NaN where unknown
    own: Mapping[int, OwnMatch]  # for each compatible pair
    groups: Groups

    @classmethod
    def build(cls, patients: Sequence[Patient], donors: Sequence[Donor], arcs: Arcs) -> Self:
        """The graph of a pool's people and arcs."""
        by_id = sorted(patients, key=lambda patient: natural_order(patient.id))
        donor_ids = tuple(sorted((donor.id for donor in donors), key=natural_order))
        altruists = tuple(sorted((d.id for d in donors if d.patient is None), key=natural_order))
        pair_node = {patient.id: node for node, patient in enumerate(by_id)}
        altruist_node = {name: node for node, name in enumerate(altruists, len(by_id))}
        donor_rank = {name: rank for rank, name in enumerate(donor_ids)}

        tails = [altruist_node[d.id] if d.patient is None else pair_node[d.patient] for d in donors]
        tail = np.array(tails, dtype=np.int32)[arcs.donor]
        head = np.array([pair_node[p.id] for p in patients], dtype=np.int32)[arcs.patient]
        donor = np.array([donor_rank[d.id] for d in donors], dtype=np.int32)[arcs.donor]
        weight = arcs.weight + np.array([p.weight for p in by_id], dtype=float)[head]

        keys = tail.astype(np.int64) * len(by_id) + head
        order = np.lexsort((donor, -weight, keys))
        order = order[np.diff(keys[order], prepend=-1) != 0]
        loops, order = order[(tail == head)[order]], order[(tail != head)[order]]
        own = {int(head[arc]): OwnMatch(int(donor[arc]), float(weight[arc])) for arc in loops}
        cpra = np.array([np.nan if p.cpra is None else p.cpra for p in by_id], dtype=float)
        arrays = tail[order], head[order], weight[order], donor[order]
        return cls(
            tuple(pair_node), altruists, *arrays, donor_ids, cpra, own, Groups(patients, donors)
        )

    @property
    def num_pairs(self) -> int:
        return len(self.pairs)

    @property
    def num_nodes(self) -> int:
        return len(self.pairs) + len(self.altruists)

    @cached_property
    def pair_node(self) -> dict[str, int]:
        """The node of each pair."""
        return {pair: node for node, pair in enumerate(self.pairs)}

    @cached_property
    def adjacency(self) -> Bools:
        """``adjacency[u, v]`` says whether node ``u`` can give to pair ``v``."""
        matrix = np.zeros((self.num_nodes, self.num_pairs), dtype=bool)
        matrix[self.tail, self.head] = True
        return matrix

    @cached_property
    def _keys(self) -> Ints:
        # The sentinel lets a search run past the last arc.
        keys = self.tail.astype(np.int64) * self.num_pairs + self.head
        return np.append(keys, np.iinfo(np.int64).max)

    def find(self, tail: ArrayLike, head: ArrayLike) -> Ints:
        """The position of each arc from ``tail`` to ``head``, or -1 where there is none."""
        wanted = np.asarray(tail, dtype=np.int64) * self.num_pairs + np.asarray(head, np.int64)
        position = np.searchsorted(self._keys, wanted)
        return np.where(self._keys[position] == wanted, position, -1)

    def nodes(self, pairs: Iterable[str]) -> list[int]:
        """The nodes of the pairs that rules must include. Raises ``InputError`` for a stranger."""
        try:
            return [self.pair_node[pair] for pair in pairs]
        except KeyError as unknown:
            raise InputError(f"The pool has no pair {unknown} to include.") from None

    def caps(self, at_most: Mapping[str, int]) -> Caps:
        """``Rules.at_most`` in node numbers."""
        members = np.zeros((len(at_most), self.num_pairs), dtype=bool)
        for row, group in enumerate(at_most):
            members[row, self.nodes(self.groups.members(group))] = True
        return Caps(members, np.array(list(at_most.values()), dtype=int))

    def name(self, node: int) -> str:
        """The id of a pair or an altruist."""
        return self.pairs[node] if node < self.num_pairs else self.altruists[node - self.num_pairs]

    def packing(self, column: Column) -> Packing:
        """A column in ids, with its donors named and its exchanges in a standard order."""
        tail, head = column.arcs
        givers = self.donor[self.find(tail, head)].tolist()
        alone = [(pair, self.own[pair].donor) for pair in column.alone]
        donors = sorted([*zip(head.tolist(), givers, strict=True), *alone])
        cycles = sorted(c[c.index(min(c)) :] + c[: c.index(min(c))] for c in column.cycles)
        return Packing(
            tuple(tuple(map(self.name, cycle)) for cycle in cycles),
            tuple(tuple(map(self.name, path)) for path in sorted(column.chains)),
            donors={self.pairs[pair]: self.donor_ids[donor] for pair, donor in donors},
        )

    def column(self, cycles: Iterable[Iterable[str]], chains: Iterable[Iterable[str]]) -> Column:
        """Exchanges in node numbers. Raises ``InputError`` unless they are disjoint and real."""
        altruist_node = {name: node for node, name in enumerate(self.altruists, self.num_pairs)}
        loops, paths = [tuple(c) for c in cycles], [tuple(c) for c in chains]
        compatible = {(self.pairs[pair],) for pair in self.own}
        if any(len(exchange) < 2 for exchange in [*(set(loops) - compatible), *paths]):
            raise InputError(
                "A cycle needs two pairs or a compatible one, and a chain an altruist and a pair."
            )
        try:
            column = Column(
                tuple(tuple(self.pair_node[pair] for pair in loop) for loop in loops),
                tuple((altruist_node[p[0]], *(self.pair_node[v] for v in p[1:])) for p in paths),
            )
        except KeyError as unknown:
            raise InputError(
                f"The packing names {unknown}, who is not in the pool in that role. "
                "A chain starts with an altruist; everyone else is a pair."
            ) from None
        uses = np.bincount(list(chain(*column.cycles, *column.chains)), minlength=1)
        if uses.max() > 1:
            raise InputError(f"The packing uses {self.name(int(uses.argmax()))!r} more than once.")
        tail, head = column.arcs
        missing = np.flatnonzero(self.find(tail, head) < 0)
        if missing.size:
            giver, taker = self.name(tail[missing[0]]), self.name(head[missing[0]])
            raise InputError(f"The packing has {giver!r} give to {taker!r}, which is not possible.")
        return column
