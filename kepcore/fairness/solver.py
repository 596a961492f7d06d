"""One pool under one set of rules, and every question that column generation answers on it."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from kepcore.fairness import concave, coverage
from kepcore.fairness.floors import meet_floors
from kepcore.fairness.greedy import greedy_packing
from kepcore.fairness.hull import Hull
from kepcore.fairness.lorenz import Parting, find_parting
from kepcore.fairness.objectives import OBJECTIVES, leximin
from kepcore.fairness.request import Request
from kepcore.fairness.result import INTERRUPTED, build_lottery, mark_stopped
from kepcore.fairness.task import Task
from kepcore.model import Column, Floor, InputError, Lottery, Packing, Pool, Rules, SolverError
from kepcore.model.frozen import Ints
from kepcore.packing.pricer import Pricer
from kepcore.packing.tiered import NoPackingError, explain_no_packing
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext

_FIRST_STAGE = "Finding the best plans, and who is in them"
_THREADS = ThreadpoolController()


class Solver:
    """
    Keeps the oracle and the packings it has found, so that later questions are cheap.

    Parameters
    ----------
    pricer
        An oracle to use in place of the built-in one; ``method`` names it in the results.
    start
        Packings to begin from. Any that the pool or the rules do not allow are ignored.
    time_limit
        In seconds, for all questions together. Past it, ``lottery`` gives a stopped lottery and
        the other questions raise ``OutOfTimeError``.
    """

    def __init__(
        self,
        pool: Pool,
        rules: Rules,
        *,
        pricer: Pricer | None = None,
        method: str = "columns",
        start: Iterable[Packing] = (),
        time_limit: float | None = None,
        progress: OnProgress | None = None,
        context: RunContext | None = None,
    ) -> None:
        if context:
            time_limit, progress = max(0, context.remaining), context.report
        self.pool, self.rules, self.method = pool, rules, method
        self._pricer, self._start = pricer, tuple(start)
        self._progress = progress or (lambda _: None)
        self._latest = Progress(_FIRST_STAGE)
        self._context = RunContext(time_limit, lambda _: self._progress(self._latest))
        self._opened: Hull | None = None
        self._incumbents: list[Column] = []

    @cached_property
    def hull(self) -> Hull:
        """Packings that between them cover every coverable pair. Settles a slack of ``auto``."""
        with self._context.extended():
            hull = self._open()
        coverage.cover(hull, np.ones(self.pool.graph.num_pairs, dtype=bool))
        hull.narrow()
        return hull

    def lottery(
        self,
        objective: str | concave.Concave = "leximin",
        *,
        priorities: Mapping[str, float] | None = None,
        floors: Iterable[Floor] = (),
    ) -> Lottery:
        """The fairest lottery under an objective; see ``solve``."""
        request = Request(self.pool, objective, priorities or {}, tuple(floors))
        started, task, value = time.perf_counter(), None, None

        def report(stage: str, done: float = 0, total: float | None = None) -> None:
            self._report(stage, done, total, partial(self._stopped, request, task, INTERRUPTED))

        try:
            # Threads slow matrices this small, and make the last digits depend on the machine.
            with _THREADS.limit(limits=1):
                report(_FIRST_STAGE)
                task = self._task(request, report)
                report("Evening out the chances")
                meet_floors(task, request.floors)
                if task.size and callable(objective):
                    names = tuple(self.pool.graph.pairs[node] for node in task.hull.pairs)
                    value = concave.maximise(task, lambda chances: objective(chances, names))
                elif task.size:
                    OBJECTIVES[request.name].optimise(task)
            lottery = self._assemble(request, task)
            lottery = lottery if value is None else replace(lottery, value=value)
        except OutOfTimeError:
            lottery = self._stopped(request, task, "the time limit passed")
        except SolverError as error:
            lottery = self._stopped(request, task, f"a solver failed ({str(error).rstrip('.')})")
        calls = self._opened.pricer.calls if self._opened else {}
        return replace(lottery, oracle_calls=calls, seconds=time.perf_counter() - started)

    def coverable(self) -> frozenset[str]:
        """The pairs in some acceptable packing."""
        return self._names(self.hull.pairs)

    def always_included(self) -> frozenset[str]:
        """The pairs in every acceptable packing, which is more than having a chance of 1."""
        return self._names(self.hull.pairs[coverage.always_covered(self.hull)])

    def best(self, prices: Mapping[str, float]) -> Packing:
        """An acceptable packing of the greatest total price. An absent pair has price 0."""
        graph, hull = self.pool.graph, self.hull
        index = hull.best(
            np.array([prices.get(graph.pairs[pair], 0.0) for pair in hull.pairs], float)
        )
        return graph.packing(hull.columns[index])

    def parting(self) -> Parting | None:
        """Where the objectives part; ``None`` if the leximin lottery is Lorenz-dominant."""
        task = self._task(Request(self.pool, "leximin", {}, ()), self._report)
        if not task.size:
            return None
        leximin.leximin(task)
        return find_parting(task)

    def _report(
        self,
        stage: str,
        done: float,
        total: float | None,
        so_far: Callable[[], Lottery] | None = None,
    ) -> None:
        self._latest = Progress(stage, done, total, so_far)
        self._progress(self._latest)

    def _open(self) -> Hull:
        graph, context = self.pool.graph, self._context
        if self._pricer or not graph.num_pairs:
            pricer = self._pricer or Pricer(lambda _: Column(), "exact")
            self._opened = Hull(pricer, graph.num_pairs, context)
            self._opened.best(np.ones(graph.num_pairs))
            if self.rules.transplants and not graph.num_pairs:
                raise InputError("The pool has no pairs, so no plan has any transplants.")
            self.rules = replace(self.rules, slack=0) if self.rules.slack == "auto" else self.rules
            return self._opened
        try:
            if self.rules.slack == "auto":
                for slack, hull, _ in coverage.widen(graph, self.rules, context):
                    self._opened, self.rules = hull, replace(self.rules, slack=slack)
            self._opened = self._opened or coverage.open_hull(
                graph, self.rules, context, self._known(), self._incumbents.append
            )
        except NoPackingError:
            raise explain_no_packing(graph, self.rules, context) from None
        return self._opened

    def _known(self) -> Iterable[Column]:
        for packing in self._start:
            with suppress(InputError):
                yield self.pool.graph.column(packing.cycles, packing.chains)

    def _task(self, request: Request, report: Callable[[str, float, float | None], None]) -> Task:
        hull = self.hull
        least = np.array([floor.least for floor in request.floors], dtype=float)
        # A few packings that give everyone some chance: a valid lottery from the first moment.
        first = np.union1d(hull.points.argmax(axis=0), [0])
        mix = first, np.full(len(first), 1 / len(first))
        return Task(
            hull, request.weights[hull.pairs], request.groups[:, hull.pairs], least, mix, report
        )

    def _assemble(self, request: Request, task: Task) -> Lottery:
        columns = [task.hull.columns[index] for index in task.mix[0]]
        arguments = columns, task.mix[1], task.hull.pairs, task.proofs
        return build_lottery(request, self.rules, self.method, *arguments)

    def _stopped(self, request: Request, task: Task | None, reason: str) -> Lottery:
        if task:
            # Nash and Gini may borrow leximin's rounds on the way, which prove nothing of theirs.
            proofs = [] if request.name in ("nash", "gini") else task.proofs
            lottery = self._assemble(request, replace(task, proofs=proofs))
        else:
            found = self._opened.columns if self._opened else []
            columns = (
                found or self._incumbents[-1:] or [greedy_packing(self.pool.graph, self.rules)]
            )
            coverable = np.unique(
                np.concatenate([np.empty(0, np.intp), *(c.covered for c in found)])
            )
            shares = np.full(len(columns), 1 / len(columns))
            rules = replace(self.rules, slack=0) if self.rules.slack == "auto" else self.rules
            lottery = build_lottery(request, rules, self.method, columns, shares, coverable)
        chances = lottery.probabilities
        if any(sum(chances[pair] for pair in f.pairs) < f.least - 1e-7 for f in request.floors):
            lottery, reason = replace(lottery, floors=()), f"{reason}, with the floors not yet met"
        return mark_stopped(lottery, reason)

    def _names(self, nodes: Ints) -> frozenset[str]:
        return frozenset(self.pool.graph.pairs[node] for node in nodes)
