"""``kepcore explain``: why one pair's chance is what it is, and what would change it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kepcore
from kepcore.cli.draws import ends
from kepcore.cli.files import LotteryPath, saved_or_solved
from kepcore.cli.options import (
    AsJson,
    ObjectiveName,
    PoolPath,
    Seed,
    TimeLimit,
    option,
    read_rules,
    with_rules,
)
from kepcore.cli.output import Exit, print_caveats, print_json, print_table, progress_bar, say
from kepcore.model import BloodGroup, InputError, Lottery, Pool, Rules
from kepcore.model.table import Table, chances_by_pair
from kepcore.model.words import percent
from kepcore.runtime.context import OutOfTimeError, RunContext

if TYPE_CHECKING:
    from kepcore.analysis.explain.what_if import Change

MOST_PRINTED = 10  # rows of a table; --json has them all


def _what_if(metavar: str, text: str) -> Any:
    return option(metavar, f"What if: {text}")


@with_rules
def command(
    pool_file: PoolPath,
    pair: Annotated[str, typer.Argument(metavar="PAIR", help="The patient's id.")],
    rules: Rules,
    objective: ObjectiveName = "leximin",
    lottery_file: LotteryPath = None,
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
    from kepcore.analysis.explain import what_if

    pool = kepcore.read(pool_file)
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
    limits = {name: getattr(read_rules(**given), name) for name in given}
    with progress_bar() as progress:
        context, outcome = RunContext(time_limit, progress), None
        lottery = saved_or_solved(pool, rules, objective, lottery_file, context)
        try:
            found = kepcore.explain(
                pool, lottery, pair, time_limit=context.time_limit, progress=progress
            )
        except OutOfTimeError:
            _print_chance_alone(pool, lottery, pair, as_json)
            raise typer.Exit(Exit.STOPPED) from None
        if changes or limits or new_class:
            kept = lottery.rules if lottery_file else rules
            new_rules = replace(kept.in_class(new_class.lower()) if new_class else kept, **limits)
            outcome = what_if.what_if(
                pool, lottery, changes, new_rules, time_limit=context.time_limit, progress=progress
            )
    caveats = outcome.caveats if outcome else lottery.caveats
    if as_json:
        print_json(_to_json(found, outcome) | {"notes": pool.notes, "caveats": caveats})
    else:
        say(*pool.notes, "")
        _describe(found)
        if outcome:
            _describe_change(outcome, pair)
        print_caveats(caveats)
    if lottery.status == "stopped" or (outcome and outcome.after.status == "stopped"):
        raise typer.Exit(Exit.STOPPED)


def _print_chance_alone(pool: Pool, lottery: Lottery, pair: str, as_json: bool) -> None:
    chance = lottery.probabilities[pair]
    caveats = (*lottery.caveats, "The time limit passed before the pair's standing was found.")
    if as_json:
        found = {"pair": pair, "chance": chance, "standing": None, "cost": None}
        print_json(found | {"status": "stopped", "notes": pool.notes, "caveats": caveats})
    else:
        say(
            *pool.notes, "", f"So far, pair {pair}'s chance of being selected is {percent(chance)}."
        )
        print_caveats(caveats)


def _group(text: str) -> BloodGroup:
    from kepcore.clinical import parse_blood_group

    if (group := parse_blood_group(text)) is None:
        raise InputError(f"A new donor needs a blood group, not {text!r}. Use O, A, B or AB.")
    return group


def _to_json(found: "kepcore.Explanation", outcome: "kepcore.WhatIf | None") -> dict[str, Any]:
    from kepcore.wording import explanation as sentences

    chances = found.lottery.probabilities
    result: dict[str, Any] = {
        "pair": found.pair,
        "chance": found.chance,
        "standing": found.standing,
        "cost": found.cost,
        "status": found.lottery.status,
        "sentences": [sentences.headline(found), *sentences.reasons(found)],
        "cycles": [cycle.members for cycle in found.options.cycles],
        "more_cycles": found.options.more_cycles,
        "chains": [chain.members for chain in found.options.chains],
        "competitors": {pair: chances[pair] for pair in found.competitors},
    }
    if outcome:
        result["what_if"] = {
            "changes": outcome.changes,
            "status": outcome.after.status,
            "sentences": outcome.sentences(found.pair),
            "before": dict(chances),
            "after": dict(outcome.after.probabilities),
        }
    return result


def _describe(found: "kepcore.Explanation") -> None:
    from kepcore.wording import explanation as sentences

    say(sentences.headline(found), f"Rules: {found.lottery.rules.describe()}.", "")
    say(f"Standing: {sentences.STANDINGS[found.standing].lower()}.", *sentences.reasons(found))
    if exchanges := sorted(found.options.exchanges, key=lambda e: len(e.members)):
        say("", sentences.exchanges_sentence(found))
        rows = tuple((e.kind, e.describe().replace("→", "->")) for e in exchanges)
        _print_some(Table({"Exchange": str, "Order of giving": str}, rows))
    if found.competitors:
        say("", sentences.competitors_sentence(found))
        _print_some(chances_by_pair(found.competitors, {"Chance": found.lottery.probabilities}))


def _describe_change(outcome: "kepcore.WhatIf", pair: str) -> None:
    say("", "What if:", *outcome.changes, *outcome.sentences(pair))
    if moves := outcome.moves:
        columns = {"Before": outcome.before.probabilities, "After": outcome.after.probabilities}
        print_table(chances_by_pair(moves, columns))


def _print_some(table: Table) -> None:
    print_table(replace(table, rows=table.rows[:MOST_PRINTED]))
    if len(table.rows) > MOST_PRINTED:
        say(f"--json lists {len(table.rows) - MOST_PRINTED:,} more.")
