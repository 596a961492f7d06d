"""A committee's brief, as two printed pages or as slides. It uses no term of art."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kepcore.analysis.compare.comparison import DEFAULT_RUNS, compare
from kepcore.analysis.compare.scorecard import changes, never_selected
from kepcore.analysis.competition import Competition, find_groups
from kepcore.analysis.equity import selected
from kepcore.analysis.going_ahead import go_ahead
from kepcore.analysis.groups import group_pairs, traits
from kepcore.clinical.assumptions import data_gaps
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.comparison import Comparison, Outcome
from kepcore.model.errors import require_whole
from kepcore.model.tolerances import ACCURACY, NOTICEABLE
from kepcore.model.words import count, percent, transplants
from kepcore.present import chances, palette
from kepcore.present.chances import by_outlook, chances_sentence, outlook_title
from kepcore.present.comparison import ENOUGH_RUNS
from kepcore.present.html import dated, document
from kepcore.present.parts import Caption, Figure, Lead, Section, Steps
from kepcore.present.report import caveats_of
from kepcore.present.rivals import STANDINGS
from kepcore.present.slides import slides
from kepcore.present.theme import Chart
from kepcore.programme.codes import Codes
from kepcore.runtime.context import OnProgress, OutOfTimeError, Progress, RunContext
from kepcore.verification.saved import require_pool

TITLE = "Should a lottery break ties in kidney exchange?"
_STANDINGS = STANDINGS | {"contested": "Depends on the tie-break"}
_AIMS = {
    "leximin": "They make the lowest chance as high as it can be, then the next lowest, and so on.",
    "maximin": "They make the lowest chance as high as it can be.",
    "nash": "They balance the worst off against everyone else.",
    "gini": "They make the chances as equal as possible, overall.",
    "utilitarian": "They put the most transplants first, and then raise the lowest chances.",
}
_GROUPINGS = {
    "cpra": ("how hard the patient is to match", "Share of donors ruled out (cPRA)"),
    "blood_group": ("blood group", "The patient's blood group"),
}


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
    codes: bool = True,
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
    codes
        Leave out the name of the pool too, and the ids in any rule.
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
    pool = require_pool(pool, lottery)
    require_whole("The number of runs", runs, 1)
    rules = lottery.known_rules()
    context = RunContext(time_limit, progress)
    competition: Competition | None = None
    comparison: Comparison | None = None
    try:
        if lottery.status == "optimal":
            context.report(Progress("Finding the ties"))
            competition = find_groups(pool, lottery, context.nested())
        if lottery.coverable:
            context.report(Progress("Running the usual solver"))
            usual = compare(
                pool,
                rules,
                ["implicit"],
                runs=runs,
                jobs=jobs,
                start=lottery.packings,
                going_ahead=False,
                time_limit=context.time_limit,
                progress=context.relay,
            )
            comparison = replace(usual, outcomes=(Outcome.of(lottery), *usual.outcomes))
    except OutOfTimeError:
        pass  # the caveats say so
    caveats = caveats_of(pool, lottery, comparison, codes=True)
    missing = comparison is None and bool(lottery.coverable)
    if missing:
        caveats.append("Unfinished: time ran out before the usual software could be compared.")
    shown = Codes.of(lottery, pool).lottery(lottery) if codes else lottery
    return Brief(
        dated("" if codes else pool.name, count(len(pool.pairs), "pair")),
        [
            _problem(lottery, shown.rules, competition),
            _gains(lottery, comparison),
            _cost(pool, lottery, comparison),
            _audit(),
            _limits(pool, lottery, comparison),
        ],
        caveats,
        not lottery.unfinished and not missing and (comparison is None or comparison.finished),
    )


def _problem(lottery: Lottery, rules: Rules, competition: Competition | None) -> Section:
    """How many pairs a tie decides."""
    opening = (
        "A pair is a patient with a willing donor. Software finds the best plan of exchanges "
        "between pairs. Where several plans meet the rules, it picks one by an accident of its "
        "workings, and so picks the patients."
    )
    if competition is None:
        lead = chances_sentence(lottery)
        outlooks = by_outlook(lottery)
        sizes = {outlook_title(n, lottery): len(outlooks[n]) for n in reversed(outlooks)}
        colours = [chances.COLOURS[name] for name in reversed(outlooks)]
    else:
        sizes = {title: len(competition.with_standing(name)) for name, title in _STANDINGS.items()}
        colours = [palette.STANDINGS[name] for name in _STANDINGS]
        if tied := len(competition.with_standing("contested")):
            lead = (
                f"For {tied:,} of {count(len(lottery.pairs), 'pair')}, the offer of a transplant "
                "depends on how a tie is broken."
            )
        elif lottery.coverable:
            lead = "This pool has no tie to break: every best plan selects the same pairs."
        else:
            lead = chances_sentence(lottery)
        if crowded := next((g for g in competition.groups if g.at_most < len(g.pairs)), None):
            places = count(crowded.at_most, "place")
            opening += f" Here, for example, {len(crowded.pairs):,} pairs share at most {places}."
    chart = Chart(
        "Where the pairs stand", "rows", list(sizes), {"Pairs": [*sizes.values()]}, colours
    )
    in_words = Caption(f"The rules: {rules.describe()}.")
    return Section("The problem", [Lead(lead), opening, _figure(chart), in_words])


def _gains(lottery: Lottery, comparison: Comparison | None) -> Section:
    """The chances under the lottery, beside those under the usual solver."""
    outcomes = _outcomes(lottery, comparison)
    reach = (comparison or lottery).coverable
    tied = [p for p in reach if min(o.probabilities[p] for o in outcomes.values()) < 1 - ACCURACY]
    shown = tied or list(reach or lottery.pairs)
    title = f"Chance of an offer, for the {count(len(shown), 'pair')}"
    if tied:
        title += " who are not always picked"
    elif reach:
        title += " within reach"
    chart = Chart(
        title,
        "chances",
        [str(rank) for rank in range(1, len(shown) + 1)],
        {name: sorted(o.probabilities[p] for p in shown) for name, o in outcomes.items()},
        _colours(outcomes),
        "Pairs, lowest chance first for each method",
    )
    if not tied:
        lead = "A lottery would change nothing in this pool."
        if lottery.status != "optimal":
            lead = "The search was stopped before it showed who would gain."
        return Section("Who gains", [Lead(lead), _figure(chart)])
    least = min(lottery.probabilities[pair] for pair in tied)
    lead = f"{_subject(lottery)} gives every pair in a tie a chance of at least {percent(least)}."
    if least < ACCURACY:
        some = sum(lottery.probabilities[pair] >= ACCURACY for pair in tied)
        lead = f"{_subject(lottery)} gives a chance to {some:,} of {len(tied):,} pairs in a tie."
    text = (
        "A lottery draws one of the plans that meet the rules, with odds that are set to be fair."
    )
    if known := OBJECTIVES.get(lottery.objective):
        text += f" {_AIMS.get(known.name, known.about)}"
    if lottery.priorities or lottery.floors:
        text += " It also favours some pairs, as the programme asked."
    if comparison is None:
        return Section("Who gains", [Lead(lead), text, _figure(chart)])
    usual = comparison.reference
    runs = count(usual.runs or 0, "trial")
    gain = changes(comparison, comparison.subject, usual).gain
    if never := never_selected(comparison, usual):
        lead += f" In {runs}, the usual software never picked {never:,} of them."
    else:
        lowest = percent(comparison.chances(usual)[0])
        lead += f" Under the usual software, the lowest is about {lowest}."
    if gain:
        text += f" Here, {count(len(gain), 'pair is', 'pairs are')} clearly better off."
    elif (usual.runs or 0) < ENOUGH_RUNS:
        text += " The trials are too few to show who is better off."
    else:
        text += " No single pair is clearly better off."
    margin = max(
        max(high - usual.probabilities[pair], usual.probabilities[pair] - low)
        for pair, (low, high) in (usual.intervals or {}).items()
    )
    basis = Caption(
        f"The lottery's chances are exact. The software's are estimated from {runs}, each to "
        f"within {100 * margin:.1f} percentage points (95% confidence)."
    )
    return Section("Who gains", [Lead(lead), text, _figure(chart), basis])


def _cost(pool: Pool, lottery: Lottery, comparison: Comparison | None) -> Section:
    """What is given up in all, and by whom."""
    chart = _transplants_chart(pool, _outcomes(lottery, comparison))
    own = f"{_subject(lottery)} gives {transplants(lottery.expected_transplants)}"
    ahead = go_ahead(pool, lottery).expected_transplants
    going_ahead = f"An estimated {ahead:.1f} of the lottery's would go ahead."
    if comparison is None:
        return Section("The cost", [Lead(f"{own}.", going_ahead), _figure(chart)])
    usual = comparison.reference
    lost = usual.expected_transplants - lottery.expected_transplants
    if abs(lost) < NOTICEABLE:
        lead = f"No transplant is lost. {own}, as does the usual software."
    else:
        theirs = chances.planned(usual.expected_transplants)
        lead = f"{own} on average, against about {theirs} under the usual software."
    said = []
    if lose := changes(comparison, comparison.subject, usual).lose:
        fall = max(usual.probabilities[pair] - lottery.probabilities[pair] for pair in lose)
        said.append(
            f"What some gain, others give up. The {count(len(lose), 'pair')} whom the software "
            f"clearly favours would have a lower chance, by up to about {100 * fall:.0f} "
            "percentage points."
        )
    elif (usual.runs or 0) < ENOUGH_RUNS:
        said.append("The trials are too few to show who is worse off.")
    else:
        said.append("In these trials, no pair is clearly worse off.")
    if tolerance := lottery.rules.weight_tolerance:
        said.append(f"The plan drawn may score up to {tolerance:g}% fewer points than the best.")
    if lottery.rules.slack:
        fewer = count(int(lottery.rules.slack), "transplant")
        said.append(f"The rules let the plan drawn fall up to {fewer} short of the most.")
    return Section("The cost", [Lead(lead), " ".join([going_ahead, *said]).strip(), _figure(chart)])


def _audit() -> Section:
    """The steps of a draw."""
    steps = [
        "Numbered tickets are shared among the plans, in proportion to their odds.",
        "The list of tickets is sealed by announcing its digital fingerprint. Any later change "
        "would show.",
        "Only then are dice rolled in public. The dice and the fingerprint fix the winning ticket.",
        "Anyone with the list can repeat the calculation. An auditor with the pool can also "
        "check every plan, and that no other odds meet the aim better.",
    ]
    lead = Lead("Nobody can choose the result, and anybody can check it.")
    return Section("How a draw is audited", [lead, Steps(steps)])


def _limits(pool: Pool, lottery: Lottery, comparison: Comparison | None) -> Section:
    """What the figures do not show."""
    ahead = go_ahead(pool, lottery).expected_transplants
    failing = f"at assumed failure rates, an estimated {ahead:.1f} would go ahead as planned"
    said = [
        "The figures are for one round of matching in one pool. They say nothing of waiting times.",
        f"An offer is not a transplant: {failing}.",
    ]
    if gaps := len(data_gaps(pool)):
        who = count(gaps, "pair has", "pairs have")
        said.append(f"{who} details missing, so some matches could not be checked.")
    beyond = len(lottery.pairs) - len(lottery.coverable)
    if lottery.status != "optimal":
        said.append("The search for the fairest odds did not run to its end, so they may change.")
    elif beyond:
        who = count(beyond, "pair is", "pairs are")
        hope = "" if gaps else " Only new donors or other rules could help."
        said.append(f"{who} in no best plan.{hope}")
    if comparison:
        said.append(
            "The “usual software” is a standard program, started afresh in each trial. Your own "
            "may favour other pairs, and may pick the same plan every time."
        )
    if not lottery.unique:
        said.append("Other odds may meet the same aim, and give other chances.")
    lead = Lead("A lottery shares out the chances. It cannot create donors.")
    return Section("The limits", [lead, Steps(said, numbered=False)])


def _transplants_chart(pool: Pool, outcomes: dict[str, Outcome]) -> Chart:
    """By group of patients, where the pool tells them apart."""
    title = "Transplants planned, on average"
    colours = _colours(outcomes)
    by = next((name for name in _GROUPINGS if name in traits(pool)), None)
    groups = group_pairs(pool, by) if by else {}
    if by is None or len(groups) < 2:
        totals = [round(outcome.expected_transplants, 2) for outcome in outcomes.values()]
        return Chart(title, "rows", list(outcomes), {"Transplants": totals}, colours)
    series = {
        name: [round(selected(outcome.probabilities, pairs), 1) for pairs in groups.values()]
        for name, outcome in outcomes.items()
    }
    what, axis = _GROUPINGS[by]
    return Chart(f"{title}, by {what}", "columns", list(groups), series, colours, axis)


def _subject(lottery: Lottery) -> str:
    return outlook_title("The lottery", lottery)


def _outcomes(lottery: Lottery, comparison: Comparison | None) -> dict[str, Outcome]:
    usual = {"Usual software (estimated)": comparison.reference} if comparison else {}
    return usual | {outlook_title("Lottery", lottery): Outcome.of(lottery)}


def _colours(outcomes: dict[str, Outcome]) -> list[str]:
    return [palette.algorithm_colour(outcome.name) for outcome in outcomes.values()]


def _figure(chart: Chart) -> Figure:
    return Figure(chart.title, lambda: chart)
