"""Everything in a workbook is used, known to be harmless, or put to the user."""

import io
import random
from datetime import date

import pytest
import xlsxwriter
import xlwt
from odf.office import Annotation
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style, TableCellProperties
from odf.table import Table, TableCell, TableRow
from odf.text import P
from openpyxl import load_workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill
from openpyxl.styles.colors import Color

from kepcore import InputError, Pool
from kepcore.formats import ReadOptions, Source, export
from kepcore.formats.reading import attempt
from tests.formats import files
from tests.formats.files import between_pairs, content, load, table, xlsx
from tests.formats.test_fail_closed import BASE, RIGHT, WITHOUT_P1, headed, text_of, with_column

REMARKS = (
    "pulled out last week",
    "ei enää mukana",
    "已退出",
    "Moved abroad",
    "nicht mehr dabei",
    "gone",
    "RIP",
    "ya no participa",
    "see letter",
    "ждёт другого донора",
    "tx'd elsewhere 3/24",
)
FIRST = ["Ann", "Björn", "Chloé", "Dmitri", "Eun-ji", "Femi", "Giulia", "Hamid"]
LAST = ["O'Neill", "van der Berg", "García López", "Ng", "Smith-Jones", "Nowak", "Öztürk"]
ORDINARY = {
    "Patient name": lambda n: f"{FIRST[n % 8]} {LAST[n % 7]}",
    "Donor surname": lambda n: LAST[n % 7].upper(),
    "Date of birth": lambda n: date(1950 + n, 1 + n % 12, 3),
    "Donor DOB": lambda n: f"{1 + n:02}/03/19{60 + n}",
    "Home telephone": lambda n: f"+44 (0)20 7946 09{n:02}" if n % 3 else None,
    "E-mail address": lambda n: f"person{n}@example.org",
    "Address": lambda n: f"{n + 1} High Street, Leeds",
    "Postcode": lambda n: f"B{n + 1} 4AA",
    "NHS number": lambda n: f"943 476 59{n:02}",
    "Sex": lambda n: "MF"[n % 2],
    "Height (cm)": lambda n: 150 + n,
    "Donor weight (kg)": lambda n: 60.5 + n,
    "Referring nephrologist": lambda n: ("Dr A. Patel", "Prof. Müller")[n % 2],
    "Surgeon": lambda n: LAST[n % 3],
    "Relationship to recipient": lambda n: ("Wife", "Brother-in-law", "Friend")[n % 3],
    "Primary renal diagnosis": lambda n: ("IgA nephropathy", "ADPKD", "Type 2 diabetes")[n % 3],
    "Dialysis start date": lambda n: date(2020, 1 + n % 12, 1) if n % 4 else None,
    "Geburtsdatum": lambda n: f"03.04.19{50 + n}",
    "Teléfono": lambda n: f"612 34 56 {n:02}",
    "Syntymäaika": lambda n: date(1950 + n, 2, 2),
    "Nimi": lambda n: f"{FIRST[n % 8]} {LAST[n % 7]}",
    "Notes": lambda _: None,
}


def fill(colour):
    return PatternFill("solid", fgColor=colour)


def ordinary(change=None, pairs=12):
    """A workbook with every harmless column, a title, a coloured header and banded rows."""
    headings, *rows = files.clinic(pairs)
    rows = [[*row, *(make(n) for make in ORDINARY.values())] for n, row in enumerate(rows)]

    def dress(book):
        sheet = book["Spring run"]
        for cell in sheet[3]:
            cell.fill = fill("1F4E78")
            cell.font = Font(bold=True, color="FFFFFF")
        for row in range(4, sheet.max_row + 1):
            sheet.cell(row, 1).font = Font(bold=True)
            for cell in sheet[row] if row % 2 else ():
                cell.fill = fill("DDEBF7")
        if change:
            change(sheet)

    title = [["Living donor exchange, spring"], []]
    return xlsx({"Spring run": [*title, [*headings, *ORDINARY], *rows]}, dress)


def tried(data, name="a.xlsx", **options):
    return attempt((Source(name, data),), ReadOptions(**options))


def asked(data, **options):
    result = tried(data, **options)
    assert result.error == ""
    return "\n".join(map(str, result.log.open_questions))


def test_an_ordinary_sheet_gets_no_question():
    pool = load(("a.xlsx", ordinary()))
    assert pool.fingerprint == table(text_of(files.clinic(12))).fingerprint
    assert pool.patient("001").extra["Height (cm)"] == "150"
    assert "Ann" not in repr(pool.patients)


@pytest.mark.parametrize("seed", range(45))
def test_a_random_addition_is_never_passed_over(seed):
    rng = random.Random(seed)
    text = rng.choice(REMARKS)
    row = rng.randrange(4, 16)
    free = len(files.clinic()[0]) + len(ORDINARY) + 1

    def add(sheet):
        cell = sheet.cell(row, rng.randrange(1, free))
        match seed % 9:
            case 0:
                sheet.cell(row, free - 1).value = text
            case 1:
                cell.comment = Comment(text, "")
            case 2:
                cell.fill = fill(rng.choice(["FF0000", "FFFF00", "D9D9D9", Color(theme=5)]))
            case 3:
                look = rng.choice([Font(italic=True), Font(color="999999"), Font(color="FF0000")])
                for each in sheet[row]:
                    each.font = look
            case 4:
                sheet.cell(3, free).value = rng.choice([None, "Tila", "Datum", "Xq", "Name"])
                sheet.cell(row, free).value = rng.choice([text + "!", "1", 17, date(2025, 3, 1)])
            case 5:
                sheet.parent.create_sheet("Xq").append([rng.choice([text, "003"]), text])
            case 6:
                cell = sheet.cell(row, rng.choice([1, 4, 5, 7, *range(9, 23)]))
                cell.value = f"{cell.value or ''} ({text})"
            case 7:
                sheet.cell(rng.choice([18, 20]), rng.choice([1, 3])).value = text
            case 8:
                cell.value = "=Lab!B1"

    result = tried(ordinary(add))
    assert result.found is None
    assert result.log.open_questions


@pytest.mark.parametrize("heading", ORDINARY)
@pytest.mark.parametrize("remark", ["pulled out last week", "ei mukana (muutti)"])
def test_an_odd_value_in_a_harmless_column_is_shown(heading, remark):
    headings, *rows = files.clinic(6)
    cells = [remark if n == 1 else ORDINARY[heading](n) for n in range(len(rows))]
    text = text_of([[*headings, heading], *([*r, c] for r, c in zip(rows, cells, strict=True))])
    assert remark in asked(text.encode(), name="a.csv")


def test_all_doubts_come_in_one_round_and_each_answer_is_used(cli, tmp_path):
    def untidy(sheet):
        sheet["AD4"] = "moved away"
        sheet["D5"].comment = Comment("plus A3 since June", "")
        sheet["G6"] = "A1 A2 B7.B8"
        sheet["A7"].fill = fill("FF0000")
        sheet["AE3"] = "Listed"
        sheet["AE4"] = "01/02/2024"

    book = tmp_path / "a.xlsx"
    book.write_bytes(ordinary(untidy))
    line = ["convert", book, "-o", tmp_path / "a.json"]
    refusal = cli(*line)
    assert (refusal.status, len(refusal.err.splitlines())) == (2, 5)
    assert "\\n" not in refusal.err
    for answer in (
        "moved away=out",
        "plus A3 since June=antibodies",
        "B7.B8=B7 B8",
        "red fill=out",
    ):
        line += ["--value", answer]
    assert cli(*line, "--dates", "day-first").status == 0
    pool = load(("a.json", (tmp_path / "a.json").read_bytes()))
    assert {"001", "004"}.isdisjoint(pool.pairs)
    assert "A3" in pool.patient("002").unacceptable
    assert pool.donor("D3").hla == ("A1", "A2", "B7", "B8")


def test_a_column_that_a_policy_reads_is_kept_unasked():
    text = with_column("Donor frailty", "1", "4", "2")
    with pytest.raises(InputError, match="column 'Donor frailty'"):
        table(text)
    assert table(text, used=["frailty"]).donor("D2").extra == {"Donor frailty": "4"}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Max donor BMI", ("30", "35", "35")),
        ("Donor sex preference", ("F", "", "")),
        ("Date", ("2025-01-01", "", "")),
        ("Sex", ("F", "deceased", "M")),
        ("Name", ("Ann Lee GONE", "Bo Ng", "Cy Day")),
        ("Hospital", ("North (moved)", "North", "South")),
        ("Active", ("", "yes", "yes")),
        ("Status", ("Suspension lifted in May", "Active", "Active")),
    ],
)
def test_a_harmless_word_does_not_excuse_a_column(heading, cells):
    with pytest.raises(InputError, match=f"column '{heading}'"):
        table(with_column(heading, *cells))


@pytest.mark.parametrize("remark", ["(gone)", "- has moved"])
def test_words_in_a_typing_are_a_remark_even_if_nobody_has_antibodies(remark):
    text = headed().replace(",B44,", ",,").replace("DR17", f"DR17 {remark}")
    assert table(text, values={f"A1 B8 DR17 {remark}": "out"}).pairs == ("P1", "P2")
    with pytest.raises(InputError, match="P3 D3"):
        table(text)


def test_colours_and_comments_in_the_other_kinds_of_workbook():
    old = xlwt.Workbook()
    sheet = old.add_sheet("Pairs")
    document = OpenDocumentSpreadsheet()
    red = Style(name="red", family="table-cell")
    red.addElement(TableCellProperties(backgroundcolor="#ff0000"))
    document.automaticstyles.addElement(red)
    document.spreadsheet.addElement(grid := Table(name="Pairs"))
    for number, row in enumerate(BASE):
        grid.addElement(line := TableRow())
        for column, text in enumerate(row):
            style = "pattern: pattern solid, fore_colour red" if number == 1 else ""
            sheet.write(number, column, text, xlwt.easyxf(style))
            line.addElement(cell := TableCell(valuetype="string", stylename=red if style else "x"))
            if text == "P3":
                cell.addElement(note := Annotation())
                note.addElement(P(text="see letter"))
            cell.addElement(P(text=text))
    for book, values in ((old, {}), (document, {"see letter": "in"})):
        book.save(file := io.BytesIO())
        assert len(tried(file.getvalue()).log.open_questions) == 1 + len(values)
        pool = load(("a", file.getvalue()), values={"red fill": "out", **values})
        assert between_pairs(pool) == WITHOUT_P1


def test_a_text_box_and_a_formula_that_was_saved_as_zero():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(BASE):
            sheet.write_row(number, 0, row)
        sheet.write_formula("E2", "=Z9")
        sheet.insert_textbox("H2", "Pair 3 is away")
    assert "=Z9" in asked(file.getvalue())
    answers = {"Pair 3 is away": "out", "lost values in Unacceptable antigens": "unknown"}
    assert between_pairs(load(("a.xlsx", file.getvalue()), values=answers)) == {"P1>P2"}


@pytest.mark.parametrize(
    "rows",
    [BASE[:2], [["Pair", "Datum"], ["P1", "2025-01-02"]], [["P1"]], [["Pari", "Syy"], ["P1", "x"]]],
)
def test_a_further_sheet_may_list_those_who_left(rows):
    book = xlsx({"Pairs": BASE, "Bajas": rows})
    assert "Bajas=left" in asked(book)
    assert between_pairs(load(("a.xlsx", book), sheets={"Bajas": "left"})) == WITHOUT_P1


def test_a_sheet_of_everybodys_contact_details_is_harmless():
    contacts = [
        ["Pair", "Name", "Phone"],
        *([f"P{n}", "Ann Lee", f"0113 496 000{n}"] for n in "123"),
    ]
    assert between_pairs(load(("a.xlsx", xlsx({"Pairs": BASE, "Yhteys": contacts})))) == RIGHT


def results(*positive, blank=()):
    def cell(donor, patient):
        if donor == patient or f"{donor}{patient}" in blank:
            return None
        return "POS" if f"{donor}{patient}" in positive else "NEG"

    return [[None, "P1", "P2", "P3"], *([f"D{d}", *(cell(d, p) for p in "123")] for d in "123")]


def test_a_positive_in_either_grid_rules_a_transplant_out():
    book = xlsx({"Pairs": BASE, "T cell": results("12"), "B cell": results("32")})
    assert between_pairs(load(("a.xlsx", book))) == RIGHT - {"P1>P2", "P3>P2"}


def test_a_crossmatch_that_was_not_done_is_asked_about():
    book = xlsx({"Pairs": BASE, "Flow": results("12", blank=["31"])})
    assert "D3 to P1" in asked(book)
    for answer, lost in (("out", {"P1>P2", "P3>P1"}), ("in", {"P1>P2"})):
        assert between_pairs(load(("a.xlsx", book), values={"no result": answer})) == RIGHT - lost


@pytest.mark.parametrize(
    ("corner", "lost"),
    [
        ("Receptor \\ Donante", "P2>P3"),
        ("Rows: donors", "P3>P2"),
        ("Rivit: potilaat", None),
        ("", None),
    ],
)
def test_which_way_a_grid_of_pairs_runs(corner, lost):
    grid = [[corner, "P1", "P2", "P3"], *([f"P{r[0][1]}", *r[1:]] for r in results("32")[1:])]
    book = xlsx({"Pairs": BASE, "XM": grid})
    if lost:
        assert between_pairs(load(("a.xlsx", book))) == RIGHT - {lost}
    else:
        assert "--direction" in asked(book)


def edited_export(pool, change):
    book = load_workbook(io.BytesIO(export(pool, "a.xlsx").files["a.xlsx"]))
    change(book["Pairs"])
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_additions_to_an_export_whose_arcs_were_stated():
    derived = table(headed())
    pool = Pool(derived.patients, derived.donors, derived.arcs)
    assert content(load(("a.xlsx", edited_export(pool, lambda _: None)))) == content(pool)
    grown = edited_export(
        pool, lambda sheet: sheet.append(["P4", "D4", "no", "B", "O", None, "B44"])
    )
    assert "P4" in asked(grown)
    gained = between_pairs(load(("a.xlsx", grown), rows={"P4": "new"})) - RIGHT
    assert gained == {"P4>P2", "P4>P3", "P1>P4", "P2>P4", "P3>P4"}

    def refuse(sheet):
        sheet["H1"] = "Refused donors"
        sheet["H2"] = "D3"

    assert between_pairs(load(("a.xlsx", edited_export(pool, refuse)))) == RIGHT - {"P3>P1"}


@pytest.mark.parametrize("title", ["Kanavasiirtymä", None])
def test_a_full_grid_of_numbers_is_not_taken_for_points(title):
    grid = [[{"NEG": 12, "POS": 240}.get(cell, cell) for cell in row] for row in results("12")]
    book = xlsx({"Pairs": BASE, "Sheet2": [[title], *grid]})
    assert "Sheet2=crossmatches" in asked(book)
    answers = {"sheets": {"Sheet2": "crossmatches"}, "values": {"positive in Sheet2": "100"}}
    assert between_pairs(load(("a.xlsx", book), **answers)) == RIGHT - {"P1>P2"}
