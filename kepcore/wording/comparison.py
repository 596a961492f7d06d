"""A comparison's answer in words."""

from collections.abc import Iterator
from typing import NamedTuple

from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.compare.outcome import PLAN, Comparison, Outcome
from kepcore.analysis.compare.plain_solver import SOLVERS
from kepcore.analysis.compare.scorecard import (
    chance_moved,
    changes,
    compares_rules,
    gap,
    lowest_chance_interval,
    never_selected,
)
from kepcore.model.arguments import checked
from kepcore.model.tolerances import ACCURACY, NOTICEABLE
from kepcore.model.words import count, listing, percent, transplants

ENOUGH_RUNS = 100  # with fewer, finding no clear difference says little
_CLEAR_OF_NOISE = 3  # times the mean of the noise, which luck alone seldom reaches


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
    headline, detail = main_verdict(comparison)
    return Verdict(headline, f"{detail} {about_the_solvers(comparison)}".strip())


def about_the_solvers(comparison: Comparison) -> str:
    """The rest of a verdict: what a fixed seed, another solver or shuffling does."""
    reference = comparison.reference
    if not _has_contest(comparison) or (reference.runs is None and not reference.fixed):
        return ""
    return " ".join(text[0].upper() + text[1:] for text in _other_solvers(comparison))


def _has_contest(comparison: Comparison) -> bool:
    outcomes = comparison.outcomes if comparison.coverable else ()
    return len(outcomes) > 1 and any(comparison.chances(o)[0] <= 1 - ACCURACY for o in outcomes)


def main_verdict(comparison: Comparison) -> Verdict:
    """The verdict, less what it says about the solvers."""
    outcomes, pairs = comparison.outcomes, len(comparison.coverable)
    if not pairs:
        return Verdict("No transplant can be planned in this pool under these rules.")
    if len(outcomes) == 1:
        (only,) = outcomes
        return Verdict(
            f"Under {_called(only)}, {pairs - never_selected(comparison, only):,} of "
            f"{count(len(comparison.pairs), 'pair')} have a chance of being selected.",
            f"The chances are {only.basis}.",
        )
    if not _has_contest(comparison):
        return Verdict(
            f"There is nothing to gain here: each of these selects the same "
            f"{count(pairs, 'pair')} every time."
        )
    if comparison.reference.runs is not None:
        return _against_solver(comparison)
    if comparison.reference.fixed:
        return _against_one_plan(comparison)
    return (_among_classes if compares_rules(comparison) else _among_objectives)(comparison)


def _against_solver(comparison: Comparison) -> Verdict:
    """The largest clear effect first, then the others."""
    subject, reference = comparison.subject, comparison.reference
    solver, runs = _called(reference), count(reference.runs or 0, "run")
    lowest, moved = _lowest_chance(comparison), _chance_moved(comparison)
    lifted = (
        lowest_chance_interval(comparison, subject)[0]
        > lowest_chance_interval(comparison, reference)[1]
    )
    early = (reference.runs or 0) < ENOUGH_RUNS
    amount, noise, *_ = chance_moved(subject, reference)
    if lifted or never_selected(comparison, reference) > never_selected(comparison, subject):
        headline, detail = "Early estimate: " * early + lowest, [moved]
    elif any(changes(comparison, subject, reference)) or amount > _CLEAR_OF_NOISE * noise > 0:
        headline, detail = "Early estimate: " * early + moved, [lowest]
    else:
        opening = "Too few runs to tell" if early else "There is little to gain here"
        headline = f"{opening}: in {runs}, no clear difference from {solver} shows."
        detail = [lowest]
    if gain := changes(comparison, subject, reference).gain[:3]:
        new, old = subject.probabilities, reference.probabilities
        steps = [f"pair {p} (from {percent(old[p])} to {percent(new[p])})" for p in gain]
        detail.append(f"The most is gained by {listing(steps)}.")
    return _sentences(headline, *detail, _cost(subject, reference))


def _against_one_plan(comparison: Comparison) -> Verdict:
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
            f"{_called(subject)} gives a chance of {'about ' * bool(subject.runs)}{span}."
        )
    return _sentences(headline, _cost(subject, reference))


def _sentences(*texts: str) -> Verdict:
    headline, *detail = (text[0].upper() + text[1:] for text in texts)
    return Verdict(headline, " ".join(detail))


def _lowest_chance(comparison: Comparison) -> str:
    def figure(outcome: Outcome) -> str:
        least = percent(comparison.chances(outcome)[0])
        if not outcome.runs:
            return least
        low, high = map(percent, lowest_chance_interval(comparison, outcome))
        return f"about {least} (95% interval {low} to {high})"

    subject, reference = comparison.subject, comparison.reference
    never = never_selected(comparison, reference)
    unpicked = f", which never picked {count(never, 'pair')}" * bool(never)
    return (
        f"{_called(subject)} gives a lowest chance of {figure(subject)}, against "
        f"{figure(reference)} under {_called(reference)}{unpicked} in "
        f"{count(reference.runs or 0, 'run')}."
    )


def _chance_moved(comparison: Comparison) -> str:
    subject, reference = comparison.subject, comparison.reference
    moved, (gain, lose) = chance_moved(subject, reference), changes(comparison, subject, reference)
    return (
        f"{_called(subject)} moves about {moved.amount:.2f} transplants' worth of chance, where "
        f"sampling noise alone would show {moved.noise:.2f}: it is higher for "
        f"{count(moved.gainers, 'pair')} ({len(gain):,} beyond doubt) and lower for "
        f"{moved.losers:,} ({len(lose):,} beyond doubt)."
    )


def _cost(subject: Outcome, reference: Outcome) -> str:
    lost = reference.expected_transplants - subject.expected_transplants
    said = (
        "No transplant is lost."
        if lost < NOTICEABLE
        else f"It costs {transplants(lost)} on average."
    )
    if -lost > NOTICEABLE:
        said = f"{_called(reference)} has {transplants(-lost)} fewer."
    if tolerance := subject.rules.weight_tolerance:
        said += f" The lottery may give up as much as {tolerance:g}% of the total weight."
    return said


def _other_solvers(comparison: Comparison) -> Iterator[str]:
    """What a solver does with a fixed seed, and with shuffled input."""
    subject, reference = comparison.subject, comparison.reference
    if fixed := comparison.passed_over_by_one_run:
        same_size = comparison["implicit"].rules.criteria[:1] == ("transplants",)
        yield (
            "With its seed fixed, the usual solver repeats one plan and always passes over "
            f"{'' if same_size else 'about '}{count(fixed, 'pair')}; here it has a new seed in "
            "each run."
        )
    yield from _which_solver(comparison)
    shuffles = [o for o in comparison.outcomes if o.runs and o not in (subject, reference)]
    shuffles = [o for o in shuffles if o.name != "implicit-scip"]
    if shuffles and not subject.runs and (reference.runs or 0) >= ENOUGH_RUNS:
        best = max(shuffles, key=comparison.chances)
        if never := never_selected(comparison, best):
            yield f"{_called(best)} never picked {count(never, 'pair')}."
        else:
            least = percent(comparison.chances(best)[0])
            yield f"{_called(best)} gives a lowest chance of about {least}."


def _which_solver(comparison: Comparison) -> Iterator[str]:
    """Names the solver, or says how the two differ."""
    solvers = {outcome.solver for outcome in comparison.outcomes}
    usual = [o for o in comparison.outcomes if o.runs and o.name in ("implicit", "implicit-scip")]
    if len({outcome.solver for outcome in usual}) < 2:
        if names := [title for name, title in SOLVERS.items() if name in solvers]:
            yield f"The baselines ran on {listing(names)}."
        return
    one, other = usual
    first, second = (SOLVERS[outcome.solver or ""] for outcome in usual)
    if not (apart := sum(map(len, changes(comparison, one, other)))):
        yield f"{first} and {second} show no clear difference."
        return
    yield (
        f"The choice of solver matters: {first} and {second} give clearly different chances to "
        f"{count(apart, 'pair')}."
    )
    for solver, outcome in ((first, one), (second, other)):
        if never := never_selected(comparison, outcome):
            yield f"{solver} never picked {count(never, 'pair')}."


def _among_objectives(comparison: Comparison) -> Verdict:
    subject, reference = comparison.subject, comparison.reference
    agreeing = [o.title for o in comparison.outcomes if not any(changes(comparison, subject, o))]
    agree = f"{listing(agreeing)} give every pair the same chance"
    if len(agreeing) == len(comparison.outcomes):
        return Verdict(f"The objectives agree here: {agree}.")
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
    return Verdict(headline, " ".join(detail))


def _among_classes(comparison: Comparison) -> Verdict:
    outcomes = comparison.outcomes
    if not any(changes(comparison, comparison.subject, comparison.reference)):
        return Verdict("These packing classes give every pair the same chance.")

    def reach(outcome: Outcome) -> int:
        return len(comparison.coverable) - never_selected(comparison, outcome)

    def size(outcome: Outcome) -> float:
        return round(outcome.expected_transplants, 2)

    most, fewest = max(outcomes, key=size), min(outcomes, key=size)
    widest, narrowest = max(outcomes, key=reach), min(outcomes, key=reach)
    headline = f"Each of these packing classes gives {transplants(size(most))}."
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
    return Verdict(headline, detail)


def _called(outcome: Outcome) -> str:
    if outcome.name == PLAN and outcome.fixed:
        return "the plan chosen"
    return BASELINES[outcome.name].phrase if outcome.name in BASELINES else outcome.title
