"""``solve``, which chooses a method, and ``Solver``, which sets up column generation."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from kepcore.fairness import combinatorial, coverage, ellipsoid
from kepcore.fairness.column_generation import ColumnPool, MasterProblem, meet_floors
from kepcore.fairness.objectives import objective_of
from kepcore.fairness.objectives.leximin import Counterexample, find_counterexample
from kepcore.fairness.result import (
    INTERRUPTED,
    best_bound,
    build_lottery,
    interim_mix,
    mark_stopped,
    resume,
)
from kepcore.matching.fair import obstacle
from kepcore.matching.short_chains import augmented_packing
from kepcore.model import Column, Floor, Lottery, Oracle, Packing, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.errors import InputError, NoPackingError, SolverError
from kepcore.model.frozen import Floats, Ints
from kepcore.model.problem import Concave, as_problem, floor_members, node_priorities
from kepcore.model.tolerances import FLOOR_SHORTFALL
from kepcore.model.words import listing
from kepcore.packing.arranging import arrange
from kepcore.packing.heuristics.primal import greedy_packing
from kepcore.packing.pricer import BlackBox, Pricer
from kepcore.packing.tiered import explain_no_packing
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.runtime.threads import one_blas_thread

METHODS = ("auto", "columns", "combinatorial", "ellipsoid")
_MOST_PRICED_BY_MATCHING = 100  # pairs; on more, the built-in oracle is the faster


@checked
def solve(
    pool: Pool | Problem,
    rules: Rules | None = None,
    objective: str | Concave = "leximin",
    *,
    method: str = "auto",
    epsilon: float | None = None,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    oracle: Oracle | None = None,
    start: Lottery | Iterable[Packing] = (),
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Lottery:
    """
    Find the fairest lottery over the acceptable packings of a pool.

    Each plan is then arranged so that more of it is expected to go ahead. No chance changes.

    Parameters
    ----------
    pool
        The pairs, altruists and possible transplants; or a whole :class:`Problem`, which also
        holds the rules, objective, priorities and floors.
    rules
        By default: most transplants, cycles of up to 3 pairs, chains of any length.
    objective
        The name of one, such as ``"leximin"`` or ``"nash"``; or a function from a cvxpy vector of
        chances, and the ids of their pairs, to a concave expression.
    method
        ``"columns"`` works everywhere. ``"combinatorial"`` needs no integer program, and is for
        swaps; ``"auto"`` uses it where it applies. ``"ellipsoid"`` approximates, on small pools.
    epsilon
        For the ellipsoid method: the share of the best value that may be lost, 0.05 by default.
    priorities
        By pair, 1 if absent. Leximin evens out chance / priority; Nash weighs each logarithm.
    floors
        The least expected number to be selected from groups of pairs.
    oracle
        Your own routine for one best packing. It then decides what is acceptable, not ``rules``.
    start
        A stopped lottery to resume, or packings to begin from. Nothing in them is taken on trust,
        and packings that do not fit are ignored.
    time_limit
        In seconds. When it passes, the lottery so far is returned with the status ``"stopped"``.
    progress
        Called often with a :class:`Progress`, whose ``partial`` builds the lottery so far.

    Returns
    -------
    Lottery
        Its status is ``"optimal"`` only if that was proved.

    Raises
    ------
    InputError
        If an argument is wrong, the options do not go together, or no packing meets the rules.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> solve(pool).probabilities
    {'a': 0.5, 'b': 1.0, 'c': 0.5}
    >>> solve(pool, priorities={"a": 3}).probabilities
    {'a': 0.75, 'b': 1.0, 'c': 0.25}
    """
    problem = as_problem(pool, rules, priorities, floors, objective)
    context = RunContext(time_limit, progress)
    lottery = solve_problem(
        problem, context, method=method, epsilon=epsilon, oracle=oracle, start=start
    )
    return arrange(problem.pool, lottery, context)


def solve_problem(
    problem: Problem,
    context: RunContext,
    *,
    method: str = "auto",
    epsilon: float | None = None,
    oracle: Oracle | None = None,
    start: Lottery | Iterable[Packing] = (),
) -> Lottery:
    """Choose a method and run it. Within other work, pass that work's ``context.nested()``."""
    _check_options(problem, method, epsilon, oracle)
    started = time.perf_counter()
    pool, rules = problem.pool, problem.rules
    if not isinstance(start, Lottery):
        start = tuple(start)
    pricer = _own_pricer(pool, oracle) if oracle else None
    why_not_matching = _why_not_matching(problem, oracle)

    if method == "ellipsoid":
        epsilon = ellipsoid.DEFAULT_EPSILON if epsilon is None else epsilon
        ellipsoid.check_options(problem, epsilon)
        solver = Solver(pool, rules, pricer=pricer, method=method, context=context)
        lottery = solver.approximate(problem, epsilon)
    elif method == "combinatorial" and why_not_matching:
        raise InputError(
            "The combinatorial method is for swaps and chains of one transplant, with most "
            f"transplants or most weight, but {why_not_matching}. Use the method auto or columns."
        )
    elif method != "columns" and not why_not_matching and combinatorial.is_direct(problem):
        lottery = combinatorial.direct_lottery(problem, context)
    else:
        name = "oracle" if oracle else "columns"
        small = len(pool.pairs) <= _MOST_PRICED_BY_MATCHING
        if method == "combinatorial" or (method == "auto" and small and not why_not_matching):
            pricer = combinatorial.matching_pricer(pool.graph, rules)
            name = combinatorial.METHOD
        elif method == "auto" and not oracle and not start:
            start = _short_chain_start(pool, rules, context)
        solver = Solver(pool, rules, pricer=pricer, method=name, start=start, context=context)
        lottery = solver.optimise(problem)
    return replace(lottery, own_oracle=bool(oracle), seconds=time.perf_counter() - started)


class Solver:
    """
    Column generation on one pool under one set of rules. Columns are kept between questions.

    Parameters
    ----------
    pricer
        An oracle to use in place of the built-in one; ``method`` names it in the results.
    start
        A lottery to resume, or packings to begin from. Those that are not allowed are ignored.
    context
        Past its time limit a lottery comes back stopped, and other questions raise.
    """

    def __init__(
        self,
        pool: Pool,
        rules: Rules,
        *,
        context: RunContext,
        pricer: Pricer | None = None,
        method: str = "columns",
        start: Lottery | Iterable[Packing] = (),
    ) -> None:
        self.pool = pool
        self.rules = rules
        self.method = method
        self._pricer = pricer
        self._context = context
        self._earlier = start if isinstance(start, Lottery) else None
        self._start = start.packings if isinstance(start, Lottery) else tuple(start)
        self._known: ColumnPool | None = None  # the packings so far, for a stopped run to show
        self._incumbents: list[Column] = []  # shown instead while the criteria are unsettled

    def optimise(self, problem: Problem) -> Lottery:
        """Find who is coverable, meet the floors, and hand over to the objective."""
        started = time.perf_counter()
        master = None
        try:
            with one_blas_thread():
                self._report_start(problem)
                master = self._master_problem(problem)
                master.so_far = partial(self._stopped, problem, master, INTERRUPTED)
                if self._earlier:
                    resume(master, problem, self._earlier)
                master.report("Evening out the chances")
                meet_floors(master, problem.floors, self.rules)
                if master.size:
                    objective_of(problem, master.columns.pairs).optimise(master)
            lottery = self._lottery(problem, master)
        except OutOfTimeError:
            lottery = self._stopped(problem, master, "the time limit passed")
        except SolverError as error:
            lottery = self._stopped(problem, master, f"a solver failed ({str(error).rstrip('.')})")
        except MemoryError:
            if not self._known:
                raise InputError(
                    "The computer has too little memory for this pool under these rules. "
                    "Lower the longest cycle or the longest chain."
                ) from None
            lottery = self._stopped(problem, master, "the computer ran out of memory")
        calls = self._known.pricer.calls if self._known else {}
        return replace(lottery, oracle_calls=calls, seconds=time.perf_counter() - started)

    @cached_property
    def columns(self) -> ColumnPool:
        """Packings that cover every coverable pair. Resolves ``auto`` slack in ``self.rules``."""
        try:
            with self._context.extended():
                self._known = self._first_columns()
        except NoPackingError:
            raise explain_no_packing(self.pool.graph, self.rules, self._context) from None
        return coverage.coverable_columns(self._known)

    def approximate(self, problem: Problem, epsilon: float) -> Lottery:
        """A lottery by the ellipsoid method."""
        self._report_start(problem)
        try:
            if not self._pricer:
                self.columns = ellipsoid.as_black_box(self.columns, len(self.pool.pairs))
            self._known = self.columns
        except OutOfTimeError:
            return self._stopped(problem, None, "the time limit passed")
        if problem.objective_name == "utilitarian":
            return ellipsoid.with_no_gap(self.optimise(problem))
        return ellipsoid.approximate(self._as_solved(problem), self.columns, epsilon)

    def coverable(self) -> frozenset[str]:
        """The pairs in some acceptable packing."""
        return self._names(self.columns.pairs)

    def always_included(self) -> frozenset[str]:
        """The pairs in every acceptable packing, which is more than having a chance of 1."""
        return self._names(self.columns.pairs[coverage.always_covered(self.columns)])

    def best(self, prices: Mapping[str, float]) -> Packing:
        """An acceptable packing of the greatest total price. An absent pair has price 0."""
        graph = self.pool.graph
        columns = self.columns
        vector = np.array([prices.get(graph.pairs[pair], 0.0) for pair in columns.pairs], float)
        return graph.packing(columns.packings[columns.best(vector)])

    def lorenz_counterexample(self) -> Counterexample | None:
        """Evidence that the leximin lottery is not Lorenz-dominant; ``None`` if it is."""
        problem = Problem(self.pool, self.rules, "leximin")
        master = self._master_problem(problem)
        if not master.size:
            return None
        objective_of(problem).optimise(master)
        return find_counterexample(master)

    def _report_start(self, problem: Problem) -> None:
        so_far = partial(self._stopped, problem, None, INTERRUPTED)
        self._context.report(Progress("Finding the best plans, and who is in them", partial=so_far))

    def _first_columns(self) -> ColumnPool:
        graph = self.pool.graph
        context = self._context
        if self._pricer or not graph.num_pairs:
            if self.rules.transplants and not graph.num_pairs:
                raise InputError("The pool has no pairs, so no plan has any transplants.")
            pricer = self._pricer or BlackBox(lambda _: Column(), "exact")
            self.rules = self._known_rules
            columns = ColumnPool(pricer, graph.num_pairs, context)
            columns.best(np.ones(graph.num_pairs))
            return columns
        if self.rules.slack == "auto":
            for slack, columns, _ in coverage.each_slack(graph, self.rules, context):
                self._known = columns
                self.rules = replace(self.rules, slack=slack)
        known = []
        for packing in self._start:
            with suppress(InputError):
                known.append(graph.column(packing.cycles, packing.chains))
        return self._known or coverage.first_columns(
            graph, self.rules, context, known, self._incumbents.append
        )

    def _master_problem(self, problem: Problem) -> MasterProblem:
        columns = self.columns
        pairs = self.columns.pairs
        least = np.array([floor.least for floor in problem.floors], dtype=float)
        # For each pair, the first packing that covers it: a valid lottery from the first moment.
        first = np.union1d(columns.points.argmax(axis=0), [0])
        mix = first, np.full(len(first), 1 / len(first))
        priorities = node_priorities(problem)[pairs]
        return MasterProblem(columns, priorities, floor_members(problem)[:, pairs], least, mix)

    def _lottery(self, problem: Problem, master: MasterProblem) -> Lottery:
        positions, shares = master.mix
        packings = [master.columns.packings[index] for index in positions]
        arguments = packings, shares, master.columns.pairs, master.proofs
        return build_lottery(self._as_solved(problem), self.method, *arguments)

    def _stopped(self, problem: Problem, master: MasterProblem | None, reason: str) -> Lottery:
        if master:
            objective = objective_of(problem)
            # Other objectives may run leximin on the way, whose proofs say nothing of their own.
            proofs = list(master.proofs) if objective.by_levels else []
            if bound := best_bound(master, objective):
                proofs.append(bound)
            mix = interim_mix(master) if objective.by_levels else master.mix
            lottery = self._lottery(problem, replace(master, proofs=proofs, mix=mix))
        else:
            known = self._known.packings if self._known else []
            solved = self._as_solved(problem)
            packings = (
                known or self._incumbents[-1:] or [greedy_packing(self.pool.graph, solved.rules)]
            )
            coverable = np.unique(np.concatenate([c.covered for c in (Column(), *known)]))
            shares = np.full(len(packings), 1 / len(packings))
            lottery = build_lottery(solved, self.method, packings, shares, coverable)
        chances = lottery.probabilities
        if any(
            sum(chances[p] for p in f.pairs) < f.least - FLOOR_SHORTFALL for f in problem.floors
        ):
            lottery = replace(lottery, floors=())
            reason = f"{reason}, with the floors not yet met"
        return mark_stopped(lottery, reason)

    def _as_solved(self, problem: Problem) -> Problem:
        return replace(problem, rules=self._known_rules)

    @property
    def _known_rules(self) -> Rules:
        return replace(self.rules, slack=0) if self.rules.slack == "auto" else self.rules

    def _names(self, nodes: Ints) -> frozenset[str]:
        return frozenset(self.pool.graph.pairs[node] for node in nodes)


def _check_options(
    problem: Problem, method: str, epsilon: float | None, oracle: Oracle | None
) -> None:
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Use {listing(METHODS, last='or')}.")
    if epsilon is not None and method != "ellipsoid":
        raise InputError("Epsilon is for the ellipsoid method alone. Choose it, or drop epsilon.")
    if oracle and problem.rules.include:
        raise InputError("Your own oracle decides what is acceptable. Let it include the pairs.")
    if oracle and problem.rules.at_most:
        raise InputError("Your own oracle decides what is acceptable. Let it keep the caps.")
    objective = objective_of(problem)
    if problem.priorities and not objective.takes_priorities:
        raise InputError(
            f"The {objective.name} objective takes no priorities. Remove them, or use leximin."
        )


def _why_not_matching(problem: Problem, oracle: Oracle | None) -> str | None:
    if oracle:
        return "your own oracle decides what is acceptable"
    if problem.priorities or problem.floors or not objective_of(problem).lorenz_proofs:
        return "it takes no priorities, floors or custom objective"
    return obstacle(problem.pool.graph, problem.rules)


def _short_chain_start(pool: Pool, rules: Rules, context: RunContext) -> tuple[Packing, ...]:
    """For swaps and chains of two, the paper's augmenting search finds a good first packing."""
    if (rules.max_cycle, rules.max_chain) == (2, 2) and pool.altruists:
        share = RunContext(max(0, context.remaining) / 10)
        with suppress(OutOfTimeError):
            return (pool.graph.packing(augmented_packing(pool.graph, share)),)
    return ()


def _own_pricer(pool: Pool, oracle: Oracle) -> Pricer:
    def best(prices: Floats) -> Column:
        packing = oracle(dict(zip(pool.graph.pairs, prices.tolist(), strict=True)))
        if not isinstance(packing, Packing):
            raise InputError(f"The oracle returned {type(packing).__name__}. Return a Packing.")
        return pool.graph.column(packing.cycles, packing.chains)

    return BlackBox(best, "oracle")
