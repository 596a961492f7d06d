"""The four studies, their presets, and the tasks that each is made of."""

import json
from collections.abc import Iterator, Sequence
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
from kepcore.model.words import count, listing
from kepcore.storage.policy import SCHEMES, points_table, scoring_from_json, scoring_to_json
from kepcore.storage.study import digest
from kepcore.studies.catalogue import LEXIMIN_ONLY, STUDIES, class_rules
from kepcore.studies.costs import Size, run_seconds
from kepcore.studies.histories import history_key
from kepcore.studies.simulation import MAX_REPEATS, PAPER_ALGORITHMS, Simulation
from kepcore.studies.single_runs import baseline_task, lottery_task
from kepcore.studies.sources import SYNTHETIC, Generated, next_seed, stream
from kepcore.studies.tasks import Task

RUNS_PER_TASK = {"highs": 50, "scip": 10}
_MOST_RUNS = 100_000  # of each baseline, over all the pools
_GENERATOR = ("model", "pools", "pairs", "altruists")
_AS_AT_FIRST = (("solver", "scip"), ("algorithms", ()))
# What a pool's digest covers. It is fixed, so that a saved study can always be resumed.
_DIGESTED = {
    Patient: "id blood_group cpra hospital waiting_days age weight hla unacceptable extra",
    Donor: "id patient blood_group hospital age hla extra",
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
        The weights of the weighted classes; ``None`` keeps the pools' own.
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
            usual = ("leximin",) * (name != "shuffles") + about.baselines
            settings["algorithms"] = tuple(n for n in known_algorithms(further) if n not in usual)
        study = cls(name=name, inputs=tuple(map(Input.of, own)), own=tuple(own), **settings)
        study._check()
        return study

    def to_json(self) -> dict[str, Any]:
        saved = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}
        saved["points"] = self.points and scoring_to_json(self.points)
        # Left out where they are as in the first release, so that its folders still resume.
        saved = {key: value for key, value in saved.items() if (key, value) not in _AS_AT_FIRST}
        return dict(json.loads(json.dumps(saved)))

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        """The study without the user's pools: enough to read its results, not to run it."""
        inputs = tuple(Input(*row)._replace(caveats=tuple(row[3])) for row in saved["inputs"])
        points = saved["points"] and scoring_from_json(saved["points"])
        saved = dict(_AS_AT_FIRST) | saved | {"inputs": inputs, "points": points}
        saved |= {key: tuple(saved[key]) for key in ("classes", "algorithms")}
        return cls(**saved)

    @property
    def pool_names(self) -> list[str]:
        if self.inputs:
            return [given.name or f"Pool {n}" for n, given in enumerate(self.inputs, 1)]
        return [f"Pool {n + 1}" for n in range(self.pools)]

    @property
    def caveats(self) -> tuple[str, ...]:
        """What must be said beside the results."""
        own = dict.fromkeys(caveat for given in self.inputs for caveat in given.caveats)
        return tuple(own) if self.inputs else (SYNTHETIC,)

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
        schemes = {points_table(scheme): scheme for scheme in SCHEMES}
        points = schemes.get(self.points, "FILE") if self.points else "own"
        lines = []
        for preset, sizes in STUDIES[self.name].presets.items():
            usual = {**sizes, "model": "uk", "classes": STUDIES[self.name].classes, "seed": 0}
            usual["solver"] = DEFAULT_SOLVER
            words = [f"kepcore study {self.name} --preset {preset}"]
            words += ["--from POOLS"] * bool(self.inputs)
            for setting, default in usual.items():
                value = getattr(self, setting)
                if value != default and not (self.inputs and setting in _GENERATOR):
                    words.append(
                        f"--{setting} {','.join(value) if setting == 'classes' else value}"
                    )
            if points != ("own" if self.inputs and self.name != "dynamic" else "optn"):
                words.append(f"--points {points}")
            if self.algorithms:
                named = (n if n in ALGORITHMS else f"FILE.py:{n}" for n in self.algorithms)
                words.append(f"--algorithms {','.join(named)}")
            lines.append([*words, "--out FOLDER"])
        shortest = min(lines, key=len)
        return " ".join(shortest)

    def baselines(self, packing_class: str) -> tuple[str, ...]:
        """The baselines that run under a class."""
        alone = not self.runs or (self.name == "classes" and packing_class in LEXIMIN_ONLY)
        further = tuple(name for name in self.algorithms if self.runs and name not in OBJECTIVES)
        return (() if alone else STUDIES[self.name].baselines) + further

    @property
    def objectives(self) -> tuple[str, ...]:
        """The lotteries that are solved on each static pool."""
        further = (name for name in self.algorithms if name in OBJECTIVES)
        return (*("leximin",) * (self.name != "shuffles"), *further)

    @property
    def simulated(self) -> tuple[str, ...]:
        """The algorithms of the ``dynamic`` study."""
        return (*PAPER_ALGORITHMS, *self.algorithms)

    def lottery_key(self, packing_class: str, pool: int, objective: str = "leximin") -> str:
        return f"{self.prefix(packing_class, pool)}{objective}"

    def baseline_keys(self, packing_class: str, pool: int, algorithm: str) -> dict[str, range]:
        """The tasks of one baseline on one pool, each with its numbered runs."""
        prefix, every = self.prefix(packing_class, pool), range(self.runs)
        size = RUNS_PER_TASK[self.solver]
        parts = (every[first : first + size] for first in every[::size])
        return {f"{prefix}{algorithm}-runs-{runs.start + 1}-{runs.stop}": runs for runs in parts}

    def keys(self, packing_class: str, pool: int) -> list[str]:
        """Of every task on one pool under one class. Unlike ``tasks``, this needs no pool."""
        if self.name == "dynamic":
            histories = product(range(self.orderings), range(self.runs), self.simulated)
            return [history_key(self.prefix(packing_class, pool), *each) for each in histories]
        keys = [self.lottery_key(packing_class, pool, objective) for objective in self.objectives]
        for algorithm in self.baselines(packing_class):
            keys += self.baseline_keys(packing_class, pool, algorithm)
        return keys

    @property
    def task_count(self) -> int:
        return self.pools * sum(len(self.keys(name, 0)) for name in self.classes)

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
        """Class by class and pool by pool. ``time_limit`` is for each lottery."""
        tasks: list[Task] = []
        for name, pool in product(self.classes, range(self.pools)):
            if self.name == "dynamic":
                tasks += self.simulation(name, pool).tasks(self.prefix(name, pool), time_limit)
            else:
                tasks += self._static_tasks(name, class_rules(name), pool, time_limit)
        return tasks

    def _static_tasks(
        self, name: str, rules: Rules, pool: int, time_limit: float | None
    ) -> Iterator[Task]:
        seed = next_seed(stream(self.seed, "pool", pool))
        generated = Generated(self.model, self.pairs, self.altruists, seed)
        source = self.own[pool] if self.inputs else generated
        size = Size.of(source)
        for objective in self.objectives:
            always = self.name == "classes" and objective == "leximin"
            solving = {"objective": objective, "runs": self.runs, "seed": seed, "always": always}
            call = partial(lottery_task, source, rules, self.points, time_limit=time_limit)
            seconds = run_seconds(rules, objective, size, self.solver)
            yield Task(self.lottery_key(name, pool, objective), partial(call, **solving), seconds)
        for algorithm in self.baselines(name):
            call = partial(
                baseline_task, source, rules, self.points, algorithm=algorithm, solver=self.solver
            )
            seconds = run_seconds(rules, algorithm, size, self.solver)
            for key, runs in self.baseline_keys(name, pool, algorithm).items():
                yield Task(key, partial(call, runs=runs, seed=seed), seconds * len(runs))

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
        least = int(self.name == "shuffles")
        require_whole("The number of runs", self.runs, least, _MOST_RUNS // self.pools)
        if not self.inputs:
            published_tables(self.model)
            require_whole("The number of pairs", self.pairs, 1, MAX_PAIRS)
            require_whole("The number of altruists", self.altruists, 0, MAX_ALTRUISTS)


def _text(people: Sequence[Patient] | Sequence[Donor]) -> str:
    def one(person: Patient | Donor) -> str:
        values = (f"{name}={getattr(person, name)!r}" for name in _DIGESTED[type(person)].split())
        return f"{type(person).__name__}({', '.join(values)})"

    return f"({', '.join(map(one, people))}{',' * (len(people) == 1)})"
