import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import kepcore
from tests.present.test_handouts import IDS, awkward_pool, slides_of


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page from a file, with no network. A script error or a request fails the test."""
    with browser.new_context(offline=True) as profile:
        page, faults = profile.new_page(), []
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.is_navigation_request() or faults.append(r.url))

        def opened(text):
            (tmp_path / "page.html").write_text(text, "utf-8")
            page.goto((tmp_path / "page.html").as_uri())
            return page

        yield opened
        assert faults == []


def test_the_brief_prints_on_two_pages_however_long_its_caveats(show):
    pool = kepcore.example("edmonds-gallai")
    found = kepcore.brief(pool, kepcore.solve(pool), runs=3, jobs=1)
    for caveats in ([], ["A long caveat that fills a line. " * 4] * 8):
        page = show(replace(found, caveats=caveats).html())
        expect(page.locator(".js-plotly-plot")).to_have_count(3)
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2


def test_the_explorer_switches_and_looks_up_ids_as_text(show):
    pool, sets = awkward_pool(), {"<img src=x>": kepcore.Rules(include=[IDS[2]])}
    page = show(kepcore.explorer(pool, kepcore.solve(pool), rule_sets=sets, codes=False).html())
    answer, box = page.locator("#found .lead"), page.get_by_label("Look up a pair")
    for pair, chance in zip(IDS, ["66.7%", "100%"] * 3, strict=False):
        box.fill(pair)
        expect(answer).to_have_text(f"Pair {pair}: its chance of being selected is {chance}.")
    page.locator("label", has_text="<img src=x>").click()
    page.locator("label", has_text="Nash welfare").click()
    expect(answer).to_contain_text("is 50%")
    expect(page.locator("#view .lead")).to_contain_text("3 pairs are certain")
    page.locator("#view figure").first.locator(".bars .point").last.click(force=True)
    expect(answer).to_contain_text("is 100%")
    box.fill("nobody")
    expect(answer).to_have_text("No pair is called “nobody”.")
    expect(page.locator("img")).to_have_count(0)


def test_the_dashboard_offers_each(app):
    app.open("learn")
    app.pick("For a teacher: exercises to print")
    app.page.get_by_label("Sheet number").fill("4")  # typed, with no Enter
    assert "Sheet 1 " in app.download("Download sheet").read_text("utf-8")
    assert "Key to sheet 1" in app.download("Download key").read_text("utf-8")
    app.click("Make this sheet")
    assert "Key to sheet 4" in app.download("Download key 4").read_text("utf-8")
    app.go("Lottery")
    app.tab("Report")
    app.pick("Brief for a committee")
    app.click("Write the brief")
    assert len(slides_of(app.download("Download the slides").read_bytes())) == 6
    app.pick("Explorer to send round")
    app.see("Build the explorer")
