import re

import pytest


@pytest.mark.thorough
def test_the_defaults_give_a_result_without_a_click(app):
    app.open("simulate")
    app.see(re.compile(r"Matched pairs wait \d+\.\d\d months on average under Leximin"))
    app.see("12 monthly batches of 20 pairs and 1 altruist")
    app.see("Group by group")
    assert "Mean stay of all pairs" in app.download("Download CSV").read_text("utf-8-sig")
    assert "Paired differences" in app.download("Download the report").read_text("utf-8")

    app.fill("Pairs a month", 5000)
    app.see("the pairs in each must be a whole number from 1 to 833")
    app.fill("Pairs a month", 300)
    app.see(re.compile(r"Simulate \(roughly"))
    assert app.page.get_by_text("Matched pairs wait").count() == 0

    app.choose("Policy", "Swaps: most points", settle=False)
    app.choose("Who arrives", "Your pool, cut into batches")
    app.see("in 12 monthly batches")
    app.see("The points are those of “OPTN-style”")
