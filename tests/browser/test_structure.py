import re

import pytest
from playwright.sync_api import expect

import kepcore
from kepcore.generate.examples import example
from kepcore.wording.competition import headline, places_sentence


def load(app, pool, folder):
    kepcore.write(pool, folder / "pool.json")
    app.open("pool")
    app.upload(folder / "pool.json")
    app.go("Structure")
    app.pick("Swaps alone")


def click_the_middle_pair(app):
    """Click down the middle of the graph to the halfway point."""
    canvas = app.page.locator(".canvas canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    for down in range(20, int(box["height"] / 2), 14):
        app.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + down)
    app.settle()


@pytest.mark.thorough
def test_the_papers_figure(app, tmp_path):
    load(app, example("edmonds-gallai"), tmp_path)
    app.see("10 under-demanded pairs compete for 6 places")
    app.see("Your rules allow more than swaps")
    app.click("Use swaps alone")
    expect(app.page.get_by_text("This view looks at swaps alone")).to_have_count(0)
    app.click("Draw a plan")
    app.see(re.compile(r"This plan has 4 swaps and leaves out d\d"))

    app.tab("Blocks, step by step")
    app.see("can have 1/4, but no more")
    app.page.get_by_role("slider").press("ArrowRight")
    app.see("3/10 is out of reach: the 4 pairs in the cut would need 1.2 partners")
    app.click("Next block")
    app.see("can have 5/6, but no more")
    app.tab("From blocks to a lottery")
    app.see(re.compile(r"This wheel holds \d+ plans"))
    app.tab("Each pair")
    assert "d1,Under-demanded (D),1,0.25" in app.download("Download CSV").read_text("utf-8-sig")
    app.pick("Your rules")
    app.see("4 pairs share at most 1 place")
    app.tab("Cost of including a pair")
    app.see("can be included with no transplant lost")
    app.go("Lottery")
    app.go("Structure")
    app.see("can be included with no transplant lost")  # the tab is still open


def test_a_click_opens_a_group_and_the_patient_page_shows_the_same(app):
    pool = example("regional")
    found = kepcore.find_competition(pool, kepcore.solve(pool))
    app.open("structure")
    app.see(headline(found))
    bar = app.page.locator(".barlayer .trace").first.locator(".point path").nth(1)
    bar.scroll_into_view_if_needed()
    bar.click(force=True)
    app.settle()
    app.see(places_sentence(found, found.groups[1]))
    rows = app.download("Download CSV").read_text("utf-8-sig")
    assert all(f"\n{pair}," in rows for pair in found.groups[1].pairs)
    app.go("Patient")
    app.tab("Competitors")
    app.see(places_sentence(found, found.groups[0]))


def test_a_clicked_pair_is_explained_as_plain_text(app, tmp_path):
    hub = "**hub** <b>b</b>"
    pool = kepcore.Pool.from_arcs([hub, "a", "b"], [(hub, "a"), ("a", hub), (hub, "b"), ("b", hub)])
    load(app, pool, tmp_path)
    click_the_middle_pair(app)
    line = app.see("100% with swaps alone")
    assert f"Pair {hub}: Over-demanded (A)" in line.inner_text().replace("\u2060", "")
