"""One pair's chance, told to that pair. No sentence here names anyone."""

from kepcore.analysis.explain.exchanges import Exchange
from kepcore.analysis.explain.explanation import Explanation
from kepcore.model import Pool
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, percent
from kepcore.wording.explanation import in_a_hundred

OUTCOMES = {
    "no-chance": "No plan included the pair",
    "not-drawn": "Not drawn",
    "cancelled": "Selected, but it did not go ahead",
}


def headline(found: Explanation) -> str:
    """The chance, as a count out of 100."""
    hits = in_a_hundred(found.chance)
    if hits == 100:
        return "You are certain to be selected in this round."
    if not hits:
        return "You have no chance of being selected in this round."
    roughly = "under" if found.chance < 0.005 else "over" if found.chance > 0.995 else "about"
    return f"Your chance of being selected in this round is {roughly} {hits} in 100."


def draw_outcome(selected: bool) -> str:
    """What to say first, once the draw has been held."""
    return (
        f"The draw has been held, and you were {'' if selected else 'not '}selected. The rest of "
        "this page describes your chance before the draw."
    )


def picture_key(found: Explanation) -> str:
    """What the hundred figures stand for."""
    hits = in_a_hundred(found.chance)
    selected = {0: "none", 100: "all"}.get(hits, f"about {hits}")
    return f"Picture 100 people in exactly your position: {selected} of them would be selected."


def why(found: Explanation) -> list[str]:
    """The reasons, the main one first."""
    if not found.gaps:
        return _reasons(found)
    gap = (
        "Some details or test results for you or your donor are missing from the records, so some "
        "matches could not be checked and were left out. Please ask your team about them."
    )
    return [gap, *_reasons(found)] if found.givers else [gap]


def _reasons(found: Explanation) -> list[str]:
    donors = count(len(found.givers), "donor") if found.givers else "No donor"
    takers = count(len(found.takers), "other patient") if found.takers else "no other patient"
    suits = f"{donors} from outside your pair could give to you"
    suits += f", and your donor could give to {takers}." if found.has_donor else "."
    if found.standing == "no-exchange":
        unlinked = "Those links do not join up into any exchange that the programme's rules allow."
        return [suits, unlinked] if found.givers else [suits]
    if found.pair in found.lottery.rules.include:
        return ["The programme considers only plans that include you.", suits]
    if found.chance >= 1 - SAME_LEVEL and Exchange((found.pair,), False) in found.options.cycles:
        own = "Your own donor can give to you, so every plan includes you: with them, or another."
        return [own, suits]
    if found.standing == "left-out":
        fewer = f"Every plan that includes you has at least {count(found.cost or 0, 'transplant')}"
        reason = f"{fewer} fewer than the largest, and the rules" if found.cost else "The rules"
        return [f"{reason} prefer other plans in this round.", suits]
    if found.chance >= 1 - SAME_LEVEL:
        return ["Every plan in the draw includes you.", suits]
    if found.chance <= SAME_LEVEL:
        return ["Some of the best plans include you, but none of those is in this draw.", suits]
    said = ["One of several plans of exchanges is drawn by lot. Some include you, and some do not."]
    if (neck := found.bottleneck) and neck.places and neck.others:
        places = count(neck.places, "place")
        said.append(f"You are one of {len(neck.others) + 1:,} pairs who share {places}.")
    if (priority := found.lottery.priorities.get(found.pair, 1)) > 1:
        said.append(f"The draw gives you extra weight: {priority:g}, where the usual is 1.")
    return [*said, suits]


def what_could_change(found: Explanation) -> list[str]:
    """What may move the chance, in this round or a later one."""
    if found.chance >= 1 - SAME_LEVEL:
        return ["If someone withdraws or a test rules a donor out, the plan may be made again."]
    said = ["New pairs and donors join between rounds, so each round's chance is worked out anew."]
    if found.gaps:
        said.append("Filling in the missing details may bring you more matches.")
    elif found.givers:
        said.append("A further willing donor of your own may link you to more pairs.")
    else:
        said.append("One new donor who suits you may be enough. Ask your team what limits that.")
    options = found.options
    if found.standing == "no-exchange" and (options.shortest_cycle or options.shortest_chain):
        said.append("A longer exchange than the rules now allow could include you.")
    elif found.standing == "left-out":
        said.append("The programme could change its rules on which plans count.")
    return [*said, "If a planned exchange falls through, there may be a second draw."]


def earlier_rounds(pool: Pool, pair: str) -> list[str]:
    """The pair's earlier rounds in one sentence, if it has had any."""
    runs = [past for past in pool.decisions.history if past.pair == pair]
    if not runs:
        return []
    rounds = count(len(runs), "earlier round")
    return [f"You have been in {rounds}. In the last, your chance was {percent(runs[-1].chance)}."]
