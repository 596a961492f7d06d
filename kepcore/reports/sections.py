"""The sections of the match-run report."""

from collections import Counter

from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison
from kepcore.analysis.equity import equity
from kepcore.analysis.groups import traits
from kepcore.charts.comparison import overview_figure
from kepcore.charts.equity import equity_figure
from kepcore.clinical.summary import arc_counts, describe
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery, Packing, Pool
from kepcore.model.setback import left_open
from kepcore.model.table import NUMBER
from kepcore.model.words import count, listing
from kepcore.packing.cycles import in_some_exchange
from kepcore.present import chances
from kepcore.present.chances import by_outlook, chances_sentence, outlook_title
from kepcore.present.downloads import rules_text
from kepcore.present.parts import Facts, Heading, Lead, Note, Number, Numbers, Part, Section
from kepcore.present.tickets import rounding_sentence, tickets_figure
from kepcore.programme.tickets import Draw, Tickets
from kepcore.reports.comparison_tables import equity_table, scorecard_table
from kepcore.reports.tables import chances_table, last_donors_table, plan_table
from kepcore.verification.findings import Verification
from kepcore.wording.comparison import verdict

CHARTED = ("blood_group", "cpra")
TABULATED = ("hospital", "waiting_days", "age")
_NO_DONOR, _NO_WAY, _LEFT_OUT = "No donor suits", "In no exchange", "In no best plan"
_WITHDREW = "Withdrew"
_WHY_NOT = {
    _WITHDREW: "The pair left after an earlier draw.",
    _NO_DONOR: "No exchange donor can give to the patient.",
    _NO_WAY: "No cycle or chain within the limits includes the pair.",
    _LEFT_OUT: "The pair could be in an exchange, but in no plan that the rules accept.",
}


def summary(lottery: Lottery, drawn: Draw | None, verification: Verification | None) -> Section:
    """The answer, for a reader who stops after one page."""
    blocks: list[Part] = [
        Lead(chances_sentence(lottery)),
        "A plan is a set of swaps, cycles and chains that can all go ahead together. Where the "
        "rules accept several plans, one is drawn by lot, with the odds set to be fair to the "
        "pairs. Being selected means an offer of a transplant; not every offer goes ahead. A "
        "pair is out of reach if no plan that the rules accept includes it; the last section says "
        "why.",
        cards(lottery),
        chances.chances_figure(lottery, 270),
        f"The draw has been made. {drawn.sentence()}" if drawn else "No draw is recorded here.",
    ]
    if verification:
        blocks.append(f"Independent check: {verification.summary}")
    return Section("Summary", blocks)


def cards(lottery: Lottery) -> Numbers:
    """The transplants, and how many pairs have each outlook."""
    items = {"Planned transplants": f"{round(lottery.expected_transplants, 2):g}"}
    for name, pairs in reversed(by_outlook(lottery).items()):
        if pairs:
            items[outlook_title(name, lottery)] = count(len(pairs), "pair")
    return Numbers([Number(label, text) for label, text in items.items()])


def pool_and_rules(pool: Pool, lottery: Lottery) -> Section:
    """What the lottery was made from."""
    known = OBJECTIVES.get(lottery.objective)
    title = known.title if known else "Custom"
    about = known.about if known else "A function of the user's own."
    facts = {
        "Pool": " ".join(describe(pool)),
        "Rules": f"{rules_text(lottery)}.",
        "Objective": f"{title}. {about}"
        + " It can have many optima, and another may give other chances." * (not lottery.unique),
    }
    if priorities := Counter(value for value in lottery.priorities.values() if value != 1):
        levels = [f"{value:g} for {count(n, 'pair')}" for value, n in sorted(priorities.items())]
        facts["Priorities"] = f"{listing(levels)}; any other pair has 1."
    for number, floor in enumerate(lottery.floors, 1):
        selected = sum(lottery.probabilities[pair] for pair in floor.pairs)
        facts[f"Floor {number}"] = (
            f"At least {floor.least:g} selected on average from {floor.name} "
            f"({count(len(floor.pairs), 'pair')}). The lottery selects {round(selected, 2):g}."
        )
    state = "proved optimal" if lottery.status == "optimal" else "not proved optimal"
    facts["Lottery"] = f"{count(len(lottery.packings), 'plan')}, {state}."
    return Section(
        "Pool and rules",
        [Facts(facts), *(Note(note) for note in pool.notes if note not in pool.caveats)],
    )


def equity_of(pool: Pool, lottery: Lottery) -> Section | None:
    """Chances by each clinical column that the pool has."""
    known = traits(pool)
    blocks: list[Part] = []
    for name in (name for name in (*CHARTED, *TABULATED) if name in known):
        groups = equity(pool, lottery, name)
        blocks += [Heading(groups.title), groups.sentence()]
        if name in CHARTED:
            # Too low for figures on its bars, and the table under it has them.
            chart = equity_figure(groups, 210).update_traces(text=None).update_xaxes(title_text="")
            blocks.append(chart.update_yaxes(title_text="Average chance"))
        blocks.append(equity_table(groups))
    if not blocks:
        return None
    opening = (
        "The lottery can share out only what compatibility and the rules allow. A pair is within "
        "reach if some plan that the rules accept includes it. Averages are over all of a "
        "group's pairs, within reach or not."
    )
    return Section("Equity between groups", [opening, *blocks])


def comparison_of(comparison: Comparison) -> Section:
    """The lottery beside the other ways of choosing a plan."""
    headline, detail = verdict(comparison)
    blocks: list[Part] = [Lead(headline), *filter(None, [detail])]
    if comparison.coverable:
        blocks += [overview_figure(comparison, 340), scorecard_table(comparison)]
        blocks.append(
            Note(
                "Scores are over the pairs within reach. Nash welfare is the geometric mean of "
                "their chances (higher is fairer), and Gini their inequality (lower is fairer). "
                "Coverage shifted is the share of planned transplants that the first method moves "
                "to the worst off. Estimates come with 95% intervals."
            )
        )
    meanings = {
        outcome.title: ALGORITHMS[outcome.name].about
        if outcome.name in ALGORITHMS
        else f"{outcome.rules.describe()}."
        for outcome in comparison.outcomes
    }
    return Section("Comparison", [*blocks, Facts(meanings)])


def draw_of(tickets: Tickets, drawn: Draw | None) -> Section:
    """The tickets and, once it is made, the draw."""
    plans = count(sum(map(bool, tickets.counts)), "plan")
    shared = f"{tickets.total:,} tickets, numbered from 0, are shared among {plans}."
    facts = {"Tickets fingerprint": tickets.fingerprint}
    rule = (
        "To find the ticket, take the SHA-256 of the fingerprint, a colon and the seed. Divide "
        f"that number by {tickets.total:,}: the remainder is the ticket. This shows that nobody "
        "chose the outcome only if the fingerprint was announced before the seed was known, which "
        "this report cannot attest."
    )
    blocks: list[Part] = [f"{shared} {rounding_sentence(tickets)}", tickets_figure(tickets, drawn)]
    if drawn is None:
        return Section("The tickets", [*blocks, Facts(facts), Note(rule)])
    run = tickets.ranges[drawn.plan - 1]
    held = f"{drawn.ticket:,}. Plan {drawn.plan} holds tickets {run[0]:,} to {run[-1]:,}."
    facts |= {
        "Seed": f'"{drawn.seed}"' if drawn.seed != drawn.seed.strip() else drawn.seed,
        "SHA-256": drawn.digest,
        "Ticket": held,
    }
    return Section("The draw", [Lead(drawn.sentence()), *blocks, Facts(facts), Note(rule)])


def plan_of(pool: Pool, plan: Packing, brief: bool) -> Section:
    """The plan that was drawn. ``brief`` omits what could name a patient."""
    table = plan_table(pool, plan)
    patients = [pool.patient(gift.patient) for exchange in plan.exchanges for gift in exchange]
    hospitals = (None if brief else patient.hospital for patient in patients)
    table = table.with_column(len(table.columns), "cPRA (%)", NUMBER, (p.cpra for p in patients))
    table = table.with_column(len(table.columns), "Patient's hospital", str, hospitals)
    blocks: list[Part] = [_makeup(plan), table.without_empty("cPRA (%)", "Patient's hospital")]
    return Section("Who gives to whom", blocks)


def last_donors_of(pool: Pool, plan: Packing) -> Section:
    """The end of each chain."""
    return Section("Last donors", [last_donors_table(pool, plan)])


def what_it_follows(lottery: Lottery) -> Section | None:
    """For a repair: each earlier draw, and what became of its plan."""
    blocks: list[Part] = []
    for number, setback in enumerate(lottery.follows, 1):
        withdrawn = (*setback.withdrawn, *setback.withdrawn_altruists)
        facts = {
            "Tickets fingerprint": setback.fingerprint,
            "Seed": setback.seed,
            "Failed": ", ".join(f"donor {donor} to {pair}" for donor, pair in setback.failed),
            "Withdrew": ", ".join(withdrawn),
            "Repair": "Within each broken exchange"
            if setback.cautious
            else "Open to everyone else",
        }
        known = Facts({label: text for label, text in facts.items() if text})
        blocks += [Heading(f"Draw {number}"), setback.describe(), known]
    return Section("What this repair follows", blocks) if blocks else None


def every_pair(pool: Pool, lottery: Lottery, plan: Packing | None, brief: bool) -> Section | None:
    """Each pair's chance, or why it has none. ``brief`` omits what could name a patient."""
    if not pool.pairs:
        return None
    table, reasons = chances_table(pool, lottery), _reasons(pool, lottery)
    outlooks = [reasons.get(str(pair), outlook) for pair, _, outlook, *_ in table.rows]
    table = table.without("Outlook").with_column(2, "Outlook", str, outlooks)
    if plan:
        drawn = ("Yes" if pair in plan.pairs else "No" for pair in table.column("Pair"))
        table = table.with_column(3, "In the plan drawn", str, drawn)
    if brief:
        table = table.without("Hospital", "Days waiting")
    tally = Counter(reasons.values())
    key = {f"{word} ({tally[word]:,})": why for word, why in _WHY_NOT.items() if tally[word]}
    opening: list[Part] = ["Why some pairs have no chance in this run:", Facts(key)] if key else []
    return Section("Every pair", [*opening, table])


def _reasons(pool: Pool, lottery: Lottery) -> dict[str, str]:
    if lottery.own_oracle:  # its limits on cycles and chains are unknown
        return {}
    if lottery.follows:
        pool = left_open(pool, lottery.follows)
    givers, gone = arc_counts(pool)[0], {p for each in lottery.follows for p in each.withdrawn}
    possible = dict(zip(pool.graph.pairs, in_some_exchange(pool.graph, lottery.rules), strict=True))
    return {
        pair: _LEFT_OUT if possible[pair] else _NO_WAY if givers[pair] else _NO_DONOR
        for pair in pool.pairs
        if pair not in lottery.coverable and (lottery.status == "optimal" or not possible[pair])
    } | dict.fromkeys(gone, _WITHDREW)


def _makeup(plan: Packing) -> str:
    sizes = sorted(Counter(map(len, plan.cycles)).items())
    names = {1: "own-donor transplant", 2: "swap"}
    parts = [count(n, names.get(k, "cycle")) + f" of {k} pairs" * (k > 2) for k, n in sizes]
    if not plan.chains:
        return f"The plan has {listing(parts)}."
    lengths = sorted({len(chain) - 1 for chain in plan.chains})
    span = f"{lengths[0]} to " * (len(lengths) > 1) + count(lengths[-1], "transplant")
    parts.append(f"{count(len(plan.chains), 'chain')} of {span}")
    return f"The plan has {listing(parts)}."
