"""The oracle's heuristics alone: they find packings, and prove nothing."""

from collections import Counter

from kepcore.model import Column, SolverError
from kepcore.model.frozen import Floats
from kepcore.packing.pricer import Pricer
from kepcore.packing.search import Search, Verdict
from kepcore.packing.standard import Goal


class Seeker(Pricer):
    """Tries these searches in turn, and counts its work in ``calls``."""

    def __init__(self, searches: list[Search], calls: Counter[str]) -> None:
        super().__init__(_unproved, "seeker")
        self._searches, self.calls = searches, calls

    def seek(self, prices: Floats, threshold: float) -> Column | None:
        for search in self._searches:
            verdict = search.attempt(Goal(prices=prices), threshold, 0.0)
            if isinstance(verdict, Verdict):
                self.calls[verdict.tier] += 1
                return verdict.column
        return None

    def improve(self, column: Column, prices: Floats) -> Column:
        self.calls["substitution"] += 1
        return self._searches[-1].finder.substitute(column, prices)


def _unproved(_: Floats) -> Column:
    raise SolverError("Heuristics cannot prove a packing the best.")
