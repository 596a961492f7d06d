"""Groups of rivals in plain words. All of it is plain text, and may hold users' ids."""

from kepcore.analysis.competition import Competition, Rivals
from kepcore.model.words import count, listing, percent
from kepcore.wording.explanation import STANDINGS

_FEW = 4  # donors: through more than so many, nobody is a bottleneck


def headline(found: Competition) -> str:
    """Who competes, in one sentence."""
    if not found.groups:
        return "Under these rules no pair is left to chance, so nobody competes in the lottery."
    size, worst = sum(len(group.pairs) for group in found.groups), found.groups[0]
    if len(found.groups) == 1:
        return f"{_share(worst)}, with a chance of {percent(worst.chance)} each."
    return (
        f"{count(size, 'pair')} compete in {count(len(found.groups), 'group')}. "
        f"Where the chance is lowest, {_share(worst)}."
    )


def standings_sentence(found: Competition) -> str:
    """How many pairs have each standing."""
    sizes = ((len(found.with_standing(name)), title) for name, title in STANDINGS.items())
    parts = [
        f"{size:,} {'is' if size == 1 else 'are'} {title.lower()}" for size, title in sizes if size
    ]
    return f"Of {count(len(found.standings), 'pair')}, {listing(parts)}." if parts else ""


def name(found: Competition, group: Rivals) -> str:
    """A group's name: its number from the worst off up."""
    return f"Group {found.groups.index(group) + 1}"


def places_sentence(found: Competition, group: Rivals) -> str:
    """What a group shares, and whether that alone accounts for its chance."""
    size, chance = len(group.pairs), percent(group.chance)
    if group.fills_its_places:
        return f"These {_share(group)}. The lottery leaves none empty, so each has {chance}."
    if size == 1:
        start = f"This pair's chance is {chance}"
    elif size == group.at_most:
        everyone = "both pairs" if size == 2 else f"all {size} pairs"
        start = f"One plan could include {everyone}, but each has {chance}"
    else:
        filled = f"{size * group.chance:.1f}".removesuffix(".0")
        start = f"These {_share(group)} and fill {filled} on average. Each has {chance}"
    if not group.competes_with:
        return f"{start}, because the plans that include more of this group leave others out."
    others = listing([str(position + 1) for position in group.competes_with], 8)
    compete = "it competes" if size == 1 else "they also compete"
    return f"{start}, because {compete} with group{'s' * (len(group.competes_with) > 1)} {others}."


def bottleneck_sentence(group: Rivals) -> str:
    """Through whom a group's places come."""
    donors = list(group.bottleneck)
    few = listing(donors[:_FEW])
    if not donors:
        return "They give only to each other, so no outside donor limits them."
    if len(donors) <= _FEW:
        who = f"donor{'s' * (len(donors) > 1)} {few}"
        return f"In this lottery, every kidney from outside the group comes from {who}."
    share = sum(group.bottleneck[d] for d in donors[:_FEW]) / sum(group.bottleneck.values())
    return (
        f"In this lottery, {len(donors)} outside donors give to them, and {percent(share)} of "
        f"those kidneys come from {few}."
    )


def _share(group: Rivals) -> str:
    verb = "has" if len(group.pairs) == 1 else "share"
    return f"{count(len(group.pairs), 'pair')} {verb} at most {count(group.at_most, 'place')}"
