"""
The methods that fair lotteries are compared with, and their seeded runs.

To add one, write a function like ``plain_solver.implicit`` and give it an entry in ``BASELINES``.
Comparisons, simulations, studies, the help, the charts and the dashboard all read that table.
"""

import hashlib
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from kepcore.analysis.compare import plain_solver
from kepcore.model import InputError, Packing, Pool, Rules
from kepcore.model.words import listing
from kepcore.runtime.context import RunContext
from kepcore.runtime.parallel import WORTH_WORKERS, in_order, worker_count

_BATCH_SECONDS = 0.2  # of runs sent to a worker together, since each batch carries the pool


@dataclass(frozen=True)
class Baseline:
    """
    A method whose chances are estimated by running it many times.

    Parameters
    ----------
    title, phrase
        Its name in a heading, and within a sentence.
    pick
        An acceptable packing, given a seed. It should call ``context.check()`` often.
    """

    title: str
    about: str
    phrase: str
    colour: str
    pick: Callable[[Pool, Rules, int, RunContext], Packing]


BASELINES = {
    "implicit": Baseline(
        "Usual solver (Implicit)",
        "The same model every run, with the pairs in the file's order. Only the solver's seed "
        "changes.",
        "the usual solver",
        "#D55E00",
        plain_solver.implicit,
    ),
    "heuristic": Baseline(
        "Shuffled model (Heuristic)",
        "The usual solver, with its variables and constraints shuffled before each run.",
        "the shuffled model",
        "#E69F00",
        plain_solver.heuristic,
    ),
    "relabel": Baseline(
        "Shuffled pairs (Relabel)",
        "The usual solver, with the pairs shuffled before each run.",
        "the solver with shuffled pairs",
        "#CC79A7",
        plain_solver.relabel,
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
) -> Packing:
    """The plan that a baseline picks. It depends on the name, the seed and the run's number."""
    if name not in BASELINES:
        raise InputError(f"Unknown baseline {name!r}. Use {listing(list(BASELINES), 99, 'or')}.")
    digest = hashlib.sha256(f"{seed} {name} {run}".encode()).digest()
    own_seed = int.from_bytes(digest[:8])
    return BASELINES[name].pick(pool, solver_rules(rules), own_seed, context or RunContext())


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
) -> Generator[list[frozenset[str]], None, None]:
    """For runs 0, 1, 2 and so on, the pairs that each baseline selects."""
    run_batch, started = partial(_run_batch, pool, rules, names, seed), time.perf_counter()
    yield from run_batch([0], context)
    seconds = time.perf_counter() - started
    if worker_count(jobs) == 1 or seconds * (runs - 1) < WORTH_WORKERS:
        for run in range(1, runs):
            yield from run_batch([run], context)
        return
    size = 1 + int(_BATCH_SECONDS / seconds)
    batches = (range(start, min(start + size, runs)) for start in range(1, runs, size))
    for batch in in_order((partial(run_batch, batch) for batch in batches), jobs, context):
        yield from batch


def _run_batch(
    pool: Pool,
    rules: Rules,
    names: Sequence[str],
    seed: int,
    runs: Sequence[int],
    context: RunContext | None = None,
) -> list[list[frozenset[str]]]:
    plan = partial(baseline_plan, pool, rules, context=context)
    return [[plan(name, seed, run).pairs for name in names] for run in runs]
