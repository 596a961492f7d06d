"""The chances that each way of choosing a plan gives, side by side."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.errors import InputError
from kepcore.model.frozen import Floats, FrozenMap, assign
from kepcore.model.lottery import Lottery
from kepcore.model.rules import Rules
from kepcore.model.words import count, listing

PLAN = "plan"  # the name of the plan that a programme really chose
RESAMPLED = "resampled"
SOLVERS = {"highs": "HiGHS", "scip": "SCIP"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Outcome(Displayed):
    """
    Each pair's chance under one algorithm and one set of rules.

    Parameters
    ----------
    name
        An algorithm's name, or a packing class's when classes are compared.
    label
        For a lottery: its objective, with any priorities and floors.
    runs
        How many runs the chances are estimated from; ``None`` for a lottery's exact chances.
    proved
        Whether these are the chances of a lottery that is proved optimal.
    solver
        ``"highs"`` or ``"scip"``, for a baseline that runs one.
    fixed
        Whether this is one plan, the same every time, so that each chance is 0 or 1.
    go_ahead
        Each pair's estimated chance of being selected and of that transplant going ahead, with the
        plans as the algorithm hands them over; ``None`` if that was not worked out.
    gain_from_arranging
        For an algorithm whose plans are not arranged: how many more transplants would be expected
        to go ahead if they were, as a lottery's are. It is estimated from the first few plans.
    points
        Where policies are compared: its plans' average worth, by the points of each that has any.
    """

    name: str
    title: str
    rules: Rules
    probabilities: Mapping[str, float]
    label: str | None = None
    runs: int | None = None
    proved: bool = False
    solver: str | None = None
    fixed: bool = False
    go_ahead: Mapping[str, float] | None = None
    gain_from_arranging: float | None = None
    points: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        assign(self, go_ahead=self.go_ahead and FrozenMap(self.go_ahead))
        assign(self, points=None if self.points is None else FrozenMap(self.points))
        assign(self, probabilities=FrozenMap(self.probabilities))

    @classmethod
    @checked
    def of(cls, lottery: Lottery) -> Self:
        """The exact chances of a lottery."""
        return cls(
            name=lottery.objective,
            title=lottery.label,
            label=lottery.label,
            rules=lottery.rules,
            probabilities=lottery.probabilities,
            proved=lottery.status == "optimal",
        )

    @cached_property
    def intervals(self) -> Mapping[str, tuple[float, float]] | None:
        """Each pair's 95% Jeffreys interval; ``None`` for exact chances."""
        if self.runs is None:
            return None
        low, high = jeffreys([round(p * self.runs) for p in self.probabilities.values()], self.runs)
        ends = zip(low.tolist(), high.tolist(), strict=True)
        return FrozenMap(zip(self.probabilities, ends, strict=True))

    @property
    def expected_transplants(self) -> float:
        """The mean number of planned transplants."""
        return math.fsum(self.probabilities.values())

    @property
    def expected_to_go_ahead(self) -> float | None:
        """The mean number of transplants that go ahead, if that was worked out."""
        return None if self.go_ahead is None else math.fsum(self.go_ahead.values())

    @property
    def basis(self) -> str:
        """How far the chances can be trusted, in a few words."""
        on = f" on {SOLVERS[self.solver]}" if self.solver else ""
        if self.runs is not None:
            return f"estimated from {count(self.runs, 'run')}{on}"
        if self.fixed:
            return f"one fixed plan{on}"
        return "exact, proved optimal" if self.proved else "exact, not proved optimal"


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Displayed):
    """
    Several outcomes on one pool. ``comparison["leximin"]`` is the one of that name.

    Parameters
    ----------
    coverable
        The pairs that some acceptable packing covers, under any of the rules compared.
    runs, seed
        As asked of each baseline. A stopped comparison holds the first of those runs.
    resampled
        The first lottery's chances, estimated from as many draws as each baseline had runs. It
        shows how much of a baseline's inequality is noise.
    finished
        Whether every lottery is proved and every run was made.
    of_problems
        Whether the outcomes are lotteries under different rules or policies, and not different
        algorithms on one problem.
    """

    outcomes: tuple[Outcome, ...]
    coverable: frozenset[str]
    pool_fingerprint: str
    runs: int = 0
    seed: int = 0
    resampled: Outcome | None = None
    finished: bool = True
    of_problems: bool = False
    caveats: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Outcome:
        for outcome in self.outcomes:
            if outcome.name == name:
                return outcome
        known = listing([outcome.name for outcome in self.outcomes], 99)
        raise InputError(f"The comparison has no {name!r}. It has {known}.")

    @property
    def pairs(self) -> tuple[str, ...]:
        """Every pair of the pool."""
        return tuple(self.outcomes[0].probabilities)

    @property
    def of_policies(self) -> bool:
        """Whether the outcomes are the lotteries of different policies."""
        return self.outcomes[0].points is not None

    @property
    def subject(self) -> Outcome:
        """What is judged: the last policy, the first exact lottery, or else the last baseline."""
        if self.of_policies:
            return self.outcomes[-1]
        exact = [outcome for outcome in self.outcomes if not (outcome.runs or outcome.fixed)]
        others = [outcome for outcome in self.outcomes if outcome.name not in ("implicit", PLAN)]
        return exact[0] if exact else (others or self.outcomes)[-1]

    @property
    def reference(self) -> Outcome:
        """What it is judged against: the plan chosen, the usual solver, or the least alike."""
        if self.of_policies:
            return self.outcomes[0]
        own = self.subject.probabilities

        def rank(outcome: Outcome) -> tuple[float, ...]:
            gaps = (abs(own[pair] - chance) for pair, chance in outcome.probabilities.items())
            distance = max(gaps, default=0) if outcome.runs is None else 0
            first = outcome.name != PLAN, outcome.name != "implicit", outcome.runs is None
            return *first, not outcome.fixed, -round(distance, 6)

        others = [outcome for outcome in self.outcomes if outcome is not self.subject]
        return min(others, key=rank, default=self.subject)

    @property
    def passed_over_by_one_run(self) -> int | None:
        """How many coverable pairs an average plan of the usual solver leaves out, if it ran."""
        usual = (
            outcome for outcome in self.outcomes if outcome.name == "implicit" and outcome.runs
        )
        return next((round(len(self.coverable) - o.expected_transplants) for o in usual), None)

    def chances(self, outcome: Outcome) -> list[float]:
        """An outcome's chances for the coverable pairs, lowest first."""
        return sorted(outcome.probabilities[pair] for pair in self.coverable)


def jeffreys(hits: ArrayLike, runs: int, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """
    The Jeffreys interval for the chance of something seen ``hits`` times in ``runs`` runs.

    Its ends are quantiles of Beta(hits + 1/2, misses + 1/2), except that it reaches 0 for what was
    never seen and 1 for what was always seen.
    """
    from scipy.special import betaincinv  # here, so that --help stays quick

    seen = np.asarray(hits, dtype=float)
    tail = (1 - confidence) / 2
    low, high = (betaincinv(seen + 0.5, runs - seen + 0.5, q) for q in (tail, 1 - tail))
    return np.where(seen == 0, 0.0, low), np.where(seen == runs, 1.0, high)
