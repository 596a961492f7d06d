"""Phones, tablets, clickers, and readers who need contrast or a screen reader."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from kepcore.ui.page import PAGES
from kepcore.ui.views.learn.view import LESSONS
from tests.browser.driver import visit

LOOKS = [(390, "dark"), (1280, "light")]
OVERLAPS = """() => [...document.querySelectorAll(".js-plotly-plot")].flatMap((chart) => {
    const labels = [...chart.querySelectorAll(
        ".xtick text, text[class$=title], .annotation-text, .legendtext")]
      .filter((label) => label.textContent && !/rotate\\(-?[1-8]/.test(label.outerHTML))
      .map((label) => [label.textContent, label.getBoundingClientRect()]);
    const edge = chart.getBoundingClientRect();
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    return labels.filter(([, box], n) => box.width && (
        box.left < edge.left - 2 || box.right > edge.right + 2
        || labels.slice(0, n).some(([, other]) => meet(box, other)))).map(([text]) => text);
})"""


def views(app, thorough):
    """Open each page by a cold link, and yield its name. Tabs and lessons too, if thorough."""
    addresses = list(PAGES)
    if thorough:
        addresses += [f"learn?lesson={lesson}" for lesson in LESSONS]
        addresses += [f"learn?tour={step}" for step in range(1, 8)]
    for address in addresses:
        app.open(address)
        main = app.page.get_by_test_id("stMain")
        if address in PAGES:
            expect(main.get_by_role("heading", level=1)).to_contain_text(address.title())
        expect(main.get_by_test_id("stAlertContentError")).to_have_count(0)
        yield address
        for tab in app.page.get_by_role("tab").all_inner_texts()[1:] if thorough else ():
            app.tab(tab)
            yield f"{address}: {tab}"


def faults_on(page):
    """The serious faults that axe-core finds, and the chart labels that overlap or are cut off."""
    violations = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        (fault["id"], node["html"][:200], node["failureSummary"])
        for fault in violations
        for node in fault["nodes"][:2]
        if fault["impact"] in ("serious", "critical")
    ] + page.evaluate(OVERLAPS)


@pytest.mark.thorough
def test_no_serious_fault_of_accessibility_and_no_label_overlaps(app, pytestconfig):
    faults, thorough = [], pytestconfig.getoption("thorough")
    for number, view in enumerate(views(app, thorough)):
        for width, scheme in LOOKS if thorough else [LOOKS[number % 2]]:
            app.page.emulate_media(color_scheme=scheme)
            app.page.set_viewport_size({"width": width, "height": 850})
            expect(app.page.get_by_test_id("stApp")).to_have_css("color-scheme", scheme)
            app.settle()
            faults += [(view, scheme, fault) for fault in faults_on(app.page)]
    assert not faults, "\n".join(map(str, faults))


@pytest.mark.thorough
def test_a_finger_on_a_chart_or_a_graph_scrolls_the_page(browser, server):
    with visit(browser, server.url, width=390, height=600, has_touch=True, is_mobile=True) as app:
        touch, main = app.page.context.new_cdp_session(app.page), app.page.get_by_test_id("stMain")
        for page, picture in (("lottery", ".nsewdrag"), ("structure", ".vis-network canvas")):
            app.open(page)
            if page == "structure":
                app.pick("Swaps alone")
            target = app.page.locator(picture).first
            target.evaluate("element => element.scrollIntoView({block: 'center'})")
            box, before = target.bounding_box(), main.evaluate("main => main.scrollTop")
            x, y = box["x"] + box["width"] / 2, box["y"] + 20
            for step, kind in enumerate(["touchStart", *["touchMove"] * 10, "touchEnd"]):
                points = [] if kind == "touchEnd" else [{"x": x, "y": y + 12 * step}]
                touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            app.settle()
            assert main.evaluate("main => main.scrollTop") < before - 50, page


@pytest.mark.thorough
def test_a_tablet_shows_every_page_and_a_clicker_works_after_the_dice(browser, server):
    with visit(browser, server.url, width=820) as app:
        app.open("pool")
        for page in PAGES:
            expect(app.page.get_by_role("link", name=page.title(), exact=True)).to_be_visible()
        app.open("learn?tour=3")
        app.see("with its seed fixed the solver repeats one plan. With a new seed in each of")
        app.open("learn?tour=6")
        app.fill("Seed", "3 6 1 4")
        app.see("picks plan")
        app.page.keyboard.press("PageDown")
        app.see("step 7 of 7")


@pytest.mark.thorough
def test_tables_and_commands_are_copied_as_they_are(browser, server):
    with visit(browser, server.url, permissions=["clipboard-read"]) as app:
        app.open("lottery")
        app.click("Copy the table")
        copied = app.page.evaluate("navigator.clipboard.readText()").splitlines()
        assert copied[1].split("\t")[:2] == ["P1", "0.15"]
        for table in (copied[1], app.download("Download CSV").read_text("utf-8-sig")):
            for text in ("Pool: Regional programme", "Rules: Most trans", "Objective: Leximin"):
                assert text in table
        app.go("Draw")
        app.fill("Seed", "--seed a@b :x:  1")
        assert 'The seed "--seed a@b :x:  1"' in app.see("picks ticket").inner_text()
