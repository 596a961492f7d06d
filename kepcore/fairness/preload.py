"""Import this to load the solver, and have its inner loops compiled in the background."""

import kepcore.fairness.solver  # noqa: F401
from kepcore.packing.heuristics.compiling import compile_ahead, compile_now

compile_ahead()
if __name__ == "__main__":  # run once at installation
    compile_now()
