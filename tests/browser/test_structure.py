import re

import pytest
from playwright.sync_api import expect

import kepcore
from kepcore.generate.examples import example
from kepcore.present.rivals import headline, places_sentence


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

    app.see("can have 1/4, but no more")
    app.page.get_by_role("slider").press("ArrowRight")
    app.see("3/10 is out of reach: the 4 pairs in the cut would need 1.2 partners")
    app.click("Next block")
    app.see("can have 5/6, but no more")
    app.see(re.compile(r"This wheel holds \d+ plans"))
    app.pick("Your rules")
    app.see("4 pairs share at most 1 place")
    app.pick("What it costs to include a pair")
    app.see("can be included with no transplant lost")


@pytest.mark.thorough
def test_a_group_opens_with_its_bottleneck_and_its_pairs(app):
    pool = example("regional")
    competition = kepcore.find_competition(pool, kepcore.solve(pool))
    app.open("structure")
    app.see(headline(competition))
    app.see("18 of these 20 patients are of blood group O")
    app.choose("Group to open", "Group 2")
    app.see(places_sentence(competition.groups[1]))
    rows = app.download("Download CSV").read_text("utf-8-sig")
    assert all(f"\n{pair}," in rows for pair in competition.groups[1].pairs)


def test_a_clicked_pair_is_explained_as_plain_text(app, tmp_path):
    hub = "**hub** <b>b</b>"
    pool = kepcore.Pool.from_arcs([hub, "a", "b"], [(hub, "a"), ("a", hub), (hub, "b"), ("b", hub)])
    load(app, pool, tmp_path)
    click_the_middle_pair(app)
    line = app.see("100% with swaps alone")
    assert f"Pair {hub}: Over-demanded (A)" in line.inner_text().replace("\u2060", "")
