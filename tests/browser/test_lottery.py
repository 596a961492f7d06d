import json
import re

import pytest
from playwright.sync_api import expect

import kepcore
from kepcore.generate import generate_pool
from kepcore.generate.examples import DEFAULT_EXAMPLE, example
from kepcore.verification.saved import read_lottery
from tests.browser.driver import visit

MARKUP = "![x](/x.png) www.a.test a@b.test :smile: $x$ <b>b</b> -> **c**"


def load(app, pool, folder):
    path = folder / "pool.json"
    kepcore.write(pool, path)
    app.open("pool")
    app.upload(path)


def choose_from_more(app, packing_class):
    app.choose("Acceptable plans", "More…")
    app.page.get_by_test_id("stSidebar").get_by_text(packing_class, exact=True).first.click()
    app.settle()


@pytest.mark.thorough
def test_the_first_visit_is_solved_and_follows_the_sidebar(app):
    app.open()
    app.see("Leximin: proved optimal")
    expect(app.page.get_by_text("not for clinical decisions")).to_have_count(1)
    saved = read_lottery(app.download("Download the lottery"))
    assert saved.probabilities == pytest.approx(
        dict(kepcore.solve(example(DEFAULT_EXAMPLE)).probabilities), abs=1e-6
    )
    chances = app.download("Download CSV").read_text("utf-8-sig")
    assert all(text in chances for text in ("Synthetic pool", "Rules: Most", "Objective: Leximin"))

    app.choose("Acceptable plans", "Cycles: include everyone")
    app.see(re.compile(r"δ\* = \d"))
    app.choose("Objective", "Maximin")
    app.see("can have many optima")
    app.tab("Questions")
    app.see("The objectives part here")

    choose_from_more(app, "Swaps: most points at an exact size")
    app.fill("Exact number of transplants", 3)
    expect(app.page.get_by_test_id("stAlertContentError")).to_contain_text("3 transplants")
    expect(app.page.get_by_test_id("stMetric")).to_have_count(0)

    app.choose("Longest chain", "No limit")
    app.choose("Criterion 1", "Most expected transplants")
    app.see("Not changed. The criterion 'expected-transplants' needs a limit on chains")
    expect(app.page.get_by_role("combobox", name="Criterion 1")).to_have_value("Most points")


def test_weights_markup_and_other_visitors(app, browser, tmp_path):
    arcs = [("hub", MARKUP, 50), (MARKUP, "hub", 50), ("hub", "b", 49), ("b", "hub", 50)]
    load(app, kepcore.Pool.from_arcs(["hub", MARKUP, "b"], arcs), tmp_path)
    app.go("Lottery")
    choose_from_more(app, "Most points")
    app.tab("Questions")
    line = app.see("in every plan that the rules accept:")
    assert MARKUP in line.inner_text()
    assert line.locator("a, img, b, strong").count() == 0

    app.click("Allow a 2% tolerance")
    app.see("2 more each have a chance of 50%")
    app.see("have 0.5 fewer on average")
    app.tab("Plans and going ahead")
    app.see("2 planned transplants in 1 swap")
    expect(app.page.locator(".vis-network canvas")).to_be_visible()

    with visit(browser, app.url) as other:
        other.open()
        other.see(example(DEFAULT_EXAMPLE).name)
        other.see("Most transplants; cycles of up to 3 pairs")


@pytest.mark.thorough
def test_cancel_keeps_the_lottery_so_far(app, tmp_path):
    load(app, generate_pool("uk", 250, 12, seed=1), tmp_path)
    app.choose("Longest chain", "6")  # its first chances come in seconds, and its proof in minutes
    app.go("Lottery", settle=False)
    app.see("These chances are not final")
    app.see("Planned transplants")
    expect(app.page.get_by_text(re.compile("Stopped"))).to_have_count(0)
    app.click("Cancel")
    app.see("not proved optimal")
    assert json.loads(app.download("Download the lottery").read_bytes())["status"] == "stopped"

    app.tab("Plans and going ahead")
    app.click("Go on proving", settle=False)
    expect(app.button("Cancel")).to_be_visible()
    app.choose("Acceptable plans", "Swaps: most transplants")
    app.see("proved optimal. Most transplants; swaps")
    app.see("Plan to show")
