"""
The questions that can be asked of any lottery, and that take no options.

``QUESTIONS`` is their one list. The Lottery page, ``solve --details``, the report and ``ask`` all
read it, so a question that is added here is offered everywhere.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from kepcore import views
from kepcore.analysis import trade_offs
from kepcore.analysis.trade_offs import Agreement
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.problem import objective_title
from kepcore.model.table import chances_by_pair
from kepcore.model.words import count, listing, natural_order
from kepcore.present import trade_offs as costs
from kepcore.present.notebook import View
from kepcore.present.parts import Caption, Heading, Part, Table, caveats
from kepcore.runtime.context import OnProgress
from kepcore.verification.saved import require_pool


@dataclass(frozen=True)
class Question:
    """
    Something to ask of a lottery.

    Parameters
    ----------
    title
        The question, as a reader would put it.
    find
        The arithmetic: ``find(pool, lottery, time_limit=..., progress=...)`` returns a result.
    parts
        From the pool and that result to what a reader sees.
    keys
        From the result to what ``solve --json`` adds.
    applies
        Whether the question means anything for a lottery.
    """

    title: str
    find: Callable[..., Any]
    parts: Callable[[Pool, Any], list[Part]]
    keys: Callable[[Any], dict[str, Any]] = lambda result: {}
    applies: Callable[[Lottery], bool] = lambda lottery: True


@dataclass(frozen=True, repr=False)
class Answer(Displayed):
    """What ``ask`` found: the ``question``, by name, and its ``result``."""

    pool: Pool
    lottery: Lottery
    question: str
    result: Any

    @property
    def title(self) -> str:
        return QUESTIONS[self.question].title

    def parts(self) -> list[Part]:
        """The answer as sentences, tables and figures."""
        parts = QUESTIONS[self.question].parts(self.pool, self.result)
        return [*parts, *caveats(self.lottery.caveats)]


@checked
def ask(
    pool: Pool,
    lottery: Lottery,
    question: str,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Answer:
    """
    Ask a lottery one of the questions that the Lottery page and ``solve --details`` answer.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    question
        ``"objectives"``, whether the objective matters; or the cost of the lottery's
        ``"favours"`` (priorities and floors), ``"tolerance"`` or ``"rules"`` about single pairs.
    time_limit, progress
        As in ``solve``.

    Returns
    -------
    Answer
        It shows itself in a notebook, and ``report`` takes it among its ``answers``.

    Raises
    ------
    InputError
        If the question is unknown or does not apply, or the lottery is of another pool.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> ask(pool, solve(pool), "objectives").result.dissenters
    []
    """
    pool = require_pool(pool, lottery)
    names = questions_for(lottery)
    if question not in names:
        known = listing(names, len(names), "or")
        raise InputError(f"{question!r} cannot be asked of this lottery. Ask {known}.")
    result = QUESTIONS[question].find(pool, lottery, time_limit=time_limit, progress=progress)
    return Answer(pool, lottery, question, result)


def questions_for(lottery: Lottery) -> list[str]:
    """The names of the questions that apply to a lottery."""
    return [name for name, question in QUESTIONS.items() if question.applies(lottery)]


@views.register
def _view(answer: Answer) -> View:
    return View(answer.question, [Heading(answer.title), *answer.parts()])


def _agreement(pool: Pool, lottery: Lottery, **limits: Any) -> Agreement:
    return trade_offs.objectives_agree(pool, lottery.rules, start=lottery.packings, **limits)


def _agreement_parts(pool: Pool, agreement: Agreement) -> list[Part]:
    parts = costs.agreement_parts(agreement)
    if agreement.affected:
        names = ("leximin", *agreement.dissenters)
        columns = {objective_title(n): agreement.lotteries[n].probabilities for n in names}
        table = chances_by_pair(sorted(agreement.affected, key=natural_order), columns)
        parts.append(Heading("Whose chance depends on the objective"))
        parts.append(Table(table.columns, table.rows, name="by-objective", bars=tuple(columns)))
    always = sorted(agreement.always_included, key=natural_order)
    if not always:
        return [*parts, "No pair is in every plan that the rules accept."]
    who = count(len(always), "pair is", "pairs are")
    return [
        *parts,
        f"{who} in every plan that the rules accept: {listing(always, len(always))}.",
        Caption("A pair can be certain in this lottery and still be missing from some other plan."),
    ]


def _agreement_keys(agreement: Agreement) -> dict[str, Any]:
    pairs = agreement.lotteries["leximin"].pairs
    return {
        "always_included": [pair for pair in pairs if pair in agreement.always_included],
        "objectives": {
            "agree": not agreement.dissenters if agreement.proved else None,
            "lorenz_dominant": agreement.parting is None if agreement.proved else None,
            "scores": {name: asdict(agreement.scores(name)) for name in agreement.lotteries},
        },
    }


QUESTIONS = {
    "rules": Question(
        "What do the rules about single pairs change?",
        trade_offs.effects_of_rules,
        lambda pool, effects: [*costs.effects_sentences(effects).values()],
        keys=lambda effects: {"effects_of_rules": costs.effects_sentences(effects)},
        applies=lambda lottery: bool(lottery.rules.include or lottery.rules.own_donors),
    ),
    "favours": Question(
        "Who pays for the priorities and floors?",
        trade_offs.find_favours,
        costs.favours_parts,
        keys=lambda favours: {"cost_of_priorities_and_floors": costs.favours_sentences(favours)},
        applies=lambda lottery: bool(lottery.priorities or lottery.floors),
    ),
    "tolerance": Question(
        "What does the tolerance cost?",
        trade_offs.weight_given_up,
        lambda pool, cost: [costs.tolerance_sentence(cost)],
        keys=lambda cost: {"weight": asdict(cost)},
        applies=lambda lottery: bool(lottery.rules.weight_tolerance),
    ),
    "objectives": Question(
        "Does the objective matter?", _agreement, _agreement_parts, keys=_agreement_keys
    ),
}
# What the user's own choices cost. The page gives these unasked.
COSTS = ("rules", "favours", "tolerance")
