"""How a lottery differs from other ways of choosing: the answer, and who gains and who loses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from kepcore import views
from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.compare.scorecard import (
    chance_moved,
    changes,
    gap,
    lowest_chance_interval,
    never_selected,
)
from kepcore.model import Pool
from kepcore.model.arguments import checked
from kepcore.model.comparison import PLAN, SOLVERS, Comparison, Outcome
from kepcore.model.table import AVERAGE, NUMBER, WHOLE, Cell, Write
from kepcore.model.tolerances import ACCURACY, NOTICEABLE
from kepcore.model.words import count, listing, natural_order, percent, transplants
from kepcore.present.comparison_figures import (
    SMALL_POOL,
    overview_figure,
    pairs_figure,
    sorted_figure,
)
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Caption, Figure, Lead, Part, Steps, Table, caveats
from kepcore.present.theme import Plot

ENOUGH_RUNS = 100  # with fewer, finding no clear difference says little
_CLEAR_OF_NOISE = 3  # times the mean of the noise, which luck alone seldom reaches
_POINTS: Write = "{:,.1f}".format
_NAMED = 2  # gainers, and losers, in a sentence


class Verdict(NamedTuple):
    """A comparison's answer, and what else a reader should know. Both are plain text."""

    headline: str
    detail: str = ""


@checked
def verdict(comparison: Comparison) -> Verdict:
    """
    Put a comparison's answer into words.

    Parameters
    ----------
    comparison
        As ``compare`` returns it.

    Returns
    -------
    Verdict
        A ``headline`` of one sentence, and the ``detail``. Estimates come with their uncertainty.

    Raises
    ------
    InputError
        If ``comparison`` is not a ``Comparison``.

    Examples
    --------
    >>> from kepcore import Rules, compare, example
    >>> verdict(compare(example("path-of-7"), Rules(2, 0), ["leximin", "nash"])).headline
    'The objectives agree here: Leximin and Nash welfare give every pair the same chance.'
    """
    lead = comparison_lead(comparison)
    return Verdict(lead.text, " ".join([lead.detail, *_method_sentences(comparison)]).strip())


def answer(comparison: Comparison) -> list[Part]:
    """The answer, its picture, and a sentence for each method."""
    return [comparison_lead(comparison), *overview(comparison), *caveats(comparison.caveats)]


def comparison_lead(comparison: Comparison) -> Lead:
    """The judged outcome against its reference, in one sentence."""
    pairs = len(comparison.coverable)
    if not pairs:
        return Lead("No transplant can be planned in this pool under these rules.")
    if len(comparison.outcomes) == 1:
        (only,) = comparison.outcomes
        return Lead(
            f"Under {_called(only)}, {pairs - never_selected(comparison, only):,} of "
            f"{count(len(comparison.pairs), 'pair')} have a chance of being selected.",
            f"The chances are {only.basis}.",
        )
    if comparison.of_policies:
        return _among_policies(comparison)
    if not _has_contest(comparison):
        return Lead(
            f"There is nothing to gain here: each of these selects the same "
            f"{count(pairs, 'pair')} every time."
        )
    if comparison.reference.runs is not None:
        return _against_solver(comparison)
    if comparison.reference.fixed:
        return _against_one_plan(comparison)
    return _among_problems(comparison) if comparison.of_problems else _among_objectives(comparison)


def overview(comparison: Comparison) -> list[Part]:
    """Every outcome's chances in one picture, how to read it, and a sentence for each method."""
    if not comparison.coverable:
        return []
    notes = []
    curves = len(comparison.coverable) > SMALL_POOL
    if curves:
        notes.append("Each curve is sorted by itself: the higher its left end, the fairer it is.")
    if any(outcome.runs for outcome in comparison.outcomes):
        notes.append(
            f"{'Bands' if curves else 'Whiskers'} are 95% intervals for one pair. That for the "
            "lowest chance is wider, since it allows for picking the lowest of many."
        )
    if curves and comparison.resampled:
        notes.append(noise_sentence(comparison.resampled))
    if hidden := len(comparison.pairs) - len(comparison.coverable):
        notes.append(
            f"{count(hidden, 'pair is', 'pairs are')} in no acceptable plan, so out of reach of "
            "all of these, and in no curve or score."
        )
    alt = comparison_lead(comparison).text
    parts: list[Part] = [Figure("comparison", partial(overview_figure, comparison), alt)]
    if notes:
        parts.append(Caption(" ".join(notes)))
    return [*parts, *method_list(comparison)]


def method_list(comparison: Comparison) -> list[Part]:
    """A sentence for each method shown, as a list."""
    sentences = _method_sentences(comparison)
    parts: list[Part] = [Steps(sentences, numbered=False)] if sentences else []
    if comparison.of_policies:
        parts.append(_costs_table(comparison))
    return parts


def _costs_table(comparison: Comparison) -> Table:
    """What each policy gives in transplants, and in the points of every policy."""
    measures = list(comparison.subject.points or ())
    columns: dict[str, Write] = {"Policy": str, "Planned transplants": AVERAGE}
    columns |= {"Expected to go ahead": AVERAGE, "Pairs with a chance": WHOLE}
    columns |= {f"Points of “{name}”": _POINTS for name in measures}
    rows = tuple(
        (
            outcome.title,
            outcome.expected_transplants,
            outcome.expected_to_go_ahead,
            len(comparison.coverable) - never_selected(comparison, outcome),
            *((outcome.points or {}).get(name) for name in measures),
        )
        for outcome in comparison.outcomes
    )
    return Table(columns, rows, name="policies").without_empty("Expected to go ahead")


def noise_sentence(resampled: Outcome) -> str:
    """What the dotted line of a picture is."""
    return (
        "Estimates look less equal than the truth through luck alone: the dotted line is what "
        f"{count(resampled.runs or 0, 'draw')} from the fair lottery itself look like."
    )


def _method_sentences(comparison: Comparison) -> list[str]:
    """For each other outcome, who gains and who loses by moving from it to the judged one."""
    if not _has_contest(comparison):
        return []
    subject = comparison.subject
    sentences = []
    for other in comparison.outcomes:
        if other is not subject:
            change = gains_and_losses(comparison, subject, other)
            worst_off = _worst_off(comparison, other)
            sentences.append(f"Against {_called(other)}, {change} {worst_off}")
    if remarks := " ".join(_about_the_solvers(comparison)):
        sentences.append(remarks)
    return sentences


def gains_and_losses(comparison: Comparison, subject: Outcome, reference: Outcome) -> str:
    """Who gains and who loses under ``subject``, with those who change most named."""
    gain, lose = changes(comparison, subject, reference)
    estimated = bool(subject.runs or reference.runs)
    if not gain and not lose:
        return f"no pair's chance differs{' beyond doubt' if estimated else ''}."
    new, old = subject.probabilities, reference.probabilities

    def side(clear: list[str], sign: int, verb: str) -> str:
        if clear:
            moves = [f"{p} from {percent(old[p])} to {percent(new[p])}" for p in clear[:_NAMED]]
            who = count(len(clear), f"pair {verb}s", f"pairs {verb}")
            most = "most of all " if len(clear) > _NAMED else ""
            return f"{who}{' beyond doubt' if estimated else ''} ({most}{listing(moves)})"
        pair = max(comparison.pairs, key=lambda pair: sign * (new[pair] - old[pair]))
        if sign * (new[pair] - old[pair]) <= NOTICEABLE:
            return f"nobody {verb}s"
        largest = f"{pair} from {percent(old[pair])} to {percent(new[pair])}"
        return f"nobody {verb}s beyond doubt (the largest estimate is {largest})"

    return f"{side(gain, 1, 'gain')}, and {side(lose, -1, 'lose')}."


def pair_by_pair(
    pool: Pool, comparison: Comparison, subject: Outcome, reference: Outcome
) -> list[Part]:
    """Each pair's move from ``reference`` to ``subject``, as a picture and a table."""
    shown = replace(comparison, outcomes=tuple({o.name: o for o in (subject, reference)}.values()))
    table = pairs_table(pool, shown, subject, reference)
    if subject is reference:
        return [table]
    change = gains_and_losses(comparison, subject, reference)
    sentence = f"Under {_called(subject)} in place of {_called(reference)}, {change}"
    picture = partial(pairs_figure, comparison, subject, reference)
    parts: list[Part] = [sentence, Figure("pair-by-pair", picture, sentence)]
    if subject.runs or reference.runs:
        parts.append(
            Caption(
                "Thin whiskers are 95% intervals. A gain or a loss is beyond doubt if it is too "
                "large to be the luck of the runs, allowing for the number of pairs looked at."
            )
        )
    return [*parts, table]


def pairs_table(
    pool: Pool,
    comparison: Comparison,
    subject: Outcome | None = None,
    reference: Outcome | None = None,
    *,
    intervals: bool = True,
) -> Table:
    """Each pair's chance under every outcome: those who gain, those who lose, and the rest."""
    gain, lose = changes(
        comparison, subject or comparison.subject, reference or comparison.reference
    )
    change = dict.fromkeys(gain, "Gains") | dict.fromkeys(lose, "Loses")
    for pair in sorted(comparison.coverable, key=natural_order):
        change.setdefault(pair, "No clear change")
    for pair in sorted(comparison.pairs, key=natural_order):
        change.setdefault(pair, "Out of reach")

    estimates = [outcome for outcome in comparison.outcomes if intervals and outcome.runs]
    columns: dict[str, Write] = {"Pair": str, "Blood group": str, "cPRA (%)": NUMBER, "Change": str}
    columns |= {outcome.title: percent for outcome in comparison.outcomes}
    columns |= {f"{outcome.title}: 95% interval": str for outcome in estimates}
    rows: list[tuple[Cell, ...]] = []
    for pair, word in change.items():
        patient = pool.patient(pair)
        chances = [outcome.probabilities[pair] for outcome in comparison.outcomes]
        spans = [" to ".join(map(percent, o.intervals[pair])) for o in estimates if o.intervals]
        rows.append((pair, patient.blood_group, patient.cpra, word, *chances, *spans))
    return Table(columns, tuple(rows), name="pair-by-pair").without_empty("Blood group", "cPRA (%)")


@views.register
def _comparison_view(comparison: Comparison) -> View:
    outcomes = comparison.outcomes
    names = [outcome.name for outcome in outcomes]

    def data() -> Frame:
        rows = ((pair, *(o.probabilities[pair] for o in outcomes)) for pair in comparison.pairs)
        return data_frame(rows, ["pair", *names], index="pair")

    picture = Figure("comparison", partial(overview_figure, comparison))
    notes = caveats([*comparison.caveats, *bases(outcomes)])
    parts: list[Part] = [comparison_lead(comparison), *(overview(comparison) or [picture]), *notes]
    return View(f"{listing(names)} on {count(len(comparison.pairs), 'pair')}", parts, data)


@views.register
def _outcome_view(outcome: Outcome) -> View:
    chances = outcome.probabilities

    def data() -> Frame:
        frame = data_frame(chances.items(), ["pair", "chance"], index="pair")
        if outcome.intervals:
            frame[["low", "high"]] = [outcome.intervals[pair] for pair in chances]
        return frame

    def picture() -> Plot:
        alone = Comparison(outcomes=(outcome,), coverable=frozenset(chances), pool_fingerprint="")
        return sorted_figure(alone).update_xaxes(title_text="All pairs, lowest chance first")

    parts: list[Part] = [
        Lead(outcome.title),
        Figure("chances", picture),
        *caveats(bases([outcome])),
    ]
    return View(f"{outcome.name}, {count(len(chances), 'pair')}", parts, data)


def bases(outcomes: Sequence[Outcome]) -> list[str]:
    """A sentence for each basis, other than a proof, that some of the outcomes rest on."""
    names: dict[str, list[str]] = {}
    for outcome in outcomes:
        if outcome.runs or not outcome.proved:
            names.setdefault(outcome.basis, []).append(_called(outcome))
    return [f"The chances under {listing(these)} are {basis}." for basis, these in names.items()]


def _has_contest(comparison: Comparison) -> bool:
    outcomes = comparison.outcomes if comparison.coverable else ()
    return len(outcomes) > 1 and any(comparison.chances(o)[0] <= 1 - ACCURACY for o in outcomes)


def _against_solver(comparison: Comparison) -> Lead:
    """The largest clear effect first, then the others."""
    subject, reference = comparison.subject, comparison.reference
    lowest = _lowest_chances(comparison)
    moved = chance_moved(subject, reference)
    shifted = (
        f"{_called(subject)} moves about {moved.amount:.2f} transplants a run from some pairs to "
        f"others, where luck alone would show {moved.noise:.2f}."
    )
    cost = _cost(subject, reference)
    early = (reference.runs or 0) < ENOUGH_RUNS
    opening = "Early estimate: " if early else ""
    least_at_worst, _ = lowest_chance_interval(comparison, subject)
    _, their_least_at_best = lowest_chance_interval(comparison, reference)
    reaches_more = never_selected(comparison, reference) > never_selected(comparison, subject)
    if least_at_worst > their_least_at_best or reaches_more:
        return _lead(opening + lowest, shifted, cost)
    clear_of_noise = moved.amount > _CLEAR_OF_NOISE * moved.noise > 0
    if clear_of_noise or any(changes(comparison, subject, reference)):
        return _lead(opening + shifted, lowest, cost)
    opening = "Too few runs to tell" if early else "There is little to gain here"
    runs = count(reference.runs or 0, "run")
    no_difference = f"{opening}: in {runs}, no clear difference from {_called(reference)} shows."
    return _lead(no_difference, lowest, cost)


def _against_one_plan(comparison: Comparison) -> Lead:
    subject, reference = comparison.subject, comparison.reference
    theirs = [
        chance
        for pair, chance in subject.probabilities.items()
        if chance > ACCURACY and not reference.probabilities[pair]
    ]
    headline = f"{_called(reference)} leaves out nobody to whom {_called(subject)} gives a chance."
    if theirs:
        span = " to ".join(dict.fromkeys(map(percent, (min(theirs), max(theirs)))))
        headline = (
            f"{_called(reference)} leaves out {count(len(theirs), 'pair')} to whom "
            f"{_called(subject)} gives a chance of {'about ' if subject.runs else ''}{span}."
        )
    return _lead(headline, _cost(subject, reference))


def _lead(*texts: str) -> Lead:
    headline, *detail = map(_capitalised, texts)
    return Lead(headline, " ".join(detail))


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _lowest_chances(comparison: Comparison) -> str:
    def figure(outcome: Outcome) -> str:
        least = percent(comparison.chances(outcome)[0])
        if not outcome.runs:
            return least
        low, high = map(percent, lowest_chance_interval(comparison, outcome))
        return f"about {least} (95% interval {low} to {high})"

    subject, reference = comparison.subject, comparison.reference
    never = never_selected(comparison, reference)
    unpicked = f", which never picked {count(never, 'pair')}" if never else ""
    return (
        f"{_called(subject)} gives a lowest chance of {figure(subject)}, against "
        f"{figure(reference)} under {_called(reference)}{unpicked} in "
        f"{count(reference.runs or 0, 'run')}."
    )


def _worst_off(comparison: Comparison, outcome: Outcome) -> str:
    """How an outcome treats those whom it treats worst."""
    who = _capitalised(_called(outcome))
    never = never_selected(comparison, outcome)
    if never and outcome.runs:
        return f"{who} never picked {count(never, 'pair')} in {count(outcome.runs, 'run')}."
    if never:
        return f"{who} gives no chance to {count(never, 'pair')} within reach."
    least = percent(comparison.chances(outcome)[0])
    return f"{who} gives a lowest chance of {'about ' if outcome.runs else ''}{least}."


def _cost(subject: Outcome, reference: Outcome) -> str:
    lost = reference.expected_transplants - subject.expected_transplants
    if lost > NOTICEABLE:
        said = f"It costs {transplants(lost)} on average."
    elif lost < -NOTICEABLE:
        said = f"{_called(reference)} has {transplants(-lost)} fewer."
    else:
        said = "No transplant is lost."
    if tolerance := subject.rules.weight_tolerance:
        said += f" The lottery may give up as much as {tolerance:g}% of the most points."
    return said


def _about_the_solvers(comparison: Comparison) -> Iterator[str]:
    """What a fixed seed does, and which solver ran or how the two differ."""
    if passed_over := comparison.passed_over_by_one_run:
        same_size = comparison["implicit"].rules.criteria[:1] == ("transplants",)
        yield (
            "With its seed fixed, the usual solver repeats one plan and always passes over "
            f"{'' if same_size else 'about '}{count(passed_over, 'pair')}; here it has a new seed "
            "in each run."
        )
    usual = [o for o in comparison.outcomes if o.runs and o.name in ("implicit", "implicit-scip")]
    solvers = listing(sorted({SOLVERS[o.solver] for o in comparison.outcomes if o.solver}))
    if len({outcome.solver for outcome in usual}) < 2:
        if solvers:
            yield f"The baselines ran on {solvers}."
    elif apart := sum(map(len, changes(comparison, *usual))):
        yield (
            f"The choice of solver matters: {solvers} give clearly different chances to "
            f"{count(apart, 'pair')}."
        )
    else:
        yield f"{solvers} show no clear difference."


def _among_objectives(comparison: Comparison) -> Lead:
    subject, reference = comparison.subject, comparison.reference
    agreeing = [o.title for o in comparison.outcomes if not any(changes(comparison, subject, o))]
    agree = f"{listing(agreeing)} give every pair the same chance"
    if len(agreeing) == len(comparison.outcomes):
        return Lead(f"The objectives agree here: {agree}.")
    gain, lose = changes(comparison, subject, reference)
    pair = max(gain[:1] + lose[:1], key=lambda pair: round(gap(subject, reference, pair), 6))
    headline = (
        f"The objectives part here: pair {pair} gets {percent(subject.probabilities[pair])} under "
        f"{subject.title} and {percent(reference.probabilities[pair])} under {reference.title}."
    )
    detail = [f"These two differ for {count(len(gain + lose), 'pair')}."]
    if len(agreeing) > 1:
        detail.append(f"{agree}.")
    totals = [outcome.expected_transplants for outcome in comparison.outcomes]
    if round(max(totals), 2) == round(min(totals), 2):
        detail.append(f"Every objective gives {transplants(max(totals))}.")
    else:
        span = f"{round(min(totals), 2):g} to {transplants(max(totals))}"
        detail.append(f"The objectives give from {span} on average.")
    return Lead(headline, " ".join(detail))


def _among_policies(comparison: Comparison) -> Lead:
    subject, reference = comparison.subject, comparison.reference
    gain, lose = changes(comparison, subject, reference)
    effect = "no pair's chance changes"
    if gain or lose:
        gainers = count(len(gain), "pair gains", "pairs gain")
        effect = f"{gainers} and {count(len(lose), 'loses', 'lose')}"
    before, after = (round(o.expected_transplants, 2) for o in (reference, subject))
    costs = [f"Planned transplants {_from_to(f'{before:g}', f'{after:g}')}."]
    for name, points in (subject.points or {}).items():
        change = _from_to(_POINTS((reference.points or {})[name]), _POINTS(points))
        costs.append(f"The points of “{name}” {change} on average.")
    return Lead(
        f"Under “{subject.title}” in place of “{reference.title}”, {effect}.", " ".join(costs)
    )


def _from_to(before: str, after: str) -> str:
    return f"stay at {before}" if before == after else f"go from {before} to {after}"


def _among_problems(comparison: Comparison) -> Lead:
    outcomes = comparison.outcomes
    if not any(changes(comparison, comparison.subject, comparison.reference)):
        return Lead("These rules give every pair the same chance.")

    def reach(outcome: Outcome) -> int:
        return len(comparison.coverable) - never_selected(comparison, outcome)

    def size(outcome: Outcome) -> float:
        return round(outcome.expected_transplants, 2)

    most, fewest = max(outcomes, key=size), min(outcomes, key=size)
    widest, narrowest = max(outcomes, key=reach), min(outcomes, key=reach)
    headline = f"Each of these gives {transplants(size(most))}."
    if size(most) > size(fewest):
        headline = (
            f"“{most.title}” gives {transplants(size(most))} on average, against "
            f"{size(fewest):g} under “{fewest.title}”."
        )
    detail = f"Each gives {count(reach(widest), 'pair')} a chance."
    if reach(widest) > reach(narrowest):
        detail = (
            f"“{widest.title}” gives {count(reach(widest), 'pair')} a chance, against "
            f"{reach(narrowest):,} under “{narrowest.title}”."
        )
    return Lead(headline, detail)


def _called(outcome: Outcome) -> str:
    """An outcome's name within a sentence."""
    if outcome.name == PLAN and outcome.fixed:
        return "the plan chosen"
    if outcome.name in BASELINES and not outcome.label:
        return BASELINES[outcome.name].phrase
    plain = outcome.title.replace(" ", "").isalpha() and outcome.title == outcome.label
    return outcome.title if plain or not outcome.label else f"“{outcome.title}”"
