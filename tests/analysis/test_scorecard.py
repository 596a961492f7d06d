import numpy as np
import pytest
from scipy import stats

from kepcore.analysis.compare.scorecard import coverage_shifted, lorenz_curve
from kepcore.model.comparison import jeffreys
from tests import brute_force


def test_jeffreys_intervals_are_quantiles_of_the_beta_distribution():
    low, high = jeffreys([0, 1, 150, 300], 300)
    assert (low[0], high[3]) == (0, 1)
    assert high[0] == pytest.approx(stats.beta.ppf(0.975, 0.5, 300.5))
    assert (low[1], high[1]) == pytest.approx(stats.beta.interval(0.95, 1.5, 299.5))
    assert (low[2], high[2]) == pytest.approx((0.4437, 0.5563), abs=1e-4)


@pytest.mark.parametrize("chance", [0.05, 0.2, 0.5])
def test_jeffreys_intervals_hold_the_truth_about_95_times_in_100(chance):
    hits = np.arange(301)
    low, high = jeffreys(hits, 300)
    held = stats.binom.pmf(hits, 300, chance)[(low <= chance) & (chance <= high)].sum()
    assert held == pytest.approx(0.95, abs=0.015)


def test_coverage_shifted_is_half_the_gap_between_curves_that_cross_once():
    assert coverage_shifted([0.5, 1, 0.5], [1, 1, 0]) == (0.25, 1)
    assert coverage_shifted([0.25] * 4, [0, 0.1, 0.3, 0.6]) == (pytest.approx(0.4), 2)


def test_no_coverage_is_shifted_by_the_less_fair_or_in_an_empty_pool():
    assert coverage_shifted([0, 1, 1], [0.5, 0.5, 1]) == (0, 0)
    assert coverage_shifted([], []) == (0, 0)


def test_the_gini_coefficient_is_twice_the_area_above_the_lorenz_curve():
    chances = np.random.default_rng(0).random(9)
    area = np.trapezoid(lorenz_curve(chances), dx=1 / 9)
    assert 1 - 2 * area == pytest.approx(brute_force.gini(chances))
