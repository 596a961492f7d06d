"""``kepcore draw``: publish a lottery's tickets, then pick one with a public seed."""

from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli import draws
from kepcore.cli.options import AsJson, option
from kepcore.cli.results import check_output_suffix, is_table
from kepcore.cli.seeds import remember_seed
from kepcore.model import InputError


def command(
    lottery_file: Annotated[
        Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o, or its ticket list.")
    ],
    seed: draws.SeedToDraw = None,
    fingerprint: draws.Fingerprint = None,
    practice: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**6, metavar="N", help="Draw N times, and count who is selected."
        ),
    ] = None,
    output: draws.TicketsOutput = None,
    codes: Annotated[
        Path | None, option("POOL", "For an older lottery, whose list has ids: use codes.")
    ] = None,
    key: draws.Key = None,
    as_json: AsJson = False,
) -> None:
    """Publish a lottery's tickets, or draw one with a public seed."""
    if seed is not None and practice:
        raise InputError("--practice makes up its own seeds. Leave out --seed, or --practice.")
    if codes and not (output and not is_table(output)):
        raise InputError("Codes are for the ticket list. Use --codes POOL with -o FILE.json.")
    check_output_suffix(output)
    tickets = kepcore.read_tickets(lottery_file)
    draws.check_fingerprint(tickets, fingerprint)
    drawn = None if seed is None else tickets.draw(seed)
    pool = kepcore.read(codes) if codes else None
    draws.save_tickets(tickets, drawn, pool, output, key)
    if drawn:
        remember_seed(lottery_file, tickets.fingerprint, drawn.seed)
    draws.print_tickets(tickets, drawn, [output, key], as_json=as_json, practice=practice)
