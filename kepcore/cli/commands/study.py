"""``kepcore study``: one of the paper's experiments, on generated pools or on your own."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kepcore.cli.options import AsJson, Jobs, Solver, names, option, read_algorithms
from kepcore.cli.output import Exit, print_caveats, print_json, say, warn
from kepcore.cli.results import until_interrupted
from kepcore.cli.study_options import Points, TimeLimit, read_points
from kepcore.model import InputError
from kepcore.model.words import count

if TYPE_CHECKING:
    from kepcore.studies.design import Study
    from kepcore.studies.results import StudyResults

_FAILURES_SHOWN = 10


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
        str | None,
        option(
            "LIST",
            "Further objectives and methods, as for compare.",
            "--algorithms",
            "--objectives",
        ),
    ] = None,
    solver: Solver = None,
    points: Points = None,
    seed: Annotated[int | None, option("S", "The same seed gives the same result.")] = None,
    time_limit: TimeLimit = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Say how long it would take, and stop.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run one of the paper's experiments, and save its tables, figures and report."""
    from kepcore.reports.study import save_grid
    from kepcore.runtime.context import check_time_limit
    from kepcore.studies.folder import saved_solver
    from kepcore.studies.grid import plan_grid
    from kepcore.studies.own_pools import read_pools
    from kepcore.studies.results import run_study

    check_time_limit(time_limit)
    if scheduler and jobs:
        raise InputError("--jobs is for this machine and --scheduler for a cluster. Use one.")
    if source and out and source.resolve() in (out.resolve(), out.resolve().parent):
        raise InputError(f"Everything in {source} is read as a pool. Save the study elsewhere.")
    sizes = {"pools": pools, "runs": runs, "seed": seed}
    given: dict[str, Any] = {**sizes, "batches": batches, "orderings": orderings}
    given |= {
        "model": model and model.lower(),
        "classes": None if classes is None else names(classes),
        "pairs": _numbers("--pairs", pairs),
        "altruists": _numbers("--altruists", altruists),
        "algorithms": None if algorithms is None else read_algorithms(algorithms),
        "solver": solver.lower() if solver else out and saved_solver(out),
    }
    changes = {setting: value for setting, value in given.items() if value is not None}
    if points is not None:
        changes["points"] = read_points(points)
    grid = plan_grid(name.lower(), preset.lower(), read_pools(source) if source else (), **changes)
    documents, done = list[dict[str, Any]](), list["StudyResults"]()
    if estimate:
        for study in grid.values():
            lines, document = _foretell(study, None, 1 if scheduler else jobs)
            documents.append(document)
            say(*[] if as_json else lines)
    elif out is None:
        raise InputError(f"Say where to save the study, such as --out {name.lower()}-study.")
    else:
        for cell, study in grid.items():
            (warn if as_json else say)(*_foretell(study, out / cell, 1 if scheduler else jobs)[0])
            sys.stdout.flush()
            where: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "time_limit": time_limit}
            done.append(until_interrupted(partial(run_study, study, out / cell, **where)))
            documents.append(_finish(done[-1], out / cell, as_json))
            if _stopped(done[-1]):
                break
    whole: dict[str, Any] = {"format": 1, "studies": documents}
    if out and len(grid) > 1 and done and not _stopped(done[-1]):
        whole["table"] = str(save_grid(done, out))
        say(*[] if as_json else ["", f"The whole grid is one table in {whole['table']}."])
    if as_json:
        print_json(whole if len(grid) > 1 else documents[0])
    if any(len(results.ledger.results) < results.study.task_count for results in done):
        raise typer.Exit(Exit.STOPPED)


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


def _stopped(results: "StudyResults") -> bool:
    return len(results.ledger.results) + len(results.ledger.failures) < results.study.task_count


def _finish(results: "StudyResults", out: Path, as_json: bool) -> dict[str, Any]:
    """Save the study's files and tell the findings, which are also returned as JSON."""
    from kepcore.reports.study import built_parts, save_study
    from kepcore.studies.folder import REPORT

    study, failures, parts = results.study, results.ledger.failures, built_parts(results)
    files = [] if _stopped(results) else save_study(results, parts, out)
    if not files:
        warn("Stopped. What had ended is saved: run the same command to resume.")
    if not as_json:
        for title, part in parts.items():
            say("", title, *(f"  {line}" for line in (part.headline, part.detail) if line))
        if files:
            say("", f"Tables and figures are in {out}, and the report is {out / REPORT}.")
        if failures:
            shown = [f"  {key}: {why}" for key, why in failures.items()][:_FAILURES_SHOWN]
            say(f"{count(len(failures), 'task')} failed; the report lists them all.", *shown)
            say("Run the same command to try them again.")
        print_caveats(results.caveats)
    findings = {title: f"{p.headline} {p.detail}".strip() for title, p in parts.items()}
    about = {"study": study.name, "size": study.size, "command": study.command}
    saved = {"findings": findings, "failures": failures, "files": [*map(str, files)]}
    return {"format": 1, **about, "solver": study.solver, **saved, "caveats": results.caveats}
