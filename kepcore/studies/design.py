"""The four studies, their sizes, and the tasks that each is made of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

from kepcore.analysis.compare.algorithms import ALGORITHMS, known_algorithms
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER, check_solver
from kepcore.clinical.points import Scoring
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.generate.synthetic import MAX_ALTRUISTS, MAX_PAIRS
from kepcore.generate.tables import published_tables
from kepcore.model import Donor, InputError, Patient, Pool, Rules
from kepcore.model.comparison import SOLVERS
from kepcore.model.errors import require_whole
from kepcore.model.notes import NoteKind, without_ids
from kepcore.model.rules import PRESETS, Preset
from kepcore.model.words import count, listing
from kepcore.storage.policy import SCHEMES, points_table
from kepcore.storage.study import digest
from kepcore.studies.costs import Size, run_seconds
from kepcore.studies.simulation import MAX_REPEATS, PAPER_ALGORITHMS, Simulation
from kepcore.studies.sources import SYNTHETIC, Generated, next_seed, stream
from kepcore.studies.static import Trial
from kepcore.studies.tasks import Task
from kepcore.studies.waits import history_key

FITTED = (
    "The calibrated generator was fitted to three of the paper's averages: the possible "
    "transplants in a pool, and the transplants planned with swaps and with 3-cycles. Agreement on "
    "those is no evidence."
)
RUNS_PER_TASK = {"highs": 50, "scip": 10}
_MOST_RUNS = 100_000  # of each baseline, over all the pools
_GENERATOR = ("model", "pools", "pairs", "altruists")
# What a pool's digest covers. It is fixed, so that a saved study can always be resumed.
_DIGESTED = {
    Patient: "id blood_group cpra hospital waiting_days age weight hla unacceptable extra",
    Donor: "id patient blood_group hospital age hla extra",
}
CLASSES = PRESETS | {
    "cycles-weight": Preset(
        "Cycles: most points",
        "Cycles of 2 or 3 pairs with the most points; no chains.",
        Rules(3, 0, criteria=("weight",)),
    )
}
# As in the paper. A solver never uses slack, and the plain model is very slow with a long cap.
LEXIMIN_ONLY = ("include-everyone", "capped-chains")


class About(NamedTuple):
    """A study's question, what it runs, and its sizes by preset."""

    title: str
    question: str
    classes: tuple[str, ...]
    baselines: tuple[str, ...]
    presets: dict[str, dict[str, int]]


_PAPER = {"pools": 25, "pairs": 200, "altruists": 10, "runs": 300}
_QUICK = {"pools": 10, "pairs": 100, "altruists": 5, "runs": 50}
STUDIES = {
    "static": About(
        "Fair lottery against solvers",
        "Over many pools, how much chance does the fair lottery move to the worst off?",
        ("most-transplants",),
        ("implicit", "heuristic"),
        {"quick": _QUICK, "paper": _PAPER},
    ),
    "classes": About(
        "Packing classes",
        "How do the rules on cycles, chains and points change who has a chance?",
        (
            "swaps",
            "swaps-weight",
            "swaps-then-weight",
            "cycles-only",
            "fewest-3-cycles",
            "include-everyone",
            "most-transplants",
            "capped-chains",
        ),
        ("implicit", "heuristic"),
        {"quick": _QUICK | {"runs": 30}, "paper": _PAPER},
    ),
    "shuffles": About(
        "Two ways to shuffle",
        "Is shuffling the pairs as good as shuffling the model?",
        ("most-transplants",),
        ("heuristic", "relabel"),
        {"quick": _QUICK, "paper": _PAPER},
    ),
    "dynamic": About(
        "Waiting times",
        "Does a fair lottery in each match run shorten waits over two years?",
        ("swaps-weight", "cycles-weight"),
        ("implicit", "heuristic"),
        {
            "quick": {"batches": 25, "pairs": 40, "altruists": 2, "orderings": 10, "runs": 2},
            "paper": {"batches": 25, "pairs": 200, "altruists": 10, "orderings": 30, "runs": 30},
        },
    ),
}


class Input(NamedTuple):
    """What a study's files keep of one of the user's pools: no id and no patient's details."""

    name: str
    pairs: int
    altruists: int
    caveats: tuple[str, ...]
    sha256: str

    @classmethod
    def of(cls, pool: Pool) -> "Input":
        # Unlike a lottery, a study depends on the order of the rows and on blood groups.
        content = digest([pool.fingerprint, _text(pool.patients), _text(pool.donors)])
        caveats = without_ids(pool.caveats)
        return cls(pool.name, len(pool.pairs), len(pool.altruists), caveats, content)


@dataclass(frozen=True, kw_only=True)
class Study:
    """
    All that a study's results depend on. :meth:`plan` makes one from a preset.

    Parameters
    ----------
    pools, pairs, altruists
        How many pools to generate, and the size of each; for ``dynamic``, of each batch.
    runs
        Of each baseline on each pool, or of each algorithm in each ordering. With 0, ``static``
        and ``classes`` solve the lotteries alone.
    solver, algorithms
        The baselines' solver, and further objectives, baselines or functions to run.
    points
        For the classes that count points; ``None`` keeps the pools' own.
    inputs, own
        The user's pools: as described in files, and themselves.
    """

    name: str
    classes: tuple[str, ...]
    model: str = "uk"
    pools: int = 1
    pairs: int
    altruists: int
    runs: int
    batches: int = 0
    orderings: int = 0
    seed: int = 0
    solver: str = DEFAULT_SOLVER
    algorithms: tuple[str, ...] = ()
    points: Scoring | None
    inputs: tuple[Input, ...] = ()
    own: tuple[Pool, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def plan(
        cls, name: str, preset: str = "quick", own: Sequence[Pool] = (), **changes: Any
    ) -> Self:
        """A preset with these settings changed, on generated pools or on ``own``."""
        if name not in STUDIES:
            raise InputError(f"Unknown study {name!r}. Use {listing(list(STUDIES), last='or')}.")
        about = STUDIES[name]
        if preset not in about.presets:
            raise InputError(f"Unknown preset {preset!r}. Use quick or paper.")
        settings: dict[str, Any] = {"classes": about.classes, **about.presets[preset]}
        for setting in changes:
            if setting not in (*settings, "model", "seed", "points", "solver", "algorithms"):
                raise InputError(f"The {name} study has no setting {setting!r}. Leave it out.")
            if own and setting in _GENERATOR:
                raise InputError(f"{setting!r} is for generated pools. Leave it out with your own.")
        settings["points"] = None if own and name != "dynamic" else points_table("optn")
        if own:
            settings |= {"pools": len(own), "pairs": 0, "altruists": 0}
        settings |= changes
        settings["classes"] = tuple(dict.fromkeys(settings["classes"]))
        if further := settings.pop("algorithms", ()):
            usual = about.baselines if name == "shuffles" else ("leximin", *about.baselines)
            settings["algorithms"] = tuple(n for n in known_algorithms(further) if n not in usual)
        study = cls(name=name, inputs=tuple(map(Input.of, own)), own=tuple(own), **settings)
        study._check()
        return study

    @property
    def settings(self) -> dict[str, Any]:
        """What a study's files keep of it: every field but the user's pools themselves."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.compare}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The study without the user's pools: enough to read its results, not to run it."""
        return cls(**{**settings, "inputs": tuple(Input(*row) for row in settings["inputs"])})

    @property
    def pool_names(self) -> list[str]:
        if self.inputs:
            return [given.name or f"Pool {n}" for n, given in enumerate(self.inputs, 1)]
        return [f"Pool {n + 1}" for n in range(self.pools)]

    @property
    def caveats(self) -> tuple[str, ...]:
        """What must be said beside the results."""
        if self.inputs:
            return tuple(dict.fromkeys(caveat for given in self.inputs for caveat in given.caveats))
        return (SYNTHETIC, FITTED) if self.is_fitted else (SYNTHETIC,)

    @property
    def is_fitted(self) -> bool:
        """Whether its generator was fitted to some of the paper's figures."""
        return self.model == "calibrated" and not self.inputs

    @property
    def assumptions(self) -> list[str]:
        """What was assumed or left out when the user's pools were read."""
        notes = ((pool.name, note) for pool in self.own for note in pool.notes)
        kinds = NoteKind.ASSUMED, NoteKind.LEFT_OUT
        return [f"{name}: {note}" for name, note in notes if note.kind in kinds]

    @property
    def size(self) -> str:
        """The sizes in plain words."""
        people = f"{count(self.pairs, 'pair')} and {count(self.altruists, 'altruist')}"
        pools = f"{count(self.pools, 'pool')} of {people}"
        if self.inputs:
            ends = (extreme(given.pairs for given in self.inputs) for extreme in (min, max))
            span = " to ".join(f"{pairs:,}" for pairs in dict.fromkeys(ends))
            pools = f"{count(self.pools, 'pool')} of your own, with {span} pairs"
        on = f" on {SOLVERS[self.solver]}"
        if self.name != "dynamic":
            alone = "lotteries alone" if self.algorithms else "Leximin alone"
            runs = f"{count(self.runs, 'run')} of each baseline{on}" if self.runs else alone
            return f"{pools}; {runs}"
        batches = count(self.batches, "batch", "batches")
        arrivals = f"{pools}, cut into {batches}" if self.inputs else f"{batches} of {people}"
        repeats = f"{count(self.orderings, 'ordering')}, {count(self.runs, 'run')} of each"
        return f"{arrivals}; {repeats}; baselines{on}"

    @property
    def command(self) -> str:
        """The shortest command line that gives this study."""
        lines = ([f"--preset {preset}", *self._options(preset)] for preset in ("quick", "paper"))
        shortest = min(lines, key=len)
        return f"kepcore study {self.name} {' '.join(shortest)} --out FOLDER"

    def baselines(self, packing_class: str) -> tuple[str, ...]:
        """The baselines that run under a class."""
        alone = not self.runs or (self.name == "classes" and packing_class in LEXIMIN_ONLY)
        further = tuple(name for name in self.algorithms if self.runs and name not in OBJECTIVES)
        return (() if alone else STUDIES[self.name].baselines) + further

    @property
    def objectives(self) -> tuple[str, ...]:
        """The lotteries that are solved on each static pool."""
        further = tuple(name for name in self.algorithms if name in OBJECTIVES)
        return further if self.name == "shuffles" else ("leximin", *further)

    @property
    def simulated(self) -> tuple[str, ...]:
        """The algorithms of the ``dynamic`` study."""
        return (*PAPER_ALGORITHMS, *self.algorithms)

    def lottery_key(self, packing_class: str, pool: int, objective: str = "leximin") -> str:
        return f"{self.prefix(packing_class, pool)}{objective}"

    def baseline_keys(self, packing_class: str, pool: int, algorithm: str) -> dict[str, range]:
        """The tasks of one baseline on one pool, each with its numbered runs."""
        prefix = self.prefix(packing_class, pool)
        every = range(self.runs)
        size = RUNS_PER_TASK[self.solver]
        parts = (every[first : first + size] for first in every[::size])
        return {f"{prefix}{algorithm}-runs-{runs.start + 1}-{runs.stop}": runs for runs in parts}

    def keys_by_algorithm(self, packing_class: str, pool: int) -> dict[str, list[str]]:
        """Of every task on one pool under one class. Unlike ``tasks``, this needs no pool."""
        if self.name == "dynamic":
            prefix = self.prefix(packing_class, pool)
            histories = list(product(range(self.orderings), range(self.runs)))
            return {
                name: [history_key(prefix, *history, name) for history in histories]
                for name in self.simulated
            }
        keys = {
            name: list(self.baseline_keys(packing_class, pool, name))
            for name in self.baselines(packing_class)
        }
        return keys | {
            name: [self.lottery_key(packing_class, pool, name)] for name in self.objectives
        }

    def keys(self, packing_class: str, pool: int) -> list[str]:
        return [
            key for keys in self.keys_by_algorithm(packing_class, pool).values() for key in keys
        ]

    @property
    def task_count(self) -> int:
        return self.pools * sum(len(self.keys(name, 0)) for name in self.classes)

    def pool_seed(self, pool: int) -> int:
        """The seed of one pool: of its generator, and of the baselines' runs on it."""
        return self.seed if self.name == "dynamic" else next_seed(stream(self.seed, "pool", pool))

    def prefix(self, packing_class: str, pool: int) -> str:
        return f"{packing_class}-pool-{pool + 1}-"

    def simulation(self, packing_class: str, pool: int) -> Simulation:
        """One table of the ``dynamic`` study."""
        return Simulation(
            rules=class_rules(packing_class),
            model=self.model,
            pairs=self.pairs,
            altruists=self.altruists,
            pool=self.own[pool] if self.inputs else None,
            batches=self.batches,
            orderings=self.orderings,
            runs=self.runs,
            algorithms=self.simulated,
            solver=self.solver,
            points=self.points,
            seed=self.seed,
        )

    def tasks(self, time_limit: float | None = None) -> list[Task]:
        """Class by class and pool by pool. ``time_limit`` is for each lottery or run."""
        tasks: list[Task] = []
        for name, pool in product(self.classes, range(self.pools)):
            if self.name == "dynamic":
                tasks += self.simulation(name, pool).tasks(self.prefix(name, pool), time_limit)
            else:
                tasks += self._static_tasks(name, pool, time_limit)
        return tasks

    def _static_tasks(self, name: str, pool: int, time_limit: float | None) -> Iterator[Task]:
        rules = class_rules(name)
        seed = self.pool_seed(pool)
        generated = Generated(self.model, self.pairs, self.altruists, seed)
        source = self.own[pool] if self.inputs else generated
        size = Size.of(source)
        trial = Trial(source, rules, self.points, seed, time_limit)
        for objective in self.objectives:
            always = self.name == "classes" and objective == "leximin"
            call = partial(trial.lottery, objective, self.runs, always=always)
            seconds = run_seconds(rules, objective, size, self.solver)
            yield Task(self.lottery_key(name, pool, objective), call, seconds)
        for algorithm in self.baselines(name):
            seconds = run_seconds(rules, algorithm, size, self.solver)
            for key, runs in self.baseline_keys(name, pool, algorithm).items():
                call = partial(trial.baseline, algorithm, self.solver, runs)
                yield Task(key, call, seconds * len(runs))

    def _options(self, preset: str) -> Iterator[str]:
        """The command's options for whatever differs from a preset."""
        about = STUDIES[self.name]
        if self.inputs:
            yield "--from POOLS"
        usual = {**about.presets[preset], "model": "uk", "classes": about.classes, "seed": 0}
        for setting, default in (usual | {"solver": DEFAULT_SOLVER}).items():
            value = getattr(self, setting)
            if value != default and not (self.inputs and setting in _GENERATOR):
                yield f"--{setting} {','.join(value) if setting == 'classes' else value}"
        schemes = {points_table(scheme): scheme for scheme in SCHEMES}
        points = schemes.get(self.points, "FILE") if self.points else "own"
        if points != ("own" if self.inputs and self.name != "dynamic" else "optn"):
            yield f"--points {points}"
        if self.algorithms:
            named = (name if name in ALGORITHMS else f"FILE.py:{name}" for name in self.algorithms)
            yield f"--algorithms {','.join(named)}"

    def _check(self) -> None:
        for name in self.classes or ("",):
            class_rules(name)
        require_whole("The seed", self.seed, 0)
        check_solver(self.solver)
        if self.name == "dynamic":
            for pool in range(self.pools):
                self.simulation(self.classes[0], pool)
            return
        require_whole("The number of pools", self.pools, 1, MAX_REPEATS)
        least = 1 if self.name == "shuffles" else 0
        require_whole("The number of runs", self.runs, least, _MOST_RUNS // self.pools)
        if not self.inputs:
            published_tables(self.model)
            require_whole("The number of pairs", self.pairs, 1, MAX_PAIRS)
            require_whole("The number of altruists", self.altruists, 0, MAX_ALTRUISTS)


def class_rules(name: str) -> Rules:
    if name not in CLASSES:
        raise InputError(f"Unknown packing class {name!r}. Use {listing(list(CLASSES), 99, 'or')}.")
    return CLASSES[name].rules


def _text(people: Sequence[Patient] | Sequence[Donor]) -> str:
    def one(person: Patient | Donor) -> str:
        values = (f"{name}={getattr(person, name)!r}" for name in _DIGESTED[type(person)].split())
        return f"{type(person).__name__}({', '.join(values)})"

    trailing = "," if len(people) == 1 else ""
    return f"({', '.join(map(one, people))}{trailing})"
