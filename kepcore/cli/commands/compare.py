"""``kepcore compare``: fair lotteries beside today's solvers, or beside each other."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.analysis.compare.baselines import BASELINES, DEFAULT_ALGORITHMS
from kepcore.analysis.compare.plain_solver import DEFAULT_SOLVER, check_solver
from kepcore.cli import groups
from kepcore.cli.options import (
    AsJson,
    Jobs,
    PoolPath,
    Seed,
    Solver,
    TimeLimit,
    names,
    option,
    output_option,
    read_algorithms,
    with_rules,
)
from kepcore.cli.output import Exit, print_caveats, print_json, print_table, say, warn
from kepcore.cli.results import check_result, save_result, until_interrupted
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Pool, Rules
from kepcore.model.table import Table, Write
from kepcore.model.words import duration, percent

_LONG_SECONDS = 20


@with_rules
def command(
    pool_file: PoolPath,
    rules: Rules,
    algorithms: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help=f"Objectives ({', '.join(OBJECTIVES)}), baselines ({', '.join(BASELINES)}), "
            "and your own as FILE.py:FUNCTION.  "
            f"[default: {','.join(DEFAULT_ALGORITHMS)}]",
        ),
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Compare these packing classes, and any rules given, under one objective.",
        ),
    ] = None,
    runs: Annotated[int, typer.Option(metavar="N", min=1, help="Of each baseline.")] = 300,
    seed: Seed = 0,
    solver: Solver = None,
    plan: Annotated[
        Path | None, option("FILE", "The plan really chosen: a table of donors and patients.")
    ] = None,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    priority: groups.Priorities = None,
    floor: groups.Floors = None,
    by: groups.GroupBy = None,
    output: Annotated[
        Path | None, output_option("Save the comparison (.json), or its chances (.csv, .xlsx).")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare fair lotteries with today's solvers. Ctrl-C keeps the estimates so far."""
    from kepcore.analysis.compare.classes import compare_classes
    from kepcore.analysis.compare.outcome import known_algorithms
    from kepcore.formats.plan import read_plan
    from kepcore.reports.comparison_file import comparison_to_json
    from kepcore.reports.comparison_tables import pairs_table
    from kepcore.storage.source import Source

    check_result(output, pool_file)
    if plan:
        check_result(output, plan)
    pool = kepcore.read(pool_file)
    columns = groups.read_columns(pool, by)
    if classes is None:
        chosen = DEFAULT_ALGORITHMS if algorithms is None else read_algorithms(algorithms)
        solver = (solver or DEFAULT_SOLVER).lower()
        _foretell(pool, rules, known_algorithms(chosen), runs, solver, jobs)
        work = partial(
            kepcore.compare,
            pool,
            rules,
            chosen,
            runs=runs,
            seed=seed,
            solver=solver,
            plan=read_plan(pool, Source.open(plan)) if plan else None,
            jobs=jobs,
        )
    elif plan or solver:
        raise InputError("--classes compares lotteries alone. Leave out --plan and --solver.")
    else:
        work = partial(compare_classes, pool, _classes(classes, rules), _objective(algorithms))
    priorities, floors = groups.read_priorities(pool, priority), groups.read_floors(pool, floor)
    comparison = until_interrupted(
        partial(work, priorities=priorities, floors=floors, time_limit=time_limit)
    )

    document = comparison_to_json(comparison) | {"notes": pool.notes}
    equities = {column: kepcore.equity(pool, comparison, column) for column in columns}
    if equities:
        document["groups"] = {name: groups.equity_to_json(e) for name, e in equities.items()}
    if output:
        from kepcore.present.downloads import provenance

        table, about = pairs_table(comparison), provenance(pool, comparison)
        save_result(output, document, about, table)
    if as_json:
        print_json(document)
    else:
        say(*pool.notes)
        _describe(comparison, classes is not None)
        for by_group in equities.values():
            groups.print_equity(by_group)
        print_caveats(comparison.caveats)
    if not comparison.finished:
        raise typer.Exit(Exit.STOPPED)


def _foretell(
    pool: Pool, rules: Rules, algorithms: tuple[str, ...], runs: int, solver: str, jobs: int | None
) -> None:
    from kepcore.runtime.parallel import worker_count
    from kepcore.studies.costs import comparison_seconds

    check_solver(solver)
    seconds = comparison_seconds(pool, rules, algorithms, runs, solver, worker_count(jobs))
    if seconds > _LONG_SECONDS:
        warn(f"This will take roughly {duration(seconds)}. Ctrl-C keeps the estimates so far.")


def _classes(listed: str, rules: Rules) -> dict[str, Rules]:
    own = {} if rules == rules.in_class("most-transplants") else {"Your rules": rules}
    return own | {name: rules.in_class(name) for name in names(listed)}


def _objective(algorithms: str | None) -> str:
    objective, *others = names(algorithms or "leximin")
    if others:
        raise InputError("--classes compares under one objective. Name one in --algorithms.")
    return objective


def _describe(comparison: "kepcore.Comparison", of_classes: bool) -> None:
    from kepcore.reports.comparison_tables import pairs_table, scorecard_table

    outcomes, subject = comparison.outcomes, comparison.subject
    if not of_classes:
        say(f"Rules: {subject.rules.describe()}.")
    else:
        say(*(f"{outcome.title}: {outcome.rules.describe()}." for outcome in outcomes))
    say(
        "",
        f"Chance of being selected. Change: {subject.title} against {comparison.reference.title}.",
    )
    # The names stand for the long titles, and the intervals are left to --json and -o.
    columns: dict[str, Write] = {"Pair": str, "Change": str, **{o.name: percent for o in outcomes}}
    print_table(Table(columns, tuple(row[: len(columns)] for row in pairs_table(comparison).rows)))
    say(
        "", f"Scores over the pairs within reach, of which there are {len(comparison.coverable):,}:"
    )
    print_table(scorecard_table(comparison))
    say("", *filter(None, kepcore.verdict(comparison)))
