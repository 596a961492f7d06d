"""A study at several sizes, and any number of studies as one tidy table."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from kepcore.analysis.compare.baselines import solver_of
from kepcore.analysis.compare.metrics import coverage_shifted
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.fairness.scores import score
from kepcore.model import Pool
from kepcore.model.table import AVERAGE, FINE, WHOLE, Cell, Table, Write
from kepcore.model.words import percent
from kepcore.studies.curves import Curves
from kepcore.studies.design import Study
from kepcore.studies.results import StudyResults
from kepcore.studies.waits import MEASURES

AXES = ("pairs", "altruists")
_KEYS: dict[str, Write] = {
    "Generator": str,
    "Pairs": WHOLE,
    "Altruists": WHOLE,
    "Class": str,
    "Pool": str,
    "Algorithm": str,
    "Solver": str,
    "Runs": WHOLE,
}
_SCORES: dict[str, Write] = {
    "Planned transplants": AVERAGE,
    "Within reach": WHOLE,
    "Least chance": percent,
    "Never selected": WHOLE,
    "Nash welfare": FINE,
    "Gini": FINE,
    "Coverage shifted by Leximin": percent,
}


def plan_grid(name: str, preset: str, own: Sequence[Pool], **changes: Any) -> dict[str, Study]:
    """
    As ``Study.plan``, with a list of values for each of ``AXES``.

    Returns a study for each combination, under the name of its subfolder: none if there is one.
    """
    axes = {axis: dict.fromkeys(changes.pop(axis)) for axis in AXES if axis in changes}
    cells = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    return {
        "-".join(f"{axis}-{value}" for axis, value in cell.items() if len(cells) > 1): Study.plan(
            name, preset, own, **changes, **cell
        )
        for cell in cells
    }


def tidy_table(studies: Sequence[StudyResults]) -> Table:
    """A row for each size, class, pool and algorithm of studies of one name."""
    dynamic = studies[0].study.name == "dynamic"
    measures = dict.fromkeys(MEASURES.values(), AVERAGE) if dynamic else _SCORES
    rows: list[tuple[Cell, ...]] = []
    for results in studies:
        study = results.study
        for name in study.classes:
            for pool, algorithm, values in (_waits if dynamic else _scores)(results, name):
                sizes = study.inputs[pool] if study.inputs else study
                runs = None if algorithm in OBJECTIVES else study.runs
                rows.append(
                    (
                        *(None if study.inputs else study.model, sizes.pairs, sizes.altruists),
                        *(name, study.pool_names[pool], str(algorithm)),
                        solver_of(algorithm, study.solver),
                        study.runs * study.orderings if dynamic else runs,
                        *values,
                    )
                )
    return Table(_KEYS | measures, tuple(rows))


def _scores(results: StudyResults, name: str) -> Iterator[tuple[int, str, Iterable[Cell]]]:
    if not results.pools_ended(name):
        return
    curves = Curves.gather(results, name)
    for pool in range(len(curves.pools)):
        own = {algorithm: rows[pool] for algorithm, rows in curves.chances.items()}
        reach = [str(pair) for pair in np.flatnonzero(np.any(list(own.values()), axis=0))]
        for algorithm, chances in own.items():
            by_pair = {str(pair): chance for pair, chance in enumerate(chances.tolist())}
            scores = score(by_pair, frozenset(reach))
            shifted = coverage_shifted(own["leximin"], chances).share if "leximin" in own else None
            never = len(reach) - int((chances > 0).sum())
            counts = round(float(chances.sum()), 5), len(reach), scores.least_chance, never
            yield pool, algorithm, (*counts, scores.nash, scores.gini, shifted)


def _waits(results: StudyResults, name: str) -> Iterator[tuple[int, str, Iterable[Cell]]]:
    for pool in range(results.study.pools):
        if histories := results.histories(name, pool):
            for algorithm in histories.algorithms:
                means = (histories.average(algorithm, key) for key in MEASURES)
                yield pool, algorithm, [None if math.isnan(mean) else mean for mean in means]
