"""Fewest cycles of exactly three pairs."""

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="fewest-3-cycles",
    title="fewest 3-cycles",
    about="Cycles of three pairs, which fail more often than swaps.",
    score=lambda x: (x.sizes == 3, 0),
    minimise=True,
)
