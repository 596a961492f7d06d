import re

import pytest


@pytest.mark.thorough
def test_a_click_adopts_a_tolerance_or_floors_and_cancel_keeps_the_runs(app):
    app.open("pool")
    app.choose("Longest cycle", "2 pairs")
    app.choose("Longest chain", "No chains")
    app.go("Lottery")
    app.tab("Questions")
    app.pick("What do points leave to a lottery?")
    app.see(re.compile("With UK-style points alone, .* left to chance; a tolerance of"))
    app.page.get_by_role("radio", name="2%", exact=True).click()
    app.see("In use")
    app.settle()
    on_the_page = re.search(r"have ([\d.,]+) fewer", app.see("fewer on average").inner_text())[1]
    assert app.page.get_by_role("cell", name=on_the_page, exact=True).count()
    app.pick("Would our hospital lose?")
    app.see("most points (within 2%)")
    app.click("Set the floors")
    app.see("The floors are set.")
    app.see("No hospital does worse than alone")
    app.click("Remove the floors")
    assert app.button("Set the floors").is_visible()

    app.page.get_by_text("Where should we recruit?").click()
    app.click("Settings", settle=False)
    app.page.get_by_role("spinbutton", name="Crossmatches of each").fill("1000")
    app.page.keyboard.press("Enter")
    app.page.keyboard.press("Escape")
    app.see(re.compile("of 1,000 runs"))
    app.click("Cancel")
    app.see(re.compile(r"This rests on \d+ of 1,000 runs"))
    app.see("worst-off pairs")
