"""A lottery, its plans, its tickets and a pool's structure as tables."""

from collections.abc import Iterable

from kepcore.model import Lottery, Packing, Pool
from kepcore.model.table import NUMBER, SHARE, WHOLE, Table, Write
from kepcore.model.words import exchange_title, natural_order, percent
from kepcore.present.chances import CHANCE, DRAWN, outlook, outlook_title
from kepcore.programme.next_run import last_donors
from kepcore.programme.tickets import Tickets

SWAPS_CHANCE = "Chance with swaps alone"
EITHER_WAY = "The waiting list, or the next run as a bridge donor"
_DETAILS: dict[str, Write] = {
    "Patient's group": str,
    "Donor's group": str,
    "cPRA (%)": NUMBER,
    "Hospital": str,
    "Days waiting": NUMBER,
}


def chances_table(pool: Pool, lottery: Lottery, pairs: Iterable[str] | None = None) -> Table:
    """A row for each of these pairs, or for all, with what the pool knows of it."""
    rows = []
    for pair in sorted(pool.pairs, key=natural_order) if pairs is None else pairs:
        patient, standing = pool.patient(pair), outlook_title(outlook(lottery, pair), lottery)
        donors = ", ".join(d.blood_group for d in pool.donors_of(pair) if d.blood_group) or None
        details = patient.blood_group, donors, patient.cpra, patient.hospital, patient.waiting_days
        rows.append((pair, round(lottery.probabilities[pair], 9), standing, *details))
    columns: dict[str, Write] = {"Pair": str, CHANCE: percent, "Outlook": str, **_DETAILS}
    return Table(columns, tuple(rows)).without_empty(*_DETAILS)


def plans_table(lottery: Lottery) -> Table:
    """A row for each plan of the lottery, likeliest first."""
    rows = tuple(
        (
            *(number, probability, len(plan.pairs)),
            sum(len(cycle) == 2 for cycle in plan.cycles),
            sum(len(cycle) > 2 for cycle in plan.cycles),
            len(plan.chains),
            max((len(chain) - 1 for chain in plan.chains), default=0),
        )
        for number, (plan, probability) in enumerate(lottery.draws, 1)
    )
    sizes = ["Transplants", "Swaps", "Longer cycles", "Chains", "Longest chain"]
    return Table({"Plan": WHOLE, DRAWN: percent, **dict.fromkeys(sizes, WHOLE)}, rows)


def plan_table(pool: Pool, packing: Packing) -> Table:
    """Who gives to whom: a row for each planned transplant, in the order of giving."""
    titles = [exchange_title(cycle, n) for n, cycle in enumerate(packing.cycles, 1)]
    titles += [f"Chain {number}" for number in range(1, len(packing.chains) + 1)]
    rows = tuple(
        (
            title,
            donor,
            "Altruist" if pool.donor(donor).patient is None else f"Pair {giver}",
            pool.donor(donor).blood_group,
            patient,
            pool.patient(patient).blood_group,
        )
        for title, exchange in zip(titles, packing.exchanges, strict=True)
        for giver, donor, patient in exchange
    )
    groups = ["Donor's blood group", "Patient's blood group"]
    headings = ["Exchange", "Donor", "From", groups[0], "Gives to patient", groups[1]]
    return Table(dict.fromkeys(headings, str), rows).without_empty(*groups)


def last_donors_table(pool: Pool, packing: Packing, goes_to: str = EITHER_WAY) -> Table:
    """A row for each chain: its last donor, and where they give."""
    rows = tuple(
        (f"Chain {number}", f"Pair {pair}", *((donor.id, goes_to) if donor else (None, "No donor")))
        for number, (pair, donor) in enumerate(last_donors(pool, packing).items(), 1)
    )
    return Table(dict.fromkeys(["Exchange", "Ends with", "Last donor", "Goes to"], str), rows)


def tickets_table(tickets: Tickets) -> Table:
    """A row for each plan that has a ticket."""
    plans = enumerate(zip(tickets.lottery.packings, tickets.ranges, strict=True), 1)
    rows = tuple(
        (number, run[0], run[-1], (run.stop - run.start) / tickets.total, len(plan.pairs))
        for number, (plan, run) in plans
        if run
    )
    numbers = dict.fromkeys(["Plan", "First ticket", "Last ticket"], WHOLE)
    return Table({**numbers, DRAWN: SHARE, "Transplants": WHOLE}, rows)


def holdings_table(tickets: Tickets) -> Table:
    """A row for each pair: its tickets beside its chance."""
    chances, held = tickets.lottery.probabilities, tickets.held
    rows = tuple(
        (pair, held[pair], held[pair] / tickets.total, chances[pair])
        for pair in sorted(chances, key=natural_order)
    )
    return Table(
        {"Pair": str, "Tickets": WHOLE, "Share of the tickets": SHARE, CHANCE: SHARE}, rows
    )
