from dataclasses import replace

import pytest
from playwright.sync_api import expect

from kepcore import Pool, solve, write
from kepcore.generate.examples import EXAMPLES, example
from kepcore.model.words import percent
from tests.pools import CASES


@pytest.mark.thorough
def test_explains_a_pair_and_tries_changes(app):
    app.open("patient")
    app.see("Pair P1's chance of being selected in this run is")
    app.click("Try it")
    app.see("Pair P1's chance would rise from")
    app.click("Try it")
    added = app.page.get_by_test_id("stCaptionContainer").filter(
        has_text="blood group O", has_not_text="Patient:"
    )
    expect(added).to_have_count(1)
    app.choose("Pair", "P2 · 15%")
    expect(app.button("Clear the changes")).to_have_count(0)
    app.see("Change a rule").click()
    app.settle()
    app.choose("Chains up to", "No chains")
    app.click("Try it")
    app.see("New rules: Most transplants; cycles of up to 3 pairs; no chains.")
    app.see("Planned transplants would go from")
    app.tab("Rivals and exchanges")
    expect(app.page.get_by_text("competes with")).to_have_count(1)
    app.see("Possible exchanges")


def test_a_pair_that_is_left_out_and_ids_that_look_like_markup(app, tmp_path):
    figure, odd = CASES["fig1b-maximal"].pool, "**<b>v1</b>** ![](http://a.invalid)"
    name = {pair: odd if pair == "v1" else pair for pair in figure.pairs}
    arcs = [(name[arc.donor], name[arc.patient]) for arc in figure.arcs]
    write(Pool.from_arcs(name.values(), arcs), tmp_path / "pool.json")
    app.open("pool")
    app.upload(tmp_path / "pool.json")
    app.go("Patient")
    app.see("Pair **<b>v1</b>** ![](http")
    app.see("Including it costs 3 planned transplants")
    app.see("Remove a pair").click()
    app.settle()
    app.choose("The pair that leaves", "v4")
    app.click("Try it")
    app.see("chance would rise from 0% to 50%")
    app.choose("Pair", "v2 · 100%")
    app.see("Why: in every best plan")


@pytest.mark.thorough
def test_including_a_pair_stays_on_that_pair(app):
    app.open("patient")
    pair = app.shown("Pair").split(" · ")[0]
    app.pick("Require this pair in every plan")
    app.see(f"Pair {pair} is certain to be selected")
    app.see(f"Including {pair} costs no planned transplants")
    app.pick("Require this pair in every plan")
    app.see(f"Pair {pair}'s chance of being selected")


@pytest.mark.thorough
def test_the_chance_beside_the_chosen_pair_follows_the_rules(app):
    app.open("pool")
    app.pick("Pick an example")
    app.click("Figure 1a")
    app.go("Patient")
    pair, before = app.shown("Pair").split(" · ")
    app.choose("Longest cycle", "2 pairs")
    lottery = solve(example("figure-1a"), replace(EXAMPLES["figure-1a"].rules, max_cycle=2))
    after = percent(lottery.probabilities[pair])
    assert after != before
    assert app.shown("Pair") == f"{pair} · {after}"
    app.choose("Longest cycle", "3 pairs")  # already solved, so the box stays on the page
    assert app.shown("Pair") == f"{pair} · {before}"
