"""``kepcore study``: one of the paper's experiments, on generated pools or on your own."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kepcore.cli.options import AsJson, Jobs, names, option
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
    pairs: Annotated[int | None, option("N", "In each pool; for dynamic, in each batch.")] = None,
    altruists: Annotated[int | None, option("N", "Likewise.")] = None,
    runs: Annotated[int | None, option("N", "Of each solver; 0 for Leximin alone.")] = None,
    batches: Annotated[int | None, option("N", "For dynamic: months of arrivals.")] = None,
    orderings: Annotated[int | None, option("N", "For dynamic: orders of the batches.")] = None,
    classes: Annotated[str | None, option("LIST", "Packing classes in place of its own.")] = None,
    points: Points = None,
    seed: Annotated[int | None, option("S", "The same seed gives the same result.")] = None,
    time_limit: TimeLimit = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Say how long it would take, and stop.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run one of the paper's experiments, and save its tables, figures and report."""
    from kepcore.runtime.context import RunContext
    from kepcore.studies.design import Study
    from kepcore.studies.own_pools import read_pools
    from kepcore.studies.results import run_study

    RunContext(time_limit)
    if scheduler and jobs:
        raise InputError("--jobs is for this machine and --scheduler for a cluster. Use one.")
    if source and out and source.resolve() in (out.resolve(), out.resolve().parent):
        raise InputError(f"Everything in {source} is read as a pool. Save the study elsewhere.")
    sizes = {"pools": pools, "pairs": pairs, "altruists": altruists, "runs": runs, "seed": seed}
    given: dict[str, Any] = {**sizes, "batches": batches, "orderings": orderings}
    given |= {
        "model": model and model.lower(),
        "classes": None if classes is None else names(classes),
    }
    changes = {setting: value for setting, value in given.items() if value is not None}
    if points is not None:
        changes["points"] = read_points(points)
    study = Study.plan(
        name.lower(), preset.lower(), read_pools(source) if source else (), **changes
    )
    if estimate:
        _foretell(study, None, jobs, scheduler, as_json=as_json, alone=True)
        return
    if out is None:
        raise InputError(f"Say where to save the study, such as --out {study.name}-study.")
    _foretell(study, out, jobs, scheduler, as_json=as_json, alone=False)
    work = partial(run_study, study, out, jobs=jobs, scheduler=scheduler, time_limit=time_limit)
    results = until_interrupted(work)
    _finish(results, out, as_json)
    if len(results.ledger.results) < study.task_count:
        raise typer.Exit(Exit.STOPPED)


def _foretell(
    study: "Study",
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    *,
    as_json: bool,
    alone: bool,
) -> None:
    from kepcore.runtime.parallel import worker_count
    from kepcore.studies.results import forecast

    ahead = forecast(study, out)
    lines = [f"The {study.name} study: {study.size}.", *study.assumptions]
    lines.append(ahead.sentence(1 if scheduler else worker_count(jobs)))
    if not as_json:
        say(*lines)
        sys.stdout.flush()
    elif alone:
        print_json({"study": study.name, "size": study.size, **ahead._asdict()})
    else:
        warn(*lines)


def _finish(results: "StudyResults", out: Path, as_json: bool) -> None:
    from kepcore.reports.study import built_parts, save_study
    from kepcore.studies.folder import REPORT

    study, failures, parts = results.study, results.ledger.failures, built_parts(results)
    stopped = len(results.ledger.results) + len(failures) < study.task_count
    files = [] if stopped else save_study(results, parts, out)
    if stopped:
        warn("Stopped. What had ended is saved: run the same command to resume.")
    if as_json:
        findings = {title: f"{p.headline} {p.detail}".strip() for title, p in parts.items()}
        about = {"study": study.name, "size": study.size, "command": study.command}
        saved = {"findings": findings, "failures": failures, "files": [*map(str, files)]}
        print_json({"format": 1, **about, **saved, "caveats": results.caveats})
        return
    for title, part in parts.items():
        say("", title, *(f"  {line}" for line in (part.headline, part.detail) if line))
    if not stopped:
        say("", f"Tables and figures are in {out}, and the report is {out / REPORT}.")
    if failures:
        shown = [f"  {key}: {why}" for key, why in failures.items()][:_FAILURES_SHOWN]
        say(f"{count(len(failures), 'task')} failed; the report lists them all.", *shown)
        say("Run the same command to try them again.")
    print_caveats(results.caveats)
