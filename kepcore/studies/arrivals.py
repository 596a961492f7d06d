"""Everyone who will ever arrive, in batches, with their compatibilities across batches too."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from kepcore.clinical.blood import CPRA_BANDS, cpra_band
from kepcore.clinical.expressions import NO
from kepcore.clinical.fields import Transplants
from kepcore.clinical.points import Points, Scoring
from kepcore.model import BLOOD_GROUPS, Arcs, Graph, Pool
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
        graph, pool = self.graph, self.pool
        if not self.growing:
            return arcs, graph.weight[arcs]
        named = Arcs(graph.donor_ids, graph.pairs, graph.donor[arcs], graph.head[arcs])
        in_pool = named.among(pool.arcs.donor_ids, pool.pairs)
        transplants = Transplants(pool, in_pool, days[graph.nodes(pool.pairs)])
        weights = graph.weight[arcs] + self.growing.weights(transplants)
        allowed = self.growing.verdicts(transplants) == NO
        return arcs[allowed], weights[allowed]


@lru_cache(maxsize=1)  # a worker runs many histories of the same cohort
def cut(source: PoolSource, batches: int, seed: int, points: Scoring | None) -> Cohort:
    """Deal a pool's pairs and its altruists into batches at random, as evenly as they go."""
    pool, rng = pool_of(source), stream(seed, "batches")
    pairs = rng.permutation(len(pool.pairs))
    altruists = len(pairs) + rng.permutation(len(pool.altruists))
    parts = zip(np.array_split(pairs, batches), np.array_split(altruists, batches), strict=True)
    return Cohort.of(pool, tuple(map(np.concatenate, parts)), points)
