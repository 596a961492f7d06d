"""The layouts in which coordinators and laboratories keep one small pool."""

import pytest
from openpyxl.comments import Comment

from kepcore import InputError
from tests.formats.files import between_pairs, load, table, xlsx
from tests.formats.test_fail_closed import BASE, RIGHT, WITHOUT_P1, headed, result, text_of

UNTESTED = text_of([*row[:4], row[5]] for row in BASE)


@pytest.mark.parametrize(
    "export",
    [
        # HLA Fusion and Match IT!
        "SampleIDName,PatientID,BeadID,Specificity,SpecAbbr,RawData,NormalValue,Rxn\n"
        "S1,P1,002,PC,PC,12000,11000,8\n"
        'S1,P1,003,"A*01:01,-,-,-","A1,-,-,-",2140,90,1\n'
        'S1,P1,004,"-,-,B*44:02,-","-,-,B44,-",9100,9000,8\n',
        "Sample ID,Antigen ID,Raw Value,BCM,AD-BCR,Assignment,A,B,Bw\n"
        "P1,103,120,10,0.2,Negative,A*01:01,,\nP1,104,9000,8900,38,Positive,,B*44:02,Bw4\n",
        "Specificity,P1,P2,P3\nA*01:01,10,20,0\nB*44:02,9000,0,10\n",
        "Specificity,MFI\nA1,10\nB44,9000\n",
        "Empfänger,Spezifität,Normalized\nP1,A1,10\nP1,B44,9000\n",
    ],
)
def test_a_laboratorys_export(export):
    pool = load(
        ("pairs.csv", UNTESTED), ("P1.csv", export), mfi=2000, rows={"P2": "in", "P3": "in"}
    )
    assert between_pairs(pool) == RIGHT


@pytest.mark.parametrize(
    ("export", "cut_off"),
    [
        ("Specificity,P1,P2,P3\nB44,1,0,0\nB57,1,0,0\n", 1),
        ("Patient,A*01:01,B*44:02\nP1,1,8\nP2,1,1\nP3,1,1\n", 6),
    ],
)
def test_scores_are_not_taken_for_weak_beads(export, cut_off):
    files = ("pairs.csv", UNTESTED), ("lab.csv", export)
    with pytest.raises(InputError, match=r"too small to be MFI.*--mfi 1 "):
        load(*files)
    assert between_pairs(load(*files, mfi=cut_off)) == RIGHT


def test_an_export_with_no_rows_is_refused():
    with pytest.raises(InputError, match=r"lab\.csv: It has headings but no rows"):
        load(("pairs.csv", UNTESTED), ("lab.csv", "Patient,Specificity,MFI\n"))


@pytest.mark.parametrize("group", ["Patient exclusions", "Patient list", "Donor exclusions"])
def test_antibodies_by_locus_are_not_taken_for_a_tissue_type(group):
    text = (
        f",Patient,Donor,{group},,Donor HLA,\nPair,ABO,ABO,HLA-A,HLA-B,HLA-A,HLA-B\n"
        "P1,A,O,2,,11,35\nP2,A,O,,,2,7\nP3,A,O,,,1,8\n"
    )
    with pytest.raises(InputError, match=r"HLA-A'?=unacceptable'? \(suggested"):
        table(text)


@pytest.mark.parametrize(
    "groups", ["Transplant candidate,,,,Intended donor,,", "The patient,,,,The patient's donor,,"]
)
def test_group_headings(groups):
    rows = (",".join(row[column] for column in (0, 2, 4, 2, 1, 3, 5)) for row in BASE[1:])
    text = "\n".join([groups, "ID,ABO,Antibodies,Side,ID,ABO,HLA", *rows])
    assert result(text) == RIGHT


def test_headings_in_two_languages():
    czech = "příjemce,dárce,KS příjemce,KS dárce,luminex,typizace dárce,věk,vztah,a,b,c,d\n"
    assert result(czech + headed().replace("Donor HLA", "Donor HLA,ID/age,Kin,e,f,g,h")) == RIGHT


@pytest.mark.parametrize("second", ["", "Donor DR b"])
def test_the_second_column_of_a_locus(second):
    text = f"Pair,Patient ABO,Donor ABO,Antibodies,Donor DR{' a' * bool(second)},{second}\n"
    assert result(text + "P1,A,O,DR15,7,7\nP2,A,O,,7,15\nP3,A,O,,7,8\n") == RIGHT


@pytest.mark.parametrize("donors", [("Donor A", "Donor B"), ("Donor", "Alternate donor")])
def test_donors_side_by_side(donors):
    headings = "Pair,Patient ABO,Antibodies,{0} ABO,{0} HLA,{1} ABO,{1} HLA\n".format(*donors)
    rows = "P1,A,A2,O,A11 B35,,\nP2,A,,AB,A1 B8,O,A2 B7\nP3,A,,O,A1 B8,,\n"
    assert result(headings + rows) == RIGHT


@pytest.mark.parametrize(
    ("pair", "remark", "patient"),
    [
        ("", "second donor for P1", "P1"),
        ("", "Zweitspender", "P2"),
        ("", "backup donor", "P2"),
        ("", "non-directed", None),
        ("NDD", "", None),
        ("-", "altruiste", None),
    ],
)
def test_whose_a_donor_with_no_patient_is(pair, remark, patient):
    lone = [pair, "X", "", "O", "", "A1 B8", remark]
    pool = table(text_of([[*BASE[0], "Notes"], *BASE[1:3], lone, BASE[3]]))
    assert {donor.id: donor.patient for donor in pool.donors}["X"] == patient
    assert pool.pairs == ("P1", "P2", "P3")


def test_a_withdrawal_in_a_comment_or_an_id_is_asked_about():
    def comment(book):
        book["Pairs"]["A2"].comment = Comment("Withdrawn in May", "")

    for file, remark in [
        (("a.xlsx", xlsx({"Pairs": BASE}, comment)), "Withdrawn in May"),
        (("a.csv", headed().replace("P1", "P1 (on hold)")), "P1 (on hold)"),
    ]:
        with pytest.raises(InputError, match=r"row 2, .*What does the remark"):
            load(file)
        assert between_pairs(load(file, values={remark: "out"})) == WITHOUT_P1


def test_a_list_that_marks_only_what_is_ruled_out():
    assert result("Donor,Recipient,Comment\nA,B,\nB,A,incompatible\n") == {"A>B"}


@pytest.mark.parametrize("heading", ["ABOi acceptable", "Acceptable ABOi"])
def test_other_words_for_acceptable_blood_groups(heading):
    text = f"Pair,Patient ABO,Donor ABO,{heading}\nP1,O,A,B\nP2,A,B,\n"
    assert result(text) == {"P1>P2", "P2>P1"}
