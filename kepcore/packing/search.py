"""Finding a packing in one program, or proving there is none: bound, dive, then SCIP."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from kepcore.model import Column, SolverError
from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.progress import Deadline
from kepcore.packing.cuts import exclusion, violated_rows
from kepcore.packing.exact import solve_exactly
from kepcore.packing.program import Program
from kepcore.packing.relaxation import Bound, Relaxation
from kepcore.packing.rewiring import rewire
from kepcore.packing.standard import Goal

_NONE = np.empty(0, dtype=np.intp)
_SETBACKS = 8  # that a dive may suffer before it gives up
_CUT_ROUNDS = 30


@dataclass(frozen=True)
class Verdict:
    """A packing above the threshold, or ``None`` with a proof that there is none."""

    column: Column | None
    tier: str
    best: bool = True  # nothing is worth more


class Search:
    """Answers pricing questions on one program, and keeps what it learns for the next."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self.program = program
        self._standard = program.standard
        self._deadline = deadline
        self._relaxation = Relaxation(program, deadline)
        self._rng = np.random.default_rng(0)

    @cached_property
    def usable(self) -> Bools:
        """The arcs that some remaining variable uses."""
        return self.program.usable_arcs()

    def beat(self, goal: Goal, threshold: float, step: float) -> Verdict | None:
        """
        Look for an acceptable packing worth more than ``threshold``.

        Packings' worths are ``step`` apart at least. Returns ``None`` only if the program has
        unlimited chains, the rules have not, and that difference decides the matter.
        """
        bound = None
        # A relaxation that fails numerically proves nothing; SCIP then has the whole program.
        with suppress(SolverError):
            bound = self._bound(goal, threshold)
            if bound.value <= threshold:
                return Verdict(None, "bound")
            rows = len(self.program.low)
            if column := self._dive(goal, threshold, bound):
                best = self._standard.score(goal, column) + step > bound.value
                return Verdict(column, "dive", best)
            if len(self.program.low) > rows:
                bound = self._bound(goal, threshold)
                if bound.value <= threshold:
                    return Verdict(None, "bound")
        return self._exact(goal, threshold, bound)

    def require(self, goal: Goal, least: float) -> None:
        """Keep only packings worth ``least`` or more, and drop what none of them can use."""
        program = self.program
        costs, constant = program.objective(goal)
        row, low = sparse.csr_array(costs[None]), np.array([least - constant])
        try:
            bound = self._bound(goal, -np.inf)
        except SolverError:
            self._relaxation.add_rows(row, low)
            return
        scale = float(np.abs(costs).max(initial=0) or 1)
        room = bound.value - least + 1e-9 * scale
        tight = program.whole & (np.abs(bound.duals) > room)
        program.low = np.where(tight & (bound.duals > 0), program.high, program.low)
        program.high = np.where(tight & (bound.duals < 0), program.low, program.high)
        if room > 1e-6 * scale:
            program.add_rows(sparse.csr_array(row / scale), low / scale)
        working = np.zeros(program.num_variables, dtype=bool)
        working[self._relaxation.working] = True
        self._relaxation.restart(np.flatnonzero(working[program.keep(bound.losses <= room)]))
        vars(self).pop("usable", None)

    def add_row(self, costs: Floats, low: float) -> None:
        self._relaxation.add_rows(sparse.csr_array(costs[None]), np.array([low]))

    def _bound(self, goal: Goal, enough: float) -> Bound:
        self._relaxation.fix(_NONE, _NONE)
        self._relaxation.aim(*self.program.objective(goal))
        rounds = 0
        while bound := self._relaxation.solve(enough):
            rounds += 1
            # Loops that are whole can often be spliced, so those are left to the dive.
            done = bound.value <= enough or not _fractional(bound.values).size
            if (
                done
                or rounds > _CUT_ROUNDS
                or not self._cut(bound.values, maximality=_may_prefer_less(goal))
            ):
                return bound
        raise SolverError("The relaxation has no solution.")

    def _dive(self, goal: Goal, threshold: float, root: Bound) -> Column | None:
        """Round in batches. After a setback take half the batch, and in the end bar its best."""
        ones, zeros, setbacks, cuts = _NONE, _NONE, 0, 0
        bound: Bound | None = root
        batch = _NONE
        while setbacks <= _SETBACKS and cuts <= _CUT_ROUNDS:
            if bound is None or not bound.feasible or bound.value <= threshold:
                if not batch.size:
                    return None
                setbacks += 1
                zeros = np.append(zeros, batch) if len(batch) == 1 else zeros
                batch = batch[: len(batch) // 2]
            elif _fractional(bound.values).size:
                ones = np.append(ones, batch)
                batch = np.fromiter(self._batch(bound.values), dtype=np.intp)
            else:
                column = self._finish(np.flatnonzero(bound.values > 0.5), goal, threshold)
                if column or not self._cut(bound.values, maximality=True):
                    return column
                cuts += 1
            self._relaxation.fix(np.append(ones, batch), zeros)
            bound = self._relaxation.solve(threshold)
        return None

    def _batch(self, values: Floats) -> Iterator[int]:
        """The largest fractional variables that share no pair and no giver."""
        matrix, size = self.program.matrix, self.program.graph.num_pairs
        fractional = _fractional(values)
        fractional = fractional[fractional >= size]
        noise = 0.05 * self._rng.random(len(fractional))
        ranked = fractional[np.argsort(-values[fractional] - noise)]
        taken: set[int] = set()
        flow_rows = size + self.program.exchanges.links.num_states
        for variable in ranked[: len(ranked) // 6 + 1].tolist():
            span = slice(matrix.indptr[variable], matrix.indptr[variable + 1])
            rows = matrix.indices[span]
            rows = rows[(matrix.data[span] > 0) & (rows < flow_rows)].tolist()
            if taken.isdisjoint(rows):
                taken.update(rows)
                yield variable

    def _exact(self, goal: Goal, threshold: float, bound: Bound | None) -> Verdict | None:
        program = self.program
        costs, constant = program.objective(goal)
        alive = np.ones(program.num_variables, dtype=bool)
        if bound is not None:
            alive = bound.losses <= bound.value - threshold + 1e-9 * np.abs(costs).max(initial=0)
        alive[: program.graph.num_pairs] &= program.may_omit
        while True:
            chosen = solve_exactly(program, costs, threshold - constant, alive, self._deadline)
            worth = -np.inf if chosen is None else costs[chosen].sum() + constant
            if chosen is None or worth <= threshold:
                return Verdict(None, "exact")
            if column := self._finish(chosen, goal, threshold):
                return Verdict(column, "exact", self._standard.score(goal, column) >= worth - 1e-12)
            values = np.zeros(program.num_variables)
            values[chosen] = 1
            if not self._cut(values, maximality=True):
                if not program.layered and self._standard.max_chain < program.graph.num_pairs:
                    return None
                # It missed a criterion by less than SCIP's tolerance.
                self._relaxation.add_rows(*exclusion(program, chosen))

    def _finish(self, chosen: Ints, goal: Goal, threshold: float) -> Column | None:
        """A whole solution as an acceptable packing above the threshold, if it can be made one."""
        standard = self._standard
        column = self.program.decode(chosen)
        if not standard.fits(column):
            limits = standard.rules.max_cycle, standard.max_chain
            patience = 8 if standard.max_chain >= self.program.graph.num_pairs else 60
            column = rewire(column, self.usable, *limits, self._rng, patience)
        complete = standard.complete(column, goal.prices)
        return complete if complete and standard.score(goal, complete) > threshold else None

    def _cut(self, values: Floats, *, maximality: bool) -> bool:
        rows = violated_rows(self.program, values, maximality=maximality)
        if rows is not None:
            self._relaxation.add_rows(*rows)
        return rows is not None


def _fractional(values: Floats) -> Ints:
    return np.flatnonzero((values > 1e-6) & (values < 1 - 1e-6))


def _may_prefer_less(goal: Goal) -> bool:
    """Whether a packing that is not maximal could be worth more than every one that is."""
    return goal.criterion != "transplants" if goal.prices is None else bool((goal.prices < 0).any())
