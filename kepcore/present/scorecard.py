"""A comparison in numbers: each method's scores, what goes ahead, and the Lorenz curves."""

from functools import partial
from typing import Any

from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.analysis.compare.scorecard import never_selected, scorecard
from kepcore.model.comparison import PLAN, RESAMPLED, Comparison, Outcome
from kepcore.model.table import AVERAGE, FINE, WHOLE, Cell, Write
from kepcore.model.words import count, percent
from kepcore.present.comparison import noise_sentence, verdict
from kepcore.present.comparison_figures import lorenz_figure
from kepcore.present.parts import Caption, Facts, Figure, Heading, Part, Table
from kepcore.storage.comparison import comparison_to_json

AHEAD = "Go ahead"
IF_ARRANGED = "If arranged"
LOWEST_ABOVE_0 = "Lowest chance above 0"
_COLUMNS: dict[str, tuple[Write, str]] = {
    "Planned transplants": (AVERAGE, "How many pairs are selected, on average."),
    AHEAD: (
        "{:.1f}".format,
        "An estimate of how many of those would happen, at the assumed failure rates and before "
        "any repair, with the plans as each method hands them over.",
    ),
    IF_ARRANGED: (
        "{:.1f}".format,
        "The same, if the method's plans were arranged as a lottery's are: the same people, in the "
        "cycles and chains of which most is expected to go ahead.",
    ),
    "Lowest chance": (percent, "The lowest chance among the pairs within reach."),
    LOWEST_ABOVE_0: (percent, "The lowest chance among the pairs that have one."),
    "Never selected": (WHOLE, "Pairs within reach that were in no plan."),
    "Nash welfare": (FINE, "The geometric mean of the chances. Higher is better."),
    "Gini": (FINE, "0 when all chances are equal. Lower is more equal."),
    "Coverage shifted": (
        percent,
        "The share of a method's transplants that the fair lottery (the row with no figure) moves "
        "to the worst-off pairs.",
    ),
}
SCORES = {name: meaning for name, (_, meaning) in _COLUMNS.items()}


def scores(comparison: Comparison) -> list[Part]:
    """The scorecard, and what it must not be taken to show."""
    pairs = count(len(comparison.coverable), "pair")
    reach = "that at least one of these can select" if comparison.of_problems else "within reach"
    parts: list[Part] = [f"Scores over the {pairs} {reach}:", scorecard_table(comparison)]
    if sentence := _arranging_sentence(comparison):
        parts.append(sentence)
    return parts


def scorecard_table(comparison: Comparison) -> Table:
    """A row of scores for each outcome, over the pairs within reach."""
    # Beside an arranged lottery, plans as they came would make fairness seem to save transplants.
    comparable = all(_if_arranged(outcome) is not None for outcome in comparison.outcomes)
    rows: list[tuple[Cell, ...]] = []
    for outcome, planned, lowest, *rest in scorecard(comparison):
        above_0 = min(filter(None, comparison.chances(outcome)), default=None)
        ahead = outcome.expected_to_go_ahead if comparable else None
        arranged = _if_arranged(outcome) if comparable and not comparison.of_problems else None
        rows.append(
            (outcome.title, planned, ahead, arranged, lowest, above_0, *rest, outcome.basis)
        )
    table = Table(
        {"Method": str, **{name: write for name, (write, _) in _COLUMNS.items()}, "Basis": str},
        tuple(rows),
        name="scorecard",
        meanings=SCORES,
    )
    if comparison.of_problems and any(never_selected(comparison, o) for o in comparison.outcomes):
        # Other rules reach other pairs, and a 0 for those would hide each lottery's own figures.
        table = table.without("Lowest chance", "Nash welfare", "Coverage shifted")
    else:
        table = table.without(LOWEST_ABOVE_0)
    if all(outcome.gain_from_arranging is None for outcome in comparison.outcomes):
        table = table.without(IF_ARRANGED)
    return table.without_empty(*(name for name in (AHEAD, IF_ARRANGED) if name in table.columns))


def lorenz(comparison: Comparison) -> list[Part]:
    """The Lorenz curves, and how to read them."""
    alt = "The share of transplants that goes to the worst-off pairs"
    reading = (
        "The nearer a curve is to the diagonal, the more equal the chances. The Gini coefficient "
        "is twice the area between them. The right panel shows the gaps between the curves."
    )
    if comparison.resampled:
        reading += f" {noise_sentence(comparison.resampled)}"
    picture = Figure("lorenz", partial(lorenz_figure, comparison), alt)
    return [Heading("Lorenz curves"), picture, Caption(reading)]


def methods(comparison: Comparison) -> Facts:
    """What each outcome is, with its rules."""
    return Facts({outcome.title: _about(comparison, outcome) for outcome in comparison.outcomes})


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    """The saved comparison with its verdict and scores, which reading works out afresh."""
    document = comparison_to_json(comparison) | verdict(comparison)._asdict()
    for row in scorecard(comparison):
        if row.outcome is comparison.resampled:
            record = document[RESAMPLED]
        else:
            record = document["algorithms"][row.outcome.name]
        record["scores"] = dict(zip(row._fields[1:], row[1:], strict=True))
    return document


def _if_arranged(outcome: Outcome) -> float | None:
    ahead = outcome.expected_to_go_ahead
    if ahead is None or outcome.label:  # a lottery is arranged already
        return ahead
    gain = outcome.gain_from_arranging
    return None if gain is None else ahead + gain


def _arranging_sentence(comparison: Comparison) -> str | None:
    """The two effects apart: what arranging adds, and what is left to the choice of people."""
    own = comparison.subject.expected_to_go_ahead
    theirs = comparison.reference.expected_to_go_ahead
    gain = comparison.reference.gain_from_arranging
    if own is None or theirs is None or gain is None or not comparison.subject.label or gain < 0.05:
        return None
    return (
        f"An estimated {own:.1f} transplants go ahead under “{comparison.subject.title}”, against "
        f"{theirs:.1f} under “{comparison.reference.title}”. Arranging those plans as the "
        f"lottery's are would make that about {theirs + gain:.1f}, with nobody's chance changed: "
        "that gain comes from arranging, and not from fairness."
    )


def _about(comparison: Comparison, outcome: Outcome) -> str:
    if comparison.of_problems:
        what = f"{outcome.label or 'A lottery'}."
    elif outcome.name == PLAN:
        what = "The plan in your file."
    else:
        what = ALGORITHMS[outcome.name].about
    return f"{what} {outcome.rules.describe()}."
