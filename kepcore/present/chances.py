"""A lottery's answer: each pair's chance, its headline figures, and its plans."""

from collections import Counter
from collections.abc import Iterable
from functools import partial

from kepcore import views
from kepcore.analysis.going_ahead import GOING_AHEAD, GoAhead, roughly
from kepcore.fairness.objective import score
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery, Pool
from kepcore.model.table import AVERAGE, FINE, NUMBER, WHOLE, Write, chances_by_pair
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.present import palette
from kepcore.present.downloads import rules_text
from kepcore.present.notebook import View, data_frame
from kepcore.present.parts import (
    Caption,
    Facts,
    Figure,
    Lead,
    Number,
    Numbers,
    Part,
    Table,
    caveats,
)
from kepcore.present.theme import Plot, chance_axis, figure, label, shorten

CHANCE = "Chance of being selected"
DRAWN = "Chance of being drawn"
PLANNED = "Planned transplants"
AHEAD = "Go ahead (estimate)"
LOWEST = "Lowest chance"

CERTAIN = "Certain"
IN_LOTTERY = "In the lottery"
PASSED_OVER = "Passed over"
NO_CHANCE = "Out of reach"
OUTLOOKS = (NO_CHANCE, PASSED_OVER, IN_LOTTERY, CERTAIN)
MEANINGS = {
    CERTAIN: "Pairs that are selected whichever plan is drawn.",
    IN_LOTTERY: "Pairs that are selected in some of the plans.",
    PASSED_OVER: "Pairs that some plan within the rules includes, but none of this lottery's.",
    NO_CHANCE: "Pairs that no plan within the rules includes.",
}
COLOURS = {
    NO_CHANCE: palette.NEUTRAL,
    PASSED_OVER: palette.STANDINGS["left-out"],
    IN_LOTTERY: palette.STANDINGS["contested"],
    CERTAIN: palette.STANDINGS["always"],
}
MOST_NAMED = 40  # bars that can each have a label
_DETAILS: dict[str, Write] = {
    "Patient's group": str,
    "Donor's group": str,
    "cPRA (%)": NUMBER,
    "Hospital": str,
    "Days waiting": NUMBER,
}


def lead(lottery: Lottery) -> Lead:
    """The answer in one sentence, and under it which lottery this is and how far it is proved."""
    detail = f"{lottery.label}: {proof(lottery)}. {rules_text(lottery)}."
    if lottery.unfinished and lottery.bound_sentence:
        detail = f"{lottery.bound_sentence} {detail}"
    return Lead(chances_sentence(lottery), detail)


def overview(lottery: Lottery, ahead: GoAhead | None, height: int = 360) -> list[Part]:
    """The headline figures and the picture. ``ahead`` is what ``go_ahead`` gave for the lottery."""
    return [headline_numbers(lottery, ahead), picture(lottery, height)]


def in_full(ahead: GoAhead, *, each_pair: bool) -> list[Part]:
    """
    All of a lottery for the terminal, where the end is what stays in sight.

    With ``each_pair``, the table also has every pair's chance of going ahead.
    """
    lottery = ahead.lottery
    lowest_first = [pair for pairs in by_outlook(lottery).values() for pair in pairs]
    numbers = list(headline_numbers(lottery, ahead).items)
    if lottery.coverable:
        numbers += scores(lottery).items
    return [
        plain_table(lottery, lowest_first, ahead if each_pair else None),
        Lead(chances_sentence(lottery)),
        Numbers(numbers),
        problem_facts(lottery),
        *remarks(lottery),
        *caveats([*lottery.caveats, *ahead.caveats]),
    ]


def picture(lottery: Lottery, height: int = 360) -> Figure:
    alt = f"Each pair's chance, lowest first. {chances_sentence(lottery)}"
    return Figure("chances", partial(chances_figure, lottery, height), alt)


def headline_numbers(lottery: Lottery, ahead: GoAhead | None) -> Numbers:
    """The transplants planned and expected to go ahead, and how many pairs have each outlook."""
    average = "The average over the lottery's plans."
    numbers = [Number(PLANNED, lottery.expected_transplants, planned, meaning=average)]
    if ahead:
        basis = " ".join(ahead.caveats)
        numbers.append(Number(AHEAD, ahead.expected_transplants, "{:.1f}".format, meaning=basis))
    groups = by_outlook(lottery)
    in_pairs = partial(count, noun="pair")
    for name, meaning in MEANINGS.items():
        if groups[name] or name != PASSED_OVER:
            title = outlook_title(name, lottery)
            numbers.append(Number(title, len(groups[name]), in_pairs, meaning=meaning))
    return Numbers(numbers)


def scores(lottery: Lottery) -> Numbers:
    """The lottery's score on each objective, over the pairs within reach."""
    scored = score(lottery.probabilities, lottery.coverable)
    numbers = [
        Number(LOWEST, scored.least_chance, percent, beside="among the pairs within reach"),
        Number("Nash welfare", scored.nash, FINE),
        Number("Gini", scored.gini, FINE),
    ]
    if lottery.mean_chain_length:
        numbers.append(Number("Mean chain length", lottery.mean_chain_length, AVERAGE))
    return Numbers(numbers)


def problem_facts(lottery: Lottery) -> Facts:
    """What was asked of the lottery, and how it met each floor."""
    known = OBJECTIVES.get(lottery.objective)
    about = known.about if known else "A function of the user's own."
    facts = {"Rules": f"{rules_text(lottery)}.", "Objective": f"{lottery.label}. {about}"}
    priorities = Counter(value for value in lottery.priorities.values() if value != 1)
    if priorities:
        levels = [f"{value:g} for {count(n, 'pair')}" for value, n in sorted(priorities.items())]
        facts["Priorities"] = f"{listing(levels)}; any other pair has 1."
    for number, floor in enumerate(lottery.floors, 1):
        selected = sum(lottery.probabilities[pair] for pair in floor.pairs)
        facts[f"Floor {number}"] = (
            f"At least {floor.least:g} selected on average from {floor.name} "
            f"({count(len(floor.pairs), 'pair')}). The lottery selects {planned(selected)}."
        )
    facts["Lottery"] = f"{count(len(lottery.packings), 'plan')}, {proof(lottery)}."
    return Facts(facts)


def remarks(lottery: Lottery, slack_was_auto: bool = False) -> list[Part]:
    """What a reader of this particular answer should also know."""
    if lottery.status != "optimal" or not lottery.coverable:
        return []
    said: list[Part] = []
    if not lottery.unique:
        said.append(
            "This objective can have many optima. This is one, and another may give other "
            "chances. Leximin and Nash welfare each have a single answer."
        )
    slack = int(lottery.rules.slack)
    if slack_was_auto and slack:
        said.append(
            "To give a chance to every pair that is in some exchange, a plan must be allowed to "
            f"fall {count(slack, 'transplant')} short of the most (δ* = {slack})."
        )
    elif slack_was_auto:
        said.append(
            "Every pair in some exchange has a chance with no transplant given up (δ* = 0)."
        )
    return said


def plain_table(lottery: Lottery, pairs: Iterable[str], ahead: GoAhead | None) -> Table:
    """These pairs' chances, with nothing else that is known of them."""
    columns = {CHANCE: lottery.probabilities}
    if ahead:
        columns[GOING_AHEAD] = ahead.probabilities
    return chances_by_pair(pairs, columns)


def chances_table(pool: Pool, lottery: Lottery, pairs: Iterable[str] | None = None) -> Table:
    """A row for each of these pairs, or for all, with what the pool knows of it."""
    if pairs is None:
        pairs = sorted(pool.pairs, key=natural_order)
    rows = []
    for pair in pairs:
        patient = pool.patient(pair)
        chance = round(lottery.probabilities[pair], 9)
        standing = outlook_title(outlook(lottery, pair), lottery)
        donors = ", ".join(d.blood_group for d in pool.donors_of(pair) if d.blood_group) or None
        details = patient.blood_group, donors, patient.cpra, patient.hospital, patient.waiting_days
        rows.append((pair, chance, standing, *details))
    columns: dict[str, Write] = {"Pair": str, CHANCE: percent, "Outlook": str, **_DETAILS}
    return Table(columns, tuple(rows), name="chances", bars=(CHANCE,)).without_empty(*_DETAILS)


def with_going_ahead(table: Table, ahead: GoAhead) -> Table:
    """A table of chances, with each pair's chance of going ahead beside that of being selected."""
    rounded = roughly(ahead.probabilities)
    cells = (rounded[str(pair)] for pair in table.column("Pair"))
    return table.with_column(2, GOING_AHEAD, percent, cells)


def plans(lottery: Lottery) -> list[Part]:
    """How many plans the lottery has, and a row for each, likeliest first."""
    rows = []
    for number, (plan, probability) in enumerate(lottery.draws, 1):
        swaps = sum(len(cycle) == 2 for cycle in plan.cycles)
        longer = sum(len(cycle) > 2 for cycle in plan.cycles)
        longest = max((len(chain) - 1 for chain in plan.chains), default=0)
        rows.append(
            (number, probability, len(plan.pairs), swaps, longer, len(plan.chains), longest)
        )
    sizes = ["Transplants", "Swaps", "Longer cycles", "Chains", "Longest chain"]
    columns = {"Plan": WHOLE, DRAWN: percent, **dict.fromkeys(sizes, WHOLE)}
    if len(rows) > 1:
        sentence = f"The lottery draws one of {count(len(rows), 'plan')} (packings)."
    else:
        sentence = "The lottery has a single plan (packing)."
    parts: list[Part] = [Lead(sentence), Table(columns, tuple(rows), name="plans", bars=(DRAWN,))]
    if lottery.mean_chain_length is not None:
        parts.append(
            Caption(f"Transplants in a chain, on average: {lottery.mean_chain_length:.1f}.")
        )
    return parts


@views.register
def _view(lottery: Lottery) -> View:
    rows = [
        (pair, lottery.probabilities[pair], outlook_title(outlook(lottery, pair), lottery))
        for pair in lottery.pairs
    ]
    table = Table({"Pair": str, CHANCE: percent, "Outlook": str}, tuple(rows))
    parts: list[Part] = [lead(lottery), picture(lottery), table, *caveats(lottery.caveats)]
    data = partial(data_frame, rows, ["pair", "chance", "outlook"], index="pair")
    return View(lottery.status, parts, data)


def planned(transplants: float) -> str:
    """An average number of planned transplants, as every page and report writes it."""
    return f"{round(transplants, 2):g}"


def proof(lottery: Lottery) -> str:
    """How far the lottery is proved. It is as true of a running solve as of a stopped one."""
    if lottery.status == "optimal":
        return "proved optimal"
    if not lottery.unfinished and lottery.gap is not None:
        return f"proved within {percent(lottery.gap)} of the optimum"
    return "not proved optimal"


def outlook(lottery: Lottery, pair: str) -> str:
    """A pair's outlook. One that is passed over is in some acceptable plan, yet has no chance."""
    chance = lottery.probabilities[pair]
    if chance >= 1 - SAME_LEVEL:
        return CERTAIN
    if chance > SAME_LEVEL:
        return IN_LOTTERY
    return PASSED_OVER if pair in lottery.coverable else NO_CHANCE


def outlook_title(name: str, lottery: Lottery) -> str:
    """An outlook as shown. A stopped run has not proved anyone certain or out of reach."""
    return name if lottery.status == "optimal" else f"{name} so far"


def by_outlook(lottery: Lottery) -> dict[str, list[str]]:
    """The pairs under each outlook, from the lowest chance to the highest."""
    chances = lottery.probabilities
    groups: dict[str, list[str]] = {name: [] for name in OUTLOOKS}
    for pair in sorted(chances, key=lambda pair: (round(chances[pair], 6), natural_order(pair))):
        groups[outlook(lottery, pair)].append(pair)
    return groups


def chances_sentence(lottery: Lottery) -> str:
    """The lottery's answer in one plain sentence."""
    groups = by_outlook(lottery)
    certain = len(groups[CERTAIN])
    contested = groups[IN_LOTTERY]
    if not certain and not contested:
        if lottery.status == "optimal":
            return "No transplant can be planned in this pool under these rules."
        return "No plan with a transplant has been found so far."
    if lottery.status != "optimal" and not lottery.coverable:
        return "The search for the best plans has not ended, so nobody's chance is known yet."
    so_far = "" if lottery.status == "optimal" else "So far, "
    sure = f"{count(certain, 'pair is', 'pairs are')} certain to be selected"
    if not contested:
        return f"{so_far}{sure}, and no other pair has a chance."
    low, high = (percent(lottery.probabilities[contested[end]]) for end in (0, -1))
    chance = f"a chance of {low}" if low == high else f"a chance of {low} to {high}"
    if not certain:
        pairs = count(len(contested), "pair has", "pairs each have")
        return f"{so_far}{pairs} {chance} of being selected."
    more = count(len(contested), "more has", "more each have")
    return f"{so_far}{sure}, and {more} {chance}."


def chances_figure(lottery: Lottery, height: int = 360) -> Plot:
    """Every pair's chance, lowest first. A point's ``customdata`` starts with its label."""
    chart = figure("Pairs, from the lowest chance to the highest", CHANCE, height)
    groups = by_outlook(lottery)
    labels = [label(pair) for pairs in groups.values() for pair in pairs]
    first = 1
    for name, pairs in groups.items():
        if not pairs:
            continue
        chances = [lottery.probabilities[pair] for pair in pairs]
        trace = {
            "x": list(range(first, first + len(pairs))),
            "y": chances,
            "name": f"{outlook_title(name, lottery)} ({len(pairs):,})",
            "marker_color": COLOURS[name],
            "customdata": [(label(p), percent(c)) for p, c in zip(pairs, chances, strict=True)],
            "hovertemplate": "Pair %{customdata[0]}: %{customdata[1]}<extra></extra>",
        }
        if name in (NO_CHANCE, PASSED_OVER):  # a bar of no height could not be seen or pointed at
            chart.add_scatter(**trace, mode="markers", marker_size=6, cliponaxis=False)
        else:
            text = list(map(percent, chances)) if len(labels) <= 15 else None
            chart.add_bar(**trace, text=text, textfont_color="white", marker_line_width=0)
        first += len(pairs)
    chart.update_layout(barmode="overlay", bargap=0.2 if len(labels) <= 100 else 0, showlegend=True)
    chart.update_xaxes(range=[0.3, len(labels) + 0.7], showgrid=False)
    if len(labels) <= MOST_NAMED:
        short = [label(shorten(pair)) for pairs in groups.values() for pair in pairs]
        chart.update_xaxes(tickvals=list(range(1, len(labels) + 1)), ticktext=short)
    return chart.update_yaxes(**chance_axis())
