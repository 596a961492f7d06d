import hashlib
import json
import shutil

from kepcore import example, read, write
from kepcore.model.words import percent

FIRST, SECOND = "3 6 1 4", "2 2 5 1"


def audit(tickets, seed):
    """The plan that a seed draws, by the published rule alone."""
    fingerprint = hashlib.sha256(tickets.read_bytes()).hexdigest()
    listed = json.loads(tickets.read_bytes())
    ticket = (
        int(hashlib.sha256(f"{fingerprint}:{seed}".encode()).hexdigest(), 16) % listed["tickets"]
    )
    plan = next(plan for plan in listed["plans"] if plan["first"] <= ticket <= plan["last"])
    return fingerprint, f"picks ticket {ticket:,}: plan {plan['plan']},", plan


def test_from_a_sheet_through_a_repair_to_the_next_run(app, cli, tmp_path):
    whole = example("tissue-typed")
    write(whole.subset(whole.pairs[:-8], whole.altruists), tmp_path / "pool.xlsx")
    write(whole.subset(whole.pairs[-8:]), tmp_path / "new.xlsx")
    app.open("pool")
    app.upload(tmp_path / "pool.xlsx")
    app.go("Draw")
    app.fill("Seed", FIRST)
    fingerprint, sentence, plan = audit(app.download("Ticket list"), FIRST)
    app.see(sentence)
    first = app.download("Lottery file")

    app.tab("Failures, repair and the next run")
    failed = [[plan["donors"][pair], pair] for pair in sorted(plan["donors"])[:2]]
    for donor, patient in failed:
        box = app.page.get_by_role("combobox", name="Transplants that failed")
        box.fill(f"{donor} → {patient} ")
        app.page.get_by_role("option", name=f"{donor} → {patient} (").click()
        app.page.keyboard.press("Escape")
        app.settle()
    app.see("2 transplants failed")
    app.click("Repair the plan")
    app.see("This is a repair of an earlier draw")
    app.reload()
    app.fill("Seed", SECOND)
    tickets = app.download("Ticket list")
    _, sentence, repaired = audit(tickets, SECOND)
    app.see(sentence)
    (follows,) = json.loads(tickets.read_bytes())["follows"]
    assert (follows["fingerprint"], follows["seed"]) == (fingerprint, FIRST)
    assert follows["failed"] == sorted(failed)
    second = app.download("Lottery file")
    record = shutil.copy(app.download("Save this record"), tmp_path / "run.kepcore")
    checked = cli("verify", record, second, "--optimality", "--follows", first, "--json")
    assert json.loads(checked.out)["optimal"]
    app.see("The repaired plan has")
    app.go("Lottery")
    app.tab("Report")
    assert "This is a repair" in app.download("Download the report").read_text("utf-8")
    app.go("Patient")
    app.see("selected in the repaired plan")
    assert "The draw has been held" in app.download("Page for the patient").read_text("utf-8")
    app.go("Draw")

    app.tab("Failures, repair and the next run")
    app.pick("From a file")
    app.upload(tmp_path / "new.xlsx")
    app.see("Joined: 8 pairs")
    app.click("Start the next run")
    app.fill("Carry-over", 1)
    app.see("lottery with your priorities")
    priorities = json.loads(app.download("Download the lottery").read_bytes())["priorities"]
    arrivals = "--add", tmp_path / "new.xlsx", "-o", tmp_path / "next.json"
    cli("advance", record, second, "--seed", SECOND, *arrivals)
    solved = json.loads(cli("solve", tmp_path / "next.json", "--carry-over", 1, "--json").out)
    assert priorities == solved["priorities"] != {}
    assert set(read(tmp_path / "next.json").pairs) == set(whole.pairs) - set(repaired["donors"])

    app.go("Patient")
    app.choose("Pair", f"{(pair := min(priorities))} · {percent(solved['probabilities'][pair])}")
    app.tab("Earlier runs")
    assert "1 earlier round" in app.download("Page for the patient").read_text("utf-8")
    app.go("Draw")
    app.see("Publish these tickets")
    app.go("Pool")
    app.upload(record)
    app.go("Draw")
    app.see(sentence)
    app.click("Discard this repair")
    app.click("Yes, discard it")
    app.see(fingerprint)
