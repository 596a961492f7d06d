"""Each pair's outlook, and a lottery's chances in a sentence."""

from kepcore.model import Lottery
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, natural_order, percent

CHANCE, DRAWN = "Chance of being selected", "Chance of being drawn"
AHEAD = "Go ahead (estimate)"
CERTAIN, IN_LOTTERY = "Certain", "In the lottery"
PASSED_OVER, NO_CHANCE = "Passed over", "Out of reach"
OUTLOOKS = (NO_CHANCE, PASSED_OVER, IN_LOTTERY, CERTAIN)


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
