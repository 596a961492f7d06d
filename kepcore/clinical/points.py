"""Priority points as arc weights. OPTN-style and UK-style are two tables over the same items."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kepcore.clinical.mismatch import fully_typed, mismatch_levels
from kepcore.model import BLOOD_GROUPS, Arcs, InputError, Patient, Pool
from kepcore.model.assets import ASSETS
from kepcore.model.frozen import Bools, Floats, FrozenMap, assign
from kepcore.model.notes import Note
from kepcore.model.words import count, listing
from kepcore.storage.json_text import load_json
from kepcore.storage.source import Source
from kepcore.storage.tables import PointsFile, number

SCHEMES = {"optn": "OPTN-style", "uk": "UK-style"}
DAYS_PER_RUN = 365 / 4
_ITEMS = {
    "every_transplant": "Every transplant",
    "per_day_waited": "Each day waited",
    "per_unmatched_run": "Each quarterly run waited",
    "per_cpra_percent": "Each percent of cPRA",
    **{f"cpra_from_{start}": f"cPRA from {start}%" for start in range(101)},
    **{f"patient_{group}": f"Patient of blood group {group}" for group in BLOOD_GROUPS},
    **{
        f"own_donor_{group}": f"Patient's own donor of blood group {group}"
        for group in BLOOD_GROUPS
    },
    "under_18": "Patient under 18",
    "prior_living_donor": "Patient was a living donor",
    "orphan": "Orphan patient (own donor gave; the exchange failed)",
    "same_hospital": "Donor and patient at the same hospital",
    "earlier_crossmatch": "Earlier acceptable crossmatch with this donor",
    "mismatch_level_1": "No HLA mismatch at A, B or DR (level 1)",
    **{f"mismatch_level_{level}": f"HLA mismatch level {level}" for level in (2, 3, 4)},
    "donor_ages_within_20": "Donor within 20 years of the patient's own donor",
    "donor_age_tie_break": "Times (70 − the donors' age gap)² / 100,000",
}
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0", "", "-", "na", "n/a"}


@dataclass(frozen=True)
class PointsTable:
    """The points for each item. Items that are left out give none."""

    name: str
    points: Mapping[str, float]
    source: str = ""

    def __post_init__(self) -> None:
        for item in self.points.keys() - _ITEMS.keys():
            known = [name for name in _ITEMS if not name.startswith("cpra_from")]
            raise InputError(f"Unknown item {item!r}. Use {', '.join(known)} or cpra_from_N.")
        checked = {i: number(v, f"“{_ITEMS[i]}” ({i})", -1e7, 1e7) for i, v in self.points.items()}
        assign(self, points=FrozenMap(checked))

    def __getitem__(self, item: str) -> float:
        return self.points.get(item, 0.0)

    @property
    def labels(self) -> tuple[str, ...]:
        """Each item in plain words."""
        return tuple(_ITEMS[item] for item in self.points)

    def for_waiting(self, days: ArrayLike) -> Floats:
        """The points that grow with the wait."""
        waited = np.asarray(days, dtype=float)
        runs = np.floor(waited / DAYS_PER_RUN)
        points: Floats = self["per_day_waited"] * waited + self["per_unmatched_run"] * runs
        return points

    def to_json(self) -> str:
        """The text of a file that :func:`points_table` opens."""
        saved = {
            "format": PointsFile.NEWEST,
            "name": self.name,
            "source": self.source,
            "points": dict(self.points),
        }
        return json.dumps(saved, indent=1) + "\n"


def parse_points(data: bytes) -> PointsTable:
    """The table in a saved file."""
    saved = PointsFile.parse(load_json(Source("", data)))
    return PointsTable(saved.name, saved.points, saved.source)


def points_table(scheme: str | Path) -> PointsTable:
    """The table ``"optn"`` or ``"uk"``, or the one saved at a path."""
    name = str(scheme).lower()
    path = ASSETS / "tables" / f"{name}-points.json" if name in SCHEMES else Path(scheme)
    if not path.is_file():
        raise InputError(
            f"Unknown points {str(scheme)!r}. Use optn, uk or the path of a saved table."
        )
    try:
        return parse_points(path.read_bytes())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def with_points(pool: Pool, table: PointsTable | None) -> Pool:
    """The pool with these points as its weights, also after edits. With ``None`` all are 1."""
    old, outdated = pool.arcs, points_notes(pool)
    weights = arc_points(pool, table) if table else 1.0
    decisions = replace(
        pool.decisions,
        points=table.points if table else None,
        points_name=table.name if table else "",
        weights=(),
        withheld=tuple((donor, pair, 1.0) for donor, pair, _ in pool.decisions.withheld),
    )
    pool = replace(
        pool,
        patients=tuple(replace(p, weight=0.0) if p.weight else p for p in pool.patients),
        arcs=Arcs(old.donor_ids, old.patient_ids, old.donor, old.patient, weights),
        decisions=decisions,
        notes=tuple(note for note in pool.notes if note not in outdated),
    )
    return pool.with_notes(*points_notes(pool))


def applied_points(pool: Pool) -> PointsTable | None:
    """The table that a pool's weights follow, if any."""
    points = pool.decisions.points
    return None if points is None else PointsTable(pool.decisions.points_name, points)


def points_notes(pool: Pool) -> list[Note]:
    """The note on a pool's points and the data that they lack, if it has points."""
    if (table := applied_points(pool)) is None:
        return []
    text = f"Weights are {table.name} points, which are not an official table."
    if lacking := _lacking(pool, table):
        text += f" Missing data earns none: {listing(lacking, 9)}."
    return [Note(text)]


def arc_points(pool: Pool, table: PointsTable, *, waiting: bool = True) -> Floats:
    """
    The points of each of ``pool.arcs``.

    With ``waiting=False``, what grows with the wait is left out: ``table.for_waiting`` gives it.
    """
    own = np.array([_patient_points(pool, p, table, waiting) for p in pool.patients], dtype=float)
    total = own[pool.arcs.patient]
    for points in _couple_points(pool, table):
        total += points
    return total.round(6, out=total)


def _patient_points(pool: Pool, patient: Patient, table: PointsTable, waiting: bool) -> float:
    total = table["every_transplant"] + table[f"patient_{patient.blood_group}"]
    groups = [donor.blood_group for donor in pool.donors_of(patient.id) if donor.blood_group]
    total += min((table[f"own_donor_{group}"] for group in groups), default=0)
    if patient.cpra is not None:
        bands = (f"cpra_from_{start}" for start in range(int(round(patient.cpra, 6)), -1, -1))
        total += next((table[band] for band in bands if band in table.points), 0)
        total += table["per_cpra_percent"] * patient.cpra
    if patient.age is not None and patient.age < 18:
        total += table["under_18"]
    for item in ("prior_living_donor", "orphan"):
        if table[item] and _says_yes(patient, item):
            total += table[item]
    if waiting:
        total += float(table.for_waiting(patient.waiting_days or 0))
    return total


def _couple_points(pool: Pool, table: PointsTable) -> Iterator[Floats]:
    """The points that depend on the donor too. Items for which there is no data cost no time."""
    donor, patient = pool.arcs.donor, pool.arcs.patient
    if table["same_hospital"] and any(p.hospital for p in pool.patients):
        yield table["same_hospital"] * _same_hospital(pool).astype(float)
    by_level = np.array([0, *(table[f"mismatch_level_{level}"] for level in (1, 2, 3, 4))])
    if by_level.any() and any(p.hla for p in pool.patients):
        yield by_level[mismatch_levels(pool)]
    if (table["donor_ages_within_20"] or table["donor_age_tie_break"]) and any(
        d.age for d in pool.donors
    ):
        gap = _age_gaps(pool)
        tie_break = np.nan_to_num(np.maximum(70 - gap, 0) ** 2 / 100_000)
        yield table["donor_ages_within_20"] * (gap <= 20) + table["donor_age_tie_break"] * tie_break
    rows = {name: row for row, name in enumerate(pool.arcs.donor_ids)}
    earlier = [
        rows[name] * len(pool.pairs) + column
        for column, person in enumerate(pool.patients)
        for name in map(str.strip, re.split("[,;]", _extra(person, "earlier_crossmatch")))
        if name in rows
    ]
    if earlier:
        keys = donor.astype(np.int64) * len(pool.pairs) + patient
        yield table["earlier_crossmatch"] * np.isin(keys, earlier).astype(float)


def _same_hospital(pool: Pool) -> Bools:
    """Whether each arc stays in one hospital. A donor with none is at their patient's."""
    codes: dict[str, int] = {}

    def code(hospital: str | None) -> float:
        return codes.setdefault(hospital.casefold(), len(codes)) if hospital else np.nan

    homes: dict[str | None, str | None] = {p.id: p.hospital for p in pool.patients}
    givers = np.array([code(d.hospital or homes.get(d.patient)) for d in pool.donors])
    takers = np.array([code(p.hospital) for p in pool.patients])
    same: Bools = givers[pool.arcs.donor] == takers[pool.arcs.patient]
    return same


def _age_gaps(pool: Pool) -> Floats:
    """Years between each arc's donor and the nearest in age of its patient's own; else NaN."""
    ages = np.array([donor.age for donor in pool.donors], dtype=float)[pool.arcs.donor]
    own = [[donor.age for donor in pool.donors_of(pair)] for pair in pool.pairs]
    gap = np.full(len(ages), np.nan)
    for nth in range(max(map(len, own), default=0)):
        theirs = np.array([row[nth] if nth < len(row) else None for row in own], dtype=float)
        gap = np.fmin(gap, np.abs(ages - theirs[pool.arcs.patient]))
    return gap


def _extra(patient: Patient, item: str) -> str:
    cells = (
        v for k, v in patient.extra.items() if re.sub(r"[\W_]+", "_", k.strip().lower()) == item
    )
    return next(cells, "").strip()


def _says_yes(patient: Patient, item: str) -> bool:
    answer = _extra(patient, item)
    if answer.lower() not in _YES | _NO:
        column = item.replace("_", " ")
        raise InputError(f"Patient {patient.id!r} has {answer!r} for {column!r}. Use yes or no.")
    return answer.lower() in _YES


def _lacking(pool: Pool, table: PointsTable) -> list[str]:
    needs: dict[str, tuple[str, Callable[[Patient], bool]]] = {
        "cPRA": ("cpra", lambda p: p.cpra is None),
        "blood group": ("patient_", lambda p: p.blood_group is None),
        "waiting time": ("per_day|per_unmatched", lambda p: p.waiting_days is None),
        "age": ("under_18", lambda p: p.age is None),
        "hospital": ("same_hospital", lambda p: not p.hospital),
        "HLA typing": ("mismatch", lambda p: not fully_typed(p.hla)),
        "own donor's age": (
            "donor_age",
            lambda p: all(d.age is None for d in pool.donors_of(p.id)),
        ),
    }
    used = " ".join(item for item, points in table.points.items() if points)
    gaps = {
        what: sum(map(lacks, pool.patients))
        for what, (items, lacks) in needs.items()
        if re.search(items, used)
    }
    return [f"{what} ({count(number, 'patient')})" for what, number in gaps.items() if number]
