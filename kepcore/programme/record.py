"""A programme: match runs on one record, to which each step adds an entry."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, Self

from kepcore.clinical.policy import Policy
from kepcore.fairness import solve
from kepcore.formats.gather import open_paths
from kepcore.formats.options import ReadOptions
from kepcore.formats.reading import read_remembering
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.frozen import several
from kepcore.model.words import count, listing, natural_order
from kepcore.programme.next_run import Couple, bridge_donors_of
from kepcore.programme.repair import repair
from kepcore.programme.runs import Intake, Marks, Run, take_in
from kepcore.programme.state import State, checked_marks
from kepcore.programme.tickets import issue_tickets, same_seed
from kepcore.runtime.context import OnProgress, OutOfTimeError
from kepcore.runtime.files import as_path
from kepcore.storage import programme as stored
from kepcore.storage.source import Source
from kepcore.verification.consistency import is_provisional
from kepcore.verification.saved import SavedLottery


class Programme(State):
    """
    The record of a programme's match runs. Start one with ``new``, or ``open`` its file.

    A programme never changes. Each method returns one with a further entry, which ``save`` adds
    to the file.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> programme = Programme.new().run(pool, "2027-01-14").draw("3 6 1 4").close()
    >>> len(programme.runs[0].transplanted)
    2
    >>> len(programme.run(pool, "2027-04-15").runs[1].intake.people("kept_out"))
    2
    """

    @classmethod
    def new(cls, policy: Policy | None = None, name: str = "Programme") -> Self:
        """A programme with no runs, whose policy holds until a run is given another."""
        return cls()._add(stored.Begun, name=name, policy=policy or Policy())

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """The programme in a file. Raises ``InputError`` if an entry has been altered."""
        return cls.of(stored.read_entries(as_path(path)))

    @classmethod
    def from_bytes(cls, data: bytes, file_name: str = "The record") -> Self:
        """As ``open``, for a file's content."""
        return cls.of(stored.entries_from_bytes(Source(file_name, data)))

    def save(self, path: str | PathLike[str]) -> None:
        """Add the new entries to a file, unless it has gained others since it was opened."""
        stored.write_entries(as_path(path), self.entries)

    def to_bytes(self) -> bytes:
        """The content of its file."""
        return stored.entries_to_bytes(self.entries)

    def run(
        self,
        export: Pool | str | PathLike[str],
        date: datetime.date | str,
        policy: Policy | None = None,
        *,
        time_limit: float | None = None,
        progress: OnProgress | None = None,
    ) -> Self:
        """Start a run from the centre's whole current export, or its file, and issue tickets."""
        if isinstance(export, Pool):
            intake = self.take_in(export, date, policy)
        else:
            intake = self.read([export], date, policy)
        return self.publish(intake, solve(intake.problem, time_limit=time_limit, progress=progress))

    def take_in(
        self,
        export: Pool,
        date: datetime.date | str,
        policy: Policy | None = None,
        answers: Mapping[str, Any] | None = None,
    ) -> Intake:
        """What a run on this date would start from. Nothing is recorded."""
        day = as_date(date)
        ledger = self._ready_for(day).ledger
        policy = policy or self.policy
        return take_in(export, day, policy, answers or self.answers, ledger, self.before(day))

    def read(
        self,
        paths: Iterable[str | PathLike[str]],
        date: datetime.date | str,
        policy: Policy | None = None,
        options: ReadOptions | None = None,
    ) -> Intake:
        """As ``take_in``, from files, which are read with the answers that earlier ones got."""
        day = as_date(date)
        self._ready_for(day)
        options = options or ReadOptions()
        policies = [policy or self.policy, *(run.intake.policy for run in self.runs)]
        used = {column for each in policies for column in each.columns}
        options = replace(options, as_of=options.as_of or day, used=tuple(sorted(used)))
        export, answers = read_remembering(open_paths(map(as_path, paths)), self.answers, options)
        return self.take_in(export, day, policy, answers)

    def before(self, date: datetime.date) -> Run | None:
        """The run that one on this date would follow."""
        runs = self._ready_for(date).runs
        return runs[-1] if runs else None

    def publish(self, intake: Intake, lottery: Lottery) -> Self:
        """Start a run with a lottery that was solved for its intake, and issue its tickets."""
        lacks_floors = len(lottery.floors) < len(intake.problem.floors)
        if is_provisional(lottery) or (lottery.status == "stopped" and lacks_floors):
            raise OutOfTimeError(
                "The search stopped before it had a lottery that meets the policy, so nothing was "
                "recorded. Give it more time."
            )
        if differences := intake.differences(lottery):
            raise InputError(
                f"That lottery is not of this run: it differs in its {listing(differences)}."
            )
        SavedLottery(lottery).for_pool(intake.problem.pool)
        ready = self._ready_for(intake.date)
        if (pending := self.open_run) and pending.date == intake.date:
            if pending.lottery.pool_fingerprint == lottery.pool_fingerprint:
                lottery = lottery.with_secret(pending.lottery.secret)
            same_tickets = issue_tickets(lottery).fingerprint == pending.latest.tickets.fingerprint
            if same_tickets and pending.intake == intake:
                return self
        return ready.with_run(intake, lottery)

    def with_run(self, intake: Intake, lottery: Lottery) -> Self:
        """Record a run whose tickets have been issued already, whatever its lottery."""
        return self._add(
            stored.Started,
            date=intake.date,
            fingerprint=issue_tickets(lottery).fingerprint,
            policy=intake.policy,
            answers=intake.answers,
            changes=intake.changes,
            listed_waits=intake.listed_waits,
            pool=intake.pool,
            lottery=lottery,
        )

    def draw(self, seed: str) -> Self:
        """Draw the tickets that were last issued, once, with a seed that has not been used."""
        step = self._undrawn().latest
        drawn = step.tickets.draw(seed)
        for run in self.runs:
            if any(earlier.seed and same_seed(earlier.seed, seed) for earlier in run.steps):
                raise InputError(
                    f"That seed was used in run {run.number}, so it was known before these tickets "
                    "were issued. Get a new one."
                )
        return self.with_draw(drawn.seed)

    def with_draw(self, seed: str) -> Self:
        """Record a draw that has been made already, whatever its seed."""
        drawn = self._undrawn().latest.tickets.draw(seed)
        return self._add(
            stored.Drawn,
            fingerprint=drawn.tickets.fingerprint,
            seed=seed,
            ticket=drawn.ticket,
            plan=drawn.plan,
        )

    def mark(self, failed: Iterable[Couple] = (), withdrawn: Iterable[str] = ()) -> Self:
        """Record all that has gone wrong with the plan so far, in place of any earlier marks."""
        run = self._drawn()
        marks = checked_marks(run, failed, withdrawn)
        return self if marks == run.marks else self._add(stored.Marked, **marks._asdict())

    def repair(
        self,
        failed: Iterable[Couple] = (),
        withdrawn: Iterable[str] = (),
        *,
        cautious: bool = False,
        time_limit: float | None = None,
        progress: OnProgress | None = None,
    ) -> Self:
        """Keep what holds of the plan after these and the marks, and issue new tickets."""
        lottery = self.solve_repair(
            failed, withdrawn, cautious=cautious, time_limit=time_limit, progress=progress
        )
        return self.publish_repair(lottery)

    def solve_repair(
        self,
        failed: Iterable[Couple] = (),
        withdrawn: Iterable[str] = (),
        *,
        cautious: bool = False,
        time_limit: float | None = None,
        progress: OnProgress | None = None,
    ) -> Lottery:
        """The lottery of a repair. Nothing is recorded."""
        run = self._drawn()
        marks = checked_marks(
            run, (*run.marks.failed, *failed), (*run.marks.withdrawn, *several(withdrawn))
        )
        if marks == Marks():
            raise InputError("Nothing has failed and nobody has withdrawn, so the plan stands.")
        return repair(
            run.pool,
            run.latest.lottery,
            run.latest.seed or "",
            marks.failed,
            marks.withdrawn,
            cautious=cautious,
            time_limit=time_limit,
            progress=progress,
        )

    def publish_repair(self, lottery: Lottery) -> Self:
        """Issue the tickets of a repair that was solved for the latest plan."""
        SavedLottery(lottery).for_pool(self._drawn().pool)
        fingerprint = issue_tickets(lottery).fingerprint
        return self._add(stored.Repaired, fingerprint=fingerprint, lottery=lottery)

    def close(
        self,
        failed: Iterable[Couple] = (),
        withdrawn: Iterable[str] = (),
        *,
        bridge_donors: bool = False,
    ) -> Self:
        """End the run: but for these and the marks, its plan went ahead."""
        run = self._closable()
        failed = (*run.marks.failed, *failed)
        return self._close(
            run, failed, (*run.marks.withdrawn, *several(withdrawn)), bridge_donors, ""
        )

    def correct(
        self,
        number: int,
        failed: Iterable[Couple] = (),
        withdrawn: Iterable[str] = (),
        *,
        bridge_donors: bool = False,
        reason: str,
    ) -> Self:
        """Say again how a closed run's last plan ended, in place of what was said."""
        return self._close(self.numbered(number), failed, withdrawn, bridge_donors, _given(reason))

    def cancel(self, reason: str) -> Self:
        """Take back a run or a repair whose tickets have not been drawn."""
        return self._add(stored.Cancelled, reason=_given(reason))

    def readmit(
        self, people: Iterable[str] = (), transplants: Iterable[Couple] = (), *, reason: str = ""
    ) -> Self:
        """From the next run, let in people who withdrew, and allow transplants that failed."""
        return self._add(
            stored.Readmitted, people=several(people), transplants=list(transplants), reason=reason
        )

    def rehearsal(self) -> Self:
        """A copy to practise on, which says so wherever it is shown."""
        return self if self.is_rehearsal else self._add(stored.Rehearsed)

    def __repr__(self) -> str:
        return f"<Programme {self.name!r}: {count(len(self.runs), 'run')}>"

    def _ready_for(self, date: datetime.date) -> Self:
        """The programme with no run open. One that was never drawn gives way, on the same date."""
        if self.runs and date < self.runs[-1].date:
            raise InputError(
                f"Run {len(self.runs)} was on {self.runs[-1].date}. Give a date that is no earlier."
            )
        run = self.open_run
        if run is None:
            return self
        if run.date == date and run.steps[0].draw is None:
            return self.cancel("The run was started again before its draw.")
        if run.latest.is_empty:
            return self.close()
        step = "Close it" if run.latest.draw else "Draw and close it, or cancel its tickets,"
        raise InputError(f"Run {run.number}, of {run.date}, is still open. {step} first.")

    def _close(
        self,
        run: Run,
        failed: Iterable[Couple],
        withdrawn: Iterable[str],
        bridge_donors: bool,
        reason: str,
    ) -> Self:
        marks = checked_marks(run, failed, withdrawn)
        done = replace(run, marks=marks).setbacks[-1].kept
        return self._add(
            stored.Closed,
            run=run.number,
            **marks._asdict(),
            transplanted=sorted(done.pairs, key=natural_order),
            bridge_donors=bridge_donors_of(run.pool, done) if bridge_donors else (),
            reason=reason,
        )


def as_date(date: datetime.date | str) -> datetime.date:
    """A date that was given as one, or as text such as ``2027-01-14``."""
    if isinstance(date, datetime.date):
        return datetime.date(date.year, date.month, date.day)
    try:
        return datetime.date.fromisoformat(date)
    except (TypeError, ValueError):
        raise InputError(f"{date!r} is not a date. Write one like 2027-01-14.") from None


def _given(reason: str) -> str:
    if not reason.strip():
        raise InputError("Give a reason, which is kept in the record.")
    return reason.strip()
