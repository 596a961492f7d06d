"""The figures behind each generator, which users can edit, save and fit to a pool."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from kepcore.model import InputError
from kepcore.model.assets import ASSETS
from kepcore.model.errors import at
from kepcore.model.frozen import Floats, FrozenMap
from kepcore.model.words import listing
from kepcore.storage.source import Source, load_json
from kepcore.storage.tables import TablesFile, number

MODELS = {
    "uk": "UK sharing scheme, 2022: two patients in three are highly sensitised, so it is sparse.",
    "nkr": "US National Kidney Registry, 2010–2014, drawn by the paper's procedure: dense.",
    "saidman": "Saidman et al., 2006: the field's classic benchmark, and the densest.",
    "calibrated": "Fitted to three averages of the paper's own pools. It holds no real data.",
}


@dataclass(frozen=True)
class ShareTable:
    """Percentages with named rows and columns. Shares need not add to 100: they are rescaled."""

    title: str
    columns: tuple[str, ...]
    rows: Mapping[str, tuple[float, ...]]

    @property
    def values(self) -> Floats:
        return np.array(list(self.rows.values()), dtype=float)

    @property
    def bands(self) -> Floats:
        """The low and the high end of each row, for rows named like ``"20 to 30"`` or ``"95"``."""
        ends = [label.split(" to ") for label in self.rows]
        return np.array([(float(end[0]), float(end[-1])) for end in ends])


@dataclass(frozen=True)
class Tables:
    """One generator's tables, and where their figures come from."""

    model: str
    source: str
    tables: Mapping[str, ShareTable]

    def __getitem__(self, name: str) -> ShareTable:
        return self.tables[name]

    def edited(self, name: str, rows: Mapping[str, Sequence[object]]) -> "Tables":
        """A copy with new figures in some rows of one table."""
        if name not in self.tables:
            known = listing(list(self.tables), 99)
            raise InputError(f"The {self.model} generator has no table {name!r}. It has {known}.")
        table = self[name]
        figures = dict(table.rows)
        for label, row in rows.items():
            place = f"Table {name!r}, row {label!r}"
            if label not in figures:
                raise InputError(f"{place} is unknown. Change figures only, not the rows' names.")
            if not isinstance(row, list | tuple) or len(row) != len(table.columns):
                raise InputError(f"{place} needs a figure for {listing(table.columns, 99)}.")
            cells = zip(row, table.columns, strict=True)
            figures[label] = tuple(number(v, f"{place}, column {c!r}", 0, 100) for v, c in cells)
        changed = replace(table, rows=FrozenMap(figures))
        return replace(self, tables=FrozenMap({**self.tables, name: changed}))

    def to_json(self) -> str:
        """The text of a file that :func:`read_tables` opens."""
        tables = {name: vars(t) | {"rows": dict(t.rows)} for name, t in self.tables.items()}
        about = {"format": TablesFile.NEWEST, "model": self.model, "source": self.source}
        return json.dumps(about | {"tables": tables}, indent=1) + "\n"


@cache
def published_tables(model: str) -> Tables:
    """A generator's own figures."""
    if model not in MODELS:
        raise InputError(f"Unknown model {model!r}. Use {listing(list(MODELS), last='or')}.")
    saved = TablesFile.parse(json.loads((ASSETS / "tables" / f"{model}.json").read_bytes()))
    tables = {n: ShareTable(t.title, t.columns, FrozenMap(t.rows)) for n, t in saved.tables.items()}
    return Tables(model, saved.source, FrozenMap(tables))


def parse_tables(data: bytes) -> Tables:
    """The tables in a saved file. Tables and rows that it leaves out keep the published figures."""
    saved = TablesFile.parse(load_json(Source("", data)))
    tables = published_tables(saved.model.strip().lower())
    for name, table in saved.tables.items():
        tables = tables.edited(name, table.rows)
        if table.columns not in ((), columns := tables[name].columns):
            raise InputError(f"Table {name!r} must keep its columns: {listing(columns, 99)}.")
    return replace(tables, source=saved.source)


def read_tables(path: Path) -> Tables:
    """Open a file of tables."""
    data = Source.open(path).data
    with at(str(path)):
        return parse_tables(data)
