"""PrefLib, Trimble's format, and the Porto and Canadian instances."""

import pytest

from kepcore.model import InputError
from tests.formats.files import TEXTS, arcs, load, notes

PORTO = ("3-instance-1.input", "3-instance-1-type-information.input")


@pytest.mark.parametrize("name", ["pool.wmd", "old.wmd"])
def test_preflib_drops_dummy_arcs_and_an_altruists_filler(name):
    pool = load(("pool", TEXTS[name]), "pool.dat")
    assert arcs(pool) == {("1", "2"): 1, ("2", "1"): 2.5, ("3", "1"): 1}
    assert [(p.id, p.blood_group, p.cpra) for p in pool.patients] == [
        ("1", "A", 5),
        ("2", "B", 28.75),
    ]
    assert (pool.altruists, pool.donor("3").blood_group) == (("3",), "O")
    assert "2 dummy arcs" in notes(pool)


def test_preflib_needs_no_dat():
    placeholder = ("pool.dat", "version https://git-lfs.github.com/spec/v1\n")
    assert load("pool.wmd").altruists == ("3",)
    assert "Git LFS placeholder" in notes(load("pool.wmd", placeholder))


def test_trimbles_altruists_have_their_own_numbers():
    joined = ("both", TEXTS["pool.input"] + TEXTS["pool.ndds"])
    for pool in (load("pool.ndds", "pool.input"), load(joined)):
        assert pool.pairs == ("0", "1", "2")
        assert arcs(pool) == {("0", "1"): 1, ("1", "0"): 2.5, ("N0", "2"): 1}


def test_porto_arcs_run_from_patient_to_donor():
    pool = load(*PORTO)
    assert arcs(pool) == arcs(load(PORTO[0])) == {("1", "0"): 1}
    assert [patient.cpra for patient in pool.patients] == [5, 28.75, 90]
    assert arcs(load(PORTO[0], direction="donor-first")) == {("0", "1"): 1}


def test_a_canadian_graph_counts_from_one_and_a_renamed_one_asks():
    renamed = ("graph.txt", TEXTS["Graph_4_1_2009"])
    assert load("Graph_4_1_2009").pairs == load(renamed, first_id=1).pairs == ("1", "2", "3", "4")
    with pytest.raises(InputError, match="--first-id 0 or --first-id 1"):
        load(renamed)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("pool.wmd", "2,3,0.0\n", "", "declares 5 arcs but holds 4. It is probably cut off"),
        ("pool.wmd", "2,3,0.0\n", "2,", "line 11: An arc needs three values"),
        ("pool.wmd", "3,1,1.0", "3,4,1.0", "line 9: There is no vertex '4'"),
        ("pool.wmd", "3,1,1.0", "0,1,1.0", "line 9: There is no vertex '0'"),
        ("pool.wmd", "2.5", "nan", "line 8: The weight is 'nan'"),
        ("pool.wmd", "3,1,1.0", "2,1,1.0", "listed twice"),
        ("pool.wmd", "Pair 2", "Pair 1", "Two patients have the id '1'"),
        ("pool.wmd", "NAME 2", "NAME 1", "line 5: 'ALTERNATIVE NAME 1' appears twice"),
        ("pool.dat", "3,AB,O,0,0.45,1,1\n", "", "2 rows for the 3 vertices"),
        ("pool.dat", "0.45,1,1", "0.45,1,0", "belong together"),
        ("pool.dat", "Pair,Patient", '"Pair,Patient"', "Its headings should be"),
        ("pool.dat", "0.05", "5", "line 2: The cPRA is 5"),
        ("pool.input", "-1\t-1\t-1\n", "", "probably cut off"),
        ("pool.input", "3\t2", "3\t1", "declares 1 arcs but holds 2"),
        ("pool.input", "1\t0\t2.5", "1\t3\t2.5", "line 3: There is no vertex '3'"),
        ("pool.ndds", "0\t2", "1\t2", "line 2: There is no vertex '1'"),
    ],
)
def test_faults_are_named_with_their_place(name, old, new, message):
    names = ("pool.wmd", "pool.dat") if name[-3:] in ("wmd", "dat") else ("pool.input", "pool.ndds")
    with pytest.raises(InputError) as raised:
        load(*((n, TEXTS[n].replace(old, new) if n == name else TEXTS[n]) for n in names))
    assert str(raised.value).startswith(name)
    assert message in str(raised.value)


def test_a_dat_that_a_spreadsheet_saved_again():
    rows = [line.split(",")[::-1] for line in TEXTS["pool.dat"].splitlines()]
    rows[1][0] += ".0"
    text = "".join(";".join(row).replace(".", ",") + ";\r\n" for row in [*rows, [""] * 7])
    pool, clean = load("pool.wmd", ("pool.dat", text)), load("pool.wmd", "pool.dat")
    assert (pool.patients, pool.donors) == (clean.patients, clean.donors)
