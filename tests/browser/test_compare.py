import json
import re


def test_estimates_stream_in_and_cancel_keeps_them(app):
    app.page.goto(f"{app.url}/compare")
    app.see("Bands are 95% Jeffreys intervals")
    app.see(re.compile(r"Run \d+ of 300, about .* left"))
    app.page.get_by_role("tab", name="Equity").click()
    app.see("By patient's blood group")
    app.click("Cancel")
    saved = json.loads(app.download("Download the comparison").read_text("utf-8"))
    assert saved["status"] == "stopped"
    app.see(f"rest on {saved['algorithms']['implicit']['runs']} of 300 runs")


def test_solvers_objectives_classes_and_the_price_on_four_pairs(app):
    app.open("pool")
    app.pick("Pick an example")
    app.click("Figure 1a")
    app.go("Compare")
    app.see("1 pair that the usual solver never picked in 300 runs gets a")
    app.tab("Pair by pair")
    app.see("1 pair gains and 2 lose")
    app.pick("Objectives")
    app.see("pair v1 gets 50% under Leximin and 33.3% under Nash welfare")
    app.pick("Rules")
    app.see("“Cycles only” gives 3 planned transplants")
    app.pick("Price of fairness")
    app.see("gives 1 more pair a chance")
    app.click("Use a slack of 1")
    assert app.button("Use a slack of 1").is_disabled()


def test_a_floor_shows_its_cost_and_its_limit(app):
    app.open("lottery")
    app.tab("Equity")
    app.fill("Floor", 15)
    app.see("No lottery reaches 15. The most is 11.")
    app.fill("Floor", 10)
    app.click("Set the floor")
    app.see("10 selected on average, against 8.7")
    app.click("Remove")
    app.see(re.compile(r"The lottery selects 8\.7 of them"))
