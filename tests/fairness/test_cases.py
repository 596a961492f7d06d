import pytest

from kepcore import solve
from tests.brute_force import gini
from tests.pools import CASES

every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
every_method = pytest.mark.parametrize("method", ["auto", "columns"])


def chances(case, objective, method):
    lottery = solve(case.pool, case.rules, objective, method=method)
    assert lottery.status == "optimal"
    assert lottery.coverable == set(case.leximin)
    assert not any(lottery.probabilities[p] for p in case.pool.pairs if p not in case.leximin)
    return {pair: lottery.probabilities[pair] for pair in case.leximin}


@every_case
@every_method
def test_every_objective_gives_the_exact_answer(case, method):
    assert chances(case, "leximin", method) == pytest.approx(case.leximin, abs=1e-8)
    assert chances(case, "nash", method) == pytest.approx(case.nash, abs=1e-4)
    assert min(chances(case, "maximin", method).values()) == pytest.approx(case.maximin, abs=1e-8)
    assert gini(chances(case, "gini", method).values()) == pytest.approx(case.gini, abs=1e-7)
