"""``kepcore programme``: a year of match runs on one record."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kepcore
from kepcore.cli import draws
from kepcore.cli.options import AsJson, TimeLimit, option, output_option
from kepcore.cli.output import Exit, print_json, progress_bar
from kepcore.cli.reading import with_reading
from kepcore.cli.results import check_output_suffix, save_and_print, until_interrupted
from kepcore.model import InputError, Lottery, Pool
from kepcore.present import terminal
from kepcore.runtime.context import RunContext
from kepcore.runtime.files import save

if TYPE_CHECKING:
    from kepcore.programme.runs import Intake, Run

command = typer.Typer(
    help="Keep a programme's runs, draws and outcomes on one record.", no_args_is_help=True
)

Record = Annotated[Path, typer.Argument(metavar="FILE", help="The programme's record.")]
RunNumber = Annotated[int | None, option("N", "A run, counting from 1.", "--run")]
Reason = Annotated[str, option("TEXT", "Why. It is kept in the record.")]


def _day(about: str, *flag: str) -> Any:
    return typer.Option(*flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=about)


@command.command()
def new(
    record: Record,
    policy: Annotated[
        Path | None, option("FILE", "Its policy. By default, the usual rules.")
    ] = None,
    name: Annotated[str | None, option("TEXT", "What its reports call it.")] = None,
    rehearse: Annotated[
        Path | None, option("FILE", "Start as a copy of this record, marked as a rehearsal.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start a record."""
    if record.exists() and record.stat().st_size:
        raise InputError(f"{record} exists, and a record is never replaced. Choose another name.")
    if rehearse and (policy or name):
        raise InputError("A rehearsal has the name and policy of its record. Leave those out.")
    if rehearse:
        programme = kepcore.Programme.open(rehearse).rehearsal()
    else:
        chosen = kepcore.read_policy(policy) if policy else kepcore.Policy()
        programme = kepcore.Programme.new(chosen, name or chosen.name or record.stem)
    programme.save(record)
    _print_overview(programme, as_json)


@command.command()
@with_reading
def run(
    record: Record,
    paths: Annotated[
        list[Path], typer.Argument(metavar="POOL...", help="The centre's whole current export.")
    ],
    date: Annotated[datetime, _day("The day of the run. Waits are counted up to it.")],
    reading: "Any",
    policy: Annotated[Path | None, option("FILE", "The policy from this run on.")] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Start a run from the centre's export. Say who joined, changed and left; issue tickets."""
    from kepcore.present import programme as topic

    programme = kepcore.Programme.open(record)
    chosen = kepcore.read_policy(policy) if policy else None
    intake = programme.read(paths, date, chosen, reading)
    if not as_json:
        terminal.say(*terminal.lines(topic.changes(intake, programme.before(intake.date))), "")
    lottery = _final(intake.pool, partial(kepcore.solve, intake.problem, time_limit=time_limit))
    started = programme.publish(intake, lottery)
    started.save(record)
    if not as_json and len(started.amendments) > len(programme.amendments):
        terminal.say("These tickets replace those that were issued for this date, and not drawn.")
    _print_lottery(started, _change_keys(intake), as_json)


@command.command()
def draw(
    record: Record,
    seed: draws.SeedToDraw = None,
    fingerprint: draws.Fingerprint = None,
    output: draws.TicketsOutput = None,
    key: draws.Key = None,
    number: Annotated[int | None, option("N", "Without a seed: an earlier run.", "--run")] = None,
    repair: Annotated[
        int | None, option("N", "Without a seed: an earlier repair, or 0 for the first draw.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Publish the latest tickets, or draw them with a seed."""
    if seed is not None and (number, repair) != (None, None):
        raise InputError("Only the latest tickets can be drawn. Leave out --run and --repair.")
    check_output_suffix(output)
    programme = kepcore.Programme.open(record)
    chosen = programme.numbered(number)
    step = chosen.step(repair)
    draws.check_fingerprint(step.tickets, fingerprint)
    if seed is not None:
        programme = programme.draw(seed)
        step = programme.runs[-1].latest
    draws.check_tickets(step.tickets, chosen.pool, output, key)
    if seed is not None:
        programme.save(record)
    draws.save_tickets(step.tickets, step.draw, chosen.pool, output, key)
    draws.print_tickets(step.tickets, step.draw, [output, key], as_json=as_json)
    if programme.is_rehearsal and not as_json:
        from kepcore.present.programme import REHEARSAL

        terminal.say(REHEARSAL)


@command.command()
def mark(
    record: Record,
    failed: draws.Failed = None,
    withdrawn: draws.Withdrawn = None,
    afresh: Annotated[bool, option(None, "Take back the earlier marks.", "--afresh")] = False,
    as_json: AsJson = False,
) -> None:
    """Record failures and withdrawals as they come. A later repair or close includes them."""
    programme = kepcore.Programme.open(record)
    latest = programme.numbered()
    couples = _couples(latest, failed)
    people = withdrawn or []
    if not afresh:
        couples += latest.marks.failed
        people += latest.marks.withdrawn
    _record(programme.mark(couples, people), record, latest.number, as_json)


@command.command()
def repair(
    record: Record,
    failed: draws.Failed = None,
    withdrawn: draws.Withdrawn = None,
    cautious: draws.Cautious = False,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Keep what holds, and issue tickets for the rest. They are then drawn in turn."""
    programme = kepcore.Programme.open(record)
    couples = _couples(programme.numbered(), failed)
    work = partial(
        programme.solve_repair, couples, withdrawn or (), cautious=cautious, time_limit=time_limit
    )
    programme = programme.publish_repair(_final(programme.numbered().pool, work))
    programme.save(record)
    _print_lottery(programme, {}, as_json)


@command.command()
def close(
    record: Record,
    failed: draws.Failed = None,
    withdrawn: draws.Withdrawn = None,
    bridge_donors: draws.BridgeDonors = False,
    as_json: AsJson = False,
) -> None:
    """End the run. But for what failed or withdrew, its plan went ahead."""
    programme = kepcore.Programme.open(record)
    latest = programme.numbered()
    closed = programme.close(_couples(latest, failed), withdrawn or (), bridge_donors=bridge_donors)
    _record(closed, record, latest.number, as_json)


@command.command()
def correct(
    record: Record,
    reason: Reason,
    number: RunNumber = None,
    failed: draws.Failed = None,
    withdrawn: draws.Withdrawn = None,
    bridge_donors: draws.BridgeDonors = False,
    as_json: AsJson = False,
) -> None:
    """Put right how a closed run ended. Give all that failed or withdrew after its last draw."""
    programme = kepcore.Programme.open(record)
    chosen = programme.numbered(number)
    corrected = programme.correct(
        chosen.number,
        _couples(chosen, failed),
        withdrawn or (),
        bridge_donors=bridge_donors,
        reason=reason,
    )
    _record(corrected, record, chosen.number, as_json)


@command.command()
def cancel(record: Record, reason: Reason, as_json: AsJson = False) -> None:
    """Take back a run or a repair whose tickets have not been drawn."""
    programme = kepcore.Programme.open(record).cancel(reason)
    programme.save(record)
    _print_overview(programme, as_json)


@command.command()
def readmit(
    record: Record,
    people: Annotated[
        list[str] | None, typer.Argument(metavar="PAIR...", help="Pairs or altruists who withdrew.")
    ] = None,
    transplant: Annotated[
        list[str] | None, option("DONOR:PATIENT", "A failed transplant to allow again. Repeatable.")
    ] = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Let back in a withdrawal or a failed transplant. It counts from the next run."""
    programme = kepcore.Programme.open(record)
    failures = {":".join(couple): couple for couple in programme.ledger.failed}
    couples = [
        failures.get(text) or draws.ends(programme.numbered().pool, text)
        for text in transplant or ()
    ]
    programme = programme.readmit(people or (), couples, reason=reason)
    programme.save(record)
    _print_overview(programme, as_json)


@command.command()
def show(
    record: Record,
    number: RunNumber = None,
    pair: Annotated[
        str | None, option("PAIR", "One patient's chances and outcomes.", "--pair")
    ] = None,
    save_plan: Annotated[
        Path | None, option("FILE", "Save the run's plan for the surgeons (.html, .xlsx).")
    ] = None,
    save_pool: Annotated[Path | None, option("FILE", "Save the run's pool.")] = None,
    save_lottery: Annotated[Path | None, option("FILE", "Save the run's first lottery.")] = None,
    save_policy: Annotated[Path | None, option("FILE", "Save the run's policy.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show every run, one run, or one patient's history."""
    from kepcore.present import programme as topic

    programme = kepcore.Programme.open(record)
    if save_plan or save_pool or save_lottery or save_policy:
        _save_files(programme, number, save_plan, save_pool, save_lottery, save_policy)
    if number is None and pair is None:
        _print_overview(programme, as_json)
        return
    runs = programme.runs if number is None else [programme.numbered(number)]
    if as_json:
        print_json(_programme_keys(programme, runs, pair))
    elif pair is None:
        terminal.show(topic.whole_run(programme, runs[0]))
    else:
        terminal.show([*topic.pair_history(runs, pair), *topic.rehearsal(programme)])


@command.command()
def verify(
    record: Record,
    fingerprint: Annotated[
        str | None, option("HEX", "One that the record had earlier, as show or a report gave it.")
    ] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Recheck every entry, lottery, draw and link between runs. Exits with 1 on a fault."""
    from kepcore.present.verification import verification_parts

    with progress_bar() as progress:
        audit = kepcore.verify_programme(
            record, fingerprint=fingerprint, time_limit=time_limit, progress=progress
        )
    if as_json:
        verdict = {"passed": audit.passed, "optimal": audit.optimal, "summary": audit.summary}
        print_json(verdict | {"checks": [check._asdict() for check in audit.checks]})
    else:
        terminal.show(verification_parts(audit))
    if not audit.passed:
        raise typer.Exit(Exit.FAULT if audit.faults else Exit.STOPPED)


@command.command()
def report(
    record: Record,
    output: Annotated[Path, output_option("The report, as one .html file.")],
    start: Annotated[datetime | None, _day("The first day of the period.", "--from")] = None,
    end: Annotated[datetime | None, _day("Its last day.", "--to")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a period's report for a board. It has transplants, waits, equity and outcomes."""
    from kepcore.present import board
    from kepcore.programme.period import period_of

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError("The report is a web page. End its name with .html.")
    programme = kepcore.Programme.open(record)
    page = board.programme_report(programme, start, end)
    save(output, page.encode("utf-8", "backslashreplace"))
    period = period_of(programme, start and start.date(), end and end.date())
    notes = board.notes(programme, period)
    if as_json:
        runs = [each.number for each in period.runs]
        print_json(
            {"report": str(output), "runs": runs, **period.total._asdict(), "caveats": notes}
        )
    else:
        terminal.show([*board.transplants(period), f"Saved {output}.", *notes])


def _final(pool: Pool, work: Callable[..., Lottery]) -> Lottery:
    """The lottery that some work finds. After Ctrl-C, its plans get a moment to be arranged."""
    from kepcore.packing.arranging import arrange

    return arrange(pool, until_interrupted(work), RunContext(0))


def _couples(run: "Run", texts: list[str] | None) -> list[tuple[str, str]]:
    return [draws.ends(run.pool, text) for text in texts or ()]


def _save_files(
    programme: "kepcore.Programme",
    number: int | None,
    plan: Path | None,
    pool: Path | None,
    lottery: Path | None,
    policy: Path | None,
) -> None:
    from kepcore.present.programme import plan_file

    chosen = programme.numbered(number)
    if plan:
        save(plan, plan_file(programme, chosen, plan.suffix))
    if pool:
        kepcore.write(chosen.intake.pool, pool)
    if lottery:
        kepcore.write_lottery(chosen.lottery, lottery)
    if policy:
        kepcore.write_policy(chosen.intake.policy, policy)


def _record(programme: "kepcore.Programme", record: Path, number: int, as_json: bool) -> None:
    """Save a further entry about a run, and say what has come of that run."""
    from kepcore.present import programme as topic

    programme.save(record)
    chosen = programme.numbered(number)
    if as_json:
        print_json(_run_keys(chosen))
    else:
        terminal.show([*topic.outcome(chosen), *topic.rehearsal(programme)])


def _print_overview(programme: "kepcore.Programme", as_json: bool) -> None:
    from kepcore.present.programme import overview

    if as_json:
        print_json(_programme_keys(programme, programme.runs, None))
    else:
        terminal.show(overview(programme))


def _print_lottery(programme: "kepcore.Programme", keys: dict[str, Any], as_json: bool) -> None:
    """Print the lottery whose tickets were just issued, as ``solve`` would."""
    from kepcore.present import programme as topic

    latest = programme.runs[-1]
    step = latest.latest
    keys |= {
        "run": latest.number,
        "date": str(latest.date),
        "fingerprint": step.tickets.fingerprint,
    }
    parts = [*topic.carry_over(latest.intake, step.lottery), *topic.issued(programme)]
    save_and_print(
        latest.pool, step.lottery, parts, keys, go_ahead=False, output=None, as_json=as_json
    )
    if step.lottery.unfinished:
        raise typer.Exit(Exit.STOPPED)


def _change_keys(intake: "Intake") -> dict[str, Any]:
    kinds = ("joined", "changed", "left", "kept_out")
    return {
        **{kind: intake.people(kind) for kind in kinds},
        "changes": [change._asdict() for change in intake.changes],
    }


def _run_keys(run: "Run") -> dict[str, Any]:
    steps = [
        {
            "fingerprint": step.tickets.fingerprint,
            "seed": step.seed,
            "ticket": step.draw and step.draw.ticket,
            "plan": step.draw and step.draw.plan,
            "selected": sorted(step.draw.packing.pairs) if step.draw else None,
        }
        for step in run.steps
    ]
    return {
        "run": run.number,
        "date": str(run.date),
        "status": run.status,
        "policy": run.intake.policy.name,
        **_change_keys(run.intake),
        "probabilities": dict(run.lottery.probabilities),
        "priorities": dict(run.lottery.priorities),
        "draws": steps,
        "failed": run.failed,
        "withdrawn": run.withdrawn,
        "transplanted": run.transplanted,
    }


def _programme_keys(
    programme: "kepcore.Programme", runs: "Sequence[Run]", pair: str | None
) -> dict[str, Any]:
    from kepcore.programme.runs import runs_of

    keys = {
        "name": programme.name,
        "rehearsal": programme.is_rehearsal,
        "fingerprint": programme.fingerprint,
        "runs": [_run_keys(each) for each in runs],
    }
    if pair is None:
        return keys
    history = [
        {
            "run": each.number,
            "date": str(each.date),
            "chance": each.lottery.probabilities[pair],
            "outcome": each.standing(pair),
        }
        for each in runs_of(runs, pair)
    ]
    return keys | {"pair": pair, "history": history}
