import hashlib
import json
from dataclasses import replace

import pytest

from kepcore import Rules, solve, write
from kepcore.generate.examples import DEFAULT_EXAMPLE, example
from kepcore.programme.tickets import issue_tickets
from kepcore.storage.lottery import write_lottery


def test_from_tickets_to_a_verified_report(app, cli):
    app.open("lottery")
    app.tab("Check")
    app.click("Verify this lottery")
    app.see("is proved the best under its objective")

    app.go("Draw")
    app.see("After 1,000 practice draws")
    fingerprint = hashlib.sha256(app.download("Ticket list").read_bytes()).hexdigest()
    app.see(fingerprint)
    saved = app.download("Lottery file")
    app.click("Draw the ticket")
    app.see("The seed must be one line")
    app.fill("Seed", "3 6 1 4")
    drawn = json.loads(cli("draw", saved, "--seed", "3 6 1 4", "--json").out)
    app.see(f"picks ticket {drawn['ticket']:,}: plan {drawn['plan']},")

    app.tab("Report")
    report = app.download("Download the report").read_text("utf-8")
    for text in (drawn["digest"], "is proved the best", "<td>P17</td>"):
        assert text in report
    app.see("Replace ids with codes").click()
    app.see("Key to the codes")
    assert "<td>P17</td>" not in app.download("Download the report").read_text("utf-8")
    app.choose("Objective", "Maximin")
    app.see("Published under other choices")
    app.see(fingerprint)
    app.choose("Objective", "Leximin")
    app.click("Discard this draw")
    app.click("No, keep it")
    app.see(f"picks ticket {drawn['ticket']:,}")
    app.click("Discard this draw")
    app.click("Yes, discard it")
    app.see("A public seed picks one")
    app.see(fingerprint)


def test_the_tickets_are_the_command_lines_whatever_the_order_of_clicks(app, cli, tmp_path):
    write(example(DEFAULT_EXAMPLE), tmp_path / "pool.kepcore")
    cli("solve", tmp_path / "pool.kepcore", "-o", tmp_path / "lottery.json")
    drawn = json.loads(cli("draw", tmp_path / "lottery.json", "--seed", "1", "--json").out)
    app.open("pool")
    app.choose("Objective", "Nash welfare")
    app.go("Draw")
    app.choose("Objective", "Leximin")
    app.see(drawn["fingerprint"])
    app.pick("Codes in place of ids in the list")
    coded = app.download("Ticket list").read_text("utf-8")
    assert json.loads(coded)["fingerprint"] == drawn["fingerprint"]
    assert '"P17"' not in coded
    app.see("These tickets stay until you discard them")


@pytest.mark.thorough
def test_draws_from_a_stopped_lottery_that_was_announced_earlier(app, tmp_path):
    lottery = replace(solve(example(DEFAULT_EXAMPLE), Rules(3, 2), "nash"), status="stopped")
    write_lottery(lottery, tmp_path / "lottery.json")
    app.open("draw")
    app.click("Use a lottery saved earlier")
    app.upload(tmp_path / "lottery.json")
    app.click("Use this lottery")
    app.see(issue_tickets(lottery).fingerprint)
    app.go("Lottery")
    app.see("This lottery was saved before its proof")
