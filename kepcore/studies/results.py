"""Running a study, and its results as one file."""

from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, Self

from kepcore.model import InputError
from kepcore.model.assets import ASSETS
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, duration
from kepcore.runtime.context import OnProgress
from kepcore.runtime.files import save
from kepcore.storage.source import Source
from kepcore.storage.study import RESULTS, StudyFolder, parse_results, results_bytes
from kepcore.studies.design import CLASSES, STUDIES, Study
from kepcore.studies.tasks import Ledger, run_tasks
from kepcore.studies.waits import Histories


@dataclass(frozen=True)
class StudyResults:
    """A study with the results and the failures of its tasks."""

    study: Study
    ledger: Ledger

    @property
    def caveats(self) -> tuple[str, ...]:
        """What must be said beside the results, including that a study was stopped."""
        if not self.stopped:
            return self.study.caveats
        stopped = (
            f"Stopped after {self._ended:,} of {count(self.study.task_count, 'task')}: these "
            "results use only the pools and orderings that had ended."
        )
        return (*self.study.caveats, Note(stopped, NoteKind.UNFINISHED))

    @property
    def stopped(self) -> bool:
        """Whether some task has neither ended nor failed."""
        return self._ended < self.study.task_count

    @property
    def _ended(self) -> int:
        return len(self.ledger.results) + len(self.ledger.failures)

    def pools_ended(self, packing_class: str) -> int:
        """How many of the first pools have every result; 0 after a failure, for fear of bias."""
        keys = [self.study.keys(packing_class, pool) for pool in range(self.study.pools)]
        if any(key in self.ledger.failures for own in keys for key in own):
            return 0
        return sum(1 for _ in takewhile(lambda own: self.ledger.results.keys() >= set(own), keys))

    def histories(self, packing_class: str, pool: int) -> Histories | None:
        """The ``dynamic`` study's orderings that have ended; ``None`` after a failure."""
        if not self.ledger.failures.keys().isdisjoint(self.study.keys(packing_class, pool)):
            return None
        prefix = self.study.prefix(packing_class, pool)
        return Histories.ended(self.ledger.results, self.study.simulated, self.study.runs, prefix)

    def to_bytes(self) -> bytes:
        study = self.study
        return results_bytes(
            study.command, study.settings, self.ledger.results, self.ledger.failures
        )

    @classmethod
    def read(cls, source: Source) -> Self:
        settings, results, failures = parse_results(source)
        if settings["name"] not in STUDIES or not CLASSES.keys() >= set(settings["classes"]):
            raise InputError(f"{source.name}: this release does not know its study. Run it again.")
        return cls(Study.from_settings(settings), Ledger(results, failures))


class Forecast(NamedTuple):
    """How much of a study is left to run, and roughly how many seconds of one core it needs."""

    tasks: int
    saved: int
    seconds: float

    def sentence(self, cores: int) -> str:
        tasks = count(self.tasks, "task")
        if self.saved == self.tasks:
            return f"Nothing is left to run: the results of {tasks} are saved."
        if self.saved:
            tasks += f", of which {self.saved:,} are saved. The rest"
        else:
            tasks += ". They"
        time = duration(self.seconds / min(cores, self.tasks - self.saved))
        return f"{tasks} will take roughly {time} on {count(cores, 'core')}."


def forecast(study: Study, out: str | Path | None = None) -> Forecast:
    """A rough estimate, before any task runs. Opens ``out``, to allow for what it holds."""
    tasks = study.tasks()
    saved = {}
    if out is not None:
        saved = StudyFolder.open(Path(out), study.settings).load(task.key for task in tasks)
    seconds = sum(task.seconds for task in tasks if task.key not in saved)
    return Forecast(len(tasks), len(saved), round(seconds, 1))


def run_study(
    study: Study,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> StudyResults:
    """
    Run a study's tasks. The results are the same wherever, and on however many cores, they run.

    Parameters
    ----------
    out
        A folder in which each result is saved as it ends. Results already there are not computed
        again; tasks that failed are tried again.
    jobs, scheduler
        How many local processes to use (``None`` for all cores), or a Dask scheduler's address.
    time_limit
        In seconds, for each lottery or run. One that takes longer is a failed task.

    Raises
    ------
    InputError
        If ``out`` holds a study with other settings.
    """
    tasks = study.tasks(time_limit)
    folder = None if out is None else StudyFolder.open(Path(out), study.settings)
    saved = folder.load(task.key for task in tasks) if folder else {}
    ledger = run_tasks(
        tasks,
        progress,
        known=Ledger(
            {key: ending.result for key, ending in saved.items()},
            seconds={key: seconds for key, (_, seconds) in saved.items() if seconds is not None},
        ),
        save=folder.save if folder else None,
        jobs=jobs,
        scheduler=scheduler,
        build=partial(StudyResults, study),
    )
    results = StudyResults(study, ledger)
    if folder:
        save(folder.path / RESULTS, results.to_bytes())
    return results


def stored_results() -> list[StudyResults]:
    """The results that come with kepcore, in the order of ``STUDIES``."""
    files = sorted((ASSETS / "studies").glob("*.json"), key=lambda file: file.stem)
    stored = [StudyResults.read(Source.open(file)) for file in files]
    return sorted(stored, key=lambda results: list(STUDIES).index(results.study.name))
