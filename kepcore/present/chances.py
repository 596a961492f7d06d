"""A lottery's answer: each pair's chance and outlook."""

from functools import partial

from kepcore import views
from kepcore.model import Lottery
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, natural_order, percent
from kepcore.present import palette
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Figure, Lead, Part, caveats
from kepcore.present.theme import Plot, chance_axis, figure, label, shorten

CHANCE, DRAWN = "Chance of being selected", "Chance of being drawn"
AHEAD = "Go ahead (estimate)"
CERTAIN, IN_LOTTERY = "Certain", "In the lottery"
PASSED_OVER, NO_CHANCE = "Passed over", "Out of reach"
OUTLOOKS = (NO_CHANCE, PASSED_OVER, IN_LOTTERY, CERTAIN)
COLOURS = {
    NO_CHANCE: palette.NEUTRAL,
    PASSED_OVER: palette.STANDINGS["left-out"],
    IN_LOTTERY: palette.STANDINGS["contested"],
    CERTAIN: palette.STANDINGS["always"],
}
MOST_NAMED = 40  # bars that can each have a label


def answer(lottery: Lottery) -> list[Part]:
    """The lottery in a sentence and a picture."""
    sentence = chances_sentence(lottery)
    alt = f"Each pair's chance, lowest first. {sentence}"
    return [
        Lead(sentence),
        Figure("chances", partial(chances_figure, lottery), alt),
        *caveats(lottery.caveats),
    ]


@views.register
def _view(lottery: Lottery) -> View:
    def data() -> Frame:
        rows = [
            (pair, lottery.probabilities[pair], outlook_title(outlook(lottery, pair), lottery))
            for pair in lottery.pairs
        ]
        return data_frame(rows, ["pair", "chance", "outlook"], index="pair")

    return View(lottery.status, answer(lottery), data)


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
    certain, contested = len(groups[CERTAIN]), groups[IN_LOTTERY]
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
    named, first = len(labels) <= MOST_NAMED, 1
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
    if named:
        short = [label(shorten(pair)) for pairs in groups.values() for pair in pairs]
        chart.update_xaxes(tickvals=list(range(1, len(labels) + 1)), ticktext=short)
    return chart.update_yaxes(**chance_axis())
