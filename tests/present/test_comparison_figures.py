from dataclasses import replace

import pytest

from kepcore.analysis.compare.comparison import compare
from kepcore.analysis.equity import equity
from kepcore.analysis.trade_offs import price_of_fairness
from kepcore.generate.examples import example
from kepcore.model import Pool, Rules
from kepcore.present import comparison_figures as charts
from kepcore.present.equity import equity_figure
from kepcore.present.trade_offs import price_figure


def pairs_figure(comparison):
    return charts.pairs_figure(comparison, comparison.subject, comparison.reference)


FIGURES = charts.sorted_figure, charts.bars_figure, pairs_figure, charts.lorenz_figure


@pytest.fixture(scope="module")
def comparison():
    names = ["leximin", "implicit"]
    return compare(example("regional"), Rules(3, 0), names, runs=30, solver="scip", jobs=1)


def trace(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def test_the_sorted_chart_draws_each_outcome_and_the_noise(comparison):
    figure = charts.overview_figure(comparison)
    for outcome in (*comparison.outcomes, comparison.resampled):
        assert trace(figure, outcome.title).y[1:-1] == pytest.approx(comparison.chances(outcome))
    never = comparison.chances(comparison["implicit"]).count(0)
    assert f"{never} pairs never picked" in figure.layout.annotations[0].text


def test_pair_by_pair_points_name_their_own_pair(comparison):
    points = trace(pairs_figure(comparison), "Leximin")
    named = [text.removeprefix("Pair ").split(":")[0] for text in points.text]
    assert list(points.y) == [comparison["leximin"].probabilities[pair] for pair in named]


def test_users_text_stays_text():
    tag = "<a href='x'>"
    pool = Pool.from_arcs([tag, "b", "c"], [(tag, "b"), ("b", tag), "bc", "cb"])
    pool = replace(pool, patients=[replace(patient, hospital=tag) for patient in pool.patients])
    result = compare(pool, runs=2)
    figures = [draw(result) for draw in FIGURES] + [equity_figure(equity(pool, result, "hospital"))]
    assert not any("<a " in str(figure.to_dict()) for figure in figures)


@pytest.mark.parametrize("draw", FIGURES)
def test_a_pool_with_no_exchange_can_be_drawn(draw):
    assert draw(compare(Pool.from_arcs("ab", ["ab"]), runs=1)).data


def test_slacks_that_change_nothing_share_a_point():
    pairs, least = price_figure(price_of_fairness(example("figure-1b"), Rules())).data
    assert pairs.text == ("Slack 0–2", "3–5")
    assert (pairs.x, pairs.y, least.y) == ((6, 4.5), (6, 7), (1, 0.5))
