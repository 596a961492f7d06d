"""A workspace file: the pool, the policy and the results."""

from typing import Any

from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Pool, Problem
from kepcore.model.errors import at
from kepcore.storage.lottery import LotteryFile, SavedFloor
from kepcore.storage.policy import PolicyFile, SavedRules
from kepcore.storage.pool import SavedPool
from kepcore.storage.programme import Entry
from kepcore.storage.record import Number, Record, SavedFile


class WorkspaceFile(SavedFile):
    """The pool, the lottery and each of ``results`` carry versions of their own."""

    NEWEST = 2
    SIGNATURE = VERSION_KEY = "kepcore_workspace"
    OTHER_FILE = "This is not a saved workspace. Save one from the Pool page."

    kepcore_workspace: int
    policy: PolicyFile | None = None
    pool: SavedPool
    lottery: LotteryFile | None = None
    results: dict[str, Any] = {}
    # Version 1 had these in the place of the policy, with priorities and floors by pair.
    rules: SavedRules | None = None
    objective: str = "leximin"
    priorities: dict[str, Number] = {}
    floors: list[SavedFloor] = []

    def build_policy(self, pool: Pool) -> Policy:
        if self.policy:
            with at("'policy'"):
                return self.policy.build()
        if self.rules is None:
            raise InputError("It has no 'policy'. Save the workspace again.")
        floors = tuple(floor.build() for floor in self.floors)
        problem = Problem(pool, self.rules.build(), self.objective, self.priorities, floors)
        return Policy.of(problem, pool)


class SavedRepair(Record):
    lottery: LotteryFile
    seed: str | None = None


class SavedDraw(Record):
    seed: str


class SavedDraws(Record):
    """The draws among a workspace's ``results``. Version 0.1 saved one run, and no programme."""

    programme: tuple[Entry, ...] = ()
    tickets: dict[str, Any] | None = None
    draw: SavedDraw | None = None
    repairs: list[SavedRepair] = []
