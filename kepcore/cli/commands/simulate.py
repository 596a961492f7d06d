"""``kepcore simulate``: waiting times in a pool over months of arrivals."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import kepcore
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER
from kepcore.cli.options import (
    AsJson,
    CarryOver,
    Jobs,
    Seed,
    Solver,
    option,
    output_option,
    read_algorithms,
    with_rules,
)
from kepcore.cli.output import Exit, print_caveats, print_json, print_table, say
from kepcore.cli.results import check_result, save_result, until_interrupted
from kepcore.cli.study_options import Points, TimeLimit, read_points
from kepcore.model import InputError, KepcoreError, Rules
from kepcore.model.words import listing


@with_rules
def command(
    rules: Rules,
    model: Annotated[
        str | None, option("NAME", "uk, nkr, saidman or calibrated.  [default: uk]")
    ] = None,
    pairs: Annotated[int | None, option("N", "In each batch.  [default: 20]")] = None,
    altruists: Annotated[int | None, option("N", "In each batch.  [default: 1]")] = None,
    source: Annotated[
        Path | None, option("POOL", "Cut this pool into the batches instead.", "--from")
    ] = None,
    batches: Annotated[int, typer.Option(metavar="N", help="One arrives every 30 days.")] = 12,
    orderings: Annotated[int, typer.Option(metavar="N", help="Of the same batches.")] = 5,
    runs: Annotated[int, typer.Option(metavar="N", help="Of each algorithm in each ordering.")] = 1,
    algorithms: Annotated[
        str,
        typer.Option(metavar="LIST", help="As for compare. Differences are from the first."),
    ] = "implicit,heuristic,leximin",
    seed: Seed = 0,
    solver: Solver = None,
    points: Points = None,
    departures: Annotated[
        float, option("PERCENT", "This share of the unmatched pairs leaves each month.")
    ] = 0.0,
    failures: Annotated[
        bool, typer.Option("--failures", help="Planned transplants fail, at --failure-rates.")
    ] = False,
    recourse: Annotated[
        bool, typer.Option("--recourse", help="Transplants fail, and each plan is repaired once.")
    ] = False,
    carry_over: CarryOver = 0.0,
    bridge_donors: Annotated[
        bool, typer.Option("--bridge-donors", help="A chain's last donor stays to start another.")
    ] = False,
    match_every: Annotated[int, typer.Option(metavar="MONTHS", help="Between match runs.")] = 1,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    output: Annotated[
        Path | None,
        output_option("Save the result (.json), its table (.csv, .xlsx) or a report (.html)."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate waiting times as batches arrive. Ctrl-C keeps the orderings that have ended."""
    if not _is_report(output):
        check_result(output)
    drawn = {"model": model and model.lower(), "pairs": pairs, "altruists": altruists}
    arrivals: dict[str, Any] = {name: value for name, value in drawn.items() if value is not None}
    if source and arrivals:
        clashing = listing([f"--{name}" for name in arrivals])
        raise InputError(f"--from cannot be used with {clashing}: the pool sets who arrives.")
    simulation = kepcore.Simulation(
        rules=rules,
        pool=kepcore.read(source) if source else None,
        batches=batches,
        orderings=orderings,
        runs=runs,
        algorithms=read_algorithms(algorithms),
        solver=(solver or DEFAULT_SOLVER).lower(),
        points=read_points(points or "optn"),
        realism=kepcore.Realism(
            departures=departures,
            failures=failures,
            bridge_donors=bridge_donors,
            match_every=match_every,
            recourse=recourse,
        ),
        seed=seed,
        carry_over=carry_over,
        **arrivals,
    )
    result = until_interrupted(
        partial(kepcore.simulate, simulation, jobs=jobs, time_limit=time_limit)
    )
    if result is None:
        raise KepcoreError("Stopped before the first ordering had ended.")
    if output:
        _save(result, output)
    if as_json:
        print_json(result.to_json())
    else:
        _describe(result)
    if result.histories.orderings < orderings:
        raise typer.Exit(Exit.STOPPED)


def _is_report(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".html", ".htm")


def _save(result: "kepcore.SimulationResult", path: Path) -> None:
    if _is_report(path):
        from kepcore.reports.study import simulation_report
        from kepcore.runtime.files import save

        save(path, simulation_report(result).encode())
    else:
        table = result.histories.summary_table()
        about = [result.simulation.describe()]
        save_result(path, result.to_json(), about, table)


def _describe(result: "kepcore.SimulationResult") -> None:
    from kepcore.analysis.compare.algorithms import ALGORITHMS
    from kepcore.studies.waits import CONVENTION

    simulation, histories = result.simulation, result.histories
    say(*(simulation.pool.notes if simulation.pool else ()), simulation.describe())
    tables = {f"Means over the histories. {CONVENTION}": histories.summary_table()}
    if len(histories.algorithms) > 1:
        first = ALGORITHMS[histories.algorithms[0]].title
        tables[f"Differences from {first}. {histories.basis}"] = histories.differences_table()
    tables["Group by group:"] = histories.groups_table()
    for title, table in tables.items():
        say("", title)
        print_table(table)
    say("", *histories.verdict())
    print_caveats(result.caveats)
