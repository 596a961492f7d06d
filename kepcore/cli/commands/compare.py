"""``kepcore compare``: fair lotteries beside today's solvers, or beside each other."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.analysis.compare.algorithms import DEFAULT_ALGORITHMS, known_algorithms
from kepcore.analysis.compare.baselines import BASELINES, DEFAULT_SOLVER, check_solver
from kepcore.cli.options import (
    AsJson,
    GroupBy,
    Jobs,
    PoolPath,
    Seed,
    Solver,
    TimeLimit,
    group_columns,
    names,
    option,
    output_option,
    read_algorithms,
    with_policy,
)
from kepcore.cli.output import Exit, print_json, warn
from kepcore.cli.reading import read_pool
from kepcore.cli.results import check_output_suffix, save_result, until_interrupted
from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Pool, Problem
from kepcore.model.words import duration

_LONG_SECONDS = 20
_USUAL_GROUPS = ("blood_group", "cpra", "hospital")


@with_policy()
def command(
    pool_file: PoolPath,
    policies: list[Policy],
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
    by: GroupBy = None,
    output: Annotated[
        Path | None, output_option("Save the comparison (.json), or its chances (.csv, .xlsx).")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare lotteries with today's solvers, or two policies. Ctrl-C keeps what there is."""
    check_output_suffix(output)
    pool = read_pool(pool_file, *policies, by=by)
    columns = group_columns(pool, by)
    chosen = None if algorithms is None else read_algorithms(algorithms)
    work: Callable[..., kepcore.Comparison]
    if len(policies) > 1:
        if algorithms or classes or plan or solver:
            raise InputError(
                "Two policies are compared with each other alone. "
                "Leave out --algorithms, --classes, --plan and --solver."
            )
        work = partial(kepcore.compare_policies, pool, policies)
        columns = columns or [name for name in _USUAL_GROUPS if name in pool.groups.traits]
    elif classes is None:
        problem = policies[0].problem(pool)
        pool = problem.pool
        work = _among_algorithms(problem, chosen, runs, seed, solver, plan, jobs)
    elif plan or solver:
        raise InputError("--classes compares lotteries alone. Leave out --plan and --solver.")
    else:
        problem = policies[0].problem(pool)
        pool = problem.pool
        work = _among_classes(problem, names(classes), chosen)
    comparison = until_interrupted(partial(work, time_limit=time_limit))
    _deliver(pool, comparison, columns, output, as_json)
    if not comparison.finished:
        raise typer.Exit(Exit.STOPPED)


def _among_algorithms(
    problem: Problem,
    chosen: Sequence[str] | None,
    runs: int,
    seed: int,
    solver: str | None,
    plan: Path | None,
    jobs: int | None,
) -> Callable[..., "kepcore.Comparison"]:
    from kepcore.formats.plan import read_plan
    from kepcore.runtime.parallel import worker_count
    from kepcore.storage.source import Source
    from kepcore.studies.costs import comparison_seconds

    pool = problem.pool
    usual = (problem.objective, *DEFAULT_ALGORITHMS[1:])
    algorithms = known_algorithms(chosen or usual, own_objectives=True)
    solver = (solver or DEFAULT_SOLVER).lower()
    check_solver(solver)
    own_plan = read_plan(pool, Source.open(plan)) if plan else None
    seconds = comparison_seconds(pool, problem.rules, algorithms, runs, solver, worker_count(jobs))
    if seconds > _LONG_SECONDS:
        warn(f"This will take roughly {duration(seconds)}. Ctrl-C keeps the estimates so far.")
    work = partial(kepcore.compare, problem, algorithms=algorithms, runs=runs, seed=seed)
    return partial(work, solver=solver, plan=own_plan, jobs=jobs)


def _among_classes(
    problem: Problem, presets: Sequence[str], chosen: Sequence[str] | None
) -> Callable[..., "kepcore.Comparison"]:
    from kepcore.analysis.compare.comparison import compare_classes

    if chosen and chosen[1:]:
        raise InputError("--classes compares under one objective. Name one in --algorithms.")
    if chosen:
        problem = replace(problem, objective=chosen[0])
    return partial(compare_classes, problem, presets, with_own=False)


def _deliver(
    pool: Pool,
    comparison: "kepcore.Comparison",
    columns: Sequence[str],
    output: Path | None,
    as_json: bool,
) -> None:
    from kepcore.present import scorecard, terminal
    from kepcore.present.comparison import comparison_lead, method_list, pairs_table
    from kepcore.present.downloads import provenance
    from kepcore.present.equity import equity_parts, groups_document
    from kepcore.present.parts import Part, Source, caveats

    equities = {column: kepcore.equity(pool, comparison, column) for column in columns}
    about = provenance(pool, comparison)
    document = scorecard.comparison_document(comparison) | {"notes": pool.notes}
    if equities:
        document |= groups_document(equities)
    if output:
        save_result(output, document, about, pairs_table(pool, comparison))
    if as_json:
        print_json(document)
        return
    # The long table comes first, so that the answer is what stays on the screen.
    parts: list[Part] = [*pool.notes, Source(about), pairs_table(pool, comparison, intervals=False)]
    parts += scorecard.scores(comparison)
    for by_group in equities.values():
        parts += equity_parts(by_group)
    parts += [comparison_lead(comparison), *method_list(comparison)]
    terminal.show([*parts, *caveats(comparison.caveats)])
