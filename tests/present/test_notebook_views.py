"""Every pool and result shows itself in a notebook."""

from dataclasses import replace

import plotly.graph_objects as go
import pytest

import kepcore
from kepcore.model.display import Displayed

MARKUP = "<img src=x>"
# These names are public: a column may be added, but not renamed.
COLUMNS = {
    "Pool": "pair blood_group cpra waiting_days age hospital donors compatible_donors",
    "Lottery": "pair chance outlook",
    "Packing": "None exchange kind giver donor patient",
    "Comparison": "pair leximin heuristic",
    "Outcome": "pair chance low high",
    "Equity": "group pairs within_reach leximin heuristic",
    "PriceOfFairness": "slack expected_transplants least_chance pairs_with_chance proved",
    "Structure": "pair chance class block",
    "Explanation": "pair chance role",
    "WhatIf": "pair before after change",
    "Tickets": "plan first_ticket last_ticket probability",
    "Draw": "None exchange kind giver donor patient",
    "Verification": "check outcome detail",
    "SimulationResult": "algorithm matched median p90 max mean",
    "GoAhead": "pair chance go_ahead",
    "Competition": "pair standing chance group at_most",
    "ToleranceCurve": "tolerance gain_a_chance left_to_chance points_given_up proved",
    "Replay": "group algorithm pairs matched months_waited",
    "HospitalShares": "hospital pairs alone expected_transplants given received",
    "Recruitment": "kind blood_group for_worst_off for_everyone",
    "ChainLimits": "max_chain planned go_ahead lowest proved",
    "StudyTables": "pool algorithm seed status gap seconds",
}


def results_of(pool):
    lottery = kepcore.solve(pool)
    comparison = kepcore.compare(pool, algorithms=["leximin", "heuristic"], runs=3, jobs=1)
    tickets = kepcore.issue_tickets(lottery)
    simulation = kepcore.Simulation(pool=pool, batches=2, orderings=2, algorithms=["leximin"])
    found = [
        *(pool, lottery, lottery.packings[0], comparison, comparison["heuristic"]),
        kepcore.equity(pool, comparison, "hospital"),
        kepcore.price_of_fairness(pool, kepcore.Rules()),
        kepcore.find_structure(pool),
        kepcore.explain(pool, lottery, pool.pairs[0]),
        kepcore.what_if(pool, lottery, [kepcore.RemovePair(pool.pairs[-1])]),
        *(tickets, tickets.draw(MARKUP), kepcore.verify(pool, lottery)),
        kepcore.simulate(simulation),
        kepcore.go_ahead(pool, lottery),
        kepcore.find_competition(pool, lottery),
        kepcore.tolerance_curve(pool, tolerances=[5]),
        kepcore.replay(pool, algorithms=["leximin"], runs=2),
        kepcore.hospital_shares(pool, lottery),
        kepcore.recruitment(pool, lottery, runs=1),
        kepcore.chain_limits(pool, lottery),
        kepcore.study("static", [pool], runs=0, jobs=1),
    ]
    return {type(result).__name__: result for result in found}


def pool_of(arcs):
    """Three pairs whose ids, hospital and pool's name are all markup."""
    pairs = [f"{MARKUP}{number}" for number in range(3)]
    return kepcore.Pool(
        [
            kepcore.Patient(
                pair, blood_group="A", cpra=10, hospital=MARKUP + "s" * n, waiting_days=100 * n
            )
            for n, pair in enumerate(pairs)
        ],
        [kepcore.Donor(pair, pair, blood_group="O") for pair in pairs],
        [(pairs[giver], pairs[taker], 2 + giver) for giver, taker in arcs],
        name=MARKUP,
        synthetic=True,
    )


@pytest.fixture(scope="module")
def row():
    return results_of(pool_of([(0, 1), (1, 0), (1, 2), (2, 1)]))


@pytest.fixture(scope="module")
def no_exchange():
    return results_of(pool_of([]))


def test_every_public_result_is_listed_here():
    public = {name: getattr(kepcore, name) for name in kepcore.__all__}
    shown = {n for n, kind in public.items() if isinstance(kind, type) and Displayed in kind.mro()}
    assert shown == set(COLUMNS)


@pytest.mark.parametrize("results", ["row", "no_exchange"])
@pytest.mark.parametrize("name", COLUMNS)
def test_it_has_a_repr_a_table_and_a_figure(name, results, request):
    if (name, results) == ("StudyTables", "no_exchange"):
        pytest.skip("a study with nobody within reach has nothing to draw")
    result = request.getfixturevalue(results)[name]
    frame, figure, html = result.to_frame(), result.plot(), result._repr_html_()
    assert name in repr(result)
    assert len(repr(result)) < 100 or name == "Packing"
    assert set(COLUMNS[name].split()) <= {str(frame.index.name), *frame.columns}
    assert isinstance(figure, go.Figure)
    assert "<table" in html
    assert "<img" not in html
    assert "<img" not in str(figure.to_plotly_json())


@pytest.mark.parametrize("name", sorted(COLUMNS.keys() - {"Packing", "Outcome", "Verification"}))
def test_the_pools_caveats_follow_it(name, row):
    (caveat,) = row["Pool"].caveats
    result = row[name]
    assert caveat in result._repr_html_()
    assert caveat in result.to_frame().attrs["caveats"]
    (caption,) = result.plot().select_annotations({"name": "caveats"})
    assert caveat in caption.text.replace("<br>", " ")


def test_the_tables_hold_the_numbers(row):
    first, middle, last = row["Pool"].pairs
    chances = pytest.approx({first: 0.5, middle: 1, last: 0.5})
    assert row["Lottery"].to_frame()["chance"].to_dict() == chances
    assert row["Structure"].to_frame()["chance"].to_dict() == chances
    assert row["Comparison"].to_frame()["leximin"].to_dict() == chances
    assert row["Pool"].to_frame()["compatible_donors"].tolist() == [1, 2, 1]
    assert row["WhatIf"].to_frame()["change"].dropna().to_dict() == {first: 0.5, middle: 0}
    assert row["Tickets"].to_frame()["probability"].tolist() == [0.5, 0.5]
    assert set(row["Draw"].to_frame()["patient"]) == row["Draw"].packing.pairs


def test_a_chain_is_listed_in_the_order_of_giving():
    pool = kepcore.Pool.from_arcs("ab", [("n", "a"), ("a", "b")], altruists="n")
    rows = kepcore.solve(pool).packings[0].to_frame().to_numpy().tolist()
    assert rows == [[1, "chain", "n", "n", "a"], [1, "chain", "a", "a", "b"]]


def test_estimates_and_unproved_chances_say_so(row):
    assert "estimated from 3 runs" in row["Comparison"]._repr_html_()
    assert "not proved" in replace(row["Comparison"]["leximin"], proved=False)._repr_html_()


def test_a_figure_of_the_tickets_names_nobody():
    pool = kepcore.Pool.from_arcs(["Ann", "Bob"], [("Ann", "Bob"), ("Bob", "Ann")])
    lottery = kepcore.solve(pool, kepcore.Rules(include=["Ann"]))
    assert "Ann" in " ".join(lottery.caveats)
    assert "Ann" not in kepcore.issue_tickets(lottery).plot().to_json()
