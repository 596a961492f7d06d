"""What a set of duals proves about a program, however they were found."""

from dataclasses import dataclass

import numpy as np

from kepcore.model.frozen import Bools, Floats
from kepcore.packing import interior
from kepcore.packing.program import Program
from kepcore.packing.scaling import magnitude
from kepcore.runtime.context import RunContext


@dataclass(frozen=True)
class Bound:
    """
    A solved relaxation.

    ``value`` is recomputed from the duals, so it is valid whatever the solver's accuracy. Using a
    variable lowers it by that variable's ``losses``; a unit of room in a row, by its dual.
    """

    value: float
    reached: float  # the worth of ``values``; minus infinity if they break a row
    values: Floats
    losses: Floats
    duals: Floats


def weigh(
    program: Program, costs: Floats, duals: Floats, barred: Bools
) -> tuple[Floats, Floats, float]:
    """The duals with any wrong sign put right, each variable's gain, and what the rows allow."""
    duals = np.where(np.isfinite(program.high), duals, np.minimum(duals, 0))
    duals = np.where(np.isfinite(program.low), duals, np.maximum(duals, 0))
    gains = costs - duals @ program.matrix
    gains[barred] = -np.inf
    return duals, gains, float(duals @ program.limits(duals))


def unclaimed(program: Program, gains: Floats) -> float:
    """The most that a packing can gain, since it uses at most one variable for each pair."""
    return program.graph.num_pairs * float(gains.max(initial=0))


def central_bound(program: Program, costs: Floats, constant: float, context: RunContext) -> Bound:
    """The bound from the middle of the optimal face, which rules out all that duals can."""
    unit = magnitude(costs)
    free = np.flatnonzero(~program.barred)
    matrix, limits = interior.with_slacks(program.matrix[:, free], program.low, program.high)
    padded = np.pad(costs[free] / unit, (0, matrix.shape[1] - len(free)))
    point = interior.centre(matrix, limits, padded, context)
    values, duals = np.zeros(program.num_variables), point.duals * unit
    values[free] = point.values[: len(free)]
    duals, gains, allowed = weigh(program, costs, duals, program.barred)
    value = allowed + unclaimed(program, gains) + constant
    return Bound(value, float(costs @ values) + constant, values, -gains, duals)
