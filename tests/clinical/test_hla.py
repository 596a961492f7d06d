import pytest

from kepcore.clinical import crossmatch, explain_arc, split_antigens
from kepcore.clinical.hla import antigens_of
from kepcore.model import Donor, Patient


@pytest.mark.parametrize(
    ("antigen", "spellings"),
    [
        ("A2", "A2 A2. A02 a2 HLA-A2 hla-a*02 A*02:01 A*02:01:01G A*02:01:01:02L"),
        ("Cw7", "Cw7 C7 CW07 C*07 Cw*07"),
        ("DR15", "DR15 DRB1*15 DRB1*15:01"),
        ("DR52", "DR52 DRw52 DRB3*01:01"),
        ("DR53", "DRB4*01 DRB4*01:03N"),
        ("DR51", "DRB5*01:01"),
        ("B44", "B44(12) B44(B12)"),
        ("DQ7", "DQB1*03:01"),
        ("DQ8", "DQB1*03:02"),
        ("DQ9", "DQB1*03:03"),
        ("B62", "B*15:01"),
        ("B72", "B*15:03"),
        ("B60", "B*40:01"),
        ("B65", "B*14:02"),
        ("Cw10", "C*03:04"),
        ("DR17", "DRB1*03:01"),
        ("Bw4", "Bw4 BW4"),
        ("DPB1*04", "DP4 DPw4 DP04 DPB1*04 DPB1*04:02"),
        ("DQA1*05", "DQA1*05 DQA1*05:01"),
    ],
)
def test_spellings(antigen, spellings):
    assert {antigens_of(entry) for entry in spellings.split()} == {(antigen,)}


@pytest.mark.parametrize(
    "entry",
    [
        "A0201",
        "A*0201",
        "A*02:01/03:01",
        "2",
        "B4",
        "A99",
        "DQ10",
        "DP401",
        "DPB1*0401",
        "DQA1*09",
        "B44(5)",
        "A9(24)",
        "X*01",
        "A2?",
        "A²",
        "Bw",
    ],
)
def test_ambiguous_and_unknown_entries_are_not_recognised(entry):
    assert antigens_of(entry) == ()


def test_splitting_a_cell_loses_nothing():
    assert split_antigens("HLA A2; b44 (12),DR15\nwhat") == ("A2", "b44(12)", "DR15", "what")
    assert split_antigens(" None ") == split_antigens("Negative") == ()
    assert split_antigens("Bw4 neg") == ("Bw4", "neg")
    assert split_antigens("2, 24:02 A3", "A") == ("A2", "A*24:02", "A3")
    assert split_antigens("03 15:01", "DRB1") == ("DRB1*03", "DRB1*15:01")


def _suits(unacceptable, typing):
    patient = Patient("p", blood_group="A", unacceptable=unacceptable.split())
    pool = crossmatch([patient], [Donor("d", blood_group="O", hla=typing.split())])
    return len(pool.arcs) == 1, explain_arc(pool, "d", "p").reason


@pytest.mark.parametrize(
    "case",
    [
        "A9/A24", "A23/A9", "B60/B*40:01", "B71/B*15", "DQ7/DQB1*03", "Bw4/B44", "DR52/DR17",
        "C7/C*07:01", "A9/A*24:03", "DR1/DR103", "Bw4/B15", "Bw6/B15", "Bw4/A24 B7", "Bw6/B*47:02",
        "A*02:01/A*02:05", "DP4/DPB1*04:02", "DR53/DRB4*01:03N",
    ],
)  # fmt: skip
def test_blocked(case):
    suits, reason = _suits(*case.split("/"))
    assert not suits
    assert "positive" in reason


@pytest.mark.parametrize(
    "case",
    [
        "A23/A24", "A2/A23", "B60/B*40:02", "DQ7/DQB1*03:02", "Bw4/B7", "DR3/DRB3*01:01 DR13",
        "B5/B57", "Bw4/B15 Bw6", "DQ5/DQA1*05 DQ2", "DR51/DR1", "DP4/DP2",
    ],
)  # fmt: skip
def test_allowed(case):
    suits, reason = _suits(*case.split("/"))
    assert suits
    assert "negative" in reason


@pytest.mark.parametrize("case", ["DQ7/A1 B8", "DP4/DPA1*01", "B44/Bw6", "DR53/DR52", "Bw4/A1"])
def test_an_untyped_locus_cannot_tell(case):
    suits, reason = _suits(*case.split("/"))
    assert not suits
    assert "cannot tell" in reason
