"""A researcher's own method, and the plan that a programme really chose."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import kepcore
from kepcore import InputError, Packing, Pool, Rules, compare
from kepcore.analysis.compare.own_method import OwnMethod
from kepcore.formats.plan import read_plan
from kepcore.present.downloads import table_csv
from kepcore.present.plan import plan_table
from kepcore.storage.comparison import comparison_from_json, comparison_to_json
from kepcore.storage.source import Source

ARCS = ["ab", "ba", "bc", "cb", "cd", "de", "ec", "xe"]
POOL = Pool.from_arcs("abcde", [tuple(arc) for arc in ARCS], altruists=["x"])
SWAPS = Rules(2, 0)
LEFT, RIGHT = Packing([("a", "b")]), Packing([("b", "c")])


def coin(pool, rules, rng):
    return LEFT if rng.random() < 0.25 else RIGHT


def test_a_function_is_sampled_and_a_lottery_is_exact():
    def mine(pool, rules, rng):
        return {LEFT: 0.25, RIGHT: 0.75}

    def nash(pool, rules, rng):
        return kepcore.solve(pool, rules, "nash")

    nash.__name__ = "my_nash"
    found = compare(POOL, SWAPS, ["leximin", coin, mine, nash], runs=200, jobs=1)
    low, high = found["coin"].intervals["a"]
    assert low < 0.25 < high
    assert (found["mine"].probabilities["a"], found["mine"].runs) == (0.25, None)
    assert found["my_nash"].probabilities["a"] == pytest.approx(0.5, abs=1e-4)
    assert found.finished
    assert comparison_from_json(json.loads(json.dumps(comparison_to_json(found)))) == found


def test_a_function_that_plain_pickle_refuses_reaches_a_worker():
    sent = pickle.loads(pickle.dumps(OwnMethod(lambda pool, rules, rng: LEFT)))
    assert (sent, sent.draw(POOL, SWAPS, 0).pairs) == ("own_method", {"a", "b"})


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Packing([("a", "c")]), "'a' give to 'c', which is not possible"),
        (Packing([("a", "b"), ("b", "c")]), "more than once"),
        (Packing([("c", "d", "e")]), "has 3 pairs, and the rules allow 2"),
        (Packing(chains=[("x", "e")]), "has 1 transplant, and the rules allow 0"),
        (Packing([("a", "b")], donors={"a": "c"}), "'c' give to 'a'"),
        ({LEFT: 0.5}, "add up to 1"),
        (None, "returned NoneType"),
    ],
)
def test_every_answer_is_checked(answer, words):
    answers = iter([LEFT, LEFT, LEFT])
    with pytest.raises(InputError, match=f"The method own_method.*{words}"):
        compare(POOL, SWAPS, [lambda *_: next(answers, answer)], runs=9, jobs=1)


def test_plans_that_are_possible_but_not_the_best_are_counted():
    found = compare(POOL, Rules(), ["leximin", coin], runs=5, jobs=1)
    assert "The rules do not accept 5 of the 5 plans of coin." in found.caveats
    assert "Coin has 3 planned transplants fewer" in kepcore.verdict(found).detail


def test_a_function_runs_in_a_simulation():
    def idle(pool, rules, rng):
        return Packing()

    names = [idle, "longest-waiting", "random-priority"]
    simulation = kepcore.Simulation(model="nkr", batches=2, orderings=1, algorithms=names)
    matched = kepcore.simulate(simulation).histories.average
    assert matched("idle", "matched") == 0 < matched("longest-waiting", "matched")


def test_the_command_line_loads_a_function_from_a_file(cli, tmp_path):
    kepcore.write(POOL, tmp_path / "pool.kepcore")
    code = "import kepcore\ndef Left(pool, rules, rng): return kepcore.Packing([('a', 'b')])"
    (tmp_path / "Mine.py").write_text(code, "utf-8")
    start = "compare", tmp_path / "pool.kepcore", "--runs", 2, "--json", "--algorithms"
    run = cli(*start, f"{tmp_path / 'Mine.py'}:Left")
    assert json.loads(run.out)["algorithms"]["Left"]["probabilities"]["a"] == 1
    assert "has no function 'right'" in cli(*start, f"{tmp_path / 'Mine.py'}:right").err


def test_the_plan_chosen_is_shown_with_what_it_left_on_the_table(cli, tmp_path):
    kepcore.write(POOL, tmp_path / "pool.kepcore")
    (tmp_path / "plan.csv").write_text("Donor;Recipient\nx;e\ne;\nb;c\nc;b\n", "utf-8")
    run = cli("compare", tmp_path / "pool.kepcore", "--plan", tmp_path / "plan.csv", "--runs", 2)
    text = " ".join((run.out + run.err).split())
    assert "The plan chosen leaves out 2 pairs to whom Leximin gives a chance of 100%." in text
    assert "falls short on most transplants: it has 3, where 5 is possible" in text


def test_the_table_of_a_drawn_plan_is_read_back():
    pool = kepcore.example("regional")
    plan = kepcore.solve(pool).packings[0]
    read = read_plan(pool, Source("plan.csv", table_csv(plan_table(pool, plan), ["A note"])))
    assert pool.packing(read.cycles, read.chains) == plan
    assert read.donors == plan.donors


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,b", "headed Donor"),
        ("donor,patient\nz,a", "row 2.*no donor"),
        ("donor,patient\na,z", "row 2.*no patient"),
        ("donor,patient\na,c", "row 2.*a cannot give to patient c"),
        ("donor,patient\na,b\nc,b", "row 3.*b receives twice"),
        ("donor,patient\nb,a\nb,c", "row 3.*b gives twice"),
        ("donor,patient\na,b", "A donor of a gives, but"),
    ],
)
def test_a_plan_that_cannot_be_carried_out_is_refused(rows, words):
    with pytest.raises(InputError, match=f"plan.csv.*{words}"):
        read_plan(POOL, Source("plan.csv", rows.encode() + b"\n"))


def test_an_own_linear_criterion_binds_lotteries_and_baselines():
    def score(donor, patient):
        return np.float64(-1 if patient.id == "a" else 0.5)

    pool, rules = (
        kepcore.with_weights(POOL, score),
        replace(SWAPS, criteria=("transplants", "weight")),
    )
    found = compare(pool, rules, ["leximin", "heuristic", "random-priority"], runs=5, jobs=1)
    assert [outcome.probabilities["c"] for outcome in found.outcomes] == [1, 1, 1]
    for wrong in (None, float("nan")):
        with pytest.raises(InputError):
            kepcore.with_weights(POOL, lambda *_, wrong=wrong: wrong)
