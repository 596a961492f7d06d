from dataclasses import replace

import pytest

from kepcore import Pool, Rules, solve
from kepcore.generate.examples import example
from kepcore.model.words import DISCLAIMER
from kepcore.present import chances
from kepcore.present.chances import (
    NO_CHANCE,
    PASSED_OVER,
    by_outlook,
    chances_sentence,
    chances_table,
)
from kepcore.present.downloads import picture_html
from tests.pools import complete_pool


def star(*spokes, alone=()):
    arcs = [arc for spoke in spokes for arc in (("hub", spoke), (spoke, "hub"))]
    return Pool.from_arcs(["hub", *spokes, *alone], arcs)


@pytest.mark.parametrize(
    ("pool", "sentence"),
    [
        (star(), "No transplant can be planned in this pool under these rules."),
        (complete_pool(3), "3 pairs are certain to be selected, and no other pair has a chance."),
        (star(*"abcd"), "1 pair is certain to be selected, and 4 more each have a chance of 25%."),
    ],
)
def test_the_sentence(pool, sentence):
    assert chances_sentence(solve(pool)) == sentence


def test_a_stopped_lottery_claims_nothing_final():
    pool = star("a", "b", alone=["z"])
    stopped = replace(solve(pool), status="stopped")
    assert chances_sentence(stopped).startswith("So far")
    assert all(text.endswith("so far") for text in chances_table(pool, stopped).column("Outlook"))


def test_the_chart_has_every_pair_in_order_and_ids_stay_text():
    figure = chances.chances_figure(solve(star("<b>a</b>", "b", alone=["z"])))
    assert [y for trace in figure.data for y in trace.y] == [0, 0.5, 0.5, 1]
    assert figure.layout.xaxis.ticktext == ("z", "&lt;b&gt;a&lt;/b&gt;", "b", "hub")
    page = picture_html(figure, "Chances", ["<Synthetic>"])
    assert "<p>&lt;Synthetic&gt;</p>" in page
    assert DISCLAIMER in page


def test_a_pair_that_an_objective_passes_over_is_not_called_out_of_reach():
    lottery = solve(example("figure-1b"), Rules(3, 0, criteria=()), objective="utilitarian")
    groups = by_outlook(lottery)
    assert (groups[PASSED_OVER], groups[NO_CHANCE]) == (["v1"], [])
