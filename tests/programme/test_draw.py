import csv
import hashlib
import json
import re
import secrets
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kepcore import (
    InputError,
    Pool,
    Rules,
    example,
    read_lottery,
    read_tickets,
    repair,
    solve,
    write,
)
from kepcore.model import Floor
from kepcore.present.tickets import rounding_sentence
from kepcore.programme.codes import Codes
from kepcore.programme.tickets import (
    RECIPE,
    Tickets,
    draw,
    issue_tickets,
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
    code = Codes.of(lottery).patients
    starts = [plan["first"] for plan in listed["plans"]]
    assert [0, *(plan["last"] + 1 for plan in listed["plans"])] == [*starts, listed["tickets"]]
    stated = re.search(r"more than (\S+) percentage", rounding_sentence(tickets))
    for pair, chance in lottery.probabilities.items():
        plans = [plan for plan in listed["plans"] if code[pair] in plan["donors"]]
        held = sum(plan["last"] - plan["first"] + 1 for plan in plans)
        assert held == listed["tickets_by_pair"][code[pair]]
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
    assert plan["plan"] == drawn["plan"]
    from_list = json.loads(cli("draw", "tickets.json", "--seed", seed, "--json").out)
    assert from_list["packing"]["cycles"] == plan["cycles"]
    for key in ("fingerprint", "ticket", "plan"):
        assert from_list[key] == drawn[key]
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


def trio(a, b, c):
    return Pool.from_arcs([a, b, c], [(a, b), (b, a), (b, c), (c, b), (a, a)])


@pytest.fixture
def real_secrets(monkeypatch):
    monkeypatch.setattr("kepcore.model.pool.token_hex", secrets.token_hex)


def test_the_list_names_nobody_and_its_key_does(cli, tmp_path, monkeypatch, real_secrets):
    monkeypatch.chdir(tmp_path)
    names = ["Smith", "Jones", "Patel"]
    write(pool := trio(*names), "pool.json")
    lists = set()
    for _ in range(2):
        cli("solve", "pool.json", "--include", "Jones", "-o", "lottery.json")
        assert cli("draw", "lottery.json", "-o", "tickets.json", "--key", "key.csv").status == 0
        lists.add(Path("tickets.json").read_text("utf-8"))
    (published,) = lists
    private = [*names, pool.fingerprint, read_lottery("lottery.json").secret]
    assert not any(text in published for text in private)
    drawn = json.loads(cli("draw", "lottery.json", "--seed", "4 2", "--json").out)
    assert drawn["fingerprint"] == hashlib.sha256(published.encode()).hexdigest()
    plan = json.loads(published)["plans"][drawn["plan"] - 1]
    key = {row[0]: row[2] for row in csv.reader(Path("key.csv").read_text("utf-8").splitlines())}
    assert {key[p]: key[d] for p, d in plan["donors"].items()} == drawn["packing"]["donors"]
    assert cli("draw", "tickets.json", "--key", "other.csv").status == 2


def test_guessing_every_id_and_arc_of_a_small_pool_confirms_nothing(real_secrets):
    names = ["Smith", "Jones", "Patel"]
    seal = json.loads(issue_tickets(solve(trio(*names))).published)["seal"]
    assert seal not in {solve(trio(*guess)).seal for guess in permutations(names)}


def test_a_pool_too_rich_to_guess_always_gets_the_same_secret(real_secrets):
    pool = replace(example("regional"), synthetic=False)
    assert replace(pool, patients=pool.patients[::-1]).secret == pool.secret
    older = replace(pool.patients[0], age=99)
    assert replace(pool, patients=(older, *pool.patients[1:])).secret != pool.secret


def test_the_order_of_the_ids_does_not_show_in_the_list():
    """Each of the three positions is taken by each pair under some secret."""
    hub = Pool.from_arcs("habc", ["ha", "ah", "hb", "bh", "hc", "ch"])
    ring = Pool.from_arcs("abc", ["ab", "bc", "ca"])
    first_plans = set()
    first_in_cycle = set()
    for pool, seen in ((hub, first_plans), (ring, first_in_cycle)):
        lottery = solve(pool)
        for secret in range(30):
            tickets = issue_tickets(lottery.with_secret(str(secret)))
            listed = json.loads(tickets.published)
            ids = {code: name for code, _, name in tickets.key()}
            assert list(listed["tickets_by_pair"]) == sorted(listed["tickets_by_pair"])
            seen.add(ids[listed["plans"][0]["cycles"][0][0]])
    assert first_plans >= set("abc")
    assert first_in_cycle == set("abc")


def test_a_repair_keeps_the_codes_and_names_nobody(real_secrets):
    pool = trio("Smith", "Jones", "Patel")
    lottery = solve(pool, Rules(include=["Smith"]))
    repaired = repair(pool, lottery, "1", failed=[("Smith", "Jones")], withdrawn=["Smith"])
    assert Codes.of(repaired, pool) == Codes.of(lottery, pool)
    assert not re.search("Smith|Jones|Patel", issue_tickets(repaired).published.decode())


def test_a_caps_group_names_nobody():
    pool = trio("Smith", "Jones", "Patel")
    named = [replace(patient, extra={"Name": f"Dr {patient.id}"}) for patient in pool.patients]
    rules = Rules(at_most={"id=Smith|Patel": 1, "name=Dr Jones": 1})
    tickets = issue_tickets(solve(replace(pool, patients=named), rules))
    assert list(json.loads(tickets.published)["rules"]["at_most"].values()) == [1, 1]
    assert not re.search("Smith|Jones|Patel", tickets.published.decode())


def test_a_list_in_codes_is_the_same_for_good():
    tickets = read_tickets(SAMPLE.with_name("coded-lottery-1.json"))
    assert json.loads(tickets.published) == json.loads(
        SAMPLE.with_name("tickets-2.json").read_bytes()
    )
    assert tickets.fingerprint == "73acd0d2e2c15e2606f1948bb5f341de2796b51a5fcaf9e4c3614a642a5ffed0"


def test_an_older_list_still_gives_its_draw(cli, tmp_path):
    drawn = read_tickets(SAMPLE).draw("3 6 1 4 4 2 5 1 6 2")
    assert (drawn.ticket, drawn.plan) == (8950, 2)
    released = ROOT / "tests/released"
    lottery = released / "published-lottery.json"
    coded = tmp_path / "coded.json"
    assert (
        cli("draw", lottery, "-o", coded, "--codes", released / "published-pool.json").status == 0
    )
    assert read_tickets(coded).draw("7").ticket == read_tickets(lottery).draw("7").ticket
    assert set(read_tickets(coded).held).isdisjoint(read_tickets(lottery).held)


@pytest.mark.parametrize(
    "change",
    [
        lambda listed: listed.update(tickets=listed["tickets"] + 1),
        lambda listed: listed.update(fingerprint="0" * 64),
        lambda listed: listed["plans"][0].update(last=listed["plans"][0]["last"] + 1),
        lambda listed: listed["plans"].reverse(),
        lambda listed: listed["tickets_by_pair"].update(
            dict.fromkeys(listed["tickets_by_pair"], 1)
        ),
    ],
)
def test_a_list_that_contradicts_itself_is_refused(change, tmp_path):
    listed = json.loads(issue_tickets(LOTTERY).published)
    change(listed)
    (path := tmp_path / "tickets.json").write_text(json.dumps(listed), "utf-8")
    with pytest.raises(InputError, match=r"tickets\.json"):
        read_tickets(path)
