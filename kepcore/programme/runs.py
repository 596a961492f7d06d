"""One run of a programme, from the export that it starts with to the way it ends."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from kepcore.clinical.derivation import derive
from kepcore.clinical.policy import Policy
from kepcore.formats.options import ReadOptions
from kepcore.formats.reading import read_remembering
from kepcore.model import Donor, Floor, InputError, Lottery, Patient, Pool, Problem
from kepcore.model.notes import NoteKind
from kepcore.model.pool import Person
from kepcore.model.setback import Setback
from kepcore.model.words import count, natural_order
from kepcore.programme.next_run import Couple, Ending, Ledger
from kepcore.programme.tickets import Draw, Tickets, issue_tickets
from kepcore.storage.programme import Change
from kepcore.storage.source import Source

Standing: TypeAlias = Literal[
    "no-chance",
    "in-lottery",
    "not-drawn",
    "selected",
    "place-lost",
    "withdrew",
    "transplanted",
]

_YEAR = 365.25
_FROM_DATES = ("waiting_days", "age")
# A wait grows by itself, and ``cells`` only says where in the file a value stood.
_NOT_DETAILS = ("id", "waiting_days", "cells")
_DETAILS = {
    "blood_subtype": "blood group",
    "cpra": "cPRA",
    "hla": "HLA",
    "unacceptable": "antibodies",
    "beads": "antibodies",
    "weight": "points",
    "extra": "other columns",
}


@dataclass(frozen=True)
class Intake:
    """
    What a run starts from.

    Parameters
    ----------
    pool
        The export without those who are kept out, before the policy scores it.
    changes
        Who joined, changed, left or was kept out.
    listed_waits
        The waits that the export gave, where they had not moved since the last run.
    answers
        To the import's questions, which carry on to the next export.
    """

    date: datetime.date
    policy: Policy
    pool: Pool
    changes: tuple[Change, ...]
    listed_waits: Mapping[str, float]
    answers: Mapping[str, Any] | None

    @cached_property
    def problem(self) -> Problem:
        return self.policy.problem(self.pool)

    def differences(self, lottery: Lottery) -> list[str]:
        """In what a lottery is not that of this pool under this policy."""
        asked = self.problem
        rules = asked.rules
        if rules.slack == "auto":
            rules = replace(rules, slack=lottery.rules.slack)
        same = {
            "pool or points": lottery.pool_fingerprint == asked.pool.fingerprint,
            "rules": lottery.rules == rules and not lottery.own_oracle,
            "objective": lottery.objective == asked.objective,
            "priorities": lottery.priorities == asked.priorities,
            "floors": _promises(lottery.floors) == _promises(asked.floors),
        }
        return [name for name in same if not same[name]]

    def people(self, kind: str, role: str = "pair") -> list[str]:
        """The pairs or altruists that ``joined``, ``changed``, ``left`` or were ``kept_out``."""
        return [row.person for row in self.changes if row.kind == kind and row.role == role]


@dataclass(frozen=True)
class Step:
    """A run's first lottery or one of its repairs, with the seed that drew it."""

    lottery: Lottery
    seed: str | None = None

    @cached_property
    def tickets(self) -> Tickets:
        return issue_tickets(self.lottery)

    @cached_property
    def draw(self) -> Draw | None:
        return None if self.seed is None else self.tickets.draw(self.seed)

    @property
    def is_empty(self) -> bool:
        """Whether no plan has a transplant, so that there is nothing to draw."""
        return not any(plan.pairs for plan in self.lottery.packings)


class Marks(NamedTuple):
    """The transplants that failed, and the pairs and altruists who withdrew, since a draw."""

    failed: tuple[Couple, ...] = ()
    withdrawn: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """
    One match run, as its programme's record tells it.

    Parameters
    ----------
    ledger
        What the earlier runs had left when it started.
    steps
        Its first lottery, and then each repair.
    marks
        What has gone wrong with the latest plan.
    ending
        ``None`` until it is closed.
    """

    number: int
    intake: Intake
    ledger: Ledger
    steps: tuple[Step, ...]
    marks: Marks = field(default_factory=Marks)
    ending: Ending | None = None

    @property
    def date(self) -> datetime.date:
        return self.intake.date

    @cached_property
    def pool(self) -> Pool:
        """The pool as its lotteries saw it, with the policy's points."""
        return self.lottery.scored(self.intake.pool)

    @property
    def lottery(self) -> Lottery:
        """The first lottery."""
        return self.steps[0].lottery

    @property
    def latest(self) -> Step:
        return self.steps[-1]

    def step(self, repair: int | None) -> Step:
        """The first lottery for 0, a repair by its number, or else the latest."""
        if repair is None:
            return self.latest
        if not 0 <= repair < len(self.steps):
            raise InputError(f"Run {self.number} has {count(len(self.steps) - 1, 'repair')}.")
        return self.steps[repair]

    @property
    def transplanted(self) -> list[str]:
        """The pairs whose transplant went ahead, who are none until the run is closed."""
        return sorted(self.ending.done.pairs, key=natural_order) if self.ending else []

    @property
    def failed(self) -> list[Couple]:
        return [couple for setback in self.setbacks for couple in setback.failed]

    @property
    def withdrawn(self) -> list[str]:
        """The pairs and altruists who have withdrawn."""
        names = (name for s in self.setbacks for name in (*s.withdrawn, *s.withdrawn_altruists))
        return list(dict.fromkeys(names))

    @property
    def status(self) -> Literal["published", "drawn", "closed"]:
        if self.ending:
            return "closed"
        return "drawn" if self.latest.draw else "published"

    @cached_property
    def setbacks(self) -> tuple[Setback, ...]:
        """Each plan that was drawn, with what is known to have gone wrong with it."""
        lottery = self.latest.lottery
        if self.latest.draw is None and not self.latest.is_empty:
            return lottery.follows
        pairs = set(self.intake.pool.pairs)
        last = Setback(
            plan=self.latest.draw.packing if self.latest.draw else lottery.packings[0],
            fingerprint=self.latest.tickets.fingerprint,
            seed=self.latest.seed or "",
            chances={pair: chance for pair, chance in lottery.probabilities.items() if chance},
            failed=self.marks.failed,
            withdrawn=tuple(name for name in self.marks.withdrawn if name in pairs),
            withdrawn_altruists=tuple(name for name in self.marks.withdrawn if name not in pairs),
        )
        return (*lottery.follows, last)

    def standing(self, pair: str) -> Standing:
        """Where a pair stands now, after all that is on record."""
        if any(pair in setback.withdrawn for setback in self.setbacks):
            return "withdrew"
        if self.latest.draw is None:
            if self.latest.lottery.probabilities[pair]:
                kept = self.setbacks and pair in self.setbacks[-1].kept.pairs
                return "selected" if kept else "in-lottery"
        elif pair in self.setbacks[-1].kept.pairs:
            return "transplanted" if self.ending else "selected"
        if any(pair in setback.plan.pairs for setback in self.setbacks):
            return "place-lost"
        if any(pair in setback.chances for setback in self.setbacks):
            return "not-drawn"
        return "no-chance"


def runs_of(runs: Iterable[Run], pair: str) -> list[Run]:
    """Those runs in which a pair took part. Raises ``InputError`` if there are none."""
    entered = [run for run in runs if pair in run.lottery.probabilities]
    if not entered:
        raise InputError(f"The pair {pair!r} is in none of these runs. Check the id.")
    return entered


def take_in(
    export: Pool,
    date: datetime.date,
    policy: Policy,
    answers: Mapping[str, Any] | None,
    ledger: Ledger,
    last: Run | None,
) -> Intake:
    """Set a centre's whole export against the last run, and make the new run's pool of it."""
    stale = _stale_waits(export, date, last) if last else {}
    if last and stale:
        export = _with_waits(export, stale, (date - last.date).days, last.intake.pool)
    pool = ledger.admit(export)

    changes = [Change("kept_out", "pair", *row) for row in ledger.pairs_out(export).items()]
    for donor, reason in ledger.donors_out(export).items():
        if export.donor(donor).patient is None:
            changes.append(Change("kept_out", "altruist", donor, reason))
    before = last.intake.pool if last else Pool([], [], [])
    changes += arrivals_and_departures(before, pool, ledger, changes)
    if last:
        changes += _changed(before, pool, (date - last.date).days, ledger.failed)
    changes.sort(key=lambda row: (row.kind, row.role, natural_order(row.person)))
    return Intake(date, policy, pool, tuple(changes), stale, answers)


def counted_to(
    date: datetime.date, pool: Pool, sources: Sequence[Source], answers: object, policy: Policy
) -> Pool:
    """
    A pool that was read on another day, with its waits and ages as they are on this date.

    Only what follows from a date in the files changes, so edits since the reading stay.
    """

    def read(day: datetime.date) -> Pool:
        options = ReadOptions(as_of=day, used=tuple(policy.columns))
        return read_remembering(sources, answers, options)[0]

    then = read(date)
    later = read(date + datetime.timedelta(days=2 * _YEAR))

    def redated(people: Sequence[Person], *readings: Sequence[Person]) -> tuple[Person, ...]:
        first, second = ({person.id: person for person in each} for each in readings)
        updated = []
        for person in people:
            one = first.get(person.id)
            other = second.get(person.id)
            values = {}
            if one and other and one.cells == person.cells:
                names = [n for n in _FROM_DATES if getattr(one, n, 0) != getattr(other, n, 0)]
                values = {name: getattr(one, name) for name in names}
            updated.append(replace(person, **values))
        return tuple(updated)

    patients = redated(pool.patients, then.patients, later.patients)
    donors = redated(pool.donors, then.donors, later.donors)
    if (patients, donors) == (pool.patients, pool.donors):
        return pool
    notes = [note for note in pool.notes if note.kind is not NoteKind.ASSUMED]
    notes += [note for note in then.notes if note.kind is NoteKind.ASSUMED]
    return derive(pool, replace(pool, patients=patients, donors=donors, notes=tuple(notes)))


def arrivals_and_departures(
    before: Pool, pool: Pool, ledger: Ledger, kept_out: list[Change]
) -> list[Change]:
    """Who is new, and who has gone for a reason that the record does not know."""
    roles: dict[Literal["pair", "altruist"], tuple[set[str], set[str], frozenset[str]]] = {
        "pair": (set(before.pairs), set(pool.pairs), ledger.transplanted | ledger.withdrawn),
        "altruist": (
            set(before.altruists),
            set(pool.altruists),
            ledger.gave | ledger.withdrawn_altruists,
        ),
    }
    changes = []
    for role, (old, new, out) in roles.items():
        explained = out.union(row.person for row in kept_out if row.role == role)
        changes += [Change("joined", role, name) for name in new - old]
        changes += [Change("left", role, name) for name in old - new - explained]
    return changes


def _promises(floors: tuple[Floor, ...]) -> set[tuple[frozenset[str], float]]:
    return {(floor.pairs, floor.least) for floor in floors}


def _stale_waits(export: Pool, date: datetime.date, last: Run) -> dict[str, float]:
    """The waits that are just what they were at the last run, although days have passed."""
    if date == last.date:
        return {}
    before = {patient.id: patient.waiting_days for patient in last.intake.pool.patients}
    return {
        patient.id: patient.waiting_days
        for patient in export.patients
        if patient.waiting_days is not None
        and patient.id in before
        and patient.waiting_days in (before[patient.id], last.intake.listed_waits.get(patient.id))
    }


def _with_waits(export: Pool, stale: Mapping[str, float], days: int, before: Pool) -> Pool:
    patients = [
        replace(p, waiting_days=(before.patient(p.id).waiting_days or 0) + days)
        if p.id in stale
        else p
        for p in export.patients
    ]
    return replace(export, patients=tuple(patients))


def _changed(before: Pool, pool: Pool, days: int, failed: frozenset[Couple]) -> list[Change]:
    """Those in both pools whose details or possible transplants differ, and in what."""
    donors = {}
    for name in set(before.arcs.donor_ids).intersection(pool.arcs.donor_ids):
        donors[name] = _differences(before.donor(name), pool.donor(name), days)
    unchanged = {name for name in donors if not donors[name]}
    rearranged = _couples(before, unchanged) ^ _couples(pool, unchanged)
    rematched = {patient for _, patient in rearranged - failed}

    changes = []
    for pair in set(before.pairs).intersection(pool.pairs):
        details = _differences(before.patient(pair), pool.patient(pair), days)
        own = {donor.id for donor in pool.donors_of(pair)}
        if own != {donor.id for donor in before.donors_of(pair)}:
            details.append("donors")
        else:
            details += [f"donor's {detail}" for name in sorted(own) for detail in donors[name]]
        if not details and pair in rematched:
            details.append("possible transplants")
        if details:
            changes.append(Change("changed", "pair", pair, ", ".join(dict.fromkeys(details))))
    for name in set(before.altruists).intersection(pool.altruists):
        if donors[name]:
            changes.append(Change("changed", "altruist", name, ", ".join(donors[name])))
    return changes


def _differences(old: Patient | Donor, new: Patient | Donor, days: int) -> list[str]:
    details = []
    for part in fields(old):
        was = getattr(old, part.name)
        now = getattr(new, part.name)
        if isinstance(was, tuple):
            same = sorted(was) == sorted(now)
        elif part.name == "age" and was is not None and now is not None:
            same = 0 <= now - was <= days / _YEAR + 1
        else:
            same = was == now
        if not same and part.name not in _NOT_DETAILS:
            details.append(_DETAILS.get(part.name, part.name.replace("_", " ")))
    return list(dict.fromkeys(details))


def _couples(pool: Pool, donors: set[str]) -> set[Couple]:
    return {(arc.donor, arc.patient) for arc in pool.arcs if arc.donor in donors}
