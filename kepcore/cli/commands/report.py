"""``kepcore report``: one HTML file on a match run."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli.files import LotteryPath, saved_or_solved
from kepcore.cli.options import (
    AsJson,
    ObjectiveName,
    PoolPath,
    TimeLimit,
    option,
    output_option,
    with_rules,
)
from kepcore.cli.output import Exit, print_caveats, print_json, progress_bar, say
from kepcore.cli.results import check_output
from kepcore.model import InputError, Rules
from kepcore.runtime.context import RunContext


@with_rules
def command(
    pool_file: PoolPath,
    rules: Rules,
    output: Annotated[Path, output_option("Ends in .html.")],
    objective: ObjectiveName = "leximin",
    lottery_file: LotteryPath = None,
    seed: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Include the draw with this public seed.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option("--compare", min=1, metavar="RUNS", help="Include the usual solvers."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--verify", help="Include the checks of verify --optimality.")
    ] = False,
    codes: Annotated[bool, typer.Option("--codes", help="Replace every id with a code.")] = False,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use codes, and save their key as CSV.")
    ] = None,
    pair: Annotated[
        str | None, option("PAIR", "Write one page for this patient, which names nobody else.")
    ] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Write a report that opens offline and prints well."""
    from kepcore.analysis.compare.baselines import DEFAULT_ALGORITHMS
    from kepcore.formats.cells import csv_bytes
    from kepcore.reports.codes import Codes
    from kepcore.runtime.files import save

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report is HTML. Name it .html, and print that to PDF.")
    if key and key.suffix.lower() != ".csv":
        raise InputError(f"{key}: the key is a table. Name it .csv.")
    if pair is not None and (seed or runs or check or codes or key):
        raise InputError("--pair writes the patient's page alone. Leave out the other sections.")
    check_output(output, pool_file)
    check_output(key, pool_file)
    pool, comparison = kepcore.read(pool_file), None
    if pair is not None:
        pool.patient(pair)
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        lottery = saved_or_solved(pool, rules, objective, lottery_file, context)
        stopped = lottery.status == "stopped" and lottery.gap is None
        if runs:
            comparison = kepcore.compare(
                pool,
                lottery.known_rules(),
                (lottery.objective, *DEFAULT_ALGORITHMS[1:]),
                runs=runs,
                priorities=lottery.priorities,
                floors=lottery.floors,
                start=lottery.packings,
                time_limit=context.time_limit,
                progress=progress,
            )
        checking = partial(
            kepcore.verify, optimality=True, time_limit=context.time_limit, progress=progress
        )
        found = checking(pool, lottery) if check else None
    coded = codes or key is not None
    if pair is not None:
        page = kepcore.patient_page(pool, lottery, pair)
    else:
        page = kepcore.report(
            pool, lottery, comparison=comparison, seed=seed, verification=found, codes=coded
        )
    save(output, page.encode("utf-8", "backslashreplace"))
    if key:
        save(key, csv_bytes(Codes.of(pool).key))
    caveats = [*dict.fromkeys([*lottery.caveats, *(comparison.caveats if comparison else ())])]
    if as_json:
        saved = {"report": str(output), "key": key and str(key)}
        print_json(saved | {"status": lottery.status, "notes": pool.notes, "caveats": caveats})
    else:
        say(*pool.notes, f"Saved {output}.", *([f"Saved {key}. Keep it private."] if key else []))
        say(*(found.summary, *found.faults) if found else ())
        print_caveats(caveats)
    if found and found.faults:
        raise typer.Exit(Exit.FAULT)
    if stopped or (comparison and not comparison.finished) or (found and not found.passed):
        raise typer.Exit(Exit.STOPPED)
