"""``kepcore structure``: who competes with whom."""

from collections.abc import Mapping
from typing import Annotated

import typer

import kepcore
from kepcore.cli.options import AsJson, PoolPath, TimeLimit, with_rules
from kepcore.cli.output import print_caveats, print_json, print_table, progress_bar, say
from kepcore.model import Pool, Rules
from kepcore.model.table import Table
from kepcore.model.words import count, listing, natural_order
from kepcore.runtime.context import RunContext

_LISTED = 12  # pairs named on one line


@with_rules
def command(
    pool_file: PoolPath,
    rules: Rules,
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
            help="Find the groups of rivals in the leximin lottery under RULES, with their places.",
        ),
    ] = False,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Show who competes with whom: for swaps (Edmonds-Gallai), or under any rules."""
    pool = kepcore.read(pool_file)
    structure, cost = kepcore.find_structure(pool), None
    if with_losses:
        from kepcore.analysis.trade_offs.losses import find_losses

        with progress_bar() as progress:
            cost = find_losses(pool, rules, progress)
    rivals = _find_competition(pool, rules, time_limit) if competition else None
    if as_json:
        extra: dict[str, object] = (
            {"losses": dict(cost.by_pair), "loss_bound": cost.bound} if cost else {}
        )
        extra |= _competition_json(rivals) if rivals else {}
        print_json(structure.to_json() | extra | {"notes": pool.notes, "caveats": pool.caveats})
        return
    say(*pool.notes, "")
    if rivals:
        _describe_competition(rivals)
    else:
        _describe(structure)
    if cost:
        say("", cost.summary(), cost.describe_bound(), "")
        _print_groups("Transplants lost", {str(k): pairs for k, pairs in cost.groups().items()})
    print_caveats(pool.caveats)


def _find_competition(pool: Pool, rules: Rules, time_limit: float | None) -> "kepcore.Competition":
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        lottery = kepcore.solve(pool, rules, time_limit=time_limit, progress=progress)
        context.check()
        return kepcore.find_competition(
            pool, lottery, time_limit=context.time_limit, progress=progress
        )


def _competition_json(found: "kepcore.Competition") -> dict[str, object]:
    groups = [{**vars(group), "bottleneck": dict(group.bottleneck)} for group in found.groups]
    return {"groups": groups, "standings": dict(found.standings)}


def _describe_competition(found: "kepcore.Competition") -> None:
    from kepcore.wording import competition as sentences

    say(sentences.headline(found), sentences.standings_sentence(found))
    for group in found.groups:
        say("", f"{sentences.name(found, group)}. {sentences.places_sentence(found, group)}")
        say(
            f"  {sentences.bottleneck_sentence(group)}", f"  Pairs: {listing(group.pairs, _LISTED)}"
        )
    say("", f"The rules: {found.lottery.rules.describe()}.")


def _describe(structure: "kepcore.Structure") -> None:
    say(structure.summary(), "This is for swaps alone. Add --competition for your rules.", "")
    _print_groups("Class", structure.groups())
    for number, block in enumerate(structure.blocks, 1):
        say("", f"Block {number}. {block.describe()}", f"  Pairs: {listing(block.pairs, _LISTED)}")
        if block.partners:
            say(f"  Partners: {listing(block.partners, _LISTED)}")
    say("", f"Every largest set of swaps has {count(structure.transplants, 'transplant')}.")
    if any(len(group) > _LISTED for group in structure.groups().values()):
        say("Add --json to see every pair.")


def _print_groups(title: str, groups: Mapping[str, tuple[str, ...]]) -> None:
    rows = (
        (name, len(pairs), f" {listing(sorted(pairs, key=natural_order), _LISTED // 2)}")
        for name, pairs in groups.items()
    )
    print_table(Table(dict.fromkeys((title, "Pairs", " Who"), str), tuple(rows)))
