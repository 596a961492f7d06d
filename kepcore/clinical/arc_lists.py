"""Joining and reweighing the arcs of one pool."""

from collections.abc import Iterable

import numpy as np

from kepcore.model import Arcs
from kepcore.model.frozen import Floats, Ints


def like(arcs: Arcs, rows: Iterable[tuple[str, str] | tuple[str, str, float]]) -> Arcs:
    """These rows as arcs between the same people."""
    return Arcs.collect(rows).among(arcs.donor_ids, arcs.patient_ids)


def joined(first: Arcs, second: Arcs) -> Arcs:
    """Two lists of arcs between the same people, one after the other."""
    columns = ((a.donor, a.patient, a.weight) for a in (first, second))
    return Arcs(
        first.donor_ids, first.patient_ids, *map(np.concatenate, zip(*columns, strict=True))
    )


def weighted(arcs: Arcs, weights: Floats, *known: Arcs) -> Arcs:
    """The arcs with these weights, except where the ``known`` arcs give one."""
    weights, keys = weights.copy(), _keys(arcs)
    for other in known:
        _, here, there = np.intersect1d(keys, _keys(other), assume_unique=True, return_indices=True)
        weights[here] = other.weight[there]
    return Arcs(arcs.donor_ids, arcs.patient_ids, arcs.donor, arcs.patient, weights)


def _keys(arcs: Arcs) -> Ints:
    return arcs.donor.astype(np.int64) * len(arcs.patient_ids) + arcs.patient
