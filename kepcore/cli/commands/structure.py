"""``kepcore structure``: who competes with whom."""

from typing import Annotated, Any

import typer

import kepcore
from kepcore.cli.options import AsJson, PoolPath, TimeLimit, with_policy
from kepcore.cli.output import Exit, print_json, progress_bar
from kepcore.clinical.policy import Policy
from kepcore.runtime.context import RunContext

_ROWS = 12  # of a table of pairs


@with_policy()
def command(
    pool_file: PoolPath,
    policy: Policy,
    with_losses: Annotated[
        bool,
        typer.Option(
            "--losses",
            help="Also find the transplants lost by including each pair, under --max-cycle and "
            "--max-chain.",
        ),
    ] = False,
    competition: Annotated[
        bool,
        typer.Option(
            "--competition",
            help="Find the groups of rivals in the lottery under RULES, and what each is short of.",
        ),
    ] = False,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Show who competes with whom: for swaps (Edmonds-Gallai), or under any rules."""
    from kepcore.analysis.trade_offs import find_losses
    from kepcore.fairness import solve_problem
    from kepcore.present import rivals, terminal
    from kepcore.present.parts import Heading, Part, caveats, shortened
    from kepcore.present.structure import outline, structure_lead
    from kepcore.present.trade_offs import losses_parts

    problem = policy.problem(kepcore.read(pool_file, used=policy.columns))
    pool = problem.pool
    parts: list[Part] = [*pool.notes]
    keys: dict[str, Any] = {"notes": pool.notes, "caveats": pool.caveats}
    finished = True
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        structure = kepcore.find_structure(pool, progress, time_limit=time_limit)
        if competition:
            lottery = solve_problem(problem, context.nested())
            context.check()
            groups = kepcore.find_competition(
                pool, lottery, time_limit=context.time_limit, progress=progress
            )
            parts += [rivals.competition_lead(groups), *rivals.every_group(groups)]
            parts.append(Heading(f"{problem.label}. {lottery.rules.describe()}."))
            keys |= rivals.competition_keys(groups)
            finished = groups.tested
        else:
            parts += [structure_lead(structure), *outline(structure)]
            parts.append(Heading("Add --competition for your rules, or --json for every pair."))
        if with_losses:
            losses = find_losses(
                pool, problem.rules, time_limit=context.time_limit, progress=progress
            )
            parts += [
                Heading("The cost of including a pair"),
                *shortened(losses_parts(losses), _ROWS),
            ]
            keys |= {"losses": dict(losses.by_pair), "loss_bound": losses.bound}
    if as_json:
        print_json(structure.to_json() | keys)
    else:
        terminal.show([*parts, *caveats(pool.caveats)])
    if not finished:
        raise typer.Exit(Exit.STOPPED)
