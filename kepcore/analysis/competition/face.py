"""
The optimal face: the packings that a lottery as fair as this one could use.

Pairs are rivals only if moving between such packings ties their fates together. So the linear
dependencies among their coverage, over the whole face, show which pairs might be independent.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from kepcore.fairness.column_generation import ColumnPool
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import SAME_LEVEL

_TILT = 1e-2  # of the face's prices, which are at most 1 a round
_LEAST_TILT = 1e-4  # below this the oracle could not tell two packings apart
_LEAST_MOVE = 1e-2  # along a random direction of unit size: a smaller one is very unlikely


def span_face(columns: ColumnPool, prices: Floats, among: Ints) -> Bools:
    """
    Add packings until they span the face, as seen on some pairs, and say which lie on it.

    The face is where ``prices`` are greatest. Each step tilts them in a random direction along
    which the known packings are level: a better packing adds a dimension, and none shows that
    there is no more to add.
    """
    rng, tilt = np.random.default_rng(0), _TILT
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


def unlinked_parts(points: Floats) -> list[Ints]:
    """
    The finest partition of the columns such that no linear dependency links two parts.

    These are the components of the columns' matroid, which are the diagonal blocks of the
    projection on the space of the rows' differences.
    """
    level = null_space(points - points[0], rcond=SAME_LEVEL)
    size, labels = connected_components(np.abs(level @ level.T) > SAME_LEVEL)
    return [np.flatnonzero(labels == label) for label in range(size)]
