import numpy as np

from kepcore.fairness.column_generation import clean_duals


def test_prices_that_are_all_but_simple_fractions_become_so():
    prices = clean_duals(np.array([0.4, 0.2 + 3e-11, 0.1 - 2e-11, 1e-11]))
    assert prices.tolist() == [0.4, 0.2, 0.1, 0]


def test_other_prices_are_left_as_they_are():
    for prices in ([1, 0.5 + 1e-6], [1, 1 / 61], [0, 0], []):
        assert clean_duals(np.array(prices, dtype=float)).tolist() == prices
