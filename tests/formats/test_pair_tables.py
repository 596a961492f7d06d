"""Tables of pairs, as people really save them."""

import csv
import io
import re
from datetime import date

import pytest

from kepcore.formats.spreadsheets import csv_template, excel_template
from kepcore.model import InputError
from tests.formats import files
from tests.formats.files import TEXTS, arcs, content, load, notes, table

CLEAN = TEXTS["pairs.csv"]
ROWS = list(csv.reader(io.StringIO(CLEAN)))
# By blood group, less D4 to 002 (its A9 may be A24) and to 003 (B44 is a split of B12).
ARCS = {("D1", "002"), ("D2", "001"), ("D3", "001"), ("D4", "001")}
ARCS |= {("D5", "001"), ("D5", "002"), ("D5", "003")}
SHORT = "Pair,Patient ABO,Donor ABO,{}\n1,A,B,{}\n2,B,A,{}\n"


def joined(rows, delimiter=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(rows)
    return text.getvalue()


def test_a_clean_table():
    pool = table(CLEAN, as_of=date(2024, 2, 1))
    assert set(arcs(pool)) == ARCS
    assert (pool.pairs, pool.altruists, pool.simulated) == (("001", "002", "003"), ("D5",), False)
    assert [(p.cpra, p.waiting_days) for p in pool.patients] == [(0, 1), (25.5, 365), (85, 1133)]
    assert [donor.id for donor in pool.donors_of("003")] == ["D3", "D4"]
    assert (
        pool.notes[0]
        == "Read 3 pairs, 1 altruist and 7 possible transplants from a table of pairs."
    )


UNTIDY = {
    "semicolons": joined(ROWS, ";").replace("25.5", "25,5"),
    "declared separator": "sep=;\n" + joined(ROWS, ";"),
    "tabs in UTF-16": joined(ROWS, "\t").encode("utf-16"),
    "bars": joined(ROWS, "|"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Macintosh line ends": CLEAN.replace("\n", "\r"),
    "quoted": joined(ROWS, quoting=csv.QUOTE_ALL),
    "titles": "Our pool, spring\nDate:,2025-01-01\n\n" + CLEAN + "\nExported on Monday\nTotal,5\n",
    "a total in words": CLEAN + "Total: 5 pairs\n",
    "empty rows and columns": joined([["", *row, "", ""] for r in ROWS for row in (r, [""] * 10)]),
    "repeated headings": joined([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "spaces": joined([[f" {cell}\xa0" for cell in row] for row in ROWS]),
    "capitals": joined([[cell.upper() for cell in ROWS[0]], *ROWS[1:]]).replace(",no,", ",NO,"),
    "reversed columns": joined([row[::-1] for row in ROWS]),
    "other headings": "recipient_id,DonorID,NDD?,Recip. ABO,Blood type (donor),PRA %,Antibodies,"
    "HLA typing,Transplant centre,Waiting since\n" + CLEAN.partition("\n")[2],
    "rhesus and zero": CLEAN.replace(",A,B,", ",a+,B neg,").replace(",O,", ",0,"),
    "percent signs": CLEAN.replace("25.5", "25.5%").replace(",85,", ",85 %,"),
    "fractions": CLEAN.replace("25.5", "0.255").replace(",85,", ",0.85,"),
    "both": CLEAN.replace("25.5", "25.5%").replace(",85,", ",0.85,"),
    "day first": re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", CLEAN),
    "month first": re.sub(r"20(\d\d)-(\d\d)-(\d\d)", r"\2/\3/\1 00:00", CLEAN),
    "month names": CLEAN.replace("2024-01-31", "31-Jan-24").replace(
        "2023-02-01", '"Feb 1st, 2023"'
    ),
    "serial dates": CLEAN.replace("2024-01-31", "45322").replace("2023-02-01", "20230201"),
    "formula ids": re.sub(r"(?m)^(00\d)", r'"=""\1"""', CLEAN),
    "details once": CLEAN.replace("D4,no,O,O,85,A2; B12", "D4,no,,O,,"),
    "patient once": CLEAN.replace("003,D4,no,O,O,85,A2; B12", ",D4,no,,O,,").replace(
        "B44,South,2020-12-25", "B44,South,"
    ),
    "filler": CLEAN.replace(",D5,yes,,O,,,", "-,D5,Altruist,n/a,O,NA,none,"),
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_file_gives_the_same_pool(name):
    assert content(table(UNTIDY[name])) == content(table(CLEAN))


@pytest.mark.parametrize("save", [files.xlsx, files.xls, files.ods])
def test_workbooks_are_recognised_by_content(save):
    assert content(load(("upload", save({"Sheet1": ROWS})))) == content(table(CLEAN))


def test_an_untidy_workbook_gives_the_same_pool():
    pool = load(("spring.xlsx", files.untidy_clinic()))
    clean = table(joined(files.clinic()))
    assert (len(pool.pairs), len(pool.altruists)) == (30, 2)
    assert pool.fingerprint == clean.fingerprint
    assert len(pool.arcs) > 100
    assert "A. Name" not in repr(pool.patients)
    assert "Left out: spring.xlsx, sheet 'Read me'" in notes(pool)


def test_merged_cells_typed_dates_and_hidden_sheets():
    rows = [["Pair", "Patient ABO", "Donor ABO", "Listed"], [7, "A", "B", date(2024, 1, 1)]]

    def change(workbook):
        workbook["Pairs"].merge_cells("A2:A3")
        workbook["Old"].sheet_state = "hidden"

    data = files.xlsx({"Pairs": [*rows, [None, None, "AB"]], "Old": rows}, change)
    pool = load(("a.xlsx", data), as_of=date(2024, 1, 11), sheets={"Old": "skip"})
    assert [donor.blood_group for donor in pool.donors_of("7")] == ["B", "AB"]
    assert pool.patient("7").waiting_days == 10
    assert "hidden sheet 'Old'" in notes(pool)


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "=Z9"])
def test_a_cell_whose_value_is_lost_is_not_read_as_no_antibodies(cell):
    rows = [row.copy() for row in ROWS]
    rows[1][6] = cell
    book = "a.xlsx", files.xlsx({"Pairs": rows})
    with pytest.raises(InputError, match=f"row 2, column 'Unacceptable antigens'.*{cell}"):
        load(book)
    pool = load(book, values={"lost values in Unacceptable antigens": "unknown"})
    assert set(arcs(pool)) == {arc for arc in ARCS if arc[1] != "001"}


def test_patients_donors_and_altruists_in_files_of_their_own():
    pool = load(
        (
            "donors.csv",
            "ID,Patient,Blood group,HLA\nD1,1,B,A1 B7\n"
            "D2,2,A,A2 B44\nD3,3,A,A1 B8\nD4,3,O,A9 B44\n",
        ),
        ("patients.csv", "ID,Blood group,Unacceptable\n001,A,\n002,B,A24\n003,O,A2 B12\n"),
        ("altruists.csv", "ID,Blood group,HLA\nD5,O,A3 B8\n"),
    )
    assert set(arcs(pool)) == ARCS
    assert pool.altruists == ("D5",)


def test_one_row_for_each_person():
    pool = table(
        "Pair,Role,ID,Blood group,cPRA\n1,Recipient,R1,A,0\n1,Donor,D1,B,\n"
        "2,Donor,D2,A,\n2,Recipient,R2,B,0\n3,NDD,N1,A,\n"
    )
    assert set(arcs(pool)) == {("D1", "R2"), ("D2", "R1"), ("N1", "R1")}
    assert {d.id: d.patient for d in pool.donors} == {"D1": "R1", "D2": "R2", "N1": None}


@pytest.mark.parametrize(
    "text",
    [
        "Pair,Patient,Donor\n1,O,A\n2,A,O\n",
        "Patient,Blood group,Donor,Blood group\n1,O,1,A\n2,A,2,O\n",
        "ID,Blood group,Donor blood group\n1,O,A\n2,A,O\n",
        "Pair ID,Patient ID,Donor ID,Patient type,Donor type\nx,1,1,O,A\ny,2,2,A,O\n",
        "Patient blood group,Donor blood group\nO,A\nA,O\n",
        "Paar;Blutgruppe Empfänger;Blutgruppe Spender\n1;0;A\n2;A;0\n",
        "id,r_abo,d_abo,Active\n1,O,A,yes\n2,A,O,\n3,A,O,no\n",
    ],
)
def test_usual_headings(text):
    pool = table(text)
    assert [(p.id, p.blood_group) for p in pool.patients] == [("1", "O"), ("2", "A")]
    assert [(d.patient, d.blood_group) for d in pool.donors] == [("1", "A"), ("2", "O")]


def test_cpra_alone_simulates_only_when_asked_to():
    text = joined([row[:3] + row[4:6] + row[7:] for row in files.clinic()])
    with pytest.raises(InputError, match=r"--crossmatch virtual \(suggested"):
        table(text, seed=1)
    assert not table(text, crossmatch="virtual").simulated
    pools = [table(text, crossmatch="simulated", seed=seed) for seed in (0, 0, 1)]
    assert pools[0].simulated
    assert arcs(pools[0]) == arcs(pools[1]) != arcs(pools[2])


def test_an_unrecognised_antigen_is_asked_about():
    text = CLEAN.replace("A2; B12", "A2; B1234")
    with pytest.raises(InputError, match="column 'Unacceptable antigens': 'B1234' is not recog"):
        table(text)
    assert set(arcs(table(text, values={"B1234": "B12"}))) == ARCS
    pool = table(text, values={"B1234": "unknown"})
    assert set(arcs(pool)) == ARCS - {("D5", "003")}
    assert "B1234" in notes(pool)


def test_a_patient_may_have_no_donor_and_an_altruist_a_patients_id():
    pool = table("Pair,Donor,Altruist,Patient ABO,Donor ABO\n1,,no,A,\n,1,yes,,A\n")
    assert (pool.donors_of("1"), pool.altruists, arcs(pool)) == ((), ("1",), {("1", "1"): 1})


def test_a_pair_with_a_blank_patient_is_an_altruist_only_if_the_user_says_so():
    text = "Pair,Patient ABO,Donor ABO\n1,A,B\n2,,O\n"
    assert (table(text).altruists, table(text, altruists=["2"]).altruists) == ((), ("2",))
    assert "is not an altruist (2)" in notes(table(text))


def test_body_weight_is_no_priority():
    assert table(SHORT.format("Weight", 70, 80)).patient("1").weight == 0
    assert table(SHORT.format("Priority", 70, 80)).patient("1").weight == 70


@pytest.mark.parametrize(
    ("heading", "cell", "days"),
    [
        ("Wait (months)", "12", 365.25),
        ("Waiting time", "1 year 2 weeks", 379.25),
        ("Days waiting", '"1,234.5"', 1234.5),
    ],
)
def test_waiting_times(heading, cell, days):
    assert table(SHORT.format(heading, cell, "")).patient("1").waiting_days == days


@pytest.mark.parametrize(
    ("text", "option", "field", "answers"),
    [
        (SHORT.format("cPRA", 1, 0), "cpra", "cpra", {"percent": 1, "fraction": 100}),
        (
            SHORT.format("Priority", '"1,234"', 5),
            "decimal",
            "weight",
            {"point": 1234, "comma": 1.234},
        ),
        (
            SHORT.format("Listed", "01/02/2024", ""),
            "dates",
            "waiting_days",
            {"day-first": 29, "month-first": 59},
        ),
    ],
)
def test_what_is_ambiguous_is_asked(text, option, field, answers):
    with pytest.raises(InputError, match=f"--{option} "):
        table(text)
    for answer, value in answers.items():
        pool = table(text, as_of=date(2024, 3, 1), crossmatch="virtual", **{option: answer})
        assert getattr(pool.patient("1"), field) == value


def test_an_unmarked_donor_with_no_patient_is_asked_about():
    text = CLEAN.replace(",D5,yes,", ",D5,,")
    with pytest.raises(InputError, match=r"row 6 \(D5\): .*--row D5=altruist"):
        table(text)
    assert table(text, unpaired="altruists").altruists == ("D5",)
    assert table(text, unpaired="previous-row").donor("D5").patient == "003"


def test_the_mapping_can_be_corrected():
    text = "Who,Needs,Has\n1,A,B\n2,B,A\n"
    with pytest.raises(InputError, match=r"(?s)Needs=patient-blood.*Has=donor-blood"):
        table(text)
    columns = {"who": "pair", "pool.csv:Needs": "patient-blood", "#C": "donor-blood"}
    assert set(arcs(table(text, columns=columns))) == {("1", "2"), ("2", "1")}
    with pytest.raises(InputError, match="no column 'Gives'"):
        table(text, columns={"Gives": "donor-blood"})


def test_kpdgui():
    pool = load("kpdgui.csv")
    assert (pool.pairs, pool.altruists, pool.patient("1").cpra) == (("1", "5"), ("2",), 0.9)
    assert set(arcs(pool)) == {("1", "5"), ("5", "1"), ("2", "5")}  # A9 rules out donor 2's A24
    assert "B51" in pool.donor("1").hla
    assert "Ann" not in repr(pool.patients)


def test_kpdguis_antibodies_are_found_wherever_their_columns_stand():
    moved = joined(row[::-1] for row in csv.reader(io.StringIO(TEXTS["kpdgui.csv"])))
    assert table(moved).fingerprint == load("kpdgui.csv").fingerprint


def test_antigens_under_an_unknown_heading_are_never_passed_over():
    text = CLEAN.replace("Unacceptable antigens", "Vasta-aineet")
    with pytest.raises(InputError, match=r"Vasta-aineet=unacceptable \(suggested"):
        table(text)
    assert set(arcs(table(text, columns={"Vasta-aineet": "unacceptable"}))) == ARCS


def test_an_untyped_locus_blocks_unless_allowed():
    text = TEXTS["kpdgui.csv"].replace("A9;B8", "DP3")
    assert ("5", "1") not in arcs(table(text))
    assert ("5", "1") in arcs(table(text, untyped="allow"))


def test_the_templates_are_pools():
    pool = load(("a.xlsx", excel_template()))
    assert content(pool) == content(table(csv_template()))
    assert (len(pool.pairs), len(pool.altruists), pool.caveats) == (4, 1, ())
    assert "Left out" not in notes(pool)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("no,B,A", "no,Q,A", "row 3, column 'Patient blood group': 'Q' is not a blood group"),
        ("25.5", "250", "row 3, column 'cPRA': A cPRA of 250% is impossible"),
        ("25.5", "nan?", "row 3, column 'cPRA': 'nan?' is not a finite number"),
        ("25.5", "25,5", "row 3: It has more cells than there are headings"),
        ("D2", "D1", "row 3: The donor id 'D1' is also on row 2"),
        ("002", "001", "row 3: Patient '001' has another blood group"),
        ("002", "", "row 3: This row has no id for its patient"),
        ("D2,no", "D2,maybe", "row 3, column 'Altruist'"),
        ("2023-02-01", "2023-02-30", "row 3, column 'Date listed': '2023-02-30' is not a date"),
        ("A24", '"A24', "row 3: A quotation mark opens here"),
        (",A3 B8,South,\n", "", "row 6: The last row stops short"),
        ("Hospital", "Donor ABO", 'are each read as "Donor\'s blood group"'),
        ("Donor blood group", "Mystery", "--column Mystery=donor-blood (suggested)"),
    ],
)
def test_faults_are_named_with_their_place(old, new, message):
    with pytest.raises(InputError) as raised:
        table(CLEAN.replace(old, new))
    assert str(raised.value).startswith("pool.csv")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("heading", "stays", "leaves"),
    [
        ("Status", "Active", "Transplanted"),
        ("Pair status", "", "On hold (unwell)"),
        ("Withdrawn?", "", "Yes"),
        ("Active", "yes", "inactive"),
    ],
)
def test_a_pair_that_has_left_is_left_out(heading, stays, leaves):
    pool = table(SHORT.format(heading, stays, leaves))
    assert pool.pairs == ("1",)
    assert "on hold (2)" in notes(pool)


def test_a_status_is_used_only_if_someone_has_left_and_must_then_be_clear():
    assert table(SHORT.format("Status", "Married", "Single")).pairs == ("1", "2")
    with pytest.raises(InputError, match=r"row 2, column 'Status': .* --value Work-up=out"):
        table(SHORT.format("Status", "Work-up", "Transplanted"))


def test_a_patient_who_has_left_does_not_return_through_their_donor():
    pool = load(
        ("patients.csv", "Recipient,Status\nR1,active\nR2,transplanted\n"),
        ("donors.csv", "Donor,Recipient,Donor ABO\nD1,R1,O\nD2,R2,O\n"),
        ("arcs.csv", "Donor,Recipient,Weight\nD1,R2,1\nD2,R1,1\n"),
    )
    assert (pool.pairs, len(pool.donors), len(pool.arcs)) == (("R1",), 1, 0)


def test_a_sheet_of_past_pairs_is_read_only_when_asked_for():
    headings = ["Pair", "Recipient ABO", "Donor ABO"]
    sheets = {"Current": [headings, [1, "A", "B"]], "Transplanted": [headings, [2, "B", "A"]]}
    book = ("pool.xlsx", files.xlsx(sheets))
    assert load(book).pairs == ("1",)
    assert load(book, sheets={"Transplanted": "pairs"}).pairs == ("1", "2")


def test_a_title_inside_a_table_is_no_patient():
    text = "Pair,Patient ABO,Donor ABO\n1,A,B\n\n{}\n2,B,A\n"
    assert table(text.format("Transplanted")).pairs == ("1",)
    with pytest.raises(InputError, match="under 'Elsewhere': Do the people"):
        table(text.format("Elsewhere"))
    assert table(text.format("Elsewhere"), sheets={"Elsewhere": "pairs"}).pairs == ("1", "2")


def test_hospital_numbers_link_sheets_and_names_stay_out():
    pool = load(
        ("recipients.csv", "Hospital No,Surname,Blood group\nH1,Lee,A\nH2,Ng,B\n"),
        (
            "donors.csv",
            "Hospital No,Surname,Recipient Hospital No,Blood group\nH3,Lee,H1,B\nH4,Ng,H2,A\n",
        ),
    )
    assert set(arcs(pool)) == {("H3", "H2"), ("H4", "H1")}
    assert "Lee" not in repr(pool.patients + pool.donors)


def test_donors_who_may_belong_to_a_patient_are_not_taken_for_altruists():
    patients = ("patients.csv", "Recipient,Blood group\nR1,A\n")
    with pytest.raises(InputError, match="--column 'Came with=patient'"):
        load(patients, ("donors.csv", "Donor,Came with,Blood group\nD1,R1,O\n"))
    donors = ("donors.csv", "Donor,Blood group\nD1,O\n")
    with pytest.raises(InputError, match="No column says which patient each donor came with"):
        load(patients, donors)
    assert load(patients, donors, unpaired="altruists").altruists == ("D1",)
    pool = table("Recipient,Recipient ABO,Donor,Donor ABO\nR1,O,D1,A\n,,D1b,B\n")
    assert pool.donor("D1b").patient == "R1"


def test_the_highest_of_several_pras_holds():
    pool = table(SHORT.format("PRA Class I,PRA Class II", "99,20", "0,35"), crossmatch="virtual")
    assert [patient.cpra for patient in pool.patients] == [99, 35]


def test_antibodies_are_not_the_donors_typing():
    assert table(SHORT.format("DSA", "A2", "B8")).donor("1").hla == ()
    assert table(SHORT.format("Recipient Abs", "A2", "")).patient("1").unacceptable == ("A2",)


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Wartezeit (Monate)", "12", "waiting_days", 365.25),
        ("Waiting time (wks)", "2", "waiting_days", 14),
        ("Date activated", "2024-01-01", "waiting_days", 31),
        ("cPRA (0-100)", "0.5", "cpra", 0.5),
        ("Unacceptables", "Not detected", "unacceptable", ()),
        ("Unacceptables", "A2/A68 B44", "unacceptable", ("A2", "A68", "B44")),
        ("Unacceptable DR", "4/17", "unacceptable", ("DR4", "DR17")),
        ("Unacceptables", "A*02:01/03:01", "unacceptable", ("A*02:01/03:01",)),
    ],
)
def test_coordinators_spellings(heading, cell, field, value):
    pool = table(SHORT.format(heading, cell, cell), as_of=date(2024, 2, 1), crossmatch="virtual")
    assert getattr(pool.patient("1"), field) == value
