"""``kepcore simulate``: waiting times in a pool over months of arrivals."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import kepcore
from kepcore.analysis.compare.baselines import DEFAULT_SOLVER
from kepcore.cli.options import (
    AsJson,
    Jobs,
    Seed,
    Solver,
    option,
    output_option,
    read_algorithms,
    with_policy,
)
from kepcore.cli.output import Exit, print_json
from kepcore.cli.results import check_output_suffix, save_result, until_interrupted
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, KepcoreError
from kepcore.model.words import listing
from kepcore.present import terminal
from kepcore.storage.policy import points_table


@with_policy(without=("objective",))
def command(
    policy: Policy,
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
        str | None,
        option(
            "LIST",
            "As for compare. The first is the reference.  [default: implicit,heuristic,leximin]",
        ),
    ] = None,
    seed: Seed = 0,
    solver: Solver = None,
    points: Annotated[
        str | None, option("optn|uk|own|FILE", "For rules that count points; own keeps the pool's.")
    ] = None,
    departures: Annotated[
        float, option("PERCENT", "This share of the unmatched pairs leaves each month.")
    ] = 0.0,
    failures: Annotated[
        bool, typer.Option("--failures", help="Planned transplants fail, at --failure-rates.")
    ] = False,
    recourse: Annotated[
        bool, typer.Option("--recourse", help="Transplants fail, and each plan is repaired once.")
    ] = False,
    bridge_donors: Annotated[
        bool, typer.Option("--bridge-donors", help="A chain's last donor stays to start another.")
    ] = False,
    match_every: Annotated[int, typer.Option(metavar="MONTHS", help="Between match runs.")] = 1,
    jobs: Jobs = None,
    time_limit: Annotated[
        float | None, option("SECONDS", "For each plan. One that takes longer ends the simulation.")
    ] = None,
    output: Annotated[
        Path | None,
        output_option("Save the result (.json), its table (.csv, .xlsx) or a report (.html)."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate waiting times as batches arrive. Ctrl-C keeps the orderings that have ended."""
    from kepcore.present.simulation import answer

    if not _is_report(output):
        check_output_suffix(output)
    drawn = {"model": model and model.lower(), "pairs": pairs, "altruists": altruists}
    arrivals: dict[str, Any] = {name: value for name, value in drawn.items() if value is not None}
    if source and arrivals:
        clashing = listing([f"--{name}" for name in arrivals])
        raise InputError(f"--from cannot be used with {clashing}: the pool sets who arrives.")
    if points and policy.points:
        raise InputError("The policy has points of its own. Leave out --points, or change them.")
    simulation = kepcore.Simulation(
        policy=policy,
        pool=kepcore.read(source, used=policy.columns) if source else None,
        batches=batches,
        orderings=orderings,
        runs=runs,
        algorithms=read_algorithms(algorithms or f"implicit,heuristic,{policy.objective}"),
        solver=(solver or DEFAULT_SOLVER).lower(),
        points=None if (points or "").lower() == "own" else points_table(points or "optn"),
        realism=kepcore.Realism(
            departures=departures,
            failures=failures,
            bridge_donors=bridge_donors,
            match_every=match_every,
            recourse=recourse,
        ),
        seed=seed,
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
        notes = simulation.pool.notes if simulation.pool else ()
        terminal.show([*notes, *answer(result)])
    if result.histories.orderings < orderings:
        raise typer.Exit(Exit.STOPPED)


def _is_report(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".html", ".htm")


def _save(result: "kepcore.SimulationResult", path: Path) -> None:
    from kepcore.present.simulation import simulation_report, waits_of
    from kepcore.runtime.files import save

    if _is_report(path):
        save(path, simulation_report(result).encode())
    else:
        table = waits_of(result).summary_table()
        save_result(path, result.to_json(), [result.simulation.describe()], table)
