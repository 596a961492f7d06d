"""Everything that decides a lottery, as one value, so that no caller can drop a part of it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from kepcore.model.errors import InputError
from kepcore.model.frozen import Floats, FrozenMap, assign, real, several
from kepcore.model.pool import Pool
from kepcore.model.rules import Rules
from kepcore.model.words import count

# From a cvxpy vector of chances, and the ids of their pairs, to a scalar expression.
Concave: TypeAlias = Callable[[Any, tuple[str, ...]], Any]

CUSTOM = "custom"
MAX_PRIORITY_RATIO = 1000  # beyond it, the accuracy of small chances cannot be kept
_TITLES = {"nash": "Nash welfare", "gini": "Least Gini", CUSTOM: "Custom objective"}


@dataclass(frozen=True)
class Floor:
    """
    A promise to a group of pairs: so many of them are selected, on average.

    Parameters
    ----------
    pairs
        The group's ids.
    least
        The least expected number of them to be selected.
    name
        What messages and reports call the group.

    Raises
    ------
    InputError
        If ``pairs`` are not ids, or ``least`` is not a number of at least 0.

    Examples
    --------
    >>> import kepcore
    >>> pool = kepcore.Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> kepcore.solve(pool, floors=[Floor({"a"}, 0.8)]).probabilities
    {'a': 0.8, 'b': 1.0, 'c': 0.2}
    """

    pairs: frozenset[str]
    least: float
    name: str = "the group"

    def __post_init__(self) -> None:
        least = real(f"The floor for {self.name}", self.least)
        pairs = several(self.pairs) if isinstance(self.pairs, Iterable) else (self.pairs,)
        if not all(isinstance(text, str) for text in (*pairs, self.name)):
            raise InputError("A floor takes a list of ids, a number and a name. Ids are strings.")
        assign(self, pairs=frozenset(pairs), least=least)
        if not (math.isfinite(self.least) and self.least >= 0):
            raise InputError(f"The floor for {self.name} must be a number of at least 0.")


@dataclass(frozen=True)
class Problem:
    """
    A pool with all that is asked of its lottery. A what-if is ``dataclasses.replace`` of one.

    Parameters
    ----------
    pool, rules, objective, priorities, floors
        As in ``solve``, which also takes a problem in their place.

    Raises
    ------
    InputError
        If a pair that is named is not in the pool, or a priority is out of range.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> Problem(pool, floors=[Floor({"a"}, 0.8)]).label
    'Leximin, with 1 floor'
    """

    pool: Pool
    rules: Rules = field(default_factory=Rules)
    objective: str | Concave = "leximin"
    priorities: Mapping[str, float] = field(default_factory=FrozenMap)
    floors: tuple[Floor, ...] = ()

    def __post_init__(self) -> None:
        assign(self, priorities=FrozenMap(self.priorities.items()), floors=tuple(self.floors))
        promised = [pair for floor in self.floors for pair in floor.pairs]
        for pair in (*self.rules.include, *self.priorities, *promised):
            self.pool.patient(pair)
        self._check_priorities()
        own_weights = self.pool.decisions.own_weights
        if own_weights and own_weights.stale and "weight" in self.rules.criteria:
            raise InputError(
                "The weights were set by a function in Python, and the pool has changed since. "
                "Set them again with with_weights, or give a policy that has points."
            )

    @property
    def objective_name(self) -> str:
        """The objective's name, or ``"custom"`` for a user's own function."""
        return CUSTOM if callable(self.objective) else self.objective

    @property
    def label(self) -> str:
        """What every page, report and download calls this problem's lottery."""
        return label(self.objective_name, self.priorities, self.floors)

    def on(self, pool: Pool) -> Self:
        """The same problem on a changed pool, scored again, less what named a pair that left."""
        if scoring := self.pool.decisions.scoring:
            pool = scoring.apply(pool)
        staying = frozenset(pool.pairs)
        include = tuple(staying.intersection(self.rules.include))
        return replace(
            self,
            pool=pool,
            rules=replace(self.rules, include=include),
            priorities={pair: value for pair, value in self.priorities.items() if pair in staying},
            floors=tuple(replace(floor, pairs=floor.pairs & staying) for floor in self.floors),
        )

    def _check_priorities(self) -> None:
        for pair, priority in self.priorities.items():
            if not (math.isfinite(priority) and priority > 0):
                raise InputError(f"Pair {pair!r} has priority {priority:g}. Use a number above 0.")
        if not self.priorities:
            return
        priorities = node_priorities(self)
        if priorities.max() > MAX_PRIORITY_RATIO * priorities.min():
            raise InputError(
                f"The highest priority is over {MAX_PRIORITY_RATIO:,} times the lowest "
                "(a pair with none has 1). Bring them closer."
            )


def as_problem(
    pool: Pool | Problem,
    rules: Rules | None = None,
    priorities: Mapping[str, float] | None = None,
    floors: Iterable[Floor] = (),
    objective: str | Concave = "leximin",
) -> Problem:
    """The problem that a public function was given, whole or in pieces."""
    floors = tuple(floors)
    if not isinstance(pool, Problem):
        favours = {} if priorities is None else priorities
        problem = Problem(pool, rules or Rules(), objective, favours, floors)
        for group in problem.rules.at_most:
            pool.groups.check_columns(group)
        return problem
    if rules or objective != "leximin" or priorities is not None or floors:
        raise InputError(
            "A Problem holds its own rules, objective, priorities and floors. "
            "Change them with dataclasses.replace."
        )
    return pool


def node_priorities(problem: Problem) -> Floats:
    """Each pair's priority, in the order of the graph's nodes."""
    pairs = problem.pool.graph.pairs
    return np.array([problem.priorities.get(pair, 1.0) for pair in pairs], dtype=float)


def floor_members(problem: Problem) -> Floats:
    """One row a floor, with 1 for each node that it counts."""
    pairs = problem.pool.graph.pairs
    rows = [[pair in floor.pairs for pair in pairs] for floor in problem.floors]
    return np.array(rows, dtype=float).reshape(len(rows), len(pairs))


def objective_title(name: str) -> str:
    """An objective's name as a heading."""
    return _TITLES.get(name, name.capitalize())


def label(objective: str, priorities: Mapping[str, float], floors: tuple[Floor, ...]) -> str:
    """The objective's title, with the priorities and floors that change its answer."""
    favours = []
    if any(priority != 1 for priority in priorities.values()):
        favours.append("priorities")
    if floors:
        favours.append(count(len(floors), "floor"))
    if not favours:
        return objective_title(objective)
    return f"{objective_title(objective)}, with {' and '.join(favours)}"
