import csv

import pytest
from openpyxl.comments import Comment

from kepcore import read, solve
from tests.formats import hospital
from tests.formats.files import TEXTS, between_pairs, read_workspace, untidy_clinic, xlsx
from tests.formats.test_every_cell import fill, ordinary


def pool_behind_the_chances(app):
    """The pool that the dashboard holds, once its chances are seen to be that pool's."""
    app.click("Save the pool")
    pool = read(app.download("Download pool"))
    app.page.keyboard.press("Escape")
    app.go("Lottery")
    with app.download("Download CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["Pair"] in pool.pairs]
    chance = next(heading for heading in rows[0] if heading.startswith("Chance"))
    expected = pytest.approx(dict(solve(pool).probabilities), abs=1e-5)
    assert {row["Pair"]: float(row[chance]) for row in rows} == expected
    return pool


@pytest.mark.thorough
def test_a_workbook_and_a_laboratorys_export_go_from_upload_to_chances(app, tmp_path):
    patients = hospital.people(60, seed=1)
    workbook, beads = tmp_path / "spring.xlsx", tmp_path / "beads.csv"
    workbook.write_bytes(xlsx({"Pool": hospital.untidy_rows(patients)}))
    beads.write_text(hospital.export(patients))
    app.open("pool")
    app.upload(workbook, beads)
    app.see("From which MFI does an antibody count?")
    app.page.get_by_test_id("stForm").get_by_role("spinbutton").first.fill("3000")
    app.click("Confirm, and treat the unanswered as harmless")
    app.see("Read 51 pairs")
    app.click("Save the pool")
    answers = app.download("Download answers")
    app.page.keyboard.press("Escape")
    expected = hospital.plain_crossmatch(patients, cut_off=3000)
    assert between_pairs(read([workbook, beads, answers])) == expected
    assert between_pairs(pool_behind_the_chances(app)) == expected


def untidy(month):
    def change(sheet):
        sheet["AD4"] = "prefers mornings"
        sheet["AD9"] = "withdrew in March"
        sheet["D5"].comment = Comment("plus A3 since June", "")
        sheet["G6"] = "A1 A2 B7.B8"
        sheet["A7"].fill = fill("FFFF00")
        sheet["AE3"] = "Frailty"
        for row in range(4, 34):
            sheet.cell(row, 31).value = row % 5
        if month == "june":
            sheet["AD20"] = "moved abroad"

    return ordinary(change, pairs=30)


def test_one_review_and_then_only_what_changed(app, tmp_path):
    for month in ("may", "june"):
        (tmp_path / f"{month}.xlsx").write_bytes(untidy(month))
    app.open("pool")
    app.upload(tmp_path / "may.xlsx")
    app.see("6 things to check")
    app.click("Confirm, and treat the unanswered as harmless")
    app.see("Read 29 pairs")
    app.upload(tmp_path / "june.xlsx")
    app.see("One thing to check")
    app.choose("What does the remark", "The pair has left, or is on hold", settle=False)
    app.click("Confirm")
    pool = pool_behind_the_chances(app)
    assert {f"{n:03}" for n in range(1, 31)} - set(pool.pairs) == {"006", "017"}
    assert "A3" in pool.patient("002").unacceptable


@pytest.mark.thorough
def test_kpdguis_template_goes_from_upload_to_chances(app, data):
    folder = data / "public" / "kpdgui"
    app.open("pool")
    app.upload(folder / "KPDGUI-Template.csv")
    app.pick("Check or correct how it was read")
    app.choose("May a donor give who is not typed", "Yes, as KPDGUI assumes")
    assert between_pairs(pool_behind_the_chances(app)) == kpdguis_crossmatch(folder)


def kpdguis_crossmatch(folder):
    """The arcs by KPDGUI's own dictionary, less those that a donor's typing leaves in doubt."""
    may_be = {"A10": "A25 A26 A34 A66", "B15": "B62 B63 B75 B76 B77", "DR1": "DR103"}
    with (folder / "HLADictionary.csv").open(encoding="utf-8-sig") as file:
        wider = {row[0]: row[1].split(";") for row in csv.reader(file)}
    with (folder / "KPDGUI-Template.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    patients = {row["Node"]: row for row in rows if row["NDD"] == "0"}
    arcs = set()
    for donor in (row for row in rows if row["IncludeInMatchhRun"] == "1"):
        typing = set(list(donor.values())[12:27]) - {"NA"}
        typing |= {split for broad in typing for split in may_be.get(broad, "").split()}
        unreadable = "DR10*01" in typing  # there is no such allele
        for name, patient in patients.items():
            listed = set(f"{patient['HLA1']};{patient['HLA2']}".split(";")) - {"NA"}
            blocked = listed.union(*(wider.get(antigen, ()) for antigen in listed))
            suits = patient["CandidateBT"] in hospital.GIVES[donor["DonorBT"]].split()
            in_doubt = unreadable and listed
            if suits and not in_doubt and not blocked & typing and name != donor["Node"]:
                arcs.add(f"{donor['Node']}>{name}")
    return arcs


@pytest.mark.thorough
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
    app.click("Save the pool")
    assert read(app.download("Download pool")).fingerprint == read(workbook).fingerprint
    saved = app.download("Download workspace").rename(tmp_path / "spring.kepcore")
    assert read_workspace(saved).lottery.status == "optimal"
    app.open("pool")
    app.upload(saved)
    app.see("Reopened the workspace with its pool, policy, lottery and answers")


@pytest.mark.thorough
def test_a_fault_keeps_the_pool_and_the_preview_mends_it(app, tmp_path):
    table = tmp_path / "[a](b).csv"
    table.write_text("Pair,Patient ABO,<b>x</b>,PRA\n=1+1,A,B,0\n2,B,A,1\n", "utf-8")
    app.open("pool")
    headline = app.page.get_by_role("heading", level=4).first
    before = headline.inner_text()
    app.upload(table)
    app.see("3 things to check")
    app.choose("It is not known what", "It rules nothing out: keep it", settle=False)
    app.choose("Every cPRA is 0 or 1", "A fraction: 1 means 100%", settle=False)
    app.click("Confirm")
    app.see("[a](b).csv: Nothing says who can give to whom")
    assert headline.inner_text() == before
    app.choose("C · ", "Donor's blood group")
    app.see("Read 2 pairs, 0 altruists")
    assert headline.inner_text() != before
    assert app.page.locator("a[href$='b']").count() == 0


@pytest.mark.thorough
def test_a_companion_file_can_follow_later(app, tmp_path):
    for name in ("pool.input", "pool.ndds"):
        (tmp_path / name).write_text(TEXTS[name])
    app.open("pool")
    app.upload(tmp_path / "pool.input")
    app.see("Read 3 pairs, 0 altruists")
    app.upload(tmp_path / "pool.ndds")
    app.click("Read it together with")
    app.see("Read 3 pairs, 1 altruist")
