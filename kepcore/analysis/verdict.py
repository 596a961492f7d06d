"""What a comparison shows: who gains and loses, a scorecard, and its answer in words."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kepcore.analysis.compare.metrics import coverage_shifted, jeffreys
from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison, Outcome
from kepcore.fairness.scores import score
from kepcore.model.frozen import Floats
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import count, listing, natural_order, percent

SAME = 5e-4  # exact chances closer than this count as equal; Nash's are good to 1e-4
ENOUGH_RUNS = 100  # with fewer, finding no clear difference says little
_SOLVERS = {
    "implicit": "the usual solver",
    "heuristic": "the shuffled model",
    "relabel": "the solver with shuffled pairs",
}


class Score(NamedTuple):
    """
    One row of the scorecard, over the comparison's coverable pairs.

    ``shifted`` is the coverage that the comparison's subject shifts from this outcome.
    """

    outcome: Outcome
    expected_transplants: float
    least_chance: float
    never_selected: int
    nash: float
    gini: float
    shifted: float | None


class Changes(NamedTuple):
    """The pairs whose chance is clearly higher and clearly lower, the greatest change first."""

    gain: list[str]
    lose: list[str]


class Verdict(NamedTuple):
    """A comparison's answer, and what else a reader should know. Both are plain text."""

    headline: str
    detail: str = ""


def scorecard(comparison: Comparison) -> list[Score]:
    """A row for each outcome, then one for the draws from the exact lottery."""
    subject, rows = comparison.subject, []
    for outcome in filter(None, (*comparison.outcomes, comparison.resampled)):
        scores, chances = (
            score(outcome.probabilities, comparison.coverable),
            comparison.chances(outcome),
        )
        shift = coverage_shifted(comparison.chances(subject), chances)
        rows.append(
            Score(
                outcome,
                outcome.expected_transplants,
                scores.least_chance,
                _never(comparison, outcome),
                scores.nash,
                scores.gini,
                None if outcome is subject else shift.share,
            )
        )
    return rows


def changes(comparison: Comparison, subject: Outcome, reference: Outcome) -> Changes:
    """
    Who is clearly better or worse off under ``subject`` than under ``reference``.

    One pair in twenty falls outside its own 95% interval by luck. So a change counts only outside
    intervals that are widened to hold for all the pairs at once (Bonferroni).
    """
    pairs = sorted(comparison.coverable, key=natural_order)
    (low, high), (was_low, was_high) = _bounds(subject, pairs), _bounds(reference, pairs)

    def ranked(clear: list[bool]) -> list[str]:
        chosen = [pair for pair, kept in zip(pairs, clear, strict=True) if kept]
        return sorted(chosen, key=lambda pair: -round(_gap(subject, reference, pair), 6))

    return Changes(ranked((low > was_high).tolist()), ranked((high < was_low).tolist()))


def verdict(comparison: Comparison) -> Verdict:
    """The comparison's answer in one sentence, computed from its chances."""
    outcomes, pairs = comparison.outcomes, len(comparison.coverable)
    if not pairs:
        return Verdict("No transplant can be planned in this pool under these rules.")
    if len(outcomes) == 1:
        (only,) = outcomes
        return Verdict(
            f"Under {_called(only)}, {pairs - _never(comparison, only):,} of "
            f"{count(len(comparison.pairs), 'pair')} have a chance of being selected.",
            f"The chances are {only.basis}.",
        )
    if all(comparison.chances(outcome)[0] > 1 - ACCURACY for outcome in outcomes):
        return Verdict(
            f"There is nothing to gain here: each of these selects the same "
            f"{count(pairs, 'pair')} every time."
        )
    if comparison.reference.runs is not None:
        return Verdict(_gain_on_solver(comparison), " ".join(_other_side(comparison)))
    if all(outcome.name in ALGORITHMS for outcome in outcomes):
        return _among_objectives(comparison)
    return _among_classes(comparison)


def transplants(number: float) -> str:
    """An average number of planned transplants, in words."""
    figure = f"{number:.2g}" if 0 < number < 0.1 else f"{round(number, 2):g}"
    return f"{figure} planned transplant{'' if figure == '1' else 's'}"


def _gain_on_solver(comparison: Comparison) -> str:
    subject, reference = comparison.subject, comparison.reference
    new, old, runs = subject.probabilities, reference.probabilities, reference.runs or 0
    gain, cost = changes(comparison, subject, reference).gain, _cost(subject, reference)
    fair, solver, in_runs = _called(subject), _called(reference), f"in {count(runs, 'run')}"
    if overlooked := [new[pair] for pair in gain if not old[pair]]:
        who = f"{count(len(overlooked), 'pair')} that {solver} never picked {in_runs}"
        what = f"picked by {fair}" if subject.runs else f"{_odds(overlooked)} under {fair}"
        return f"{who} {'gets' if len(overlooked) == 1 else 'get'} {what}, {cost}."
    if runs < ENOUGH_RUNS:
        unseen = [new[pair] for pair in comparison.coverable if new[pair] > SAME and not old[pair]]
        if unseen and not subject.runs:
            return (
                f"Early estimate: {in_runs} {solver} has yet to pick {count(len(unseen), 'pair')} "
                f"to whom {fair} gives {_odds(unseen)}."
            )
        if not gain:
            return f"Too few runs to tell: no pair gains clearly on {solver} {in_runs}."
    if not gain:
        return f"There is little to gain here: no pair gains clearly on {solver} {in_runs}."
    pairs = list(comparison.coverable)
    if not subject.runs and _bounds(subject, pairs)[0].min() > _bounds(reference, pairs)[1].min():
        least, was = (percent(comparison.chances(outcome)[0]) for outcome in (subject, reference))
        return f"{fair} lifts the least chance from about {was} under {solver} to {least}, {cost}."
    better = f"{count(len(gain), 'pair has', 'pairs have')} a clearly better chance"
    return f"{better} under {fair} than under {solver}, {cost}."


def _other_side(comparison: Comparison) -> Iterator[str]:
    """Who pays for the gain on a solver, and how much of it shuffling alone would bring."""
    subject, reference = comparison.subject, comparison.reference
    if lose := changes(comparison, subject, reference).lose:
        was, now = (percent(outcome.probabilities[lose[0]]) for outcome in (reference, subject))
        yield (
            f"{count(len(lose), 'pair has', 'pairs have')} a clearly lower chance, with the "
            f"largest fall from {was} to {now}."
        )
    shuffles = [o for o in comparison.outcomes if o.runs and o not in (subject, reference)]
    if shuffles and not subject.runs and (reference.runs or 0) >= ENOUGH_RUNS:
        if never := min(_never(comparison, outcome) for outcome in shuffles):
            yield f"Shuffling the solver's input leaves {count(never, 'pair')} never picked."
        else:
            least = max(comparison.chances(outcome)[0] for outcome in shuffles)
            yield (
                f"Shuffling the solver's input gives a least chance of about {percent(least)}, "
                f"against {percent(comparison.chances(subject)[0])} under {subject.title}."
            )
    if tolerance := subject.rules.weight_tolerance:
        yield f"The lottery may give up as much as {tolerance:g}% of the total weight."


def _among_objectives(comparison: Comparison) -> Verdict:
    subject, reference = comparison.subject, comparison.reference
    agreeing = [o.title for o in comparison.outcomes if not any(changes(comparison, subject, o))]
    agree = f"{listing(agreeing)} give every pair the same chance"
    if len(agreeing) == len(comparison.outcomes):
        return Verdict(f"The objectives agree here: {agree}.")
    gain, lose = changes(comparison, subject, reference)
    pair = max(gain[:1] + lose[:1], key=lambda pair: round(_gap(subject, reference, pair), 6))
    headline = (
        f"The objectives part here: pair {pair} gets {percent(subject.probabilities[pair])} under "
        f"{subject.title} and {percent(reference.probabilities[pair])} under {reference.title}."
    )
    detail = [f"These two differ for {count(len(gain + lose), 'pair')}."]
    if len(agreeing) > 1:
        detail.append(f"{agree}.")
    totals = [outcome.expected_transplants for outcome in comparison.outcomes]
    if max(totals) - min(totals) < 0.005:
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
        return len(comparison.coverable) - _never(comparison, outcome)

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


def _bounds(outcome: Outcome, pairs: list[str]) -> tuple[Floats, Floats]:
    chances = np.array([outcome.probabilities[pair] for pair in pairs], dtype=float)
    if outcome.runs is None:
        return chances - SAME / 2, chances + SAME / 2
    return jeffreys(np.round(chances * outcome.runs), outcome.runs, 1 - 0.05 / max(len(pairs), 1))


def _gap(one: Outcome, other: Outcome, pair: str) -> float:
    return abs(one.probabilities[pair] - other.probabilities[pair])


def _never(comparison: Comparison, outcome: Outcome) -> int:
    return sum(chance < ACCURACY / 10 for chance in comparison.chances(outcome))


def _called(outcome: Outcome) -> str:
    return _SOLVERS.get(outcome.name, outcome.title)


def _odds(chances: list[float]) -> str:
    """The least of some chances, rounded down to 1 in a whole number."""
    one_in = math.ceil(1 / min(chances) - 1e-4)
    exact = max(chances) - 1 / one_in < ACCURACY
    if one_in == 1:
        return "a certain place"
    return f"{'' if exact else 'at least '}a 1-in-{one_in} chance"


def _cost(subject: Outcome, reference: Outcome) -> str:
    lost = reference.expected_transplants - subject.expected_transplants
    if lost < 1e-5:
        return "and no transplant is lost"
    return f"at a cost of {transplants(lost)} on average"
