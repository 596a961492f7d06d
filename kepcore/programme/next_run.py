"""From one match run to the next: how it ended, who is out, and what is owed to those who wait."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from kepcore.clinical.derivation import derive
from kepcore.clinical.joining import join
from kepcore.model import Donor, InputError, Lottery, Packing, Pool
from kepcore.model.arguments import checked
from kepcore.model.decisions import PastRun
from kepcore.model.notes import Note, NoteKind
from kepcore.model.setback import Setback
from kepcore.model.words import count
from kepcore.programme.repair import setback_of

Couple: TypeAlias = tuple[str, str]  # a donor and a patient

DAYS_BETWEEN_RUNS = 90
TRANSPLANTED = "was transplanted"
WITHDREW = "withdrew"
GAVE = "has given a kidney"
DONOR_GONE = "has only donors who have given or withdrawn"


@dataclass(frozen=True)
class Ending:
    """A run's draws, each with what went wrong. What held of the last plan went ahead."""

    setbacks: tuple[Setback, ...]
    bridge_donors: tuple[str, ...] = ()

    @property
    def done(self) -> Packing:
        """The transplants that went ahead."""
        return self.setbacks[-1].kept

    @cached_property
    def failed(self) -> frozenset[Couple]:
        return frozenset(couple for setback in self.setbacks for couple in setback.failed)

    @cached_property
    def withdrawn(self) -> frozenset[str]:
        return frozenset(pair for setback in self.setbacks for pair in setback.withdrawn)

    @cached_property
    def withdrawn_altruists(self) -> frozenset[str]:
        return frozenset(name for setback in self.setbacks for name in setback.withdrawn_altruists)

    def past_run(self, pair: str, run: int) -> PastRun:
        """The part in this run of a pair that was not transplanted."""
        entered = [draw for draw in self.setbacks if pair in draw.chances]
        if not entered:
            return PastRun(pair, run, 0.0, "no-chance")
        lost_a_draw = any(pair not in draw.plan.pairs for draw in entered)
        unlucky = lost_a_draw and pair not in self.setbacks[-1].plan.pairs
        return PastRun(pair, run, entered[0].chances[pair], "not-drawn" if unlucky else "cancelled")


@dataclass(frozen=True)
class Ledger:
    """
    What the runs so far leave for the next.

    Parameters
    ----------
    transplanted, withdrawn
        Pairs that are out, with their donors.
    gave, withdrawn_altruists
        Donors who are out, whoever an export pairs them with.
    bridge_donors
        Last donors of chains, who stay as altruists once their patient has gone.
    lookalikes
        Ids such as P7 and P07 that were in one pool together, and so are different people.
    history, draws
        As ``Decisions.history`` and ``Decisions.past_draws``.
    """

    transplanted: frozenset[str] = frozenset()
    withdrawn: frozenset[str] = frozenset()
    gave: frozenset[str] = frozenset()
    withdrawn_altruists: frozenset[str] = frozenset()
    failed: frozenset[Couple] = frozenset()
    bridge_donors: frozenset[str] = frozenset()
    lookalikes: frozenset[str] = frozenset()
    history: tuple[PastRun, ...] = ()
    draws: tuple[str, ...] = ()

    def after(self, pool: Pool, ending: Ending) -> Self:
        """The ledger after one more run. The first run's pool may bring a history of its own."""
        history = self.history if self.draws else pool.decisions.history
        draws = (*(self.draws or pool.decisions.past_draws), ending.setbacks[-1].fingerprint)
        waiting = (pair for pair in pool.pairs if pair not in ending.done.pairs)
        return replace(
            self,
            transplanted=self.transplanted | ending.done.pairs,
            withdrawn=self.withdrawn | ending.withdrawn,
            gave=self.gave.union(ending.done.donors.values()),
            withdrawn_altruists=self.withdrawn_altruists | ending.withdrawn_altruists,
            failed=self.failed | ending.failed,
            bridge_donors=self.bridge_donors.union(ending.bridge_donors),
            lookalikes=self.lookalikes | _lookalikes(pool.pairs) | _lookalikes(pool.arcs.donor_ids),
            history=(*history, *(ending.past_run(pair, len(draws)) for pair in waiting)),
            draws=draws,
        )

    def readmitting(self, people: Collection[str], transplants: Iterable[Couple]) -> Self:
        """The ledger without these withdrawals and these failures."""
        return replace(
            self,
            withdrawn=self.withdrawn.difference(people),
            withdrawn_altruists=self.withdrawn_altruists.difference(people),
            failed=self.failed.difference(transplants),
        )

    def pairs_out(self, export: Pool) -> dict[str, str]:
        """The pairs of an export that may not enter, each with the reason."""
        donors_out = self.donors_out(export)
        reasons = {}
        for pair in export.pairs:
            donors = export.donors_of(pair)
            if donors and all(donor.id in donors_out for donor in donors):
                reasons[pair] = DONOR_GONE
        reasons |= dict.fromkeys(self._listed(self.withdrawn, export.pairs), WITHDREW)
        return reasons | dict.fromkeys(self._listed(self.transplanted, export.pairs), TRANSPLANTED)

    def donors_out(self, export: Pool) -> dict[str, str]:
        """The donors of an export who may not give, each with the reason."""
        donors = export.arcs.donor_ids
        reasons = dict.fromkeys(self._listed(self.withdrawn_altruists, donors), WITHDREW)
        return reasons | dict.fromkeys(self._listed(self.gave, donors), GAVE)

    def admit(self, export: Pool) -> Pool:
        """An export without those who are out or the transplants that failed, with its history."""
        if not self.draws:
            return export
        pairs_out = self.pairs_out(export)
        donors_out = self.donors_out(export)
        donors = []
        for donor in export.donors:
            if donor.id in donors_out:
                continue
            if donor.patient not in pairs_out:
                donors.append(donor)
            elif donor.id in self.bridge_donors:
                donors.append(replace(donor, patient=None))
        patients = [patient for patient in export.patients if patient.id not in pairs_out]

        ruled_out = self._failures_in(export) | _refusals(export, self.bridge_donors)
        overrides = [row for row in export.decisions.overrides if row[:2] not in ruled_out]
        overrides += [(donor, patient, False) for donor, patient in sorted(ruled_out)]
        arcs = export.arcs
        gives = np.isin(arcs.donor_ids, [donor.id for donor in donors])
        takes = np.isin(export.pairs, [patient.id for patient in patients])
        decisions = replace(
            export.decisions,
            overrides=tuple(overrides),
            history=self.history,
            past_draws=self.draws,
        )
        staying = replace(
            export,
            patients=tuple(patients),
            donors=tuple(donors),
            arcs=arcs.where(gives[arcs.donor] & takes[arcs.patient] & ~arcs.joining(ruled_out)),
            decisions=decisions,
        )
        return derive(export, staying)

    def _failures_in(self, export: Pool) -> set[Couple]:
        return {
            (donor, patient)
            for giver, taker in self.failed
            for donor in self._listed({giver}, export.arcs.donor_ids)
            for patient in self._listed({taker}, export.pairs)
        }

    def _listed(self, people: Collection[str], ids: Collection[str]) -> list[str]:
        """The ids under which these people are listed. A spreadsheet may turn 007 into 7."""
        listed = [name for name in ids if name in people]
        missing = {_spelling(name) for name in set(people).difference(listed)}
        respelt = [name for name in ids if missing and _spelling(name) in missing]
        return [*listed, *(name for name in respelt if name not in self.lookalikes)]


@checked
def advance(
    pool: Pool,
    lottery: Lottery,
    seed: str,
    failed: Iterable[Sequence[str]] = (),
    withdrawn: str | Iterable[str] = (),
    *,
    add: Pool | None = None,
    unknown: Literal["incompatible", "simulated"] | None = None,
    bridge_donors: bool = False,
    days: float = DAYS_BETWEEN_RUNS,
) -> Pool:
    """
    Make the pool of the next match run.

    The transplanted leave with their donors, and so do those who withdrew. Failed transplants stay
    ruled out. Each pair that stays has this run added to its history.

    Parameters
    ----------
    pool, lottery, seed
        The pool, its lottery or that lottery's last repair, and the seed that drew the plan.
    failed, withdrawn
        As in ``repair``. A failure cancels its cycle, or the rest of its chain.
    add
        The people who join. It may also list people of ``pool``, to state matches with them.
    unknown
        What to make of matches between old and new people that neither ``add`` nor the crossmatch
        can tell. Between two synthetic pools they are simulated.
    bridge_donors
        Whether each chain's last donor stays as an altruist, or gives to the waiting list.
    days
        Added to each waiting time that is known.

    Returns
    -------
    Pool
        Its last notes say who left and who joined.

    Raises
    ------
    InputError
        If the lottery is of another pool, a failed transplant is not in the plan, a newcomer has
        someone else's id, or ``unknown`` is needed and not given.

    Examples
    --------
    >>> from kepcore import Rules, solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> advance(pool, solve(pool, Rules(include=["a"])), "3 6 1").pairs
    ('c',)
    """
    if not 0 <= days < math.inf:
        raise InputError(f"The days until the next run are {days:g}. Use a number of at least 0.")
    setback = setback_of(lottery.scored(pool), lottery, seed, failed, withdrawn)
    bridges = bridge_donors_of(lottery.scored(pool), setback.kept) if bridge_donors else ()
    ending = Ending((*lottery.follows, setback), bridges)
    ledger = Ledger().after(pool, ending)
    later = replace(
        pool,
        patients=tuple(
            p if p.waiting_days is None else replace(p, waiting_days=p.waiting_days + days)
            for p in pool.patients
        ),
        notes=tuple(note for note in pool.notes if note.kind is not NoteKind.SUMMARY),
    )
    staying = ledger.admit(later).with_notes(_summary(len(ledger.draws), ending, days))
    return staying if add is None else join(staying, add, pool, unknown)


@checked
def carry_over(pool: Pool, weight: float) -> dict[str, float]:
    """
    Priorities that make up for bad luck in earlier match runs, to pass to ``solve``.

    Parameters
    ----------
    pool
        As ``advance`` made it.
    weight
        What is added to a priority of 1 for each run in which the pair could have been selected
        and was not.

    Returns
    -------
    dict
        The priority of each pair that has more than 1.

    Raises
    ------
    InputError
        If the weight is below 0.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> list(carry_over(advance(pool, solve(pool), "3 6 1"), 0.5).values())
    [1.5]
    """
    check_carry_over(weight)
    missed = Counter(past.pair for past in pool.decisions.history if past.outcome == "not-drawn")
    return {pair: 1 + weight * runs for pair, runs in missed.items() if weight}


def check_carry_over(weight: float) -> None:
    if not 0 <= weight < math.inf:
        raise InputError(f"The carry-over is {weight:g}. Use a number of at least 0, such as 0.5.")


def _summary(run: int, ending: Ending, days: float) -> Note:
    parts = [f"{count(len(ending.done.pairs), 'pair')} left with a transplant"]
    if ending.withdrawn:
        parts.append(f"{len(ending.withdrawn):,} withdrew")
    if ending.bridge_donors:
        parts.append(count(len(ending.bridge_donors), "bridge donor stays", "bridge donors stay"))
    return Note(f"After run {run}: {', '.join(parts)}, and known waits grew by {days:g} days.")


def last_donors(pool: Pool, plan: Packing) -> dict[str, Donor | None]:
    """For each chain's last pair, the one donor who gives on: the one who suits most patients."""
    arcs = pool.arcs
    suits = dict(
        zip(arcs.donor_ids, np.bincount(arcs.donor, minlength=len(pool.donors)), strict=True)
    )
    return {
        chain[-1]: min(pool.donors_of(chain[-1]), key=lambda d: (-suits[d.id], d.id), default=None)
        for chain in plan.chains
    }


def bridge_donors_of(pool: Pool, plan: Packing) -> tuple[str, ...]:
    """The ids of a plan's last donors."""
    return tuple(donor.id for donor in last_donors(pool, plan).values() if donor)


def _refusals(pool: Pool, bridges: Collection[str]) -> set[Couple]:
    """A refusal may name a bridge donor by their pair, which is about to leave."""
    paired = [donor.id for donor in pool.donors if donor.id in bridges and donor.patient]
    couples = {(donor, p.id) for donor in paired for p in pool.patients if p.refused_donors}
    return couples - {arc[:2] for arc in pool.arcs.where(pool.arcs.joining(couples))}


def _lookalikes(ids: Collection[str]) -> set[str]:
    uses = Counter(map(_spelling, ids))
    return {name for name in ids if uses[_spelling(name)] > 1}


def _spelling(name: str) -> tuple[str, ...]:
    """An id's words and numbers, without case, punctuation or leading zeros."""
    pieces = re.findall(r"\d+|[^\W\d_]+", name.casefold())
    return tuple(piece.lstrip("0") for piece in pieces) or (name,)
