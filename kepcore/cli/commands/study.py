"""``kepcore study``: one of the paper's experiments, on generated pools or on your own."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kepcore.cli.options import AsJson, Jobs, Solver, names, option, read_algorithms
from kepcore.cli.output import Exit, print_json, say, warn
from kepcore.cli.results import until_interrupted
from kepcore.model import InputError
from kepcore.present import terminal

if TYPE_CHECKING:
    from kepcore.studies.design import Study
    from kepcore.studies.results import StudyResults


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="One of static, classes, shuffles, dynamic.")
    ],
    out: Annotated[
        Path | None, option("FOLDER", "Where to save it. Name the same folder again to resume.")
    ] = None,
    preset: Annotated[str, typer.Option(metavar="quick|paper", help="The sizes.")] = "quick",
    jobs: Jobs = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this trusted Dask cluster.")] = None,
    source: Annotated[
        Path | None, option("POOLS", "Study a folder of your own pools, or one file.", "--from")
    ] = None,
    model: Annotated[
        str | None, option("NAME", "uk, nkr, saidman or calibrated.  [default: uk]")
    ] = None,
    pools: Annotated[int | None, option("N", "How many pools to generate.")] = None,
    pairs: Annotated[
        str | None, option("N,...", "In each pool or batch. Several make a grid.")
    ] = None,
    altruists: Annotated[str | None, option("N,...", "Likewise.")] = None,
    runs: Annotated[int | None, option("N", "Of each solver; 0 for Leximin alone.")] = None,
    batches: Annotated[int | None, option("N", "For dynamic: months of arrivals.")] = None,
    orderings: Annotated[int | None, option("N", "For dynamic: orders of the batches.")] = None,
    classes: Annotated[str | None, option("LIST", "Packing classes in place of its own.")] = None,
    algorithms: Annotated[
        str | None, option("LIST", "Further objectives and methods, as for compare.")
    ] = None,
    solver: Solver = None,
    points: Annotated[
        str | None,
        option("optn|uk|own|FILE", "For classes that count points; own keeps the pools'."),
    ] = None,
    seed: Annotated[int | None, option("S", "The same seed gives the same result.")] = None,
    time_limit: Annotated[
        float | None,
        option("SECONDS", "For each lottery or run. One that takes longer is a failure."),
    ] = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Say how long it would take, and stop.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run one of the paper's experiments, and save its tables, figures and report."""
    from kepcore.present.study_files import save_grid
    from kepcore.runtime.context import check_time_limit
    from kepcore.studies.results import run_study
    from kepcore.studies.sources import read_pools
    from kepcore.studies.tidy import plan_grid

    check_time_limit(time_limit)
    if scheduler and jobs:
        raise InputError("--jobs is for this machine and --scheduler for a cluster. Use one.")
    if source and out and source.resolve() in (out.resolve(), out.resolve().parent):
        raise InputError(f"Everything in {source} is read as a pool. Save the study elsewhere.")
    given = {
        "model": model and model.lower(),
        "pools": pools,
        "pairs": _numbers("--pairs", pairs),
        "altruists": _numbers("--altruists", altruists),
        "runs": runs,
        "batches": batches,
        "orderings": orderings,
        "classes": None if classes is None else names(classes),
        "algorithms": None if algorithms is None else read_algorithms(algorithms),
        "solver": solver and solver.lower(),
        "points": points,
        "seed": seed,
    }
    changes = {setting: value for setting, value in given.items() if value is not None}
    own = read_pools(source) if source else ()
    grid = plan_grid(name.lower(), preset.lower(), own, out, changes)
    cores = 1 if scheduler else jobs
    if estimate:
        forecasts = [_foretell(study, None, cores) for study in grid.values()]
        if as_json:
            _print_documents([document for _, document in forecasts], {}, len(grid))
        else:
            say(*(line for lines, _ in forecasts for line in lines))
        return
    if out is None:
        raise InputError(f"Say where to save the study, such as --out {name.lower()}-study.")

    tell = warn if as_json else say
    done = []
    documents = []
    for cell, study in grid.items():
        tell(*_foretell(study, out / cell, cores)[0])
        sys.stdout.flush()
        work = partial(
            run_study, study, out / cell, jobs=jobs, scheduler=scheduler, time_limit=time_limit
        )
        done.append(until_interrupted(work))
        documents.append(_finish(done[-1], out / cell, as_json))
        if done[-1].stopped:
            break
    whole = {}
    if len(grid) > 1 and not done[-1].stopped:
        whole["table"] = str(save_grid(done, out))
        tell("", f"The whole grid is one table in {whole['table']}.")
    if as_json:
        _print_documents(documents, whole, len(grid))
    if any(results.stopped or results.ledger.failures for results in done):
        raise typer.Exit(Exit.STOPPED)


def _print_documents(documents: list[dict[str, Any]], whole: dict[str, str], sizes: int) -> None:
    print_json({"format": 1, "studies": documents, **whole} if sizes > 1 else documents[0])


def _numbers(flag: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} is {text!r}. Give whole numbers, such as 50,100.") from None


def _foretell(
    study: "Study", out: Path | None, jobs: int | None
) -> tuple[list[str], dict[str, Any]]:
    from kepcore.runtime.parallel import worker_count
    from kepcore.studies.results import forecast

    ahead = forecast(study, out)
    lines = [f"The {study.name} study: {study.size}.", *study.assumptions]
    document = {"study": study.name, "size": study.size, **ahead._asdict()}
    return [*lines, ahead.sentence(worker_count(jobs))], document


def _finish(results: "StudyResults", out: Path, as_json: bool) -> dict[str, Any]:
    """Save the study's files and tell the findings, which are also returned as JSON."""
    from kepcore.present.study import leads, summary
    from kepcore.present.study_files import save_study
    from kepcore.storage.study import REPORT

    files = []
    if results.stopped:
        warn("Stopped. What had ended is saved: run the same command to resume.")
    else:
        files = save_study(results, out)
    if not as_json:
        parts = summary(results)
        if results.ledger.failures:
            parts.append("Run the same command to try them again.")
        if files:
            parts += ["", f"Tables and figures are in {out}, and the report is {out / REPORT}."]
        terminal.show(parts)
    return {
        "format": 1,
        "study": results.study.name,
        "size": results.study.size,
        "command": results.study.command,
        "solver": results.study.solver,
        "findings": {
            title: f"{lead.text} {lead.detail}".strip() for title, lead in leads(results).items()
        },
        "failures": results.ledger.failures,
        "files": list(map(str, files)),
        "caveats": results.caveats,
    }
