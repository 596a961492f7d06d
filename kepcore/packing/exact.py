"""The last tier: SCIP, on the variables that the relaxation could not rule out."""

from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from kepcore.model import SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.tolerances import INTEGRALITY, SCIP_SCALE, magnitude
from kepcore.packing.formulation import Formulation
from kepcore.packing.scip import new_model, run
from kepcore.runtime.context import RunContext

_NODES = 1000


class Solution(NamedTuple):
    """The variables that SCIP chose, and whether it proved that no choice is worth more."""

    chosen: Ints
    best: bool


def solve_exactly(
    mip: Formulation,
    costs: Floats,
    least: float,
    alive: Bools,
    context: RunContext,
    *,
    first: bool = False,
) -> Solution | None:
    """
    A best choice of the ``alive`` variables; ``None`` only if none is worth ``least``.

    With ``first``, the first choice that is clearly worth more than ``least`` will do.
    """
    variables = np.flatnonzero(alive)
    unit = magnitude(costs[variables]) / SCIP_SCALE
    model, binaries = _model(mip, variables, costs[variables] / unit, context)
    if np.isfinite(least):
        # SCIP applies these limits with a tolerance of its own, so they are set safely wide.
        margin = _margin(least / unit)
        model.setObjlimit(least / unit - margin)
        if first:
            model.setParam("limits/primal", least / unit + margin)
    # Branching alone is some five times quicker, except where odd cycles need cuts.
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParam("limits/nodes", _NODES)
    if (status := run(model, context)) == "nodelimit":
        model.freeTransform()
        model.setSeparating(SCIP_PARAMSETTING.DEFAULT)
        model.setParam("limits/nodes", -1)
        status = run(model, context)
    if status == "infeasible":
        return None
    if status not in ("optimal", "primallimit"):
        raise SolverError(f"SCIP failed ({status}).")
    solution = model.getBestSol()
    chosen = [model.getSolVal(solution, binary) > 0.5 for binary in binaries]
    return Solution(variables[chosen], status == "optimal")


def bound_exactly(
    mip: Formulation, costs: Floats, known: float, alive: Bools, seconds: float, context: RunContext
) -> float:
    """SCIP's dual bound on the ``alive`` variables after so many seconds; at least ``known``."""
    variables = np.flatnonzero(alive)
    unit = magnitude(costs[variables]) / SCIP_SCALE
    model, _ = _model(mip, variables, costs[variables] / unit, context)
    model.setObjlimit(known / unit)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    run(model, context, seconds)
    return float(max(known / unit, model.getDualbound()) + _margin(known / unit)) * unit


def _margin(worth: float) -> float:
    return 10 * INTEGRALITY * max(SCIP_SCALE, abs(worth) / 10)


def _model(
    mip: Formulation, variables: Ints, costs: Floats, context: RunContext
) -> tuple[Model, list[Variable]]:
    model = new_model()
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("misc/scaleobj", False)  # it would round the costs to nearby fractions
    model.setMaximize()
    binaries = []
    for index, cost in enumerate(costs.tolist()):
        if not index % 5000:
            context.check()
        binaries.append(model.addVar(vtype="B", obj=cost))
    terms = [Term(binary) for binary in binaries]
    rows = mip.matrix[:, variables].tocsr()
    for row, (low, high) in enumerate(zip(mip.low, mip.high, strict=True)):
        context.check()
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        entries = zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True)
        total = Expr({terms[column]: value for column, value in entries})
        limits = (float(limit) if np.isfinite(limit) else None for limit in (low, high))
        model.addCons(ExprCons(total, *limits))
    return model, binaries
