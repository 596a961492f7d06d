import csv
import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kepcore import InputError, Pool, Rules, example, read_lottery, solve, write
from kepcore.model import Floor
from kepcore.programme.tickets import (
    RECIPE,
    RECIPE_IN_CODES,
    Tickets,
    draw,
    issue_tickets,
    rounding_sentence,
)
from kepcore.storage.lottery import LotteryFile, lottery_to_json, write_lottery
from tests.pools import CASES, random_pool

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests/samples/tickets-1.json"
STAR = CASES["edmonds-gallai"]
LOTTERY = solve(STAR.pool, STAR.rules)


@given(st.lists(st.floats(-11, 0), min_size=len(LOTTERY.packings), max_size=len(LOTTERY.packings)))
def test_tickets_keep_every_chance(exponents):
    shares = [10**exponent for exponent in exponents]
    lottery = replace(LOTTERY, packing_probabilities=tuple(s / sum(shares) for s in shares))
    tickets = issue_tickets(lottery)
    listed = json.loads(tickets.published)
    starts = [plan["first"] for plan in listed["plans"]]
    assert [0, *(plan["last"] + 1 for plan in listed["plans"])] == [*starts, listed["tickets"]]
    stated = re.search(r"more than (\S+) percentage", rounding_sentence(tickets))
    for pair, chance in lottery.probabilities.items():
        plans = [plan for plan in listed["plans"] if pair in plan["donors"]]
        held = sum(plan["last"] - plan["first"] + 1 for plan in plans)
        assert held == listed["tickets_by_pair"][pair]
        assert held > 0
        assert held < listed["tickets"] or chance > 1 - 1e-7
        error = abs(held / listed["tickets"] - chance)
        assert error <= min(1e-4, float(stated[1]) / 100 if stated else 1e-11)


def test_frequencies_settle_on_the_chances():
    tickets = issue_tickets(LOTTERY)
    frequencies = tickets.frequencies(tickets.practise(20_000))
    assert frequencies == pytest.approx(dict(LOTTERY.probabilities), abs=0.015)


def test_saving_a_lottery_keeps_its_fingerprint():
    pool = random_pool(3, 9, 2)
    rules = Rules(criteria=("weight",), weight_tolerance=5)
    lottery = solve(pool, rules, priorities={"p1": 2}, floors=[Floor({"p2", "p3"}, 0)])
    reopened = LotteryFile.parse(
        json.loads(json.dumps(lottery_to_json(lottery), sort_keys=True))
    ).build()
    assert issue_tickets(reopened).published == issue_tickets(lottery).published


def test_the_fingerprint_binds_the_pool_the_rules_and_the_tickets():
    changes = [
        {},
        {"pool_fingerprint": "0" * 64},
        {"rules": Rules(3, 0)},
        {"objective": "nash"},
        {"packings": LOTTERY.packings[::-1]},
    ]
    assert len({issue_tickets(replace(LOTTERY, **c)).fingerprint for c in changes}) == len(changes)


def test_a_draw_is_the_same_everywhere_and_for_good():
    """The figures were worked out with sha256sum and Perl, from the sample."""
    lottery = read_lottery(SAMPLE.with_name("drawn-lottery-1.json"))
    drawn = draw(lottery, "3 6 1 4 4 2 5 1 6 2")
    assert json.loads(drawn.tickets.published) == json.loads(SAMPLE.read_bytes())
    assert (
        drawn.tickets.fingerprint
        == "c195f4712417a51864395ec975d339ea78f6049741151ae38a36ac5a30a3db3b"
    )
    assert (drawn.ticket, drawn.plan) == (8950, 2)


@pytest.mark.parametrize("seed", ["3 6 1 4 4 2 5 1 6 2", "007", " würfel: ⚀ "])
def test_the_five_lines_in_the_docs_repeat_the_draw(seed, cli, tmp_path, monkeypatch, capfd):
    docs = (ROOT / "docs/concepts/decisions.md").read_text("utf-8")
    lines = re.search(r"```python\n(import hashlib.*?)\n```", docs, re.DOTALL)[1]
    assert lines == RECIPE.replace("SEED", '"3 6 1 4 4 2 5 1 6 2"')
    assert len(lines.splitlines()) == 5
    monkeypatch.chdir(tmp_path)
    write_lottery(LOTTERY, "lottery.json")
    announced = json.loads(cli("draw", "lottery.json", "-o", "tickets.json", "--json").out)
    drawn = json.loads(cli("draw", "lottery.json", "--seed", seed, "--json").out)
    exec(lines.replace("3 6 1 4 4 2 5 1 6 2", seed), {})
    assert capfd.readouterr().out.split() == [announced["fingerprint"], str(drawn["ticket"])]
    plans = json.loads(Path("tickets.json").read_bytes())["plans"]
    (plan,) = (plan for plan in plans if plan["first"] <= drawn["ticket"] <= plan["last"])
    assert plan["cycles"] == drawn["packing"]["cycles"]
    assert drawn["packing"] in lottery_to_json(LOTTERY)["packings"]


@pytest.mark.parametrize("seed", ["", "  ", "1\n2", "\udcff"])
def test_refuses_a_seed_that_cannot_be_read_out(seed):
    with pytest.raises(InputError, match="one line of ordinary text"):
        draw(LOTTERY, seed)


def test_the_command(cli, tmp_path):
    pool = random_pool(3, 9, 2)
    write_lottery(lottery := solve(pool), saved := tmp_path / "lottery.json")
    fingerprint = issue_tickets(lottery).fingerprint
    assert fingerprint in cli("draw", saved).out
    assert "Selected in 50 practice draws" in cli("draw", saved, "--practice", 50).out
    printed = cli("draw", saved, "--seed", "x", "--fingerprint", fingerprint.upper()).out
    for exchange in draw(lottery, "x").packing.exchanges:
        for giver, donor, patient in exchange:
            assert re.search(rf" {donor} +\w+ {giver} +{patient}\n", printed)
    assert cli("draw", saved, "--seed", "x", "--fingerprint", fingerprint[:-1]).status == 2
    assert cli("draw", saved, "-o", saved).status == 2

    document = lottery_to_json(lottery)
    document["probabilities"]["p0"] += 0.01
    saved.write_text(json.dumps(document), "utf-8")
    result = cli("draw", saved, "--seed", "x")
    assert (result.status, result.out) == (2, "")
    assert "lottery.json: The lottery contradicts itself. Pair p0" in result.err


def test_every_ticket_belongs_to_the_plan_that_the_list_gives_it():
    tickets = Tickets(LOTTERY, (2, 0, 1, *[2] * (len(LOTTERY.packings) - 3)))
    owners = {
        ticket: plan["plan"]
        for plan in json.loads(tickets.published)["plans"]
        for ticket in range(plan["first"], plan["last"] + 1)
    }
    draws = [tickets.draw(str(seed)) for seed in range(300)]
    assert {(drawn.ticket, drawn.plan) for drawn in draws} == set(owners.items())


def test_a_lottery_that_contradicts_itself_gets_no_tickets():
    halved = tuple(share / 2 for share in LOTTERY.packing_probabilities)
    with pytest.raises(InputError, match="contradicts itself"):
        issue_tickets(replace(LOTTERY, packing_probabilities=halved))


@pytest.mark.parametrize("rules", [Rules(), Rules(2, 0), Rules(3, 0, slack=2)])
def test_simple_fractions_get_exact_tickets_unless_the_file_is_of_version_1(rules, tmp_path):
    lottery = solve(example("regional"), rules)
    tickets = issue_tickets(lottery)
    for pair, chance in lottery.probabilities.items():
        assert Fraction(tickets.held[pair], tickets.total) == Fraction(chance).limit_denominator(99)
    document = lottery_to_json(lottery)
    del document["ticket_version"]
    (old := tmp_path / "old.json").write_text(json.dumps(document), "utf-8")
    assert set(str(issue_tickets(read_lottery(old)).total)) == {"1", "0"}


def test_a_chance_that_is_only_near_a_simple_fraction_is_not_snapped_to_it():
    lottery = solve(Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"]))
    tickets = issue_tickets(replace(lottery, packing_probabilities=(0.5 + 1e-9, 0.5 - 1e-9)))
    assert tickets.total == 1000  # rounded: exact halves would be 2,000 tickets
    fine = replace(lottery, packing_probabilities=(100_000 / 215_167, 115_167 / 215_167))
    assert issue_tickets(fine).counts == (100_000, 115_167)


def test_a_list_in_codes_names_nobody_and_gives_the_same_draw(cli, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    a, b, c = names = ["Smith", "Jones", "Patel"]
    write(Pool.from_arcs(names, [(a, b), (b, a), (b, c), (c, b), (a, a)]), "pool.json")
    cli("solve", "pool.json", "-o", "lottery.json")
    coding = "--codes", "pool.json", "--key", "key.csv"
    assert cli("draw", "lottery.json", "-o", "tickets.json", *coding).status == 0
    published = Path("tickets.json").read_text("utf-8")
    assert not any(name in published for name in names)
    drawn = json.loads(cli("draw", "lottery.json", "--seed", "4 2", "--json").out)
    exec(RECIPE_IN_CODES.replace("SEED", "'4 2'"), {})
    assert capfd.readouterr().out.split() == [drawn["fingerprint"], str(drawn["ticket"])]
    plans = json.loads(published)["plans"]
    (plan,) = (plan for plan in plans if plan["first"] <= drawn["ticket"] <= plan["last"])
    key = {row[0]: row[2] for row in csv.reader(Path("key.csv").read_text("utf-8").splitlines())}
    assert {key[code] for code in plan["donors"]} == set(drawn["packing"]["donors"])
