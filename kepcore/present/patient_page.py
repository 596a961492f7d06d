"""One printed page for a patient, which names nobody else."""

from kepcore.analysis.explain import Exchange, Explanation, explain
from kepcore.analysis.going_ahead import go_ahead
from kepcore.model import Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.notes import without_ids
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, percent
from kepcore.present.html import dated, document
from kepcore.present.parts import Lead, Part, Section, Steps
from kepcore.present.patient import in_a_hundred
from kepcore.present.programme import chance_ahead, rehearsal
from kepcore.programme.runs import Run, Standing
from kepcore.programme.state import State
from kepcore.runtime.context import OnProgress

_ADVICE = "This page is not clinical advice. Please talk it over with your transplant team."
_NEXT_ROUND = "You stay in the pool, and your chance is worked out anew in each round."
_AFTER_THE_DRAW: dict[Standing, tuple[str, str]] = {
    "no-chance": ("The draw has been held. No plan in it included you.", _NEXT_ROUND),
    "not-drawn": ("The draw has been held, and you were not selected.", _NEXT_ROUND),
    "in-lottery": ("Part of the plan fell through, and you are in a further draw.", ""),
    "selected": (
        "The draw has been held, and you are selected.",
        "Being selected means an offer. Further tests follow, and many offers do not go ahead.",
    ),
    "place-lost": (
        "Your exchange fell through, and you are no longer selected.",
        _NEXT_ROUND,
    ),
    "withdrew": ("You have withdrawn from this round.", "Your team can enter you again."),
    "transplanted": ("You were selected, and your transplant went ahead.", ""),
}


@checked
def patient_page(
    pool: Pool,
    lottery: Lottery,
    pair: str,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> str:
    """
    Write one page for a patient: their chance, why it is what it is, and what could change it.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    pair
        The patient's id. It is the only one on the page.
    time_limit, progress
        As in ``solve``.

    Returns
    -------
    str
        One HTML page, which prints on one sheet.

    Raises
    ------
    InputError
        If the pool has no such pair, or the lottery is of another pool or is a repair.
    KepcoreError
        If the time limit passes.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> "about 50 in 100" in patient_page(pool, solve(pool), "a")
    True
    """
    explanation = explain(
        pool, lottery, pair, rivals=False, time_limit=time_limit, progress=progress
    )
    return page_of(pool, explanation)


def page_of(pool: Pool, explanation: Explanation) -> str:
    """The page, from an explanation that is at hand."""
    caveats: list[str] = [*without_ids(pool.caveats), _ADVICE]
    if explanation.lottery.status != "optimal":
        caveats.insert(0, "The calculation was not finished, so this chance may change.")
    opening: list[Part] = [Lead(_headline(explanation)), _picture_key(explanation)]
    if explanation.chance:
        opening.append(_offer(pool, explanation))
    reasons = [*_why(explanation), *_earlier_rounds(pool, explanation.pair)]
    sections = [
        Section("", opening),
        Section("Why", [Steps(reasons, numbered=False)]),
        Section("What could change it", [Steps(_what_could_change(explanation), numbered=False)]),
    ]
    title = "Your chance in the kidney exchange"
    subtitle = dated(f"Pair {explanation.pair}")
    hits = in_a_hundred(explanation.chance)
    return document(title, subtitle, sections, caveats, layout="patient", data=hits)


def page_after_draw(programme: State, run: Run, pair: str) -> str:
    """The page once the draw has been held. It says where the patient stands now."""
    outcome, outlook = _AFTER_THE_DRAW[run.standing(pair)]
    if run.standing(pair) == "in-lottery":
        outlook = f"Your chance in it is {percent(run.latest.lottery.probabilities[pair])}."
    elif run.standing(pair) == "selected":
        hits = round(100 * chance_ahead(run, pair))
        some = f"about {hits}" if hits else "less than 1"
        outlook += f" A rough estimate of the chance that yours goes ahead is {some} in 100."
    before = f"Before the first draw, your chance was {percent(run.lottery.probabilities[pair])}."
    parts: list[Part] = [Lead(outcome, outlook), before, *_earlier_rounds(run.pool, pair)]
    caveats = [caveat.text for caveat in rehearsal(programme)]
    caveats += [*without_ids(run.pool.caveats), _ADVICE]
    subtitle = dated(f"Pair {pair}", f"Round {run.number}")
    return document("Your place in the kidney exchange", subtitle, [Section("", parts)], caveats)


def _headline(explanation: Explanation) -> str:
    """The chance, as a count out of 100."""
    hits = in_a_hundred(explanation.chance)
    if hits == 100:
        return "You are certain to be selected in this round."
    if not hits:
        return "You have no chance of being selected in this round."
    roughly = "about"
    if explanation.chance < 0.005:
        roughly = "under"
    elif explanation.chance > 0.995:
        roughly = "over"
    return f"Your chance of being selected in this round is {roughly} {hits} in 100."


def _offer(pool: Pool, explanation: Explanation) -> str:
    offer = "Being selected means an offer. Further tests follow, and many offers do not go ahead."
    ahead = go_ahead(pool, explanation.lottery)
    hits = round(100 * ahead.probabilities[explanation.pair])
    some = f"about {hits}" if hits else "fewer than 1"
    return (
        f"{offer} At assumed failure rates, {some} of the 100 would be selected and have that "
        "transplant. That is a rough estimate."
    )


def _picture_key(explanation: Explanation) -> str:
    """What the hundred figures stand for."""
    hits = in_a_hundred(explanation.chance)
    selected = {0: "none", 100: "all"}.get(hits, f"about {hits}")
    return f"Picture 100 people in exactly your position: {selected} of them would be selected."


def _why(explanation: Explanation) -> list[str]:
    """The reasons, the main one first."""
    if not explanation.gaps:
        return _reasons(explanation)
    gap = (
        "Some details or test results for you or your donor are missing from the records, so some "
        "matches could not be checked and were left out. Please ask your team about them."
    )
    return [gap, *_reasons(explanation)] if explanation.givers else [gap]


def _reasons(explanation: Explanation) -> list[str]:
    donors = count(len(explanation.givers), "donor") if explanation.givers else "No donor"
    takers = (
        count(len(explanation.takers), "other patient")
        if explanation.takers
        else "no other patient"
    )
    suits = f"{donors} from outside your pair could give to you"
    suits += f", and your donor could give to {takers}." if explanation.has_donor else "."
    if explanation.standing == "no-exchange":
        unlinked = "Those links do not join up into any exchange that the programme's rules allow."
        return [suits, unlinked] if explanation.givers else [suits]
    if explanation.pair in explanation.lottery.rules.include:
        return ["The programme considers only plans that include you.", suits]
    if (
        explanation.chance >= 1 - SAME_LEVEL
        and Exchange((explanation.pair,), False) in explanation.options.cycles
    ):
        own = "Your own donor can give to you, so every plan includes you: with them, or another."
        return [own, suits]
    if explanation.standing == "left-out":
        reason = "The rules"
        if explanation.cost:
            fewer = count(explanation.cost, "transplant")
            reason = (
                f"Every plan that includes you has at least {fewer} fewer than the largest, and "
                "the rules"
            )
        return [f"{reason} prefer other plans in this round.", suits]
    if explanation.chance >= 1 - SAME_LEVEL:
        return ["Every plan in the draw includes you.", suits]
    if explanation.chance <= SAME_LEVEL:
        return ["Some of the best plans include you, but none of those is in this draw.", suits]
    said = ["One of several plans of exchanges is drawn by lot. Some include you, and some do not."]
    proof = explanation.bottleneck
    if (
        proof
        and proof.others
        and not (proof.floors or proof.total or explanation.lottery.priorities)
    ):
        said.append("Your chance could be higher only at the cost of someone who is no better off.")
    if (priority := explanation.lottery.priorities.get(explanation.pair, 1)) > 1:
        said.append(f"The draw gives you extra weight: {priority:g}, where the usual is 1.")
    return [*said, suits]


def _what_could_change(explanation: Explanation) -> list[str]:
    """What may move the chance, in this round or a later one."""
    if explanation.chance >= 1 - SAME_LEVEL:
        return ["If someone withdraws or a test rules a donor out, the plan may be made again."]
    said = ["New pairs and donors join between rounds, so each round's chance is worked out anew."]
    if explanation.gaps:
        said.append("Filling in the missing details may bring you more matches.")
    elif explanation.givers:
        said.append("A further willing donor of your own may link you to more pairs.")
    else:
        said.append("One new donor who suits you may be enough. Ask your team what limits that.")
    options = explanation.options
    if explanation.standing == "no-exchange" and (options.shortest_cycle or options.shortest_chain):
        said.append("A longer exchange than the rules now allow could include you.")
    elif explanation.standing == "left-out":
        said.append("The programme could change its rules on which plans count.")
    return [*said, "If a planned exchange falls through, there may be a second draw."]


def _earlier_rounds(pool: Pool, pair: str) -> list[str]:
    """The pair's earlier rounds in one sentence, if it has had any."""
    runs = [past for past in pool.decisions.history if past.pair == pair]
    if not runs:
        return []
    rounds = count(len(runs), "earlier round")
    return [f"You have been in {rounds}. In the last, your chance was {percent(runs[-1].chance)}."]
