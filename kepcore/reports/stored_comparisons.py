"""Finished comparisons of the built-in examples, which scripts/store_comparisons.py makes."""

import json
from functools import cache

from kepcore.analysis.compare.outcome import Comparison
from kepcore.generate.examples import EXAMPLES, example
from kepcore.model import Pool, Rules
from kepcore.model.assets import ASSETS
from kepcore.reports.comparison_file import comparison_from_json

FOLDER = ASSETS / "comparisons"
ALGORITHMS = ("leximin", "implicit", "heuristic", "implicit-scip")


def stored_comparison(pool: Pool, rules: Rules) -> Comparison | None:
    """``ALGORITHMS`` with the default runs, seed and solver, on an example under its own rules."""
    for name, about in EXAMPLES.items():
        if (pool.name, rules) == (about.title, about.rules) and pool == example(name):
            return _read(name)
    return None


@cache
def _read(name: str) -> Comparison | None:
    file = FOLDER / f"{name}.json"
    return comparison_from_json(json.loads(file.read_bytes())) if file.exists() else None
