"""Every way of choosing a plan by its name, and seeded runs of those that pick one plan."""

import hashlib
import time
from collections import ChainMap
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from kepcore.analysis.compare.baselines import (
    BASELINES,
    DEFAULT_SOLVER,
    Baseline,
    solver_of,
    solver_rules,
)
from kepcore.analysis.compare.own_method import Method, OwnMethod
from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Packing, Pool, Problem, Rules
from kepcore.model.comparison import PLAN, RESAMPLED
from kepcore.model.problem import Concave
from kepcore.model.words import listing
from kepcore.runtime.context import RunContext
from kepcore.runtime.parallel import WORTH_WORKERS, in_order, worker_count

# A name or a function. OwnMethod is listed so that checking it does not make it a plain string.
Algorithm: TypeAlias = OwnMethod | str | Method | Concave

DEFAULT_ALGORITHMS = ("leximin", "implicit", "heuristic", "relabel")
_FIRST_SECONDS = 0.5
_BATCH_SECONDS = 0.4  # of runs sent to a worker together, since each batch carries the pool
# For a worker, which its parent ends at the deadline. It is one object, so that what serial
# priority has learnt lasts from batch to batch.
_UNLIMITED = RunContext(None)


class _Algorithms(ChainMap[str, Any]):
    """A view of both lists, so that an objective's solver is loaded only when it is asked for."""

    def __missing__(self, name: str) -> Baseline:
        """Any other name is a user's own method, of which results keep only the name."""
        return Baseline(str(name), "Your own method.", str(name), "#6B7280", baseline_plan)


ALGORITHMS: Mapping[str, Objective | Baseline] = _Algorithms(BASELINES, OBJECTIVES)  # type: ignore[arg-type]


def known_algorithms(
    algorithms: Algorithm | Iterable[Algorithm], *, own_objectives: bool = False
) -> tuple[str, ...]:
    """
    These objectives, baselines and functions as names, each once. A function is an ``OwnMethod``.

    Raises ``InputError`` for anything else, and for an objective function unless it is allowed.
    """
    given = [algorithms] if isinstance(algorithms, str) or callable(algorithms) else algorithms
    known = listing(list(ALGORITHMS), len(ALGORITHMS), "or")
    names: list[str] = []
    for algorithm in given:
        name = OwnMethod(algorithm) if callable(algorithm) else algorithm
        if isinstance(name, OwnMethod):
            if name in (*ALGORITHMS, PLAN, RESAMPLED, *names):
                raise InputError(f"The name {name!r} is taken. Give your function another.")
            if name.is_objective and not own_objectives:
                raise InputError(
                    f"{name} is an objective, and only a method is taken here. Write a function "
                    "of (pool, rules, rng) that returns kepcore.solve(pool, rules, your_objective)."
                )
        elif not isinstance(name, str) or name not in ALGORITHMS:
            raise InputError(f"Unknown algorithm {name!r}. Use {known}.")
        names.append(name)
    if not names:
        raise InputError(f"There is nothing to compare. Use {known}.")
    return tuple(dict.fromkeys(names))


def problem_under(problem: Problem, name: str) -> Problem | None:
    """
    The problem with this algorithm as its objective; ``None`` if it is not an objective.

    Floors always stay, and so do priorities unless the objective takes none.
    """
    if isinstance(name, OwnMethod) and name.is_objective:
        return replace(problem, objective=name.function, priorities={})
    if name not in OBJECTIVES:
        return None
    priorities = problem.priorities if OBJECTIVES[name].takes_priorities else {}
    return replace(problem, objective=name, priorities=priorities)


def title_under(problem: Problem, name: str) -> str:
    """What an algorithm is called: an objective goes by the label of its problem."""
    own = problem_under(problem, name)
    if own is None:
        return ALGORITHMS[name].title
    return f"{own.label} ({name})" if isinstance(name, OwnMethod) else own.label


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
        pick = partial(pick, solver=used)
        rules = solver_rules(rules)
    return pick(pool, rules, run_seed(name, seed, run), context or _UNLIMITED)


def run_seed(name: str, seed: int, run: int) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed} {name} {run}".encode()).digest()[:8])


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
    run_batch = partial(_run_batch, pool, rules, names, seed, solver)
    started = time.perf_counter()
    done = 0
    seconds = 0.0  # of one run
    # Runs are made here until their pace is known, so that first estimates wait for no worker.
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
