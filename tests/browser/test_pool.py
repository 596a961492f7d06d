import json

import pytest

from kepcore.clinical import editing
from kepcore.clinical.summary import describe
from kepcore.generate import generate_pool
from kepcore.generate.examples import example


def _type(app, label, text):
    app.page.get_by_label(label, exact=True).fill(text)
    app.page.keyboard.press("Tab")


@pytest.mark.thorough
def test_examples_explanations_and_edits(app):
    app.open("pool")
    app.see("The pool has 60 pairs and 2 altruists")
    app.pick("Pick an example")
    app.click("One tissue-typed centre")
    app.tab("Check a match")
    app.choose("Donor", "D1 (came with P1)")
    app.choose("Patient", "P2")
    app.see("give to patient P2.")
    app.see("Virtual crossmatch")

    app.tab("Edit")
    _type(app, "Patient's id", "<b>[x](y)</b>")
    app.fill("Unacceptable antigens", "A99")  # Enter does not submit the form
    app.click("Add the pair")
    app.see("Choose the patient's blood group")
    app.choose("Patient's blood group", "A", settle=False)
    app.choose("Donor's blood group", "A2", settle=False)
    app.click("Add the pair")
    app.see("Not recognised as an antigen: 'A99'")
    _type(app, "Unacceptable antigens", "A2")
    app.click("Add the pair")
    app.see("Added pair <b>[x](y)</b>.")
    app.see("The pool has 21 pairs")

    app.choose("Pair", "P3")
    app.click("Remove the pair")
    app.see("The pool has 20 pairs")
    app.click("Undo")
    app.tab("Overview")
    table = app.download("Download CSV").read_text("utf-8-sig")
    assert "<b>[x](y)</b>" in table
    assert "\nP3," in table


@pytest.mark.thorough
def test_the_cut_off_slider_moves_the_arcs_and_can_be_undone(app):
    def headline(mfi):
        pool = editing.set_cutoff(example("antibody-beads"), mfi, "antigen")
        return describe(pool)[0]

    app.open("pool")
    app.pick("Pick an example")
    app.click("A laboratory's beads")
    app.see(headline(2000))
    app.page.get_by_role("slider").press("End")
    app.see(headline(10_000))
    app.see("The move from 2,000 added")
    app.click("Undo")
    app.see(headline(2000))


@pytest.mark.thorough
def test_generating_from_opened_tables_then_sampling(app, tmp_path):
    app.open("pool")
    app.pick("Generate")
    app.click("Generate the pool")
    app.see(
        f"100 pairs and 5 altruists, with {len(generate_pool('uk', 100, 5, 1).arcs):,} possible"
    )

    app.pick("Adjust the generator's tables")
    app.click("Fit to the current pool")
    tables = json.loads(app.download("Save tables").read_text("utf-8"))
    assert tables["source"].startswith("Fitted to 100 of 100 pairs")
    tables["tables"]["chance"]["rows"] = {
        band: [0, 0] for band in tables["tables"]["chance"]["rows"]
    }
    (tmp_path / "tables.json").write_text(json.dumps(tables), "utf-8")
    app.click("Open tables")
    app.upload(tmp_path / "tables.json")
    app.page.keyboard.press("Escape")
    app.click("Generate the pool")
    app.pick("How this pool was made")
    app.see("with changed tables")

    app.tab("Edit")
    app.pick("Sample or thin")
    app.click("Sample")
    app.see("The pool has 50 pairs and 2 altruists")
