"""A pool written in each format and read back."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kepcore import Pool, Rules, read, solve, write
from kepcore.formats import cells, export
from kepcore.formats.catalogue import writable
from kepcore.formats.graphs import from_networkx, to_networkx
from kepcore.model import InputError
from tests.formats.files import AWKWARD_IDS, TEXTS, arcs, content, load, notes, rich_pool
from tests.pools import complete_pool, random_pool

FORMATS = list(writable())
WHOLE = [suffix for suffix in FORMATS if suffix != ".wmd"]
SAMPLES = Path(__file__).parents[1] / "samples"


def again(pool, suffix):
    return load(*export(pool, f"pool{suffix}").files.items())


@pytest.mark.parametrize("suffix", [*WHOLE, ".json.gz", ".csv.xz", ".graphml.zip"])
def test_everything_survives(suffix, tmp_path):
    assert write(rich_pool(), tmp_path / f"pool{suffix}") == ()
    assert content(read(tmp_path / f"pool{suffix}")) == content(rich_pool())


@pytest.mark.parametrize("suffix", [".wmd", ".wmd.xz", ".wmd.zip"])
def test_preflib_keeps_ids_and_marks_and_says_what_it_loses(suffix, tmp_path):
    losses = " ".join(write(rich_pool(), tmp_path / f"pool{suffix}"))
    pool = read(tmp_path / f"pool{suffix}")
    assert (pool.pairs, pool.altruists) == (AWKWARD_IDS, ("007", "=2+2"))
    assert (pool.synthetic, pool.simulated) == (True, True)
    assert pool.patient("7").blood_group == rich_pool().patient("7").blood_group
    for lost in ("one donor a pair", "no donor", "patient's weight", "hospitals", "HLA typing"):
        assert lost in losses


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_chances_are_the_same(suffix):
    pool = random_pool(6, pairs=12, altruists=2, density=0.22, weights=(1, 2))
    pool = replace(pool, patients=[replace(p, weight=i % 2) for i, p in enumerate(pool.patients)])
    back = again(pool, suffix)
    for rules in (Rules(2, 1), Rules(3, 1, criteria=("weight",), weight_tolerance=10)):
        chances = dict(solve(pool, rules).probabilities)
        assert any(0 < chance < 1 for chance in chances.values())
        assert dict(solve(back, rules).probabilities) == pytest.approx(chances, abs=1e-6)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "pool", [Pool.from_arcs(["1"], []), Pool.from_arcs([], [], ["n"])], ids=repr
)
def test_a_pool_with_no_arcs(suffix, pool):
    assert content(again(pool, suffix)) == content(pool)


IDS = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc", "Cn", "Cf", "Z"])
    | st.sampled_from("=+-@'\",;0"),
    min_size=1,
    max_size=6,
)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".tsv", ".wmd", ".graphml"])
@given(ids=st.lists(IDS, min_size=3, max_size=3, unique=True))
def test_any_id_comes_back(suffix, ids):
    pool = Pool.from_arcs(ids[:2], [(ids[0], ids[1]), (ids[2], ids[0])], ids[2:])
    assert content(again(pool, suffix)) == content(pool)


def test_a_long_table_of_numbers_is_not_taken_for_a_matrix():
    pool = complete_pool(12)
    pool = replace(pool, patients=[replace(p, cpra=1, age=40) for p in pool.patients])
    assert content(again(pool, ".csv")) == content(pool)


def test_no_exported_cell_is_a_formula():
    workbook = openpyxl.load_workbook(io.BytesIO(export(rich_pool(), "a.xlsx").files["a.xlsx"]))
    written = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in written if cell.value == "=1+1"} == {"s"}
    text = export(rich_pool(), "a.csv").files["a.csv"].decode("utf-8-sig")
    fields = {field for row in csv.reader(io.StringIO(text)) for field in row}
    assert "'=1+1" in fields
    assert {f for f in fields if f.startswith(("=", "+", "@", "-"))} <= {"-1.5", "-2"}


@given(st.text("'=+-@ \ta1"))
def test_guarding_is_undone_exactly(text):
    assert cells.unguard(cells.guard(text)) == text


def test_what_a_format_cannot_hold_is_refused_or_reported():
    assert "spaces around 1 id" in export(Pool.from_arcs([], [], [" a"]), "a.csv").losses[0]
    with pytest.raises(InputError, match="differ only in the spaces"):
        export(Pool.from_arcs(["a", "a "], []), "a.xlsx")
    with pytest.raises(InputError, match="XML cannot hold"):
        export(Pool.from_arcs(["a\x01"], []), "a.graphml")


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    (tmp_path / "a.pdf").write_text("precious")
    with pytest.raises(InputError, match="extension names the format"):
        write(rich_pool(), tmp_path / "a.pdf")
    with pytest.raises(InputError, match="folder does not exist"):
        write(rich_pool(), tmp_path / "missing" / "a.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".graphml", ".wmd"])
def test_files_of_format_1_still_open(suffix):
    pool = read(SAMPLES / f"pool-1{suffix}")
    assert (pool.pairs, pool.altruists, pool.synthetic) == (("=1+1", "007"), ("N",), True)
    assert arcs(pool) == {("=1+1", "007"): 2.5, ("007", "=1+1"): 1, ("N", "007"): 1}


def test_networkx_both_ways():
    assert content(from_networkx(to_networkx(rich_pool()))) == content(rich_pool())
    graph = nx.parse_graphml(export(load("pool.wmd"), "a.graphml").files["a.graphml"].decode())
    assert (graph.nodes["3"]["altruist"], graph["2"]["1"]["weight"]) == (True, 2.5)


def test_other_programs_graphs():
    graph = nx.DiGraph([(1, 2), (2, 1, {"weight": 2.5}), (3, 1), (1, 3)])
    graph.add_node(3, ndd=True)
    graph.add_node(1, cPRA=85)
    for pool in (from_networkx(graph), load("pool.graphml")):
        assert arcs(pool) == {("1", "2"): 1, ("2", "1"): 2.5, ("3", "1"): 1}
        assert (pool.altruists, pool.patient("1").cpra) == (("3",), 85)
    swaps = from_networkx(nx.path_graph(3))
    assert (len(swaps.arcs), swaps.altruists) == (4, ())
    assert "each way" in notes(swaps)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<node id="2"/>', '<node id="2"/><node id="2"/>', "node '2': Two nodes have this id"),
        ('target="2"', 'target="9"', "There is no node '9'"),
        ("2.5", "NaN", "edge from '2' to '1': The weight is 'NaN'"),
    ],
)
def test_graphml_faults(old, new, message):
    with pytest.raises(InputError, match=message):
        load(("a.graphml", TEXTS["pool.graphml"].replace(old, new)))


def test_an_antibody_typed_into_a_saved_table_rules_its_arc_out(tmp_path):
    path = tmp_path / "pool.csv"
    path.write_text(
        "Pair,Patient ABO,Donor ABO,Antibodies,Donor HLA\n1,A,O,B57,A1 B8\n2,A,O,,A2 B7\n"
    )
    write(read(path), path)
    assert ("2", "1") in {arc[:2] for arc in read(path).arcs}
    path.write_bytes(path.read_bytes().replace(b"B57", b"B57 A2"))
    assert ("2", "1") not in {arc[:2] for arc in read(path).arcs}
