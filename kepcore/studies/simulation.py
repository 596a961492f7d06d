"""A pool over time under several algorithms, with the same arrivals for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

from kepcore.analysis.compare.algorithms import known_algorithms
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER, check_solver, solver_of
from kepcore.clinical.points import Scoring
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate.synthetic import MAX_ALTRUISTS, MAX_PAIRS
from kepcore.generate.tables import published_tables
from kepcore.model import InputError, Pool, Rules
from kepcore.model.arguments import checked, checked_fields
from kepcore.model.comparison import SOLVERS
from kepcore.model.display import Displayed
from kepcore.model.errors import require_whole
from kepcore.model.frozen import assign
from kepcore.model.notes import Note, NoteKind
from kepcore.model.problem import MAX_PRIORITY_RATIO
from kepcore.model.words import DISCLAIMER, count, listing, percent
from kepcore.programme.next_run import check_carry_over
from kepcore.runtime.context import OnProgress, check_time_limit
from kepcore.runtime.parallel import WORTH_WORKERS, check_jobs
from kepcore.storage.policy import points_table
from kepcore.studies.arrivals import cut
from kepcore.studies.choosing import choose_plan
from kepcore.studies.costs import Size, history_seconds
from kepcore.studies.histories import Histories, history_key
from kepcore.studies.history import Realism, run_history
from kepcore.studies.sources import SYNTHETIC, Generated, PoolSource, stream
from kepcore.studies.tasks import Ledger, Result, Task, run_all
from kepcore.studies.waits import CONVENTION, tally

MAX_BATCHES, MAX_REPEATS = 600, 1_000
_MOST_HISTORIES = 20_000  # of each algorithm
PAPER_ALGORITHMS = ("implicit", "heuristic", "leximin")


@checked_fields
@dataclass(frozen=True, kw_only=True)
class Simulation:
    """
    What to simulate.

    Parameters
    ----------
    model, pairs, altruists
        The generator, and how many arrive in each batch.
    pool
        A pool to cut into batches at random, in place of the generator.
    batches
        One arrives each month.
    orderings, runs
        How many random orders of the same batches, and how many histories of each algorithm in
        each order.
    algorithms
        Objectives, baselines and functions, as in ``compare``. Differences are from the first.
    solver
        ``"highs"`` or ``"scip"``, for the baselines that run one.
    points
        The weights, which grow with the wait; ``None`` keeps the pool's own, which do not.
    rules, realism, seed
        The rules of each match run; departures, failures and bridge donors; and the random seed.
    carry_over
        Added to a pair's priority of 1 for each match run in which it had a chance and was not
        drawn. Only fair lotteries use it.

    Raises
    ------
    InputError
        If a setting is of the wrong type or out of range.

    Examples
    --------
    >>> Simulation(pairs=10, batches=6).describe().split(";")[0]
    '6 monthly batches of 10 pairs and 1 altruist from the uk generator'
    """

    rules: Rules = field(default_factory=Rules)
    model: str = "uk"
    pairs: int = 20
    altruists: int = 1
    pool: Pool | None = None
    batches: int = 12
    orderings: int = 5
    runs: int = 1
    algorithms: Sequence[Any] = PAPER_ALGORITHMS
    solver: str = DEFAULT_SOLVER
    points: Scoring | None = field(default_factory=lambda: points_table("optn"))
    realism: Realism = field(default_factory=Realism)
    seed: int = 0
    carry_over: float = 0.0

    def __post_init__(self) -> None:
        assign(self, algorithms=known_algorithms(self.algorithms))
        require_whole("The seed", self.seed, 0)
        check_solver(self.solver)
        self._check_carry_over()
        if self.rules.include:
            raise InputError("A pair to include belongs to one match run. Simulate without it.")
        if self.rules.own_donors and self.pool is not None and self.pool.own_matches:
            raise InputError("A simulation cannot use own donors. Simulate without that rule.")
        require_whole("The number of batches", self.batches, 1, MAX_BATCHES)
        require_whole("The number of orderings", self.orderings, 1, MAX_REPEATS)
        most_runs = min(MAX_REPEATS, _MOST_HISTORIES // self.orderings)
        require_whole("The number of runs", self.runs, 1, most_runs)
        within = f"With {count(self.batches, 'batch', 'batches')}, the"
        require_whole(
            f"{within} months between match runs", self.realism.match_every, 1, self.batches
        )
        if self.pool is None:
            published_tables(self.model)
            require_whole(f"{within} pairs in each", self.pairs, 1, MAX_PAIRS // self.batches)
            most = MAX_ALTRUISTS // self.batches
            require_whole(f"{within} altruists in each", self.altruists, 0, most)
        else:
            self._check_pool(self.pool)

    @property
    def source(self) -> PoolSource:
        """Everyone who arrives, as one pool."""
        sizes = self.pairs * self.batches, self.altruists * self.batches
        return Generated(self.model, *sizes, self.seed) if self.pool is None else self.pool

    @property
    def caveats(self) -> tuple[str, ...]:
        """What must be said beside the results."""
        own = (SYNTHETIC,) if self.pool is None else self.pool.caveats
        return (*own, "Simulated: these are estimates under a simple model, not forecasts.")

    @property
    def seconds(self) -> float:
        """Roughly how long one core needs."""
        return sum(self._history_seconds().values()) * self.orderings * self.runs

    def describe(self) -> str:
        """The arrivals, the repeats and the assumptions, in plain words."""
        batches = count(self.batches, "monthly batch", "monthly batches")
        people = f"{count(self.pairs, 'pair')} and {count(self.altruists, 'altruist')}"
        arrivals = f"{batches} of {people} from the {self.model} generator"
        if self.pool is not None:
            sizes = count(len(self.pool.pairs), "pair"), count(len(self.pool.altruists), "altruist")
            arrivals = f"{' and '.join(sizes)} of {self.pool.name or 'the pool'}, in {batches}"
        lines = [
            f"{arrivals}; {count(self.orderings, 'ordering')}, {count(self.runs, 'run')} of each",
            self.rules.describe(),
        ]
        if "weight" in self.rules.criteria:
            weights = f"{self.points.name} points" if self.points else "the pool's own"
            lines.append(f"Weights are {weights}")
        if any(solver_of(name, self.solver) == self.solver for name in self.algorithms):
            lines.append(f"The solver is {SOLVERS[self.solver]}")
        realism, rates = self.realism, [rate for _, rate in self.rules.failure_rates]
        failing = " to ".join(dict.fromkeys(map(percent, (min(rates), max(rates)))))
        options = {
            f"Each month {realism.departures:g}% of the unmatched depart": realism.departures,
            f"Planned transplants fail at a rate of {failing}": realism.failures,
            "A plan with failures is repaired once": realism.recourse,
            f"Each lost draw adds {self.carry_over:g} to a pair's priority": self.carry_over,
            "A chain's last donor stays as a bridge donor": realism.bridge_donors,
            f"Match runs are {realism.match_every} months apart": realism.match_every > 1,
        }
        return ". ".join([*lines, *(text for text, on in options.items() if on)]) + "."

    def tasks(self, prefix: str = "", time_limit: float | None = None) -> list[Task]:
        """One for each history, ordering by ordering, so that a stopped run has whole ones."""
        seconds = self._history_seconds()
        return [
            Task(
                history_key(prefix, ordering, run, name),
                partial(history_task, self, name, ordering, run, time_limit),
                seconds[name],
            )
            for ordering, run, name in product(
                range(self.orderings), range(self.runs), self.algorithms
            )
        ]

    def _history_seconds(self) -> dict[str, float]:
        size = Size.of(self.source)
        return {
            name: history_seconds(self.rules, name, size, self.batches, self.solver)
            for name in self.algorithms
        }

    def _check_carry_over(self) -> None:
        check_carry_over(self.carry_over)
        if not self.carry_over:
            return
        objectives = [OBJECTIVES[name] for name in self.algorithms if name in OBJECTIVES]
        if not objectives or not all(objective.takes_priorities for objective in objectives):
            raise InputError("Carry-over needs objectives that take priorities, such as leximin.")
        if self.carry_over * self.batches >= MAX_PRIORITY_RATIO:
            raise InputError(f"A priority could pass {MAX_PRIORITY_RATIO:,}. Lower the carry-over.")

    def _check_pool(self, pool: Pool) -> None:
        if len(pool.pairs) < self.batches:
            raise InputError(
                f"{pool.name or 'The pool'} has {count(len(pool.pairs), 'pair')}, too few for "
                f"{count(self.batches, 'batch', 'batches')}. Use fewer batches or a larger pool."
            )
        unknown = [patient.id for patient in pool.patients if patient.cpra is None]
        if unknown and self.realism.failures and len(self.rules.failure_rates) > 1:
            raise InputError(
                f"Failure rates go by cPRA, which is missing for {listing(unknown)}. Add it, or "
                "set one rate for everyone, such as --failure-rates 0:0.3."
            )
        if unknown and "expected-transplants" in self.rules.criteria:
            raise InputError(f"These rules need a cPRA, which is missing for {listing(unknown)}.")


@dataclass(frozen=True, repr=False)
class SimulationResult(Displayed):
    """A simulation's histories. If it was stopped, they hold the orderings that had ended."""

    simulation: Simulation
    histories: Histories

    @property
    def caveats(self) -> tuple[str, ...]:
        done, wanted = self.histories.orderings, self.simulation.orderings
        stopped = Note(f"Stopped after {done} of {wanted} orderings.", NoteKind.UNFINISHED)
        return (*self.simulation.caveats, *[stopped] * (done < wanted))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "notice": DISCLAIMER,
            "caveats": list(self.caveats),
            "settings": self.simulation.describe(),
            "seed": self.simulation.seed,
            "solver": self.simulation.solver,
            "convention": CONVENTION,
            **self.histories.to_json(),
        }


@checked
def simulate(
    simulation: Simulation,
    *,
    jobs: int | None = 1,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> SimulationResult:
    """
    Run every history of a simulation.

    Parameters
    ----------
    simulation
        What to simulate.
    jobs
        How many processes to use; ``None`` for all cores. The result is the same.
    time_limit
        In seconds, for each lottery.
    progress
        Its ``partial`` gives the orderings that have ended, or ``None`` before the first has.

    Returns
    -------
    SimulationResult
        Each algorithm's waiting times, and their paired differences with 95% intervals.

    Raises
    ------
    InputError
        If an argument is wrong.
    SolverError
        If a history fails, since an average without it would mislead.

    Examples
    --------
    >>> small = Simulation(rules=Rules(2, 0), batches=2, orderings=2, algorithms=["leximin"])
    >>> simulate(small).histories.orderings
    2
    """

    def so_far(ledger: Ledger) -> SimulationResult | None:
        histories = Histories.ended(ledger.results, simulation.algorithms, simulation.runs)
        return (
            SimulationResult(simulation, histories) if histories and not ledger.failures else None
        )

    check_jobs(jobs)
    check_time_limit(time_limit)
    tasks = simulation.tasks(time_limit=time_limit)
    jobs = jobs if simulation.seconds > WORTH_WORKERS else 1
    return run_all(tasks, so_far, lambda key: f"The history {key}", jobs, progress)


def history_task(
    simulation: Simulation, algorithm: str, ordering: int, run: int, time_limit: float | None = None
) -> Result:
    """One history, as counts. Only its choice of plans depends on the algorithm."""
    seed, rules = simulation.seed, simulation.rules
    cohort = cut(simulation.source, simulation.batches, seed, simulation.points)
    order = stream(seed, "ordering", ordering).permutation(simulation.batches).tolist()
    rng, luck = (stream(seed, purpose, ordering, run) for purpose in (algorithm, "luck"))
    choose = partial(
        choose_plan,
        rules=rules,
        algorithm=algorithm,
        rng=rng,
        solver=simulation.solver,
        carry_over=simulation.carry_over,
        time_limit=time_limit,
    )
    return tally(cohort, run_history(cohort, order, rules, simulation.realism, choose, luck))
