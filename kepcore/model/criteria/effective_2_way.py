"""The UK scheme's first criterion. A chain counts once, at its first arc."""

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="effective-2-way",
    title="most effective two-way exchanges",
    about="Swaps, chains, and 3-cycles that hold a swap to fall back on.",
    score=lambda x: ((x.sizes == 2) | (x.back_arcs > 0), x.positions == 1),
)
