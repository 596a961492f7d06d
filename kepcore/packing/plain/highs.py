"""The reference model on HiGHS, with rows that are added only once they are broken."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, TypeAlias

import highspy
import numpy as np
from scipy import sparse

from kepcore.model import InputError, SolverError
from kepcore.model.frozen import Bools, Floats
from kepcore.model.tolerances import INTEGRALITY, MASTER_FEASIBILITY, NOISE, SCIP_SCALE, magnitude
from kepcore.packing.reference_model.model import ReferenceModel, Row, Variable, as_matrix, loops
from kepcore.packing.reference_model.variables import Link, Part
from kepcore.runtime.context import RunContext

Cut: TypeAlias = tuple[Sequence[int], Sequence[float], float]  # variables, coefficients, least
Cuts: TypeAlias = Callable[[Bools], Sequence[Cut]]
_Status = highspy.HighsModelStatus
_DIVES = 3
_LONG_SIMPLEX = 30_000  # variables, above which a linear program is worth interrupting


class TooManyCutsError(SolverError):
    """The model is too weak for this pool."""


class BinaryProgram:
    """
    Maximises ``worths @ x`` subject to ``rows @ x >= least`` and to whatever ``cuts`` returns.

    Parameters
    ----------
    cuts
        The rows that a whole solution breaks, if any.
    fine
        Whether the rows hold fractions, which need a finer tolerance than counts do.
    """

    def __init__(
        self,
        worths: Floats,
        rows: sparse.csr_array,
        least: Floats,
        cuts: Cuts,
        *,
        seed: int,
        context: RunContext,
        fine: bool = False,
    ) -> None:
        self._worths = worths
        self._least = least
        self._cuts = cuts
        self._context = context
        self._size = len(worths)
        self._all = np.arange(len(worths), dtype=np.int32)
        self._rounds_left = math.inf
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("random_seed", seed % 2**30)
        highs.setOptionValue("mip_rel_gap", 0.0)  # by default it stops within 0.01% of the best
        if fine:
            highs.setOptionValue("mip_feasibility_tolerance", MASTER_FEASIBILITY)
            highs.setOptionValue("primal_feasibility_tolerance", MASTER_FEASIBILITY)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.addVars(self._size, np.zeros(self._size), np.ones(self._size))
        highs.changeColsCost(self._size, self._all, worths)
        entries = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data
        highs.addRows(len(least), least, np.full(len(least), np.inf), rows.nnz, *entries)

    def solve(self, rounds: float = math.inf, searches: float = math.inf) -> Bools:
        """
        A proved optimum: a rounding of the relaxation that meets its bound, or else by search.

        Raises ``TooManyCutsError`` after that many rounds of cuts, or that many searches.
        """
        if not self._size and (self._least <= 0).all():
            return np.zeros(0, dtype=bool)
        self._rounds_left = rounds
        for _ in range(_DIVES):
            rows = self._highs.getNumRow()
            if (chosen := self._dive()) is not None:
                return chosen
            self._highs.changeColsBounds(
                self._size, self._all, np.zeros(self._size), np.ones(self._size)
            )
            if self._highs.getNumRow() == rows:  # only a new cut could lower the bound
                break
        kinds = np.full(self._size, highspy.HighsVarType.kInteger.value, np.uint8)
        self._highs.changeColsIntegrality(self._size, self._all, kinds)
        while searches > 0:
            self._highs.clearSolver()
            values = self._run(self._highs.cbMipInterrupt)
            searches = searches - 1
            if values is None:
                raise InputError("No plan meets these rules.")
            if not self._cut(values > 0.5):
                return values > 0.5
        raise TooManyCutsError

    def _dive(self) -> Bools | None:
        """Fix the largest fraction at 1, or failing that at 0, for as long as nothing is lost."""
        values = self._relax(-math.inf)
        if values is None:
            return None
        bound = float(self._worths @ values)
        whole = not (self._worths % 1).any()
        goal = math.floor(bound + 0.01) - 0.001 if whole else bound - NOISE * abs(bound)
        while values is not None and (fractional := _fractional(values)).any():
            variable = int(np.argmax(values.round(6) * fractional))
            for value in (1, 0):
                self._highs.changeColBounds(variable, value, value)
                if (values := self._relax(goal)) is not None:
                    break
        return None if values is None or self._worths @ (values > 0.5) < goal else values > 0.5

    def _relax(self, goal: float) -> Floats | None:
        """The relaxation's optimum, fractional or breaking no cut; ``None`` if below the goal."""
        event = self._highs.cbSimplexInterrupt if self._size > _LONG_SIMPLEX else None
        while (values := self._run(event)) is not None and self._worths @ values >= goal:
            if _fractional(values).any() or not self._cut(values > 0.5):
                return values
        return None

    def _cut(self, chosen: Bools) -> bool:
        broken = self._cuts(chosen)
        self._rounds_left -= bool(broken)
        if self._rounds_left < 0:
            raise TooManyCutsError
        for variables, coefficients, least in broken:
            entries = np.array(variables, np.int32), np.array(coefficients, float)
            self._highs.addRow(least, np.inf, len(variables), *entries)
        return bool(broken)

    def _run(self, event: Any) -> Floats | None:
        """Solve, checking the context at each ``event``. ``None`` if there is no solution."""
        highs = self._highs
        stops = list[BaseException]()

        def check(call: Any) -> None:
            try:
                self._context.check()
            except BaseException as stop:  # raised again below, outside the solver
                stops.append(stop)
                call.interrupt()

        self._context.check()
        if event is not None:
            event.subscribe(check)
        highs.setOptionValue("time_limit", highs.getRunTime() + self._context.remaining + 0.1)
        highs.run()
        if event is not None:
            event.unsubscribe(check)
        if stops:
            raise stops[0]
        status = highs.getModelStatus()
        if status in (_Status.kInfeasible, _Status.kModelEmpty):
            return None
        if status != _Status.kOptimal:
            self._context.check()
            raise SolverError(f"HiGHS failed ({status.name}).")
        return np.array(highs.getSolution().col_value)


def _fractional(values: Floats) -> Bools:
    return np.asarray(np.abs(values - values.round()) > INTEGRALITY)


class TextbookOnHighs(ReferenceModel):
    """Covers all rules, which the recursive model does not."""

    def _optimum(
        self,
        variables: list[Variable],
        rows: list[Row],
        worths: Mapping[Part, float],
        beyond: float,
        fine: bool,
    ) -> set[Variable]:
        parts, rules = self._parts, self._rules
        number = {variable: position for position, variable in enumerate(variables)}
        costs = np.zeros(len(variables))
        costs[[number[part] for part in worths]] = list(worths.values())
        if (costs % 1).any():
            costs *= SCIP_SCALE / magnitude(costs)
        matrix, least = as_matrix(rows, variables)

        def cut_sets(chosen: Bools) -> Iterator[Cut]:
            links = [part for part in compress(variables, chosen) if isinstance(part, Link)]
            for loop in loops(links) if rules.max_chain is None else ():
                inward = [link for link in parts.links if link.head in loop and link in number]
                for pair in sorted(loop):
                    # What enters the loop is at least what this pair receives from a chain.
                    terms = {number[a]: (a.tail not in loop) - (a.head == pair) for a in inward}
                    terms = {position: value for position, value in terms.items() if value}
                    yield list(terms), list(terms.values()), 0

        chosen = BinaryProgram(
            costs,
            matrix,
            least,
            lambda chosen: list(cut_sets(chosen)),
            seed=self._seed,
            context=self._context,
            fine=fine,
        ).solve()
        return set(compress(variables, chosen))
