"""A workspace file: the pool, the rules, the objective and the results."""

from typing import Any

from kepcore.storage.lottery import LotteryFile, SavedFloor
from kepcore.storage.policy import SavedRules
from kepcore.storage.pool import SavedPool
from kepcore.storage.record import Number, Record, SavedFile


class WorkspaceFile(SavedFile):
    """The pool, the lottery and each of ``results`` carry versions of their own."""

    SIGNATURE = VERSION_KEY = "kepcore_workspace"
    OTHER_FILE = "This is not a saved workspace. Save one from the Pool page."

    kepcore_workspace: int
    rules: SavedRules
    objective: str
    priorities: dict[str, Number] = {}
    floors: list[SavedFloor] = []
    pool: SavedPool
    lottery: LotteryFile | None = None
    results: dict[str, Any] = {}


class SavedRepair(Record):
    lottery: LotteryFile
    seed: str | None = None


class SavedRepairs(Record):
    """The part of a workspace's ``results`` that follows its draw, oldest first."""

    repairs: list[SavedRepair] = []
