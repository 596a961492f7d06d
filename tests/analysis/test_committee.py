"""The four questions, against brute force and pools small enough to work by hand."""

import json
from dataclasses import replace
from itertools import pairwise

import pytest

import kepcore
from kepcore import Donor, Floor, InputError, Patient, Pool, Problem, Rules, solve
from kepcore.analysis.trade_offs import weight_given_up
from kepcore.present.committee import answer, floors_sentence
from kepcore.present.parts import Caveat, of_kind
from tests import brute_force
from tests.pools import random_pool

SWAPS = Rules(2, 0)


def pool_of(details, arcs, altruists=()):
    patients = [Patient(pair, **own) for pair, own in details.items()]
    return Pool(patients, [*(Donor(p, p) for p in details), *altruists], map(tuple, arcs.split()))


def points_of(pool, packing):
    weights = brute_force.arc_weights(pool)
    walks = [*(c + c[:1] for c in packing.cycles), *(((c[0],), *c[1:]) for c in packing.chains)]
    return sum(weights[step] for walk in walks for step in pairwise(walk))


@pytest.mark.parametrize("seed", range(6))
def test_each_tolerance_agrees_with_brute_force(seed):
    pool = random_pool(seed, weights=(7, 8.5, 10, 11))
    rules = Rules(3, 1, criteria=("weight",) if seed % 2 else ("transplants",))
    curve = kepcore.tolerance_curve(pool, rules, tolerances=[30, 5])
    best = brute_force.acceptable_packings(pool, curve.rules)
    assert curve.finished
    assert [step.tolerance for step in curve.steps] == [0, 5, 30]
    assert curve.most_points == pytest.approx(points_of(pool, best[0]))
    for step in curve.steps:
        sets = brute_force.covers(pool, replace(curve.rules, weight_tolerance=step.tolerance))
        chances = brute_force.leximin(sets)
        assert step.gain_a_chance == len(set(chances).difference(*(plan.pairs for plan in best)))
        assert step.left_to_chance == sum(chance < 1 - 1e-6 for chance in chances.values())
        assert step.expected_transplants == pytest.approx(sum(chances.values()), abs=1e-5)
        assert step.points_given_up <= curve.most_points * step.tolerance / 100 + 1e-6


def test_the_curve_says_what_a_tolerance_buys_and_what_was_stopped():
    pool = Pool.from_arcs("abc", [("a", "b", 50), ("b", "a", 50), ("b", "c", 49), ("c", "b", 50)])
    curve = kepcore.tolerance_curve(pool)
    assert [step[:4] for step in curve.steps[3:5]] == [(0.5, 0, 0, 0), (1, 1, 2, 0.5)]
    assert "1% gives 1 more pair a chance, for 0.5%" in answer(curve)[0].text
    regional = kepcore.example("regional")
    stopped = kepcore.tolerance_curve(regional, points="uk", tolerances=[5], time_limit=0)
    assert [step.proved for step in stopped.steps] == [True, False]
    assert not stopped.finished
    assert stopped.steps[1].points_given_up <= 0.05 * stopped.most_points
    assert "5% was stopped" in of_kind(Caveat, answer(stopped))[0].text
    with pytest.raises(InputError, match="Use 0 to 100"):
        kepcore.tolerance_curve(pool, tolerances=[-1])


def test_a_tolerance_costs_what_it_costs_in_the_lottery_itself():
    pool = kepcore.example("regional")
    favours = {"priorities": dict.fromkeys(pool.pairs[:20], 3)}
    problem = Problem(pool, Rules(3, 2), **favours)
    curve = kepcore.tolerance_curve(problem, points="uk", tolerances=[2])
    for step in curve.steps[1:]:
        rules = replace(curve.rules, weight_tolerance=step.tolerance)
        cost = weight_given_up(curve.pool, solve(curve.pool, rules, **favours))
        assert step.points_given_up == pytest.approx(cost.most - cost.expected, abs=1e-5)
    assert curve.steps[-1].points_given_up > 0


def test_steps_that_cannot_meet_the_floors_are_left_out():
    pool = Pool.from_arcs("abc", [("a", "b", 50), ("b", "a", 50), ("b", "c", 49), ("c", "b", 50)])
    curve = kepcore.tolerance_curve(Problem(pool, floors=[Floor({"c"}, 0.8)]), tolerances=[0.5, 2])
    assert [(step.tolerance, step.points_given_up) for step in curve.steps] == [(2, 0.8)]
    triangle = Pool.from_arcs("abcd", ["ab", "ba", "bc", "cd", "db"])
    price = kepcore.price_of_fairness(Problem(triangle, floors=[Floor({"a"}, 0.8)]))
    assert price.steps[0][:2] == (1, 2.2)


@pytest.mark.parametrize(
    ("favours", "title"),
    [
        ({"floors": [Floor({"c"}, 1)]}, "Leximin, with 1 floor"),
        ({"floors": [Floor({"c", "d"}, 2)]}, "Leximin, with 1 floor"),  # d is never within reach
        ({"priorities": {"c": 1000}}, "Leximin, with priorities"),
    ],
)
def test_a_replay_keeps_floors_and_priorities_and_says_so(favours, title):
    pool = pool_of({pair: {"waiting_days": 10} for pair in "abcd"}, "ab ba bc cb")
    past = kepcore.replay(Problem(pool, SWAPS, **favours), algorithms=["leximin"], runs=12)
    assert past.by_pair["leximin"]["c"].matched == 1
    assert past.titles == {"leximin": title}
    assert title in answer(past)[0].text


def test_a_replay_follows_the_dates_of_listing():
    # b meets a two months before c is listed, unless the match runs are too far apart for that.
    days = {"a": 150, "b": 70, "c": 10, "d": None}
    pool = pool_of({pair: {"waiting_days": wait} for pair, wait in days.items()}, "ab ba bc cb")
    monthly = kepcore.replay(pool, SWAPS, ["implicit", "leximin"], match_every=1, runs=2)
    assert monthly.by_pair["leximin"] == {"a": (1, 4), "b": (1, 1), "c": (0, 1)}
    assert monthly.records[1][1:] == ("leximin", 3, (2, 2, 2), (2, 2, 2))
    assert (monthly.months, monthly.differences[0].matched) == (6, (0, 0, 0))
    assert "Left out for want of a waiting time: d." in monthly.caveats

    quarterly = kepcore.replay(pool, SWAPS, ["leximin"], runs=100).by_pair["leximin"]
    assert quarterly["b"] == (1, 3)
    assert quarterly["a"].months_waited == 6
    assert quarterly["a"].matched == pytest.approx(0.5, abs=0.15)
    assert quarterly["a"].matched + quarterly["c"].matched == pytest.approx(1)


def test_a_stopped_replay_holds_whole_runs_and_says_so():
    pool, seen = kepcore.example("regional"), []
    whole = kepcore.replay(
        pool,
        SWAPS,
        ["implicit", "leximin"],
        runs=2,
        progress=lambda report: seen.append(report.partial and report.partial()),
    )
    assert [found and found.runs for found in seen] == [None, None, 1, 1, 2]
    assert not seen[2].finished
    assert "This rests on 1 of 2 replays." in seen[2].caveats
    assert seen[-1] == whole
    assert whole.finished
    assert "in a single replay" in answer(seen[2])[0].text


def test_a_time_limit_keeps_the_runs_that_ended():
    pool = pool_of({pair: {"waiting_days": 900} for pair in "abc"}, "ab ba bc cb")
    past = kepcore.replay(pool, SWAPS, ["leximin"], match_every=1, runs=1000, time_limit=0.5)
    assert 0 < past.runs < 1000
    assert not past.finished


@pytest.mark.parametrize("seed", range(10))
def test_hospitals_agree_with_brute_force(seed):
    pool, rules = random_pool(seed, pairs=8, density=0.25), Rules(3, 1)
    patients = [replace(p, hospital="XY"[row % 2]) for row, p in enumerate(pool.patients)]
    donors = [d if d.patient else replace(d, hospital="x") for d in pool.donors]
    pool = replace(pool, patients=patients, donors=donors)
    found = kepcore.hospital_shares(pool, solve(pool, rules))
    chances = brute_force.leximin(brute_force.covers(pool, rules))
    for share, pairs in zip(found.shares, (pool.pairs[::2], pool.pairs[1::2]), strict=True):
        own = pool.subset(pairs, pool.altruists if share.hospital == "X" else ())
        assert share.alone == max(map(len, brute_force.covers(own, rules)))
        expected = sum(chances.get(pair, 0) for pair in pairs)
        assert share.expected_transplants == pytest.approx(expected, abs=1e-5)
        assert sum(found.with_floors.probabilities[p] for p in pairs) >= share.alone - 1e-6
    x, y = found.shares
    assert (x.given, x.received) == (y.received, y.given)


def test_floors_take_the_least_slack_that_they_need():
    # X could swap a and b. The largest plan gives b to Y's cycle, and leaves a out.
    homes = {pair: {"hospital": name} for pair, name in zip("abcd", "XXYY", strict=True)}
    pool = pool_of(homes, "ab ba bc cd db")
    found = kepcore.hospital_shares(pool, solve(pool))
    assert found.shares == (("X", 2, 2, 1, 1, 1), ("Y", 2, 0, 2, 1, 1))
    assert [share.loses for share in found.shares] == [True, False]
    assert answer(found)[0].text.startswith("1 hospital does worse")
    assert found.with_floors.rules == Rules(slack=1)
    assert found.with_floors.probabilities == {"a": 1, "b": 1, "c": 0, "d": 0}
    assert "It takes 1 planned transplant on average" in floors_sentence(found)

    conflicting = kepcore.hospital_shares(pool, solve(pool, floors=[Floor({"c"}, 1)]))
    assert conflicting.with_floors is None
    assert "Remove some" in floors_sentence(conflicting)


def test_a_chain_gives_a_kidney_without_receiving_one():
    giver = Donor("a", hospital="<b>Z</b>")  # with the id of a pair elsewhere
    patients = [Patient("a", hospital="X"), Patient("b")]
    pool = Pool(patients, [giver, Donor("da", "a"), Donor("db", "b")], [("a", "a"), ("da", "b")])
    found = kepcore.hospital_shares(pool, solve(pool))
    assert found.shares == (
        ("X", 1, 0, 1, 1, 1),
        ("Unknown", 1, 0, 1, 0, 1),
        ("<b>Z</b>", 0, 0, 0, 1, 0),
    )
    assert found.plot().layout.yaxis.ticktext[-1] == "&lt;b&gt;Z&lt;/b&gt;"


def test_recruits_are_ranked_by_what_brute_force_finds_they_add():
    # With no antibodies and no failed crossmatch in the pool, blood groups alone decide the arcs.
    groups = {"a": ("O", "A"), "b": ("O", "A"), "c": ("A", "O"), "d": ("B", "AB")}
    patients = [Patient(p, blood_group=own, cpra=0) for p, (own, _) in groups.items()]
    donors = [Donor(p, p, blood_group=given) for p, (_, given) in groups.items()]
    arcs, rules = list(map(tuple, ["ac", "bc", "ca", "cb", "cd"])), Rules(2, 1)
    pool = Pool(patients, donors, arcs)
    found = kepcore.recruitment(pool, solve(pool, rules), runs=3)
    assert found.worst_off == ("a", "b", "d")
    assert found.recruits[0][:2] == ("altruist", "O")
    altruists = {r.blood_group: r for r in found.recruits if r.kind == "altruist"}
    for group, takers in {"O": "abcd", "A": "c", "B": "d", "AB": ""}.items():
        grown = Pool(patients, [*donors, Donor("n")], [*arcs, *(("n", p) for p in takers)])
        chances = brute_force.leximin(brute_force.covers(grown, rules))
        gain = sum(chances.get(pair, 0) for pair in "abd") - 1
        assert altruists[group].for_worst_off == pytest.approx((gain,) * 3, abs=1e-4)
        assert altruists[group].for_everyone.mean == round(sum(chances.values()) - 2, 4)


def test_nobody_is_worst_off_where_all_are_certain():
    pool = pool_of({pair: {"blood_group": "O"} for pair in "ab"}, "ab ba")
    found = kepcore.recruitment(pool, solve(pool))
    assert not found.recruits
    assert "No pair is left out" in answer(found)[0].text
    assert found.to_frame().empty
    assert found.plot()


@pytest.mark.parametrize(
    ("question", "options", "rows", "lacks"),
    [
        ("points", ["--points", "uk", "--tolerances", "1%,2"], "steps", None),
        ("history", ["--runs", 1, "--jobs", 1], "records", "no waiting times"),
        ("hospitals", [], "shares", "no hospitals"),
        ("recruiting", ["--runs", 2, "--jobs", 1], "recruits", "no blood groups"),
    ],
)
def test_the_command_line_answers_each(cli, tmp_path, question, options, rows, lacks):
    path = tmp_path / "pool.csv"
    kepcore.write(kepcore.generate_pool("nkr", 15, 1, seed=3, details=True), path)
    run = cli("committee", path, question, *options, "--json")
    document = json.loads(run.out)
    assert run.status == 0
    assert document[rows]
    assert document["answer"] in cli("committee", path, question, *options).out
    assert "takes no" in cli("committee", path, question, "--points", "uk", "--seed", 1).err
    if lacks:
        kepcore.write(kepcore.example("figure-1a"), path)
        refused = cli("committee", path, question)
        assert refused.status == 2
        assert lacks in refused.err


def test_the_command_line_saves_the_lottery_with_floors(cli, tmp_path):
    pool, saved = tmp_path / "pool.csv", tmp_path / "lottery.json"
    kepcore.write(kepcore.example("regional"), pool)
    assert cli("committee", pool, "hospitals", "-o", saved).status == 0
    assert kepcore.read_lottery(saved).floors
    assert cli("verify", pool, saved).status == 0
