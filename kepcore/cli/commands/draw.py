"""``kepcore draw``: publish a lottery's tickets, then pick one with a public seed."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kepcore.cli.files import open_lottery
from kepcore.cli.options import AsJson, output_option
from kepcore.cli.output import print_caveats, print_json, print_table, say
from kepcore.cli.results import check_output
from kepcore.model import InputError
from kepcore.model.words import natural_order, percent

if TYPE_CHECKING:
    from kepcore.draw.tickets import Draw, Tickets


def command(
    lottery_file: Annotated[Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o.")],
    seed: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="A public seed. Without one, list the tickets."),
    ] = None,
    fingerprint: Annotated[
        str | None,
        typer.Option(metavar="HEX", help="Refuse unless this is the tickets' fingerprint."),
    ] = None,
    practice: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**6, metavar="N", help="Draw N times, and count who is selected."
        ),
    ] = None,
    output: Annotated[Path | None, output_option("Save the ticket list to publish.")] = None,
    as_json: AsJson = False,
) -> None:
    """Publish a lottery's tickets, or draw one with a public seed."""
    from kepcore.draw.tickets import issue_tickets, rounding_sentence
    from kepcore.formats.lottery_file import packing_to_json
    from kepcore.formats.writing import save

    if seed is not None and practice:
        raise InputError("--practice makes up its own seeds. Leave out --seed, or --practice.")
    check_output(output, lottery_file)
    tickets = issue_tickets(open_lottery(lottery_file))
    if fingerprint is not None and fingerprint.strip().lower() != tickets.fingerprint:
        raise InputError(
            f"These tickets have the fingerprint {tickets.fingerprint}, not the one given. "
            "Use the lottery file that was announced."
        )
    drawn = None if seed is None else tickets.draw(seed)
    shares = tickets.frequencies(tickets.practise(practice)) if practice else None
    if output:
        save(output, tickets.published)
    if as_json:
        result = _tickets_to_json(tickets)
        if drawn:
            result |= {"seed": seed, "digest": drawn.digest, "ticket": drawn.ticket}
            share = tickets.lottery.packing_probabilities[drawn.plan - 1]
            packing = {"probability": share, **packing_to_json(drawn.packing)}
            result |= {"plan": drawn.plan, "packing": packing}
        print_json(result | ({"frequencies": shares} if shares is not None else {}))
        return
    if drawn:
        _print_plan(drawn)
    elif shares is not None:
        chances = tickets.lottery.probabilities
        pairs = sorted(chances, key=lambda pair: (chances[pair], natural_order(pair)))
        rows = ((pair, percent(chances[pair]), percent(shares[pair])) for pair in pairs)
        print_table(("Pair", "Chance", f"Selected in {practice:,} practice draws"), rows)
    else:
        _print_tickets(tickets)
    say("", f"Fingerprint of the {tickets.total:,} tickets: {tickets.fingerprint}")
    say(rounding_sentence(tickets))
    if not drawn:
        listed = output or "the ticket list (-o FILE)"
        say(f"Publish {listed} and the fingerprint first. Then draw, with --seed TEXT.")
    print_caveats(tickets.lottery.caveats)


def _tickets_to_json(tickets: "Tickets") -> dict[str, Any]:
    runs = enumerate(tickets.ranges, 1)
    return {
        "fingerprint": tickets.fingerprint,
        "tickets": tickets.total,
        "rounding_error": tickets.rounding_error,
        "tickets_by_pair": dict(tickets.held),
        "plans": [{"plan": plan, "first": run[0], "last": run[-1]} for plan, run in runs if run],
        "caveats": list(tickets.lottery.caveats),
    }


def _print_tickets(tickets: "Tickets") -> None:
    plans = enumerate(zip(tickets.lottery.packings, tickets.ranges, strict=True), 1)
    rows = [(n, run[0], run[-1], len(plan.pairs)) for n, (plan, run) in plans if run]
    print_table(("Plan", "First ticket", "Last ticket", "Planned transplants"), rows)


def _print_plan(drawn: "Draw") -> None:
    plan = drawn.packing
    say(drawn.sentence())
    walks = [
        (f"{'Swap' if len(cycle) == 2 else 'Cycle'} {number}", cycle + cycle[:1], "Pair")
        for number, cycle in enumerate(plan.cycles, 1)
    ]
    walks += [(f"Chain {n}", chain, "Altruist") for n, chain in enumerate(plan.chains, 1)]
    rows = [
        (title, plan.donors.get(taker, "?"), f"{'Pair' if step else role} {walk[step]}", taker)
        for title, walk, role in walks
        for step, taker in enumerate(walk[1:])
    ]
    if rows:
        say("")
        print_table(("Exchange", "Donor", "From", "Gives to patient"), rows)
