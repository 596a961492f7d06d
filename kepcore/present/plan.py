"""One plan: its picture, who gives to whom, and the printout and workbook for a surgical team."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate

from kepcore import views
from kepcore.analysis.going_ahead import assumption
from kepcore.analysis.plan_review import LOCI, PlanReview, ReviewedExchange, Step, review_plan
from kepcore.model import Donor, InputError, Lottery, Packing, Patient, Pool
from kepcore.model.arguments import checked
from kepcore.model.table import WHOLE, Cell, Write
from kepcore.model.words import DISCLAIMER, count, cycle_name, exchange_title, listing, percent
from kepcore.present import palette
from kepcore.present.downloads import provenance
from kepcore.present.network import (
    SPACING,
    Network,
    Node,
    altruist_node,
    exchange_key,
    pair_hover,
    plan_edges,
)
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import (
    Caption,
    Figure,
    Heading,
    Lead,
    Part,
    Section,
    Source,
    Table,
    caveats,
    download_notes,
)
from kepcore.present.theme import shorten
from kepcore.programme.next_run import last_donors
from kepcore.verification.saved import require_pool

COLUMNS = 13  # nodes across the picture
EITHER_WAY = "The waiting list, or the next run as a bridge donor"
DONOR_DETAILS = "Donor's details"
PATIENT_DETAILS = "Patient's details"
MISMATCH = "HLA mismatch"
GOES_AHEAD = "Goes ahead"
FALL_BACK = "If it fails"
_MEANINGS = {
    DONOR_DETAILS: "their pair, blood group, age and hospital, where known.",
    PATIENT_DETAILS: "their blood group, age, cPRA and hospital, where known.",
    MISMATCH: "the donor's antigens that the patient lacks, at A, B and DR.",
    GOES_AHEAD: "an estimate, which needs the whole cycle, or the chain up to here, to succeed.",
    FALL_BACK: "what the same people can still do. A repair among everyone may find more.",
}
_POINTS: Write = "{:,.2f}".format
Point = tuple[float, float]


def plan_parts(pool: Pool, lottery: Lottery, plan: Packing, *, picture: bool = True) -> list[Part]:
    """One of a lottery's plans, to be reviewed."""
    review = review_plan(pool, lottery, plan)
    if not plan.pairs:
        return [Lead("This plan has no transplants.")]
    lead = _lead(review)
    parts: list[Part] = [lead]
    if picture:
        parts.append(Figure("plan", partial(plan_network, review.pool, plan), lead.text))
    transplants = _transplants_table(review)
    parts += [Heading("Who gives to whom"), transplants, _key(transplants)]
    if plan.chains:
        parts.append(_last_donors_sentence(review))
    if any(load.hospital for load in review.loads()):
        operations = _operations_table(review)
        parts += [Heading("Operations at each hospital"), operations, _key(operations)]
    return [*parts, *_provenance(review)]


@checked
def plan_printout(pool: Pool, lottery: Lottery, plan: Packing) -> str:
    """
    Lay one plan out on a page or two, for a surgical team to review.

    Parameters
    ----------
    pool, lottery, plan
        A pool, its lottery, and one of the lottery's plans, or what still stands of one.

    Returns
    -------
    str
        An HTML page that needs no network. It holds patients' ids and details.

    Raises
    ------
    InputError
        If the lottery is of another pool, or the plan is not one of its plans.

    Examples
    --------
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("ab", ["ab", "ba"])
    >>> lottery = solve(pool)
    >>> "Swap 1" in plan_printout(pool, lottery, lottery.packings[0])
    True
    """
    from kepcore.present.html import dated, document

    title = _title(pool, lottery, plan)
    parts = plan_parts(pool, lottery, plan, picture=False)
    ends = list(accumulate(map(len, plan.exchanges)))  # the last row of each exchange
    return document(title, dated(pool.name), [Section("", parts)], layout="plan", data=ends)


@checked
def plan_workbook(pool: Pool, lottery: Lottery, plan: Packing) -> bytes:
    """
    List the crossmatches to order for one plan: its own transplants, and then their fall-backs.

    Parameters
    ----------
    pool, lottery, plan
        As for ``plan_printout``.

    Returns
    -------
    bytes
        An Excel workbook, with sheets of the crossmatches, the plan and each hospital's operations.

    Raises
    ------
    InputError
        If the lottery is of another pool, or the plan is not one of its plans.

    Examples
    --------
    >>> from pathlib import Path
    >>> from kepcore import solve
    >>> pool = Pool.from_arcs("ab", ["ab", "ba"])
    >>> lottery = solve(pool)
    >>> Path("plan.xlsx").write_bytes(plan_workbook(pool, lottery, lottery.packings[0])) > 0
    True
    """
    from kepcore.formats.cells import Rows, excel_bytes

    title = _title(pool, lottery, plan)
    review = review_plan(pool, lottery, plan)
    tables = {
        "Crossmatches": crossmatches_table(review),
        "Plan": _transplants_table(review),
        "Hospitals": _operations_table(review),
    }
    sheets: dict[str, Rows] = {
        sheet: [list(table.columns), *table.rows] for sheet, table in tables.items()
    }
    about = [title, *download_notes(_provenance(review)), DISCLAIMER]
    return excel_bytes(sheets | {"About": [[line] for line in about]}, ["Donor", "Patient"])


def crossmatches_table(review: PlanReview) -> Table:
    """A row for each crossmatch to order, with empty cells for the laboratory to fill in."""
    wanted: dict[tuple[str, str], tuple[str, str]] = {}
    for exchange in review.exchanges:
        for step in exchange.steps:
            wanted[step.donor.id, step.patient.id] = exchange.title, "Planned"
    for exchange in review.exchanges:
        for step in exchange.steps:
            why = f"Fall-back if {step.donor.id} to {step.patient.id} fails"
            for other in step.fall_back.instead:
                wanted.setdefault((other.donor, other.patient), (exchange.title, why))

    def row(donor: Donor, patient: Patient) -> tuple[Cell, ...]:
        return (
            *wanted[donor.id, patient.id],
            *(donor.id, donor.blood_subtype or donor.blood_group, donor.age),
            *(review.hospital_of(donor), " ".join(donor.hla)),
            *(patient.id, patient.blood_group, patient.age, patient.hospital, patient.cpra),
            *(" ".join(patient.hla), " ".join(patient.unacceptable), None, None),
        )

    headings = ["Exchange", "Why", "Donor", "Donor's blood group", "Donor's age"]
    headings += ["Donor's hospital", "Donor's HLA", "Patient", "Patient's blood group"]
    headings += ["Patient's age", "Patient's hospital", "cPRA (%)", "Patient's HLA"]
    headings += ["Unacceptable antigens", "Date", "Result"]
    pool = review.pool
    rows = (row(pool.donor(donor), pool.patient(patient)) for donor, patient in wanted)
    return Table(dict.fromkeys(headings, str), tuple(rows), name="crossmatches")


def plan_table(pool: Pool, plan: Packing) -> Table:
    """Who gives to whom and no more: a row for each transplant, in the order of giving."""
    titles = [exchange_title(cycle, number) for number, cycle in enumerate(plan.cycles, 1)]
    titles += [f"Chain {number}" for number in range(1, len(plan.chains) + 1)]
    rows = tuple(
        (
            title,
            donor,
            _whose(pool.donor(donor)),
            pool.donor(donor).blood_group,
            patient,
            pool.patient(patient).blood_group,
        )
        for title, exchange in zip(titles, plan.exchanges, strict=True)
        for _, donor, patient in exchange
    )
    groups = ["Donor's blood group", "Patient's blood group"]
    headings = ["Exchange", "Donor", "From", groups[0], "Gives to patient", groups[1]]
    return Table(dict.fromkeys(headings, str), rows).without_empty(*groups)


def last_donors_table(pool: Pool, plan: Packing, goes_to: str = EITHER_WAY) -> Table:
    """A row for each chain: its last donor, and where they give."""
    rows = tuple(
        (f"Chain {number}", f"Pair {pair}", *((donor.id, goes_to) if donor else (None, "No donor")))
        for number, (pair, donor) in enumerate(last_donors(pool, plan).items(), 1)
    )
    return Table(dict.fromkeys(["Exchange", "Ends with", "Last donor", "Goes to"], str), rows)


def must_succeed(plans: Iterable[Packing], pair: str) -> str:
    """How many transplants a pair's own depends on, in those of the plans that select it."""
    sizes = [
        len(exchange) if number < len(plan.cycles) else place
        for plan in plans
        for number, exchange in enumerate(plan.exchanges)
        for place, transplant in enumerate(exchange, 1)
        if transplant.patient == pair
    ]
    if max(sizes) == 1:
        return "It depends on no other transplant."
    span = " to ".join(map(str, sorted({min(sizes), max(sizes)})))
    return f"For that, {span} transplants must succeed: its whole cycle, or its chain up to it."


def _title(pool: Pool, lottery: Lottery, plan: Packing) -> str:
    require_pool(pool, lottery)
    kind = "repair" if lottery.follows else "lottery"
    planned = [set(packing.donors.items()) for packing in lottery.packings]
    given = set(plan.donors.items())
    if plan.pairs != plan.donors.keys() or not any(given <= whole for whole in planned):
        raise InputError("The plan is not one of this lottery's. Give one of its packings.")
    if given not in planned:
        return f"What still stands of a plan of the {kind}"
    return f"Plan {planned.index(given) + 1:,} of the {kind}'s {len(planned):,}"


def _lead(review: PlanReview) -> Lead:
    plan = review.plan
    names = {1: "own-donor transplant", 2: "swap"}
    kinds = Counter(names.get(size, "cycle") for size in sorted(map(len, plan.cycles)))
    kinds["chain"] = len(plan.chains)
    makeup = listing([count(number, kind) for kind, number in kinds.items() if number])
    return Lead(
        f"{count(len(plan.pairs), 'planned transplant')} in {makeup}, of which about "
        f"{review.goes_ahead:.1f} are expected to go ahead."
    )


def _provenance(review: PlanReview) -> list[Part]:
    lottery = review.lottery
    notes = [*lottery.caveats, assumption(review.pool, lottery.rules)]
    return [Source(provenance(review.pool, lottery)), *caveats(notes)]


def _transplants_table(review: PlanReview) -> Table:
    has_points = any(step.points != 1 for step in review.steps)

    def rows() -> Iterator[tuple[Cell, ...]]:
        for exchange in review.exchanges:
            for step in exchange.steps:
                donor = step.donor
                patient = step.patient
                group = donor.blood_subtype or donor.blood_group
                cpra = None if patient.cpra is None else f"cPRA {patient.cpra:.4g}"
                yield (
                    exchange.title,
                    donor.id,
                    _details(_whose(donor), group, _age(donor), review.hospital_of(donor)),
                    patient.id,
                    _details(patient.blood_group, _age(patient), cpra, patient.hospital),
                    _mismatch(step),
                    round(step.points, 6) if has_points else None,
                    estimate(step.goes_ahead),
                    _fall_back(exchange, step),
                )

    columns: dict[str, Write] = {"Exchange": str, "Donor": str, DONOR_DETAILS: str}
    columns |= {"Gives to patient": str, PATIENT_DETAILS: str, MISMATCH: str, "Points": _POINTS}
    columns |= {GOES_AHEAD: str, FALL_BACK: str}
    table = Table(columns, tuple(rows()), name="plan")
    table = table.without_empty(PATIENT_DETAILS, MISMATCH, "Points")
    meanings = {heading: text for heading, text in _MEANINGS.items() if heading in table.columns}
    return replace(table, meanings=meanings)


def _operations_table(review: PlanReview) -> Table:
    at_once = "Most at once"
    columns: dict[str, Write] = {"Hospital": str}
    columns |= dict.fromkeys(["Donor operations", "Transplants", at_once], WHOLE)
    rows = tuple((load.hospital or "Not given", *load[1:]) for load in review.loads())
    meanings = {
        "Donor operations": "a donor with no hospital is counted at their patient's.",
        at_once: "in any one cycle, whose donors and patients are operated on together.",
    }
    return Table(columns, rows, name="plan-operations", meanings=meanings)


def _key(table: Table) -> Caption:
    """A table's meanings as a caption, since paper has no tooltips."""
    return Caption(" ".join(f"{heading}: {text}" for heading, text in table.meanings.items()))


def _last_donors_sentence(review: PlanReview) -> str:
    ends = [
        f"{donor.id if donor else 'none'} (chain {number})"
        for number, donor in enumerate(last_donors(review.pool, review.plan).values(), 1)
    ]
    return (
        "Each chain's last donor gives to the waiting list, or stays as a bridge donor: "
        f"{listing(ends, len(ends))}."
    )


def _fall_back(exchange: ReviewedExchange, step: Step) -> str:
    patients, instead = step.fall_back
    lost = len(exchange.steps) - len(patients)
    if len(instead) == 1 and not lost:
        return f"Donor {instead[0].donor} instead"
    if exchange.is_cycle and patients:
        link = " and " if len(patients) == 2 else " → "
        return f"{cycle_name(len(patients))}: {link.join(patients)}"
    if instead:
        return f"Skip to {instead[0].patient}; {lost:,} cancelled"
    return f"{'No fall-back' if exchange.is_cycle else 'Chain ends'}; {lost:,} cancelled"


def estimate(chance: float) -> str:
    """Far down a chain the chance is tiny, but it is not 0."""
    return "<0.1%" if 0 < chance < 0.0005 else percent(chance)


def _mismatch(step: Step) -> str | None:
    if step.mismatch.count(None) == len(LOCI):
        return None
    return "-".join("?" if number is None else str(number) for number in step.mismatch)


def _whose(donor: Donor) -> str:
    return "Altruist" if donor.patient is None else f"Pair {donor.patient}"


def _age(person: Donor | Patient) -> str | None:
    return None if person.age is None else f"{math.floor(person.age)} y"


def _details(*known: str | None) -> str | None:
    return " · ".join(filter(None, known)) or None


def plan_network(pool: Pool, packing: Packing) -> Network:
    """A plan's cycles as rings, then its chains as lines, set in rows like words on a page."""
    shapes = [(cycle, _ring(len(cycle)), False) for cycle in sorted(packing.cycles, key=len)]
    shapes += [(chain, _snake(len(chain)), True) for chain in sorted(packing.chains, key=len)]
    nodes = []
    left = 0.0
    top = 0.0
    bottom = 0.0
    for members, points, is_chain in shapes:
        width, height = (max(values) for values in zip(*points, strict=True))
        if left and left + width > COLUMNS - 1:
            left = 0.0
            top = bottom + 1
        for step, (member, (x, y)) in enumerate(zip(members, points, strict=True)):
            place = (left + x) * SPACING, (top + y) * SPACING
            if is_chain and step == 0:
                nodes.append(altruist_node(pool, member, *place))
                continue
            colour = palette.CHAIN if is_chain else palette.CYCLE
            hover = pair_hover(pool, member)
            nodes.append(Node(member, shorten(member), *place, colour=colour, hover=hover))
        left += width + 1
        bottom = max(bottom, top + height)
    pixels = min(round(110 + 0.64 * SPACING * bottom), 1200)
    return Network(nodes, plan_edges(packing), key=exchange_key(nodes), height=pixels)


def _ring(size: int) -> list[Point]:
    if size <= 2:
        return [(place, 0) for place in range(size)]
    radius = 0.55 / math.sin(math.pi / size)
    # A flat top leaves room under each node for its label.
    angles = [(2 * step - 1) * math.pi / size for step in range(size)]
    points = [(radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles]
    left, top = (min(values) for values in zip(*points, strict=True))
    return [(x - left, y - top) for x, y in points]


def _snake(size: int) -> list[Point]:
    cells = (divmod(step, COLUMNS) for step in range(size))
    return [(COLUMNS - 1 - column if row % 2 else column, row * 0.9) for row, column in cells]


@views.register
def _packing(packing: Packing) -> View:
    # A packing does not hold its pool, but its transplants are all the pool that it needs.
    altruists = {exchange[0].donor for exchange in packing.exchanges[len(packing.cycles) :]}
    given = [transplant for exchange in packing.exchanges for transplant in exchange]
    pool = Pool(
        [Patient(t.patient) for t in given],
        [Donor(t.donor, None if t.donor in altruists else t.giver) for t in given],
        [(t.donor, t.patient) for t in given],
    )

    def table() -> Frame:
        rows = [
            (number, "cycle" if number <= len(packing.cycles) else "chain", *transplant)
            for number, exchange in enumerate(packing.exchanges, 1)
            for transplant in exchange
        ]
        return data_frame(rows, ["exchange", "kind", "giver", "donor", "patient"])

    summary = count(len(given), "transplant")
    headline = f"{summary} in {count(len(packing.exchanges), 'exchange')}."
    picture = Figure("plan", partial(plan_network, pool, packing))
    return View(summary, [Lead(headline), picture], table)
