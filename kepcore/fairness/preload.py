"""Import this to load the solver, and have its inner loops compiled in the background."""

import kepcore.fairness.solver  # noqa: F401
from kepcore.packing.heuristics.compiling import compile_ahead

compile_ahead()
