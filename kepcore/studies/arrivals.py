"""Everyone who will ever arrive, in batches, and who of them is waiting at each match run."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from kepcore.clinical.blood import CPRA_BANDS, cpra_band
from kepcore.clinical.expressions import NO
from kepcore.clinical.fields import Transplants
from kepcore.clinical.points import Points, Scoring
from kepcore.model import BLOOD_GROUPS, Arcs, Graph, Pool, Rules
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.studies.sources import PoolSource, pool_of, stream

EVERYONE = "All pairs"
TRAITS = {
    "Blood group": tuple(f"Blood group {group}" for group in (*BLOOD_GROUPS, "unknown")),
    "cPRA": tuple(f"cPRA {band}" for band in (*CPRA_BANDS, "unknown")),
}


@dataclass(frozen=True, eq=False)
class Cohort:
    """
    One graph of all the batches together.

    Parameters
    ----------
    pool, growing
        The pool is scored by every row but those that depend on the wait, which ``growing`` holds.
    batches
        The nodes of each batch, pairs and altruists alike.
    groups
        For ``EVERYONE``, and each group of ``TRAITS`` that has members: which pairs are in it.
    """

    pool: Pool
    batches: tuple[Ints, ...]
    growing: Scoring
    groups: dict[str, Bools]

    @classmethod
    def of(cls, pool: Pool, batches: tuple[Ints, ...], points: Scoring | None) -> "Cohort":
        """With no ``points``, the pool's own weights stand, and do not grow."""
        fixed, growing = (points or Scoring()).by_wait()
        if points and points.points:
            fixed = replace(fixed, points=(*fixed.points, Points(0)))  # replaces the pool's weights
        pool = fixed.apply(pool)
        graph = pool.graph
        patients = [pool.patient(pair) for pair in graph.pairs]
        blood = np.array([f"Blood group {p.blood_group or 'unknown'}" for p in patients])
        cpra = np.array([f"cPRA {cpra_band(p.cpra).lower()}" for p in patients])
        groups = {EVERYONE: np.ones(len(patients), dtype=bool)}
        for labels, names in zip((blood, cpra), TRAITS.values(), strict=True):
            groups |= {name: labels == name for name in names if name in labels}
        return cls(pool, batches, growing, groups)

    @property
    def graph(self) -> Graph:
        return self.pool.graph

    def scored(self, arcs: Ints, days: Floats) -> tuple[Ints, Floats]:
        """Those of the graph's arcs that are allowed after each node's wait, and their weights."""
        graph = self.graph
        pool = self.pool
        if not self.growing:
            return arcs, graph.weight[arcs]
        named = Arcs(graph.donor_ids, graph.pairs, graph.donor[arcs], graph.head[arcs])
        in_pool = named.among(pool.arcs.donor_ids, pool.pairs)
        transplants = Transplants(pool, in_pool, days[graph.nodes(pool.pairs)])
        weights = graph.weight[arcs] + self.growing.weights(transplants)
        allowed = self.growing.verdicts(transplants) == NO
        return arcs[allowed], weights[allowed]

    def as_waiting(self, pairs: Ints, days: Floats) -> Pool:
        """These pairs with all their details and no arcs, after each node's wait."""
        names = [self.graph.pairs[pair] for pair in pairs]
        waits = zip(names, days[pairs].tolist(), strict=True)
        patients = [replace(self.pool.patient(name), waiting_days=wait) for name, wait in waits]
        return Pool(patients, [donor for name in names for donor in self.pool.donors_of(name)], ())


@lru_cache(maxsize=1)  # a worker runs many histories of the same cohort
def cut(source: PoolSource, batches: int, seed: int, points: Scoring | None) -> Cohort:
    """Deal a pool's pairs and its altruists into batches at random, as evenly as they go."""
    pool = pool_of(source)
    rng = stream(seed, "batches")
    pairs = rng.permutation(len(pool.pairs))
    altruists = len(pairs) + rng.permutation(len(pool.altruists))
    parts = zip(np.array_split(pairs, batches), np.array_split(altruists, batches), strict=True)
    return Cohort.of(pool, tuple(map(np.concatenate, parts)), points)


class WaitingList:
    """
    Who is present, and which of their arcs can be in an exchange.

    Every cycle passes through a *fresh* pair: a newcomer, or one that was fresh and on a cycle at
    the last match run. A maximal packing leaves no cycle, so the search then starts from little
    more than the newcomers. Nothing assumes maximality, though: a cycle that survives a run,
    because a transplant failed or the rules passed it over, keeps its newest pair fresh. Chains
    are searched afresh from every altruist and bridge donor.

    Attributes
    ----------
    waiting
        For each pair, whether it is in the pool.
    givers
        For each node, whether it can start a chain: an altruist or a bridge donor.
    """

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self._graph = graph
        self._rules = rules
        self._gives = graph.adjacency
        self.waiting = np.zeros(graph.num_pairs, dtype=bool)
        self.givers = np.zeros(graph.num_nodes, dtype=bool)
        self._fresh = np.zeros(graph.num_pairs, dtype=bool)

    def arrive(self, nodes: Ints) -> None:
        is_pair = nodes < self._graph.num_pairs
        self.waiting[nodes[is_pair]] = True
        self._fresh[nodes[is_pair]] = True
        self.givers[nodes[~is_pair]] = True

    def rule_out(self, tail: Ints, head: Ints) -> None:
        """Forget these arcs for good."""
        if self._gives is self._graph.adjacency:
            self._gives = self._gives.copy()
        self._gives[tail, head] = False

    def usable_arcs(self) -> Ints:
        """The positions in the graph of the arcs on a cycle, or within a chain's reach."""
        fresh = np.flatnonzero(self._fresh & self.waiting)
        tail, head = self._swaps(fresh) if self._rules.max_cycle == 2 else self._cycles(fresh)
        self._fresh[np.setdiff1d(fresh, tail)] = False
        return np.unique(np.concatenate([self._graph.find(tail, head), *self._chains()]))

    def _swaps(self, fresh: Ints) -> tuple[Ints, Ints]:
        row, other = np.nonzero(self._gives[fresh] & self.waiting)
        mutual = self._gives[other, fresh[row]]
        one = fresh[row[mutual]]
        other = other[mutual]
        return np.append(one, other), np.append(other, one)

    def _cycles(self, fresh: Ints) -> tuple[Ints, Ints]:
        pairs = np.flatnonzero(self.waiting)
        gives = self._gives[np.ix_(pairs, pairs)]
        starts = np.searchsorted(pairs, fresh)
        steps = min(self._rules.max_cycle, len(pairs)) - 1
        outward = _within(gives, starts, steps)
        homeward = _within(gives.T, starts, steps)
        # Arc (u, v) closes a walk if a fresh pair reaches u, and v reaches it in the steps left.
        closes = np.zeros_like(gives)
        for out, home in zip(outward, reversed(homeward), strict=True):
            closes |= _product(out.T, home)
        tail, head = np.nonzero(gives & closes)
        return pairs[tail], pairs[head]

    def _chains(self) -> list[Ints]:
        ends = np.flatnonzero(self.givers)
        unreached = self.waiting.copy()
        by_position: list[Ints] = []
        while len(ends) and len(by_position) != self._rules.max_chain:
            onward = self._gives[ends] & self.waiting
            row, head = np.nonzero(onward)
            by_position.append(self._graph.find(ends[row], head))
            ends = np.flatnonzero(onward.any(axis=0) & unreached)
            unreached[ends] = False
        return by_position


def _within(gives: Bools, starts: Ints, steps: int) -> list[Bools]:
    """For 0 steps, 1 step and so on: whom each start reaches in at most that many."""
    reached = [starts[:, None] == np.arange(len(gives))]
    for step in range(steps):
        reached.append(reached[-1] | (_product(reached[-1], gives) if step else gives[starts]))
    return reached


def _product(left: Bools, right: Bools) -> Bools:
    # Floats, because only they are multiplied by BLAS.
    product: Bools = left.astype(np.float32) @ right.astype(np.float32) > 0
    return product
