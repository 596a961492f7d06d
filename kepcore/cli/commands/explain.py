"""``kepcore explain``: why one pair's chance is what it is, and what would change it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kepcore
from kepcore.cli.draws import ends
from kepcore.cli.options import (
    AsJson,
    PoolPath,
    Seed,
    TimeLimit,
    option,
    rules_from_options,
    with_policy,
)
from kepcore.cli.output import Exit, print_json, progress_bar
from kepcore.cli.reading import LotteryPath, read_pool, saved_or_solved
from kepcore.clinical.points import Breakdown, scoring_of
from kepcore.clinical.policy import Policy
from kepcore.model import BloodGroup, InputError, Lottery, Pool
from kepcore.model.words import percent
from kepcore.present import terminal
from kepcore.present.parts import Heading, caveats, shortened
from kepcore.runtime.context import OutOfTimeError, RunContext

if TYPE_CHECKING:
    from kepcore.analysis.what_if import Change

MOST_PRINTED = 10  # rows of a table; --json has them all


def _what_if(metavar: str, text: str) -> Any:
    return option(metavar, f"What if: {text}")


@with_policy()
def command(
    pool_file: PoolPath,
    pair: Annotated[str, typer.Argument(metavar="PAIR", help="The patient's id.")],
    policy: Policy,
    lottery_file: LotteryPath = None,
    points_from: Annotated[
        str | None, option("DONOR", "Also show the rows that score this donor's kidney.")
    ] = None,
    add_donor: Annotated[
        list[str] | None, _what_if("GROUP", "the pair has a further donor of this blood group.")
    ] = None,
    add_altruist: Annotated[
        list[str] | None, _what_if("GROUP", "an altruist of this blood group joins.")
    ] = None,
    remove: Annotated[list[str] | None, _what_if("PAIR", "this pair leaves.")] = None,
    rule_out: Annotated[
        list[str] | None, _what_if("DONOR:PATIENT", "this transplant is not possible.")
    ] = None,
    rule_in: Annotated[
        list[str] | None, _what_if("DONOR:PATIENT", "this transplant is possible.")
    ] = None,
    new_class: Annotated[str | None, _what_if("NAME", "the rules are of this class.")] = None,
    new_max_cycle: Annotated[int | None, _what_if("N", "cycles have this limit.")] = None,
    new_max_chain: Annotated[str | None, _what_if("N|unlimited", "chains have this limit.")] = None,
    new_slack: Annotated[str | None, _what_if("N|auto", "the slack is this.")] = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Explain one pair's chance, and what would change it."""
    from kepcore.analysis import what_if

    pool = read_pool(pool_file, policy, lottery=lottery_file)
    pool.patient(pair)
    changes: list[Change] = [
        *(what_if.AddDonor(_group(text), pair, seed) for text in add_donor or ()),
        *(what_if.AddDonor(_group(text), None, seed) for text in add_altruist or ()),
        *(what_if.SetTransplant(*ends(pool, text), False) for text in rule_out or ()),
        *(what_if.SetTransplant(*ends(pool, text), True) for text in rule_in or ()),
        *map(what_if.RemovePair, remove or ()),
    ]
    typed = {"max_cycle": new_max_cycle, "max_chain": new_max_chain, "slack": new_slack}
    given: dict[str, Any] = {name: text for name, text in typed.items() if text is not None}
    limits = {name: getattr(rules_from_options(**given), name) for name in given}
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        outcome = None
        pool, lottery = saved_or_solved(pool, policy, lottery_file, context)
        breakdown = None if points_from is None else _breakdown(pool, points_from, pair)
        try:
            explanation = kepcore.explain(
                pool, lottery, pair, time_limit=context.time_limit, progress=progress
            )
        except OutOfTimeError:
            _print_chance_alone(pool, lottery, pair, as_json)
            raise typer.Exit(Exit.STOPPED) from None
        if changes or limits or new_class:
            kept = lottery.rules
            if not lottery_file:  # the policy's own, in which a slack may still be "auto"
                kept = replace(policy.rules, include=kept.include)
            new_rules = replace(kept.in_class(new_class.lower()) if new_class else kept, **limits)
            outcome = what_if.what_if(
                pool, lottery, changes, new_rules, time_limit=context.time_limit, progress=progress
            )
    if as_json:
        warnings = outcome.caveats if outcome else lottery.caveats
        document = _json(explanation, outcome) | _breakdown_json(breakdown)
        print_json(document | {"notes": pool.notes, "caveats": warnings})
    else:
        _print(pool, explanation, outcome, breakdown)
    if lottery.status == "stopped" or (outcome and outcome.after.status == "stopped"):
        raise typer.Exit(Exit.STOPPED)


def _breakdown(pool: Pool, donor: str, pair: str) -> Breakdown:
    if not (scoring := scoring_of(pool)):
        raise InputError("--points-from needs rows of points. Give a --policy that has some.")
    return scoring.breakdown(pool, donor, pair)


def _breakdown_json(breakdown: Breakdown | None) -> dict[str, Any]:
    if breakdown is None:
        return {}
    rows = [{"row": n, "for": row.title, "points": points} for n, row, points in breakdown.earned]
    return {"points": rows, "forbidden_by": [number for number, *_ in breakdown.forbidden_by]}


def _print(
    pool: Pool,
    explanation: "kepcore.Explanation",
    outcome: "kepcore.WhatIf | None",
    breakdown: Breakdown | None,
) -> None:
    from kepcore.present import patient
    from kepcore.present.policy import breakdown_parts
    from kepcore.present.what_if import what_if_parts

    lottery = explanation.lottery
    parts = [
        *pool.notes,
        patient.lead(explanation, kepcore.go_ahead(pool, lottery)),
        *patient.why(explanation),
        *shortened(patient.rivals(pool, explanation), MOST_PRINTED),
        *shortened(patient.exchanges(pool, explanation), MOST_PRINTED),
        *patient.earlier_runs(pool, explanation.pair),
        *caveats(lottery.caveats),
    ]
    if breakdown:
        parts += breakdown_parts(breakdown)
    if outcome:
        parts.append(Heading("What if:"))
        parts += shortened(what_if_parts(outcome, explanation.pair), len(outcome.moves))
    terminal.show(parts)


def _print_chance_alone(pool: Pool, lottery: Lottery, pair: str, as_json: bool) -> None:
    chance = lottery.probabilities[pair]
    warnings = (*lottery.caveats, "The time limit passed before the pair's standing was known.")
    if as_json:
        known = {"pair": pair, "chance": chance, "standing": None, "cost": None}
        print_json(known | {"status": "stopped", "notes": pool.notes, "caveats": warnings})
    else:
        so_far = f"So far, pair {pair}'s chance of being selected is {percent(chance)}."
        terminal.show([*pool.notes, so_far, *caveats(warnings)])


def _group(text: str) -> BloodGroup:
    from kepcore.clinical import parse_blood_group

    if (group := parse_blood_group(text)) is None:
        raise InputError(f"A new donor needs a blood group, not {text!r}. Use O, A, B or AB.")
    return group


def _json(explanation: "kepcore.Explanation", outcome: "kepcore.WhatIf | None") -> dict[str, Any]:
    from kepcore.present import patient

    chances = explanation.lottery.probabilities
    result: dict[str, Any] = {
        "pair": explanation.pair,
        "chance": explanation.chance,
        "standing": explanation.standing,
        "cost": explanation.cost,
        "status": explanation.lottery.status,
        "sentences": [patient.headline(explanation), *patient.reasons(explanation)],
        "cycles": [cycle.members for cycle in explanation.options.cycles],
        "more_cycles": explanation.options.more_cycles,
        "chains": [chain.members for chain in explanation.options.chains],
        "competitors": {pair: chances[pair] for pair in explanation.competitors},
    }
    if outcome:
        result["what_if"] = {
            "changes": outcome.changes,
            "status": outcome.after.status,
            "sentences": outcome.sentences(explanation.pair),
            "before": dict(chances),
            "after": dict(outcome.after.probabilities),
        }
    return result
