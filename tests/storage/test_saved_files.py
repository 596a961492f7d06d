"""Our own files: what survives saving, what is refused, and the samples of each version."""

import json
import os
import stat
import tempfile
from dataclasses import fields, replace
from pathlib import Path

import pytest

from kepcore import (
    Donor,
    InputError,
    Lottery,
    Patient,
    Pool,
    Rules,
    read,
    read_lottery,
    solve,
    write_lottery,
)
from kepcore.clinical.points import Points, Scoring
from kepcore.formats import export
from kepcore.formats.catalogue import writable
from kepcore.model.decisions import Decisions
from kepcore.model.notes import Note, NoteKind
from kepcore.model.people import Bead
from kepcore.runtime.files import save
from kepcore.storage.lottery import LotteryFile, lottery_to_json
from kepcore.storage.policy import SavedRules
from kepcore.storage.pool import SavedDonor, SavedPatient
from kepcore.storage.source import Source
from kepcore.storage.study import parse_results
from tests.formats.files import content, kinds, load, read_workspace

SAMPLES = Path(__file__).parents[1] / "samples"
DOUBT = Note('Nobody tested ~é~, "P1".', NoteKind.UNCONFIRMED, ["P1"])
POOL = Pool(
    [
        Patient(
            "P1",
            blood_group="O",
            beads=(Bead("A*02:01", 3500.5), Bead("B7", 12)),
            acceptable_blood_groups=("A2",),
            min_donor_age=0,
            max_donor_age=60,
            refused_donors=("D3",),
            compatible_pair=False,
        ),
        Patient("P2", blood_group="B"),
    ],
    [
        Donor("D1", "P1", blood_group="B", age=40, hla=("A1", "B8")),
        Donor("D2", "P2", blood_group="A", blood_subtype="A2", age=50, hla=("A3", "B7")),
        Donor("D3", blood_group="O", age=30, hla=("A2", "B8")),
    ],
    [("D1", "P2", 2.5), ("D2", "P1", 1)],
    name="sample",
    notes=[DOUBT, Note("Left out: one row.", NoteKind.LEFT_OUT)],
    decisions=Decisions(
        crossmatch="virtual",
        untyped="allow",
        seed=7,
        mfi=1500,
        antibodies="allele",
        overrides=(("D3", "P2", False),),
        scoring=Scoring("Ours", (Points(1, name="Every transplant"),)),
        weights=(("D1", "P2", 2.5),),
    ),
)


def assert_whole(pool):
    assert (content(pool), pool.decisions) == (content(POOL), POOL.decisions)
    assert set(kinds(POOL.notes)) <= set(kinds(pool.notes))
    assert kinds(pool.caveats) == kinds([DOUBT])


def again(pool, suffix):
    return load(*export(pool, f"pool{suffix}").files.items())


@pytest.mark.parametrize("suffix", sorted(writable().keys() - {".wmd"}))
def test_notes_decisions_and_limits_survive_and_do_not_pile_up(suffix):
    assert_whole(once := again(POOL, suffix))
    assert again(once, suffix).notes == once.notes


def test_preflib_keeps_the_assumption_and_reports_the_rest_as_lost():
    assert kinds(again(POOL, ".wmd").caveats) == kinds([DOUBT])
    for lost in ("laboratory results", "limits on donors", "decisions"):
        assert lost in " ".join(export(POOL, "a.wmd").losses)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_record_too_long_for_one_cell(suffix):
    long = POOL.with_notes(Note("a b " * 10_000, NoteKind.UNCONFIRMED))
    assert again(long, suffix).caveats == long.caveats


def test_deleting_the_row_that_names_an_assumption_does_not_clear_it():
    pool = Pool.from_arcs(["a", "b", "c"], [("b", "c"), ("c", "b")]).with_notes(DOUBT)
    headings, _, *rest = export(pool, "a.csv").files["a.csv"].splitlines(keepends=True)
    (caveat,) = load(("a.csv", b"".join([headings, *rest]))).caveats
    assert caveat.kind is NoteKind.UNCONFIRMED


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "graphml", "kepcore"])
def test_pools_of_formats_2_and_3_still_open(version, suffix):
    assert_whole(read(SAMPLES / f"pool-{version}.{suffix}"))


def test_preflib_of_format_2_still_opens():
    assert kinds(read(SAMPLES / "pool-2.wmd").caveats) == kinds([DOUBT])


@pytest.mark.parametrize(
    ("kind", "record", "elsewhere"),
    [
        (Patient, SavedPatient, {"extra"}),
        (Donor, SavedDonor, {"extra"}),
        (Rules, SavedRules, set()),
        (Lottery, LotteryFile, {"pairs", "packing_probabilities", "arranged"}),
    ],
)
def test_no_field_is_forgotten(kind, record, elsewhere):
    assert {field.name for field in fields(kind)} - record.model_fields.keys() == elsewhere


@pytest.fixture(scope="module")
def lottery():
    return solve(replace(POOL, synthetic=True), Rules(2, 0))


def test_a_lotterys_caveats_keep_their_kinds(lottery, tmp_path):
    write_lottery(lottery, tmp_path / "a.json")
    assert read_lottery(tmp_path / "a.json") == lottery
    assert kinds(read_lottery(tmp_path / "a.json").caveats) == kinds(lottery.caveats)
    assert [c.kind for c in lottery.caveats] == [NoteKind.UNCONFIRMED, NoteKind.SYNTHETIC]


def test_the_first_releases_sentences_get_their_kinds():
    old = read_workspace(SAMPLES / "workspace-1.kepcore").lottery
    assert (old.caveats[0].kind, old.ticket_version) == (NoteKind.SYNTHETIC, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format=2), "a.json: It has format version '2'.*Update kepcore"),
        (lambda d: d.pop("packings"), "a.json: This is not a saved lottery"),
        (lambda d: d.pop("rules"), "a.json, 'rules': It is missing. Add it"),
        (lambda d: d.update(status="done"), "'status': It is 'done'. Use 'optimal' or 'stopped'"),
        (lambda d: d["rules"].update(max_cycle=1), "'rules': The longest cycle"),
        (lambda d: d["rules"].update(longest=1), "'rules', 'longest': kepcore knows no such"),
        (lambda d: d["packings"][0].update(probability="1"), "item 1, 'probability'.*no quotes"),
        (lambda d: d["packings"][0].update(probability=True), "item 1, 'probability'.*a number"),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_fix(lottery, tmp_path, change, message):
    change(document := lottery_to_json(lottery))
    (tmp_path / "a.json").write_text(json.dumps(document), "utf-8")
    with pytest.raises(InputError, match=message):
        read_lottery(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["packings"][0].update(probability=0.5), "add up to 0.5"),
        (lambda d: d["probabilities"].update(P1=0.5), "P1 is said to have chance 0.5"),
    ],
)
def test_a_lottery_that_contradicts_itself_opens_but_is_not_drawn(
    cli, lottery, tmp_path, change, message
):
    change(document := lottery_to_json(lottery))
    (tmp_path / "a.json").write_text(json.dumps(document), "utf-8")
    assert read_lottery(tmp_path / "a.json").pairs == lottery.pairs
    run = cli("draw", tmp_path / "a.json", "--seed", "1")
    assert (run.status, message in run.err) == (2, True)


def test_an_edited_study_is_refused():
    data = (SAMPLES / "study-1/results.json").read_bytes()
    assert parse_results(Source("a", data))[0]["pairs"] == 12
    with pytest.raises(InputError, match="has changed since it was saved"):
        parse_results(Source("a", data.replace(b'"pairs":12', b'"pairs":13')))


def test_a_workbook_never_touches_the_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert export(POOL, "a.xlsx").files["a.xlsx"].startswith(b"PK")


def test_a_draft_lies_beside_its_target_and_a_failure_leaves_none(tmp_path, monkeypatch):
    (target := tmp_path / "a").write_bytes(b"earlier")
    seen = []

    def fail(_):
        seen.extend(path.is_file() for path in tmp_path.iterdir())
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        save(target, b"later")
    assert seen == [True, True]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
def test_a_private_file_stays_private(tmp_path):
    (target := tmp_path / "a").touch(0o600)
    save(target, b"later")
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
