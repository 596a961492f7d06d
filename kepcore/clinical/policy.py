"""A programme's policy: all that decides a lottery, except the pool."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from kepcore.clinical.points import Breakdown, Forbid, Points, Scoring, as_rows, scoring_of
from kepcore.model import Floor, InputError, Lottery, Pool, Problem, Rules
from kepcore.model.errors import at
from kepcore.model.frozen import FrozenMap, assign, real
from kepcore.model.groups import among, clauses, nameless, one_of
from kepcore.model.notes import Note, NoteKind
from kepcore.model.problem import CUSTOM
from kepcore.model.words import listing

N = TypeVar("N", int, float)


@dataclass(frozen=True, kw_only=True)
class Policy:
    """
    All that decides a lottery, except the pool. ``read_policy`` opens one from a TOML file.

    Parameters
    ----------
    name
        What comparisons and reports call it.
    rules, objective
        As in ``solve``.
    priorities
        For a group such as ``"cpra>=80"``, its pairs' priority. Where groups overlap, the last
        one counts.
    floors
        For a group, the least number of its pairs to be selected on average.
    carry_over
        What is added to a priority of 1 for each run in which a pair had a chance, and lost.
    points
        :class:`Points` rows, whose sum is each transplant's weight. With none, the pool's own
        weights count.
    forbid
        :class:`Forbid` rows.

    Raises
    ------
    InputError
        If a group or a row cannot be read, or a number is out of range.

    Examples
    --------
    >>> from kepcore import solve
    >>> row = Points(9, when="patient.id == 'c'")
    >>> policy = Policy(rules=Rules(criteria=["weight"]), points=[row])
    >>> solve(policy.problem(Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"]))).probabilities["c"]
    1.0
    """

    name: str = ""
    rules: Rules = field(default_factory=Rules)
    objective: str = "leximin"
    priorities: Mapping[str, float] = field(default_factory=FrozenMap)
    floors: Mapping[str, float] = field(default_factory=FrozenMap)
    carry_over: float = 0.0
    points: tuple[Points, ...] = ()
    forbid: tuple[Forbid, ...] = ()
    # Groups typed for one pool, as on the command line. If one is empty, that is a slip.
    _typed_groups: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    # Mappings are equal in any order, but here the order counts.
    _order: tuple[str, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.objective, str):
            raise InputError("A policy's name and its objective must be text.")
        if not isinstance(self.rules, Rules):
            raise InputError(f"A policy's rules must be a Rules, not {self.rules!r:.60}.")
        assign(self, priorities=_by_group("priority", self.priorities))
        assign(self, floors=_by_group("floor", self.floors))
        assign(self, _order=(*self.priorities, *self.floors))
        assign(self, carry_over=real("The carry-over", self.carry_over))
        assign(self, points=as_rows(self.points, Points), forbid=as_rows(self.forbid, Forbid))
        for group, priority in self.priorities.items():
            if not priority:
                raise InputError(f"The priority for {group} is 0. Use a number above 0.")
        if not 0 <= self.carry_over < math.inf:
            raise InputError(
                f"The carry-over is {self.carry_over:g}. Use a number of at least 0, such as 0.5."
            )

    @classmethod
    def of(cls, solved: Problem | Lottery, pool: Pool) -> Self:
        """A policy that asks the same of this pool. Where no group is known, it names the pairs."""
        by_priority = defaultdict(list)
        for pair, priority in solved.priorities.items():
            by_priority[priority].append(pair)
        floors: dict[str, float] = {}
        for floor in solved.floors:
            if floor.pairs:
                group = _group_of(floor, pool)
                floors[group] = max(floor.least, floors.get(group, 0))
        scorer = solved.scoring if isinstance(solved, Lottery) else solved.pool.decisions.scoring
        scoring = Scoring()
        if isinstance(scorer, Scoring) and scorer != scoring_of(pool):
            scoring = scorer
        return cls(
            name=scoring.name,
            rules=solved.rules,
            objective=solved.objective if isinstance(solved.objective, str) else CUSTOM,
            priorities={one_of("id", pairs): value for value, pairs in by_priority.items()},
            floors=floors,
            points=scoring.points,
            forbid=scoring.forbid,
        )

    @property
    def has_rows(self) -> bool:
        """Whether it has any points, forbidden transplants, priorities, floors or caps."""
        return bool(self.scoring or self._groups())

    @property
    def scoring(self) -> Scoring:
        """The rows of points and of forbidden transplants, which change the pool."""
        return Scoring(self.name, self.points, self.forbid)

    def problem(self, pool: Pool, *, check: bool = True) -> Problem:
        """
        This policy on a pool, which is scored and loses its forbidden transplants.

        A policy outlasts any one pool, so a group that is empty in this one gets only a note.
        Without ``check``, a column that the pool lacks counts as missing for everyone.
        """
        if check and pool.pairs:
            self.check(pool)
        scored = self.scoring.apply(pool)
        if remarks := self._remarks(pool):
            scored = scored.with_notes(*(note for note in remarks if note not in scored.notes))
        present = tuple(set(self.rules.include).intersection(pool.pairs))
        floors = tuple(
            Floor(pool.groups.members(group), least, group) for group, least in self.floors.items()
        )
        rules = replace(self.rules, include=present)
        return Problem(scored, rules, self.objective, self._priorities(pool), floors)

    @property
    def columns(self) -> list[str]:
        """The columns that the policy reads, so that an import need not ask what they are."""
        rows: list[Points | Forbid] = [*self.points, *self.forbid]
        fields = [f.name for row in rows for parsed in row.expressions for f in parsed.fields]
        in_groups = [clause.column for _, group in self._groups() for clause in clauses(group)]
        return sorted({*fields, *in_groups})

    def breakdown(self, pool: Pool, donor: str, patient: str) -> Breakdown:
        """Which rows give a transplant its points (``earned``, ``total``), or forbid it."""
        scored = self.problem(pool).pool
        return scoring_of(scored).breakdown(scored, donor, patient)

    def naming_only(self, pairs: Collection[str]) -> Self:
        """This policy without the ids of any other pairs, which a newcomer must not inherit."""

        def narrowed(by_group: Mapping[str, N]) -> dict[str, N]:
            groups = ((among(group, pairs), value) for group, value in by_group.items())
            return {group: value for group, value in groups if group}

        include = tuple(pair for pair in self.rules.include if pair in pairs)
        return replace(
            self,
            rules=replace(self.rules, include=include, at_most=narrowed(self.rules.at_most)),
            priorities=narrowed(self.priorities),
            floors=narrowed(self.floors),
        )

    def check(self, pool: Pool) -> None:
        """Raise ``InputError`` if the policy reads a column that the pool does not have."""
        self.scoring.check(pool)
        for kind, group in self._groups():
            with at(f"The {kind} for {group}"):
                if group in self._typed_groups:
                    pool.groups.select(group)
                else:
                    pool.groups.check_columns(group)
        for pair in self._typed_groups.intersection(self.rules.include):
            pool.patient(pair)

    def _groups(self) -> list[tuple[str, str]]:
        named = {"priority": self.priorities, "floor": self.floors, "cap": self.rules.at_most}
        return [(kind, group) for kind, groups in named.items() for group in groups]

    def _priorities(self, pool: Pool) -> dict[str, float]:
        chosen: dict[str, float] = {}
        for group, priority in self.priorities.items():
            chosen |= dict.fromkeys(pool.groups.members(group), priority)
        for pair, factor in pool.decisions.owed(self.carry_over).items():
            chosen[pair] = factor * chosen.get(pair, 1)
        return {pair: chosen[pair] for pair in pool.pairs if pair in chosen}

    def _remarks(self, pool: Pool) -> list[Note]:
        """What in the policy has no effect on this pool. ``Pool.caveats_under`` speaks of caps."""
        remarks = []
        for group in self.priorities:
            if not pool.groups.members(group):
                text = f"No pair meets {nameless(group)}, so its priority changes nothing."
                remarks.append(Note(text))
        for kind, group in self._groups():
            if pool.groups.members(group) and (slip := pool.groups.misspelt(group)):
                text = f"Check the {kind} for {nameless(group)}. {slip}"
                remarks.append(Note(text, NoteKind.SCORING))
        if absent := [pair for pair in self.rules.include if pair not in pool.pairs]:
            text = f"The policy includes {listing(absent)}, who cannot be found in this pool."
            remarks.append(Note(text, NoteKind.REMARK, absent))
        if self.points and "weight" not in self.rules.criteria:
            text = "The points decide nothing, because most points (weight) is not a criterion."
            remarks.append(Note(text))
        return remarks


def _group_of(floor: Floor, pool: Pool) -> str:
    """A floor's name, if that is a condition that gives its pairs; or else their ids."""
    with suppress(InputError):
        if pool.groups.members(floor.name) == floor.pairs:
            return floor.name
    return one_of("id", floor.pairs)


def _by_group(kind: str, given: Mapping[str, float]) -> FrozenMap[float]:
    if not isinstance(given, Mapping) or not all(isinstance(group, str) for group in given):
        raise InputError(f"Write each {kind} as a group with a number: {{'cpra>=80': 2}}.")
    checked = {}
    for group, value in given.items():
        clauses(group)
        checked[group] = real(f"The {kind} for {group}", value)
        if not 0 <= value < math.inf:
            raise InputError(f"The {kind} for {group} is {value:g}. Use a number above 0.")
    return FrozenMap(checked)
