"""What points leave to a lottery: who gains a chance, and what is given up, at each tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kepcore.analysis.trade_offs.tolerance import weight_given_up
from kepcore.clinical.points import with_points
from kepcore.fairness import solve
from kepcore.model import Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.notes import NoteKind
from kepcore.model.tolerances import ACCURACY
from kepcore.runtime.context import OnProgress, Progress, RunContext, check_time_limit
from kepcore.storage.policy import points_table

TOLERANCES = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0)


class ToleranceStep(NamedTuple):
    """
    The leximin lottery at one tolerance, in percent.

    ``gain_a_chance`` counts the pairs that have a chance here and none with no tolerance, and
    ``left_to_chance`` those whose chance is neither 0 nor 1. The rest are averages over the draw.
    """

    tolerance: float
    gain_a_chance: int
    left_to_chance: int
    points_given_up: float
    expected_transplants: float
    proved: bool


@dataclass(frozen=True, repr=False)
class ToleranceCurve(Displayed):
    """
    A step for each tolerance, from 0 up.

    Parameters
    ----------
    pool, rules
        As solved: with the points as weights, most weight as the last criterion, and no tolerance.
    most_points
        What the best plan scores.
    finished
        Whether every tolerance was reached and proved.
    """

    pool: Pool
    rules: Rules
    most_points: float
    steps: tuple[ToleranceStep, ...]
    finished: bool
    caveats: tuple[str, ...]


@checked
def tolerance_curve(
    pool: Pool,
    rules: Rules | None = None,
    *,
    points: str | Path | None = None,
    tolerances: Sequence[float] = TOLERANCES,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> ToleranceCurve:
    """
    Find who gains a chance, and the points given up, as plans short of the most points are let in.

    Parameters
    ----------
    pool, rules
        Most weight becomes the last criterion, and any slack is dropped.
    points
        ``"uk"``, ``"optn"`` or the path of a saved table. By default the pool's own weights count.
    tolerances
        In percent of the most points. 0 is always among them, and so is that of the rules.
    time_limit
        In seconds, for each tolerance above 0. A step that it stops is not ``proved``: it describes
        a valid lottery, and more pairs may gain a chance than it counts.
    progress
        Called with a :class:`Progress`, whose ``partial`` gives the steps so far.

    Returns
    -------
    ToleranceCurve
        To adopt a step, solve its ``pool`` under its ``rules`` with that ``weight_tolerance``.

    Raises
    ------
    InputError
        If a tolerance is not from 0 to 100, or the points are unknown.

    Examples
    --------
    >>> arcs = [("a", "b", 50), ("b", "a", 50), ("b", "c", 49), ("c", "b", 50)]
    >>> step = tolerance_curve(Pool.from_arcs("abc", arcs), tolerances=[1]).steps[-1]
    >>> step.gain_a_chance, step.points_given_up
    (1, 0.5)
    """
    rules = rules or Rules()
    pool, strict = with_points(pool, points_table(points)) if points else pool, points_last(rules)
    wanted = sorted({0.0, rules.weight_tolerance, *map(float, tolerances)})
    looser = [replace(strict, weight_tolerance=tolerance) for tolerance in wanted if tolerance]
    check_time_limit(time_limit)
    context = RunContext(progress=progress)
    context.report(Progress("Finding the plans with the most points", 0, len(wanted)))
    best = lottery = solve(pool, strict, progress=context.relay)

    def step(tolerance: float, lottery: Lottery, proved: bool) -> ToleranceStep:
        chances, cost = (
            lottery.probabilities,
            weight_given_up(pool, lottery, context, best.packings[0]),
        )
        return ToleranceStep(
            tolerance,
            sum(chances[pair] > 0 for pair in pool.pairs if pair not in best.coverable),
            sum(0 < chance < 1 - ACCURACY for chance in chances.values()),
            max(0.0, round(cost.most - cost.expected, 6)),
            round(lottery.expected_transplants, 6),
            proved,
        )

    most = weight_given_up(pool, best, context, best.packings[0]).most
    scored = [note for note in pool.notes if note.kind is NoteKind.SCORING]
    caveats = (*scored, *pool.caveats_under(strict))
    first = step(0.0, best, best.status == "optimal")
    curve = ToleranceCurve(pool, strict, most, (first,), False, caveats)
    for done, loose in enumerate(looser, 1):
        stage = f"A tolerance of {loose.weight_tolerance:g}%"
        context.report(Progress(stage, done, len(wanted), partial(replace, curve)))
        found = solve(
            pool, loose, start=lottery.packings, time_limit=time_limit, progress=context.relay
        )
        # A search may be stopped before it has regained the last lottery, which is valid here too.
        lottery = found if found.coverable >= lottery.coverable else lottery
        latest = step(loose.weight_tolerance, lottery, found.status == "optimal")
        curve = replace(curve, steps=(*curve.steps, latest))
    return replace(curve, finished=all(step.proved for step in curve.steps))


def points_last(rules: Rules) -> Rules:
    """The rules with most weight as their last criterion, and nothing relaxed."""
    criteria = (*(name for name in rules.criteria if name != "weight"), "weight")
    return replace(rules, criteria=criteria, slack=0, weight_tolerance=0.0)
