"""``kepcore draw``: publish a lottery's tickets, then pick one with a public seed."""

from pathlib import Path
from typing import Annotated, Any

import typer

import kepcore
from kepcore.cli.options import AsJson, option, output_option
from kepcore.cli.output import print_caveats, print_json, print_table, say
from kepcore.cli.results import check_output, check_result, is_table, save_result
from kepcore.model import InputError
from kepcore.model.table import Table, chances_by_pair
from kepcore.model.words import exchange_title, listing, natural_order
from kepcore.runtime.files import save


def command(
    lottery_file: Annotated[
        Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o, or its ticket list.")
    ],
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
    output: Annotated[
        Path | None,
        output_option(
            "Save the ticket list to publish (.json), or the plan or plans (.csv, .xlsx)."
        ),
    ] = None,
    codes: Annotated[
        Path | None, option("POOL", "For an older lottery, whose list has ids: use codes.")
    ] = None,
    key: Annotated[Path | None, option("FILE", "Save the key to the list's codes, as CSV.")] = None,
    as_json: AsJson = False,
) -> None:
    """Publish a lottery's tickets, or draw one with a public seed."""
    from kepcore.formats.cells import csv_bytes
    from kepcore.programme.tickets import rounding_sentence
    from kepcore.storage.lottery import packing_to_json

    if seed is not None and practice:
        raise InputError("--practice makes up its own seeds. Leave out --seed, or --practice.")
    if codes and not (output and not is_table(output)):
        raise InputError("Codes are for the ticket list. Use --codes POOL with -o FILE.json.")
    check_result(output, lottery_file, codes)
    check_output(key, lottery_file, codes)
    tickets = kepcore.read_tickets(lottery_file)
    pool = kepcore.read(codes) if codes else None
    key_rows = tickets.key(pool) if key else None
    if fingerprint is not None and fingerprint.strip().lower() != tickets.fingerprint:
        raise InputError(
            f"These tickets have the fingerprint {tickets.fingerprint}, not the one given. "
            "Use the lottery file that was announced."
        )
    drawn = None if seed is None else tickets.draw(seed)
    shares = tickets.frequencies(tickets.practise(practice)) if practice else None
    if output and is_table(output):
        from kepcore.reports.downloads import rules_text

        lottery = tickets.lottery
        about = [
            f"Pool: fingerprint {lottery.pool_fingerprint}. Rules: {rules_text(lottery)}.",
            f"Objective: {lottery.objective}. Tickets: fingerprint {tickets.fingerprint}.",
            *([drawn.sentence()] if drawn else []),
        ]
        table = _plan_table(drawn) if drawn else _tickets_table(tickets)
        save_result(output, _tickets_to_json(tickets), about, table)
    elif output:
        save(output, tickets.public_list(pool))
    if key and key_rows:
        save(key, csv_bytes(key_rows))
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
        say(drawn.sentence(), "")
        print_table(_plan_table(drawn))
        if last := [f"pair {chain[-1]}" for chain in drawn.packing.chains]:
            say(
                f"The last donor of each chain, that of {listing(last, len(last))}, gives to the "
                "waiting list, or stays for the next run with advance --bridge-donors."
            )
    elif shares is not None:
        chances = tickets.lottery.probabilities
        pairs = sorted(chances, key=lambda pair: (chances[pair], natural_order(pair)))
        columns = {"Chance": chances, f"Selected in {practice:,} practice draws": shares}
        print_table(chances_by_pair(pairs, columns))
    else:
        print_table(_tickets_table(tickets))
    say("", f"Fingerprint of the {tickets.total:,} tickets: {tickets.fingerprint}")
    say(rounding_sentence(tickets))
    if not drawn:
        listed = output if output and not is_table(output) else "the ticket list (-o FILE.json)"
        say(f"Publish {listed} and the fingerprint first. Then draw, with --seed TEXT.")
    print_caveats(tickets.lottery.caveats)


def _tickets_to_json(tickets: "kepcore.Tickets") -> dict[str, Any]:
    runs = enumerate(tickets.ranges, 1)
    return {
        "fingerprint": tickets.fingerprint,
        "tickets": tickets.total,
        "rounding_error": tickets.rounding_error,
        "tickets_by_pair": dict(tickets.held),
        "plans": [{"plan": plan, "first": run[0], "last": run[-1]} for plan, run in runs if run],
        "caveats": list(tickets.lottery.caveats),
    }


def _tickets_table(tickets: "kepcore.Tickets") -> Table:
    plans = enumerate(zip(tickets.lottery.packings, tickets.ranges, strict=True), 1)
    rows = [(n, run[0], run[-1], len(plan.pairs)) for n, (plan, run) in plans if run]
    headings = ("Plan", "First ticket", "Last ticket", "Planned transplants")
    return Table(dict.fromkeys(headings, str), tuple(rows))


def _plan_table(drawn: "kepcore.Draw") -> Table:
    plan = drawn.packing
    walks = [
        (exchange_title(cycle, number), cycle + cycle[:1], "Pair")
        for number, cycle in enumerate(plan.cycles, 1)
    ]
    walks += [(f"Chain {n}", chain, "Altruist") for n, chain in enumerate(plan.chains, 1)]
    rows = [
        (title, plan.donors.get(taker, "?"), f"{'Pair' if step else role} {walk[step]}", taker)
        for title, walk, role in walks
        for step, taker in enumerate(walk[1:])
    ]
    headings = ("Exchange", "Donor", "From", "Gives to patient")
    return Table(dict.fromkeys(headings, str), tuple(rows))
