"""The report of one match run: a single HTML file for a committee or an auditor."""

from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version

from kepcore.analysis.compare.outcome import Comparison
from kepcore.draw.tickets import Tickets, issue_tickets
from kepcore.model import InputError, Lottery, Pool
from kepcore.reports import match_run_sections as sections
from kepcore.reports.codes import Codes
from kepcore.reports.document import Facts, Note, Section, document, own_version
from kepcore.verification.findings import Verification
from kepcore.verification.saved import require_pool

_LIBRARIES = {"PySCIPOpt": "pyscipopt", "HiGHS": "highspy", "NumPy": "numpy", "SciPy": "scipy"}
_METHODS = {
    "columns": "Column generation",
    "combinatorial": "Combinatorial, from the structure of matchings",
    "ellipsoid": "Ellipsoid approximation",
    "oracle": "Column generation on a user's own oracle",
}
_UNCHECKED = (
    "This report includes no independent check. Anyone with the pool and the saved lottery can "
    "make one with: kepcore verify POOL LOTTERY --optimality"
)
_FINGERPRINTS = (
    "A fingerprint is a SHA-256 hash. That of the pool changes with any id, possible transplant, "
    "weight or cPRA; that of the tickets also with the rules and with any ticket."
)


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
    The report as HTML that needs no network and prints well.

    Parameters
    ----------
    comparison, verification
        Included if given.
    seed
        The public seed of the draw, if it has been made.
    codes
        Replace every id with a code, and leave out the text that might hold one.
    """
    require_pool(pool, lottery)
    if comparison and comparison.pool_fingerprint != pool.fingerprint:
        raise InputError("The comparison is for another pool. Run it again on this one.")
    tickets = issue_tickets(lottery)
    drawn = None if seed is None else tickets.draw(seed)
    plan = drawn.packing if drawn else None
    remarks = _remarks(pool, [*lottery.caveats, *(comparison.caveats if comparison else ())], codes)
    if codes:
        code = Codes.of(pool)
        pool, lottery = code.pool(pool), code.lottery(lottery)
        plan = code.packing(plan) if plan else None
        comparison = code.comparison(comparison) if comparison else None

    parts = [
        sections.summary(lottery, drawn, verification),
        sections.pool_and_rules(pool, lottery),
        sections.equity_of(pool, lottery),
        sections.comparison_of(comparison) if comparison else None,
        sections.draw_of(tickets, drawn),
        _record(tickets, verification, codes),
        sections.plan_of(pool, plan, codes) if plan and plan.pairs else None,
        sections.every_pair(pool, lottery, plan, codes),
    ]
    today = datetime.now(UTC)
    subtitle = " · ".join(filter(None, [pool.name, f"{today.day} {today:%B %Y}"]))
    failed = [verification.summary] if verification and verification.faults else []
    caveats = [*failed, *pool.caveats, *remarks]
    return document("Kidney exchange lottery report", subtitle, filter(None, parts), caveats)


def _remarks(pool: Pool, caveats: Iterable[str], codes: bool) -> list[str]:
    """The caveats beyond the pool's own. With codes, none that could be naming someone."""
    remarks = [caveat for caveat in dict.fromkeys(caveats) if caveat not in pool.caveats]
    if not codes:
        return remarks
    # These caveats hold counts, which can look like ids, and no id.
    own, ids = ("Stopped", "Approximate"), (*pool.pairs, *pool.arcs.donor_ids)
    nameless = (r for r in remarks if r.startswith(own) or not any(name in r for name in ids))
    return [
        *nameless,
        "Ids are replaced by codes. Blood groups and cPRA can still identify someone.",
    ]


def _record(tickets: Tickets, verification: Verification | None, codes: bool) -> Section:
    lottery = tickets.lottery
    libraries = ", ".join(f"{title} {version(name)}" for title, name in _LIBRARIES.items())
    facts = {
        "Pool fingerprint": lottery.pool_fingerprint,
        "Tickets fingerprint": tickets.fingerprint,
        "Method": _METHODS.get(lottery.method, lottery.method),
        "Report made with": f"kepcore {own_version()}, {libraries}",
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
