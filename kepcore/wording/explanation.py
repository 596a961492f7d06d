"""An explanation in plain words. All of it is plain text, and may hold users' ids."""

from kepcore.analysis.explain.explanation import Bottleneck, Explanation
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, listing, percent

STANDINGS = {
    "always": "In every best plan",
    "contested": "Contested",
    "left-out": "Left out of every best plan",
    "no-exchange": "In no exchange",
}


def headline(found: Explanation) -> str:
    """The pair's chance in one sentence."""
    start = f"{'So far, pair' if found.lottery.status == 'stopped' else 'Pair'} {found.pair}"
    if found.chance >= 1 - SAME_LEVEL:
        return f"{start} is certain to be selected in this run."
    if found.chance <= SAME_LEVEL:
        return f"{start} has no chance of being selected in this run."
    return f"{start}'s chance of being selected in this run is {percent(found.chance)}."


def in_a_hundred(chance: float) -> int:
    """A chance in whole hundredths, never rounded to none or to all."""
    if chance <= SAME_LEVEL or chance >= 1 - SAME_LEVEL:
        return round(100 * chance)
    return min(99, max(1, round(100 * chance)))


def frequency(chance: float) -> str:
    """A chance as a count of draws."""
    hits = in_a_hundred(chance)
    if hits in (0, 100):
        return f"Selected in {'every' if hits else 'no'} draw."
    roughly = "fewer than" if chance < 0.005 else "more than" if chance > 0.995 else "about"
    return f"Selected in {roughly} {hits} of every 100 draws."


def reasons(found: Explanation) -> list[str]:
    """Why the chance is what it is, the main reason first."""
    gap = (
        "Some of its transplants could not be assessed, because details are missing or "
        "unreadable. They were left out, so the chance may change once those are filled in."
    )
    if found.standing == "no-exchange":
        return [gap] * bool(found.gaps) + _no_exchange(found)
    said = [_standing(found), *_cost(found)]
    if found.bottleneck:
        said += _bottleneck(found, found.bottleneck)
    priority = found.lottery.priorities.get(found.pair, 1)
    if priority != 1 and found.standing == "contested":
        said.append(f"It has a priority of {priority:g}, where the default is 1.")
    if found.standing == "contested" and not found.lottery.unique:
        said.append("This objective can have many optima: another may give it a different chance.")
    return [*said, _compatibility(found)] + [gap] * bool(found.gaps)


def exchanges_sentence(found: Explanation) -> str:
    """How many exchanges the pair could be in."""
    options, ways = found.options, []
    if options.cycles:
        number = count(len(options.cycles), "swap or cycle", "swaps or cycles")
        ways.append(f"at least {number}" if options.more_cycles else number)
    if options.chains:
        ways.append(f"chains from {count(options.altruists, 'altruist')}")
    return f"Within the limits, it could be in {', and in '.join(ways) or 'no exchange'}."


def competitors_sentence(found: Explanation) -> str:
    """What makes the competitors so."""
    number = count(len(found.competitors), "pair")
    if not found.competitors:
        return "No competing pair is singled out."
    if found.bottleneck:
        return f"The proof of fairness shows that it competes for a place with {number}."
    return f"The donors who can give to this patient can also give to {number} with a chance."


def _standing(found: Explanation) -> str:
    if found.standing == "always":
        return "Every plan that the rules accept includes it, so no way of breaking ties matters."
    if found.standing == "left-out":
        return "It could be in an exchange, but no plan that the rules accept includes it."
    if found.chance >= 1 - SAME_LEVEL:
        return "Some plans that the rules accept leave it out, but this lottery uses none of them."
    if found.chance > SAME_LEVEL:
        return "Some plans that the rules accept include it, and others leave it out."
    objective = OBJECTIVES.get(found.lottery.objective)
    which = f"this lottery ({objective.title})" if objective else "this lottery"
    return f"Some plans that the rules accept include it, but {which} uses none of them."


def _cost(found: Explanation) -> list[str]:
    if found.cost and found.most:
        return [
            f"Including it costs {count(found.cost, 'planned transplant')}: the largest plan with "
            f"it has {found.most - found.cost:,}, against {found.most:,} without it."
        ]
    if found.standing == "left-out":
        return ["A plan with the most transplants could include it: the other rules leave it out."]
    return []


def _bottleneck(found: Explanation, neck: Bottleneck) -> list[str]:
    lottery, said = found.lottery, []
    if neck.places is not None and neck.others:
        said.append(
            f"It is one of {len(neck.others) + 1:,} pairs that compete for "
            f"{count(neck.places, 'place')}: no plan that the rules accept includes more of them, "
            "and the lottery leaves no place empty."
        )
    ways = []
    if neck.others:
        whom = listing(found.competitors, 4, "or")
        if len(neck.others) > 4:
            whom = f"one of {len(neck.others):,} other pairs"
        better = "who is no" if len(neck.others) == 1 else "none of whom is"
        allowing = " for their priority" if lottery.priorities else ""
        ways.append(f"at the expense of {whom}, {better} better off{allowing}")
    ways += ["by missing a floor"] * neck.floors + ["by planning fewer transplants"] * neck.total
    if ways:
        said.append(f"Under these rules its chance could rise only {', or '.join(ways)}.")
    return said


def _compatibility(found: Explanation) -> str:
    suit = f"{count(len(found.givers), 'donor')} in the pool can give to this patient"
    if not found.has_donor:
        return f"{suit}. With no donor of their own, the patient can only end a chain."
    takers = count(len(found.takers), "other patient") if found.takers else "nobody else"
    return f"{suit}, and the pair can give to {takers}."


def _no_exchange(found: Explanation) -> list[str]:
    options, rules = found.options, found.lottery.rules
    if not found.givers:
        can = "is known to be able to" if found.gaps else "can"
        return [f"No altruist, and no other pair's donor, {can} give to this patient."]
    if not found.has_donor:
        cycle = "The patient has no donor, so no swap or cycle can include them."
    elif not found.takers:
        cycle = "The pair can give to no other patient, so no swap or cycle can include it."
    elif options.shortest_cycle is None:
        cycle = "No run of gifts that starts with this pair leads back to it, so it is in no cycle."
    else:
        cycle = (
            f"The shortest cycle through it has {options.shortest_cycle} pairs, and the rules "
            f"allow {rules.max_cycle}."
        )
    if options.shortest_chain is None:
        chain = "No chain from an altruist can reach it."
    else:
        chain = (
            f"The shortest chain that reaches it has {count(options.shortest_chain, 'transplant')}"
            f", and the rules allow {rules.max_chain or 'no chains'}."
        )
    return [cycle, chain, _compatibility(found)] if found.takers else [cycle, chain]
