from fractions import Fraction

import pytest

from kepcore import solve
from kepcore.teaching import printed
from kepcore.teaching.printed import COUNTEREXAMPLES
from tests.pools import CASES


def pool(name):
    return COUNTEREXAMPLES[name].pool


@pytest.mark.parametrize(
    ("name", "case"),
    [
        *[(name, name) for name in COUNTEREXAMPLES if name in CASES],
        ("equal-size", "equal-size-disagree"),
        ("star-and-edge", "fixed-size-star-and-edge"),
        ("two-chains", "chain-hall-fails"),
    ],
)
def test_the_counterexamples_are_the_worked_cases(name, case):
    assert (pool(name).fingerprint, COUNTEREXAMPLES[name].rules) == (
        CASES[case].pool.fingerprint,
        CASES[case].rules,
    )


def test_the_formula_is_right_on_the_papers_figure_alone():
    assert printed.printed_level(pool("edmonds-gallai")) == Fraction(1, 4)
    assert printed.printed_level(pool("path-of-7")) == 1
    assert printed.printed_level(pool("path-of-7"), "touching") == Fraction(1, 2)
    assert printed.printed_level(pool("clipped-demand")) == Fraction(3, 5)


def test_the_sampler():
    chances, clashes = printed.printed_sampler(pool("path-of-7"))
    assert (chances["1"], clashes) == (0.5, 0.5)
    assert printed.printed_sampler(pool("edmonds-gallai")).chances["d5"] == 0.5


def test_admissible_edges():
    assert set(printed.printed_weighted(pool("weighted-triangle")).values()) == {Fraction(2, 3)}
    assert printed.printed_weighted(pool("weighted-path"))["3"] == Fraction(2, 3)


def test_short_chains():
    assert printed.printed_deficiency(pool("two-chains")) == 0
    assert solve(*COUNTEREXAMPLES["two-chains"]).expected_transplants == 3
    assert set(solve(*COUNTEREXAMPLES["printed-gadget"]).probabilities.values()) == {1}
