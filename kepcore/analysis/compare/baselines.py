"""
The methods that fair lotteries are compared with: today's solvers, and serial priority.

To add one, write a function like ``_random_priority``, and list it in ``BASELINES``. Comparisons,
simulations, studies, the help, the charts and the dashboard all read that table.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from kepcore.model import InputError, Packing, Pool, Rules
from kepcore.model.comparison import SOLVERS
from kepcore.runtime.context import RunContext

if TYPE_CHECKING:
    from kepcore.packing.reference_model.model import Shuffle

DEFAULT_SOLVER = "highs"  # the faster on nearly every pool in docs/performance.md
_AT_ONCE = 10  # pairs settled by one question, at prices that halve; more would strain tolerances

# Of the latest pool and rules: the optima of all criteria but the last, which no seed changes.
_earlier_optima: dict[tuple[object, Rules, str], dict[str, float]] = {}


@dataclass(frozen=True)
class Baseline:
    """
    A method that picks one plan. Its chances are estimated by running it many times.

    Parameters
    ----------
    title, phrase
        Its name in a heading, and within a sentence.
    pick
        An acceptable packing, given a seed. It should call ``context.check()`` often.
    solvers
        For a method that runs a solver, which ``pick`` then takes by keyword: those it can run.
    is_fixed
        Whether it picks the same plan whatever the seed, so that one run is enough.
    """

    title: str
    about: str
    phrase: str
    colour: str
    pick: Callable[..., Packing]
    solvers: tuple[str, ...] = ()
    is_fixed: Callable[[Pool], bool] = lambda pool: False


def _solver_plan(
    pool: Pool,
    rules: Rules,
    seed: int,
    context: RunContext,
    *,
    solver: str,
    shuffle: "Shuffle" = None,
) -> Packing:
    """
    What programmes run today: one plain integer program, whose ties the solver breaks.

    Unshuffled, the model meets the pairs in the file's order.
    """
    # Here, so that listing the methods in --help loads no solver.
    from kepcore.packing.plain.highs import TextbookOnHighs
    from kepcore.packing.plain.recursive import most_transplants
    from kepcore.packing.reference_model.model import ReferenceModel

    graph = pool.graph
    earlier = rules.criteria[:-1]
    altruist_node = {name: node for node, name in enumerate(graph.altruists, graph.num_pairs)}
    order = [graph.pair_node[pair] for pair in pool.pairs]
    order += [altruist_node[altruist] for altruist in pool.altruists]
    if solver == "highs" and graph.altruists and rules == Rules(rules.max_cycle):
        column = most_transplants(
            graph, rules.max_cycle, order=order, seed=seed, shuffle=shuffle, context=context
        )
        if column is not None:
            return graph.packing(column)
    build = TextbookOnHighs if solver == "highs" else ReferenceModel
    # The fingerprint leaves out details such as hospitals, which caps read.
    members, _ = graph.caps(rules.at_most)
    key = ((pool.fingerprint, members.tobytes()), rules)
    optima = _earlier_optima.get((*key, solver)) if earlier else {}
    if optima is None:
        model = build(graph, rules, order=order, context=context)
        optima = {criterion: model.optimum(criterion) for criterion in earlier}
        for stale in [known for known in _earlier_optima if known[:2] != key]:
            del _earlier_optima[stale]
        _earlier_optima[*key, solver] = optima
    model = build(
        graph, rules, order=order, optima=optima, seed=seed, shuffle=shuffle, context=context
    )
    return graph.packing(model.pick())


def _solver_plan_with_seed_0(
    pool: Pool, rules: Rules, _: int, context: RunContext, *, solver: str
) -> Packing:
    """Both solvers' default seed is 0."""
    return _solver_plan(pool, rules, 0, context, solver=solver)


class _Queue:
    """One pool under one set of rules. The oracle keeps what it learns from run to run."""

    def __init__(self, pool: Pool, rules: Rules, context: RunContext) -> None:
        from kepcore.fairness import Solver  # here, so that --help loads no solver

        self.key = pool, rules, context
        self._solver: Solver = Solver(pool, rules, context=context)
        self._contested = self._solver.coverable() - self._solver.always_included()

    def plan(self, order: Sequence[str]) -> Packing:
        waiting = [pair for pair in order if pair in self._contested]
        served: list[str] = []
        plan = self._solver.best({})
        while waiting:
            if waiting[0] in plan.pairs:
                served.append(waiting.pop(0))
                continue
            turn, waiting = waiting[:_AT_ONCE], waiting[_AT_ONCE:]
            # Each price exceeds the sum of those after it, so the best plan is the first in order.
            prices = {pair: 2.0**-place for place, pair in enumerate(turn, 1)}
            plan = self._solver.best(dict.fromkeys(served, 1.0) | prices)
            served += (pair for pair in turn if pair in plan.pairs)
        return plan


_latest: list[_Queue] = []


def serial_priority(pool: Pool, rules: Rules, order: Sequence[str], context: RunContext) -> Packing:
    """
    Each pair in turn keeps only the acceptable plans that include it, if any do.

    This is the priority mechanism of Roth, Sönmez and Ünver (2005). It takes one oracle call for
    every ten contested pairs.
    """
    if not _latest or _latest[0].key != (pool, rules, context):
        _latest[:] = [_Queue(pool, rules, context)]
    return _latest[0].plan(order)


def _random_priority(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    return serial_priority(pool, rules, _shuffled(pool, seed), context)


def _longest_waiting(pool: Pool, rules: Rules, seed: int, context: RunContext) -> Packing:
    """Ties are broken at random, and pairs with no waiting time come last."""
    waits = dict(zip(pool.pairs, _waits(pool), strict=True))
    order = sorted(_shuffled(pool, seed), key=lambda pair: -waits[pair])
    return serial_priority(pool, rules, order, context)


def _no_equal_waits(pool: Pool) -> bool:
    return len(set(_waits(pool))) == len(pool.pairs)


def _waits(pool: Pool) -> Iterator[float]:
    if pool.pairs and all(patient.waiting_days is None for patient in pool.patients):
        raise InputError(
            "Longest waiting first needs waiting times, and this pool has none. Add them, or "
            "leave that method out."
        )
    return (-1 if p.waiting_days is None else p.waiting_days for p in pool.patients)


def _shuffled(pool: Pool, seed: int) -> list[str]:
    return random.Random(seed).sample(pool.graph.pairs, len(pool.pairs))


_EITHER = tuple(SOLVERS)
BASELINES = {
    "implicit": Baseline(
        "Usual solver",
        "The same model every run, with the pairs in the file's order. Only the solver's seed "
        "changes. The paper calls it Implicit.",
        "the usual solver",
        "#D55E00",
        _solver_plan,
        _EITHER,
    ),
    "heuristic": Baseline(
        "Shuffled model",
        "The usual solver, with its variables and constraints shuffled before each run. The paper "
        "calls it Heuristic.",
        "the shuffled model",
        "#E69F00",
        partial(_solver_plan, shuffle="model"),
        _EITHER,
    ),
    "relabel": Baseline(
        "Shuffled pairs",
        "The usual solver, with the pairs shuffled before each run. The paper calls it Relabel.",
        "the solver with shuffled pairs",
        "#CC79A7",
        partial(_solver_plan, shuffle="pairs"),
        _EITHER,
    ),
    "fixed-seed": Baseline(
        "Solver with a fixed seed",
        "The usual solver with its default seed and the file's order, as a programme that never "
        "randomises runs it.",
        "the solver with a fixed seed",
        "#8C510A",
        _solver_plan_with_seed_0,
        _EITHER,
        is_fixed=lambda pool: True,
    ),
    "implicit-scip": Baseline(
        "Usual solver on SCIP",
        "The usual solver, with SCIP whichever solver the other baselines use.",
        "the usual solver on SCIP",
        "#A6413C",
        _solver_plan,
        ("scip",),
    ),
    "random-priority": Baseline(
        "Random priority",
        "The pairs are put in a random order, and each in turn keeps only the acceptable plans "
        "that include it, if any do.",
        "random priority",
        "#7B68B5",
        _random_priority,
    ),
    "longest-waiting": Baseline(
        "Longest waiting first",
        "In order of waiting time, each pair keeps only the acceptable plans that include it, if "
        "any do. Equal waits are ordered at random.",
        "longest waiting first",
        "#7A8B2E",
        _longest_waiting,
        is_fixed=_no_equal_waits,
    ),
}


def check_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError(f"Unknown solver {solver!r}. Use {' or '.join(SOLVERS)}.")


def solver_of(name: str, chosen: str) -> str | None:
    """The solver that an algorithm runs when this one is chosen; ``None`` if it is no solver."""
    solvers = BASELINES[name].solvers if name in BASELINES else ()
    return chosen if chosen in solvers else next(iter(solvers), None)


def solver_rules(rules: Rules) -> Rules:
    """
    The rules as a programme's solver meets them. Its plans are acceptable under ``rules`` too.

    Slack and tolerance permit a lottery to give something up, but a solver maximises, so it uses
    neither. Given no criteria and no exact count, it maximises transplants.
    """
    if rules.maximal_only and len(rules.criteria) <= 1:
        return replace(rules, criteria=("transplants",), slack=0)
    # After other criteria a slack stays, since it also confines those to maximal packings.
    return replace(rules, weight_tolerance=0)
