"""``kepcore verify``: check a saved lottery against its pool."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli.options import AsJson, PoolPath, TimeLimit, option
from kepcore.cli.output import Exit, print_caveats, print_json, progress_bar, say
from kepcore.cli.reading import open_lottery, read_pool


def command(
    pool_file: PoolPath,
    lottery_file: Annotated[Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o.")],
    optimality: Annotated[
        bool, typer.Option("--optimality", help="Also check that it is the fairest.")
    ] = False,
    follows: Annotated[
        Path | None,
        option("LOTTERY", "For a repair: check that it follows from this earlier lottery."),
    ] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Check a saved lottery against its pool. Exits with 1 on a fault."""
    pool = read_pool(pool_file, lottery=lottery_file)
    check = partial(kepcore.verify, pool, lottery_file)
    if follows:
        check = partial(kepcore.verify_repair, pool, lottery_file, open_lottery(follows))
    with progress_bar() as progress:
        verification = check(optimality=optimality, time_limit=time_limit, progress=progress)
    if as_json:
        verdict = {
            "passed": verification.passed,
            "optimal": verification.optimal,
            "summary": verification.summary,
        }
        checks = [check._asdict() for check in verification.checks]
        print_json(verdict | {"checks": checks, "notes": pool.notes, "caveats": pool.caveats})
    else:
        say(*pool.notes, "")
        say(*(f"{check.title}: {check.outcome}. {check.detail}" for check in verification.checks))
        say("", verification.summary)
        print_caveats(pool.caveats)
    if not verification.passed:
        raise typer.Exit(Exit.FAULT if verification.faults else Exit.STOPPED)
