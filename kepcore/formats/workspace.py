"""A workspace: everything that a user has chosen and worked out, in one JSON file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

from kepcore.fairness.objectives import find_objective
from kepcore.formats.base import Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.model import Floor, InputError, Lottery, Pool, Rules
from kepcore.model.errors import at
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import DISCLAIMER
from kepcore.runtime.files import as_path, save
from kepcore.storage.json_text import load_json
from kepcore.storage.lottery import floor_to_json, lottery_to_json
from kepcore.storage.policy import rules_to_json
from kepcore.storage.pool import pool_to_json
from kepcore.storage.source import Source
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
    rules: Rules = field(default_factory=Rules)
    objective: str = "leximin"
    priorities: Mapping[str, float] = field(default_factory=dict)
    floors: tuple[Floor, ...] = ()
    lottery: Lottery | None = None
    results: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        find_objective(self.objective)
        for pair in (*self.priorities, *(pair for floor in self.floors for pair in floor.pairs)):
            self.pool.patient(pair)
        if (lottery := self.lottery) is not None:
            SavedLottery(lottery).for_pool(self.pool)
            if lottery.follows:
                raise InputError("That lottery is a repair. Use the one that it follows.")
            slack = lottery.rules.slack if self.rules.slack == "auto" else self.rules.slack
            asked = replace(self.rules, slack=slack), self.objective
            if asked != (lottery.rules, lottery.objective):
                raise InputError("The lottery was made under other rules or another objective.")


def write_workspace(workspace: Workspace, path: str | PathLike[str]) -> None:
    """Save a workspace."""
    save(as_path(path), workspace_bytes(workspace))


def workspace_bytes(workspace: Workspace) -> bytes:
    """The content of a workspace file, with one top-level field a line."""
    document = {
        WorkspaceFile.VERSION_KEY: WorkspaceFile.NEWEST,
        "notice": DISCLAIMER,
        "rules": rules_to_json(workspace.rules),
        "objective": workspace.objective,
        "priorities": dict(workspace.priorities),
        "floors": [floor_to_json(floor) for floor in workspace.floors],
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
    floors = tuple(floor.build() for floor in saved.floors)
    choices = saved.rules.build(), saved.objective, saved.priorities, floors
    return Workspace(pool, *choices, lottery, saved.results)


def recognises(source: Source) -> bool:
    return source.has_json_key(WorkspaceFile.SIGNATURE)


def read(files: Files, _: ImportLog) -> Pool:
    note = "Left out: the workspace's rules and results. Only its pool was read."
    pool = workspace_from_json(load_json(files.source)).pool
    return pool if note in pool.notes else pool.with_notes(Note(note, NoteKind.LEFT_OUT))


def write(pool: Pool, name: str) -> dict[str, bytes]:
    return {name: workspace_bytes(Workspace(pool))}


FORMAT = Format(
    name="Workspace",
    about="kepcore's own file, which can also hold the rules and the results.",
    extensions=(".kepcore",),
    recognises=recognises,
    read=read,
    write=write,
)
