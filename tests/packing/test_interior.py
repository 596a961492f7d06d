import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from threadpoolctl import threadpool_info, threadpool_limits

from kepcore import SolverError
from kepcore.packing.interior import centre, with_slacks
from kepcore.runtime.context import RunContext


def equations(rows, low, high):
    return with_slacks(sparse.csc_array(np.array(rows, float)), np.array(low), np.array(high))


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_the_simplex_method(seed):
    rng = np.random.default_rng(seed)
    rows = np.vstack([rng.random((20, 60)) < 0.12, np.ones(60), np.zeros(60)])
    limits, costs = np.append(np.ones(20), [9, 1]), rng.integers(0, 3, 60) / 2
    matrix, _ = equations(rows, np.full(22, -np.inf), limits)
    point = centre(matrix, limits, np.pad(costs, (0, 22)), RunContext(None))
    best = -linprog(-costs, rows, limits).fun
    assert costs @ point.values[:60] == pytest.approx(best, abs=1e-7)
    assert limits @ point.duals == pytest.approx(best, abs=1e-7)


def test_it_uses_every_tie_and_rules_out_the_rest():
    matrix, limits = equations([[1, 1, 1], [2, 2, 2]], [1.0, 2.0], [1.0, 2.0])
    point = centre(matrix, limits, np.array([1, 1, 0.5]), RunContext(None))
    assert point.values == pytest.approx([0.5, 0.5, 0], abs=1e-7)
    assert point.reduced_costs == pytest.approx([0, 0, 0.5], abs=1e-7)


def test_no_solution_is_a_failure():
    matrix, limits = equations([[1, 1], [1, 1]], [-np.inf, 2.0], [1.0, np.inf])
    with pytest.raises(SolverError):
        centre(matrix, limits, np.array([1.0, 0, 0, 0]), RunContext(None))


def test_it_factorises_on_one_thread_whoever_calls_it():
    seen = set()

    class Watching(RunContext):
        def check(self):
            seen.update(library["num_threads"] for library in threadpool_info())

    with threadpool_limits(2):
        centre(sparse.csc_array([[1.0, 1.0]]), np.ones(1), np.array([1, 0.5]), Watching(None))
    assert seen == {1}
