"""Failure-aware matching: a failure cancels a whole cycle, and the rest of a chain."""

import numpy as np

from kepcore.model.criterion import Criterion

CRITERION = Criterion(
    name="expected-transplants",
    title="most expected transplants",
    about="The transplants that remain when planned ones can fail.",
    score=lambda x: (x.sizes * np.append(x.success, 1)[x.cycles].prod(axis=1), x.survival),
    needs_chain_limit=True,
    uses_failure_rates=True,
)
