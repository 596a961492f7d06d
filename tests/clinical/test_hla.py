import csv
import json
import re
import runpy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kepcore.clinical import crossmatch, explain_arc, split_antigens
from kepcore.clinical.hla import antigens_of, read_entry
from kepcore.clinical.nomenclature import conflicting
from kepcore.model import Donor, Patient
from kepcore.model.assets import ASSETS
from kepcore.model.decisions import Decisions


@pytest.mark.parametrize(
    ("antigen", "spellings"),
    [
        (
            "A2",
            "A2 A2. A02 a2 HLA-A2 hla-a*02 A*02:01 A*02:01:01:02L A0201 A*0201",
        ),
        ("A2", "A2(3500) A2[203] A2(A*02:01) A*02:01(A2) anti-A2 A*02:9999 A02:01 A*02:01/02:02"),
        ("Cw7", "Cw7 C7 CW07 C*07 Cw*07"),
        ("DR15", "DR15 DRB1*15 DRB1*15:01"),
        ("DR52", "DR52 DRw52 DR52(DRB3) DRB3*01:01"),
        ("DR53", "DRB4*01 DRB4*01:03N"),
        ("DR51", "DRB5*01:01"),
        ("B44", "B44(12) B44(B12)"),
        ("DQ7", "DQB1*03:01 DQB1*03:01P DQB1*03:01:01G"),
        ("DQ8", "DQB1*03:02"),
        ("DQ9", "DQB1*03:03"),
        ("B62", "B*15:01"),
        ("B72", "B*15:03"),
        ("B60", "B*40:01"),
        ("B65", "B*14:02"),
        ("Cw10", "C*03:04 Cw10(w3)"),
        ("DR17", "DRB1*03:01"),
        ("Bw4", "Bw4 BW4"),
        ("DPB1*04", "DP4 DPw4 DP04 DPB1*04 DPB1*04:02 DP401 DP0401 DPB1*0401 DPB1*105:01"),
        ("DPB1*03", "DP03 DPB1*104:01 DPB1*104"),
        ("B39", "B3901 B3902 B39(3901) B*39:02"),
        ("B14", "B14(B64,B65) B14(64,65)"),
        ("DQA1*05", "DQA1*05 DQA1*05:01"),
    ],
)
def test_spellings(antigen, spellings):
    assert {antigens_of(entry) for entry in spellings.split()} == {(antigen,)}


@pytest.mark.parametrize(
    "entry",
    [
        "A*99:01",
        "A*02:01/Z*03:01",
        "A2(B7)",
        "B7(8,44)",
        "A2(weak)",
        "A2(",
        "A2:24",
        "2",
        "B4",
        "A99",
        "DQ10",
        "DQA1*09",
        "B44(5)",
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


@pytest.mark.parametrize(
    ("text", "locus", "antigens"),
    [
        ("A2, 24; B7, 44", None, "A2 A24 B7 B44"),
        ("A*02:01, 24:02 B*07, 08", None, "A2 A24 B7 B8"),
        ("Class I: A: 2, 24; Cw 7; class II: DR 4, 53", None, "A2 A24 Cw7 DR4 DR53"),
        ("Bw4/6 DR51/52", None, "Bw4 Bw6 DR51 DR52"),
        ("HLA-A*02:01/HLA-A*03:01+HLA-A*24:02|HLA-A*01:01^HLA-B*08:01", None, "A2 A3 A24 A1 B8"),
        ("DQ[05:01,02:01], DPA1*01:03 / DPB1*04:01", None, "DQA1*05 DQ2 DPA1*01 DPB1*04"),
        ("B14 (B64, B65); B8", None, "B14 B8"),
        ("A*66:XX", None, "A66 A26 A34 A10"),
        ("0401, 401, 04:01:01G, 105, 1301", "DPB1", "DPB1*04 DPB1*13"),
        ("*02:01 *24:02 301 2403", "A", "A2 A24 A3"),
        ("17, 0401", "DRB1", "DR17 DR4"),
        ("keine", None, ""),
    ],
)
def test_cells_as_laboratories_write_them(text, locus, antigens):
    found = [antigens_of(entry) for entry in split_antigens(text, locus)]
    assert all(found)
    assert {name for names in found for name in names} == set(antigens.split())


@pytest.mark.parametrize(
    ("text", "mfi"),
    [
        ("A2 (3500)", 3500),
        ("A2 [MFI: 3,500]", 3500),
        ("A2 MFI 3500", 3500),
        ("A2=3500", 3500),
        ("B44(12) (12.000)", 12_000),
        ("A2 (>2000)", None),
        ("A24 (2403)", None),
    ],
)
def test_an_entry_keeps_its_mfi(text, mfi):
    (entry,) = map(read_entry, split_antigens(text))
    assert entry.specificities
    assert entry.mfi == mfi


_PIECES = "A2 B44 DP DQ DRB1 DQA1 HLA- Bw w MFI XX G N 0 02 401 3,500 * : / ( ) [ ] - ~ + = . ² ٣"


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*_PIECES.split(), " ", ", "]), max_size=8).map("".join),
    st.sampled_from([None, "A", "DPB1", "DR"]),
)
def test_no_clutter_beside_an_antibody_loses_it(clutter, locus):
    found = [antigens_of(entry) for entry in split_antigens(f"{clutter}; Cw7", locus)]
    assert not all(found) or any("Cw7" in names for names in found)


def test_a_stray_mfi_is_not_taken_for_an_allele():
    assert split_antigens("A2, 2402") == ("A2", "2402")


def _suits(unacceptable, typing):
    patient = Patient("p", blood_group="A", unacceptable=unacceptable.split())
    pool = crossmatch([patient], [Donor("d", blood_group="O", hla=typing.split())])
    return len(pool.arcs) == 1, explain_arc(pool, "d", "p").reason


@pytest.mark.parametrize(
    "case",
    [
        "A9/A24", "A23/A9", "B60/B*40:01", "B71/B*15", "DQ7/DQB1*03", "Bw4/B44", "DR52/DR17",
        "C7/C*07:01", "A9/A*24:03", "DR1/DR103", "Bw4/B15", "Bw6/B15", "Bw4/A24 B7", "Bw6/B*47:02",
        "A*02:01/A*02:05", "DP4/DPB1*04:02", "DR53/DRB4*01:03N", "DPB1*04:02/DPB1*105:01",
        "Bw4/B*15:24", "Bw6/B*27:18", "Bw4/A10 B8 Bw6", "Bw6/B44(Bw4) B15", "Cw6/C*04:03",
        "B*39:01/B*39:02", "B72/B15", "B15/B71", "DQ3(DQ7,DQ8)/DQ9", "A68/A*02:AB", "B50/B*40:05",
        "DQA1*05:01~DQB1*02:01/DQA1*05:05 DQ7", "DQA1*05:01~DQB1*02:01/DQA1*02:01 DQ2",
    ],
)  # fmt: skip
def test_blocked(case):
    suits, reason = _suits(*case.split("/"))
    assert not suits
    assert "positive" in reason


@pytest.mark.parametrize(
    "case",
    [
        "A23/A24", "A2/A23", "B60/B*40:02", "DQ7/DQB1*03:02", "Bw4/A1 B7", "DR3/DRB3*01:01 DR13",
        "B5/B57", "Bw4/A1 B15 Bw6", "DQ5/DQA1*05 DQ2", "DR51/DR1", "DP4/DP2", "Bw6/B*15:24",
        "Bw4/B*15:01 A*24:04", "A2/A*01:XX A*03:XX", "DQ8/DQB1*03:01P", "B49/B*40", "A68/A*02",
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


def _rows(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line.split(";") for line in lines if not line.startswith("#")]


def _blocked(antibody, typings):
    """Which of these one-entry typings an antibody blocks, when an untyped locus does not."""
    donors = [Donor(f"{row}", blood_group="O", hla=(name,)) for row, name in enumerate(typings)]
    patients = [Patient("p", blood_group="O", unacceptable=(antibody,))]
    patients.append(Patient("control", blood_group="O", cpra=0))
    arcs = crossmatch(patients, donors, Decisions(untyped="allow")).arcs
    assert (arcs.patient == 1).sum() == len(donors), "an allele was not recognised"
    return ~np.isin(range(len(donors)), arcs.donor[arcs.patient == 0])


def test_every_allele_is_blocked_by_each_antigen_assigned_to_it(data):
    loci = {"A*": "A", "B*": "B", "C*": "Cw", "DQB1*": "DQ"}
    loci |= {f"DRB{gene}*": "DR" for gene in "1345"}
    assigned = {}
    for gene, name, *columns in _rows(data / "hla" / "rel_dna_ser.txt"):
        for number in set("/".join(columns).split("/")) - {"", "0", "?"} if gene in loci else ():
            assigned.setdefault(loci[gene] + number, []).append(gene + name)
    assert sum(map(len, assigned.values())) > 30_000
    for antigen, alleles in assigned.items():
        assert _blocked(antigen, alleles).all(), antigen
        codes = {re.sub(":.*", ":XX", name) for name in alleles}
        assert _blocked(antigen, codes).all(), antigen


def test_every_allele_has_the_bw_marker_of_its_sequence(data):
    with (data / "hla" / "bw-by-allele.csv").open(encoding="utf-8") as file:
        markers = {row["allele"]: row["marker"] for row in csv.DictReader(file)}
    for bw in ("Bw4", "Bw6"):
        assert _blocked(bw, markers).tolist() == [m in (bw, "unclear") for m in markers.values()]


@pytest.mark.parametrize("file", ["hla_nom_p.txt", "hla_nom_g.txt"])
def test_a_group_conflicts_with_each_of_its_alleles(data, file):
    for gene, members, group in _rows(data / "hla" / file):
        if group and re.match(r"([ABC]|DRB[1345]|D[QP][AB]1)\*", gene):
            (whole,) = read_entry(gene + group).specificities
            for name in (name for name in members.split("/") if not name.endswith("N")):
                (one,) = read_entry(gene + name).specificities
                assert one.p_group == whole.p_group or group.endswith("G"), (gene, name)
                assert all(conflicting(each) & {*whole.antigens} for each in one.antigens)


def test_the_shipped_table_is_what_its_script_builds(data):
    script = runpy.run_path(ASSETS.parent / "scripts" / "build_hla_table.py")
    shipped = json.loads((ASSETS / "tables" / "hla-alleles.json").read_bytes())
    assert script["build"](data / "hla") == shipped
