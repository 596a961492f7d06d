"""Bringing costs and prices to about 1, so that tolerances mean the same for any of them."""

import numpy as np

from kepcore.model.frozen import Floats


def magnitude(values: Floats) -> float:
    """The size of the largest, to divide by: 1 if all are 0."""
    return float(np.abs(values).max(initial=0) or 1)
