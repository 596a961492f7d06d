import pytest

import kepcore
from kepcore.generate.examples import DEFAULT_EXAMPLE, EXAMPLES, example
from tests.pools import CASES


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("figure-1a", "fig1a-maximal"),
        ("figure-1b", "fig1b-maximal"),
        ("edmonds-gallai", "edmonds-gallai"),
        ("path-of-7", "path-of-7"),
        ("3dm-solvable", "3dm-yes"),
        ("3dm-unsolvable", "3dm-no"),
    ],
)
def test_the_figures_are_the_worked_cases(name, case):
    assert example(name).fingerprint == CASES[case].pool.fingerprint
    assert EXAMPLES[name].rules == CASES[case].rules


def test_the_default_example_has_a_lottery_worth_showing():
    lottery = kepcore.solve(example(DEFAULT_EXAMPLE), EXAMPLES[DEFAULT_EXAMPLE].rules)
    contested = [round(p, 5) for p in lottery.probabilities.values() if 1e-6 < p < 1 - 1e-6]
    assert len(contested) >= 20
    assert len(set(contested)) >= 4


def test_the_typed_example_holds_incompatible_pairs_and_no_guesswork():
    pool = example("tissue-typed")
    assert (pool.synthetic, pool.simulated, pool.own_matches) == (True, False, ())
    assert not any(note.startswith(("Left out", "Assumed")) for note in pool.notes)
