"""Running a study from Python, and any number of studies as tidy rows."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from kepcore.analysis.compare.baselines import solver_of
from kepcore.analysis.compare.scorecard import coverage_shifted
from kepcore.fairness.objective import score
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Pool
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.frozen import Floats
from kepcore.model.table import Cell
from kepcore.model.words import natural_order
from kepcore.runtime.context import OnProgress, check_time_limit
from kepcore.runtime.files import as_path
from kepcore.runtime.parallel import check_jobs
from kepcore.storage.policy import points_table
from kepcore.storage.study import saved_solver
from kepcore.studies.curves import baseline_chances
from kepcore.studies.design import Study
from kepcore.studies.results import StudyResults, run_study
from kepcore.studies.waits import MEASURES, known

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = dict[str, Cell]
_AXES = ("pairs", "altruists")  # the settings whose lists make a grid
PLACE = ("generator", "pairs", "altruists", "packing_class", "pool", "seed", "algorithm")
RUNNING = ("solver", "runs", "status", "gap", "seconds")
SCORES = (
    "transplants",
    "within_reach",
    "lowest_chance",
    "never_selected",
    "nash",
    "gini",
    "shifted_by_leximin",
)


@dataclass(frozen=True, repr=False)
class StudyTables(Displayed):
    """
    What a study found, as tidy pandas tables. ``to_frame`` gives ``pools``.

    A row's ``status`` is ``"optimal"`` for a proved lottery, ``"exact"`` for your own lottery,
    ``"estimated"`` from runs, ``"stopped"`` at the time limit with its ``gap``, or ``"failed"``.
    """

    studies: Mapping[str, StudyResults]  # for a grid, by the name of each size's subfolder

    @property
    def pools(self) -> "pd.DataFrame":
        """A row for each size, packing class, pool and algorithm."""
        studies = list(self.studies.values())
        measures = MEASURES if studies[0].study.name == "dynamic" else SCORES
        frame = self._frame(pool_rows(studies), [*PLACE, *RUNNING, *measures])
        return frame.astype(dict.fromkeys(["gap", "seconds", *measures], float))

    @property
    def pairs(self) -> "pd.DataFrame":
        """The same for each pair, with its chance. The ``dynamic`` study has no such rows."""
        return self._frame(_pair_rows(self.studies.values()), [*PLACE, "pair", "chance"])

    @property
    def caveats(self) -> tuple[str, ...]:
        """What must be said beside the results."""
        return tuple(
            dict.fromkeys(text for results in self.studies.values() for text in results.caveats)
        )

    def _frame(self, rows: Iterable[Row], columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(list(rows), columns=columns)
        frame.attrs["caveats"] = list(map(str, self.caveats))
        return frame


@checked
def study(
    name: str,
    own_pools: Iterable[Pool] = (),
    *,
    preset: str = "quick",
    out: str | PathLike[str] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
    **settings: Any,
) -> StudyTables:
    """
    Run one of the paper's experiments over many pools.

    Parameters
    ----------
    name
        ``"static"``, ``"classes"``, ``"shuffles"`` or ``"dynamic"``.
    own_pools
        Pools to study in place of generated ones.
    preset, settings
        The sizes, ``"quick"`` or ``"paper"``, and changes to them, named as the options of
        ``kepcore study``: ``model``, ``pools``, ``pairs``, ``altruists``, ``runs``, ``batches``,
        ``orderings``, ``classes``, ``algorithms``, ``solver``, ``points`` and ``seed``. A list of
        ``pairs`` or ``altruists`` makes a grid.
    out
        A folder in which each result is saved as it ends, so that the same call resumes the study.
    jobs, scheduler
        How many processes to use (``None`` for all cores), or a trusted Dask scheduler's address.
    time_limit, progress
        Seconds for each lottery or run, and a function that is told of each task that ends.

    Returns
    -------
    StudyTables
        ``pools`` has a row for each pool and algorithm, and ``pairs`` one for each pair as well.

    Raises
    ------
    InputError
        If a setting is wrong, or ``out`` holds a study with other settings.

    Examples
    --------
    >>> tables = study("static", pools=2, pairs=20, runs=0)
    >>> tables.pools["status"].tolist(), len(tables.pairs)
    (['optimal', 'optimal'], 40)
    """
    check_jobs(jobs)
    check_time_limit(time_limit)
    folder = None if out is None else as_path(out)
    grid = plan_grid(name, preset, list(own_pools), folder, settings)
    where: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "time_limit": time_limit}
    studies = {
        cell: run_study(planned, folder and folder / cell, progress=progress, **where)
        for cell, planned in grid.items()
    }
    return StudyTables(studies)


def plan_grid(
    name: str, preset: str, own: Sequence[Pool], out: Path | None, settings: Mapping[str, Any]
) -> dict[str, Study]:
    """A study for each combination of sizes, under its subfolder's name: none if there is one."""
    changes = dict(settings)
    if out and (solver := saved_solver(out)):
        changes.setdefault("solver", solver)
    if (points := changes.get("points")) is not None:
        changes["points"] = None if str(points).lower() == "own" else points_table(str(points))
    if "classes" in changes:
        changes["classes"] = _as_list(changes["classes"])
    axes = {axis: _as_list(changes.pop(axis)) for axis in _AXES if axis in changes}
    cells = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    if not cells:
        raise InputError("A list of sizes is empty. Give at least one.")
    grid = {}
    for cell in cells:
        folder = "-".join(f"{axis}-{value}" for axis, value in cell.items())
        grid[folder if len(cells) > 1 else ""] = Study.plan(name, preset, own, **changes, **cell)
    return grid


def _as_list(values: object) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(dict.fromkeys(values))


class _Outcome(NamedTuple):
    """One algorithm on one pool. ``chances`` is ``None`` if it failed, and over time."""

    status: str
    keys: list[str]
    chances: Floats | None = None
    gap: float | None = None


def pool_rows(studies: Iterable[StudyResults]) -> Iterator[Row]:
    """A row for each size, class, pool and algorithm whose tasks have ended or failed."""
    for results, name, pool in _places(studies):
        study = results.study
        outcomes = _outcomes(results, name, pool)
        for algorithm, outcome in outcomes.items():
            times = [results.ledger.seconds.get(key, math.nan) for key in outcome.keys]
            row = _place(results, name, pool, algorithm)
            row["solver"] = solver_of(algorithm, study.solver)
            row["runs"] = None
            if outcome.status == "estimated":
                row["runs"] = study.runs * max(study.orderings, 1)
            row |= {"status": outcome.status, "gap": outcome.gap, "seconds": known(sum(times))}
            if outcome.chances is not None:
                row |= _scores(outcome.chances, outcomes)
            elif study.name == "dynamic" and (histories := results.histories(name, pool)):
                row |= {key: known(histories.average(algorithm, key)) for key in MEASURES}
            yield row


def _pair_rows(studies: Iterable[StudyResults]) -> Iterator[Row]:
    for results, name, pool in _places(studies):
        for algorithm, outcome in _outcomes(results, name, pool).items():
            if outcome.chances is None:
                continue
            ids = [f"P{number}" for number in range(1, len(outcome.chances) + 1)]
            if results.study.own:
                ids = sorted(results.study.own[pool].pairs, key=natural_order)
            place = _place(results, name, pool, algorithm)
            for pair, chance in zip(ids, outcome.chances.tolist(), strict=True):
                yield place | {"pair": pair, "chance": chance}


def _places(studies: Iterable[StudyResults]) -> Iterator[tuple[StudyResults, str, int]]:
    for results in studies:
        for name, pool in product(results.study.classes, range(results.study.pools)):
            yield results, name, pool


def _place(results: StudyResults, name: str, pool: int, algorithm: str) -> Row:
    study = results.study
    sizes = study.inputs[pool] if study.inputs else study
    return {
        "generator": None if study.inputs else study.model,
        "pairs": sizes.pairs,
        "altruists": sizes.altruists,
        "packing_class": name,
        "pool": study.pool_names[pool],
        "seed": study.pool_seed(pool),
        "algorithm": str(algorithm),
    }


def _outcomes(results: StudyResults, name: str, pool: int) -> dict[str, _Outcome]:
    study = results.study
    ledger = results.ledger
    outcomes = {}
    for algorithm, keys in study.keys_by_algorithm(name, pool).items():
        if stopped := ledger.stopped.get(keys[0]):
            chances = np.array(stopped["chances"])
            outcomes[algorithm] = _Outcome("stopped", keys, chances, stopped["gap"])
        elif not ledger.failures.keys().isdisjoint(keys):
            outcomes[algorithm] = _Outcome("failed", keys)
        elif not ledger.results.keys() >= set(keys):
            continue
        elif study.name == "dynamic":
            outcomes[algorithm] = _Outcome("estimated", keys)
        elif algorithm in OBJECTIVES:
            chances = np.array(ledger.results[keys[0]]["chances"], dtype=float)
            outcomes[algorithm] = _Outcome("optimal", keys, chances, 0.0)
        else:
            tasks = [ledger.results[key] for key in keys]
            status = "exact" if tasks[0].get("exact") else "estimated"
            outcomes[algorithm] = _Outcome(status, keys, baseline_chances(tasks, study.runs))
    return outcomes


def _scores(chances: Floats, outcomes: dict[str, _Outcome]) -> Row:
    """Over the pairs within reach: those to whom some algorithm gives a chance."""
    every = [outcome.chances for outcome in outcomes.values() if outcome.chances is not None]
    reach = np.flatnonzero(np.any(every, axis=0))
    by_pair = {str(pair): chance for pair, chance in enumerate(chances.tolist())}
    scores = score(by_pair, map(str, reach))
    fair = outcomes.get("leximin")
    shifted = None
    if fair and fair.status == "optimal" and fair.chances is not None:
        shifted = coverage_shifted(fair.chances, chances).share
    return {
        "transplants": round(float(chances.sum()), 5),
        "within_reach": len(reach),
        "lowest_chance": scores.least_chance,
        "never_selected": len(reach) - int((chances > 0).sum()),
        "nash": scores.nash,
        "gini": scores.gini,
        "shifted_by_leximin": shifted,
    }
