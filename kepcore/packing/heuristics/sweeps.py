"""The inner loop of Wedelin's heuristic, in plain Python that numba compiles."""

from typing import Any

import numpy as np

from kepcore.packing.heuristics.compiling import MODULUS, compilable

_MEMORY = np.float32(0.15)  # the share of a row's preferences that survives each visit
_NUDGE = 0.01  # the least preference, which breaks ties
_FAR = np.float32(1e9)


@compilable("UniTuple(i8, 2)(u4[::1], u4[::1], b1[::1], f4[::1], f4[::1], f8, f8, i8, i8)")
def sweep(
    starts: Any,
    variables: Any,
    is_flow: Any,
    gains: Any,
    preferences: Any,
    pressure: float,
    increase: float,
    sweeps: int,
    seed: int,
) -> tuple[int, int]:
    """
    Sweep the rows until the variables of positive gain satisfy them all, or ``sweeps`` times.

    Row ``r`` has +1 for ``variables[starts[2r]:starts[2r + 1]]``, and -1 for those from there to
    ``starts[2r + 2]``. Its sum must be 0 if ``is_flow``, and otherwise 1. ``gains`` include the
    ``preferences``, one for each entry, and both change in place. Returns the sweeps made, and
    whether the rows are satisfied.
    """

    def two_best(side: int) -> tuple[Any, Any, int]:
        """Fade this side's preferences. Its best two gains, and the entry with the best."""
        first, second, best = -_FAR, -_FAR, -1
        for entry in range(starts[side], starts[side + 1]):
            kept = preferences[entry] * _MEMORY
            gain = gains[variables[entry]] + kept - preferences[entry]
            gains[variables[entry]], preferences[entry] = gain, kept
            if gain > second:
                if gain > first:
                    first, second, best = gain, first, int(np.int64(entry))
                else:
                    second = gain
        return first, second, best

    def shift(side: int, dual: Any, push: Any, chosen: int) -> None:
        for entry in range(starts[side], starts[side + 1]):
            gains[variables[entry]] -= dual + push
            preferences[entry] -= push
        if chosen >= 0:
            gains[variables[chosen]] += 2 * push
            preferences[chosen] += 2 * push

    def taken(side: int) -> int:
        count = 0
        for entry in range(starts[side], starts[side + 1]):
            count += gains[variables[entry]] > 0
        return count

    for done in range(1, sweeps + 1):
        for row in range(len(is_flow)):
            leaving, next_leaving, plus = two_best(2 * row)
            entering, next_entering, minus = two_best(2 * row + 1)
            entering = entering if is_flow[row] else _FAR + _FAR
            # Any dual from low to high leaves positive just the best choice for this row.
            if leaving + entering > 0:
                low, high = max(next_leaving, -entering), min(leaving, -next_entering)
            else:
                low, high, plus, minus = leaving, -entering, -1, -1
            low = low if low > -_FAR / 2 else np.float32(min(high, 0) - 1)
            high = high if high < _FAR / 2 else np.float32(max(low, 0) + 1)
            seed = seed * 48271 % MODULUS
            margin = min(pressure / (1 - pressure) * abs(high - low), 1)
            dual = np.float32((low + high) / 2)
            push = np.float32(margin + _NUDGE * (0.5 + seed / MODULUS))
            shift(2 * row, dual, push, plus)
            shift(2 * row + 1, -dual, push, minus)
        row = 0
        while row < len(is_flow) and taken(2 * row) - taken(2 * row + 1) + is_flow[row] == 1:
            row += 1
        if row == len(is_flow):
            return done, 1
        pressure += increase
    return sweeps, 0
