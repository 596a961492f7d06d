"""A lottery as JSON: what ``solve --json`` prints and ``solve -o`` saves."""

import json
from os import PathLike
from typing import Any, Literal

from pydantic import ConfigDict, StrictBool

from kepcore.model import Floor, Lottery, Packing, Round
from kepcore.model.arguments import checked
from kepcore.model.setback import Setback
from kepcore.model.words import DISCLAIMER, natural_order
from kepcore.runtime.files import as_path, save
from kepcore.storage.policy import SavedRules, SavedScoring, rules_to_json, scoring_to_json
from kepcore.storage.record import (
    NoteDetails,
    Number,
    Record,
    SavedFile,
    details_of,
    fields_to_json,
    restore_notes,
    to_json,
)


class SavedFloor(Record):
    name: str
    least: Number
    pairs: list[str]

    def build(self) -> Floor:
        return Floor(frozenset(self.pairs), self.least, self.name)


class SavedPlan(Record):
    cycles: list[tuple[str, ...]]
    chains: list[tuple[str, ...]]
    donors: dict[str, str] = {}

    def build(self) -> Packing:
        return Packing(tuple(self.cycles), tuple(self.chains), donors=self.donors)


class SavedPacking(SavedPlan):
    probability: Number


class SavedSetback(Record):
    fingerprint: str
    seed: str
    failed: tuple[tuple[str, str], ...] = ()
    withdrawn: tuple[str, ...] = ()
    withdrawn_altruists: tuple[str, ...] = ()
    cautious: StrictBool = False
    plan: SavedPlan
    chances: dict[str, Number]

    def build(self) -> Setback:
        fields: dict[str, Any] = dict(self) | {"plan": self.plan.build()}
        return Setback(**fields)


class SavedRound(Record):
    level: Number | None = None
    settled: tuple[str, ...] = ()
    bound: Number
    prices: dict[str, Number]
    floor_prices: tuple[Number, ...] = ()


class LotteryFile(SavedFile):
    """
    A lottery works its chances, totals and scores out from its plans.

    Those in the file are for people to read, and for ``verify`` to check.
    """

    model_config = ConfigDict(extra="allow")

    SIGNATURE = "packings"
    OTHER_FILE = "This is not a saved lottery. Give the file that was saved after solving."

    format: int
    status: Literal["optimal", "stopped"]
    caveats: list[str] = []
    caveat_details: list[NoteDetails] = []
    objective: str
    method: str
    unique: StrictBool = False
    own_oracle: StrictBool = False
    ticket_version: Literal[1, 2, 3] = 1
    secret: str = ""
    value: Number | None = None
    gap: Number | None = None
    rules: SavedRules
    priorities: dict[str, Number] = {}
    floors: list[SavedFloor] = []
    scoring: SavedScoring | None = None
    columns: tuple[str, ...] = ()
    pool_fingerprint: str
    probabilities: dict[str, Number]
    coverable: list[str]
    packings: list[SavedPacking]
    certificate: list[SavedRound] = []
    oracle_calls: dict[str, int] = {}
    seconds: Number = 0.0
    follows: list[SavedSetback] = []
    expected_transplants: Number | None = None
    mean_chain_length: Number | None = None
    scores: dict[str, Number] = {}
    go_ahead: dict[str, Number] | None = None
    expected_go_ahead: Number | None = None

    def build(self) -> Lottery:
        return Lottery(
            pairs=tuple(self.probabilities),
            packings=tuple(packing.build() for packing in self.packings),
            packing_probabilities=tuple(packing.probability for packing in self.packings),
            rules=self.rules.build(),
            coverable=frozenset(self.coverable),
            certificate=tuple(Round(**dict(step)) for step in self.certificate),
            floors=tuple(floor.build() for floor in self.floors),
            caveats=restore_notes(self.caveats, self.caveat_details),
            priorities=self.priorities,
            scoring=self.scoring.scoring() if self.scoring else None,
            columns=self.columns,
            oracle_calls=self.oracle_calls,
            seconds=self.seconds,
            follows=tuple(setback.build() for setback in self.follows),
            **{name: getattr(self, name) for name in _SAVED_AS_THEY_ARE},
        )


_SAVED_AS_THEY_ARE = (
    *("status", "objective", "method", "unique", "value", "gap"),
    *("own_oracle", "ticket_version", "secret", "pool_fingerprint"),
)


@checked
def write_lottery(lottery: Lottery, path: str | PathLike[str]) -> None:
    """
    Save a lottery, with its rules and its certificate, as JSON.

    Parameters
    ----------
    lottery
        What :func:`solve` returned.
    path
        The file to write. An earlier file is replaced whole or not at all.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If ``lottery`` is not a lottery, or the file cannot be written.

    Examples
    --------
    >>> import kepcore, pathlib, tempfile
    >>> lottery = kepcore.solve(kepcore.Pool.from_arcs(["a", "b"], [("a", "b"), ("b", "a")]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     kepcore.write_lottery(lottery, path := pathlib.Path(folder, "lottery.json"))
    ...     kepcore.read_lottery(path) == lottery
    True
    """
    save(as_path(path), json.dumps(lottery_to_json(lottery), indent=1).encode() + b"\n")


def lottery_to_json(lottery: Lottery) -> dict[str, Any]:
    """The document that :class:`LotteryFile` reads."""
    follows = [fields_to_json(setback, SavedSetback) for setback in lottery.follows]
    return {
        "format": LotteryFile.NEWEST,
        "notice": DISCLAIMER,
        "caveats": list(lottery.caveats),
        "caveat_details": details_of(lottery.caveats),
        **{name: getattr(lottery, name) for name in _SAVED_AS_THEY_ARE},
        "expected_transplants": round(lottery.expected_transplants, 9),
        "rules": rules_to_json(lottery.rules),
        "priorities": dict(lottery.priorities),
        "floors": [floor_to_json(floor) for floor in lottery.floors],
        **({"scoring": scoring_to_json(lottery.scoring)} if lottery.scoring else {}),
        **({"columns": list(lottery.columns)} if lottery.columns else {}),
        "probabilities": dict(lottery.probabilities),
        "coverable": [pair for pair in lottery.pairs if pair in lottery.coverable],
        "packings": [
            {"probability": probability, **packing_to_json(packing)}
            for packing, probability in lottery.draws
        ],
        "certificate": [fields_to_json(step, SavedRound) for step in lottery.certificate],
        "oracle_calls": dict(lottery.oracle_calls),
        "seconds": round(lottery.seconds, 3),
        **({"follows": follows} if follows else {}),
    }


def packing_to_json(packing: Packing) -> dict[str, Any]:
    return {name: to_json(getattr(packing, name)) for name in ("cycles", "chains", "donors")}


def floor_to_json(floor: Floor) -> dict[str, Any]:
    pairs = sorted(floor.pairs, key=natural_order)
    return {"name": floor.name, "least": floor.least, "pairs": pairs}
