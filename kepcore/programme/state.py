"""
What a programme's entries add up to.

The state comes only from reading entries, whether they are new or were in the file. So a programme
never knows more than its record says, and an entry that could not have been written is refused.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from kepcore.clinical.policy import Policy
from kepcore.model import InputError
from kepcore.model.words import count, listing
from kepcore.programme.next_run import Couple, Ending, Ledger, bridge_donors_of
from kepcore.programme.repair import setback_in
from kepcore.programme.runs import Intake, Marks, Run, Step
from kepcore.storage import programme as stored
from kepcore.storage.programme import AlteredError, Entry
from kepcore.verification.saved import SavedLottery


class Amendment(NamedTuple):
    """An entry that puts something right. ``run`` is the run that it concerns, or follows."""

    entry: Entry
    run: int
    content: stored.Closed | stored.Cancelled | stored.Readmitted


@dataclass(frozen=True, repr=False)
class State:
    """A record's entries, the runs that they tell of, and what those leave for the next."""

    entries: tuple[Entry, ...] = ()
    name: str = field(default="", compare=False)
    is_rehearsal: bool = field(default=False, compare=False)
    runs: tuple[Run, ...] = field(default=(), compare=False)
    amendments: tuple[Amendment, ...] = field(default=(), compare=False)
    ledger: Ledger = field(default_factory=Ledger, compare=False)
    first_policy: Policy = field(default_factory=Policy, compare=False)

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> Self:
        """The programme that some entries tell of."""
        state = cls()
        for entry in entries:
            try:
                state = state._after(entry)
            except InputError as error:
                raise AlteredError(f"Entry {entry.number} cannot be right. {error}") from None
        return state

    @property
    def fingerprint(self) -> str:
        """The hash of the last entry, which stands for all of them."""
        return self.entries[-1].hash

    @property
    def policy(self) -> Policy:
        """The policy in force: that of the last run."""
        return self.runs[-1].intake.policy if self.runs else self.first_policy

    @property
    def answers(self) -> Mapping[str, Any] | None:
        """The answers that the last export was read with."""
        return self.runs[-1].intake.answers if self.runs else None

    @property
    def open_run(self) -> Run | None:
        """The run that has not been closed, if there is one."""
        return self.runs[-1] if self.runs and not self.runs[-1].ending else None

    def continues(self, earlier: "State") -> bool:
        """Whether this record begins with every entry of another."""
        return self.entries[: len(earlier.entries)] == earlier.entries

    def numbered(self, number: int | None = None) -> Run:
        """The run with this number, counting from 1, or else the latest."""
        if not self.runs:
            raise InputError("There is no run yet. Start a run first.")
        if number is None:
            return self.runs[-1]
        if not 1 <= number <= len(self.runs):
            raise InputError(
                f"There is no run {number}: the record has {count(len(self.runs), 'run')}."
            )
        return self.runs[number - 1]

    # What must hold before an entry can be added.

    def _open(self) -> Run:
        run = self.numbered()
        if run.ending:
            raise InputError(f"Run {run.number} is closed. Start the next run first.")
        return run

    def _undrawn(self) -> Run:
        run = self._open()
        if run.latest.draw:
            raise InputError(
                f"Run {run.number} has been drawn, and a draw stands. {run.latest.draw.sentence()}"
            )
        return run

    def _drawn(self) -> Run:
        run = self._open()
        if run.latest.draw is None:
            raise InputError(
                f"The tickets of run {run.number} have not been drawn. Draw them first."
            )
        return run

    def _closable(self) -> Run:
        return self._open() if self._open().latest.is_empty else self._drawn()

    # How each entry changes the state.

    def _add(self, kind: type[stored.Content], /, **fields: object) -> Self:
        return self._after(Entry.after(self.entries, kind, **fields))

    def _after(self, entry: Entry) -> Self:
        content = entry.read()
        if isinstance(content, stored.Begun) == bool(self.entries):
            raise InputError("A record begins once, with its name and its policy.")
        changed = self
        match content:
            case stored.Begun():
                changed = replace(self, name=content.name, first_policy=content.policy.build())
            case stored.Rehearsed():
                changed = replace(self, is_rehearsal=True)
            case stored.Started():
                changed = self._with(self._started(content))
            case stored.Drawn():
                changed = self._with(_drawn(self._undrawn(), content))
            case stored.Repaired():
                changed = self._with(_repaired(self._drawn(), content))
            case stored.Closed() if content.reason:
                changed = self._corrected(content)._amended(entry, content.run, content)
                changed = replace(changed, ledger=changed._whole_ledger())
            case stored.Closed():
                run = _closed(self._closable(), content)
                changed = replace(self._with(run), ledger=_ledger_after(self.ledger, run))
            case stored.Marked():
                run = self._drawn()
                marks = checked_marks(run, content.failed, content.withdrawn)
                changed = self._with(replace(run, marks=marks))
            case stored.Cancelled():
                changed = self._cancelled()._amended(entry, len(self.runs), content)
            case stored.Readmitted():
                _check_readmission(self.ledger, content)
                closed = sum(run.ending is not None for run in self.runs)
                ledger = self.ledger.readmitting(content.people, content.transplants)
                changed = replace(self._amended(entry, closed, content), ledger=ledger)
        return replace(changed, entries=(*self.entries, entry))

    def _whole_ledger(self) -> Ledger:
        """The ledger worked out again from the first run, as a correction calls for."""
        ledger = Ledger()
        for run in self.runs:
            ledger = _ledger_after(ledger, run)
            for _, number, content in self.amendments:
                if number == run.number and isinstance(content, stored.Readmitted):
                    ledger = ledger.readmitting(content.people, content.transplants)
        return ledger

    def _with(self, run: Run) -> Self:
        return replace(self, runs=(*self.runs[: run.number - 1], run, *self.runs[run.number :]))

    def _amended(
        self, entry: Entry, run: int, content: stored.Closed | stored.Cancelled | stored.Readmitted
    ) -> Self:
        return replace(self, amendments=(*self.amendments, Amendment(entry, run, content)))

    def _started(self, content: stored.Started) -> Run:
        if self.open_run or (self.runs and content.date < self.runs[-1].date):
            raise InputError(f"It does not come after run {len(self.runs)}.")
        intake = Intake(
            date=content.date,
            policy=content.policy.build(),
            pool=content.pool.build(),
            changes=content.changes,
            listed_waits=content.listed_waits,
            answers=content.answers,
        )
        step = _issued(content)
        if step.lottery.follows or set(step.lottery.pairs) != set(intake.pool.pairs):
            raise InputError("A run starts with a lottery of its own pool, which is no repair.")
        return Run(len(self.runs) + 1, intake, self.ledger, (step,))

    def _cancelled(self) -> Self:
        run = self._undrawn()
        if len(run.steps) == 1:
            return replace(self, runs=self.runs[:-1])
        setback = run.latest.lottery.follows[-1]
        marks = Marks(setback.failed, (*setback.withdrawn, *setback.withdrawn_altruists))
        return self._with(replace(run, steps=run.steps[:-1], marks=marks))

    def _corrected(self, content: stored.Closed) -> Self:
        run = self.numbered(content.run)
        if run.ending is None:
            raise InputError(f"Run {run.number} is still open, so there is nothing to correct.")
        corrected = _closed(run, content)
        done = corrected.setbacks[-1].kept
        for later in self.runs[run.number :]:
            pairs: Collection[str] = later.pool.pairs
            donors: Collection[str] = later.pool.arcs.donor_ids
            clash = f"in run {later.number}, which is still open"
            if later.ending:
                pairs = later.ending.done.pairs
                donors = later.ending.done.donors.values()
                clash = f"in a transplant of run {later.number}"
            twice = done.pairs.intersection(pairs) or set(done.donors.values()).intersection(donors)
            if twice:
                raise InputError(f"That would leave {listing(sorted(twice))} {clash}.")
        return self._with(corrected)


def checked_marks(run: Run, failed: Iterable[Couple], withdrawn: Iterable[str]) -> Marks:
    """Marks in their usual order. Raises ``InputError`` unless they fit the plan and the pool."""
    setback = setback_in(run.pool, run.setbacks[-1].plan, failed, withdrawn)
    return Marks(setback.failed, (*setback.withdrawn, *setback.withdrawn_altruists))


def _ledger_after(ledger: Ledger, run: Run) -> Ledger:
    return ledger.after(run.intake.pool, run.ending) if run.ending else ledger


def _issued(content: stored.Started | stored.Repaired) -> Step:
    step = Step(SavedLottery.of(content.lottery).checked())
    if step.tickets.fingerprint != content.fingerprint:
        raise InputError("Its lottery does not give the tickets that it states.")
    return step


def _drawn(run: Run, content: stored.Drawn) -> Run:
    step = replace(run.latest, seed=content.seed)
    assert step.draw
    redone = (step.tickets.fingerprint, step.draw.ticket, step.draw.plan)
    if redone != (content.fingerprint, content.ticket, content.plan):
        raise InputError("Its seed does not draw the ticket that it states.")
    return replace(run, steps=(*run.steps[:-1], step))


def _repaired(run: Run, content: stored.Repaired) -> Run:
    step = _issued(content)
    follows = step.lottery.follows
    drawn = [(earlier.tickets.fingerprint, earlier.seed) for earlier in run.steps]
    if [(setback.fingerprint, setback.seed) for setback in follows] != drawn:
        raise InputError(f"That lottery is not a repair of the latest draw of run {run.number}.")
    gone = {*follows[-1].withdrawn, *follows[-1].withdrawn_altruists}
    if not (set(run.marks.failed) <= set(follows[-1].failed) and set(run.marks.withdrawn) <= gone):
        raise InputError("That repair leaves out a failure or a withdrawal that has been marked.")
    return replace(run, steps=(*run.steps, step), marks=Marks())


def _closed(run: Run, content: stored.Closed) -> Run:
    marked = replace(run, marks=checked_marks(run, content.failed, content.withdrawn))
    ending = Ending(marked.setbacks, content.bridge_donors)
    if content.run != run.number or ending.done.pairs != set(content.transplanted):
        raise InputError("Who was transplanted does not follow from the plan and its failures.")
    if content.bridge_donors not in ((), bridge_donors_of(run.pool, ending.done)):
        raise InputError("Its bridge donors are not the last donors of the chains.")
    return replace(marked, ending=ending)


def _check_readmission(ledger: Ledger, content: stored.Readmitted) -> None:
    if not content.people and not content.transplants:
        raise InputError("Name someone to readmit, or a failed transplant to allow again.")
    for name in content.people:
        if name in ledger.withdrawn or name in ledger.withdrawn_altruists:
            continue
        if name in ledger.transplanted:
            raise InputError(
                f"{name} was transplanted, and never returns. If that transplant did not go ahead, "
                "correct its run."
            )
        raise InputError(f"{name} has not withdrawn in a run that is closed. Check the id.")
    for donor, patient in content.transplants:
        if (donor, patient) not in ledger.failed:
            raise InputError(
                f"Donor {donor} to patient {patient} has not failed in a run that is closed. "
                "Check the ids."
            )
