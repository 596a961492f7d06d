"""Comparing packing classes on one pool."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

from kepcore.analysis.compare.outcome import Comparison
from kepcore.analysis.compare.partial_comparison import PartialComparison
from kepcore.fairness import solve
from kepcore.model import Floor, InputError, Pool, Rules
from kepcore.model.errors import at
from kepcore.model.notes import Note
from kepcore.model.rules import PRESETS
from kepcore.runtime.context import OnProgress, RunContext


def compare_classes(
    pool: Pool,
    classes: Mapping[str, Rules],
    objective: str = "leximin",
    *,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """
    Find each pair's chance under one objective and several packing classes.

    A class under which the floors cannot be met is shown without them, and a caveat says so.

    Parameters
    ----------
    classes
        Rules, each under a preset's name or a title of your own.
    """
    if not classes:
        raise InputError("There is nothing to compare. Name at least one packing class.")
    context, floors = RunContext(time_limit, progress), tuple(floors)
    found = PartialComparison(pool, {n: PRESETS[n].title if n in PRESETS else n for n in classes})
    for name, title in found.titles.items():
        if found.outcomes and context.remaining <= 0:
            break
        context.report(found.progress(title, len(found.outcomes), len(classes)))
        solving = partial(
            solve, pool, classes[name], objective, priorities=priorities, progress=context.relay
        )
        with at(title):
            try:
                lottery = solving(floors=floors, time_limit=context.time_limit)
            except InputError as error:
                if not floors:
                    raise
                lottery = solving(time_limit=context.time_limit)
                note = Note(f"{title} is shown without the floors. {error}")
                found = replace(found, notes=(*found.notes, note))
        found = found.with_lottery(name, lottery)
    return found.comparison()
