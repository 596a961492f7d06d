"""What the commands about a draw share: their arguments, and how they save and print tickets."""

from pathlib import Path
from typing import Annotated, Any

import typer

import kepcore
from kepcore.cli.options import option, output_option
from kepcore.cli.output import print_json
from kepcore.cli.results import is_table, save_result
from kepcore.model import InputError, Pool
from kepcore.runtime.files import check_save, save

DrawnLottery = Annotated[
    Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o, or by repair -o.")
]
PublicSeed = Annotated[str, option("TEXT", "The public seed that drew the plan.")]
SeedToDraw = Annotated[str | None, option("TEXT", "A public seed. Without one, list the tickets.")]
Fingerprint = Annotated[
    str | None, option("HEX", "Refuse unless this is the tickets' fingerprint.")
]
TicketsOutput = Annotated[
    Path | None,
    output_option("Save the ticket list to publish (.json), or the plan or plans (.csv, .xlsx)."),
]
Key = Annotated[Path | None, option("FILE", "Save the key to the list's codes, as CSV.")]
Cautious = Annotated[
    bool, option(None, "Rematch only among the people of each broken exchange.", "--cautious")
]
BridgeDonors = Annotated[
    bool, option(None, "Each chain's last donor stays to start another.", "--bridge-donors")
]
Failed = Annotated[
    list[str] | None, option("DONOR:PATIENT", "A transplant of the plan that failed. Repeatable.")
]
Withdrawn = Annotated[
    list[str] | None, option("PAIR", "A pair or an altruist that left. Repeatable.")
]


def ends(pool: Pool, text: str) -> tuple[str, str]:
    """The donor and the patient of ``DONOR:PATIENT``. An id may itself hold a colon."""
    splits = [(text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == ":"]
    if not splits:
        raise InputError(f"Write a transplant as DONOR:PATIENT, not {text!r}.")
    real = (ends for ends in splits if ends[0] in pool.arcs.donor_ids and ends[1] in pool.pairs)
    return next(real, splits[0])


def check_fingerprint(tickets: "kepcore.Tickets", fingerprint: str | None) -> None:
    if fingerprint is not None and fingerprint.strip().lower() != tickets.fingerprint:
        raise InputError(
            f"These tickets have the fingerprint {tickets.fingerprint}, not the one given. "
            "Use the lottery that was announced."
        )


def check_tickets(
    tickets: "kepcore.Tickets", pool: Pool | None, output: Path | None, key: Path | None
) -> None:
    """Refuse now to replace a different ticket list or key."""
    from kepcore.formats.cells import csv_bytes

    if output and not is_table(output):
        check_save(output, tickets.public_list(pool), final=True)
    if key:
        check_save(key, csv_bytes(tickets.key(pool)), final=True)


def save_tickets(
    tickets: "kepcore.Tickets",
    drawn: "kepcore.Draw | None",
    pool: Pool | None,
    output: Path | None,
    key: Path | None,
) -> None:
    """Save the ticket list or a table, and the key. If either is refused, nothing is saved."""
    from kepcore.formats.cells import csv_bytes

    check_tickets(tickets, pool, output, key)
    if output and is_table(output):
        _save_table(tickets, drawn, output)
    elif output:
        save(output, tickets.public_list(pool), public=tickets.lottery.is_coded, final=True)
    if key:
        save(key, csv_bytes(tickets.key(pool)), final=True)


def print_tickets(
    tickets: "kepcore.Tickets",
    drawn: "kepcore.Draw | None",
    saved: list[Path | None],
    *,
    as_json: bool,
    practice: int | None = None,
) -> None:
    """Print the tickets, with their draw or with so many practice draws."""
    from kepcore.present import terminal
    from kepcore.present import tickets as topic

    plans = tickets.practise(practice) if practice else None
    if as_json:
        frequencies = {"frequencies": tickets.frequencies(plans)} if plans else {}
        print_json(ticket_keys(tickets, drawn) | frequencies)
    elif plans:
        terminal.show([*topic.answer(tickets), *topic.practice(tickets, plans)])
    else:
        terminal.show(
            [*topic.in_full(tickets, drawn), *(f"Saved {path}." for path in saved if path)]
        )


def ticket_keys(tickets: "kepcore.Tickets", drawn: "kepcore.Draw | None") -> dict[str, Any]:
    """What ``--json`` prints of some tickets and their draw."""
    from kepcore.storage.lottery import packing_to_json

    runs = enumerate(tickets.ranges, 1)
    keys: dict[str, Any] = {
        "fingerprint": tickets.fingerprint,
        "tickets": tickets.total,
        "rounding_error": tickets.rounding_error,
        "tickets_by_pair": dict(tickets.held),
        "plans": [{"plan": plan, "first": run[0], "last": run[-1]} for plan, run in runs if run],
        "caveats": list(tickets.lottery.caveats),
    }
    if drawn is None:
        return keys
    probability = tickets.lottery.packing_probabilities[drawn.plan - 1]
    return keys | {
        "seed": drawn.seed,
        "digest": drawn.digest,
        "ticket": drawn.ticket,
        "plan": drawn.plan,
        "packing": {"probability": probability, **packing_to_json(drawn.packing)},
    }


def _save_table(tickets: "kepcore.Tickets", drawn: "kepcore.Draw | None", output: Path) -> None:
    from kepcore.present.downloads import rules_text
    from kepcore.present.tickets import gifts_table, tickets_table

    about = [
        f"Rules: {rules_text(tickets.lottery)}.",
        f"Objective: {tickets.lottery.label}. Tickets: fingerprint {tickets.fingerprint}.",
    ]
    table = tickets_table(tickets)
    if drawn:
        about.append(drawn.sentence())
        table = gifts_table(drawn.packing)
    save_result(output, ticket_keys(tickets, None), about, table, final=drawn is None)
