"""A session's choices and results as a workspace, and back."""

from typing import Any

from kepcore.formats.workspace import Workspace
from kepcore.model import InputError
from kepcore.model.errors import at
from kepcore.programme.repair import check_follows
from kepcore.programme.tickets import issue_tickets
from kepcore.storage.comparison import comparison_from_json, comparison_to_json
from kepcore.storage.lottery import lottery_to_json
from kepcore.storage.policy import PolicyFile, policy_to_json
from kepcore.storage.workspace import SavedRepairs
from kepcore.ui.session import Choices, DrawRecord, Results
from kepcore.verification.findings import FaultError
from kepcore.verification.saved import SavedLottery


def to_workspace(results: Results, record: DrawRecord | None = None) -> Workspace:
    """Results with their choices, and the record of their lottery if it was published."""
    saved: dict[str, Any] = {}
    if results.comparison:
        saved["comparison"] = comparison_to_json(results.comparison)
    if record:
        record, *repairs = record.steps
        saved["tickets"] = {}
        if repairs:
            saved["repairs"] = [
                {"lottery": lottery_to_json(r.tickets.lottery), "seed": r.draw and r.draw.seed}
                for r in repairs
            ]
        if record.draw:
            saved["draw"] = {"seed": record.draw.seed}
    chosen, lottery = results.choices, record.tickets.lottery if record else results.lottery
    if chosen.own_policy:
        saved["own_policy"] = policy_to_json(chosen.own_policy)
    return Workspace(chosen.pool, chosen.policy, lottery, saved)


def from_workspace(workspace: Workspace) -> tuple[Results, DrawRecord | None]:
    """What a workspace holds. Raises ``InputError`` if any part is faulty."""
    saved, lottery = workspace.results, workspace.lottery
    own_policy = PolicyFile.parse(saved["own_policy"]).build() if "own_policy" in saved else None
    choices = Choices(workspace.pool, workspace.policy, own_policy)
    results = Results(choices, lottery, lottery_reopened=True)
    if "comparison" in saved:
        with at("its comparison"):
            results.comparison = comparison_from_json(saved["comparison"])
        if results.comparison.pool_fingerprint != choices.problem.pool.fingerprint:
            raise InputError("Its comparison was made for another pool. Save the workspace again.")
        results.comparison_reopened = True
    if lottery is None or not {"tickets", "draw"} & saved.keys():
        return results, None
    tickets = issue_tickets(lottery)
    if "draw" not in saved:
        return results, DrawRecord(results.choices, tickets)
    seed = saved["draw"].get("seed") if isinstance(saved["draw"], dict) else None
    if not isinstance(seed, str):
        raise InputError("Its draw has no seed. Save the workspace again.")
    record = DrawRecord(results.choices, tickets, tickets.draw(seed))
    with at("its repairs"):
        for repair in SavedRepairs.parse(saved).repairs:
            record = repaired(record, SavedLottery.of(repair.lottery), repair.seed)
    return results, record


def repaired(earlier: DrawRecord, saved: SavedLottery, seed: str | None = None) -> DrawRecord:
    """The record of a saved repair. Raises ``InputError`` unless it follows the earlier draw."""
    lottery = saved.for_pool(earlier.choices.pool)
    advice = "Open the lottery that it follows, and draw that first."
    try:
        check_follows(lottery, earlier.tickets.lottery)
    except FaultError as fault:
        raise InputError(f"{fault} {advice}") from None
    if not earlier.draw or earlier.draw.seed != lottery.follows[-1].seed:
        raise InputError(f"This repair follows another draw. {advice}")
    tickets = issue_tickets(lottery)
    return DrawRecord(
        earlier.choices, tickets, None if seed is None else tickets.draw(seed), earlier
    )
