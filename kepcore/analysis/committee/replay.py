"""A pool's own past, run again from its dates of listing with each way of choosing a plan."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from kepcore.analysis.compare.algorithms import (
    Algorithm,
    baseline_plan,
    known_algorithms,
    problem_under,
    run_seed,
    title_under,
)
from kepcore.analysis.estimates import RUNS, Estimate, estimate, proved_lottery, repeat
from kepcore.analysis.trade_offs import highest_floor
from kepcore.clinical.blood import CPRA_BANDS, cpra_band
from kepcore.model import BLOOD_GROUPS, InputError, Lottery, Packing, Pool, Problem, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.errors import NoPackingError, require_whole
from kepcore.model.frozen import Bools, Ints
from kepcore.model.notes import Note, NoteKind
from kepcore.model.problem import as_problem
from kepcore.model.words import count, listing
from kepcore.packing.cycles import in_some_exchange
from kepcore.runtime.context import OnProgress, RunContext

DEFAULT_ALGORITHMS = ("implicit", "heuristic", "leximin")
QUARTERLY = 3
EVERYONE = "All pairs"
_DAYS_PER_MONTH = 30
_MOST_MONTHS = 1000
_UNKNOWABLE = (
    "A replay knows only the pairs in the file. If those are the pairs still waiting, everyone who "
    "was transplanted or left is missing, so it compares methods and cannot say what your "
    "programme would have achieved. It uses today's crossmatches; nobody leaves unmatched, and no "
    "transplant fails."
)


class GroupOutcome(NamedTuple):
    """
    How one group fares under one algorithm, with 95% intervals over the replays.

    ``months_waited`` is the mean over all its pairs, until they are matched or until today.
    """

    group: str
    algorithm: str
    pairs: int
    matched: Estimate
    months_waited: Estimate


class PairOutcome(NamedTuple):
    """The share of replays in which a pair is matched, and its mean wait in months."""

    matched: float
    months_waited: float


@dataclass(frozen=True, repr=False)
class Replay(Displayed):
    """
    Who is matched, and how long they wait, when a pool's past is run again.

    Parameters
    ----------
    titles
        What each algorithm is called. An objective's title tells of its priorities and floors.
    records
        For all pairs, each blood group and each band of cPRA, under each algorithm.
    differences
        For each algorithm after the first, its record for all pairs less the first's.
    by_pair
        For each algorithm, what becomes of each pair.
    months, match_every, runs
        How far back the dates go, the months between match runs, and the replays that have ended.
    """

    rules: Rules
    titles: Mapping[str, str]
    records: tuple[GroupOutcome, ...]
    differences: tuple[GroupOutcome, ...]
    by_pair: Mapping[str, Mapping[str, PairOutcome]]
    months: int
    match_every: int
    runs: int
    finished: bool
    caveats: tuple[str, ...]


@checked
def replay(
    pool: Pool | Problem,
    rules: Rules | None = None,
    algorithms: Algorithm | Iterable[Algorithm] = DEFAULT_ALGORITHMS,
    *,
    match_every: int = QUARTERLY,
    runs: int = RUNS,
    seed: int = 0,
    jobs: int | None = 1,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Replay:
    """
    Let each pair arrive in the month it was listed, and hold match runs until today.

    Altruists have no dates, so in each replay they arrive with pairs drawn at random, in the same
    months for every algorithm. Points that the pool's weights follow grow with the wait.

    Parameters
    ----------
    pool, rules
        A pair with no waiting time is left out, and a caveat says so. A :class:`Problem` also
        brings its objective, priorities and floors, which hold in every match run of a lottery.
    algorithms
        Objectives and baselines. Differences are from the first.
    match_every
        Months between match runs, of which the last is today.
    runs, seed
        How many replays of each algorithm, and the random seed.
    jobs
        How many processes to use; ``None`` for all cores. The result is the same.
    time_limit
        In seconds. When it passes, the result rests on the replays that have ended.
    progress
        Its ``partial`` gives the replays that have ended, once the first has.

    Returns
    -------
    Replay
        Each group's matches and waits with 95% intervals, and the same for each pair.

    Raises
    ------
    InputError
        If no pair has a waiting time, or the rules include a pair.
    SolverError
        If a replay fails, since an average without it would mislead.

    Examples
    --------
    >>> from kepcore import example
    >>> past = replay(example("regional"), Rules(2, 0), ["leximin"], runs=2)
    >>> past.records[0][:3]
    ('All pairs', 'leximin', 60)
    """
    problem = as_problem(pool, rules)
    if algorithms is DEFAULT_ALGORITHMS:
        algorithms = (*DEFAULT_ALGORITHMS[:-1], problem.objective)
    names = known_algorithms(algorithms, own_objectives=True)
    require_whole("The months between match runs", match_every, 1, _MOST_MONTHS)
    require_whole("The seed", seed, 0)
    if problem.rules.include:
        raise InputError("A pair to include belongs to one match run. Replay without it.")
    pool = problem.pool
    undated = [patient.id for patient in pool.patients if patient.waiting_days is None]
    dated = problem.on(pool.subset(set(pool.pairs).difference(undated), pool.altruists))
    months = max(_months_ago(dated.pool).values()) + 1
    caveats = _caveats(problem, undated)
    groups = _groups(dated.pool)

    def build(samples: Mapping[str, Sequence[Ints]], stopped: tuple[Note, ...]) -> Replay:
        # For each algorithm: replay x pair x (matched, months waited).
        fates = {name: np.array(samples[name]) for name in names}
        records = [
            _within_bounds(_record(group, name, fates[name][:, groups[group]]), months)
            for group, name in product(groups, names)
        ]
        differences = [_record(EVERYONE, name, fates[name] - fates[names[0]]) for name in names[1:]]
        by_pair = {}
        for name in names:
            means = map(PairOutcome._make, fates[name].mean(axis=0).tolist())
            by_pair[name] = dict(zip(dated.pool.pairs, means, strict=True))
        return Replay(
            rules=problem.rules,
            titles={name: title_under(problem, name) for name in names},
            records=tuple(records),
            differences=tuple(differences),
            by_pair=by_pair,
            months=months,
            match_every=match_every,
            runs=len(fates[names[0]]),
            finished=not stopped,
            caveats=(*caveats, *stopped),
        )

    once = partial(_replay_once, dated, match_every, seed)
    return repeat(once, names, build, "replay", runs, jobs, RunContext(time_limit, progress))


def _replay_once(
    problem: Problem, match_every: int, seed: int, algorithm: str, run: int, context: RunContext
) -> Ints:
    """For each pair: whether it is matched, and the months that it waits, counting the first."""
    pool = problem.pool
    listed = _months_ago(pool)
    arrivals = np.random.default_rng([seed, run]).choice(list(listed.values()), len(pool.altruists))
    altruists = dict(zip(pool.altruists, arrivals.tolist(), strict=True))
    rng = np.random.default_rng(run_seed(algorithm, seed, run))
    matched: dict[str, int] = {}  # how many months ago
    for ago in reversed(range(0, max(listed.values()) + 1, match_every)):
        waiting = [pair for pair in listed if listed[pair] >= ago and pair not in matched]
        givers = [altruist for altruist in altruists if altruists[altruist] >= ago]
        then = _as_it_was(pool.subset(waiting, givers), ago)
        plan = _choose(problem.on(then), algorithm, rng, context)
        matched |= dict.fromkeys(plan.pairs, ago)
        for altruist, *_ in plan.chains:
            del altruists[altruist]
    return np.array([(p in matched, listed[p] - matched.get(p, 0) + 1) for p in pool.pairs], int)


def _as_it_was(pool: Pool, months_ago: int) -> Pool:
    days = months_ago * _DAYS_PER_MONTH
    patients = (replace(p, waiting_days=(p.waiting_days or 0) - days) for p in pool.patients)
    return replace(pool, patients=tuple(patients))


def _choose(
    problem: Problem, algorithm: str, rng: np.random.Generator, context: RunContext
) -> Packing:
    """One match run's plan. It is empty if none has the exact size that the rules ask for."""
    if not in_some_exchange(problem.pool.graph, problem.rules).any():
        return Packing()
    fair = problem_under(problem, algorithm)
    try:
        if fair is None:
            seed = int(rng.integers(2**31))
            return baseline_plan(problem.pool, problem.rules, algorithm, seed, context=context)
        lottery = _within_reach(fair, context)
    except NoPackingError:
        return Packing()
    return lottery.simulated_draws(rng)[0]


def _within_reach(problem: Problem, context: RunContext) -> Lottery:
    """The lottery with each floor lowered to what can be met. Of floors that clash, the last go."""
    floors = []
    for floor in problem.floors:
        most = highest_floor(problem.pool, problem.rules, floor.pairs, context)
        floors.append(replace(floor, least=min(floor.least, most)))
    while floors:
        try:
            return proved_lottery(replace(problem, floors=tuple(floors)), context)
        except InputError:
            floors.pop()
    return proved_lottery(replace(problem, floors=()), context)


def _months_ago(pool: Pool) -> dict[str, int]:
    """For each pair, the whole months since it was listed."""
    if not pool.pairs:
        raise InputError(
            "The pool records no waiting times or dates of listing, so it has no history to "
            "replay. Add a column of either."
        )
    months = {p.id: int((p.waiting_days or 0) // _DAYS_PER_MONTH) for p in pool.patients}
    if wrong := [pair for pair in months if months[pair] >= _MOST_MONTHS]:
        raise InputError(
            f"A wait of {count(_MOST_MONTHS, 'month')} or more cannot be replayed. Check the "
            f"waiting time of {listing(wrong)}."
        )
    return months


def _groups(pool: Pool) -> dict[str, Bools]:
    """Which pairs are in the whole pool, in each blood group and in each band of cPRA."""
    groups = {EVERYONE: np.ones(len(pool.pairs), dtype=bool)}
    blood_groups = np.array([patient.blood_group or "unknown" for patient in pool.patients])
    for name in (*BLOOD_GROUPS, "unknown"):
        groups[f"Blood group {name}"] = blood_groups == name
    bands = np.array([cpra_band(patient.cpra).lower() for patient in pool.patients])
    for name in (*CPRA_BANDS, "unknown"):
        groups[f"cPRA {name}"] = bands == name
    return {name: members for name, members in groups.items() if members.any()}


def _record(group: str, algorithm: str, fates: Ints) -> GroupOutcome:
    matched = estimate(fates[:, :, 0].sum(axis=1))
    waited = estimate(fates[:, :, 1].mean(axis=1))
    return GroupOutcome(group, algorithm, fates.shape[1], matched, waited)


def _within_bounds(record: GroupOutcome, months: int) -> GroupOutcome:
    """Few replays can give an interval that reaches past what could happen."""
    return record._replace(
        matched=Estimate(*np.clip(record.matched, 0, record.pairs).tolist()),
        months_waited=Estimate(*np.clip(record.months_waited, 1, months).tolist()),
    )


def _caveats(problem: Problem, undated: list[str]) -> list[str]:
    caveats = [*problem.pool.caveats, _UNKNOWABLE]
    if problem.pool.altruists:
        caveats.append("Altruists have no dates, so each replay has them arrive at random.")
    if problem.priorities or problem.floors:
        caveats.append("Priorities and floors apply to the lotteries, not to the baselines.")
    if problem.floors:
        caveats.append(
            "In a match run that cannot meet a floor, it is lowered to the most that can be met. "
            "Of floors that cannot be met together, the later ones give way."
        )
    if undated:
        text = f"Left out for want of a waiting time: {listing(undated)}."
        caveats.append(Note(text, NoteKind.LEFT_OUT, undated))
    return caveats
