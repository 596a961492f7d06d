"""Running SCIP so that a time limit or Ctrl-C stops it at once."""

from concurrent.futures import Future, wait
from threading import Thread

from pyscipopt import Model

from kepcore.model import SolverError
from kepcore.runtime.context import RunContext

_PATIENCE = 15  # fiftieths of a second for which an interrupted solver is awaited


def new_model() -> Model:
    """A silent model that leaves Ctrl-C to Python."""
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    return model


def optimize(model: Model, context: RunContext) -> bool:
    """Solve to proved optimality. Returns whether there is a solution."""
    status = run(model, context)
    if status not in ("optimal", "infeasible"):
        raise SolverError(f"SCIP failed ({status}).")
    return status == "optimal"


def run(model: Model, context: RunContext, seconds: float = 1e20) -> str:
    """Solve until done, or for so many seconds, or until a limit set on the model. Its status."""
    context.check()
    # An interrupt waits for the current linear program, which only the time limit can cut short.
    seconds = min(seconds, context.remaining + 0.1)
    model.setParam("limits/time", min(model.getSolvingTime() + seconds, 1e20))
    solving: Future[None] = Future()

    def solve() -> None:
        try:
            solving.set_result(model.optimizeNogil())
        except Exception as error:  # PySCIPOpt raises nothing narrower
            solving.set_exception(error)

    # Python sees Ctrl-C only while its main thread is outside the solver.
    Thread(target=solve, daemon=True).start()
    try:
        while wait([solving], timeout=0.05).not_done:
            context.check()
    finally:
        # After this the thread is left to end by itself, or with the process.
        for _ in range(_PATIENCE):
            if not solving.done():
                model.interruptSolve()
                wait([solving], timeout=0.02)
    if solving.exception():
        raise SolverError(f"SCIP failed ({solving.exception()}).")
    if model.getStatus() == "timelimit":
        context.check()
    return str(model.getStatus())
