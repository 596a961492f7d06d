"""The most pairs of a set that one acceptable packing covers, and which sets share places."""

from itertools import combinations

import numpy as np

from kepcore.fairness.column_generation import ColumnPool

Group = frozenset[int]  # positions in the column pool's pairs


class Places:
    """Counts places with the oracle. Every count is proved, and kept."""

    def __init__(self, columns: ColumnPool) -> None:
        self._columns = columns
        self._counted: dict[Group, int] = {}

    def of(self, group: Group, at_most: int | None = None) -> int:
        """The most of these pairs in any packing. ``at_most`` is a bound that is known."""
        if group not in self._counted:
            prices = np.zeros(len(self._columns.pairs))
            prices[list(group)] = 1
            while (most := round((self._columns.points @ prices).max())) < (at_most or len(group)):
                if not self._columns.price(prices, most + 0.5):
                    break
            self._counted[group] = most
        return self._counted[group]

    def add_up(self, *groups: Group) -> bool:
        """Whether one packing fills every place of all these groups: none takes from another."""
        total = sum(map(self.of, groups))
        return self.of(Group().union(*groups), total) == total

    def independent(self, parts: list[Group]) -> list[Group]:
        """These parts, merged until their places add up."""
        while not self.add_up(*parts):
            clashes = (pair for pair in combinations(parts, 2) if not self.add_up(*pair))
            merged = next(clashes, None) or self.clash([], parts)
            parts = [Group().union(*merged), *(part for part in parts if part not in merged)]
        return parts

    def rivals(self, group: Group, others: list[Group]) -> list[Group]:
        """The groups that lose a place when this one fills all of its own."""
        direct = [other for other in others if not self.add_up(group, other)]
        return direct or ([] if self.add_up(group, *others) else self.clash([group], others))

    def clash(self, fixed: list[Group], groups: list[Group]) -> list[Group]:
        """A minimal set of ``groups`` whose places do not add up with those of ``fixed``."""
        for group in list(groups):
            rest = [other for other in groups if other != group]
            groups = groups if self.add_up(*fixed, *rest) else rest
        return groups
