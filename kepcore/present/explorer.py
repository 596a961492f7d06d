"""One file to send round, with lotteries solved beforehand under several rules and objectives."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from kepcore.analysis.competition import Competition, find_groups
from kepcore.analysis.going_ahead import GoAhead, go_ahead
from kepcore.fairness import solve
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.problem import objective_title
from kepcore.model.table import WHOLE, Table, Write
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.present import chances
from kepcore.present import rivals as words
from kepcore.present.chances import by_outlook
from kepcore.present.html import dated, document
from kepcore.present.parts import Caption, Figure, Heading, Part, Section
from kepcore.present.patient import frequency
from kepcore.present.report import caveats_of
from kepcore.present.rivals import STANDINGS, rivals_figure
from kepcore.programme.codes import Codes
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.saved import require_pool

OWN_RULES = "Our rules"
SECONDS_EACH = 30  # for each further lottery, where no time limit is given
_MEANINGS = (
    "A plan is a set of exchanges that can all go ahead together, and the lottery draws one of "
    "those that the rules accept. A pair is within reach if one of them includes it. Being "
    "selected means an offer of a transplant; not every offer goes ahead."
)
_OBJECTIVES = ("leximin", "nash", "utilitarian")  # each has one answer, and is quick
_CODED = "Ids are replaced by codes, and the file holds no patient's record."


@dataclass(frozen=True)
class ExplorerView:
    """A lottery under a named set of rules, and its rivals if they were found in time."""

    rules: str
    lottery: Lottery
    ahead: GoAhead
    rivals: Competition | None
    caveats: list[str]

    @property
    def objective(self) -> str:
        return objective_title(self.lottery.objective)


@dataclass(frozen=True, repr=False)
class Explorer:
    """Lotteries to switch between. ``finished`` is false if any was stopped or not reached."""

    subtitle: str
    views: tuple[ExplorerView, ...]
    caveats: tuple[str, ...]
    finished: bool

    def html(self) -> str:
        """One page that needs neither a network nor Python."""
        pairs = sorted(self.views[0].lottery.pairs, key=natural_order)
        data = {
            "pairs": pairs,
            "rules": list(dict.fromkeys(view.rules for view in self.views)),
            "objectives": list(dict.fromkeys(view.objective for view in self.views)),
            "views": [_lookup(view, pairs) for view in self.views],
        }
        parts = [Section("", _parts(view, self.caveats)) for view in self.views]
        parts.append(Section("Side by side", _side_by_side(self.views)))
        title = "Explore a kidney exchange lottery"
        return document(title, self.subtitle, parts, self.caveats, layout="explorer", data=data)


@checked
def explorer(
    pool: Pool,
    lottery: Lottery,
    *,
    rule_sets: Mapping[str, Rules] | None = None,
    codes: bool = True,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Explorer:
    """
    Solve a few objectives under a few sets of rules, for one HTML file that opens offline.

    The objectives are the lottery's own, leximin, Nash and utilitarian.

    Parameters
    ----------
    pool, lottery
        A pool, and the lottery that the file opens on. Its priorities and floors apply throughout.
    rule_sets
        Further rules, each under its title. By default they are the lottery's with no chains, with
        swaps alone, and with one transplant fewer allowed, where those differ from its own.
    codes
        Replace every id with the code that ``report`` gives it.
    time_limit, progress
        As in ``solve``. With no limit, each further lottery has 30 seconds. The file labels any
        that was stopped.

    Returns
    -------
    Explorer
        With ``html()``, its ``caveats``, and whether all the work ``finished``.

    Raises
    ------
    InputError
        If an argument is wrong, or the lottery is a repair, of another pool or of your own oracle.

    Examples
    --------
    >>> pool = example("figure-1a")
    >>> page = explorer(pool, solve(pool), rule_sets={"Swaps": Rules(2, 0)}).html()
    >>> "Swaps" in page, "P-" in page
    (True, True)
    """
    pool = require_pool(pool, lottery)
    own = lottery.known_rules()
    context = RunContext(time_limit, progress)
    others = _variations(pool, own) if rule_sets is None else rule_sets
    if OWN_RULES in others:
        raise InputError(f"{OWN_RULES!r} is the title of the lottery's own rules. Choose another.")
    wanted = [(OWN_RULES, own, lottery.objective)]
    wanted += [
        (title, rules, name)
        for title, rules in {OWN_RULES: own, **others}.items()
        for name in dict.fromkeys([lottery.objective, *_OBJECTIVES])
        if name in OBJECTIVES and (title, name) != (OWN_RULES, lottery.objective)
    ]
    views: list[ExplorerView] = []
    refused = []
    late = 0
    for done, (title, rules, name) in enumerate(wanted):
        context.report(Progress(f"Lottery {done + 1} of {len(wanted)}", done, len(wanted)))
        # Twice an even share, since most end early and the first under new rules takes longest.
        share = min(1, 2 / (len(wanted) - done))
        seconds = SECONDS_EACH if context.time_limit is None else context.time_limit * share
        if done and not seconds:
            late += 1
            continue
        step = RunContext(seconds, context.relay)
        try:
            known = [view.lottery for view in views if view.rules == title]
            solved = _solve(pool, lottery, rules, name, known, step) if done else lottery
        except InputError:  # its words may name someone
            refused.append(title)
        else:
            notes = caveats_of(pool, solved, None, codes)
            ahead = go_ahead(pool, solved)
            views.append(ExplorerView(title, solved, ahead, _rivals(pool, solved, step), notes))
    caveats = [note for note in views[0].caveats if all(note in view.caveats for view in views)]
    if refused:
        caveats.append(
            f"Some lotteries are missing under {listing(list(dict.fromkeys(refused)))}: the pool "
            "is too large for those rules, or no plan meets them and any floors. Rules with no "
            "lottery at all are not offered."
        )
    stopped = late + sum(view.lottery.unfinished for view in views)
    if stopped:
        caveats.append(f"Unfinished: time ran out for {stopped} of the {len(wanted)} lotteries.")
    if codes:
        code = Codes.of(lottery, pool)
        views = [_coded(view, code) for view in views]
        caveats.append(_CODED)
    subtitle = dated("" if codes else pool.name, count(len(pool.pairs), "pair"))
    return Explorer(subtitle, tuple(views), tuple(caveats), not stopped)


def _variations(pool: Pool, rules: Rules) -> dict[str, Rules]:
    variations = {}
    if pool.altruists and rules.max_chain != 0:
        variations["No chains"] = replace(rules, max_chain=0)
    if rules.max_cycle > 2:
        variations["Swaps only"] = replace(rules, max_cycle=2, max_chain=0)
    if rules.criteria == ("transplants",) and not rules.slack and rules.transplants is None:
        variations["Up to one transplant fewer"] = replace(rules, slack=1)
    return variations


def _solve(
    pool: Pool, first: Lottery, rules: Rules, name: str, known: list[Lottery], step: RunContext
) -> Lottery:
    return solve(
        pool,
        known[0].rules if known else rules,
        name,
        priorities=first.priorities if OBJECTIVES[name].takes_priorities else None,
        floors=first.floors,
        start=[packing for lottery in known for packing in lottery.packings],
        time_limit=step.time_limit,
        progress=step.relay,
    )


def _rivals(pool: Pool, lottery: Lottery, step: RunContext) -> Competition | None:
    if lottery.status == "optimal":
        with suppress(OutOfTimeError):
            return find_groups(pool, lottery, step.nested())
    return None


def _coded(view: ExplorerView, codes: Codes) -> ExplorerView:
    lottery = codes.lottery(view.lottery)
    if view.rivals is None:
        return replace(view, lottery=lottery)
    groups = (
        replace(
            group,
            pairs=tuple(sorted(codes.patients[pair] for pair in group.pairs)),
            bottleneck={codes.donors[donor]: share for donor, share in group.bottleneck.items()},
        )
        for group in view.rivals.groups
    )
    standings = {code: view.rivals.standings[pair] for pair, code in codes.patients.items()}
    rivals = replace(view.rivals, lottery=lottery, standings=standings, groups=tuple(groups))
    return replace(view, lottery=lottery, rivals=rivals)


def _parts(view: ExplorerView, said: tuple[str, ...]) -> list[Part]:
    """One lottery. ``said`` holds the caveats that the whole file carries."""
    lottery = view.lottery
    parts: list[Part] = [chances.lead(lottery), *chances.remarks(lottery)]
    parts += [Caption(note) for note in view.caveats if note not in said]
    parts += chances.overview(lottery, view.ahead, height=320)
    parts.append(Caption(" ".join(view.ahead.caveats)))
    if view.rivals and view.rivals.groups:
        parts.append(Heading("Who competes with whom"))
        parts.append(words.headline(view.rivals))
        parts.append(Figure("rivals", partial(rivals_figure, view.rivals)))
    return parts


def _lookup(view: ExplorerView, pairs: list[str]) -> dict[str, Any]:
    """For each pair: its chance, its place in the chart, and what is said of it."""
    lottery = view.lottery
    rivals = view.rivals
    charted = (pair for group in by_outlook(lottery).values() for pair in group)
    places = {pair: place for place, pair in enumerate(charted, 1)}
    so_far = "" if lottery.status == "optimal" else " so far"
    rows = []
    for pair in pairs:
        said = [frequency(lottery.probabilities[pair])]
        if rivals and (group := rivals.group_of(pair)):
            members = listing(group.pairs, 8)
            said.append(f"It is in {words.name(rivals, group).lower()}: {members}.")
            said.append(words.places_sentence(group))
        elif rivals:
            said.insert(0, f"{STANDINGS[rivals.standings[pair]]}.")
        rows.append([percent(lottery.probabilities[pair]) + so_far, places[pair], " ".join(said)])
    return {"rules": view.rules, "objective": view.objective, "pairs": rows}


def _side_by_side(views: tuple[ExplorerView, ...]) -> list[Part]:
    columns: dict[str, Write] = {
        "Rules": str,
        "Objective": str,
        chances.PLANNED: chances.planned,
        chances.AHEAD: "{:.1f}".format,
        "Pairs with a chance": WHOLE,
        "Lowest chance within reach": percent,
    }
    rows = []
    for view in views:
        lottery = view.lottery
        objective = view.objective
        if lottery.status != "optimal":
            objective += " (not proved)"
        ahead = view.ahead.expected_transplants
        hopeful = sum(chance > SAME_LEVEL for chance in lottery.probabilities.values())
        lowest = min((lottery.probabilities[pair] for pair in lottery.coverable), default=None)
        rows.append((view.rules, objective, lottery.expected_transplants, ahead, hopeful, lowest))
    return [Table(columns, tuple(rows)), Caption(_MEANINGS)]
