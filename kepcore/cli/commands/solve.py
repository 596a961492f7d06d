"""``kepcore solve``: each pair's chance under the fairest lottery."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli import groups, insights
from kepcore.cli.options import (
    AsJson,
    ObjectiveName,
    PoolPath,
    TimeLimit,
    output_option,
    with_rules,
)
from kepcore.cli.output import Exit, print_caveats, print_json, print_table, say
from kepcore.cli.results import check_result, save_result, until_interrupted
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery, Pool, Rules
from kepcore.model.words import count, natural_order, percent, transplants


@with_rules
def command(
    pool_file: PoolPath,
    rules: Rules,
    objective: ObjectiveName = "leximin",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="One of auto, columns, combinatorial, ellipsoid.")
    ] = "auto",
    epsilon: Annotated[
        float | None, typer.Option(metavar="E", help="The ellipsoid method's gap, such as 0.05.")
    ] = None,
    time_limit: TimeLimit = None,
    priority: groups.Priorities = None,
    floor: groups.Floors = None,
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
    output: Annotated[
        Path | None, output_option("Save the lottery (.json), or its chances (.csv, .xlsx).")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find each pair's chance under the fairest lottery."""
    from kepcore.fairness.scores import score
    from kepcore.storage.lottery import lottery_to_json

    check_result(output, pool_file)
    pool = kepcore.read(pool_file)
    columns = groups.read_columns(pool, by)
    work = partial(
        kepcore.solve,
        pool,
        rules,
        objective.lower(),
        method=method.lower(),
        epsilon=epsilon,
        priorities=groups.read_priorities(pool, priority),
        floors=groups.read_floors(pool, floor),
        time_limit=time_limit,
    )
    lottery = until_interrupted(work)
    # An approximation that proved its gap is not optimal, but it did all that was asked.
    stopped = lottery.status == "stopped" and lottery.gap is None

    found = [insights.by_group(pool, lottery, columns)] if columns else []
    try:
        if details and not stopped:
            found += insights.details(pool, lottery)
        if price_of_fairness and not stopped:
            found.append(insights.price(pool, lottery.rules))
    except KeyboardInterrupt:
        stopped = True

    scores = asdict(score(lottery.probabilities, lottery.coverable))
    document = lottery_to_json(lottery) | {
        "notes": pool.notes,
        "scores": scores,
        "mean_chain_length": lottery.mean_chain_length,
        **{key: value for insight in found for key, value in insight.keys.items()},
    }
    if output:
        from kepcore.reports.downloads import provenance

        rows = list(lottery.probabilities.items())
        about = provenance(pool, lottery)
        save_result(output, document, about, ("Pair", "Chance of being selected"), rows)
    if as_json:
        print_json(document)
    else:
        _describe(pool, lottery, scores)
        for insight in found:
            insight.show()
        print_caveats(lottery.caveats)
    if stopped:
        raise typer.Exit(Exit.STOPPED)


def _describe(pool: Pool, lottery: Lottery, scores: dict[str, float]) -> None:
    chances, within_reach = lottery.probabilities, len(lottery.coverable)
    state = "proved optimal" if lottery.status == "optimal" else "stopped, not proved optimal"
    if lottery.status != "optimal" and lottery.gap is not None:
        state = f"proved within {percent(lottery.gap)} of the optimum"
    say(*pool.notes, f"Rules: {lottery.rules.describe()}.", "")
    order = sorted(chances, key=lambda pair: (round(chances[pair], 6), natural_order(pair)))
    print_table(("Pair", "Chance of being selected"), ((p, percent(chances[p])) for p in order))
    say(
        "",
        f"{OBJECTIVES[lottery.objective].title} lottery over {count(len(lottery.packings), 'plan')}"
        f", {state}: {transplants(lottery.expected_transplants)} on average.",
    )
    known = f"{within_reach:,} of {count(len(chances), 'pair')}"
    if lottery.status == "optimal":
        say(f"Some acceptable plan includes {known}.")
    elif within_reach:
        say(f"So far, {known} are known to be in some acceptable plan.")
    if within_reach:
        say(
            f"Among them the least chance is {percent(scores['least_chance'])}, Nash welfare "
            f"{scores['nash']:.3f} and the Gini coefficient {scores['gini']:.3f}."
        )
    if lottery.mean_chain_length:
        say(f"The mean chain has {transplants(lottery.mean_chain_length)}.")
    if lottery.priorities:
        say(f"Priorities apply to {count(len(lottery.priorities), 'pair')}.")
    for floor in lottery.floors:
        selected = sum(chances[pair] for pair in floor.pairs)
        say(f"Floor of {floor.least:g} for {floor.name}: {selected:.4g} selected on average.")
    if not lottery.unique:
        say("This objective can have many optima: another may give other chances.")
