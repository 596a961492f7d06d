"""``kepcore verify``: check a saved lottery against its pool."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli.files import open_lottery
from kepcore.cli.options import AsJson, PoolPath, TimeLimit, option
from kepcore.cli.output import Exit, print_caveats, print_json, progress_bar, say


def command(
    pool_file: PoolPath,
    lottery_file: Annotated[Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o.")],
    optimality: Annotated[
        bool, typer.Option("--optimality", help="Also check that it is the fairest.")
    ] = False,
    follows: Annotated[
        Path | None, option("LOTTERY", "For a repair: also redo the draw of this earlier lottery.")
    ] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Check a saved lottery against its pool. Exits with 1 on a fault."""
    pool = kepcore.read(pool_file)
    with progress_bar() as progress:
        found = kepcore.verify(
            pool, lottery_file, optimality=optimality, time_limit=time_limit, progress=progress
        )
    if follows and not found.faults:
        from kepcore.programme.repair import check_follows

        link = check_follows(open_lottery(lottery_file), open_lottery(follows))
        found = replace(
            found, checks=(link, *found.checks), optimal=found.optimal and link.outcome == "passed"
        )
    if as_json:
        verdict = {"passed": found.passed, "optimal": found.optimal, "summary": found.summary}
        checks = [check._asdict() for check in found.checks]
        print_json(verdict | {"checks": checks, "notes": pool.notes, "caveats": pool.caveats})
    else:
        say(*pool.notes, "")
        say(*(f"{check.title}: {check.outcome}. {check.detail}" for check in found.checks))
        say("", found.summary)
        print_caveats(pool.caveats)
    if not found.passed:
        raise typer.Exit(Exit.FAULT if found.faults else Exit.STOPPED)
