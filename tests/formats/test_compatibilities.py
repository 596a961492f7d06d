"""Lists of compatibilities and matrices, alone and with a table of pairs."""

import pytest

from kepcore.model import InputError
from tests.formats.files import arcs, load, notes, table, xlsx

WEIGHTED = {("A", "B"): 1.5, ("B", "A"): 2, ("C", "A"): 1}
PAIRS = ("pairs.csv", "Patient,Donor,Altruist\nR1,D1,no\nR2,D2,no\nR2,D3,no\n,N1,yes\nR3,D4,no\n")
LINKED = {("D1", "R2"), ("D3", "R1"), ("N1", "R1")}


@pytest.mark.parametrize(
    "text",
    [
        "Donor,Recipient,Weight\nA,B,1.5\nB,A,2\nC,A,1\n",
        "score;to;from\n1,5;B;A\n2;A;B\n1;A;C\n",
        "A title\n\nsource\ttarget\tweight\nA\tB\t1.5\nB\tA\t2\nC\tA\t\n",
        "A,B,1.5\nB,A,2\nC,A,1\n",
        "Export,spring,final\nFrom,To,Weight\nA,B,1.5\nB,A,2\nC,A,1\n",
        "Donor,Patient\n,A,B,C\nA,0,1.5,0\nB,2,0,0\nC,1,0,0\n",
        "A B 1.5\nB A 2\nC A 1\n",
        "Donor,Patient,Score,Compatible\nA,B,1.5,yes\nB,A,2,Y\nC,A,1,1\nA,C,9,no\n",
        "Donor,Patient,Score,Crossmatch\nA,B,1.5,neg\nB,A,2,negative\nC,A,1,Neg\nA,C,9,positive\n",
        ",A,B,C\nA,0,1.5,0\nB,2,0,0\nC,1,0,0\n",
        ",a,b,c,Total\nA,0,1.5,0,1.5\nB,2,0,0,2\nC,1,0,0,1\nTotal,3,1.5,0,4.5\n",
        "```csv\nDonor,Recipient,Weight\n(id),(id),points\nA,B,１．５\nB,A,2\nC,A,1\n```",
        "Spring run\nDonor \\ Patient;A;B;C\nA;-;1,5;\nB;2;-;\nC;1;;-\n",
        "Patient / Donor,A,B,C\nA,X,2,1\nB,1.5,X,0\nC,0,0,X\n",
        "Donor,A,B,C\nA,no,1.5,no\nB,2,no,no\nC,yes,no,no\n",
    ],
)
def test_a_pair_with_no_incoming_arc_is_never_taken_for_an_altruist(text):
    pool = table(text)
    assert (sorted(pool.pairs), pool.altruists, arcs(pool)) == (["A", "B", "C"], (), WEIGHTED)


def test_the_user_or_the_file_can_name_the_altruists():
    assert "(C): read as pairs, not as altruists" in notes(load("list.csv"))
    flagged = table("Donor,Recipient,Weight,Altruist\nA,B,1.5,no\nB,A,2,no\nC,A,1,yes\n")
    unlisted = table(",A,B\nA,0,1.5\nB,2,0\nC,1,0\n")
    for pool in (load("list.csv", altruists=["C"]), flagged, unlisted):
        assert (pool.pairs, pool.altruists, arcs(pool)) == (("A", "B"), ("C",), WEIGHTED)
    with pytest.raises(InputError, match="'A' cannot be an altruist"):
        load("list.csv", altruists=["A"])


@pytest.mark.parametrize(
    "text",
    [
        "donor,recipient\n1,2\n2,1\n",
        "1,2\n2,1\n",
        "donor,recipient\n1.0,2\n2.0,1\n",
        ",1,2\n1,,x\n2,x,\n",
        "id,1,2\n1,0,1\n2,1,0\n",
        "1,2,1\n2,1,1\n",
    ],
)
def test_the_smallest_files(text):
    assert arcs(table(text)) == {("1", "2"): 1, ("2", "1"): 1}


@pytest.mark.parametrize("text", ["Donor,Recipient\nD1,R2\nD2,R1\n", ",R1,R2\nD1,0,1\nD2,1,0\n"])
def test_separate_ids_need_a_pairing(text):
    with pytest.raises(InputError, match="did 'D1' come with 'R1'"):
        table(text)
    pool = table(text, pairing="by-number")
    assert {donor.id: donor.patient for donor in pool.donors} == {"D1": "R1", "D2": "R2"}


def test_ids_that_differ_only_in_case_are_asked_about():
    assert table("Donor,Recipient\np1,P2\nP2,P1\n").pairs == ("p1", "P2")
    assert table("Donor,Recipient\n007,7\n7,007\n").pairs == ("007", "7")
    text = "Donor,Recipient\np1,P2\nP2,P1\nP1,P3\n"
    with pytest.raises(InputError, match="--similar-ids"):
        table(text)
    assert table(text, similar_ids="same").pairs == ("p1", "P2", "P3")
    assert len(table(text, similar_ids="different").pairs) == 4


@pytest.mark.parametrize(
    "links",
    [
        "Donor,Recipient\nD1,R2\nD3,R1\nN1,R1\n",
        "Donor,Recipient\nd1,r2\nD3,R1\nn1,R1\n",
        "From,To\nR1,R2\nD3,R1\nN1,R1\n",
        ",R1,R2\nD1,,1\nD3,1,\nN1,1,\n",
        ",D1,D3,N1\nR1,,1,1\nR2,1,,\n",
    ],
)
def test_with_a_table_of_pairs(links):
    for pool in (load(PAIRS, ("arcs.csv", links)), load(("arcs.csv", links), PAIRS)):
        assert (pool.pairs, pool.altruists, set(arcs(pool))) == (
            ("R1", "R2", "R3"),
            ("N1",),
            LINKED,
        )


def test_a_workbook_with_ids_alone():
    sheets = {
        "Sheet1": [["Pair", "Altruist"], [1, "no"], [2, "no"], [3, "yes"]],
        "Sheet2": [["Donor", "Recipient"], [1, 2], [3, 1]],
    }
    pool = load(("a.xlsx", xlsx(sheets)))
    assert (pool.altruists, set(arcs(pool))) == (("3",), {("1", "2"), ("3", "1")})


def test_a_column_that_lists_the_compatible_patients():
    pool = table("Patient,Donor,Compatible recipients\nR1,D1,R2; R3\nR2,D2,R1 R3\nR3,D3,none\n")
    assert set(arcs(pool)) == {("D1", "R2"), ("D1", "R3"), ("D2", "R1"), ("D2", "R3")}


def test_a_list_that_names_each_donors_own_patient():
    pool = table("Donor,Donor's recipient,Compatible recipient\nD1,R1,R2\nD2,R2,R1\nN,,R1\n")
    assert {d.id: d.patient for d in pool.donors} == {"D1": "R1", "D2": "R2", "N": None}
    assert set(arcs(pool)) == {("D1", "R2"), ("D2", "R1"), ("N", "R1")}


def test_stated_arcs_win_over_blood_groups_and_say_so():
    people = ("a.csv", "Pair,Patient ABO,Donor ABO\n1,A,B\n2,B,B\n")
    links = ("b.csv", "Donor,Recipient\n2,1\n")
    assert set(arcs(load(people, links))) == {("2", "1")}
    assert "against the blood groups" in notes(load(people, links))
    assert ("1", "2") in arcs(load(people, links, crossmatch="auto"))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("Donor,Recipient\nD1,R2\nD1,R9\n", "row 3: The patient 'R9' is not in the pool"),
        ("Donor,Recipient\nD9,R2\n", "row 2: The donor 'D9' is not in the pool"),
        ("Donor,Recipient\nR2,R1\n", "row 2: Pair 'R2' has no donor or several"),
        (
            "Donor,Recipient,Score\nD1,R2,1\nD1,R2,2\n",
            "row 3: Donor 'D1' to patient 'R2' is listed twice",
        ),
        ("Donor,Recipient,Score\nD1,R2,inf\n", "row 2, column 'Score': 'inf' is not a finite"),
        ("Donor,Recipient,Score\nD1,R2,NaN\n", "row 2, column 'Score': 'NaN' is not a finite"),
        ("Donor,Recipient,XM\nD1,R2,yes\n", "could mean a positive crossmatch"),
        (",R1,R1\nD1,0,1\n", "Two columns have the id 'R1'"),
        (",R1,R2,R3\nD1,0,1,0\nD2,0,maybe,0\n", "row 3, column 'R2': 'maybe'"),
        (",R1,R2,R3\nD1,0,1,0\nD2,0,inf,0\n", "row 3, column 'R2': 'inf'"),
    ],
)
def test_faults_are_named_with_their_place(links, message):
    with pytest.raises(InputError) as raised:
        load(PAIRS, ("arcs.csv", links))
    assert str(raised.value).startswith("arcs.csv")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "text",
    [
        "Donor,Recipient,Result\nA,B,Compatible\nB,A,Incompatible\n",
        "Donor,Recipient,Suitable?\nA,B,yes\nB,A,no\n",
        "Donor,Recipient,T-cell XM,B-cell XM\nA,B,neg,neg\nB,A,pos,neg\n",
        "Donor,Recipient,Flow XM,XM date,CMV\nA,B,Negative,2024-01-01,pos\nB,A,Positive,,neg\n",
    ],
)
def test_a_row_that_a_verdict_rules_out_is_no_arc(text):
    assert arcs(table(text)) == {("A", "B"): 1}


def test_doubtful_cells_of_a_matrix():
    with pytest.raises(InputError, match=r"row 2, column 'B': '\+' could mean a positive"):
        table(",A,B\nA,-,+\nB,+,-\n")
    with pytest.raises(InputError, match="row 2, column 'B': NaN is no weight"):
        table(",A,B\nA,0,NaN\nB,1,0\n")
    pool = table(",A,B\nA,NaN,0\nB,1,NaN\n")
    assert arcs(pool) == {("B", "A"): 1}
    assert "'NaN' in the matrix means incompatible" in notes(pool)


def test_each_patient_may_list_the_donors_who_suit():
    pool = table('Recipient,Compatible donors\nP1,P2\nP2,"P1, P3"\nP3,none\n')
    assert set(arcs(pool)) == {("P2", "P1"), ("P1", "P2"), ("P3", "P2")}
    text = "Recipient,Donor,Recipient ABO,Donor ABO,Compatible donors\nR1,D1,A,O,{}\nR2,D2,B,O,\n"
    assert set(arcs(table(text.format("D2")))) == {("D2", "R1")}
    with pytest.raises(InputError, match="column 'Compatible donors'"):
        table(text.format(1))  # a count, or an id
    with pytest.raises(InputError, match="row 2: The donor 'D9' is not in the pool"):
        table(text.format("D9"))
