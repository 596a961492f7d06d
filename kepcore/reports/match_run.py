"""The report of one match run: a single HTML file for a committee or an auditor."""

from importlib.metadata import version

import kepcore
from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.notes import NoteKind, as_note, without_ids
from kepcore.model.tolerances import SAME_LOTTERY
from kepcore.present.html import dated, document
from kepcore.present.parts import Facts, Note, Section
from kepcore.programme.tickets import Tickets, issue_tickets
from kepcore.reports import sections
from kepcore.reports.codes import Codes
from kepcore.verification.findings import Verification
from kepcore.verification.saved import require_pool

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
    codes: bool = False,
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
    codes
        Replace every id with a code, and leave out the text that might hold one.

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
    require_pool(pool, lottery)
    if comparison and comparison.pool_fingerprint != pool.fingerprint:
        raise InputError("The comparison is for another pool. Run it again on this one.")
    tickets = issue_tickets(lottery)
    drawn = None if seed is None else tickets.draw(seed)
    plan = drawn.packing if drawn else None
    notes = caveats_of(pool, lottery, comparison, codes)
    if codes:
        code = Codes.of(pool)
        pool, lottery = code.pool(pool), code.lottery(lottery)
        plan = code.packing(plan) if plan else None
        comparison = code.comparison(comparison) if comparison else None

    parts = [
        sections.summary(lottery, drawn, verification),
        sections.what_it_follows(lottery),
        sections.pool_and_rules(pool, lottery),
        sections.equity_of(pool, lottery),
        sections.comparison_of(comparison) if comparison else None,
        sections.draw_of(tickets, drawn),
        _record(tickets, verification, codes),
        sections.plan_of(pool, plan, codes) if plan and plan.pairs else None,
        sections.last_donors_of(pool, plan) if plan and plan.chains else None,
        sections.every_pair(pool, lottery, plan, codes),
    ]
    failed = [verification.summary] if verification and verification.faults else []
    caveats = [*failed, *notes, *[_CODED] * codes]
    return document(
        "Kidney exchange lottery report", dated(pool.name), filter(None, parts), caveats
    )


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
    notes: list[str] = [
        *(without_ids(pool.caveats) if codes else pool.caveats_under(lottery.rules))
    ]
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


def _record(tickets: Tickets, verification: Verification | None, codes: bool) -> Section:
    lottery = tickets.lottery
    libraries = ", ".join(f"{title} {version(name)}" for title, name in _LIBRARIES.items())
    facts = {
        "Pool fingerprint": lottery.pool_fingerprint,
        "Tickets fingerprint": tickets.fingerprint,
        "Method": _METHODS.get(lottery.method, lottery.method),
        "Report made with": f"kepcore {kepcore.__version__}, {libraries}",
    }
    if verification is None:
        return Section("Checks and versions", [_UNCHECKED, Facts(facts), Note(_FINGERPRINTS)])
    # Only the account of a fault, or of an unfinished check, can name anyone.
    checks = {
        title: f"{outcome.capitalize()}. {'' if codes and not verification.passed else detail}"
        for title, outcome, detail in verification.checks
    }
    opening = f"A second, independent model checked the lottery. {verification.summary}"
    return Section("Checks and versions", [opening, Facts(checks | facts), Note(_FINGERPRINTS)])
