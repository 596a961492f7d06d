"""A whole session in one JSON file: the pool, the rules, the objective and the results."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from kepcore.fairness.objectives import OBJECTIVES
from kepcore.formats import lottery_file, records
from kepcore.formats.import_log import ImportLog, at, placed, quoted
from kepcore.formats.json_text import load_json
from kepcore.formats.pool_builder import PoolBuilder, as_id, as_number, plain
from kepcore.formats.records import as_list, as_record
from kepcore.formats.source import Source
from kepcore.formats.vertices import check_vertex
from kepcore.formats.writing import save
from kepcore.model import Floor, InputError, Lottery, Pool, Rules
from kepcore.model.tolerances import ACCURACY
from kepcore.model.words import DISCLAIMER

VERSION = 1
KEY = "kepcore_workspace"


@dataclass(frozen=True)
class Workspace:
    """
    Everything that a user has chosen and worked out.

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
        if self.objective not in OBJECTIVES:
            raise InputError(f"Unknown objective {quoted(self.objective)}.")
        for pair in (*self.priorities, *(pair for floor in self.floors for pair in floor.pairs)):
            self.pool.patient(pair)
        if self.lottery is not None:
            _check_lottery(self, self.lottery)


def _check_lottery(workspace: Workspace, lottery: Lottery) -> None:
    pool, rules = workspace.pool, workspace.rules
    if lottery.pool_fingerprint != pool.fingerprint or set(lottery.pairs) != set(pool.pairs):
        raise InputError("The lottery was made for another pool. Solve this one again.")
    solved = replace(rules, slack=lottery.rules.slack) if rules.slack == "auto" else rules
    if (solved, workspace.objective) != (lottery.rules, lottery.objective):
        raise InputError("The lottery was made under other rules or another objective.")
    chances = lottery.packing_probabilities
    valid = min(chances, default=0) >= 0 and abs(sum(chances) - 1) <= ACCURACY
    for packing in lottery.packings:
        pool.packing(packing.cycles, packing.chains)
        valid &= packing.donors.keys() == packing.pairs
        for donor in packing.donors.values():
            pool.donor(donor)
    if not valid or not lottery.coverable <= set(pool.pairs):
        raise InputError("The lottery has been altered and no longer adds up. Solve again.")


def write_workspace(workspace: Workspace, path: str | PathLike[str]) -> None:
    """Save a workspace."""
    save(Path(path), workspace_bytes(workspace))


def read_workspace(path: str | PathLike[str]) -> Workspace:
    """Open a saved workspace."""
    source = Source.open(Path(path))
    with at(source.name):
        return workspace_from_json(as_record(load_json(source), "The file"))


def workspace_bytes(workspace: Workspace) -> bytes:
    """The content of a workspace file, with one top-level field a line."""
    lottery = workspace.lottery
    document = {
        KEY: VERSION,
        "notice": DISCLAIMER,
        "rules": lottery_file.rules_to_json(workspace.rules),
        "objective": workspace.objective,
        "priorities": dict(workspace.priorities),
        "floors": [lottery_file.floor_to_json(floor) for floor in workspace.floors],
        "pool": _pool_to_json(workspace.pool),
        "lottery": lottery and lottery_file.lottery_to_json(lottery),
        "results": dict(workspace.results),
    }
    lines = (f'"{key}":{json.dumps(part, separators=(",", ":"))}' for key, part in document.items())
    return ("{" + ",\n".join(lines) + "}\n").encode()


def workspace_from_json(document: dict[str, Any]) -> Workspace:
    """The workspace in a parsed file."""
    if KEY not in document:
        raise InputError("This is not a saved workspace. Save one from the Pool page.")
    records.check_version(document[KEY], VERSION)
    with at("'pool'"):
        pool = _pool_from_json(as_record(document.get("pool"), "It"))
    with at("'rules'"):
        rules = lottery_file.rules_from_json(document.get("rules"))
    with at("'floors'"):
        floors = tuple(map(lottery_file.floor_from_json, as_list(document.get("floors"))))
    with at("'lottery'"):
        saved = document.get("lottery")
        lottery = None if saved is None else lottery_file.lottery_from_json(saved)
    stated = as_record(document.get("priorities", {}), "'priorities'")
    priorities = {pair: as_number(value, "priority") for pair, value in stated.items()}
    results = as_record(document.get("results", {}), "'results'")
    objective = str(document.get("objective"))
    return Workspace(pool, rules, objective, priorities, floors, lottery, results)


def _pool_to_json(pool: Pool) -> dict[str, Any]:
    return {
        **records.marks(pool),
        "notes": list(pool.notes),
        "patients": [
            {"id": p.id, "blood_group": p.blood_group, "cpra": p.cpra, **records.details(p)}
            for p in pool.patients
        ],
        "donors": [
            {"id": d.id, "patient": d.patient, "blood_group": d.blood_group, **records.details(d)}
            for d in pool.donors
        ],
        "arcs": {  # positions in the two lists above
            "donor": pool.arcs.donor.tolist(),
            "patient": pool.arcs.patient.tolist(),
            "weight": [plain(weight) for weight in pool.arcs.weight.tolist()],
        },
    }


def _pool_from_json(saved: dict[str, Any]) -> Pool:
    builder = PoolBuilder("", ImportLog())
    records.read_marks(saved, builder)
    for number, value in enumerate(as_list(saved.get("patients")), 1):
        with at(f"patient number {number}"):
            record = as_record(value, "It")
            builder.add_patient(records.read_patient(as_id(record.get("id")), record))
    for number, value in enumerate(as_list(saved.get("donors")), 1):
        with at(f"donor number {number}"):
            record = as_record(value, "It")
            patient = None if record.get("patient") is None else as_id(record["patient"])
            builder.add_donor(records.read_donor(as_id(record.get("id")), patient, record))
    arcs = as_record(saved.get("arcs"), "'arcs'")
    columns = [as_list(arcs.get(key)) for key in ("donor", "patient", "weight")]
    if len(set(map(len, columns))) > 1:
        raise InputError("The three lists in 'arcs' differ in length. Save the workspace again.")
    for number, (giver, taker, weight) in enumerate(zip(*columns, strict=True), 1):
        try:
            if type(giver) is not int or type(taker) is not int:
                raise InputError("Its ends must be whole numbers. Save the workspace again.")
            donor = builder.donors[check_vertex(giver, 0, len(builder.donors))]
            pair = builder.patients[check_vertex(taker, 0, len(builder.patients))]
            builder.add_arc(donor.id, pair.id, as_number(weight, "weight"))
        except InputError as error:
            raise placed(error, f"arc number {number}") from None
    return builder.pool(builder.arcs(), map(str, as_list(saved.get("notes"))))
