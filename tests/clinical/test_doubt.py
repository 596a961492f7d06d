"""Where a typing or a serum cannot tell, there is no arc; where it does not matter, there is."""

import csv
import json

import pytest

import kepcore
from kepcore import Donor, InputError, Patient, Pool
from kepcore.clinical import crossmatch, drop_ruled_out, editing, split_antigens
from kepcore.model.decisions import Decisions


def people(antibodies, typing, cpra=None):
    patient = Patient("P", blood_group="A", unacceptable=split_antigens(antibodies), cpra=cpra)
    return [patient], [Donor("D", blood_group="O", hla=split_antigens(typing))]


def gives(antibodies, typing, cpra=None, **decided):
    decisions = Decisions(**{"crossmatch": "virtual"} | decided)
    return len(crossmatch(*people(antibodies, typing, cpra), decisions).arcs) == 1


@pytest.mark.parametrize(
    ("antibodies", "open_typing", "clear_typing"),
    [
        ("Bw4", "B7 B8 DR1", "A1 B7 B8 DR1"),
        ("Bw4", "B7 Bw6", "A1 B7 Bw6"),
        ("Bw4", "A1 B*07", "A1 B*07 Bw6"),
        ("Bw6", "A1 B*27", "B*27:05"),
        ("Bw6", "B*44:AB", "B*44:02"),
        ("A24", "A*02:AB A1", "A*02:01 A1"),
        ("DP3", "DPB1*04:HJMR", "DPB1*04:01"),
        ("DR53", "DRB1*01:AB", "DRB1*01:01"),
    ],
)
def test_a_typing_that_cannot_tell_gives_no_arc(antibodies, open_typing, clear_typing):
    assert not gives(antibodies, open_typing)
    assert gives(antibodies, clear_typing)
    assert gives("", open_typing, cpra=0)


def test_a_code_matters_only_at_its_locus_and_the_user_may_accept_its_first_field():
    assert gives("B8", "A*02:AB B7")
    assert gives("A24", "A*02:AB", untyped="allow")
    assert not gives("A2", "A*02:AB", untyped="allow")


def test_no_first_field_passes_a_marker_that_any_of_its_alleles_has(data):
    with (data / "hla" / "bw-by-allele.csv").open() as file:
        rows = list(csv.reader(line for line in file if not line.startswith("#")))[1:]
    carried = {(row[0].partition(":")[0], row[2]) for row in rows if row[2] in ("Bw4", "Bw6")}
    assert len(carried) > 50
    for first_field, marker in sorted(carried):
        other = "A1" if first_field.startswith("B") else "B8"
        if first_field.startswith("B") or marker == "Bw4":
            assert not gives(marker, f"{first_field} {other}"), (first_field, marker)


@pytest.mark.parametrize("cell", ["pending", "A2 (weak)"])
def test_an_unreadable_serum_outweighs_listed_and_simulated_arcs(cell):
    assert not gives(cell, "A1", cpra=0, crossmatch="simulated")
    listed = drop_ruled_out(Pool(*people(cell, "A1"), [("D", "P")]))
    assert not len(listed.arcs)
    assert any(cell.split()[0] in note for note in listed.notes)


def test_an_unreadable_antigen_matters_only_to_patients_with_antibodies():
    assert gives("", "A2 B75.B76", cpra=0)
    assert not gives("A1", "A2 B75.B76")


def test_ruling_in_against_the_blood_groups_must_be_confirmed():
    pool = crossmatch([Patient("P", blood_group="O")], [Donor("D", blood_group="A")])
    with pytest.raises(InputError, match="Blood group A"):
        editing.set_arc(pool, "D", "P")
    assert len(editing.set_arc(pool, "D", "P", despite=True).arcs) == 1


@pytest.mark.parametrize(("version", "arcs"), [(2, 1), (3, 0)])
def test_a_pool_saved_under_the_looser_crossmatch_stays_whole(tmp_path, version, arcs):
    path = tmp_path / "pool.json"
    saved = Pool(*people("Bw4", "B7"), [("D", "P")], decisions=Decisions(crossmatch="virtual"))
    kepcore.write(saved, path)
    document = json.loads(path.read_text())
    document["kepcore"]["format"] = version
    path.write_text(json.dumps(document))
    pool = kepcore.read(path)
    assert len(pool.arcs) == len(pool.caveats) == arcs
    kepcore.write(pool, tmp_path / "again.json")
    assert kepcore.read(tmp_path / "again.json").fingerprint == pool.fingerprint
