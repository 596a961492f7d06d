import json
import re

import pytest


@pytest.mark.thorough
def test_estimates_stream_in_and_cancel_keeps_them(app):
    app.open("compare")
    app.see("The choice of solver matters")  # the example's stored comparison
    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        app.click("Download chart")
        assert app.download(kind).read_bytes().startswith(start)
    app.click("Methods and runs")
    app.page.get_by_text("SCIP", exact=True).click()
    app.page.keyboard.press("Escape")
    app.see("Unfinished: these estimates rest on")
    app.see(re.compile(r"Run \d+ of 300, about .* left"))
    app.page.get_by_role("tab", name="Who gains and loses").click()
    app.see("By patient's blood group")
    app.click("Cancel")
    saved = json.loads(app.download("Download the comparison").read_text("utf-8"))
    assert saved["status"] == "stopped"
    app.see(f"rest on {saved['algorithms']['implicit']['runs']} of 300 runs")
    app.go("Lottery")
    app.tab("Reports and checks")
    app.see("comparison is unfinished")
    assert "<h2>Comparison" not in app.download("Download the report").read_text("utf-8")


@pytest.mark.thorough
def test_solvers_an_own_plan_objectives_and_classes_on_four_pairs(app, tmp_path):
    app.open("pool")
    app.pick("Pick an example")
    app.click("Figure 1a")
    app.go("Compare")
    app.see("never picked 1 pair in 300 runs")
    (tmp_path / "bad.csv").write_text("Donor,Patient\nv1,nobody\n")
    app.upload(tmp_path / "bad.csv")
    app.see("The comparison below is without this plan")
    app.see("never picked 1 pair in 300 runs")
    (tmp_path / "plan.csv").write_text("Donor,Patient\nv1,v2\nv2,v1\n")
    app.upload(tmp_path / "plan.csv")
    app.see("The plan chosen leaves out 2 pairs")
    app.pick("Other objectives")
    app.see("pair v1 gets 50% under Leximin and 33.3% under Nash welfare")
    app.pick("Other rules")
    app.see("“Cycles only” gives 3 planned transplants")
