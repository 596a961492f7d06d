import json
import random
from dataclasses import replace

import pytest

from kepcore import Floor, InputError, Rules, solve, write
from kepcore.analysis.what_if import AddDonor, RemovePair, SetTransplant, what_if
from kepcore.generate.examples import example
from tests import brute_force
from tests.pools import CASES, random_pool


@pytest.mark.parametrize("seed", range(15))
def test_every_change_agrees_with_brute_force(seed):
    rng, pool, rules = random.Random(seed), random_pool(seed, 7, 1, 0.25), Rules(3, 2)
    priorities = {"p1": 2, "p2": 3}
    before, arcs = solve(pool, rules, priorities=priorities), {arc[:2] for arc in pool.arcs}
    absent = [("d0", pair) for pair in pool.pairs[1:] if ("d0", pair) not in arcs]
    out, into = rng.choice(sorted(arcs)), rng.choice(absent)
    trials = {
        SetTransplant(*out, False): arcs - {out},
        SetTransplant(*into, True): arcs | {into},
        RemovePair("p1"): {arc for arc in arcs if not {"p1", "d1", "e1"}.intersection(arc)},
        AddDonor("O", "p3", seed): arcs,
        AddDonor("A", None, seed): arcs,
    }
    for change, expected in trials.items():
        new_rules = replace(rules, slack=seed % 2)
        outcome = what_if(pool, before, [change], new_rules)
        assert {arc[:2] for arc in outcome.pool.arcs if arc.donor != "New1"} == expected
        truth = brute_force.leximin(brute_force.covers(outcome.pool, new_rules), priorities)
        truth = {pair: truth.get(pair, 0) for pair in outcome.pool.pairs}
        assert dict(outcome.after.probabilities) == pytest.approx(truth, abs=1e-6)
        moves = {pair: chance - before.probabilities[pair] for pair, chance in truth.items()}
        moves = {pair: move for pair, move in moves.items() if abs(move) > 1e-3}
        assert outcome.moves == pytest.approx(moves, abs=1e-6)


def test_the_sentences():
    case = CASES["path-of-7"]
    first, second, *_, last = case.pool.pairs
    outcome = what_if(case.pool, solve(case.pool, case.rules), [RemovePair(last)])
    assert outcome.sentences(first) == (
        f"Pair {first}'s chance would rise from 75% to 100%.",
        "Of the other pairs, 2 would gain and 0 would lose. Planned transplants would stay at 6.",
    )
    assert outcome.sentences(second)[0].endswith("would stay at 100%.")
    assert outcome.sentences(last)[0].endswith("would have left the pool.")


def test_a_new_donor_keeps_to_blood_groups_and_is_called_simulated():
    pool = example("regional")
    outcome = what_if(pool, solve(pool), [AddDonor("B", "P1")])
    takers = [pool.patient(arc.patient) for arc in outcome.pool.arcs if arc.donor == "New1"]
    assert {patient.blood_group for patient in takers} - {"AB"} == {"B"}
    assert f"simulated crossmatches they can give to {len(takers)} other" in outcome.changes[0]
    assert any(caveat.startswith("Simulated") for caveat in outcome.caveats)


def test_a_floor_that_the_change_puts_out_of_reach():
    case = CASES["path-of-7"]
    lottery = solve(case.pool, case.rules, floors=[Floor(case.pool.pairs[:1], 1)])
    with pytest.raises(InputError, match="The most is 0"):
        what_if(case.pool, lottery, [RemovePair(case.pool.pairs[0])])


def test_the_command(cli, tmp_path):
    write(CASES["fig1b-maximal"].pool, pool := tmp_path / "pool.json")

    def after(*options):
        return json.loads(cli("explain", pool, "v1", "--json", *options).out)["what_if"]["after"]

    assert after("--new-slack", "auto")["v1"] == 0.5
    assert after("--new-class", "maximal", "--new-max-cycle", 2)["v1"] == 0
    assert after("--remove", "v4", "--rule-out", "v6:v7")["v1"] == 1
    assert after("--rule-in", "v2:v1", "--remove", "v5")["v1"] == 1
    assert (
        after("--add-altruist", "o", "--add-donor", "A+").keys()
        == after("--seed", 1, "--add-donor", "B").keys()
    )
    assert "would rise from 0% to 50%" in cli("explain", pool, "v1", "--new-slack", 3).out
    for options, words in {
        ("--rule-in", "v1"): "DONOR:PATIENT",
        ("--rule-in", "v1:v2"): "can already give",
        ("--rule-in", "v1:v1"): "own donor",
        ("--rule-out", "v2:v1"): "no arc",
        ("--add-donor", ""): "needs a blood group",
    }.items():
        result = cli("explain", pool, "v1", *options)
        assert (result.status, words in result.err) == (2, True), result.err
