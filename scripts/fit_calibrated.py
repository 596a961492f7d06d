"""
Fit the ``calibrated`` generator: three figures of its table, to three averages of the paper.

Run ``python scripts/fit_calibrated.py``, and copy the last row into assets/tables/calibrated.json.
"""

import numpy as np
from scipy.optimize import lsq_linear

from kepcore import Rules, generate_pool
from kepcore.generate.tables import published_tables
from kepcore.model.frozen import Floats
from kepcore.packing.plain.highs import TextbookOnHighs

TARGETS = np.array([2426, 35.12, 47.48])  # arcs; pairs covered by swaps, and with 3-cycles
START = np.array([34.0, 64.0, 99.8])  # share of the less sensitised; the two classes' cPRAs
STEPS = np.array([4.0, 4.0, 0.1])
MOST = np.array([100.0, 100.0, 99.9])  # every patient keeps some chance of a match
SEEDS = range(1000, 1600)


def averages(figures: Floats) -> Floats:
    share, low, high = figures.tolist()
    rows = {"Less sensitised": [share, low], "Highly sensitised": [100 - share, high]}
    tables, seen = published_tables("calibrated").edited("classes", rows), []
    for seed in SEEDS:
        graph = generate_pool(tables, 200, 10, seed).graph
        covered = (len(TextbookOnHighs(graph, Rules(k, 0)).pick().covered) for k in (2, 3))
        seen.append([len(graph.tail), *covered])
    return np.asarray(np.mean(seen, axis=0))


def main() -> None:
    """Gauss-Newton on the logarithms, with the slopes measured once."""
    figures, found = START, averages(START)
    slopes = np.column_stack([np.log(averages(START + step) / found) for step in np.diag(STEPS)])
    for _ in range(2):
        room = np.full(3, -2.0), np.minimum((MOST - figures) / STEPS, 2)
        figures = (figures + STEPS * lsq_linear(slopes, np.log(TARGETS / found), room).x).round(2)
        found = averages(figures)
        print(figures, found.round(2), flush=True)


if __name__ == "__main__":
    main()
