import csv

import pytest

from kepcore import read, solve
from kepcore.formats.workspace import read_workspace
from tests.formats.files import TEXTS, untidy_clinic


def test_an_untidy_workbook_goes_from_upload_to_chances_and_back_from_a_workspace(app, tmp_path):
    workbook = tmp_path / "spring.xlsx"
    workbook.write_bytes(untidy_clinic())
    app.open("pool")
    app.upload(workbook)
    app.see("Read 30 pairs, 2 altruists")
    app.see("cPRA is a fraction")

    app.click("See each pair's chance")
    with app.download("Download CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    chance = next(heading for heading in rows[0] if heading.startswith("Chance"))
    expected = dict(solve(read(workbook)).probabilities)
    assert {row["Pair"]: float(row[chance]) for row in rows} == pytest.approx(expected, abs=1e-5)

    app.go("Pool")
    app.tab("Save")
    assert read(app.download("Download pool")).fingerprint == read(workbook).fingerprint
    saved = app.download("Download workspace").rename(tmp_path / "spring.kepcore")
    assert read_workspace(saved).lottery.status == "optimal"
    app.open("pool")
    app.upload(saved)
    app.see("Reopened the workspace with its pool, rules, objective and lottery")


def test_a_fault_keeps_the_pool_and_the_preview_mends_it(app, tmp_path):
    table = tmp_path / "[a](b).csv"
    table.write_text("Pair,Patient ABO,<b>x</b>,PRA\n=1+1,A,B,0\n2,B,A,1\n", "utf-8")
    app.open("pool")
    headline = app.page.get_by_role("heading", level=4).first
    before = headline.inner_text()
    app.upload(table)
    app.see("One question")
    app.see("Percent: 1 means 1%").click()
    app.see("[a](b).csv: Nothing says who can give to whom")
    assert headline.inner_text() == before
    app.choose("C · ", "Donor's blood group")
    app.see("Read 2 pairs, 0 altruists")
    assert headline.inner_text() != before
    assert app.page.locator("a[href$='b']").count() == 0


def test_a_companion_file_can_follow_later(app, tmp_path):
    for name in ("pool.input", "pool.ndds"):
        (tmp_path / name).write_text(TEXTS[name])
    app.open("pool")
    app.upload(tmp_path / "pool.input")
    app.see("Read 3 pairs, 0 altruists")
    app.upload(tmp_path / "pool.ndds")
    app.click("Read it together with")
    app.see("Read 3 pairs, 1 altruist")
