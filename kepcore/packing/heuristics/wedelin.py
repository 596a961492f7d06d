"""
Wedelin's in-the-middle heuristic (Wedelin 1995; Bastert, Hummel and de Vries 2010).

It visits the rows in turn, and moves each row's dual to the middle of the range in which just that
row's best choice has a positive gain. That alone would stall in a fractional solution. So each row
also pushes its choice up and its other variables down, under a pressure that rises until all the
rows agree. A cap's row chooses several variables in the same way. Later rows, for criteria and
cuts, are met by Lagrange multipliers. A sweep costs O(entries of the matrix).
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import ROUNDING, magnitude
from kepcore.packing.cuts import violated_rows
from kepcore.packing.formulation import Formulation
from kepcore.packing.heuristics.compiling import MODULUS, compilable, compiled
from kepcore.runtime.context import RunContext

_LOW, _HIGH = 0.05, 0.6  # the pressure at the start and at the end of an attempt
_HASTY, _PATIENT = 6e-3, 2e-4  # its rise in a sweep: at first, and after many failures
_SLOWING = 0.7
# These three are in units of the room.
_MULTIPLIER_STEP = 0.3
_COUNT_MULTIPLIERS = (1.0, 4.0, 12.0)  # one is drawn for each attempt after the first
_SHAKE = 0.1  # noise that sends each attempt another way
_MOST_OVERLONG = 2  # solutions that break a cap which the formulation ignores
_CHECK = 10  # sweeps that take as long as checking a solution
_SLICE = 2e7  # entries visited between looks at the time limit
_MEMORY = np.float32(0.15)  # the share of a row's preferences that survives each visit
_NUDGE = 0.01  # the least preference, which breaks ties
_FAR = np.float32(1e9)


class Search:
    """
    A search of some variables for a packing worth more than a threshold. Failure proves nothing.

    It starts from ``duals``, and works on the variables whose reduced cost there is within
    ``room``, or on all if that is infinite.
    """

    def __init__(self, mip: Formulation, costs: Floats, duals: Floats, room: float) -> None:
        self._mip = mip
        self._increase = _HASTY
        first = mip.num_flow_rows
        scale = magnitude(costs)
        # A row with room to spare gets a slack variable.
        gains = np.append(costs - duals @ mip.matrix, -duals[:first])
        exists = np.append(~mip.fixed_at_zero, mip.low[:first] < mip.high[:first])
        alive = np.flatnonzero(exists & (gains >= -room))
        self._variables = alive[alive < mip.num_variables]
        unit = scale if room == np.inf else max(room, scale / 1000)
        self._gains = (gains[alive] / unit).astype(np.float32)
        self._costs = costs[self._variables]

        matrix = mip.matrix[:, self._variables]
        column = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
        own = matrix.indices < first
        slacks = alive[len(self._variables) :] - mip.num_variables
        rows: Ints = np.append(matrix.indices[own], slacks)
        negative = np.pad(matrix.data[own] < 0, (0, len(slacks)))
        columns = np.append(column[own], len(self._variables) + np.arange(len(slacks)))
        order = np.random.default_rng(len(rows)).permutation(first)
        sides = 2 * np.argsort(order)[rows] + negative
        table = sparse.csr_array((negative, (sides, columns)), (2 * first, len(alive)))
        # The caps' rows follow the flow rows. One that cannot be broken is left out.
        later = first + len(mip.checker.caps.most)
        caps = first + np.flatnonzero(mip.low[first:later] > 0)
        cap_rows: Any = sparse.csr_array(matrix[caps]).astype(np.bool_)
        cap_rows.resize(len(caps), len(alive))
        table = sparse.vstack([table, cap_rows], format="csr")
        self._cap_multipliers = -duals[caps] / unit
        self._rows = (
            table.indptr.astype(np.uint32),
            table.indices.astype(np.uint32),
            mip.high[order] == 0,
            mip.low[caps].astype(np.int64),
        )
        counts = np.diff(table.indptr)[: 2 * first : 2]
        self._hopeless = bool(((counts == 0) & (mip.high[order] > 0)).any())
        self._hopeless |= bool((np.diff(cap_rows.indptr) < mip.low[caps]).any())
        self._extra = sparse.csr_array(matrix[later:])
        self._low = mip.low[later:]
        self._multipliers = -duals[later:] / unit
        # The relaxation may meet the count easily, and leave it unpriced, where packings do not.
        counted = len(self._low) and "transplants" in mip.checker.least
        self._left_out = (alive < mip.graph.num_pairs) * bool(counted)
        self._preferences = np.zeros(table.nnz, np.float32)
        self._noise = np.zeros(len(alive))
        self._overlong = 0

    @property
    def futile(self) -> bool:
        """Whether a row has no variable left, or a cap binds that the formulation ignores."""
        return self._hopeless or self._overlong >= _MOST_OVERLONG

    def fork(self, rng: np.random.Generator) -> "Search":
        """An independent search that starts afresh, from the duals that this one has reached."""
        other = copy(self)
        other._gains, other._preferences = self._gains.copy(), self._preferences.copy()
        other._multipliers = self._multipliers.copy()
        other._cap_multipliers = self._cap_multipliers.copy()
        other._restart(rng)
        return other

    def run(
        self,
        least: float,
        finish: Callable[[Ints], Column | None],
        sweeps: int,
        rng: np.random.Generator,
        context: RunContext,
    ) -> Column | None:
        """``finish`` turns variables whose costs exceed ``least`` into a packing, if it can."""
        loop = compiled(sweep, context)
        gains = self._gains
        size = len(self._variables)
        pressure = _LOW
        while sweeps > 0 and not self.futile:
            context.check()
            left = (_HIGH - pressure) / self._increase
            most = int(min(left, _SLICE / len(self._preferences), sweeps)) + 1
            state = gains, self._preferences, self._cap_multipliers, pressure, self._increase
            done, agreed = loop(*self._rows, *state, most, rng.integers(1, 2**31 - 1))
            sweeps = sweeps - done - _CHECK * agreed
            pressure = pressure + done * self._increase
            if agreed:
                taken = gains[:size] > 0
                worthy = self._costs @ taken > least
                if worthy and (self._extra @ taken >= self._low - ROUNDING).all():
                    if column := finish(self._variables[taken]):
                        return column
                    self._overlong += self._mip.ignores_cap
                    self._add_cuts(taken)
                gains[:size] += self._adjust_multipliers(taken)
            elif pressure < _HIGH:
                continue
            else:
                self._increase = max(self._increase * _SLOWING, _PATIENT)
            self._restart(rng)
            pressure = _LOW
        return None

    def _restart(self, rng: np.random.Generator) -> None:
        """Forget the rows' preferences, and replace the last attempt's noise."""
        size = len(self._gains)
        self._gains -= np.bincount(self._rows[1], self._preferences, size) + self._noise
        self._preferences[:] = 0
        self._noise = _SHAKE * rng.normal(size=size)
        self._noise -= rng.choice(_COUNT_MULTIPLIERS) * self._left_out
        self._gains += self._noise

    def _add_cuts(self, taken: Bools) -> None:
        values = np.zeros(self._mip.num_variables)
        values[self._variables] = taken
        if cuts := violated_rows(self._mip, values, maximality=True):
            rows = sparse.vstack([self._extra, cuts[0][:, self._variables]], format="csr")
            self._extra = rows
            self._low = np.append(self._low, cuts[1])
            self._multipliers = np.append(self._multipliers, np.zeros(len(cuts[1])))

    def _adjust_multipliers(self, taken: Bools) -> Floats:
        """Raise those of the rows that are broken, or if none is, lower the rest. New gains."""
        shortfall = np.clip(self._low - self._extra @ taken, -1, 1)
        if (shortfall > ROUNDING).any():
            shortfall = np.maximum(shortfall, 0)
        change = np.maximum(_MULTIPLIER_STEP * shortfall, -self._multipliers)
        self._multipliers += change
        return np.asarray(change @ self._extra)


@compilable(
    "UniTuple(i8, 2)(u4[::1], u4[::1], b1[::1], i8[::1], f4[::1], f4[::1], f8[::1], f8, f8, i8, i8)"
)
def sweep(
    starts: Any,
    variables: Any,
    is_flow: Any,
    least: Any,
    gains: Any,
    preferences: Any,
    multipliers: Any,
    pressure: float,
    increase: float,
    sweeps: int,
    seed: int,
) -> tuple[int, int]:
    """
    Sweep the rows until the variables of positive gain satisfy them all, or ``sweeps`` times.

    Row ``r`` has +1 for ``variables[starts[2r]:starts[2r + 1]]``, and -1 for those from there to
    ``starts[2r + 2]``. Its sum must be 0 if ``is_flow``, and otherwise 1. Each further stretch of
    ``variables`` is a cap's row, of which at ``least`` so many are taken. ``gains`` include the
    ``preferences``, one for each entry, and the caps' ``multipliers``; all three change in place.
    Returns the sweeps made, and whether the rows are satisfied.
    """

    def two_best(side: int) -> tuple[Any, Any, int]:
        """Fade this side's preferences. Its best two gains, and the entry with the best."""
        first = -_FAR
        second = -_FAR
        best = -1
        for entry in range(starts[side], starts[side + 1]):
            kept = preferences[entry] * _MEMORY
            gain = gains[variables[entry]] + kept - preferences[entry]
            gains[variables[entry]] = gain
            preferences[entry] = kept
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

    def meet_cap(cap: int) -> None:
        """Move the multiplier to where just enough are taken, unless that is below zero."""
        side = 2 * len(is_flow) + cap
        two_best(side)
        ranked = np.sort(gains[variables[starts[side] : starts[side + 1]]])
        last_in = ranked[-least[cap]]
        first_out = ranked[-least[cap] - 1] if len(ranked) > least[cap] else last_in - 1
        middle = (last_in + first_out) / 2
        rise = max(-middle, -multipliers[cap])
        multipliers[cap] += rise
        push = 0.0
        if multipliers[cap] > 0:
            push = _NUDGE + min(pressure / (1 - pressure) * (last_in - first_out), 1)
        for entry in range(starts[side], starts[side + 1]):
            preference = push if gains[variables[entry]] > middle else -push
            gains[variables[entry]] += rise + preference
            preferences[entry] += preference

    for done in range(1, sweeps + 1):
        for cap in range(len(least)):
            meet_cap(cap)
        for row in range(len(is_flow)):
            leaving, next_leaving, plus = two_best(2 * row)
            entering, next_entering, minus = two_best(2 * row + 1)
            entering = entering if is_flow[row] else _FAR + _FAR
            # Any dual from low to high leaves positive just the best choice for this row.
            if leaving + entering > 0:
                low, high = max(next_leaving, -entering), min(leaving, -next_entering)
            else:
                low = leaving
                high = -entering
                plus = -1
                minus = -1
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
        cap = 0
        while cap < len(least) and taken(2 * len(is_flow) + cap) >= least[cap]:
            cap += 1
        if row == len(is_flow) and cap == len(least):
            return done, 1
        pressure += increase
    return sweeps, 0
