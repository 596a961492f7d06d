import json

import numpy as np
import pytest

from kepcore import InputError, Rules, solve, write
from kepcore.fairness.ellipsoid import MAX_PAIRS, trace_ellipsoid
from kepcore.fairness.objective import geometric_mean
from tests import brute_force
from tests.pools import CASES, complete_pool

SMALL = {name: case for name, case in CASES.items() if len(case.pool.pairs) <= 12}


def value(objective, chances):
    chances = np.array(list(chances), dtype=float)
    return {"maximin": np.min, "nash": geometric_mean, "utilitarian": np.sum}[objective](chances)


@pytest.mark.parametrize("case", SMALL.values(), ids=SMALL)
def test_within_epsilon_of_the_exact_value(case):
    sets = brute_force.covers(case.pool, case.rules)
    exact = {
        "maximin": float(case.maximin),
        "nash": value("nash", case.nash.values()),
        "utilitarian": max(map(len, sets)),
    }
    for objective, best in exact.items():
        lottery = solve(case.pool, case.rules, objective, method="ellipsoid", epsilon=0.02)
        reached = value(objective, (lottery.probabilities[pair] for pair in case.leximin))
        assert {packing.pairs for packing in lottery.packings} <= sets
        assert len(lottery.packings) <= len(case.pool.pairs) + 1
        assert lottery.value == pytest.approx(reached)
        assert 1 - reached / best - 1e-5 <= lottery.gap <= 0.02
        assert lottery.oracle_calls["oracle"] > 0
        certain = all(lottery.probabilities[pair] == 1 for pair in case.nash)
        assert (lottery.status == "optimal") == (certain or objective == "utilitarian")


def test_the_ellipsoids_shrink_and_keep_the_optimum():
    case = CASES["fig1b-maximal"]
    trace = trace_ellipsoid(case.pool, case.rules, "nash", 0.01)
    optimum = np.array([case.nash[pair] for pair in trace.pairs])
    volumes = [abs(np.linalg.det(step.axes)) for step in trace.steps]
    assert len(volumes) > 10
    assert volumes == sorted(volumes, reverse=True)
    for step in trace.steps:
        assert step.value - 1e-6 <= geometric_mean(optimum) <= step.upper + 1e-6
        if step.reason not in ("worse", "within reach"):
            assert step.normal @ optimum <= step.offset + 1e-5 < step.normal @ step.centre + 1e-5


def test_exit_statuses(cli, tmp_path):
    write(CASES["edmonds-gallai"].pool, path := tmp_path / "pool.json")
    ask = "solve", path, "--max-cycle", 2, "--method", "ellipsoid", "--objective", "nash"
    done, late = cli(*ask, "--epsilon", 0.1, "--json"), cli(*ask, "--time-limit", 0, "--json")
    assert (done.status, late.status) == (0, 3)
    assert json.loads(done.out)["gap"] <= 0.1
    assert json.loads(late.out).get("gap") is None
    assert "oracle calls" in cli(*ask).out


def test_a_run_that_is_cut_short_claims_no_gap():
    case, partials = CASES["edmonds-gallai"], []
    options = {"method": "ellipsoid", "progress": lambda report: partials.append(report.partial())}
    solve(case.pool, case.rules, "nash", **options)
    assert (partials[0].status, partials[0].gap) == ("stopped", None)


@pytest.mark.parametrize(
    ("pairs", "options", "message"),
    [
        (MAX_PAIRS + 1, {"objective": "nash"}, f"up to {MAX_PAIRS} pairs"),
        (3, {}, "not leximin"),
        (3, {"objective": "nash", "priorities": {"0": 2}}, "no priorities"),
        *[(3, {"objective": "nash", "epsilon": e}, "Epsilon is") for e in (0, 1, float("nan"))],
    ],
)
def test_what_it_refuses(pairs, options, message):
    with pytest.raises(InputError, match=message):
        solve(complete_pool(pairs), Rules(), method="ellipsoid", **options)
