"""Going ahead, repair and the next run, against listing every packing and every outcome."""

import json
import math
import random
import re
from dataclasses import replace
from itertools import product

import pytest

import kepcore
from kepcore import Donor, Floor, InputError, Patient, Pool, Rules, issue_tickets, solve, verify
from kepcore.analysis.compare.comparison import compare_classes
from kepcore.cli.dispatch import run
from kepcore.clinical import crossmatch
from kepcore.model.decisions import Decisions
from kepcore.present.tickets import repair_sentence
from kepcore.storage.comparison import comparison_from_json, comparison_to_json
from tests import brute_force
from tests.fairness.test_against_brute_force import SEEDS, on_coverable, shape
from tests.pools import random_pool
from tests.random_rules import programme_problem, random_problem

STAR = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
LINE = Pool.from_arcs("abcde", ["na", "ab", "ac", "cd", "de", "be"], "n")


def drawn(lottery, seed="s"):
    return issue_tickets(lottery).draw(seed).packing


def survivors(plan, broken):
    cycles = [cycle for cycle in plan.cycles if not broken & set(cycle)]
    stubs = [c[: next((n for n, p in enumerate(c) if p in broken), None)] for c in plan.chains]
    return cycles, [stub for stub in stubs if len(stub) > 1]


@pytest.mark.parametrize("seed", range(12))
def test_going_ahead_agrees_with_every_outcome(seed):
    pool = random_pool(seed, 7, 1 + seed % 2)
    stated = {arc[:2]: 0.05 * (n % 21) for n, arc in enumerate(pool.arcs) if n % 3 == 0}
    pool = replace(pool, decisions=Decisions(failure_rates=[(*c, r) for c, r in stated.items()]))
    lottery, expected = solve(pool, Rules(3, 3)), dict.fromkeys(pool.pairs, 0)
    usual = {0: 0.13, 30: 0.28, 60: 0.43, 95: 0.58}
    for plan, share in lottery.draws:
        rates = {p: stated.get((d, p), usual[pool.patient(p).cpra]) for p, d in plan.donors.items()}
        for fails in product([False, True], repeat=len(rates)):
            broken = {pair for pair, failed in zip(rates, fails, strict=True) if failed}
            odds = math.prod(rate if p in broken else 1 - rate for p, rate in rates.items())
            for pair in kepcore.Packing(*survivors(plan, broken)).pairs:
                expected[pair] += share * odds
    assert dict(kepcore.go_ahead(pool, lottery).probabilities) == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_repair_agrees_with_brute_force(seed):
    rng, cautious = random.Random(seed), seed % 5 == 0
    pool, rules = programme_problem(seed) if seed % 4 == 0 else random_problem(seed)
    rules = replace(rules, include=())
    if not brute_force.acceptable_packings(pool, rules):
        rules = replace(rules, transplants=None)
    lottery, failed, gone = solve(pool, rules), set(), set()
    for dice in "st"[: 1 + seed % 2]:  # a repair can be repaired
        plan = drawn(lottery, dice)
        fails = [(donor, pair) for pair, donor in plan.donors.items() if rng.random() < 0.25]
        leaves = [pair for pair in pool.pairs if rng.random() < 0.08]
        failed, gone = failed | set(fails), gone | set(leaves)
        lottery = kepcore.repair(pool, lottery, dice, fails, leaves, cautious=cautious)
    cycles, stubs = survivors(plan, {pair for _, pair in fails} | gone)
    kept, circles = kepcore.Packing(cycles, stubs), [set(e) for e in plan.cycles + plan.chains]

    def is_repair(exchange):
        """Whether a repaired plan may hold this exchange."""
        walk = tuple(step[0] if isinstance(step, tuple) else step for step in exchange)
        if cautious and not any(circle.issuperset(walk) for circle in circles):
            return False
        if walk[0] not in pool.altruists:
            return not gone & set(walk) and (walk in cycles or not kept.pairs & set(walk))
        stub = next((stub for stub in stubs if stub[0] == walk[0]), walk[:1])
        onward = walk[len(stub) :]
        if walk[: len(stub)] != stub or (onward and stub in plan.chains):
            return False
        return not (gone | kept.pairs) & set(onward)

    arcs = [
        arc
        for arc in pool.arcs
        if arc[:2] not in failed
        and not (arc.patient in kept.pairs and arc.donor != plan.donors[arc.patient])
    ]
    asked = replace(lottery.rules, include=tuple(kept.pairs))
    acceptable = brute_force.acceptable_packings(replace(pool, arcs=arcs), asked, is_repair)
    expected = brute_force.leximin({packing.pairs for packing in acceptable})
    assert on_coverable(lottery) == pytest.approx(expected, abs=1e-6)
    assert set(map(shape, lottery.packings)) <= set(map(shape, acceptable))
    assert verify(pool, lottery, optimality=True).optimal


def test_a_broken_chain_goes_on_within_its_cap():
    lottery = solve(LINE, Rules(2, 3, include=["b"]))
    assert drawn(lottery).chains == (("n", "a", "b", "e"),)
    repaired = kepcore.repair(LINE, lottery, "s", [("a", "b")])
    assert [plan.chains for plan in repaired.packings] == [(("n", "a", "c", "d"),)]
    assert "No plan can now select b" in repaired.caveats[-1]
    assert not drawn(kepcore.repair(LINE, lottery, "s", withdrawn=["n"]), "t").pairs


def test_a_floor_that_cannot_be_met_is_given_up_openly():
    repaired = kepcore.repair(STAR, solve(STAR, floors=[Floor({"a"}, 1)]), "s", withdrawn=["a"])
    assert (repaired.floors, repaired.probabilities["c"]) == ((), 1)
    assert "floors" in repaired.caveats[-1]


def test_verify_finds_a_repair_that_breaks_its_record():
    pool = Pool.from_arcs("abcd", ["ab", "ba", "cd", "dc", "bc", "cb"])
    first = solve(pool)
    repaired = kepcore.repair(pool, first, "s", [("c", "d")])
    for cycles in ([("b", "c")], [("a", "b"), ("c", "d")]):
        forged = replace(repaired, packings=(pool.packing(cycles),), coverable=frozenset("abcd"))
        assert verify(pool, forged).checks[-1][:2] == ("The repair", "failed")


def test_wrong_setbacks_are_refused():
    lottery = solve(STAR, Rules(include=["a"]))
    for work in (kepcore.repair, kepcore.advance):
        with pytest.raises(InputError, match="not in the plan"):
            work(STAR, lottery, "s", [("c", "b")])
        with pytest.raises(InputError, match="no pair 'z'"):
            work(STAR, lottery, "s", withdrawn=["z"])
        with pytest.raises(InputError, match="another pool"):
            work(LINE, lottery, "s")


def test_the_next_pool_keeps_failures_bridges_waits_and_history():
    pool = replace(LINE, patients=[replace(p, waiting_days=10) for p in LINE.patients])
    lottery = solve(pool, Rules(2, 3, include=["b"]))
    after = kepcore.advance(pool, lottery, "s", [("a", "b")], ["d"], bridge_donors=True)
    assert (after.pairs, after.altruists) == (("b", "c", "e"), ("a",))
    assert {arc[:2] for arc in after.arcs} == {("a", "c"), ("b", "e")}
    assert after.patient("c").waiting_days == 100
    assert [past.outcome for past in after.decisions.history] == [
        *("cancelled", "no-chance", "cancelled")
    ]
    assert kepcore.advance(pool, lottery, "s").altruists == ()


def test_arrivals_are_matched_from_the_file_or_else_it_is_asked():
    lottery = solve(STAR, Rules(include=["a"]))
    listed = Pool.from_arcs("acx", ["cx", "xc", "ax"])
    after = kepcore.advance(STAR, lottery, "s", add=listed)
    assert (after.pairs, {a[:2] for a in after.arcs}) == (("c", "x"), {("c", "x"), ("x", "c")})
    strangers = Pool.from_arcs("xy", ["xy"])
    with pytest.raises(InputError, match="neither the file nor the crossmatch"):
        kepcore.advance(STAR, lottery, "s", add=strangers)
    assert len(kepcore.advance(STAR, lottery, "s", add=strangers, unknown="incompatible").arcs) == 1
    assert kepcore.advance(STAR, lottery, "s", add=strangers, unknown="simulated").simulated


def test_typed_arrivals_get_the_arcs_of_one_crossmatch_of_everyone():
    whole = kepcore.example("tissue-typed")
    parts = whole.subset(whole.pairs[:-6], whole.altruists), whole.subset(whole.pairs[-6:])
    lottery = solve(parts[0])
    patient, donor = next(iter(drawn(lottery).donors.items()))
    after = kepcore.advance(parts[0], lottery, "s", [(donor, patient)], add=parts[1])
    expected = {arc[:2] for arc in crossmatch(after.patients, after.donors).arcs}
    assert {arc[:2] for arc in after.arcs} == expected - {(donor, patient)}
    assert set(parts[1].pairs) < set(after.pairs)
    impostor = Pool([Patient(patient, blood_group="AB", cpra=1.5)], [Donor("new", patient)], [])
    with pytest.raises(InputError, match="someone else"):
        kepcore.advance(parts[0], lottery, "s", add=impostor)


def test_generated_arrivals_get_ids_of_their_own():
    pool, more = (kepcore.generate_pool("nkr", 8, 1, seed=seed) for seed in (1, 2))
    after = kepcore.advance(pool, solve(pool), "s", add=more)
    assert {f"{pair}-2" for pair in more.pairs} <= set(after.pairs)
    assert after.simulated


def test_generated_arrivals_leave_a_real_pool_real_and_keep_its_warnings(tmp_path):
    sheet = "Pair,Donor,Patient blood group,Donor blood group\nAnn,Al,A,B\nBea,Bo,B,A\nCy,Cal,O,A"
    (tmp_path / "pool.csv").write_text(sheet)
    pool = kepcore.read(tmp_path / "pool.csv")
    assert pool.caveats
    after = pool
    for seed in (1, 2):
        more = kepcore.generate_pool("uk", 3, 0, seed=seed)
        after = kepcore.advance(after, solve(after), "s", add=more, unknown="simulated")
        assert not after.synthetic
        assert set(pool.caveats) < set(after.caveats)
        assert any("generated" in caveat for caveat in after.caveats)


def test_a_repairs_report_never_says_falsely_that_no_donor_suits():
    pool = Pool.from_arcs("abcde", ["ab", "ba", "bc", "cb", "de", "ed"])
    lottery = solve(pool, priorities={"a": 3})
    seed = next(seed for seed in map(str, range(99)) if "a" in drawn(lottery, seed).pairs)
    assert "No donor suits" not in kepcore.report(
        pool, kepcore.repair(pool, lottery, seed, [("d", "e")])
    )


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "kepcore", "graphml"])
def test_two_runs_on_the_command_line(suffix, tmp_path, monkeypatch, capsys):
    def kep(line, status=0):
        assert run([*line.split(), "--json"]) == status
        return json.loads(capsys.readouterr().out or "null")

    monkeypatch.chdir(tmp_path)
    pool = Pool.from_arcs("abcde", ["ab", "ba", "bc", "cb", "de", "ed"])
    kepcore.write(pool, "pool.json")
    kepcore.write(Pool.from_arcs("acdxy", ["ax", "xa", "cx", "xc", "yx", "xy"]), "new.json")
    first = kep("solve pool.json --go-ahead --failure-rates 0:0.5 -o first.json")
    assert first["go_ahead"]["a"] == 0.125
    assert kep("verify pool.json first.json")["passed"]
    (tmp_path / "forged.json").write_text(json.dumps(first | {"go_ahead": first["probabilities"]}))
    kep("verify pool.json forged.json", 1)
    kep("repair pool.json first.json --seed s --failed a:e", 2)
    second = kep("repair pool.json first.json --seed s --failed d:e -o second.json")
    (lucky,) = {"a", "c"} & {pair for pair, chance in second["probabilities"].items() if chance}
    assert kep("verify pool.json second.json --optimality --follows first.json")["optimal"]
    kep("verify pool.json second.json --follows second.json", 1)
    kep(f"advance pool.json second.json --seed t --add new.json -o next.{suffix}")
    (unlucky,) = {"a", "c"} - {lucky}
    chances = kep(f"solve next.{suffix} --carry-over 2")["probabilities"]
    assert chances == {unlucky: 0.75, "d": 0, "e": 0, "x": 1, "y": 0.25}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Failure rate", "0.5,0,"), ("P(fail)", "50%,0%,"), ("Risk of failure", "50,0,")],
)
def test_failure_rates_come_from_a_column(heading, cells, tmp_path):
    rows = zip(("a,b", "b,a", "b,c"), cells.split(","), strict=True)
    (tmp_path / "arcs.csv").write_text("\n".join([f"From,To,{heading}", *map(",".join, rows)]))
    pool = kepcore.read(tmp_path / "arcs.csv")
    assert (len(pool.arcs), pool.decisions.failure_rates) == (3, (("a", "b", 0.5), ("b", "a", 0)))
    assert kepcore.go_ahead(pool, solve(pool)).expected_transplants == 1


def test_the_patients_page_names_nobody_else():
    pool = kepcore.example("tissue-typed")
    lottery = solve(pool, Rules(include=[min(solve(pool).coverable)]))
    for pair in {chance: pair for pair, chance in lottery.probabilities.items()}.values():
        page = kepcore.patient_page(pool, lottery, pair)
        text = re.sub(r"<[^>]*>", " ", page)
        assert set(re.findall(r"[\w-]+", text)) & {*pool.pairs, *pool.arcs.donor_ids} == {pair}
        assert page.count("<circle") == 100
        assert page.count('class="selected"') == round(100 * lottery.probabilities[pair])
        assert "not clinical advice" in text


def test_a_repairs_report_says_what_it_follows_and_can_be_coded():
    pool = Pool.from_arcs(
        ["Ann", "Bob", "Cy"], [("Ann", "Bob"), ("Bob", "Ann"), ("Zed", "Cy")], ["Zed"]
    )
    repaired = kepcore.repair(pool, solve(pool), "s", [("Ann", "Bob")], ["Ann"])
    page = kepcore.report(pool, repaired, seed="t")
    for text in ("donor Ann to Bob", "Withdrew (1)", repaired.follows[0].fingerprint):
        assert text in page
    assert not re.search(r"\b(Ann|Bob|Zed)\b", kepcore.report(pool, repaired, seed="t", codes=True))


def test_a_comparison_says_what_goes_ahead_under_each_method():
    pool, rules = Pool.from_arcs("abc", ["ab", "bc", "ca", "ba"]), Rules(failure_rates=[(0, 0.5)])
    found = kepcore.compare(pool, rules, ["leximin", "implicit", "fixed-seed"], runs=3)
    for outcome in comparison_from_json(comparison_to_json(found)).outcomes:
        assert outcome.go_ahead == dict.fromkeys("abc", 0.125)
    by_class = compare_classes(kepcore.Problem(pool, rules), ["swaps"])
    assert by_class["swaps"].go_ahead == {"a": 0.25, "b": 0.25, "c": 0}


def test_a_file_of_newcomers_may_name_old_people_without_describing_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kepcore.write(STAR, "pool.json")
    kepcore.write_lottery(solve(STAR, Rules(include=["a"])), "lottery.json")
    donors = {
        "x": {"sources": ["x"], "matches": [{"recipient": "c", "score": 2}]},
        "c": {"matches": [{"recipient": "x", "score": 3}]},
    }
    (tmp_path / "new.json").write_text(json.dumps({"data": donors, "recipients": {"x": {}}}))
    line = "advance pool.json lottery.json --seed s --add new.json -o next.json"
    assert run(line.split()) == 0
    after = kepcore.read("next.json")
    assert (after.altruists, set(after.arcs)) == ((), {("x", "c", 2), ("c", "x", 3)})


def test_a_repair_says_whom_it_changes():
    pool = Pool.from_arcs("abcd", ["ab", "ba", "bc", "cb"])
    lottery = solve(pool)
    (lost,) = issue_tickets(lottery).draw("1").packing.pairs - {"b"}
    repaired = kepcore.repair(pool, lottery, "1", withdrawn=[lost])
    (found,) = {"a", "c"} - {lost}
    assert repair_sentence(repaired, None).startswith("The repair gives 2 planned transplants,")
    assert repair_sentence(repaired, repaired.packings[0]).endswith(
        f"With another donor: b. Newly selected: {found}. No longer selected: {lost}."
    )


@pytest.mark.parametrize("command", ["advance", "repair"])
def test_a_mistyped_seed_is_refused_until_it_has_been_drawn(cli, tmp_path, command):
    pool, lottery, output = (tmp_path / f"{name}.json" for name in ("pool", "lottery", "next"))
    kepcore.write(STAR, pool)
    cli("solve", pool, "-o", lottery)
    cli("draw", lottery, "--seed", "3 6 1 4")
    go_on = command, pool, lottery, "--withdrawn", "b", "-o", output, "--seed"
    refused = cli(*go_on, "3 6 4 1")
    assert (refused.status, "another seed" in refused.err, output.exists()) == (2, True, False)
    assert cli(*go_on, "3 6 1 4").status == 0
    cli("draw", lottery, "--seed", "3 6 4 1")
    assert cli(*go_on, "3 6 4 1").status == 0
