"""What points leave to a lottery: who gains a chance, and what is given up, at each tolerance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

from kepcore.analysis.trade_offs import plan_weight, points_last, weight_cost
from kepcore.clinical.points import with_points
from kepcore.fairness import Solver, solve_problem
from kepcore.model import InputError, Lottery, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.notes import NoteKind
from kepcore.model.problem import as_problem
from kepcore.model.tolerances import ACCURACY
from kepcore.packing.arranging import arrange
from kepcore.runtime.context import OnProgress, Progress, RunContext, check_time_limit
from kepcore.storage.policy import points_table

TOLERANCES = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0)
_FIRST_SECONDS = 5.0  # the least allowed for a tolerance of 0, against which all is measured


class ToleranceStep(NamedTuple):
    """
    The lottery at one tolerance, in percent.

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
    A step for each tolerance at which any floors can be met, from the narrowest up.

    Parameters
    ----------
    problem
        As solved: with the points as weights, most weight as the last criterion, and no tolerance.
    most_points, within_reach
        What the best plans score, and the pairs who are in one of them.
    finished
        Whether every tolerance was reached and proved.
    """

    problem: Problem
    most_points: float
    within_reach: frozenset[str]
    steps: tuple[ToleranceStep, ...]
    finished: bool
    caveats: tuple[str, ...]

    @property
    def pool(self) -> Pool:
        """The pool, with the points as its weights."""
        return self.problem.pool

    @property
    def rules(self) -> Rules:
        """The rules, with most weight last and no tolerance."""
        return self.problem.rules

    def with_step(self, tolerance: float, lottery: Lottery, *, proved: bool) -> Self:
        """The curve with one tolerance's figures read from this lottery."""
        chances = lottery.probabilities
        cost = weight_cost(self.pool, lottery, self.most_points)
        step = ToleranceStep(
            tolerance,
            sum(chance > 0 for pair, chance in chances.items() if pair not in self.within_reach),
            sum(0 < chance < 1 - ACCURACY for chance in chances.values()),
            max(0.0, round(cost.most - cost.expected, 6)),
            round(lottery.expected_transplants, 6),
            proved,
        )
        others = [other for other in self.steps if other.tolerance != tolerance]
        return replace(self, steps=tuple(sorted([*others, step])))


@checked
def tolerance_curve(
    pool: Pool | Problem,
    rules: Rules | None = None,
    *,
    points: str | Path | None = None,
    tolerances: Iterable[float] = TOLERANCES,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> ToleranceCurve:
    """
    Find who gains a chance, and the points given up, as plans short of the most points are let in.

    Parameters
    ----------
    pool, rules
        Most weight becomes the last criterion, and any slack is dropped. A :class:`Problem` also
        brings its objective, priorities and floors.
    points
        ``"uk"``, ``"optn"`` or the path of a saved table. By default the pool's own weights count.
    tolerances
        In percent of the most points. 0 is always among them, and so is that of the rules.
    time_limit
        In seconds, for each tolerance, though 0 is allowed at least five. A step that it stops is
        not ``proved``: its lottery is valid, and more pairs may gain a chance than it counts.
    progress
        Called with a :class:`Progress`, whose ``partial`` gives the steps so far.

    Returns
    -------
    ToleranceCurve
        To adopt a step, solve its ``pool`` under its ``rules`` with that ``weight_tolerance``.
        Each step is solved as ``solve`` would, so that lottery gives up the same points.

    Raises
    ------
    InputError
        If a tolerance is not from 0 to 100, the points are unknown, or no step meets the floors.

    Examples
    --------
    >>> arcs = [("a", "b", 50), ("b", "a", 50), ("b", "c", 49), ("c", "b", 50)]
    >>> step = tolerance_curve(Pool.from_arcs("abc", arcs), tolerances=[1]).steps[-1]
    >>> step.gain_a_chance, step.points_given_up
    (1, 0.5)
    """
    given = as_problem(pool, rules)
    pool = with_points(given.pool, points_table(points)) if points else given.pool
    strict = replace(given, pool=pool, rules=points_last(given.rules))
    wanted = sorted({0.0, given.rules.weight_tolerance, *map(float, tolerances)})
    all_rules = [replace(strict.rules, weight_tolerance=tolerance) for tolerance in wanted]

    check_time_limit(time_limit)
    first_limit = total_limit = None
    if time_limit is not None:
        first_limit = max(time_limit, _FIRST_SECONDS)
        total_limit = first_limit + time_limit * len(wanted)
    context = RunContext(total_limit, progress)
    context.report(Progress("Finding the plans with the most points", 0, len(wanted)))
    first = RunContext(first_limit, context.relay)
    best = Solver(pool, strict.rules, context=first)
    most_points = plan_weight(pool, best.best({}))
    within_reach = best.coverable()
    scored = [note for note in pool.notes if note.kind is NoteKind.SCORING]
    caveats = (*scored, *pool.caveats_under(strict.rules))
    curve = ToleranceCurve(strict, most_points, within_reach, (), False, caveats)

    last = None
    for done, (tolerance, looser) in enumerate(zip(wanted, all_rules, strict=True)):
        so_far = partial(replace, curve) if curve.steps else None
        context.report(Progress(f"A tolerance of {tolerance:g}%", done, len(wanted), so_far))
        # No warm start: it would lead to other plans than solve's, and so to another cost.
        limited = RunContext(time_limit, context.relay) if tolerance else first
        try:
            lottery = solve_problem(replace(strict, rules=looser), limited)
        except InputError:
            if not strict.floors or tolerance == wanted[-1]:
                raise
            continue  # the floors need a wider tolerance
        proved = lottery.status == "optimal"
        # A search may be stopped before it has regained the last lottery, which is valid here too.
        if last is None or proved or lottery.coverable >= last.coverable:
            last = arrange(pool, lottery, limited)
        curve = curve.with_step(tolerance, last, proved=proved)
    return replace(curve, finished=all(step.proved for step in curve.steps))
