"""A programme's runs as Parts: who took part, what was drawn, and what became of each pair."""

from collections.abc import Sequence
from dataclasses import replace

from kepcore.analysis.plan_review import review_plan
from kepcore.model import InputError, Lottery
from kepcore.model.table import NUMBER, WHOLE, Write
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.present import plan, tickets
from kepcore.present.parts import Caption, Caveat, Facts, Heading, Lead, Part, Table, caveats
from kepcore.programme.next_run import Ledger
from kepcore.programme.runs import Intake, Marks, Run, Standing, runs_of
from kepcore.programme.state import Amendment, State
from kepcore.storage.programme import Cancelled, Closed

REHEARSAL = "This is a rehearsal. Nothing in it was decided."
STANDINGS: dict[Standing, str] = {
    "no-chance": "Had no chance",
    "in-lottery": "Waiting for the draw",
    "not-drawn": "Not drawn",
    "selected": "Selected",
    "place-lost": "Selected, and then lost the place",
    "withdrew": "Withdrew",
    "transplanted": "Transplanted",
}
_STATUSES = {"published": "Waiting for its draw", "drawn": "Drawn", "closed": "Closed"}
_CHANGES = {"joined": "Joined", "changed": "Changed", "left": "Left", "kept_out": "Kept out"}
_MOST_NAMED = 12


def overview(programme: State) -> list[Part]:
    """Every run in a line, with what has been put right and who is kept out."""
    runs = programme.runs
    done = count(sum(len(run.transplanted) for run in runs), "transplant")
    parts: list[Part] = [
        Lead(
            f"{programme.name} has {count(len(runs), 'run')} and {done} on record.",
            next_step(programme),
        )
    ]
    if runs:
        parts.append(runs_table(runs))
    parts += _kept_out(programme.ledger)
    if programme.amendments:
        parts += [Heading("Corrections"), amendments_table(programme.amendments)]
    entries = count(len(programme.entries), "entry", "entries")
    parts.append(Caption(f"The record has {entries}, and the fingerprint {programme.fingerprint}."))
    return [*parts, *rehearsal(programme)]


def rehearsal(programme: State) -> list[Caveat]:
    return [Caveat(REHEARSAL)] if programme.is_rehearsal else []


def next_step(programme: State) -> str:
    """What the programme is waiting for."""
    run = programme.open_run
    if run is None:
        return "The next run starts from the centre's whole current export."
    if run.latest.is_empty:
        return f"Run {run.number} has nothing to draw. Close it, or start the next run."
    if run.latest.draw is None:
        return f"Run {run.number} is waiting for its draw."
    return (
        f"Run {run.number} is drawn. Repair its plan if a part fails, and close it once it is done."
    )


def source(programme: State) -> list[str]:
    """What a download of the record's figures is of."""
    about = f"Programme: {programme.name}, fingerprint {programme.fingerprint[:12]}."
    return [about, *(caveat.text for caveat in rehearsal(programme))]


def stage(run: Run) -> str:
    """Which run and which of its draws is on show."""
    what = f"Run {run.number}"
    if len(run.steps) > 1:
        what = f"{step_title(len(run.steps) - 1)} of run {run.number}"
    state = "has been drawn" if run.latest.draw else "is published, and is waiting for a seed"
    return f"{what} ({run.date}) {state}."


def closing_label(run: Run) -> str:
    return f"Close with {count(len(run.setbacks[-1].kept.pairs), 'transplant')} done"


def runs_table(runs: Sequence[Run]) -> Table:
    """A row for each run."""
    columns: dict[str, Write] = {
        "Run": WHOLE,
        "Date": str,
        "State": str,
        "Policy": str,
        "Pairs": WHOLE,
        "Selected": WHOLE,
        "Repairs": WHOLE,
        "Transplanted": WHOLE,
    }
    rows = tuple(
        (
            run.number,
            str(run.date),
            _STATUSES[run.status],
            run.intake.policy.name or run.lottery.label,
            len(run.intake.pool.pairs),
            len(run.setbacks[0].plan.pairs) if run.setbacks else None,
            len(run.steps) - 1,
            len(run.transplanted) if run.ending else None,
        )
        for run in runs
    )
    return Table(columns, rows, name="runs", meanings={"Selected": "By the run's first draw."})


def amendments_table(amendments: Sequence[Amendment]) -> Table:
    """A row for each entry that put something right."""
    rows = []
    for entry, run, content in amendments:
        if isinstance(content, Closed):
            what = f"Run {run} was corrected to {count(len(content.transplanted), 'transplant')}"
        elif isinstance(content, Cancelled):
            what = f"Tickets of run {run} were taken back before their draw"
        else:
            names = [*content.people, *(f"{d} to {p}" for d, p in content.transplants)]
            what = f"Readmitted after run {run}: {listing(names, _MOST_NAMED)}"
        rows.append((entry.number, entry.time[:10], what, content.reason))
    columns: dict[str, Write] = {"Entry": WHOLE, "Recorded": str, "What": str, "Reason": str}
    return Table(columns, tuple(rows), name="corrections")


def _kept_out(ledger: Ledger) -> list[Part]:
    facts = {
        "Out until readmitted": sorted(ledger.withdrawn | ledger.withdrawn_altruists),
        "Ruled out after failing": [
            f"{donor} to {patient}"
            for donor, patient in sorted(ledger.failed)
            if patient not in ledger.transplanted and donor not in ledger.gave
        ],
    }
    named = {title: listing(names, len(names)) for title, names in facts.items() if names}
    return [Facts(named)] if named else []


def changes(intake: Intake, last: Run | None) -> list[Part]:
    """Who joined, changed and left since the last run, and who is kept out."""
    pool = intake.pool
    size = f"{count(len(pool.pairs), 'pair')} and {count(len(pool.altruists), 'altruist')}"
    if last is None:
        return [Lead(f"The first run has {size}.")]
    joined, changed, left, kept_out = (len(intake.people(kind)) for kind in _CHANGES)
    policy = "is the same" if intake.policy == last.intake.policy else "has changed"
    parts: list[Part] = [
        Lead(
            f"Since run {last.number}, {count(joined, 'pair')} joined, {changed:,} changed and "
            f"{left:,} left.",
            f"{count(kept_out, 'pair is', 'pairs are')} kept out, so this run has {size}. "
            f"The policy {policy}.",
        )
    ]
    order = list(_CHANGES)
    rows = tuple(
        (_CHANGES[row.kind], f"{row.role.capitalize()} {row.person}", row.detail or None)
        for row in sorted(intake.changes, key=lambda row: order.index(row.kind))
    )
    if rows:
        parts.append(Table(dict.fromkeys(["What", "Who", "Detail"], str), rows, name="changes"))
    if intake.listed_waits:
        stale = count(len(intake.listed_waits), "wait")
        days = count((intake.date - last.date).days, "day")
        parts.append(Caption(f"The export had not moved {stale} on, so {days} were added."))
    return parts


def carry_over(intake: Intake, lottery: Lottery) -> list[Part]:
    """Whom the policy's carry-over favours, and by how much."""
    factors = intake.pool.decisions.owed(intake.policy.carry_over)
    if not factors:
        return []
    lost = [past.pair for past in intake.pool.decisions.history if past.outcome == "not-drawn"]
    rows = tuple(
        (
            pair,
            lost.count(pair),
            lottery.priorities[pair] / factors[pair],
            lottery.priorities[pair],
            lottery.probabilities[pair],
        )
        for pair in sorted(factors, key=lambda pair: (-factors[pair], natural_order(pair)))
    )
    columns: dict[str, Write] = {
        "Pair": str,
        "Draws lost": WHOLE,
        "Own priority": NUMBER,
        "With carry-over": NUMBER,
        "Chance": percent,
    }
    return [
        f"Carry-over raises the priority of {count(len(rows), 'pair')} that lost an earlier draw.",
        Table(columns, rows, name="carry-over"),
    ]


def outcome(run: Run) -> list[Part]:
    """What has come of a run so far."""
    title = f"Run {run.number}, of {run.date},"
    if run.ending:
        lead = f"{title} is closed with {count(len(run.transplanted), 'transplant')}."
    elif run.latest.draw:
        held = count(len(run.setbacks[-1].kept.pairs), "planned transplant")
        lead = f"{title} is drawn, and has {held}."
    else:
        lead = f"{title} is waiting for its draw."
    facts = {
        "Transplanted": run.transplanted,
        "Failed": [f"{d} to {p}" for d, p in run.failed],
        "Withdrew": run.withdrawn,
        "Lost their place": [p for p in run.lottery.pairs if run.standing(p) == "place-lost"],
        "Bridge donors": list(run.ending.bridge_donors) if run.ending else [],
    }
    named = {title: listing(names, len(names)) for title, names in facts.items() if names}
    return [Lead(lead), Facts(named)] if named else [Lead(lead)]


def issued(programme: State) -> list[Part]:
    """The fingerprint of the latest tickets, and what to do with them."""
    step = programme.runs[-1].latest
    if step.is_empty:
        return [next_step(programme), *rehearsal(programme)]
    return [
        Heading(f"Fingerprint of the {step.tickets.total:,} tickets: {step.tickets.fingerprint}"),
        "Publish it with the ticket list, and then draw with a new public seed.",
        *rehearsal(programme),
    ]


def whole_run(programme: State, run: Run) -> list[Part]:
    """One run from its export to its end."""
    last = programme.numbered(run.number - 1) if run.number > 1 else None
    parts = [*outcome(run), *changes(run.intake, last), *carry_over(run.intake, run.lottery)]
    parts += [Heading("Its draws"), draws_table(run)]
    if run.latest.draw:
        parts += [Heading("The last plan drawn"), tickets.gifts_table(run.latest.draw.packing)]
    parts += [Heading("Every pair"), pairs_table(run)]
    return [*parts, *caveats(run.lottery.caveats), *rehearsal(programme)]


def as_printed(programme: State, run: Run) -> Lottery:
    """The run's latest lottery, with what the record adds to a printout of its plan."""
    step = run.latest
    said = since_the_draw(programme, run)
    if step.draw:
        said.append(
            f"This plan was drawn in run {run.number} of “{programme.name}” ({run.date}), by "
            f"ticket {step.draw.ticket:,} from the seed “{step.draw.seed}”."
        )
    return replace(step.lottery, caveats=(*said, *step.lottery.caveats))


def since_the_draw(programme: State, run: Run) -> list[str]:
    """What a document on the run's latest plan must add, in words that name nobody."""
    said = [REHEARSAL] if programme.is_rehearsal else []
    if run.marks != Marks():
        said.append(f"Since this plan was drawn: {run.setbacks[-1].describe()}")
    return said


def plan_file(programme: State, run: Run, suffix: str) -> bytes:
    """What still stands of the run's last plan, for its surgeons, as a page or a workbook."""
    if run.latest.draw is None:
        raise InputError(f"Run {run.number} has no plan until its tickets are drawn.")
    lottery = as_printed(programme, run)
    standing = run.setbacks[-1].kept
    if suffix.lower() == ".xlsx":
        return plan.plan_workbook(run.pool, lottery, standing)
    if suffix.lower() == ".html":
        return plan.plan_printout(run.pool, lottery, standing).encode("utf-8", "backslashreplace")
    raise InputError("A plan is a page or a workbook. End its name with .html or .xlsx.")


def step_title(number: int) -> str:
    return f"Repair {number}" if number else "First draw"


def draws_table(run: Run) -> Table:
    """A row for a run's first lottery, and for each repair."""
    rows = tuple(
        (
            step_title(number),
            step.seed,
            step.draw.ticket if step.draw else None,
            step.draw.plan if step.draw else None,
            step.tickets.fingerprint,
        )
        for number, step in enumerate(run.steps)
    )
    columns: dict[str, Write] = {
        "Draw": str,
        "Seed": str,
        "Ticket": WHOLE,
        "Plan": WHOLE,
        "Fingerprint": str,
    }
    return Table(columns, rows, name="draws")


def pairs_table(run: Run) -> Table:
    """Each pair's chance in a run, and what became of it."""
    chances = run.lottery.probabilities
    rows = tuple(
        (pair, chances[pair], STANDINGS[run.standing(pair)])
        for pair in sorted(chances, key=natural_order)
    )
    return Table({"Pair": str, "Chance": percent, "Outcome": str}, rows, name="outcomes")


def pair_history(runs: Sequence[Run], pair: str) -> list[Part]:
    """One patient's chance in each run, and what came of it."""
    runs = runs_of(runs, pair)
    rows = tuple(
        (
            run.number,
            str(run.date),
            run.lottery.probabilities[pair],
            run.lottery.priorities.get(pair),
            STANDINGS[run.standing(pair)],
        )
        for run in runs
    )
    columns: dict[str, Write] = {
        "Run": WHOLE,
        "Date": str,
        "Chance": percent,
        "Priority": NUMBER,
        "Outcome": str,
    }
    table = Table(columns, rows, name="history").without_empty("Priority")
    detail = f"It has been in {count(len(runs), 'run')}."
    return [Lead(standing_sentence(runs[-1], pair), detail), table]


def after_the_draw(programme: State, run: Run, pair: str) -> list[Part]:
    """Where a pair stands now, beside the chance that it had."""
    before = f"Before the first draw, its chance was {percent(run.lottery.probabilities[pair])}."
    if run.standing(pair) == "selected":
        ahead = plan.estimate(chance_ahead(run, pair))
        needs = plan.must_succeed([run.setbacks[-1].kept], pair)
        before += f" Its transplant's estimated chance of going ahead is {ahead}. {needs}"
    return [Lead(standing_sentence(run, pair), before), *rehearsal(programme)]


def chance_ahead(run: Run, pair: str) -> float:
    """A selected pair's estimated chance of a transplant, as the printed plan gives it."""
    review = review_plan(run.pool, run.latest.lottery, run.setbacks[-1].kept)
    return next(step.goes_ahead for step in review.steps if step.patient.id == pair)


def standing_sentence(run: Run, pair: str) -> str:
    """Where a pair stands after all that is on record of a run. It names nobody else."""
    standing = run.standing(pair)
    opening = f"In run {run.number}, pair {pair}"
    if standing == "in-lottery":
        chance = percent(run.latest.lottery.probabilities[pair])
        if len(run.steps) == 1:
            return f"{opening} has a chance of {chance}. The draw has not been made."
        return f"{opening} has a chance of {chance} in the repair, which has not been drawn."
    return {
        "no-chance": f"{opening} had no chance of being selected.",
        "not-drawn": f"{opening} had a chance, and was not drawn.",
        "selected": f"{opening} is selected, and its exchange still stands.",
        "place-lost": f"{opening} lost its place when its exchange fell through.",
        "withdrew": f"{opening} withdrew.",
        "transplanted": f"{opening} was transplanted.",
    }[standing]
