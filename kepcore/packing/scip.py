"""Running SCIP so that a time limit or Ctrl-C stops it at once."""

from concurrent.futures import ThreadPoolExecutor, wait

from pyscipopt import Model

from kepcore.model import SolverError
from kepcore.model.progress import Deadline


def new_model() -> Model:
    """A silent model that leaves Ctrl-C to Python."""
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    return model


def optimize(model: Model, deadline: Deadline) -> bool:
    """Solve to proved optimality. Returns whether there is a solution."""
    deadline.check()
    # Python sees Ctrl-C only while its main thread is outside the solver.
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(model.optimizeNogil)
        try:
            while wait([solving], timeout=0.05).not_done:
                deadline.check()
        finally:
            while not solving.done():
                model.interruptSolve()
                wait([solving], timeout=0.02)
    if solving.exception() or model.getStatus() not in ("optimal", "infeasible"):
        raise SolverError(f"SCIP failed ({solving.exception() or model.getStatus()}).")
    return bool(model.getStatus() == "optimal")
