"""A laboratory's export beside the table of pairs."""

import pytest

from kepcore import InputError, read
from tests.formats.files import between_pairs, load

PAIRS = (
    "pairs.csv",
    "Pair,Hospital number,Patient ABO,Donor ABO,Donor HLA\n"
    "P1,H1001,A,O,A*11:01 B*35:01\nP2,H1002,A,O,A*02:01 B*07:02\nP3,H1003,A,O,A*02:03 B*08:01\n",
)
ALL = {"P1>P2", "P1>P3", "P2>P1", "P2>P3", "P3>P1", "P3>P2"}
NO_A2 = ALL - {"P2>P1", "P3>P1"}
EXPORT = "Patient,Specificity,MFI\nP1,A*02:01,2500\nP1,A*02:03,300\nP2,B*35:01,80\nP3,A1,9\n"


def result(export, **options):
    return between_pairs(load(PAIRS, ("lab.csv", export), **options))


def test_a_cut_off_that_matters_is_asked_for():
    with pytest.raises(InputError, match=r"A\*02:01 at 2,500.* --mfi NUMBER"):
        result(EXPORT)
    assert result(EXPORT, mfi=2500) == NO_A2
    assert result(EXPORT, mfi=2501) == ALL
    assert result(EXPORT, mfi=2000, antibodies="allele") == ALL - {"P2>P1"}


def test_the_command_line_takes_the_cut_off(cli, tmp_path):
    for name, text in (PAIRS, ("lab.csv", EXPORT)):
        (tmp_path / name).write_text(text)
    line = ("convert", tmp_path / "pairs.csv", tmp_path / "lab.csv", "-o", tmp_path / "pool.json")
    assert cli(*line).status == 2
    assert cli(*line, "--mfi", 2000, "--antibodies", "allele").status == 0
    pool = read(tmp_path / "pool.json")
    assert (between_pairs(pool), pool.decisions.mfi) == (ALL - {"P2>P1"}, 2000)


@pytest.mark.parametrize(
    "export",
    [
        "Single antigen beads\nCut-off: 1,500 MFI\n\n" + EXPORT,
        "Patient,Bead,Normalised MFI,Cut-off\nP1,A*02:01,2500,2000\nP2,B*35:01,2500,3000\n",
        "Patient,Allele,MFI,Result\nP1,A*02:01,1200,Positive\nP2,B*35:01,1400,Negative\n",
        "Patient,Antibody\nP1,A2\n",
        "ID,abs\nP1,A2\nP1,B57\nP2,None\n",
        'Patient,Specificity,MFI\nP1,NC,9\nP1,Positive control,12000\nP1,A2,"12,000"\n',
        "Patient;Specificity;MFI\nP1;B57;>20000\n;A2;9.400\n",
        "Patient,Date,Specificity,MFI\nP1,2023-01-09,A2,9000\nP1,2024-01-09,A2,100\n",
        "Hospital number,Specificity,MFI\nH1001,A2,9000\n",
        "Patient,Locus,Allele,MFI\np1,A,02:01,9000\nP1,B,07:02,20\n",
        "Patient,Bead no.,Serological specificity,Allele specificity,MFI\nP1,7,A2,A*02:01,9000\n",
        "Patient,A*02:01,A*11:01,B*35:01\nP1,9000,0,12\nP2,40,0,0\n",
        "Patient,Specificity,MFI\nP1,A2,\n",
    ],
)
def test_layouts_of_exports(export):
    assert result(export, rows={"P2": "in", "P3": "in"}) == NO_A2


def test_results_for_a_stranger_may_be_a_slip():
    export = "Patient,Specificity,MFI\nQ1,A2,9000\n"
    with pytest.raises(InputError, match="'Q1' has results but is not in the pool") as raised:
        result(export)
    assert "suggested" not in str(raised.value)
    assert result(export, rows={"Q1": "out"}) == ALL
    assert result(export, rows={"Q1": "P1"}) == result(export.replace("Q1", "p-01")) == NO_A2


def test_a_patient_whom_a_full_export_lacks_is_not_taken_to_have_no_antibodies():
    beads = ["A1", "A3", "A23", "A24", "A25", "A26", "B13", "B18", "B27", "B37"]
    export = "Patient,Specificity,MFI\n" + "".join(
        f"{p},{b},40\n" for p in ("P1", "P2") for b in beads
    )
    with pytest.raises(InputError, match="no results for 'P3'"):
        result(export)
    assert result(export, rows={"P3": "untested"}) == ALL - {"P1>P3", "P2>P3"}
    assert result(export, rows={"P3": "in"}) == ALL


def test_beads_on_the_rows_of_the_pairs():
    text = (
        "Pair,Donor,Patient ABO,Donor ABO,Donor HLA,Antibody,MFI\n"
        "P1,D1,A,O,A1 B8,A2,1500\nP1,D1,A,O,A1 B8,B57,9000\nP2,D2,A,O,A2 B7,,\n"
    )
    assert between_pairs(load(("a.csv", text), mfi=1000)) == {"P1>P2"}
    assert between_pairs(load(("a.csv", text), mfi=2000)) == {"P1>P2", "P2>P1"}


def test_an_export_with_no_bytes_is_not_taken_for_no_antibodies():
    with pytest.raises(InputError, match=r"lab\.csv: It is empty"):
        result("")
