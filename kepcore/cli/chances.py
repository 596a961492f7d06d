"""A lottery as ``solve`` and ``repair`` print and save it."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import kepcore
from kepcore.cli.insights import Insight
from kepcore.cli.options import option, output_option
from kepcore.cli.output import print_caveats, print_json, print_table, say
from kepcore.cli.results import save_result
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.table import chances_by_pair
from kepcore.model.words import count, natural_order, percent, transplants

LotteryOutput = Annotated[
    Path | None, output_option("Save the lottery (.json), or its chances (.csv, .xlsx).")
]
GoAhead = Annotated[
    bool, option(None, "Also estimate what goes ahead, at the failure rates.", "--go-ahead")
]


def is_stopped(lottery: Lottery) -> bool:
    """An approximation that proved its gap is not optimal, but it did all that was asked."""
    return lottery.status == "stopped" and lottery.gap is None


def deliver(
    pool: Pool,
    lottery: Lottery,
    found: Sequence[Insight],
    *,
    go_ahead: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """Save the lottery if asked, and print it with what else was found."""
    from kepcore.analysis.going_ahead import GOING_AHEAD
    from kepcore.fairness.scores import score
    from kepcore.programme.tickets import keeping_codes
    from kepcore.storage.lottery import lottery_to_json

    if output:
        lottery = keeping_codes(lottery, output)
    scores = asdict(score(lottery.probabilities, lottery.coverable))
    document = lottery_to_json(lottery) | {
        "notes": pool.notes,
        "scores": scores,
        "mean_chain_length": lottery.mean_chain_length,
        **{key: value for insight in found for key, value in insight.keys.items()},
    }
    columns, estimate = {"Chance of being selected": lottery.probabilities}, list[str]()
    if go_ahead:
        try:
            ahead = kepcore.go_ahead(pool, lottery)
        except InputError as error:
            raise InputError(f"{error} For that, solve with --failure-rates 0:0.3.") from None
        columns[GOING_AHEAD], estimate = ahead.probabilities, [ahead.sentence(), *ahead.caveats]
        document["go_ahead"] = dict(ahead.probabilities)
        document["expected_go_ahead"] = round(ahead.expected_transplants, 9)
        document["go_ahead_caveats"] = ahead.caveats
    if output:
        from kepcore.present.downloads import provenance

        about = [*provenance(pool, lottery), *estimate]
        save_result(output, document, about, chances_by_pair(lottery.pairs, columns))
    if as_json:
        print_json(document)
        return
    say(*pool.notes, f"Rules: {lottery.rules.describe()}.", "")
    chances = lottery.probabilities
    order = sorted(chances, key=lambda pair: (round(chances[pair], 6), natural_order(pair)))
    print_table(chances_by_pair(order, columns))
    _describe(lottery, scores)
    say(*estimate)
    for insight in found:
        insight.show()
    print_caveats(lottery.caveats)


def _describe(lottery: Lottery, scores: dict[str, float]) -> None:
    chances, within_reach = lottery.probabilities, len(lottery.coverable)
    state = "proved optimal" if lottery.status == "optimal" else "stopped, not proved optimal"
    if lottery.status != "optimal" and lottery.gap is not None:
        state = f"proved within {percent(lottery.gap)} of the optimum"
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
