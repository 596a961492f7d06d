import pytest

from kepcore.generate.gadgets import row
from kepcore.teaching import printed
from kepcore.teaching.printed import COUNTEREXAMPLES

# As printed, then exact.
FIGURES = {
    "path-of-7": (1, 3 / 4),
    "edmonds-gallai": (1 / 2, 5 / 6),
    "clipped-demand": (3 / 5, 1 / 2),
    "equal-size": (1 / 2, 5**-0.5),
    "star-and-edge": (1 / 4, 2 / 9),
    "weighted-triangle": (2 / 3, 1),
    "weighted-path": (2 / 3, 1),
    "two-chains": (4, 3),
    "printed-gadget": (1, 0),
    "long-chain": (3, 4),
}


@pytest.mark.parametrize("name", COUNTEREXAMPLES)
def test_each_counterexample_parts_from_the_printed_text(name):
    trial = printed.try_counterexample(name)
    assert (trial.printed, trial.exact) == pytest.approx(FIGURES[name], abs=1e-4)
    assert not trial.agrees


def test_the_formula_first_fails_on_a_row_of_seven():
    assert printed.try_formula(row(5))[:2] == pytest.approx((2 / 3, 2 / 3))
    assert printed.shortest_failing_row() == 7
