"""A policy as a TOML file, and its rules and rows as other saved files hold them."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, StrictBool, model_validator

from kepcore.clinical.points import Forbid, Points, Scoring, as_rows
from kepcore.clinical.policy import Policy
from kepcore.model import BLOOD_GROUPS, InputError, Rules
from kepcore.model.arguments import checked
from kepcore.model.assets import ASSETS
from kepcore.model.errors import at
from kepcore.runtime.files import as_path, save
from kepcore.storage.limits import at_most
from kepcore.storage.record import Count, Number, Record, SavedFile, fields_to_json, plain
from kepcore.storage.source import Source, load_json

SCHEMES = {"optn": "OPTN-style", "uk": "UK-style"}
UNLIMITED = "unlimited"
_MAX_BYTES = 1_000_000


def _no_limit(value: object) -> object:
    return None if value == UNLIMITED else value


class SavedRules(Record):
    """:class:`Rules`, whose own defaults stand in for any field that is absent."""

    model_config = ConfigDict(extra="forbid")

    max_cycle: Count | None = None
    max_chain: Annotated[Count | None, BeforeValidator(_no_limit)] = None
    criteria: list[str] | None = None
    slack: Any = None  # a count or "auto"
    transplants: Count | None = None
    weight_tolerance: Number | None = None
    failure_rates: list[tuple[Number, Number]] | None = None
    include: list[str] | None = None
    own_donors: StrictBool | None = None
    at_most: dict[str, Count] | None = None

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        self.build()
        return self

    def build(self) -> Rules:
        return Rules(**{name: value for name, value in self if value is not None})


def rules_to_json(rules: Rules) -> dict[str, Any]:
    # Left out when unused, so that a release that does not know them still reads the file.
    unused = [name for name in ("include", "own_donors", "at_most") if not getattr(rules, name)]
    return {k: v for k, v in fields_to_json(rules, SavedRules).items() if k not in unused}


class SavedForbid(Record):
    model_config = ConfigDict(extra="forbid")

    name: str = ""
    when: str


class SavedPoints(Record):
    model_config = ConfigDict(extra="forbid")

    name: str = ""
    when: str = ""
    per: str = ""
    points: Number


class SavedScoring(Record):
    model_config = ConfigDict(extra="forbid")

    name: str = ""
    points: list[SavedPoints] = []
    forbid: list[SavedForbid] = []

    def scoring(self) -> Scoring:
        points = as_rows(map(dict, self.points), Points)
        return Scoring(self.name, points, as_rows(map(dict, self.forbid), Forbid))


def scoring_to_json(scoring: Any) -> dict[str, Any]:
    """The document that :class:`SavedScoring` reads."""
    document = {
        "name": scoring.name,
        "points": [_row_to_json(row, SavedPoints) for row in scoring.points],
        "forbid": [_row_to_json(row, SavedForbid) for row in scoring.forbid],
    }
    return {key: value for key, value in document.items() if value}


def scoring_from_json(document: object) -> Scoring:
    """The rows in a saved file, or in a table of points that an earlier release put there."""
    if isinstance(document, dict) and isinstance(document.get("points"), dict):
        return PointsFile.parse({"format": 1} | document).scoring()
    return SavedScoring.parse(document).scoring()


def _row_to_json(row: Points | Forbid, record: type[Record]) -> dict[str, Any]:
    document = {key: value for key, value in fields_to_json(row, record).items() if value != ""}
    if isinstance(row, Points):
        document["points"] = plain(row.points)
    return document


class PolicyFile(SavedFile, SavedScoring):
    SIGNATURE = "format"
    OTHER_FILE = "This is not a policy, which begins with the line: format = 1"

    format: int
    objective: str = "leximin"
    carry_over: Number = 0.0
    priorities: dict[str, Number] = {}
    floors: dict[str, Number] = {}
    rules: SavedRules | None = None

    def build(self) -> Policy:
        scoring = self.scoring()
        return Policy(
            name=self.name.strip(),
            rules=self.rules.build() if self.rules else Rules(),
            objective=self.objective.lower(),
            priorities=self.priorities,
            floors=self.floors,
            carry_over=self.carry_over,
            points=scoring.points,
            forbid=scoring.forbid,
        )


def policy_to_json(policy: Policy) -> dict[str, Any]:
    """The document that :class:`PolicyFile` reads. Rules that are as usual are left out."""
    rules = rules_to_json(policy.rules)
    usual = rules_to_json(Rules())
    for key in ("slack", "transplants", "weight_tolerance", "failure_rates"):
        if rules[key] == usual[key]:
            del rules[key]
    if policy.rules.max_chain is None:
        rules["max_chain"] = UNLIMITED
    document = {
        "format": PolicyFile.NEWEST,
        "name": policy.name,
        "objective": policy.objective,
        "carry_over": plain(policy.carry_over),
        "priorities": {group: plain(value) for group, value in policy.priorities.items()},
        "floors": {group: plain(value) for group, value in policy.floors.items()},
        "rules": rules,
        **scoring_to_json(policy.scoring),
    }
    return {key: value for key, value in document.items() if value}


def policy_text(policy: Policy) -> str:
    """The text of a policy's file."""
    import tomlkit

    return tomlkit.dumps(policy_to_json(policy))


def parse_policy(data: bytes, name: str = "") -> Policy:
    """The policy in a file, under ``name`` if it states none. An old points table is one too."""
    at_most(_MAX_BYTES, len(data), "bytes")
    source = Source("", data)
    if source.starts(r"[{\[]\s*[\]\"]"):
        table = PointsFile.parse(load_json(source)).scoring()
        return Policy(name=table.name, points=table.points)
    try:
        document = tomllib.loads(source.text())
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"This is not valid TOML: {error}. Text and groups go in plain double quotes."
        ) from None
    policy = PolicyFile.parse(document).build()
    return replace(policy, name=policy.name or name)


@checked
def read_policy(path: str | PathLike[str]) -> Policy:
    """
    Open a policy's TOML file.

    Parameters
    ----------
    path
        The file. Its name is the policy's, unless it states one.

    Returns
    -------
    Policy

    Raises
    ------
    InputError
        If the file cannot be read, or holds anything that is not understood.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_policy(Policy(carry_over=1), path := pathlib.Path(folder, "north.toml"))
    ...     read_policy(path).name
    'north'
    """
    source = Source.open(as_path(path))
    with at(source.name):
        return parse_policy(source.data, source.stem)


@checked
def write_policy(policy: Policy, path: str | PathLike[str]) -> None:
    """
    Save a policy as a TOML file, for ``--policy`` and for a committee to read.

    Parameters
    ----------
    policy, path
        The policy, and the file to write. An earlier file is replaced whole or not at all.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_policy(Policy(name="North"), path := pathlib.Path(folder, "north.toml"))
    ...     path.read_text().splitlines()[:2]
    ['format = 1', 'name = "North"']
    """
    save(as_path(path), policy_text(policy).encode())


def points_table(scheme: str | Path) -> Scoring:
    """The points ``"optn"`` or ``"uk"``, or those of the policy or saved table at a path."""
    if str(scheme).lower() in SCHEMES:
        return _published(str(scheme).lower())
    if not Path(scheme).is_file():
        raise InputError(f"Unknown points {str(scheme)!r}. Use optn, uk or the path of a policy.")
    policy = read_policy(scheme)
    if not policy.points:
        raise InputError(f"{scheme}: It has no rows of points. Add some, or use optn or uk.")
    return Scoring(policy.name, policy.points)


@cache
def _published(scheme: str) -> Scoring:
    return read_policy(ASSETS / "tables" / f"{scheme}-points.toml").scoring


class PointsFile(SavedFile):
    """The table of points that earlier releases saved: a figure for each of a list of items."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    SIGNATURE = "points"
    OTHER_FILE = 'The file has no "points". Start from one that kepcore saved.'

    format: int
    name: str = "Custom"
    points: dict[str, Number]

    def scoring(self) -> Scoring:
        """Rows that give every transplant the same points as the table did."""
        items = dict(_item_rows(self.points))
        for item in self.points.keys() - items.keys():
            known = [name for name in items if not name.startswith("cpra_from")]
            raise InputError(f"Unknown item {item!r}. Use {', '.join(known)} or cpra_from_N.")
        rows = [Points(value, **items[item]) for item, value in self.points.items() if value]
        return Scoring(self.name, tuple(rows) or (Points(0),))


_AGE_GAP = "abs(donor.age - own_donor.age)"
_ITEMS: dict[str, dict[str, str]] = {
    "every_transplant": {"name": "Every transplant"},
    "per_day_waited": {"name": "Each day waited", "per": "patient.waiting_days"},
    "per_unmatched_run": {
        "name": "Each quarterly run waited",
        "per": "floor(patient.waiting_days / 91.25)",
    },
    "per_cpra_percent": {"name": "Each percent of cPRA", "per": "patient.cpra"},
    "under_18": {"name": "Patient under 18", "when": "patient.age < 18"},
    "prior_living_donor": {
        "name": "Patient was a living donor",
        "when": "patient.prior_living_donor",
    },
    "orphan": {"name": "Own donor gave, and the exchange failed", "when": "patient.orphan"},
    "same_hospital": {"name": "Same hospital", "when": "donor.hospital == patient.hospital"},
    "earlier_crossmatch": {
        "name": "Earlier acceptable crossmatch",
        "when": "donor.id in patient.earlier_crossmatch",
    },
    "donor_ages_within_20": {"name": "Donors within 20 years", "when": f"{_AGE_GAP} <= 20"},
    "donor_age_tie_break": {
        "name": "Tie-break on the donors' ages",
        "per": f"max(70 - {_AGE_GAP}, 0) ** 2 / 100000",
    },
}


def _item_rows(table: Mapping[str, float]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each item that a table may price, with the name and expressions of its row."""
    yield from _ITEMS.items()
    for level in (1, 2, 3, 4):
        row = {"name": f"HLA mismatch level {level}", "when": f"mismatch.level == {level}"}
        yield f"mismatch_level_{level}", row

    starts = [start for start in range(101) if f"cpra_from_{start}" in table]
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        when = f"patient.cpra >= {start}" if end is None else f"{start} <= patient.cpra < {end}"
        yield f"cpra_from_{start}", {"name": f"cPRA from {start}%", "when": when}

    for group in BLOOD_GROUPS:
        row = {"name": f"Patient of group {group}", "when": f"patient.blood_group == '{group}'"}
        yield f"patient_{group}", row

    # Of several own donors, the one whose group gives the fewest points counts.
    fewest_first = sorted(BLOOD_GROUPS, key=lambda group: table.get(f"own_donor_{group}", 0))
    for rank, group in enumerate(fewest_first):
        when = f"own_donor.blood_group == '{group}'"
        if rank:
            when += f" and not any(own_donor.blood_group in {fewest_first[:rank]})"
        yield f"own_donor_{group}", {"name": f"Own donor of group {group}", "when": when}
