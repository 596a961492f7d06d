"""Whatever could rule a transplant or a person out is used, or asked about."""

import csv
import io
from datetime import datetime, time
from pathlib import Path

import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style, TextProperties
from odf.table import CoveredTableCell, TableCell, TableRow
from odf.table import Table as OdsTable
from odf.text import P
from openpyxl.styles import Font

from kepcore import InputError, read
from tests.formats.files import between_pairs, load, notes, table, xlsx

# P1 has antibodies against P2's donor alone.
BASE = [
    ["Pair", "Donor", "Patient ABO", "Donor ABO", "Unacceptable antigens", "Donor HLA"],
    ["P1", "D1", "A", "O", "B44", "A11 B35 DR1"],
    ["P2", "D2", "A", "O", "", "A2 A3 B44 B7 DR4"],
    ["P3", "D3", "A", "O", "", "A1 B8 DR17"],
]
RIGHT = {"P1>P2", "P1>P3", "P2>P3", "P3>P1", "P3>P2"}
WITHOUT_P1 = {"P2>P3", "P3>P2"}


def text_of(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def headed(**changes):
    old = dict(zip(("pair", "donor", "blood", "donor_blood", "ua", "hla"), BASE[0], strict=True))
    return text_of([list((old | changes).values()), *BASE[1:]])


def with_column(heading, *cells):
    return text_of([*row, cell] for row, cell in zip(BASE, (heading, *cells), strict=True))


def result(text, **options):
    return between_pairs(table(text, **options))


@pytest.mark.parametrize(
    "changes",
    [
        {"ua": "luminex  cut-off (2000 MFI) varianta 2", "hla": "TYPIZATION DONOR"},
        {"pair": "Paire", "blood": "Grupo receptor", "ua": "recip_unacc", "hla": "DnHLA"},
        {"ua": "DSA", "hla": "Donor tissue type (molecular)"},
        {"ua": "Antígenos prohibidos", "hla": "HLA del donante", "blood": "ABO receptor"},
        {"ua": "Antigènes interdits", "hla": "Typage HLA du donneur"},
        {"ua": "Protilátky", "hla": "Typizace dárce", "donor_blood": "KS dárce"},
        {"ua": "Nicht akzeptable Antigene", "hla": "Gewebetypisierung Spender"},
        {"ua": "Onacceptabele antigenen", "donor_blood": "Bloedgroep donor"},
    ],
)
def test_other_words_and_languages_go_straight_through(changes):
    assert result(headed(**changes)) == RIGHT


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Sex", ("F", "M", "F")),
        ("BMI", ("24", "31", "27")),
        ("Months on dialysis", ("12", "0", "40")),
        ("Previous transplant", ("yes", "no", "no")),
        ("EBV IgG", ("pos", "neg", "pos")),
        ("Hepatitis B antibodies", ("Positive", "Negative", "Negative")),
        ("Antibody test date", ("2024-01-05", "", "2024-02-01")),
        ("Relationship", ("wife", "son", "friend")),
        ("Ward", ("A2", "B7", "B8")),
        ("State", ("Ohio", "Utah", "Iowa")),
        ("Status", ("Married", "Single", "Single")),
        ("HLA mismatch", ("1-1-1", "2-1-0", "0-0-0")),
        ("Crossmatch with own donor", ("positive", "negative", "positive")),
        ("Weight", ("70", "81", "64")),
        ("Crossmatch", ("positive", "negative", "negative")),
        ("HLA antibodies?", ("yes", "no", "no")),
        ("Estado", ("Activo", "Activo", "")),
    ],
)
def test_harmless_columns_need_no_question(heading, cells):
    assert result(with_column(heading, *cells)) == RIGHT


@pytest.mark.parametrize(
    ("heading", "cells", "answer", "lost"),
    [
        ("Xyz", ("A1", "", ""), "unacceptable", {"P3>P1"}),
        ("Favourite colour", ("red", "blue", "red"), "extra", set()),
        ("Previous donor HLA", ("A1 B8 DR15", "", ""), "unacceptable", {"P3>P1"}),
        ("Patient antigens", ("A1", "", ""), "unacceptable", {"P3>P1"}),
        ("Peak serum", ("A1", "", ""), "unacceptable", {"P3>P1"}),
        ("Acceptable antigens", ("A1 B8", "", ""), "unacceptable", {"P3>P1"}),
        ("A3", ("", "", "x"), "unacceptable", {"P2>P3"}),
        ("Approved this year", ("no", "yes", "yes"), "include", RIGHT - WITHOUT_P1),
        ("Work-up", ("no", "", ""), "include", RIGHT - WITHOUT_P1),
        ("Xyz", ("0", "97", "0"), "cpra", {"P1>P2", "P3>P2"}),
        ("Xyz", ("no", "yes", "yes"), "include", RIGHT - WITHOUT_P1),
        ("Xyz", ("x", "", ""), "exclude", RIGHT - WITHOUT_P1),
        ("Transplant date", ("2024-03-01", "", ""), "exclude", RIGHT - WITHOUT_P1),
        ("Xyz", ("Withdrawn", "Active", "Active"), "include", RIGHT - WITHOUT_P1),
        ("Xyz", ("D3", "", ""), "refused-donors", {"P3>P1"}),
        ("Xyz", ("neg", "pos", "neg"), "sensitised", {"P1>P2", "P3>P2"}),
    ],
)
def test_a_doubtful_column_is_asked_about_and_then_used(heading, cells, answer, lost):
    text = with_column(heading, *cells)
    sample = next(filter(None, cells))
    with pytest.raises(InputError, match=f"column '{heading}'.*holds '{sample}'.*={answer}"):
        table(text)
    assert result(text, columns={heading: answer}) == RIGHT - lost
    assert result(text, columns={heading: "extra"}) == RIGHT


def test_questions_come_together():
    with pytest.raises(InputError, match=r"(?s)Aa=unacceptable \(sugg.*Bb=donor-hla"):
        table(headed(ua="Aa", hla="Bb"))


def test_typing_that_may_be_the_patients_is_not_given_to_the_donor():
    with pytest.raises(InputError, match="column 'HLA'"):
        table("Pair,Patient ABO,HLA,Antibodies,Donor ABO\n1,A,A1 B8,A2,O\n2,A,A3 B7,,O\n")


def test_one_test_at_two_cut_offs_counts_at_the_lower():
    text = with_column("Luminex > 1000", "B44 B8", "", "").replace("Unacceptable antigens", "MFI")
    assert result(text) == RIGHT - {"P3>P1"}
    assert result(text, columns={"Luminex > 1000": "skip"}) == RIGHT


@pytest.mark.parametrize("cell", ["?", "not tested", "pending", "unknown"])
def test_antibodies_that_are_not_known_are_not_none(cell):
    assert result(headed().replace("A,O,,A1", f"A,O,{cell},A1")) == RIGHT - {"P1>P3", "P2>P3"}


@pytest.mark.parametrize("cell", ["n/a", "N/A"])
def test_antibodies_that_may_be_unavailable_are_asked_about_unless_a_cpra_tells(cell):
    text = headed().replace("A,O,,A1", f"A,O,{cell},A1")
    with pytest.raises(InputError, match=f"row 4.*{cell}"):
        table(text)
    assert result(text, values={cell: "unknown"}) == RIGHT - {"P1>P3", "P2>P3"}
    assert result(text, values={cell: "none"}) == RIGHT
    assert result(with_column("cPRA", "40", "0", "0").replace("A,O,,A1", f"A,O,{cell},A1")) == RIGHT


@pytest.mark.parametrize(
    ("remark", "answer", "lost"),
    [
        ("new anti-A1 since May", "antibodies", {"P3>P1"}),
        ("Patient has withdrawn for now, to be reviewed", "out", RIGHT - WITHOUT_P1),
        ("donor is unfit after the scan", "donor-out", {"P1>P2", "P1>P3"}),
        ("declined D3 last time", "refuses", {"P3>P1"}),
        ("too far from P2", "not-for", {"P1>P2"}),
    ],
)
def test_a_remark_is_asked_about_beside_its_person(remark, answer, lost):
    text = with_column("Notes", remark, "", "none")
    with pytest.raises(InputError, match=f"row 2, column 'Notes' .P1 D1.: .*{remark}={answer}"):
        table(text)
    assert result(text, values={remark: answer}) == RIGHT - lost
    assert result(text, values={remark: "in"}) == RIGHT


def test_a_footnote_about_someone_is_asked_about():
    text = headed() + "Note: P1 was transplanted in June\n"
    with pytest.raises(InputError, match="row 5: What does the remark"):
        table(text)
    assert result(text, values={"Note: P1 was transplanted in June": "out"}) == WITHOUT_P1


TWO_DONORS = """Pair,Donor,Patient ABO,Donor ABO,Unacceptable antigens,Donor HLA,{}
P1,D1a,A,O,B44,A11 B35,{}
P1,D1b,,O,,A11 B35,{}
P2,D2,A,O,,A2 B44,
"""


@pytest.mark.parametrize(
    ("cells", "donors"),
    [
        (("Donor status", "zurückgezogen", ""), {"D1b", "D2"}),
        (("Status", "Donor withdrew", ""), {"D1b", "D2"}),
        (("Donor state", "Declined", "Approved"), {"D1b", "D2"}),
        (("Donor status", "medically unfit", ""), {"D1b", "D2"}),
        (("Outcome", "", "Transplanted"), {"D2"}),
        (("Active", "no", "yes"), {"D1b", "D2"}),
        (("Patient status", "", "On hold"), {"D2"}),
        (("Status", "", "Trasplantado"), {"D2"}),
        (("Status", "Deceased", "Deceased"), {"D2"}),
        (("Status", "Withdrawn", ""), None),
        (("Patient status", "Removed", "Active"), None),
    ],
)
def test_details_belong_to_the_person_whichever_row_is_switched_off(cells, donors):
    text = TWO_DONORS.format(*cells)
    if donors is None:
        with pytest.raises(InputError, match="--row D1a=out"):
            table(text)
        assert table(text, rows={"D1a": "out"}).pairs == ("P2",)
    else:
        pool = table(text)
        assert {donor.id for donor in pool.donors} == donors
        assert between_pairs(pool) == ({"P1>P2"} if "D1b" in donors else set())


def test_someone_who_is_also_on_the_sheet_of_those_who_left():
    book = ("a.xlsx", xlsx({"Pairs": BASE, "Transplanted": BASE[:2]}))
    with pytest.raises(InputError, match="also listed among those who have left"):
        load(book)
    assert between_pairs(load(book, rows={"P1": "out"})) == WITHOUT_P1


def marked(change):
    return "a.xlsx", xlsx({"Pairs": BASE}, lambda book: change(book["Pairs"]))


def hide(sheet, shown=None):
    sheet.row_dimensions[2].hidden = True
    if shown:
        sheet.auto_filter.ref = "A1:F4"
        sheet.auto_filter.add_filter_column(0, shown)


def test_a_row_hidden_by_hand_is_asked_about_and_one_hidden_by_a_filter_is_read():
    for book in (marked(hide), marked(lambda sheet: hide(sheet, ["P1", "P2", "P3"]))):
        with pytest.raises(InputError, match=r"row 2 \(P1, D1\): This row is hidden"):
            load(book)
        assert between_pairs(load(book, rows={"P1": "out"})) == WITHOUT_P1
    assert between_pairs(load(marked(lambda sheet: hide(sheet, ["P2", "P3"])))) == RIGHT


def test_a_donor_who_is_struck_through_is_asked_about():
    book = marked(lambda sheet: setattr(sheet["B2"], "font", Font(strike=True)))
    with pytest.raises(InputError, match=r"--row D1=donor-out \(suggested"):
        load(book)
    assert between_pairs(load(book, rows={"D1": "donor-out"})) == RIGHT - {"P1>P2", "P1>P3"}


def test_an_old_workbook_with_a_row_struck_through():
    import xlwt

    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Pairs")
    for number, row in enumerate(BASE):
        for column, text in enumerate(row):
            sheet.write(number, column, text, xlwt.easyxf(f"font: struck_out {number == 1}"))
    book.save(data)
    assert between_pairs(load(("a.xls", data.getvalue()))) == WITHOUT_P1


def test_ods_with_merged_cells_and_a_row_struck_through():
    book, sheet, data = OpenDocumentSpreadsheet(), OdsTable(name="Pairs"), io.BytesIO()
    struck = Style(name="struck", family="table-cell")
    struck.addElement(TextProperties(textlinethroughstyle="solid"))
    book.automaticstyles.addElement(struck)
    for row in [*BASE, [None, "X9", None, "O", None, "A1 B8"]]:
        line = TableRow()
        for column, text in enumerate(row):
            look = {"stylename": struck} if row[0] == "P1" else {}
            look |= {"numberrowsspanned": 2} if row[0] == "P3" and column in (0, 2, 4) else {}
            line.addElement(cell := CoveredTableCell() if text is None else TableCell(**look))
            if text:
                cell.setAttribute("valuetype", "string")
                cell.addElement(P(text=text))
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.write(data)
    pool = load(("a.ods", data.getvalue()))
    assert (pool.pairs, pool.altruists, pool.donor("X9").patient) == (("P2", "P3"), (), "P3")


@pytest.mark.parametrize(
    ("cell", "antibody"),
    [(time(2, 1), "A2"), (datetime(1900, 1, 1, 0, 2), "A24"), ("24:02:00", "A24")],
)
def test_an_allele_that_became_a_time(cell, antibody):
    rows = [["Pair", "Patient ABO", "Donor ABO", "Antibodies", "Donor A"]]
    rows += [["P1", "A", "O", antibody, 1], ["P2", "A", "O", None, cell], ["P3", "A", "O", None, 3]]
    assert between_pairs(load(("a.xlsx", xlsx({"Pairs": rows})))) == RIGHT


def test_a_group_heading_that_is_not_understood():
    text = ",Patient,Donor,Kielletyt,Donor\nPair,ABO,ABO,HLA-B,HLA-B\nP1,A,O,44,35\nP2,A,O,,44\n"
    with pytest.raises(InputError, match="column 'HLA-B'"):
        table(text)
    assert result(text, columns={"#D": "unacceptable"}) == {"P1>P2"}


def test_headings_in_two_languages():
    above = ["PÁR", "DÁRCE", "KS", "KS", "VYŠETŘENÍ", "TYPIZACE"]
    assert result(text_of([above, *BASE])) == RIGHT


@pytest.mark.parametrize(
    "headings",
    [
        "Donor ABO,Donor HLA,Second donor ABO,Second donor HLA",
        "Donor ABO 1,Donor HLA 1,Donor ABO 2,Donor HLA 2",
        "D1 ABO,D1 HLA,D2 ABO,D2 HLA",
        "Donor ABO,Donor HLA,Donor ABO,Donor HLA",
    ],
)
def test_a_column_for_each_donor(headings):
    text = f"Pair,Patient ABO,Antibodies,{headings}\nP1,A,B44,O,A1 B8,,\nP2,A,,AB,A1 B8,O,A2 B44\n"
    assert result(text) == {"P1>P2"}
    assert len(table(text).donors) == 3


def test_donors_side_by_side_keep_their_ids_and_statuses():
    pool = table(
        "Patient,Patient ABO,Donor 1,Donor 1 ABO,Donor 2,Donor 2 ABO,Donor 2 status\n"
        "P1,A,Da,B,Db,O,withdrawn\nP2,B,Dc,B,Dd,A,active\n"
    )
    assert {donor.id: donor.patient for donor in pool.donors} == {
        "Da": "P1",
        "Dc": "P2",
        "Dd": "P2",
    }


def test_a_lone_donor_among_the_pairs_is_asked_about():
    text = text_of([*BASE[:2], ["", "X7", "", "O", "", "A1 B8"], *BASE[2:]])
    with pytest.raises(InputError, match="--row X7=altruist"):
        table(text)
    assert table(text, rows={"X7": "altruist"}).altruists == ("X7",)
    assert table(text, rows={"X7": "previous-row"}).donor("X7").patient == "P1"


def test_altruists_under_the_pairs_in_the_same_columns():
    assert table(headed() + "\nNon-directed donors\n,X7,,O,,A1 B8\n").altruists == ("X7",)


def test_names_and_numbers_that_identify_people_are_left_out():
    columns = "Forename,NHS #,Mobile,Patient MRN,Xyz,Abc,Next of kin"
    cells = [
        f"Ann{n},943 476 591{n},07700 90012{n},K77{n},Bo Lee{'n' * n},a{n}@b.org,Cy"
        for n in range(3)
    ]
    pool = table(
        text_of([*row, *more.split(",")] for row, more in zip(BASE, [columns, *cells], strict=True))
    )
    assert between_pairs(pool) == RIGHT
    assert [person.extra for person in (*pool.patients, *pool.donors) if person.extra] == []


@pytest.mark.parametrize(
    ("columns", "cells", "lost"),
    [
        ("Refused donors", ("D3", "", "none"), {"P3>P1"}),
        ("Excluded donors", ("", "P1; P3", ""), {"P1>P2", "P3>P2"}),
        ("Max donor age,Donor age", ("50,40", ",40", ",51"), {"P3>P1"}),
        (
            "Donor age range,Donor age",
            ("any,40", "45-70,40", "<40,50"),
            {"P1>P2", "P1>P3", "P2>P3"},
        ),
        ("Min. donor age,Donor age", (",30", "35,40", ",40"), {"P1>P2"}),
    ],
)
def test_a_patients_own_limits(columns, cells, lost):
    rows = ([*row, *more.split(",")] for row, more in zip(BASE, (columns, *cells), strict=True))
    assert result(text_of(rows)) == RIGHT - lost


def test_a_refused_donor_who_may_be_mistyped():
    with pytest.raises(InputError, match="The refused donor 'D33' is not in the pool"):
        table(with_column("Refused donors", "D33", "", ""))


def test_a2_donors_only_for_those_cleared_for_them():
    text = "Pair,Patient ABO,Donor ABO,A2 eligible\nP1,B,A1,yes\nP2,B,A2,no\nP3,O,A2,\n"
    assert result(text) == {"P2>P1", "P3>P1"}


def test_a_compatible_pair_is_read_as_such():
    pool = table(with_column("Compatible pair", "yes", "no", ""))
    assert [patient.compatible_pair for patient in pool.patients] == [True, False, None]
    assert between_pairs(pool) == RIGHT


def test_each_detail_knows_its_cell():
    assert table(headed()).patient("P1").cells["unacceptable"] == "pool.csv, E2"


LIST = "Donor,Recipient,{}\nA,B,{}\nB,A,{}\n"


@pytest.mark.parametrize(
    "cells",
    [
        ("ABO and HLA OK?", "yes", "no"),
        ("Kompatibel", "ja", "nein"),
        ("Incompatible", "", "x"),
        ("Not suitable", "no", "yes"),
        ("DSA", "", "A2"),
        ("DSA", "no", "yes"),
        ("Positive crossmatch", "no", "yes"),
        ("Status", "", "declined"),
        ("DSA MFI (cut-off 2000)", "900", "4000"),
    ],
)
def test_a_list_whose_column_rules_a_row_out(cells):
    assert result(LIST.format(*cells)) == {"A>B"}


@pytest.mark.parametrize(
    ("cells", "answer"),
    [
        (("Xyz", "yes", "no"), {"columns": {"Xyz": "compatible"}}),
        (("Xyz", "1", "0"), {"columns": {"Xyz": "compatible"}}),
        (("Comment", "", "too far"), {"columns": {"Comment": "incompatible"}}),
        (("Compatible", "yes", "perhaps"), {"values": {"perhaps": "out"}}),
        (("Score", "5", "-999"), {"values": {"negative": "out"}}),
        (("MFI", "900", "4000"), {"mfi": 2000}),
    ],
)
def test_a_list_that_leaves_doubt(cells, answer):
    with pytest.raises(InputError, match="Answer with"):
        table(LIST.format(*cells))
    assert result(LIST.format(*cells), **answer) == {"A>B"}


def test_negative_scores_in_a_matrix():
    text = ",A,B\nA,0,3\nB,-2,0\n"
    with pytest.raises(InputError, match=r"'-2'.* --value negative=out"):
        table(text)
    assert result(text, values={"negative": "out"}) == {"A>B"}
    assert result(text, values={"negative": "in"}) == {"A>B", "B>A"}


def test_a_list_of_what_is_ruled_out_is_no_list_of_compatibilities():
    files = ("pairs.csv", headed()), ("positive crossmatches.csv", "Donor,Recipient\nD3,P1\n")
    with pytest.raises(InputError, match=r"=exclusions' \(suggested"):
        load(*files)
    pool = load(*files, sheets={"positive crossmatches.csv": "exclusions"})
    assert between_pairs(pool) == RIGHT - {"P3>P1"}


def test_a_stated_arc_does_not_override_an_antibody():
    pool = load(("pairs.csv", headed()), ("arcs.csv", "Donor,Recipient\nD2,P1\nD1,P2\n"))
    assert between_pairs(pool) == {"P1>P2"}


def test_a_sheet_that_is_not_understood_but_names_people():
    book = "a.xlsx", xlsx({"Pairs": BASE, "Lab": [["Kuka", "Mitä"], ["P1", "A1"], ["P1", "DR7"]]})
    with pytest.raises(InputError, match="sheet 'Lab': This table is not read"):
        load(book)
    columns = {"Kuka": "patient", "Mitä": "unacceptable"}
    assert between_pairs(load(book, columns=columns)) == RIGHT - {"P3>P1"}
    assert "Left out: a.xlsx, sheet 'Lab'" in notes(load(book, sheets={"Lab": "skip"}))


def test_answers_are_saved_and_reused_on_next_months_file(cli, tmp_path):
    may, june, saved = (tmp_path / name for name in ("may.csv", "june.csv", "answers.json"))
    may.write_text(with_column("Status", "Held", "", "").replace("Unacceptable antigens", "Xyz"))
    june.write_text(text_of(row[::-1] for row in csv.reader(io.StringIO(headed(ua="Xyz")))))
    given = ("--column", "Xyz=unacceptable", "--value", "Held=out", "--column", "Status=include")
    assert cli("convert", may, "-o", tmp_path / "a.json").status == 2
    assert (
        cli("convert", may, *given, "--save-answers", saved, "-o", tmp_path / "a.json").status == 0
    )
    assert between_pairs(read(tmp_path / "a.json")) == WITHOUT_P1
    assert cli("convert", june, "--answers", saved, "-o", tmp_path / "b.json").status == 0
    assert between_pairs(read(tmp_path / "b.json")) == between_pairs(read([june, saved])) == RIGHT
    sample = Path(__file__).parents[1] / "samples" / "answers-1.json"
    assert between_pairs(read([may, sample])) == WITHOUT_P1


@pytest.mark.parametrize(
    ("remark", "altruists"), [("Altruistic donor", ("D4",)), ("needs an altruist", ())]
)
def test_a_row_with_no_patient_is_an_altruist_if_a_cell_says_just_that(remark, altruists):
    rows = [[*row, note] for row, note in zip(BASE, ("Notes", "", "", ""), strict=True)]
    text = text_of([*rows, ["P4", "D4", "", "O", "", "A1 B7 DR4", remark]])
    assert table(text, values={"needs an altruist": "in"}).altruists == altruists
    assert table(text, altruists=(), values={remark: "in"}).altruists == ()


def test_short_notes_are_not_taken_for_donor_ids():
    pool = table(
        "Pair,Patient ABO,Donor ABO,Antibodies,Donor HLA,Notes\n"
        "P1,A,O,none,A1 B8 DR17,wife\nP1,A,B,none,A2 B7 DR4,second donor\nP2,A,O,none,A3 B7 DR1,\n",
        values={"wife": "in"},
    )
    assert len(pool.donors_of("P1")) == 2
    assert "wife" not in pool.arcs.donor_ids
