"""A pool over time under several algorithms, with the same arrivals for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

from kepcore.analysis.compare.algorithms import ALGORITHMS, known_algorithms
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER, check_solver, solver_of
from kepcore.clinical.points import Scoring
from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate.synthetic import MAX_ALTRUISTS, MAX_PAIRS
from kepcore.generate.tables import published_tables
from kepcore.model import Floor, InputError, Pool, Rules, SolverError
from kepcore.model.arguments import checked, checked_fields
from kepcore.model.comparison import SOLVERS
from kepcore.model.display import Displayed
from kepcore.model.errors import at, require_whole
from kepcore.model.frozen import assign
from kepcore.model.groups import nameless
from kepcore.model.notes import Note, NoteKind
from kepcore.model.problem import MAX_PRIORITY_RATIO, label
from kepcore.model.words import DISCLAIMER, count, listing, percent
from kepcore.runtime.context import OnProgress, check_time_limit
from kepcore.runtime.parallel import WORTH_WORKERS, check_jobs
from kepcore.storage.policy import points_table
from kepcore.studies.arrivals import cut
from kepcore.studies.costs import Size, history_seconds
from kepcore.studies.history import Chooser, Realism, run_history
from kepcore.studies.sources import SYNTHETIC, Generated, PoolSource, pool_of, stream
from kepcore.studies.tasks import Ledger, Result, Task, run_tasks
from kepcore.studies.waits import CONVENTION, Histories, history_key, tally

MAX_BATCHES = 600
MAX_REPEATS = 1_000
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
    policy
        In place of ``rules`` and ``carry_over``, and of ``points`` if it has any. Its caps and
        forbidden transplants bind every algorithm, and its priorities and floors every fair
        lottery. Its objective takes the place of leximin among the usual ``algorithms``.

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
    policy: Policy | None = None

    def __post_init__(self) -> None:
        if self.policy:
            self._take_from(self.policy)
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
        if self.policy and self.policy.columns:
            self._check_columns(self.policy)

    @property
    def in_force(self) -> Policy:
        """The policy of each match run, whether it was given whole or in parts."""
        policy = self.policy or Policy(rules=self.rules, carry_over=self.carry_over)
        if policy.points or not self.points:
            return policy
        forbid = (*policy.forbid, *self.points.forbid)
        return replace(policy, name=self.points.name, points=self.points.points, forbid=forbid)

    @property
    def titles(self) -> dict[str, str]:
        """What each algorithm is called. A fair lottery's title names its priorities and floors."""
        policy = self.in_force
        floors = tuple(Floor(frozenset(), least, group) for group, least in policy.floors.items())
        titles = {name: ALGORITHMS[name].title for name in self.algorithms}
        for name in OBJECTIVES.keys() & titles.keys():
            priorities = policy.priorities if OBJECTIVES[name].takes_priorities else {}
            titles[name] = label(name, priorities, floors)
        return titles

    @property
    def source(self) -> PoolSource:
        """Everyone who arrives, as one pool."""
        if self.pool is not None:
            return self.pool
        pairs = self.pairs * self.batches
        altruists = self.altruists * self.batches
        details = bool(self.policy and self.policy.columns)  # it may read hospitals or ages
        return Generated(self.model, pairs, altruists, self.seed, details)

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
        repeats = f"{count(self.orderings, 'ordering')}, {count(self.runs, 'run')} of each"
        lines = [f"{self._arrivals()}; {repeats}", self.rules.describe(), *self._favours()]
        if any(solver_of(name, self.solver) == self.solver for name in self.algorithms):
            lines.append(f"The solver is {SOLVERS[self.solver]}")
        return ". ".join([*lines, *self._assumptions()]) + "."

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

    def _arrivals(self) -> str:
        batches = count(self.batches, "monthly batch", "monthly batches")
        if self.pool is None:
            people = f"{count(self.pairs, 'pair')} and {count(self.altruists, 'altruist')}"
            return f"{batches} of {people} from the {self.model} generator"
        pairs = count(len(self.pool.pairs), "pair")
        altruists = count(len(self.pool.altruists), "altruist")
        return f"{pairs} and {altruists} of {self.pool.name or 'the pool'}, in {batches}"

    def _favours(self) -> Iterator[str]:
        policy = self.in_force
        if "weight" in self.rules.criteria:
            whose = f"those of “{policy.name}”" if policy.name else "the policy's"
            yield f"The points are {whose if policy.points else 'those in the pool'}"
        if policy.forbid:
            yield "The transplants that the policy forbids are left out"
        favours = [f"a priority of {n:g} for {nameless(g)}" for g, n in policy.priorities.items()]
        favours += [f"a floor of {n:g} for {nameless(g)}" for g, n in policy.floors.items()]
        if favours:
            yield f"In each match run, a fair lottery has {listing(favours, 9)}"
        if policy.carry_over:
            yield f"Each lost draw adds {policy.carry_over:g} to a pair's priority"

    def _assumptions(self) -> Iterator[str]:
        realism = self.realism
        if realism.departures:
            yield f"Each month {realism.departures:g}% of the unmatched depart"
        if realism.failures:
            rates = [rate for _, rate in self.rules.failure_rates]
            failing = " to ".join(dict.fromkeys(map(percent, (min(rates), max(rates)))))
            yield f"Planned transplants fail at a rate of {failing}"
            yield "Every method's plans are arranged alike, so that more of them go ahead"
        if realism.recourse:
            yield "A plan with failures is repaired once"
        if realism.bridge_donors:
            yield "A chain's last donor stays as a bridge donor"
        if realism.match_every > 1:
            yield f"Match runs are {realism.match_every} months apart"

    def _history_seconds(self) -> dict[str, float]:
        size = Size.of(self.source)
        return {
            name: history_seconds(self.rules, name, size, self.batches, self.solver)
            for name in self.algorithms
        }

    def _take_from(self, policy: Policy) -> None:
        if self.rules not in (Rules(), policy.rules) or self.carry_over not in (
            0,
            policy.carry_over,
        ):
            raise InputError("A policy holds its own rules and carry-over. Change them there.")
        assign(self, rules=policy.rules, carry_over=policy.carry_over)
        if self.algorithms is PAPER_ALGORITHMS:
            assign(self, algorithms=(*PAPER_ALGORITHMS[:-1], policy.objective))

    def _check_columns(self, policy: Policy) -> None:
        """A simulation supplies the waits itself, but any other column must be in the pool."""
        pool = self.pool or pool_of(Generated(self.model, 50, 0, self.seed, details=True))
        patients = [replace(patient, waiting_days=0.0) for patient in pool.patients]
        waiting = Pool(patients, pool.donors, ())
        policy.scoring.check(waiting)
        for group in (*policy.priorities, *policy.floors, *policy.rules.at_most):
            with at(f"The group {group}"):
                waiting.groups.check_columns(group)

    def _check_carry_over(self) -> None:
        if not self.in_force.carry_over:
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
        if unknown and "expected-transplants" in self.rules.criteria:
            raise InputError(f"These rules need a cPRA, which is missing for {listing(unknown)}.")


@dataclass(frozen=True, repr=False)
class SimulationResult(Displayed):
    """A simulation's histories. If it was stopped, they hold the orderings that had ended."""

    simulation: Simulation
    histories: Histories

    @property
    def caveats(self) -> tuple[str, ...]:
        caveats = list(self.simulation.caveats)
        tallies = [tally for each in self.histories.tallies.values() for tally in each]
        if unmet := sum(tally.get("unmet", 0) for tally in tallies):
            runs = count(unmet, "match run")
            caveats.append(f"A floor could not be met, and gave way, in {runs} of all histories.")
        done = self.histories.orderings
        if done < self.simulation.orderings:
            stopped = f"Stopped after {done} of {self.simulation.orderings} orderings."
            caveats.append(Note(stopped, NoteKind.UNFINISHED))
        return tuple(caveats)

    def to_json(self) -> dict[str, Any]:
        """The figures, as ``kepcore simulate --json`` prints them."""
        names = self.histories.algorithms
        return {
            "format": 1,
            "notice": DISCLAIMER,
            "caveats": list(self.caveats),
            "settings": self.simulation.describe(),
            "seed": self.simulation.seed,
            "solver": self.simulation.solver,
            "convention": CONVENTION,
            "algorithms": {name: self.histories.figures(name) for name in names},
            "differences": {name: self.histories.differences(name) for name in names[1:]},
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
        In seconds, for each plan of each match run.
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
        if not histories or ledger.failures:
            return None
        return SimulationResult(simulation, histories)

    check_jobs(jobs)
    check_time_limit(time_limit)
    tasks = simulation.tasks(time_limit=time_limit)
    jobs = jobs if simulation.seconds > WORTH_WORKERS else 1
    ledger = run_tasks(tasks, progress, jobs=jobs, build=so_far, stop_at_failure=True)
    if result := so_far(ledger):
        return result
    key, reason = next(iter(ledger.failures.items()))
    raise SolverError(f"The history {key} failed, so there are no averages. {reason}")


def history_task(
    simulation: Simulation, algorithm: str, ordering: int, run: int, time_limit: float | None = None
) -> Result:
    """One history, as counts. Only its choice of plans depends on the algorithm."""
    seed = simulation.seed
    policy = simulation.in_force
    realism = simulation.realism
    cohort = cut(simulation.source, simulation.batches, seed, policy.scoring)
    order = stream(seed, "ordering", ordering).permutation(simulation.batches).tolist()
    rng = stream(seed, algorithm, ordering, run)
    luck = stream(seed, "luck", ordering, run)
    chooser = Chooser(algorithm, rng, simulation.solver, time_limit, arranges=realism.failures)
    return tally(cohort, run_history(cohort, order, policy, realism, chooser, luck))
