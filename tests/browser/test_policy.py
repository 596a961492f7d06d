import re

import pytest
from playwright.sync_api import expect

import kepcore
from tests.policy.test_policy import NORTH


def type_in_table(app, number, row, x, text):
    """Type in a cell of one of the dialog's tables, which are drawn on a canvas."""
    table = app.page.get_by_role("dialog").get_by_test_id("stDataFrame").nth(number)
    table.scroll_into_view_if_needed()
    box = table.bounding_box()
    app.page.mouse.dblclick(box["x"] + x * box["width"], box["y"] + 35 * row + 18)
    app.page.locator("#portal textarea, #portal input").fill(text)
    app.page.keyboard.press("Enter")
    app.settle()


@pytest.mark.thorough
def test_a_policy_is_opened_edited_compared_and_saved(app):
    app.open("compare")
    app.pick("Another policy")
    app.go("Lottery")
    app.choose("Acceptable plans", "Swaps: most transplants")
    app.see("the longest cycle from 3 to 2")
    app.click("Open")
    app.upload(NORTH)
    expect(app.page.get_by_test_id("stPopoverBody")).to_have_count(0)
    app.see("at most 4 from hospital=North")

    app.click("Take back the 2% tolerance")
    app.see("The points leave nothing to draw")
    app.click("Allow a 2% tolerance")
    app.go("Compare")
    app.click("Keep this policy to compare with")
    app.see("no pair's chance changes")

    app.click("Points, caps and priorities")
    type_in_table(app, 0, 2, 0.45, "patient.cpar >= 80")
    app.see("Points row 2: There is no field patient.cpar. Did you mean patient.cpra?")
    assert app.button("Done").is_disabled()
    type_in_table(app, 0, 2, 0.45, "patient.cpra >= 80")
    app.choose("Add a", "Cap")
    app.fill("Amount", 5)
    app.click("Add to the table")
    app.click("Done")
    app.see(re.compile(r"in place of “North region, 2027, as it was”, \d+ pairs? gain"))

    app.reload()
    saved = kepcore.read_policy(app.download("Save"))
    assert saved.points[1] == kepcore.Points(500, when="patient.cpra >= 80")
    assert saved.rules.at_most == {"hospital=North": 4, "blood_group=O": 5}
