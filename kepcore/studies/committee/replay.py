"""A pool's own past, run again from its dates of listing with each way of choosing a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from kepcore.analysis.compare.outcome import known_algorithms
from kepcore.clinical.points import scoring_of
from kepcore.model import InputError, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.errors import require_whole
from kepcore.model.frozen import Ints
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, listing
from kepcore.runtime.context import OnProgress
from kepcore.studies.arrivals import EVERYONE, Cohort
from kepcore.studies.choosing import choose_plan
from kepcore.studies.committee.repeats import RUNS, Samples, repeat
from kepcore.studies.history import DAYS_PER_MONTH, Fate, Realism, run_history
from kepcore.studies.simulation import MAX_BATCHES, PAPER_ALGORITHMS, Simulation
from kepcore.studies.sources import stream
from kepcore.studies.tasks import Result
from kepcore.studies.waits import Estimate, estimate

QUARTERLY = 3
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


class Fortune(NamedTuple):
    """The share of replays in which a pair is matched, and its mean wait in months."""

    matched: float
    months_waited: float


@dataclass(frozen=True, repr=False)
class Replay(Displayed):
    """
    Who is matched, and how long they wait, when a pool's past is run again.

    Parameters
    ----------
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
    records: tuple[GroupOutcome, ...]
    differences: tuple[GroupOutcome, ...]
    by_pair: Mapping[str, Mapping[str, Fortune]]
    months: int
    match_every: int
    runs: int
    finished: bool
    caveats: tuple[str, ...]


@checked
def replay(
    pool: Pool,
    rules: Rules | None = None,
    algorithms: Sequence[str] = PAPER_ALGORITHMS,
    *,
    match_every: int = QUARTERLY,
    runs: int = RUNS,
    seed: int = 0,
    jobs: int | None = 1,
    progress: OnProgress | None = None,
) -> Replay:
    """
    Let each pair arrive in the month it was listed, and hold match runs until today.

    Altruists have no dates, so in each replay they arrive with pairs drawn at random, in the same
    months for every algorithm. Points that the pool's weights follow grow with the wait.

    Parameters
    ----------
    pool, rules
        A pair with no waiting time is left out, and a caveat says so.
    algorithms
        Objectives and baselines. Differences are from the first.
    match_every
        Months between match runs, of which the last is today.
    runs, seed
        How many replays of each algorithm, and the random seed.
    jobs
        How many processes to use; ``None`` for all cores. The result is the same.
    progress
        Its ``partial`` gives the replays that have ended, or ``None`` before the first has.

    Returns
    -------
    Replay
        Each group's matches and waits with 95% intervals, and each pair's fortune.

    Raises
    ------
    InputError
        If no pair has a waiting time, or the rules single out a pair.
    SolverError
        If a replay fails, since an average without it would mislead.

    Examples
    --------
    >>> from kepcore import example
    >>> found = replay(example("regional"), Rules(2, 0), ["leximin"], runs=2)
    >>> found.records[0][:3]
    ('All pairs', 'leximin', 60)
    """
    rules, names = rules or Rules(), known_algorithms(algorithms)
    require_whole("The months between match runs", match_every, 1, MAX_BATCHES)
    undated = [patient.id for patient in pool.patients if patient.waiting_days is None]
    dated = pool.subset(set(pool.pairs).difference(undated), pool.altruists)
    months = int(_months_ago(dated).max()) + 1
    Simulation(rules=rules, pool=dated, batches=1)  # refuses rules that no history can follow
    caveats = [*pool.caveats, _UNKNOWABLE]
    if pool.altruists:
        caveats.append("Altruists have no dates, so each replay has them arrive at random.")
    if undated:
        text = f"Left out for want of a waiting time: {listing(undated)}."
        caveats.append(Note(text, NoteKind.LEFT_OUT, undated))
    groups = Cohort.of(dated, (), None).groups

    def build(samples: Samples[str], stopped: tuple[Note, ...]) -> Replay:
        # For each algorithm: replay x (matched, months waited) x pair.
        fates = {
            name: np.array([[r["matched"], r["waits"]] for r in samples[name]]) for name in names
        }

        def record(group: str, name: str, values: Ints) -> GroupOutcome:
            matched, waits = values[:, :, groups[group]].transpose(1, 0, 2)
            size = matched.shape[1]
            return GroupOutcome(
                group, name, size, estimate(matched.sum(1)), estimate(waits.mean(1))
            )

        def possible(found: GroupOutcome) -> GroupOutcome:
            """Few replays can give an interval that reaches past what could happen."""
            ends = (found.matched, 0, found.pairs), (found.months_waited, 1, months)
            return GroupOutcome(*found[:3], *(Estimate(*np.clip(*each).tolist()) for each in ends))

        def fortunes(name: str) -> dict[str, Fortune]:
            means = dict(zip(dated.graph.pairs, fates[name].mean(axis=0).T.tolist(), strict=True))
            return {pair: Fortune(*means[pair]) for pair in dated.pairs}

        return Replay(
            rules,
            tuple(possible(record(g, name, fates[name])) for g, name in product(groups, names)),
            tuple(record(EVERYONE, name, fates[name] - fates[names[0]]) for name in names[1:]),
            {name: fortunes(name) for name in names},
            months,
            match_every,
            len(fates[names[0]]),
            not stopped,
            (*caveats, *stopped),
        )

    once = partial(_replay_once, dated, rules, match_every, seed)
    return repeat(once, names, build, "replay", runs, seed, jobs, progress)


def _months_ago(pool: Pool) -> Ints:
    """For each pair of the graph, the whole months since it was listed."""
    if not pool.pairs:
        raise InputError(
            "The pool records no waiting times or dates of listing, so it has no history to "
            "replay. Add a column of either."
        )
    days = {pair: pool.patient(pair).waiting_days or 0 for pair in pool.graph.pairs}
    if wrong := [pair for pair in days if days[pair] >= MAX_BATCHES * DAYS_PER_MONTH]:
        raise InputError(
            f"A wait of {count(MAX_BATCHES, 'month')} or more cannot be replayed. Check the "
            f"waiting time of {listing(wrong)}."
        )
    return np.array([wait // DAYS_PER_MONTH for wait in days.values()], dtype=int)


def _replay_once(
    pool: Pool, rules: Rules, match_every: int, seed: int, algorithm: str, run: int
) -> Result:
    ago = _months_ago(pool)
    months = (ago.max() // match_every + 1) * match_every  # so that the last match run is today's
    ago = np.append(ago, stream(seed, "altruists", run).choice(ago, len(pool.altruists)))
    batches = tuple(np.flatnonzero(ago == months - 1 - month) for month in range(months))
    cohort = Cohort.of(pool, batches, scoring_of(pool) or None)
    rng, luck = (stream(seed, purpose, run) for purpose in (algorithm, "luck"))
    choose = partial(choose_plan, rules=rules, algorithm=algorithm, rng=rng)
    realism = Realism(match_every=match_every)
    history = run_history(cohort, range(months), rules, realism, choose, luck)
    return {"matched": (history.fate == Fate.MATCHED).tolist(), "waits": history.waits.tolist()}
