"""CMU's and TXMatching's files, pandas tables, and fields that no format defines."""

import json
import unicodedata

import networkx as nx
import pandas as pd
import pytest

from kepcore import InputError, Pool, from_networkx, read
from kepcore.formats import export
from kepcore.model.notes import NoteKind
from tests.formats.files import TEXTS, arcs, content, load, notes

CMU = "4 6\n0 1 1.0 0 0.0\n1 0 2.5 0 0.7\n1 2 1.0 0 1.0\n3 0 1.0 0 0.0\n"
CMU += "0 3 0.0 1 0.0\n1 3 0.0 1 0.0\n-1 -1 -1\n"
DETAILS = (
    "ID ABO-Patient ABO-Donor Wife-Patient? PRA In-Degree Out-degree Is-altruist? Marginalized?\n"
)
DETAILS += (
    "1 B A 0 0.85 1 3 0 1 \n0 A B 0 0.05 2 2 0 0 \n3 Unk O 0 0 2 1 1 0 \n2 AB A 0 0 1 0 0 0 \n"
)


@pytest.mark.parametrize(
    "names", [("a.input", "a-vertex-details.input"), ("a_maxcard.input", "a_details.input")]
)
def test_cmu(names, tmp_path):
    alone = load(("no extension", CMU))
    assert arcs(alone) == {("0", "1"): 1, ("1", "0"): 2.5, ("3", "0"): 1}
    assert (alone.pairs, alone.altruists) == (("0", "1", "2"), ("3",))
    for name, text in zip(names, (CMU, DETAILS), strict=True):
        (tmp_path / name).write_text(text)
    for path in (*tmp_path.iterdir(), tmp_path):
        pool = read(path)
        assert (arcs(pool), pool.altruists) == (arcs(alone), ("3",))
        assert (pool.patient("1").cpra, pool.donor("1").blood_group) == (85, "A")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-1 -1 -1\n", "", "a.input: The closing"),
        ("4 6", "4 7", "declares 7 arcs"),
        ("4 6", "3 6", "declares 3 vertices"),
        ("2.5 0 0.7", "2.5 0", "line 3: An arc needs five values"),
        ("2.5 0 0.7", "2.5 0 70", "line 3: The chance of failing is 70"),
        ("1 3 0.0 1", "1 3 0.0 0", "line 7: The patient '3' is not in the pool"),
    ],
)
def test_cmu_faults(old, new, message):
    with pytest.raises(InputError, match=message):
        load(("a.input", CMU.replace(old, new)))


def upload(change=None):
    """R1 has antibodies to D3's A2, and a bead for D2's A3 that is below the cut-off."""

    def person(name, group, typing, **more):
        return {"medical_id": name, "blood_group": group, "hla_typing": typing.split()} | more

    def donor(name, group, typing, recipient):
        kind = "DONOR" if recipient else "NON_DIRECTED"
        return person(name, group, typing, donor_type=kind, related_recipient_medical_id=recipient)

    beads = [
        {"name": "A*02:01", "mfi": 9000, "cutoff": 2000},
        {"name": "A*03:01", "mfi": 900, "cutoff": 2000},
    ]
    two_chains = [{"name": "DQ[05:01,02:01]", "mfi": 5000, "cutoff": 2000}]
    document = {
        "country": "CZE",
        "txm_event_name": "spring",
        "donors": [
            donor("D1", "B", "A*01:01 B*08:01 DQ[01:02,06:02]", "R1"),
            donor("D2", "A", "A*03:01 B*07:02 DQA1*05:01 DQB1*02:01", "R2"),
            donor("D3", "0", "A*02:01 B*07:02 DQA1*01:02 DQB1*06:02", None),
        ],
        "recipients": [
            person("R1", "A", "A*11:01", hla_antibodies=beads, weight=80),
            person("R2", "0", "A*11:01", hla_antibodies=two_chains),
        ],
    }
    document["recipients"][1] |= {
        "acceptable_blood_groups": ["A", "B"],
        "waiting_since": "2024-01-01",
    }
    if change:
        change(document)
    return document


def tx(change=None, **options):
    return load(("a.json", json.dumps(upload(change))), **options)


def test_txmatching():
    pool = tx(as_of="2024-01-31")
    assert set(arcs(pool)) == {("D2", "R1"), ("D1", "R2"), ("D3", "R2")}
    assert (pool.altruists, pool.decisions.mfi, pool.caveats) == (("D3",), 2000, ())
    assert (pool.patient("R1").weight, pool.patient("R2").waiting_days) == (0, 30)
    assert ("D2", "R1") not in arcs(tx(mfi=500))


def test_txmatching_with_a_cut_off_for_each_antibody():
    pool = tx(lambda d: d["recipients"][0]["hla_antibodies"][1].update(cutoff=900))
    assert set(arcs(pool)) == {("D1", "R2"), ("D3", "R2")}


def test_txmatching_joins_the_files_of_several_countries():
    other = json.dumps(upload()).replace('"R', '"xR').replace('"D1', '"xD1')
    other = other.replace('"D2', '"xD2').replace('"D3', '"xD3')
    assert ("xD2", "R1") in arcs(load(("a.json", json.dumps(upload())), ("b.json", other)))


def test_txmatching_fails_closed():
    assert ("D2", "R1") not in arcs(tx(lambda d: d["donors"][1].update(hla_typing=[])))
    unknown = tx(lambda d: d["recipients"][0]["hla_antibodies"][0].update(name="mystery"))
    assert "R1" not in {patient for _, patient in arcs(unknown)}
    untested = tx(lambda d: d["recipients"][0].update(hla_antibodies=[]))
    assert [caveat.kind for caveat in untested.caveats] == [NoteKind.UNCONFIRMED]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda d: d["recipients"][0].pop("hla_antibodies"),
            "item 1, 'hla_antibodies': It is miss",
        ),
        (lambda d: d["recipients"][0]["hla_antibodies"][0].pop("mfi"), "'mfi': It is missing"),
        (lambda d: d["donors"][0].update(active=False), "no field 'active'.*False"),
        (lambda d: d["donors"][0].pop("related_recipient_medical_id"), "type DONOR must have"),
        (lambda d: d["donors"][0].update(related_recipient_medical_id="R9"), "no recipient 'R9'"),
    ],
)
def test_txmatching_faults(change, message):
    with pytest.raises(InputError, match=f"a.json.*{message}"):
        tx(change)


@pytest.mark.parametrize(
    ("name", "old", "added"),
    [
        ("pool.json", '"dage": 52', ', "active": false'),
        ("pool.json", '"dage": 52', ', "isWithdrawn": true'),
        ("pool.json", '"dage": 52', ', "huomautus": "muuttanut pois"'),
        ("pool.json", '"dage": 52', ', "_comment": "went abroad in May"'),
        ("pool.json", '"pra": 0.07', ', "flag": 2'),
        ("pool.json", '"dage": 52', ', "Zustand": "inactive"'),
        ("pool.json", '"dage": 52', ', "properties": {"status": "paused"}'),
        ("pool.json", '"pra": 0.07', ', "excluded_donors": [3]'),
        ("pool.json", '"pra": 0.07', ', "antibodies": ["A2"]'),
        ("pool.json", '"score": 12', ', "crossmatch": "positive"'),
        ("pool.json", '"pra": 0.07', ', "vermeiden": ["A2", "B*44:02"]'),
        ("pool.json", '"score": 12', ', "XM": true'),
        ("pool.json", '"score": 12', ', "vertraeglich": false'),
        ("pool.json", "{", '"forbidden_transplants": [[1, 1]],'),
        ("pool.yaml", "score: 12", ", compatible: no"),
        ("pool.xml", "<score>12</score>", "<dsa>A2</dsa>"),
        ("pool.xml", 'donor_id="1"', ' status="on hold"'),
        ("pool.graphml", '<data key="d1">2.5</data>', '<data key="crossmatch">pos</data>'),
        ("pool.graphml", '<data key="d2">0.85</data>', '<data key="Aktiv">nein</data>'),
        ("pool.graphml", '<data key="d2">0.85</data>', '<data key="Active">false</data>'),
    ],
)
def test_an_unknown_field_that_may_rule_something_out_is_refused(name, old, added):
    with pytest.raises(InputError, match="may rule"):
        load((name, TEXTS[name].replace(old, old + added, 1)))


def test_the_user_may_say_that_an_unknown_field_rules_nothing_out():
    text = TEXTS["pool.json"].replace('"pra": 0.07', '"pra": 0.07, "flag": 2')
    pool = load(("a.json", text), columns={"flag": "extra"})
    assert (arcs(pool), pool.patient("7").extra["flag"]) == (arcs(load("pool.json")), "2")


def test_harmless_unknown_fields_are_kept_or_reported():
    text = TEXTS["pool.json"].replace('"score": 12', '"score": 12, "xm": "negative", "km": 0')
    text = text.replace('"pra": 0.07', '"pra": 0.07, "hasBloodCompatibleDonor": false')
    text = text.replace('"dage": 52', '"dage": 52, "status": "Active", "CMV": "positive"')
    pool = load(("a.json", text))
    assert arcs(pool) == arcs(load("pool.json"))
    assert (pool.donor("1").extra["CMV"], "'km'" in notes(pool)) == ("positive", True)


def test_a_match_that_the_patient_refuses_is_dropped():
    text = TEXTS["pool.json"].replace('"pra": 0.07', '"pra": 0.07, "refused_donors": [3]')
    assert set(arcs(load("pool.json"))) - set(arcs(load(("a.json", text)))) == {("3", "7")}


def test_both_spellings_of_an_accent_are_one_id():
    one, other = (unicodedata.normalize(form, "Zoé") for form in ("NFC", "NFD"))
    data = {"d": {"sources": [one]}, "n": {"matches": [{"recipient": other}]}}
    assert load(("a.json", json.dumps({"data": data}))).pairs == (one,)
    with pytest.raises(InputError, match="Two nodes have this id"):
        from_networkx(nx.DiGraph([(one, other)]))


@pytest.mark.parametrize("ids", [("é", "Ñ"), ("ÉÀ", "ß"), ("Zoë", "P–1"), ("Œ", "µ")])
@pytest.mark.parametrize(
    "encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_short_file_keeps_its_ids_in_any_encoding(ids, encoding):
    text = "Donor,Recipient\n{0},{1}\n{1},{0}\n".format(*ids)
    assert load(("a.csv", text.encode(encoding))).pairs == ids


def test_graphml_defaults_reach_from_networkx():
    text = TEXTS["pool.graphml"].replace('"double"/>', '"double"><default>4</default></key>', 1)
    assert arcs(from_networkx(nx.parse_graphml(text))) == arcs(load(("a.graphml", text)))
    assert arcs(from_networkx(nx.parse_graphml(text)))["1", "2"] == 4


def test_a_separator_inside_an_id_cannot_start_a_formula():
    pool = Pool.from_arcs(["x;=2+2", "<r>y</r>"], [("x;=2+2", "<r>y</r>", 0.1 + 0.2)])
    assert b'\r\n"x;=2+2","x;=2+2",' in export(pool, "a.csv").files["a.csv"]
    assert content(load(*export(pool, "a.xlsx").files.items())) == content(pool)


PAIRS = pd.DataFrame(
    {"Pair": [1, 2, 3], "Patient blood group": list("ABO"), "Donor blood group": list("BAA")}
)
SWAP = {("1", "2"), ("2", "1"), ("3", "1")}


@pytest.mark.parametrize(
    "frame",
    [
        PAIRS,
        PAIRS.iloc[[2, 0, 1]],
        PAIRS.set_index("Pair"),
        PAIRS.set_index("Pair", drop=False),
        PAIRS.astype({"Pair": float}),
        PAIRS.drop(columns="Pair").set_axis(["1", "2", "3"]),
    ],
)
def test_a_data_frame_of_pairs(frame):
    assert set(arcs(read(frame.assign(cPRA="0%")))) == SWAP


def test_several_data_frames_and_a_matrix():
    listed = pd.DataFrame({"Donor": [1, 2], "Recipient": [2, 1], "Weight": [1.234, 2]})
    for frames in ([PAIRS, listed], {"Pairs": PAIRS, "Arcs": listed}):
        assert arcs(read(frames)) == {("1", "2"): 1.234, ("2", "1"): 2}
    matrix = pd.DataFrame([[0, 1, 0], [1, 0, 0], [1, 0, 0]], [1, 2, 3], [1, 2, 3])
    assert set(arcs(read(matrix))) == SWAP


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (None, {}, "takes a file's path"),
        ([PAIRS, "a.csv"], {}, "either paths or DataFrames"),
        ({"a": 1}, {}, "must hold DataFrames"),
        (pd.DataFrame(), {}, "empty"),
        (PAIRS, {"cpr": "percent"}, "no option 'cpr'. Use cpra"),
        (PAIRS, {"columns": 5}, "columns"),
    ],
)
def test_wrong_arguments(given, options, message):
    with pytest.raises(InputError, match=message):
        read(given, **options)
