"""
Every numerical tolerance, with its reason.

Chances lie between 0 and 1. Weights and prices do not, so they are divided by their ``magnitude``
before a tolerance is applied to them.
"""

import numpy as np
from numpy.typing import ArrayLike

# What users are promised.
ACCURACY = 1e-6  # of a proved chance
NASH_ACCURACY = 1e-4  # a smooth objective is flat at its optimum, so its chances are less sharp
TIE = 1e-9  # totals of weight tie within this share of the larger, so 0.1 + 0.2 ties with 0.3

# Floating-point arithmetic.
NOISE = 1e-12  # the relative error of one sum or dot product
ROUNDING = 1e-9  # the error after a chain of them, or a linear solve; nearer values are equal
TINY = 1e-300  # keeps a divisor, or a logarithm's argument, away from 0
MIN_PROBABILITY = 1e-11  # a smaller share of a lottery is a solver's residue, and is dropped

# Linear and integer programs.
MASTER_FEASIBILITY = 1e-9  # for HiGHS on master problems, whose solutions are the chances
RELAXATION_FEASIBILITY = 1e-8  # may be looser: its bounds are recomputed from the duals
INTEGRALITY = 1e-6  # a value this near a whole number is that number, as in SCIP
STEP_MARGIN = 1e-4  # of an objective's step: a threshold this far below a multiple still admits it
CUT_VIOLATION = 1e-3  # a cut that is violated by less moves the bound too little to pay
INTERIOR_GAP = 1e-10  # the duality gap at which the interior-point method stops
INTERIOR_FAILURE = 1e-3  # a larger gap or residual at its last step means that it diverged
INTERIOR_ACCURACY = 1e-6  # of its objective value; nearer calls go to the simplex method
CLOSE_RANGE = 1e6  # beside a coefficient this many times larger, a solver may take one for 0
SCIP_SCALE = 1e4  # the largest cost as SCIP sees it, which makes its own tolerances negligible

# Column generation.
REDUCED_COST = 1e-10  # a column enters if it gains more; small duals magnify what is passed over
POSITIVE_DUAL = 1e-4  # of the largest; a pair with a smaller dual is settled in a later round
SAME_LEVEL = 1e-7  # chances from different solves that differ by less are on one level
FLOOR_SHORTFALL = 1e-7  # by which a floor may be missed: it is a sum of many rounded chances
CONIC_GAPS = (1e-12, 1e-10, 1e-8)  # tried in turn, since Clarabel may not reach the first
NASH_GAP = NASH_ACCURACY**2 / 2  # the sum of logarithms is strongly concave, with modulus 1

# Telling results apart. A chance within SAME_LEVEL of 0 or 1 is none, or certain.
SAME_CHANCE = 2 * NASH_ACCURACY  # two solves can differ by this, each erring its own way
NOTICEABLE = 5 * NASH_ACCURACY  # a smaller difference would show as 0.0 percentage points
SAME_LOTTERY = 10 * NASH_ACCURACY  # in every chance; well above the accuracy of any objective

# The verifier.
RESIDUAL_GAIN = ACCURACY / 10  # a chance may still rise by this, and buy another's ten times over
ABSURD = 1e100  # a price or priority beyond this, or its inverse, would overflow in a product


def magnitude(values: ArrayLike) -> float:
    """The size of the largest value, to divide by; 1 if all are 0."""
    return float(np.abs(values).max(initial=0) or 1)
