"""Rechecking a whole record: its entries, each lottery and draw, and the links between its runs."""

from collections.abc import Callable, Iterator
from os import PathLike

from kepcore.model import InputError, Pool
from kepcore.model.arguments import checked
from kepcore.model.words import count, listing
from kepcore.programme.record import Programme
from kepcore.programme.repair import verify_repair
from kepcore.programme.runs import Run, arrivals_and_departures
from kepcore.runtime.context import OnProgress, Progress, RunContext
from kepcore.storage.programme import AlteredError, check_chain
from kepcore.verification.checks import verify
from kepcore.verification.findings import Check, FaultError, Verification

_ENTRIES = "The entries"


class Audit(Verification):
    """The checks of a record, in order. They end at the first that fails or is unfinished."""

    @property
    def summary(self) -> str:
        if self.faults:
            return "The record fails verification."
        if not self.passed:
            return "The checks did not finish. Those that did found no fault."
        if self.optimal:
            return "The record is intact, and every lottery, draw and link in it is right."
        return "The record is intact, and no fault was found. Not every lottery is proved the best."


@checked
def verify_programme(
    programme: Programme | str | PathLike[str],
    *,
    fingerprint: str | None = None,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Verification:
    """
    Recheck every entry, lottery and draw of a programme, and how each run follows from the last.

    Parameters
    ----------
    programme
        A programme, or the path of its file.
    fingerprint
        One that the record had earlier, and that was noted elsewhere. Whoever can write the file
        can also write a new chain of hashes, and only such a note shows that up.
    time_limit, progress
        As in ``verify``.

    Returns
    -------
    Verification
        Each check with its outcome. An altered entry is a fault.

    Raises
    ------
    InputError
        If the file is not a programme's record.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> verify_programme(Programme.new().run(pool, "2027-01-14").draw("3 6 1").close()).passed
    True
    """
    context = RunContext(time_limit, progress)
    try:
        if isinstance(programme, Programme):
            check_chain(programme.entries)
            programme = Programme.of(programme.entries)
        else:
            programme = Programme.open(programme)
    except AlteredError as error:
        return Audit((Check(_ENTRIES, "failed", str(error)),))
    checks = []
    for check in _checks(programme, fingerprint, context):
        checks.append(check)
        if check.outcome in ("failed", "unfinished"):
            break
    return Audit(tuple(checks), all(check.outcome == "passed" for check in checks))


def _checks(programme: Programme, fingerprint: str | None, context: RunContext) -> Iterator[Check]:
    yield _check(_ENTRIES, _check_entries, programme, fingerprint)
    last = None
    for run in programme.runs:
        title = f"Run {run.number}"
        context.report(Progress(f"Checking run {run.number}", run.number - 1, len(programme.runs)))
        yield _check(f"{title}, who took part", _check_link, run, last)
        yield _check(f"{title}, the policy", _check_policy, run)
        for number in range(len(run.steps)):
            name = f"repair {number}" if number else "the lottery"
            yield _check_lottery(f"{title}, {name}", run, number, context)
        last = run


def _check(title: str, check: Callable[..., str], *arguments: object) -> Check:
    try:
        return Check(title, "passed", check(*arguments))
    except (FaultError, InputError) as fault:
        return Check(title, "failed", str(fault))


def _check_entries(programme: Programme, fingerprint: str | None) -> str:
    """Opening the record has checked the hashes, and has redone each draw and each ending."""
    said = (
        f"All {count(len(programme.entries), 'entry', 'entries')} match their hashes. Each seed "
        "draws the ticket on record, and who was transplanted follows from the plans."
    )
    if fingerprint is None:
        return said
    for entry in programme.entries:
        if entry.hash == fingerprint.strip().lower():
            return f"{said} The fingerprint given is that of entry {entry.number}."
    raise FaultError("No entry has the fingerprint given, so this is not the record that had it.")


def _check_link(run: Run, last: Run | None) -> str:
    pool = run.intake.pool
    ledger = run.ledger
    back = (ledger.transplanted | ledger.withdrawn).intersection(pool.pairs)
    back |= (ledger.gave | ledger.withdrawn_altruists).intersection(pool.arcs.donor_ids)
    if back:
        raise FaultError(f"It has {listing(sorted(back))}, who had left the programme.")
    present = [(d, p) for d, p in ledger.failed if d in pool.arcs.donor_ids and p in pool.pairs]
    for arc in pool.arcs.where(pool.arcs.joining(present)):
        raise FaultError(f"It allows donor {arc.donor} to {arc.patient}, which had failed.")
    owed = tuple(past for past in ledger.history if past.pair in pool.pairs)
    if last and pool.decisions.history != owed:
        raise FaultError("Its history of lost draws is not that of the earlier runs.")
    changes = run.intake.changes
    before = last.intake.pool if last else Pool([], [], [])
    kept_out = [row for row in changes if row.kind == "kept_out"]
    stated = {row for row in changes if row.kind in ("joined", "left")}
    if stated != set(arrivals_and_departures(before, pool, ledger, kept_out)):
        raise FaultError("Who joined and who left do not follow from its pool and the last.")
    return "Nobody who had left is in it, and neither is any transplant that had failed."


def _check_policy(run: Run) -> str:
    if differences := run.intake.differences(run.lottery):
        raise FaultError(f"The lottery differs from the policy in its {listing(differences)}.")
    return "The lottery has the policy's rules, points, priorities and floors."


def _check_lottery(title: str, run: Run, number: int, context: RunContext) -> Check:
    """Every check of one lottery, as one: the first that did not pass, or else their summary."""
    lottery = run.steps[number].lottery
    limit = context.time_limit
    if number:
        earlier = run.steps[number - 1].lottery
        result = verify_repair(
            run.pool, lottery, earlier, optimality=True, time_limit=limit, progress=context.relay
        )
    else:
        result = verify(
            run.pool, lottery, optimality=True, time_limit=limit, progress=context.relay
        )
    if not result.passed:
        return result.checks[-1]._replace(title=title)
    return Check(title, "passed" if result.optimal else "not proved", result.summary)
