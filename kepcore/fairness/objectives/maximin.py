"""Maximin: the first level of leximin."""

from functools import partial

from kepcore.fairness.objective import Objective
from kepcore.fairness.objectives.leximin import highest_level, leximin, lorenz_proofs

OBJECTIVE = Objective(
    name="maximin",
    about="Raises the lowest chance as far as it will go, and no more.",
    colour="#6BBDEB",
    optimise=partial(leximin, first_level_only=True),
    value=lambda chances, priorities: float((chances / priorities).min()),
    ceiling=highest_level,
    takes_priorities=True,
    by_levels=True,
    lorenz_proofs=lambda chances: lorenz_proofs(chances)[:1],
)
