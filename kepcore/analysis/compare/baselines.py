"""
The methods that fair lotteries are compared with, and their seeded runs.

To add one, write a function like ``priority.random_priority``, and list it in ``BASELINES``.
Comparisons, simulations, studies, the help, the charts and the dashboard all read that table.
"""

import hashlib
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from kepcore.analysis.compare import plain_solver, priority
from kepcore.analysis.compare.own_method import OwnMethod
from kepcore.analysis.compare.plain_solver import DEFAULT_SOLVER
from kepcore.model import InputError, Packing, Pool, Rules
from kepcore.model.words import listing
from kepcore.runtime.context import RunContext
from kepcore.runtime.parallel import WORTH_WORKERS, in_order, worker_count

_FIRST_SECONDS = 0.5
_BATCH_SECONDS = 0.4  # of runs sent to a worker together, since each batch carries the pool
_UNLIMITED = RunContext()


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


_EITHER = tuple(plain_solver.SOLVERS)
BASELINES = {
    "implicit": Baseline(
        "Usual solver (Implicit)",
        "The same model every run, with the pairs in the file's order. Only the solver's seed "
        "changes.",
        "the usual solver",
        "#D55E00",
        plain_solver.pick,
        _EITHER,
    ),
    "heuristic": Baseline(
        "Shuffled model (Heuristic)",
        "The usual solver, with its variables and constraints shuffled before each run.",
        "the shuffled model",
        "#E69F00",
        partial(plain_solver.pick, shuffle="model"),
        _EITHER,
    ),
    "relabel": Baseline(
        "Shuffled pairs (Relabel)",
        "The usual solver, with the pairs shuffled before each run.",
        "the solver with shuffled pairs",
        "#CC79A7",
        partial(plain_solver.pick, shuffle="pairs"),
        _EITHER,
    ),
    "fixed-seed": Baseline(
        "Solver with a fixed seed",
        "The usual solver with its default seed and the file's order, as a programme that never "
        "randomises runs it.",
        "the solver with a fixed seed",
        "#8C510A",
        plain_solver.pick_with_seed_0,
        _EITHER,
        is_fixed=lambda pool: True,
    ),
    "implicit-scip": Baseline(
        "Usual solver on SCIP",
        "The usual solver, with SCIP whichever solver the other baselines use.",
        "the usual solver on SCIP",
        "#A6413C",
        plain_solver.pick,
        ("scip",),
    ),
    "random-priority": Baseline(
        "Random priority",
        "The pairs are put in a random order, and each in turn keeps only the acceptable plans "
        "that include it, if any do.",
        "random priority",
        "#7B68B5",
        priority.random_priority,
    ),
    "longest-waiting": Baseline(
        "Longest waiting first",
        "In order of waiting time, each pair keeps only the acceptable plans that include it, if "
        "any do. Equal waits are ordered at random.",
        "longest waiting first",
        "#7A8B2E",
        priority.longest_waiting,
        is_fixed=priority.no_equal_waits,
    ),
}
DEFAULT_ALGORITHMS = ("leximin", "implicit", "heuristic", "relabel")


def baseline_plan(
    pool: Pool,
    rules: Rules,
    name: str = "implicit",
    seed: int = 0,
    run: int = 0,
    context: RunContext | None = None,
    solver: str = DEFAULT_SOLVER,
) -> Packing:
    """The plan that a baseline or an own method picks, given the seed and the run's number."""
    if isinstance(name, OwnMethod):
        return name.draw(pool, rules, run_seed(name, seed, run))
    if name not in BASELINES:
        raise InputError(f"Unknown baseline {name!r}. Use {listing(list(BASELINES), 99, 'or')}.")
    pick = BASELINES[name].pick
    if used := solver_of(name, solver):
        pick, rules = partial(pick, solver=used), solver_rules(rules)
    return pick(pool, rules, run_seed(name, seed, run), context or _UNLIMITED)


def run_seed(name: str, seed: int, run: int) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed} {name} {run}".encode()).digest()[:8])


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


def sample(
    pool: Pool,
    rules: Rules,
    names: Sequence[str],
    runs: int,
    seed: int,
    jobs: int | None,
    context: RunContext,
    solver: str = DEFAULT_SOLVER,
) -> Generator[list[Packing], None, None]:
    """For runs 0, 1, 2 and so on, the plan of each baseline."""
    run_batch, seconds = partial(_run_batch, pool, rules, names, seed, solver), 0.0
    # Runs are made here until their pace is known, so that first estimates wait for no worker.
    done, started = 0, time.perf_counter()
    while done < runs and (
        worker_count(jobs) == 1
        or seconds * (runs - done) < WORTH_WORKERS
        or seconds * done < _FIRST_SECONDS
    ):
        yield from run_batch([done], context)
        done += 1
        seconds = (time.perf_counter() - started) / done
    if done == runs:
        return
    size = 1 + int(_BATCH_SECONDS / seconds)
    batches = (range(start, min(start + size, runs)) for start in range(done, runs, size))
    for batch in in_order((partial(run_batch, batch) for batch in batches), jobs, context):
        yield from batch


def _run_batch(
    pool: Pool,
    rules: Rules,
    names: Sequence[str],
    seed: int,
    solver: str,
    runs: Sequence[int],
    context: RunContext | None = None,
) -> list[list[Packing]]:
    plan = partial(baseline_plan, pool, rules, context=context, solver=solver)
    return [[plan(name, seed, run) for name in names] for run in runs]
