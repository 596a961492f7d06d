"""A committee's brief: one description of its content, as two printed pages or as slides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kepcore.analysis.compare.comparison import DEFAULT_RUNS, compare
from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.analysis.competition import Competition, find_competition
from kepcore.model import Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.errors import require_whole
from kepcore.model.words import count
from kepcore.present.html import dated, document
from kepcore.present.parts import Section
from kepcore.present.slides import slides
from kepcore.reports import brief_sections as sections
from kepcore.reports.match_run import caveats_of
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.saved import require_pool

TITLE = "Should a lottery break ties in kidney exchange?"


@dataclass(frozen=True, repr=False)
class Brief:
    """What a committee is told. ``finished`` is false if some of the work was stopped."""

    subtitle: str
    sections: Sequence[Section]
    caveats: Sequence[str]
    finished: bool

    def html(self) -> str:
        """Two pages of A4 or Letter, in one file that needs no network."""
        return document(TITLE, self.subtitle, self.sections, self.caveats, layout="brief")

    def pptx(self) -> bytes:
        """The same as slides, whose charts can be edited."""
        return slides(TITLE, self.subtitle, self.sections, self.caveats)


@checked
def brief(
    pool: Pool,
    lottery: Lottery,
    *,
    runs: int = DEFAULT_RUNS,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Brief:
    """
    Tell a committee the problem, who gains, the cost, how a draw is checked, and the limits.

    The brief names no patient or donor. Its ``html()`` prints on two pages, and its ``pptx()`` is
    the same as slides.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that was solved on it.
    runs, jobs
        For the usual solver, with which the lottery is compared, as in ``compare``.
    time_limit, progress
        As in ``solve``. If the limit passes, the brief says what it lacks.

    Returns
    -------
    Brief
        With ``html()``, ``pptx()``, its ``caveats``, and whether all the work ``finished``.

    Raises
    ------
    InputError
        If an argument is wrong, or the lottery is a repair, of another pool or of your own oracle.

    Examples
    --------
    >>> pool = example("path-of-7")
    >>> "4 pairs share at most 3 places" in brief(pool, solve(pool), runs=5).html()
    True
    """
    require_pool(pool, lottery)
    require_whole("The number of runs", runs, 1)
    rules, context = lottery.known_rules(), RunContext(time_limit, progress)
    found: Competition | None = None
    comparison: Comparison | None = None
    try:
        if lottery.status == "optimal":
            context.report(Progress("Finding the ties"))
            found = find_competition(
                pool, lottery, time_limit=context.time_limit, progress=context.relay
            )
        if lottery.coverable:
            context.report(Progress("Running the usual solver"))
            usual = compare(
                pool,
                rules,
                ["implicit"],
                runs=runs,
                jobs=jobs,
                start=lottery.packings,
                time_limit=context.time_limit,
                progress=context.relay,
            )
            comparison = replace(usual, outcomes=(Outcome.of(lottery), *usual.outcomes))
    except OutOfTimeError:
        pass  # the caveats say so
    caveats = caveats_of(pool, lottery, comparison, codes=True)
    if missing := comparison is None and bool(lottery.coverable):
        caveats.append("Unfinished: time ran out before the usual software could be compared.")
    proved = lottery.status == "optimal" or lottery.gap is not None
    return Brief(
        dated(pool.name, count(len(pool.pairs), "pair")),
        [
            sections.problem(lottery, found),
            sections.gains(lottery, comparison),
            sections.cost(pool, lottery, comparison),
            sections.audit(),
            sections.limits(pool, lottery, comparison),
        ],
        caveats,
        proved and not missing and (comparison is None or comparison.finished),
    )
