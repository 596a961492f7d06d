"""A pool, as Parts."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from kepcore import views
from kepcore.charts.pool import overview_network
from kepcore.clinical.summary import arc_counts, describe
from kepcore.model import Pool
from kepcore.present import palette
from kepcore.present.network import Network
from kepcore.present.notebook import View


@views.register
def _pool(pool: Pool) -> View:
    def table() -> pd.DataFrame:
        compatible = arc_counts(pool)[0]
        facts = ("blood_group", "cpra", "waiting_days", "age", "hospital")
        rows = [
            [*(getattr(p, fact) for fact in facts), len(pool.donors_of(p.id)), compatible[p.id]]
            for p in pool.patients
        ]
        frame = pd.DataFrame(rows, _index(pool.pairs), [*facts, "donors", "compatible_donors"])
        return frame.astype(dict.fromkeys(("cpra", "waiting_days", "age"), float))

    def figure() -> Network:
        groups = {patient.blood_group for patient in pool.patients}
        key = {f"Patient's group {g}": c for g, c in palette.BLOOD_GROUPS.items() if g in groups}
        return replace(overview_network(pool), key=key)

    return View.of(pool.name, " ".join(describe(pool)), table, figure, pool.caveats)


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)
