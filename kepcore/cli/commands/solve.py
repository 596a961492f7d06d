"""``kepcore solve``: each pair's chance under the fairest lottery."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import kepcore
from kepcore.cli.options import (
    AsJson,
    GroupBy,
    PoolPath,
    TimeLimit,
    group_columns,
    with_policy,
)
from kepcore.cli.output import Exit, progress_bar, warn
from kepcore.cli.reading import read_pool
from kepcore.cli.results import (
    GoAhead,
    LotteryOutput,
    check_output_suffix,
    save_and_print,
    until_interrupted,
)
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Lottery, Pool, Rules
from kepcore.present.parts import Caveat, Heading, Part
from kepcore.runtime.context import OutOfTimeError, RunContext

_Found: TypeAlias = tuple[list[Part], dict[str, Any]]  # what is printed, and what --json adds
_UNANSWERED = "Unfinished: the run ended before every question had been answered."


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
    by: GroupBy = None,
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
    check_output_suffix(output)
    problem = policy.problem(read_pool(pool_file, policy, by=by))
    pool = problem.pool
    columns = group_columns(pool, by)
    if policy.carry_over and not pool.decisions.history:
        warn("This pool has no history of earlier runs, so --carry-over changes nothing.")
    work = partial(
        kepcore.solve,
        problem,
        method=method.lower(),
        epsilon=epsilon,
        time_limit=time_limit,
        start=_stopped_run(resume, pool, problem.rules, policy.objective) if resume else (),
    )
    context = RunContext(time_limit)
    lottery = until_interrupted(work)
    stopped = lottery.unfinished

    parts: list[Part] = []
    keys: dict[str, Any] = {}
    if columns:
        parts, keys = _by_group(pool, lottery, columns)
    if not stopped:
        try:
            for more_parts, more_keys in _answers(
                pool, lottery, details, price_of_fairness, context
            ):
                parts += more_parts
                keys |= more_keys
        except (KeyboardInterrupt, OutOfTimeError):
            parts.append(Caveat(_UNANSWERED))
            stopped = True

    save_and_print(pool, lottery, parts, keys, go_ahead=go_ahead, output=output, as_json=as_json)
    if stopped:
        raise typer.Exit(Exit.STOPPED)


def _by_group(pool: Pool, lottery: Lottery, columns: list[str]) -> _Found:
    from kepcore.present.equity import equity_table, groups_document

    equities = {column: kepcore.equity(pool, lottery, column) for column in columns}
    parts: list[Part] = []
    for equity in equities.values():
        parts += [Heading(equity.sentence()), equity_table(equity)]
    return parts, groups_document(equities)


def _answers(
    pool: Pool, lottery: Lottery, details: bool, price: bool, context: RunContext
) -> Iterator[_Found]:
    """The answers besides the chances. What a rule about single pairs costs is said unasked."""
    if not (details or price or lottery.rules.include or lottery.rules.own_donors):
        return  # before the imports, which are slow
    from kepcore.present.questions import QUESTIONS, ask, questions_for
    from kepcore.present.trade_offs import price_parts

    with progress_bar() as progress:
        for name in questions_for(lottery):
            if details or name == "rules":
                answer = ask(pool, lottery, name, time_limit=context.time_limit, progress=progress)
                yield [Heading(answer.title), *answer.parts()], QUESTIONS[name].keys(answer.result)
        if price:
            curve = kepcore.price_of_fairness(
                lottery.problem(pool), time_limit=context.time_limit, progress=progress
            )
            steps = [step._asdict() for step in curve.steps]
            yield (
                [Heading("The price of fairness"), *price_parts(curve)],
                {"price_of_fairness": steps},
            )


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
