"""Answers are remembered for next month's file, and never override a cell that has changed."""

import json
from pathlib import Path

import pytest
from openpyxl.styles import Font, PatternFill

from kepcore import InputError
from kepcore.clinical import editing
from kepcore.formats import ReadOptions, Source
from kepcore.formats.answers import as_read, with_edits
from kepcore.formats.reading import read_remembering
from tests.formats.files import between_pairs, xlsx
from tests.formats.test_fail_closed import BASE, RIGHT, WITHOUT_P1, headed, hide, with_column

SAMPLES = Path(__file__).parents[1] / "samples"


def month(answers, *files, **options):
    sources = [
        Source(f"{n}.csv", f.encode() if isinstance(f, str) else f) for n, f in enumerate(files)
    ]
    pool, answers = read_remembering(sources, answers, ReadOptions(**options))
    return pool, json.loads(json.dumps(answers))


def book(change):
    return xlsx({"Pairs": BASE}, lambda workbook: change(workbook["Pairs"]))


def strike(sheet):
    for cell in sheet[2]:
        cell.font = Font(strike=True)


@pytest.mark.parametrize("options", [{"values": {"keen": "in"}}, {"columns": {"Notes": "extra"}}])
def test_only_a_new_remark_is_asked_about(options):
    _, answers = month(None, with_column("Notes", "keen", "", ""), **options)
    assert between_pairs(month(answers, with_column("Notes", "", "keen", ""))[0]) == RIGHT
    with pytest.raises(InputError, match="moved away") as raised:
        month(answers, with_column("Notes", "moved away", "keen", ""))
    assert "keen" not in str(raised.value)


def test_an_answer_about_a_hidden_row_does_not_bring_back_one_that_is_struck_out():
    pool, answers = month(None, book(hide), rows={"P1": "in"})
    first_format = {"format": 1, "kepcore_answers": {"rows": {"P1": "in"}}}
    for saved in (answers, first_format):
        assert between_pairs(month(saved, book(hide))[0]) == between_pairs(pool) == RIGHT
        assert between_pairs(month(saved, book(strike))[0]) == WITHOUT_P1


def test_a_row_that_is_newly_coloured_is_asked_about():
    def yellow(place):
        return book(lambda sheet: setattr(sheet[place], "fill", PatternFill("solid", "FFFF00")))

    _, answers = month(None, yellow("A2"), values={"yellow fill": "in"})
    assert between_pairs(month(answers, yellow("A2"))[0]) == RIGHT
    with pytest.raises(InputError, match="P2"):
        month(answers, yellow("A3"))


def test_a_sheet_that_was_left_out_is_asked_about_when_it_names_someone():
    _, answers = month(None, xlsx({"Pairs": BASE, "Log": [["begun"]]}), sheets={"Log": "skip"})
    month(answers, xlsx({"Pairs": BASE, "Log": [["begun"], ["tidied"]]}))
    with pytest.raises(InputError, match="sheet 'Log'"):
        month(answers, xlsx({"Pairs": BASE, "Log": [["begun"], ["P1 is away"]]}))


def test_a_unit_gives_way_to_a_file_that_shows_another():
    _, answers = month(None, with_column("cPRA", 1, 0, 0), cpra="percent")
    assert month(answers, with_column("cPRA", 1, 0, 0))[0].patient("P1").cpra == 1
    assert month(answers, with_column("cPRA", 0.85, 0, 0))[0].patient("P1").cpra == 85


def test_leave_to_simulate_ends_when_the_typing_comes():
    untyped = "Pair,Patient ABO,Donor ABO,cPRA\nP1,A,O,45\nP2,A,O,0\n"
    _, answers = month(None, untyped, crossmatch="simulated")
    assert month(answers, untyped)[0].simulated
    assert not month(answers, with_column("cPRA", 45, 0, 0))[0].simulated


def test_the_cut_off_and_rulings_by_hand_apply_to_next_months_file():
    beads = "Cut-off: 2000\n\nPatient,Specificity,MFI\nP1,A1,2500\nP2,A1,40\nP3,A1,40\n"
    pool, answers = month(None, headed(), beads)
    edited = editing.remove_arc(editing.set_cutoff(pool, 3000, "antigen"), "D1", "P2")
    edited = editing.set_arc(edited, "D2", "P1", despite=True)
    answers = with_edits(answers, as_read(pool), edited)
    pool, answers = month(answers, headed(), beads)
    assert between_pairs(pool) == between_pairs(edited) == RIGHT - {"P1>P2"} | {"P2>P1"}
    pool, _ = month(answers, headed().replace(",B44,", ",B44 B7,"), beads.replace("2000", "1000"))
    assert between_pairs(pool) == RIGHT - {"P1>P2", "P3>P1"}


def test_the_sample_of_the_second_format():
    saved = json.loads((SAMPLES / "answers-2.json").read_text())
    pool, _ = month(saved, with_column("Notes", "keen", "", ""))
    assert between_pairs(pool) == RIGHT - {"P1>P2"}
