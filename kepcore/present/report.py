"""The report of one match run: a single HTML file for a committee or an auditor."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version

import kepcore
from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.analysis.equity import equity
from kepcore.analysis.going_ahead import GoAhead, go_ahead
from kepcore.analysis.groups import traits
from kepcore.clinical.points import scoring_of
from kepcore.clinical.summary import arc_counts, describe
from kepcore.model import InputError, Lottery, Packing, Pool
from kepcore.model.arguments import checked
from kepcore.model.comparison import Comparison
from kepcore.model.notes import NoteKind, as_note, without_ids
from kepcore.model.tolerances import SAME_LOTTERY
from kepcore.model.words import count
from kepcore.packing.cycles import in_some_exchange
from kepcore.present import chances, scorecard
from kepcore.present.comparison import comparison_lead, overview
from kepcore.present.equity import WITHIN_REACH, equity_figure, equity_table
from kepcore.present.html import dated, document
from kepcore.present.parts import Caption, Caveat, Facts, Figure, Heading, Lead, Part, Section
from kepcore.present.plan import last_donors_table, plan_parts, plan_table
from kepcore.present.policy import scoring_parts
from kepcore.present.questions import Answer
from kepcore.present.tickets import rounding_sentence, tickets_figure
from kepcore.present.verification import verification_parts
from kepcore.programme.codes import Codes
from kepcore.programme.tickets import Draw, Tickets, issue_tickets
from kepcore.verification.findings import Verification
from kepcore.verification.saved import require_pool

CHARTED = ("blood_group", "cpra")
TABULATED = ("hospital", "waiting_days", "age")
_NO_DONOR = "No donor suits"
_NO_WAY = "In no exchange"
_LEFT_OUT = "In no best plan"
_NOT_IN_REPAIR = "No place in the repair"
_WITHDREW = "Withdrew"
_WHY_NOT = {
    _WITHDREW: "The pair left after an earlier draw.",
    _NOT_IN_REPAIR: "Some donors suit, but no best plan has room beside what failed and is kept.",
    _NO_DONOR: "No exchange donor can give to the patient.",
    _NO_WAY: "No cycle or chain within the limits includes the pair.",
    _LEFT_OUT: "The pair could be in an exchange, but in no plan that the rules accept.",
}
_LIBRARIES = {"PySCIPOpt": "pyscipopt", "HiGHS": "highspy", "NumPy": "numpy", "SciPy": "scipy"}
_METHODS = {
    "columns": "Column generation",
    "combinatorial": "Combinatorial, from the structure of matchings",
    "ellipsoid": "Ellipsoid approximation",
    "oracle": "Column generation on a user's own oracle",
}
_CODED = (
    "Ids are replaced by codes, and notes that could name someone are left out. Blood groups and "
    "cPRA can still identify someone."
)
_UNCHECKED = (
    "This report includes no independent check. Anyone with the pool and the saved lottery can "
    "make one with: kepcore verify POOL LOTTERY --optimality"
)
_FINGERPRINTS = (
    "A fingerprint is a SHA-256 hash. That of the pool changes with any id, possible transplant, "
    "weight or cPRA; that of the tickets also with the rules and with any ticket."
)


@checked
def report(
    pool: Pool,
    lottery: Lottery,
    *,
    comparison: Comparison | None = None,
    seed: str | None = None,
    verification: Verification | None = None,
    answers: Sequence[Answer] = (),
    codes: bool = False,
    since: Sequence[str] = (),
) -> str:
    """
    Write the report of one match run, as HTML that needs no network and prints well.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that was solved on it.
    comparison, verification
        The results of ``compare`` and ``verify``, to be included. The report warns of a comparison
        that is unfinished, or that was made under other rules or settings than the lottery.
    seed
        The public seed of the draw, if it has been made.
    answers
        What ``ask`` returned for this lottery. Answers may name pairs, so codes leave them out.
    codes
        Replace every id with a code, and leave out the text that might hold one.
    since
        What has happened since the draw, in words that name nobody. The report opens with it.

    Returns
    -------
    str
        One HTML page.

    Raises
    ------
    InputError
        If an argument is of the wrong kind, a result is for another pool, or the seed is not one
        line of text.

    Examples
    --------
    >>> pool = kepcore.Pool.from_arcs(["a", "b"], [("a", "b"), ("b", "a")])
    >>> page = kepcore.report(pool, kepcore.solve(pool), seed="3 6 1 4")
    >>> "2 pairs are certain to be selected" in page
    True
    """
    pool = require_pool(pool, lottery)
    if comparison and comparison.pool_fingerprint != pool.fingerprint:
        raise InputError("The comparison is for another pool. Run it again on this one.")
    if any(answer.lottery != lottery for answer in answers):
        raise InputError("An answer is about another lottery. Ask its question again of this one.")
    tickets = issue_tickets(lottery)
    drawn = None if seed is None else tickets.draw(seed)
    plan = drawn.packing if drawn else None
    ahead = go_ahead(pool, lottery)
    reasons = _reasons(pool, lottery)
    gifts = plan_parts(pool, lottery, plan, picture=False) if plan else []
    caveats = [*since, *caveats_of(pool, lottery, comparison, codes)]
    if verification and verification.faults:
        caveats.insert(0, verification.summary)
    if codes:
        code = Codes.of(lottery, pool)
        pool = code.pool(pool)
        lottery = code.lottery(lottery)
        if plan:
            # Only the lead is kept: the rest has ids, ages and hospitals.
            plan = code.packing(plan)
            gifts = [gifts[0], plan_table(pool, plan)]
            if plan.chains:
                gifts.append(last_donors_table(pool, plan))
        comparison = code.comparison(comparison) if comparison else None
        reasons = code.keyed(reasons)
        answers = ()
        caveats.append(_CODED)

    sections = [
        Section("Summary", _summary(lottery, ahead, drawn, verification)),
        Section("What this repair follows", _earlier_draws(lottery)),
        Section("Pool and rules", _pool_and_rules(pool, lottery)),
        Section("The policy's rows", scoring_parts(scoring_of(pool))),  # a coded pool has none
        Section("Equity between groups", _equity(pool, lottery)),
        Section("Comparison", _comparison(comparison) if comparison else []),
        *(Section(answer.title, answer.parts()) for answer in answers),
        Section("The draw" if drawn else "The tickets", _draw(tickets, drawn)),
        Section("Checks and versions", _checks(lottery, tickets, verification, codes)),
        Section("The plan drawn", gifts),
    ]
    if pool.pairs:
        sections.append(Section("Every pair", _every_pair(pool, lottery, reasons, plan, codes)))
    filled = [section for section in sections if section.parts]
    return document("Kidney exchange lottery report", dated(pool.name), filled, caveats)


def is_about(comparison: Comparison, lottery: Lottery) -> bool:
    """Whether a comparison judges this lottery, and not one under other rules or settings."""
    subject = comparison.subject
    # Where an objective has many optima, another run may have found another.
    same = not lottery.unique or all(
        abs(subject.probabilities[pair] - chance) < SAME_LOTTERY
        for pair, chance in lottery.probabilities.items()
    )
    is_other_objective = subject.name in ALGORITHMS and subject.name != lottery.objective
    return same and subject.rules == lottery.rules and not is_other_objective


def caveats_of(
    pool: Pool, lottery: Lottery, comparison: Comparison | None, codes: bool
) -> list[str]:
    """The caveats of all that the report holds. With codes, none names anyone."""
    notes: list[str] = []
    notes += without_ids(pool.caveats) if codes else pool.caveats_under(lottery.rules)
    if codes and pool.own_matches and not lottery.rules.own_donors:
        notes.append("Some donors can give to their own patient. No plan here uses that.")
    results = [("lottery", lottery.caveats, lottery.status == "optimal")]
    if comparison:
        results.append(("comparison", comparison.caveats, comparison.finished))
    for name, caveats, finished in results:
        own = [as_note(caveat) for caveat in caveats if caveat not in pool.caveats]
        if codes:  # a note read from a file may have lost its kind and its ids
            own = [note for note in own if note.kind is NoteKind.UNFINISHED and not note.ids]
        notes += own if own or finished else [f"Unfinished: the {name} is not final."]
    if comparison and not is_about(comparison, lottery):
        notes.append("The comparison was made under other rules or settings than this lottery.")
    return list(dict.fromkeys(notes))


def _summary(
    lottery: Lottery, ahead: GoAhead, drawn: Draw | None, verification: Verification | None
) -> list[Part]:
    """The answer, for a reader who stops after one page."""
    parts: list[Part] = [
        Lead(chances.chances_sentence(lottery)),
        "A plan is a set of swaps, cycles and chains that can all go ahead together. Where the "
        "rules accept several plans, one is drawn by lot, with the odds set to be fair to the "
        "pairs. Being selected means an offer of a transplant; not every offer goes ahead. A "
        "pair is out of reach if no plan that the rules accept includes it; the last section says "
        "why.",
        *chances.overview(lottery, ahead, height=270),
        f"The draw has been made. {drawn.sentence()}" if drawn else "No draw is recorded here.",
    ]
    if verification:
        parts.append(f"Independent check: {verification.summary}")
    return [*parts, *map(Caveat, ahead.caveats)]


def _pool_and_rules(pool: Pool, lottery: Lottery) -> list[Part]:
    label = "Pool, less what the policy forbids" if scoring_of(pool).forbid else "Pool"
    facts = {label: " ".join(describe(pool)), **chances.problem_facts(lottery).items}
    notes = [Caption(note) for note in pool.notes if note not in pool.caveats]
    return [Facts(facts), *chances.remarks(lottery), *notes]


def _equity(pool: Pool, lottery: Lottery) -> list[Part]:
    """Chances by each clinical column that the pool has."""
    known = traits(pool)
    parts: list[Part] = []
    for name in (*CHARTED, *TABULATED):
        if name not in known:
            continue
        groups = equity(pool, lottery, name)
        parts += [Heading(groups.title), groups.sentence()]
        if name in CHARTED:
            parts.append(Figure(name, partial(equity_figure, groups, 250)))
        parts.append(equity_table(groups))
    return [WITHIN_REACH, *parts] if parts else []


def _comparison(comparison: Comparison) -> list[Part]:
    """The lottery beside the other ways of choosing a plan. Its caveats head the report."""
    parts: list[Part] = [comparison_lead(comparison), *overview(comparison)]
    if comparison.coverable:
        parts += scorecard.scores(comparison)
    return [*parts, scorecard.methods(comparison)]


def _draw(tickets: Tickets, drawn: Draw | None) -> list[Part]:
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
    parts: list[Part] = [
        f"{shared} {rounding_sentence(tickets)}",
        Figure("tickets", partial(tickets_figure, tickets, drawn)),
    ]
    if drawn is None:
        return [*parts, Facts(facts), Caption(rule)]
    run = tickets.ranges[drawn.plan - 1]
    held = f"{drawn.ticket:,}. Plan {drawn.plan} holds tickets {run[0]:,} to {run[-1]:,}."
    facts |= {
        "Seed": f'"{drawn.seed}"' if drawn.seed != drawn.seed.strip() else drawn.seed,
        "SHA-256": drawn.digest,
        "Ticket": held,
    }
    return [Lead(drawn.sentence()), *parts, Facts(facts), Caption(rule)]


def _earlier_draws(lottery: Lottery) -> list[Part]:
    """For a repair: each earlier draw, and what became of its plan."""
    parts: list[Part] = []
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
        parts += [Heading(f"Draw {number}"), setback.describe(), known]
    return parts


def _checks(
    lottery: Lottery, tickets: Tickets, verification: Verification | None, codes: bool
) -> list[Part]:
    libraries = ", ".join(f"{title} {version(name)}" for title, name in _LIBRARIES.items())
    facts = {
        # In codes it is sealed, or anyone could test a guess at who is in the pool.
        "Pool's seal" if codes else "Pool fingerprint": lottery.pool_fingerprint,
        "Tickets fingerprint": tickets.fingerprint,
        "Method": _METHODS.get(lottery.method, lottery.method),
        "Report made with": f"kepcore {kepcore.__version__}, {libraries}",
    }
    opening: list[Part] = [_UNCHECKED]
    if verification:
        # Only the account of a fault, or of an unfinished check, can name anyone.
        opening = verification_parts(verification, details=verification.passed or not codes)
    return [*opening, Facts(facts), Caption(_FINGERPRINTS)]


def _every_pair(
    pool: Pool, lottery: Lottery, reasons: dict[str, str], plan: Packing | None, codes: bool
) -> list[Part]:
    """Each pair's chance, or why it has none. With codes, it omits what could name a patient."""
    table = chances.chances_table(pool, lottery)
    outlooks = [reasons.get(str(pair), said) for pair, said in table.by_first("Outlook").items()]
    table = table.without("Outlook").with_column(2, "Outlook", str, outlooks)
    if plan:
        drawn = ("Yes" if pair in plan.pairs else "No" for pair in table.column("Pair"))
        table = table.with_column(3, "In the plan drawn", str, drawn)
    if codes:
        table = table.without("Hospital", "Days waiting")
    tally = Counter(reasons.values())
    key = {f"{word} ({tally[word]:,})": why for word, why in _WHY_NOT.items() if tally[word]}
    return ["Why some pairs have no chance in this run:", Facts(key), table] if key else [table]


def _reasons(pool: Pool, lottery: Lottery) -> dict[str, str]:
    """Why each pair that is out of reach is so."""
    if lottery.own_oracle:  # its limits on cycles and chains are unknown
        return {}
    givers = arc_counts(pool)[0]
    reasons = {}
    for pair, possible in zip(
        pool.graph.pairs, in_some_exchange(pool.graph, lottery.rules), strict=True
    ):
        if pair in lottery.coverable:
            continue
        if not possible:
            reasons[pair] = _NO_WAY if givers[pair] else _NO_DONOR
        elif lottery.status == "optimal":
            reasons[pair] = _NOT_IN_REPAIR if lottery.follows else _LEFT_OUT
    withdrawn = [pair for setback in lottery.follows for pair in setback.withdrawn]
    return reasons | dict.fromkeys(withdrawn, _WITHDREW)
