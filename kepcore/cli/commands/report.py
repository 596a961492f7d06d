"""``kepcore report``: one file on a match run, for an auditor, a committee or a patient."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

import kepcore
from kepcore.cli.options import (
    AsJson,
    PoolPath,
    TimeLimit,
    option,
    output_option,
    with_policy,
)
from kepcore.cli.output import Exit, print_json, progress_bar
from kepcore.cli.reading import LotteryPath, read_pool, saved_or_solved
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Lottery, Pool
from kepcore.present import terminal
from kepcore.present.parts import Part, caveats
from kepcore.runtime.context import OutOfTimeError, RunContext

# Each kind of document besides the full report, and the further options that it takes.
_KINDS = {"--pair": (), "--brief": ("--compare", "--codes"), "--explorer": ("--codes", "--key")}


@with_policy()
def command(
    pool_file: PoolPath,
    policy: Policy,
    output: Annotated[Path, output_option("Ends in .html; with --brief, or in .pptx.")],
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
    details: Annotated[
        bool, typer.Option("--details", help="Include what solve --details finds.")
    ] = False,
    codes: Annotated[
        bool | None,
        option(
            None,
            "Replace every id with a code, as --brief and --explorer do unasked.",
            "--codes/--no-codes",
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
    from kepcore.formats.cells import csv_bytes
    from kepcore.programme.codes import Codes
    from kepcore.runtime.files import check_save, save

    _check_names(output, key, slides_allowed=brief)
    if key and codes is False:
        raise InputError("--key saves the key to the codes. Leave out either it or --no-codes.")
    _check_together(
        {
            "--pair": pair is not None,
            "--brief": brief,
            "--explorer": explorer,
            "--seed": seed is not None,
            "--compare": bool(runs),
            "--verify": check,
            "--details": details,
            "--codes": bool(codes),
            "--key": bool(key),
        }
    )
    if codes is None:
        codes = brief or explorer or key is not None
    if details and codes:
        raise InputError("The answers of --details name pairs. Leave out either it or the codes.")
    pool = read_pool(pool_file, policy, lottery=lottery_file)
    if pair is not None:
        pool.patient(pair)
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        pool, lottery = saved_or_solved(pool, policy, lottery_file, context)
        key_rows = csv_bytes(Codes.of(lottery, pool).key) if key else b""
        if key:
            check_save(key, key_rows, final=True)
        if pair is not None:
            written = _patient_page(pool, lottery, pair, context)
        elif brief:
            written = _brief(pool, lottery, codes, runs, output.suffix.lower() == ".pptx", context)
        elif explorer:
            written = _explorer(pool, lottery, codes, context)
        else:
            written = _full_report(pool, lottery, codes, seed, runs, check, details, context)

    content = written.content
    save(
        output, content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    )
    said: list[Part] = [*pool.notes, f"Saved {output}."]
    if key:
        save(key, key_rows, final=True)
        said.append(f"Saved {key}. Keep it private.")
    checked = written.verification
    if checked:
        said += [checked.summary, *checked.faults]
    warnings = list(dict.fromkeys([*lottery.caveats, *written.caveats]))
    if as_json:
        saved = {"report": str(output), "key": key and str(key)}
        print_json(saved | {"status": lottery.status, "notes": pool.notes, "caveats": warnings})
    else:
        terminal.show([*said, *caveats(warnings)])
    if checked and checked.faults:
        raise typer.Exit(Exit.FAULT)
    if lottery.unfinished or not written.finished:
        raise typer.Exit(Exit.STOPPED)


class _Written(NamedTuple):
    """A document, and whether all the work that went into it ended."""

    content: str | bytes
    finished: bool = True
    caveats: Sequence[str] = ()
    verification: "kepcore.Verification | None" = None


def _limits(context: RunContext) -> dict[str, Any]:
    """What is left of the command's time, as keywords of a public function."""
    return {"time_limit": context.time_limit, "progress": context.relay}


def _patient_page(pool: Pool, lottery: Lottery, pair: str, context: RunContext) -> _Written:
    return _Written(kepcore.patient_page(pool, lottery, pair, **_limits(context)))


def _brief(
    pool: Pool, lottery: Lottery, codes: bool, runs: int | None, slides: bool, context: RunContext
) -> _Written:
    from kepcore.analysis.compare.comparison import DEFAULT_RUNS

    brief = kepcore.brief(pool, lottery, codes=codes, runs=runs or DEFAULT_RUNS, **_limits(context))
    return _Written(brief.pptx() if slides else brief.html(), brief.finished, brief.caveats)


def _explorer(pool: Pool, lottery: Lottery, codes: bool, context: RunContext) -> _Written:
    explorer = kepcore.explorer(pool, lottery, codes=codes, **_limits(context))
    return _Written(explorer.html(), explorer.finished, explorer.caveats)


def _full_report(
    pool: Pool,
    lottery: Lottery,
    codes: bool,
    seed: str | None,
    runs: int | None,
    check: bool,
    details: bool,
    context: RunContext,
) -> _Written:
    from kepcore.analysis.compare.algorithms import DEFAULT_ALGORITHMS
    from kepcore.present.questions import ask, questions_for

    comparison = verification = None
    finished = True
    if runs:
        comparison = kepcore.compare(
            pool,
            lottery.known_rules(),
            (lottery.objective, *DEFAULT_ALGORITHMS[1:]),
            runs=runs,
            priorities=lottery.priorities,
            floors=lottery.floors,
            start=lottery.packings,
            **_limits(context),
        )
        finished = comparison.finished
    if check:
        verification = kepcore.verify(pool, lottery, optimality=True, **_limits(context))
        finished = finished and verification.passed
    answers = []
    try:
        for name in questions_for(lottery) if details else ():
            answers.append(ask(pool, lottery, name, **_limits(context)))
    except OutOfTimeError:
        finished = False
    page = kepcore.report(
        pool,
        lottery,
        comparison=comparison,
        seed=seed,
        verification=verification,
        answers=answers,
        codes=codes,
    )
    return _Written(page, finished, comparison.caveats if comparison else (), verification)


def _check_names(output: Path, key: Path | None, *, slides_allowed: bool) -> None:
    suffix = output.suffix.lower()
    if suffix not in (".html", ".htm") and not (slides_allowed and suffix == ".pptx"):
        raise InputError(
            f"{output}: the report is HTML. Name it .html, and print that to PDF. For slides, "
            "use --brief and name it .pptx."
        )
    if key and key.suffix.lower() != ".csv":
        raise InputError(f"{key}: the key is a table. Name it .csv.")


def _check_together(given: dict[str, bool]) -> None:
    flags = [flag for flag, is_given in given.items() if is_given]
    for kind in (flag for flag in flags if flag in _KINDS):
        if other := next((flag for flag in flags if flag not in (kind, *_KINDS[kind])), None):
            raise InputError(f"{kind} writes its page alone, without {other}. Leave one out.")
