"""A session's choices and results as a workspace, and back."""

import datetime
from typing import Any

from kepcore.formats.workspace import Workspace
from kepcore.model import InputError, Lottery
from kepcore.model.errors import at
from kepcore.programme.record import Programme
from kepcore.storage.comparison import comparison_from_json, comparison_to_json
from kepcore.storage.policy import PolicyFile, policy_to_json
from kepcore.storage.programme import check_chain
from kepcore.storage.workspace import SavedDraws
from kepcore.ui.session import Choices, Results
from kepcore.verification.saved import SavedLottery


def to_workspace(results: Results, programme: Programme | None = None) -> Workspace:
    """Results with their choices, and the record of the programme that they are a run of."""
    saved: dict[str, Any] = {}
    if results.comparison:
        saved["comparison"] = comparison_to_json(results.comparison)
    if programme:
        saved["programme"] = [list(entry) for entry in programme.entries]
    chosen = results.choices
    if chosen.own_policy:
        saved["own_policy"] = policy_to_json(chosen.own_policy)
    return Workspace(chosen.pool, chosen.policy, results.lottery, saved)


def from_workspace(workspace: Workspace) -> tuple[Results, Programme | None]:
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
    with at("its draws"):
        draws = SavedDraws.parse(saved)
        if draws.programme:
            check_chain(draws.programme)
            return results, Programme.of(draws.programme)
        if lottery is None or (draws.tickets is None and draws.draw is None):
            return results, None
        return results, _programme_of(choices, lottery, draws)


def _programme_of(choices: Choices, lottery: Lottery, draws: SavedDraws) -> Programme:
    """The draws that version 0.1 saved, as a programme's first run. It saved no date."""
    programme = Programme.new(choices.policy, choices.pool.name or "Programme")
    programme = programme.with_run(programme.take_in(choices.pool, datetime.date.today()), lottery)
    if draws.draw:
        programme = programme.with_draw(draws.draw.seed)
    for repair in draws.repairs:
        programme = programme.publish_repair(SavedLottery.of(repair.lottery).checked())
        if repair.seed is not None:
            programme = programme.with_draw(repair.seed)
    return programme
