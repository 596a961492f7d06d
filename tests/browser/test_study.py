import re
import zipfile

import pytest

from kepcore.formats import write
from kepcore.generate import generate_pool


@pytest.mark.thorough
def test_stored_results_open_at_once_with_their_size_and_command(app):
    app.open("study")
    app.see(re.compile("Over 25 pools, Leximin's lowest chance .* under the usual solver"))
    app.see(re.compile(r"\d+ pools of \d+ pairs"))
    app.see("kepcore study static --preset")
    app.choose("Study", "Packing classes")
    app.see("Swaps alone plan")
    app.choose("Show", "Cycles: include everyone")
    app.see("Leximin's lowest chance")


@pytest.mark.thorough
def test_a_cancelled_study_shows_the_pools_that_had_ended(app):
    app.open("study")
    app.pick("Run it yourself")
    for label, number in (
        ("Pools", 500),
        ("Pairs in each", 15),
        ("Altruists in each", 1),
        ("Runs", 2),
    ):
        app.page.get_by_role("spinbutton", name=label, exact=True).fill(str(number))
    app.page.keyboard.press("Enter")
    app.see("--pools 500")
    app.settle()
    app.click("Run the study", settle=False)
    app.see(re.compile(r"\b[2-9]\d of [\d,]+"))
    app.click("Cancel")
    app.see("these results use only the pools and orderings that had ended")
    app.see("Sorted chances")


@pytest.mark.thorough
def test_a_study_of_uploaded_pools_can_be_saved_and_opened_again(app, tmp_path):
    for seed in (1, 2):
        write(generate_pool("nkr", 20, 1, seed), tmp_path / f"_run_ {seed}.json")
    app.open("study")
    app.see("Run it yourself").click()
    app.choose("Pools from", "Files that you upload")
    app.upload(*tmp_path.glob("*.json"))
    app.fill("Runs", 2)
    app.click("Run the study")
    app.see("2 pools of your own, with 20 pairs; 2 runs of each baseline")
    with zipfile.ZipFile(app.download("Download tables and figures")) as archive:
        assert "_run_ 2.json" in archive.read("static-most-transplants-pools.csv").decode()
        saved = archive.extract("results.json", tmp_path / "saved")

    app.see("Open saved results").click()
    app.see("The results.json in a study's folder")
    app.settle()
    app.upload(saved)
    app.see("--from POOLS --runs 2")
    app.upload(next(tmp_path.glob("*.json")))
    app.see("It does not hold a study's results")
