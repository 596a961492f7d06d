"""How chances fall across groups of patients."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kepcore.analysis.groups import UNKNOWN, find_trait, group_pairs
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.comparison import Comparison, Outcome
from kepcore.model.display import Displayed
from kepcore.model.words import count, percent

SMALL_GROUP = 5  # the average of fewer pairs says more about them than about their group


class Group(NamedTuple):
    """
    Some pairs, and how many of them each outcome selects on average.

    ``within_reach`` counts those that some acceptable packing covers.
    """

    label: str
    size: int
    within_reach: int
    selected: Mapping[str, float]

    def chance(self, outcome: Outcome) -> float:
        """The average chance over all the group's pairs, within reach or not."""
        return self.selected[outcome.name] / self.size


@dataclass(frozen=True, repr=False)
class Equity(Displayed):
    """The groups of one column under some outcomes, of which ``subject`` is the one judged."""

    title: str
    groups: tuple[Group, ...]
    outcomes: tuple[Outcome, ...]
    subject: Outcome
    caveats: tuple[str, ...] = ()

    def sentence(self) -> str:
        """The gap between the groups in one line. Small groups count only if all are small."""
        known = [group for group in self.groups if group.label != UNKNOWN] or list(self.groups)
        large = [group for group in known if group.size >= SMALL_GROUP]
        groups = large if len(large) > 1 else known
        groups = sorted(groups, key=lambda group: group.chance(self.subject))
        low, high = (percent(groups[end].chance(self.subject)) for end in (0, -1))
        column = self.title[0].lower() + self.title[1:] if self.title[1:2].islower() else self.title
        opening = f"Under {self.subject.title}, the average chance by {column}"
        among = "" if len(groups) == len(known) else f" of {SMALL_GROUP} pairs or more"
        if len(groups) == 1:
            return f"{opening} is {low} in the only group {_named(groups[0])}."
        if low == high:
            return f"{opening} is {low} in every group{among}."
        span = f"from {low} {_named(groups[0])} to {high} {_named(groups[-1])}"
        return f"{opening} runs {span}{among and f', among groups{among}'}."


@checked
def equity(pool: Pool, result: Lottery | Comparison, by: str) -> Equity:
    """
    Chances by group, under a lottery or under each outcome of a comparison.

    Parameters
    ----------
    pool, result
        A pool, and what ``solve`` or ``compare`` gave for it.
    by
        A column of the patients, such as ``"blood_group"``, ``"cpra"`` or ``"hospital"``.

    Returns
    -------
    Equity
        Each group's size, how many of it are within reach, and how many are selected on average.

    Raises
    ------
    InputError
        If the pool records no such column, or the result is of another pool.

    Examples
    --------
    >>> from kepcore import Rules, example, solve
    >>> pool = example("regional")
    >>> by_group = equity(pool, solve(pool, Rules(2, 0)), "blood_group")
    >>> [group.label for group in by_group.groups]
    ['O', 'A', 'B']
    """
    if set(result.pairs) != set(pool.pairs):
        raise InputError("The result is of another pool. Use the pool that it was made for.")
    subject = result.subject if isinstance(result, Comparison) else Outcome.of(result)
    outcomes = result.outcomes if isinstance(result, Comparison) else (subject,)
    groups = (
        Group(
            label,
            len(pairs),
            len(result.coverable.intersection(pairs)),
            {outcome.name: selected(outcome.probabilities, pairs) for outcome in outcomes},
        )
        for label, pairs in group_pairs(pool, by).items()
    )
    return Equity(find_trait(pool, by)[1].title, tuple(groups), outcomes, subject, result.caveats)


def selected(chances: Mapping[str, float], pairs: Iterable[str]) -> float:
    """How many of these pairs are selected on average."""
    return math.fsum(chances[pair] for pair in pairs)


def _named(group: Group) -> str:
    return f"(“{group.label}”, {count(group.size, 'pair')})"
