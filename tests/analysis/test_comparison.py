import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from kepcore import Policy, cost_of_favours, explain, what_if
from kepcore.analysis.compare import algorithms
from kepcore.analysis.compare.comparison import compare, compare_classes, compare_policies
from kepcore.analysis.compare.tally import resample
from kepcore.fairness import solve
from kepcore.generate.examples import example
from kepcore.model import Floor, InputError, Pool, Problem, Rules
from kepcore.model.notes import NoteKind
from kepcore.present.scorecard import scorecard_table
from kepcore.runtime.parallel import in_order
from kepcore.storage.comparison import comparison_from_json, comparison_to_json
from tests import brute_force
from tests.pools import CASES, random_pool
from tests.ui import tasks

PATH, SWAPS = example("path-of-7"), Rules(2, 0)
SAMPLE = Path(__file__).parents[1] / "samples" / "comparison-1.json"


def test_beside_other_rules_a_lottery_keeps_its_own_lowest_chance():
    # The cycle beats the swap of a and d, which alone reaches d. e, f and g share two places.
    pool = Pool.from_arcs("abcdefg", ["ab", "bc", "ca", "ad", "da", "ef", "fe", "fg", "gf"])
    table = scorecard_table(compare_classes(Problem(pool), ["swaps"]))
    assert table.column("Lowest chance above 0") == pytest.approx([0.5, 0.5])
    assert list(table.column("Never selected")) == [1, 2]
    assert "Lowest chance" not in table.columns


def test_lotteries_are_exact_and_baselines_are_counted():
    comparison = compare(PATH, SWAPS, runs=20)
    assert comparison.finished
    assert comparison.chances(comparison["leximin"]) == pytest.approx([0.75] * 4 + [1] * 3)
    assert comparison["leximin"].intervals is None
    for outcome in (*comparison.outcomes[1:], comparison.resampled):
        assert (outcome.runs, outcome.proved) == (20, False)
        assert outcome.expected_transplants == pytest.approx(6)
        for pair, (low, high) in outcome.intervals.items():
            assert low <= outcome.probabilities[pair] <= high


def test_a_stopped_comparison_is_the_start_of_the_whole_one():
    reports = []

    def stop_at_seven(report):
        reports.append(report)
        if report.stage.startswith("Run 7 "):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(PATH, SWAPS, runs=300, seed=3, progress=stop_at_seven)
    stopped = reports[-1].partial()
    assert stopped.outcomes == compare(PATH, SWAPS, runs=7, seed=3, going_ahead=False).outcomes
    assert not stopped.finished
    assert "7 of 300 runs" in stopped.caveats[-1]
    first = next(report for report in reports if report.partial).partial()
    assert [outcome.name for outcome in first.outcomes] == ["leximin"]
    assert not first.finished


def test_baselines_alone_still_know_who_is_within_reach():
    assert compare(PATH, SWAPS, ["implicit"], runs=1).coverable == set(PATH.pairs)


@pytest.mark.parametrize("seed", range(4))
def test_classes_agree_with_brute_force(seed):
    pool = random_pool(seed)
    classes = {"swaps": SWAPS, "Mine": Rules(3, 2, slack=1)}
    comparison = compare_policies(pool, [Policy(name=n, rules=r) for n, r in classes.items()])
    exact = {name: brute_force.leximin(brute_force.covers(pool, r)) for name, r in classes.items()}
    assert comparison.coverable == exact["swaps"].keys() | exact["Mine"].keys()
    for name, chances in exact.items():
        expected = dict.fromkeys(pool.pairs, 0) | chances
        assert dict(comparison[name].probabilities) == pytest.approx(expected, abs=1e-6)


def test_priorities_and_floors_reach_the_lotteries_and_are_remarked_on():
    favours = {"priorities": {"1": 2}, "floors": [Floor({"3"}, 0.9)]}
    comparison = compare(PATH, SWAPS, ["leximin", "gini", "implicit"], runs=1, **favours)
    chances = [comparison["leximin"].probabilities[pair] for pair in "1357"]
    assert chances == pytest.approx([1, 0.9, 0.55, 0.55])
    assert "Least Gini takes no priorities" in " ".join(comparison.caveats)
    assert "not to the baselines" in " ".join(comparison.caveats)


def test_a_problem_brings_its_objective_and_its_label():
    problem = Problem(PATH, SWAPS, "nash", floors=[Floor({"3"}, 0.9)])
    comparison = compare(problem, runs=2)
    assert comparison["nash"].probabilities == solve(problem).probabilities
    assert comparison["nash"].title == "Nash welfare, with 1 floor"
    assert comparison.resampled.title.startswith(problem.label)
    with pytest.raises(InputError, match="holds its own rules"):
        compare(problem, SWAPS)


def test_a_function_of_two_arguments_is_an_objective():
    import cvxpy

    def logs(chances, pairs):
        return cvxpy.sum(cvxpy.log(chances))

    pool, rules = example("figure-1a"), Rules(3, 0, criteria=())
    comparison = compare(pool, rules, ["leximin", logs])
    nash = brute_force.nash(brute_force.covers(pool, rules))
    assert dict(comparison["logs"].probabilities) == pytest.approx(nash, abs=1e-3)
    assert comparison["logs"].runs is None
    with pytest.raises(InputError, match="an objective takes"):
        compare(pool, rules, [lambda chances: 0])


def test_what_arranging_adds_is_kept_apart_from_fairness():
    # One cycle of four or two swaps select the same pairs, so no method is fairer than another.
    pool = Pool.from_arcs("abcd", ["ab", "ba", "cd", "dc", "bc", "da"])
    rules = Rules(4, 0, failure_rates=[(0, 0.5)])
    ring = pool.packing([("a", "b", "c", "d")], [])
    comparison = compare(pool, rules, ["leximin", "relabel"], runs=8, plan=ring)
    assert comparison["leximin"].expected_to_go_ahead == pytest.approx(4 * 0.5**2)
    assert comparison["plan"].expected_to_go_ahead == pytest.approx(4 * 0.5**4)
    assert scorecard_table(comparison).column("If arranged")[:3] == pytest.approx([1, 1, 1])
    unarranged = compare(pool, rules, ["leximin", "relabel"], runs=2, going_ahead=False)
    assert "Go ahead" not in scorecard_table(unarranged).columns


def test_many_draws_settle_on_the_lottery():
    lottery = solve(CASES["edmonds-gallai"].pool, SWAPS)
    drawn = resample(lottery, 40_000).probabilities
    assert dict(drawn) == pytest.approx(dict(lottery.probabilities), abs=0.01)


@pytest.mark.parametrize("pool", [Pool.from_arcs("", []), Pool.from_arcs("ab", ["ab"]), PATH])
def test_a_comparison_survives_being_saved(pool):
    comparison = compare(pool, replace(SWAPS, slack="auto"), runs=3)
    saved = json.dumps(comparison_to_json(comparison), allow_nan=False)
    assert comparison_from_json(json.loads(saved)) == comparison


def test_the_first_saved_format_still_opens():
    comparison = comparison_from_json(json.loads(SAMPLE.read_text("utf-8")))
    assert comparison["leximin"].probabilities["v1"] == 0.5
    assert comparison["implicit"].runs == 20


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "Update kepcore"),
        ('"algorithms"', '"other"', "not a saved comparison"),
        ('"v1": 0.5', '"v1": 1.5', "not a chance"),
        ('"v1": 0.5', '"v9": 0.5', "different pairs"),
        ('"runs": 20', '"runs": 0', "at least 1"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        comparison_from_json(json.loads(SAMPLE.read_text("utf-8").replace(old, new)))


def test_a_worker_that_keeps_dying_leaves_the_estimates_so_far(monkeypatch):
    def dying(calls, jobs, context):
        return in_order([tasks.die], jobs, context)

    monkeypatch.setattr(algorithms, "WORTH_WORKERS", 0)
    monkeypatch.setattr(algorithms, "_FIRST_SECONDS", 1e-9)
    monkeypatch.setattr(algorithms, "in_order", dying)
    comparison = compare(PATH, SWAPS, ["leximin", "implicit"], runs=9, jobs=2)
    assert (comparison.finished, comparison["implicit"].runs) == (False, 1)
    assert {note.kind for note in comparison.caveats[-2:]} == {NoteKind.UNFINISHED}


def test_a_time_limit_ends_the_runs():
    comparison = compare(PATH, SWAPS, ["implicit"], runs=10**6, jobs=1, time_limit=1)
    assert not comparison.finished
    assert 0 < comparison["implicit"].runs < 10**6


def test_an_oversized_job_is_refused_before_anything_is_solved(monkeypatch):
    monkeypatch.setattr("kepcore.analysis.compare.comparison.solve_problem", None)
    with pytest.raises(InputError, match="at most 1,000,000"):
        compare(PATH, SWAPS, runs=10**9)
    monkeypatch.setattr("kepcore.packing.reference_model.variables.MAX_VARIABLES", 3)
    with pytest.raises(InputError, match="would need over 3 variables"):
        compare(PATH, SWAPS)


def test_a_class_that_cannot_meet_a_floor_is_shown_without_it():
    triangle = Pool.from_arcs("abc", ["ab", "ba", "bc", "ca"])
    comparison = compare_classes(Problem(triangle, floors=[Floor({"c"}, 1)]), ["swaps"])
    assert [outcome.probabilities["c"] for outcome in comparison.outcomes] == [1, 0]
    assert [outcome.label for outcome in comparison.outcomes] == [
        "Leximin, with 1 floor",
        "Leximin",
    ]
    assert "shown without the floors" in comparison.caveats[0]


def test_a_lottery_from_an_own_oracle_is_not_given_the_default_rules():
    lottery = replace(solve(PATH, SWAPS), own_oracle=True)
    for question in (partial(explain, pair="1"), what_if, cost_of_favours):
        with pytest.raises(InputError, match="your own oracle"):
            question(PATH, lottery)
    assert what_if(PATH, lottery, rules=SWAPS).moves == {}
