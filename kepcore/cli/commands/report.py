"""``kepcore report``: one file on a match run, for an auditor, a committee or a patient."""

from dataclasses import replace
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
from kepcore.model import InputError, Rules
from kepcore.runtime.context import RunContext

# Each kind of document besides the full report, and the further options that it takes.
_KINDS = {"--pair": (), "--brief": ("--compare", "--codes"), "--explorer": ("--codes", "--key")}


@with_rules
def command(
    pool_file: PoolPath,
    rules: Rules,
    output: Annotated[Path, output_option("Ends in .html; with --brief, or in .pptx.")],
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
    codes: Annotated[
        bool | None,
        option(
            None, "Replace every id with a code, as --explorer does unasked.", "--codes/--no-codes"
        ),
    ] = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use codes, and save their key as CSV.")
    ] = None,
    pair: Annotated[
        str | None, option("PAIR", "Write one page for this patient, which names nobody else.")
    ] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Write two pages, or slides, for a committee.")
    ] = False,
    explorer: Annotated[
        bool, typer.Option("--explorer", help="Write a page that switches rules and objectives.")
    ] = False,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Write a report that opens offline and prints well."""
    from kepcore.analysis.compare.baselines import DEFAULT_ALGORITHMS
    from kepcore.analysis.compare.comparison import DEFAULT_RUNS
    from kepcore.formats.cells import csv_bytes
    from kepcore.reports.brief import Brief
    from kepcore.reports.codes import Codes
    from kepcore.reports.explorer import Explorer
    from kepcore.runtime.files import check_save, save

    slides = brief and output.suffix.lower() == ".pptx"
    if not slides and output.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{output}: the report is HTML. Name it .html, and print that to PDF. For slides, "
            "use --brief and name it .pptx."
        )
    if key and key.suffix.lower() != ".csv":
        raise InputError(f"{key}: the key is a table. Name it .csv.")
    if key and codes is False:
        raise InputError("--key saves the key to the codes. Leave out either it or --no-codes.")
    given = {"--pair": pair is not None, "--brief": brief, "--explorer": explorer}
    given |= {"--seed": seed is not None, "--compare": bool(runs), "--verify": check}
    _check_together(given | {"--codes": bool(codes), "--key": bool(key)})
    coded = key is not None or (explorer if codes is None else codes)
    pool, comparison = kepcore.read(pool_file), None
    if pair is not None:
        pool.patient(pair)
    if key:
        check_save(key, csv_bytes(Codes.of(pool).key), final=True)
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        lottery = saved_or_solved(pool, rules, objective, lottery_file, context)
        stopped = lottery.status == "stopped" and lottery.gap is None
        handout: Brief | Explorer | None = None
        if brief:
            handout = kepcore.brief(
                replace(pool, name="") if coded else pool,
                lottery,
                runs=runs or DEFAULT_RUNS,
                time_limit=context.time_limit,
                progress=progress,
            )
        elif explorer:
            handout = kepcore.explorer(
                pool, lottery, codes=coded, time_limit=context.time_limit, progress=progress
            )
        elif runs:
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
    if handout:
        page, stopped = handout.html(), not handout.finished
    elif pair is not None:
        page = kepcore.patient_page(pool, lottery, pair)
    else:
        page = kepcore.report(
            pool, lottery, comparison=comparison, seed=seed, verification=found, codes=coded
        )
    deck = handout.pptx() if slides and isinstance(handout, Brief) else None
    save(output, deck or page.encode("utf-8", "backslashreplace"))
    if key:
        save(key, csv_bytes(Codes.of(pool).key), final=True)
    further = handout or comparison
    caveats = [*dict.fromkeys([*lottery.caveats, *(further.caveats if further else ())])]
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


def _check_together(given: dict[str, bool]) -> None:
    flags = [flag for flag, is_given in given.items() if is_given]
    for kind in (flag for flag in flags if flag in _KINDS):
        if other := next((flag for flag in flags if flag not in (kind, *_KINDS[kind])), None):
            raise InputError(f"{kind} writes its page alone, without {other}. Leave one out.")
