"""A workspace: everything that a user has chosen and worked out, in one JSON file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import find_objective
from kepcore.formats.base import Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.errors import at
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import DISCLAIMER
from kepcore.runtime.files import as_path, save
from kepcore.storage.lottery import lottery_to_json
from kepcore.storage.policy import policy_to_json
from kepcore.storage.pool import pool_to_json
from kepcore.storage.source import Source, load_json
from kepcore.storage.workspace import WorkspaceFile
from kepcore.verification.saved import SavedLottery


@dataclass(frozen=True)
class Workspace:
    """
    A pool, the question asked of it, and the answers so far.

    Parameters
    ----------
    results
        Other results by name, such as a comparison, each in its own versioned JSON form.
    """

    pool: Pool
    policy: Policy = field(default_factory=Policy)
    lottery: Lottery | None = None
    results: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        find_objective(self.policy.objective)
        lottery = self.lottery
        if lottery is None:
            return
        SavedLottery(lottery).for_pool(self.pool)
        if lottery.follows:
            raise InputError("That lottery is a repair. Use the one that it follows.")
        asked = self.policy.problem(self.pool, check=False)
        rules = asked.rules
        if rules.slack == "auto":
            rules = replace(rules, slack=lottery.rules.slack)
        made_for = lottery.rules, lottery.objective, lottery.pool_fingerprint
        if (rules, asked.objective, asked.pool.fingerprint) != made_for:
            raise InputError("The lottery was made under other rules or another objective.")


def write_workspace(workspace: Workspace, path: str | PathLike[str]) -> None:
    """Save a workspace."""
    save(as_path(path), workspace_bytes(workspace))


def workspace_bytes(workspace: Workspace) -> bytes:
    """The content of a workspace file, with one top-level field a line."""
    document = {
        WorkspaceFile.VERSION_KEY: WorkspaceFile.NEWEST,
        "notice": DISCLAIMER,
        "policy": policy_to_json(workspace.policy),
        "pool": pool_to_json(workspace.pool),
        "lottery": workspace.lottery and lottery_to_json(workspace.lottery),
        "results": dict(workspace.results),
    }
    lines = (f'"{key}":{json.dumps(part, separators=(",", ":"))}' for key, part in document.items())
    return ("{" + ",\n".join(lines) + "}\n").encode()


def workspace_from_json(document: object) -> Workspace:
    """The workspace in a parsed file."""
    saved = WorkspaceFile.parse(document)
    with at("'pool'"):
        pool = saved.pool.build()
    with at("'lottery'"):
        lottery = SavedLottery.of(saved.lottery).checked() if saved.lottery else None
    return Workspace(pool, saved.build_policy(pool), lottery, saved.results)


def recognises(source: Source) -> bool:
    return source.has_json_key(WorkspaceFile.SIGNATURE)


def read(files: Files, _: ImportLog) -> Pool:
    note = "Left out: the workspace's policy and results. Only its pool was read."
    pool = workspace_from_json(load_json(files.source)).pool
    return pool if note in pool.notes else pool.with_notes(Note(note, NoteKind.LEFT_OUT))


def write(pool: Pool, name: str) -> dict[str, bytes]:
    return {name: workspace_bytes(Workspace(pool))}


FORMAT = Format(
    name="Workspace",
    about="kepcore's own file, which can also hold the policy and the results.",
    extensions=(".kepcore",),
    recognises=recognises,
    read=read,
    write=write,
)
