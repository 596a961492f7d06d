"""Everyone who will ever arrive, in batches, with their compatibilities across batches too."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from kepcore.clinical.blood import CPRA_BANDS, cpra_band
from kepcore.clinical.points import PointsTable, arc_points
from kepcore.model import BLOOD_GROUPS, Arcs, Graph, Pool
from kepcore.model.frozen import Bools, Ints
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
    graph
        Its weights leave out the points that grow with the wait, which ``points`` gives.
    batches
        The nodes of each batch, pairs and altruists alike.
    groups
        For ``EVERYONE``, and each group of ``TRAITS`` that has members: which pairs are in it.
    """

    graph: Graph
    batches: tuple[Ints, ...]
    points: PointsTable | None
    groups: dict[str, Bools]

    @classmethod
    def of(cls, pool: Pool, batches: tuple[Ints, ...], points: PointsTable | None) -> "Cohort":
        """With no ``points``, the pool's own weights stand, and do not grow."""
        if points:
            old, weights = pool.arcs, arc_points(pool, points, waiting=False)
            arcs = Arcs(old.donor_ids, old.patient_ids, old.donor, old.patient, weights)
            graph = Graph.build([replace(p, weight=0.0) for p in pool.patients], pool.donors, arcs)
        else:
            graph = pool.graph
        patients = [pool.patient(pair) for pair in graph.pairs]
        blood = np.array([f"Blood group {p.blood_group or 'unknown'}" for p in patients])
        cpra = np.array([f"cPRA {cpra_band(p.cpra).lower()}" for p in patients])
        groups = {EVERYONE: np.ones(len(patients), dtype=bool)}
        for labels, names in zip((blood, cpra), TRAITS.values(), strict=True):
            groups |= {name: labels == name for name in names if name in labels}
        return cls(graph, batches, points, groups)


@lru_cache(maxsize=1)  # a worker runs many histories of the same cohort
def cut(source: PoolSource, batches: int, seed: int, points: PointsTable | None) -> Cohort:
    """Deal a pool's pairs and its altruists into batches at random, as evenly as they go."""
    pool, rng = pool_of(source), stream(seed, "batches")
    pairs = rng.permutation(len(pool.pairs))
    altruists = len(pairs) + rng.permutation(len(pool.altruists))
    parts = zip(np.array_split(pairs, batches), np.array_split(altruists, batches), strict=True)
    return Cohort.of(pool, tuple(map(np.concatenate, parts)), points)
