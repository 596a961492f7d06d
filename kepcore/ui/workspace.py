"""A session's choices and results as a workspace, and back."""

from typing import Any

from kepcore.analysis.comparison_file import comparison_from_json, comparison_to_json
from kepcore.draw.tickets import issue_tickets
from kepcore.formats.workspace import Workspace
from kepcore.model import InputError
from kepcore.model.errors import at
from kepcore.ui.session import Choices, Record, Results


def to_workspace(results: Results, record: Record | None = None) -> Workspace:
    """Results with their choices, and the record of their lottery if it was published."""
    saved: dict[str, Any] = {}
    if results.comparison:
        saved["comparison"] = comparison_to_json(results.comparison)
    if record:
        saved["tickets"] = {}
        if record.draw:
            saved["draw"] = {"seed": record.draw.seed}
    chosen, lottery = results.choices, record.tickets.lottery if record else results.lottery
    settings = chosen.rules, chosen.objective, chosen.priorities, chosen.floors
    return Workspace(chosen.pool, *settings, lottery, saved)


def from_workspace(workspace: Workspace) -> tuple[Results, Record | None]:
    """What a workspace holds. Raises ``InputError`` if any part is faulty."""
    saved, lottery = workspace.results, workspace.lottery
    settings = workspace.rules, workspace.objective, workspace.priorities, workspace.floors
    results = Results(Choices(workspace.pool, *settings), lottery, lottery_reopened=True)
    if "comparison" in saved:
        with at("its comparison"):
            results.comparison = comparison_from_json(saved["comparison"])
        if results.comparison.pool_fingerprint != workspace.pool.fingerprint:
            raise InputError("Its comparison was made for another pool. Save the workspace again.")
        results.comparison_reopened = True
    if lottery is None or not {"tickets", "draw"} & saved.keys():
        return results, None
    tickets = issue_tickets(lottery)
    if "draw" not in saved:
        return results, Record(results.choices, tickets)
    seed = saved["draw"].get("seed") if isinstance(saved["draw"], dict) else None
    if not isinstance(seed, str):
        raise InputError("Its draw has no seed. Save the workspace again.")
    return results, Record(results.choices, tickets, tickets.draw(seed))
