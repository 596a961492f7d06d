"""``kepcore solve``: each pair's chance under the fairest lottery."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli import groups, insights
from kepcore.cli.chances import GoAhead, LotteryOutput, deliver, is_stopped
from kepcore.cli.options import (
    AsJson,
    PoolPath,
    TimeLimit,
    with_policy,
)
from kepcore.cli.output import Exit, warn
from kepcore.cli.results import check_result, until_interrupted
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Lottery, Pool, Rules


@with_policy()
def command(
    pool_file: PoolPath,
    policy: Policy,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="One of auto, columns, combinatorial, ellipsoid.")
    ] = "auto",
    epsilon: Annotated[
        float | None, typer.Option(metavar="E", help="The ellipsoid method's gap, such as 0.05.")
    ] = None,
    time_limit: TimeLimit = None,
    resume: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Go on from a stopped lottery that -o saved."),
    ] = None,
    by: groups.GroupBy = None,
    details: Annotated[
        bool,
        typer.Option(
            "--details",
            help="Also find who is in every plan, whether the objectives agree, and what any "
            "priorities, floors or tolerance cost.",
        ),
    ] = False,
    price_of_fairness: Annotated[
        bool, typer.Option("--price-of-fairness", help="Also find what each slack buys and costs.")
    ] = False,
    go_ahead: GoAhead = False,
    output: LotteryOutput = None,
    as_json: AsJson = False,
) -> None:
    """Find each pair's chance under the fairest lottery."""
    check_result(output)
    problem = policy.problem(kepcore.read(pool_file))
    pool, rules = problem.pool, problem.rules
    columns = groups.read_columns(pool, by)
    if policy.carry_over and not pool.decisions.history:
        warn("This pool has no history of earlier runs, so --carry-over changes nothing.")
    work = partial(
        kepcore.solve,
        problem,
        method=method.lower(),
        epsilon=epsilon,
        time_limit=time_limit,
        start=_stopped_run(resume, pool, rules, policy.objective) if resume else (),
    )
    lottery = until_interrupted(work)
    stopped = is_stopped(lottery)

    found = [insights.by_group(pool, lottery, columns)] if columns else []
    try:
        if (rules.include or rules.own_donors) and not stopped:
            left = None if time_limit is None else max(0, time_limit - lottery.seconds)
            found.append(insights.effects(pool, lottery, left))
        if details and not stopped:
            found += insights.details(pool, lottery)
        if price_of_fairness and not stopped:
            found.append(insights.price(pool, lottery.rules))
    except KeyboardInterrupt:
        stopped = True

    deliver(pool, lottery, found, go_ahead=go_ahead, output=output, as_json=as_json)
    if stopped:
        raise typer.Exit(Exit.STOPPED)


def _stopped_run(path: Path, pool: Pool, rules: Rules, objective: str) -> Lottery:
    earlier = kepcore.read_lottery(path)
    if earlier.pool_fingerprint != pool.fingerprint:
        raise InputError(f"{path} was made for another pool. Give that pool, or drop --resume.")
    asked = replace(rules, slack=earlier.rules.slack) if rules.slack == "auto" else rules
    if (earlier.rules, earlier.objective) != (asked, objective):
        raise InputError(
            f"{path} has the objective {earlier.objective} and these rules: "
            f"{earlier.rules.describe()}. Give the same options as then, or drop --resume."
        )
    return earlier
