"""The structure of a pool of swaps, as Parts."""

from collections.abc import Sequence

import pandas as pd

from kepcore import views
from kepcore.charts.blocks import blocks_figure
from kepcore.matching.structure import Structure
from kepcore.model.words import count, natural_order
from kepcore.present.notebook import View


@views.register
def _structure(structure: Structure) -> View:
    def table() -> pd.DataFrame:
        pairs = sorted(structure.chances, key=natural_order)
        rows = [
            (float(structure.chances[p]), structure.classes.get(p), structure.block_number.get(p))
            for p in pairs
        ]
        frame = pd.DataFrame(rows, _index(pairs), ["chance", "class", "block"])
        return frame.astype({"block": "Int64"})

    summary = f"{count(len(structure.blocks), 'block')}, {count(len(structure.chances), 'pair')}"
    caveats = [*structure.caveats, "These are the chances with swaps alone."]
    return View.of(summary, structure.summary(), table, lambda: blocks_figure(structure), caveats)


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
