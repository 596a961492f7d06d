"""``kepcore structure``: who competes with whom for swaps."""

from collections.abc import Mapping
from typing import Annotated

import typer

import kepcore
from kepcore.cli.options import AsJson, PoolPath, with_rules
from kepcore.cli.output import print_caveats, print_json, print_table, progress_bar, say
from kepcore.model import Rules
from kepcore.model.words import count, listing, natural_order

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
            "--max-chain. No other rule changes this command's answer.",
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show who competes with whom for swaps (Edmonds-Gallai)."""
    pool = kepcore.read(pool_file)
    structure, cost = kepcore.find_structure(pool), None
    if with_losses:
        from kepcore.analysis.trade_offs.losses import find_losses

        with progress_bar() as progress:
            cost = find_losses(pool, rules, progress)
    if as_json:
        extra = {"losses": dict(cost.by_pair), "loss_bound": cost.bound} if cost else {}
        print_json(structure.to_json() | extra | {"notes": pool.notes, "caveats": pool.caveats})
        return
    say(*pool.notes, "")
    _describe(structure)
    if cost:
        say("", cost.summary(), cost.describe_bound(), "")
        _print_groups("Transplants lost", {str(k): pairs for k, pairs in cost.groups().items()})
    print_caveats(pool.caveats)


def _describe(structure: "kepcore.Structure") -> None:
    say(structure.summary(), "Longer cycles, chains and weights play no part here.", "")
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
    print_table((title, "Pairs", " Who"), rows)
