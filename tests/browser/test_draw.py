import hashlib
import json
import re
import shutil
from dataclasses import replace

import pytest

from kepcore import Rules, solve, write
from kepcore.generate.examples import DEFAULT_EXAMPLE, example
from kepcore.programme.tickets import issue_tickets
from kepcore.storage.lottery import write_lottery
from tests.browser.driver import visit
from tests.programme import quarters


def mark(app, label, option):
    box = app.page.get_by_role("combobox", name=label).first
    box.evaluate("box => box.scrollIntoView({block: 'center'})")
    app.settle()  # a scroll that is still under way would close the list
    box.fill(option)
    app.page.get_by_role("option", name=option, exact=True).click()
    app.settle()


def test_a_first_draw_needs_no_set_up_and_is_the_command_lines(app, cli, tmp_path):
    write(example(DEFAULT_EXAMPLE), tmp_path / "pool.kepcore")
    cli("solve", tmp_path / "pool.kepcore", "-o", tmp_path / "lottery.json")
    drawn = json.loads(cli("draw", tmp_path / "lottery.json", "--seed", "3 6 1 4", "--json").out)
    app.open("draw")
    app.click("Publish these tickets")
    published = app.download("Ticket list").read_bytes()
    assert hashlib.sha256(published).hexdigest() == drawn["fingerprint"]
    assert b'"P17"' not in published

    app.click("Rehearse")
    app.fill("Seed", "a practice")
    app.see("This is a rehearsal")
    app.choose("Programme", "Regional programme")
    app.fill("Seed", "3 6 1 4")
    app.see(f"picks ticket {drawn['ticket']:,}: plan {drawn['plan']},")

    pair = drawn["packing"]["cycles"][0][0]
    mark(app, "Transplants that failed", f"{drawn['packing']['donors'][pair]} → {pair}")
    app.reload()
    app.see("1 transplant failed")
    app.go("Patient")
    box = app.page.get_by_role("combobox", name="Pair").first
    box.fill(f"{pair} ·")
    app.page.get_by_role("option", name=re.compile(f"^{pair} ·")).click()
    app.see(f"pair {pair} lost its place")
    assert "no longer selected" in app.download("Page for the patient").read_text("utf-8")
    app.go("Lottery")
    app.tab("Reports and checks")
    report = app.download("Download the report").read_text("utf-8")
    assert drawn["digest"] in report
    assert "Since this plan was drawn: 1 transplant failed" in report


@pytest.mark.thorough
def test_draws_from_a_stopped_lottery_that_was_announced_earlier(app, tmp_path):
    lottery = replace(solve(example(DEFAULT_EXAMPLE), Rules(3, 2), "nash"), status="stopped")
    write_lottery(lottery, tmp_path / "lottery.json")
    app.open("draw")
    app.click("Open a file")
    app.upload(tmp_path / "lottery.json")
    app.see(issue_tickets(lottery).fingerprint)
    app.go("Lottery")
    app.see("This lottery was saved before its proof")
    app.go("Draw")
    app.click("Discard")
    app.click("Yes, discard it")
    app.see("Publish these tickets")


@pytest.mark.thorough
def test_a_year_gives_the_same_record_as_on_the_command_line(app, browser, cli, tmp_path):
    def programme(*words):
        return json.loads(cli("programme", *words, "--json").out)

    def open_policy(name):
        sidebar = app.page.get_by_test_id("stSidebar")
        sidebar.get_by_test_id("stPopoverButton").filter(has_text="Open").click()
        app.page.get_by_test_id("stPopoverBody").locator("input").set_input_files(tmp_path / name)
        app.see(f"Opened {name}")
        app.page.keyboard.press("Escape")
        app.settle()

    started, failed, withdrawn = quarters.a_year(programme, tmp_path)
    app.open("pool")
    for quarter, (date, seed) in enumerate(zip(quarters.DATES, quarters.SEEDS, strict=True)):
        app.go("Pool")
        app.upload(quarters.workbook(tmp_path, quarter))
        app.go("Draw")
        if quarter in (0, 2):
            open_policy("later.toml" if quarter else "north.toml")
        set_date(app, date)
        if not any(started[quarter]["probabilities"].values()):
            app.click("Record that, and close the run")
            continue
        app.fill("Seed", seed)
        if quarter == 0:
            mark(app, "Transplants that failed", " → ".join(failed))
            app.click("Repair the plan")
            app.fill("Seed", quarters.REPAIR_SEED)
        if quarter == 1:
            mark(app, "Pairs and altruists who withdrew", withdrawn)
        app.click("Close with")
    record = shutil.copy(app.download("Download the record"), tmp_path / "browser.db")
    assert programme("show", record)["runs"] == programme("show", tmp_path / "north.db")["runs"]
    assert programme("verify", record)["optimal"]

    with visit(browser, app.url) as elsewhere:
        elsewhere.open("draw")
        elsewhere.click("Open a file")
        elsewhere.upload(tmp_path / "north.db")
        elsewhere.see("North has 4 runs")
        elsewhere.click("Verify the record")
        elsewhere.see("The record is intact")


def set_date(app, date):
    app.page.get_by_test_id("stDateInput").get_by_role("spinbutton").first.click()
    app.page.keyboard.type(date.replace("-", ""))
    app.see("in a way that anyone can check").click()  # the date counts once the box is left
    app.page.wait_for_timeout(500)
    app.settle()
