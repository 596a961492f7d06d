import hashlib
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from kepcore import InputError
from kepcore.programme.audit import verify_programme
from kepcore.ui import kept_work
from kepcore.ui.session import Session
from kepcore.ui.workspace import from_workspace
from tests.formats.files import read_workspace

SAMPLE = Path(__file__).parents[1] / "samples" / "kept-work-1.zip"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KEPCORE_WORK_FOLDER", str(tmp_path / "work"))
    return tmp_path / "work"


def saved(key, session):
    kept_work.keep(key, session)
    kept_work._writer.submit(int).result()


def test_the_sample_opens_whole_and_is_saved_again_for_its_browser_alone():
    saved("mine", kept_work.unpack(SAMPLE.read_bytes()))
    session = kept_work.load("mine")
    assert (session.choices.policy.objective, len(session.choices.pool.pairs)) == ("nash", 4)
    (run,) = session.programme.runs
    assert (run.intake.policy.objective, run.latest.draw.ticket) == ("leximin", 259)
    assert session.sandbox.pairs == ("a", "b")
    assert session.uploads["study.pools"][0].data == b"donor,recipient\n1,2\n"
    assert session.widgets == {"compare.runs": 50, "compare.objectives": ["nash"]}
    assert not kept_work.load("theirs").programmes


def test_work_that_was_kept_in_the_clear_opens_and_is_then_encrypted(folder):
    folder.mkdir()
    shutil.copy(SAMPLE, folder / f"{hashlib.sha256(b'cookie').hexdigest()[:32]}.zip")
    assert kept_work.load("mine", "cookie").choices.policy.objective == "nash"
    (file,) = folder.iterdir()
    assert b"donor,recipient" in SAMPLE.read_bytes()
    assert b"donor,recipient" not in file.read_bytes()
    assert kept_work.load("mine").choices.policy.objective == "nash"
    assert not kept_work.load("theirs", "cookie").has_work


def test_a_visit_that_changes_nothing_leaves_no_file(folder):
    saved("mine", Session())
    assert not folder.exists()


def test_a_damaged_file_is_reported_and_never_overwritten(folder):
    saved("mine", kept_work.unpack(SAMPLE.read_bytes()))
    (file,) = folder.iterdir()
    file.write_bytes(b"damaged")
    session = kept_work.load("mine")
    assert "could not be opened" in kept_work.status(session).unread
    session.files["new"] = b"work"
    saved("mine", session)
    assert [path.read_bytes() for path in folder.glob("*.unread-*")] == [b"damaged"]
    assert kept_work.load("mine").files == {"new": b"work"}
    kept_work.forget("mine", session)
    assert list(folder.iterdir()) == []


def test_a_folder_that_cannot_be_written_is_reported(folder):
    folder.write_text("a file in its place")
    session = kept_work.load("mine")
    session.files["new"] = b"work"
    saved("mine", session)
    assert "could not be saved" in kept_work.status(session).unsaved


def test_a_repaired_draw_is_kept_and_gives_the_same_plans_for_ever():
    workspace = read_workspace(SAMPLE.with_name("repaired-1.kepcore"))
    results, record = from_workspace(workspace)
    saved("mine", Session(results.choices, programmes={"Old": record}))
    record = kept_work.load("mine").programmes["Old"]
    assert verify_programme(record).optimal
    draws = [(step.tickets.fingerprint[:12], step.draw.ticket) for step in record.runs[0].steps]
    assert draws == [("b760b03a2a68", 906), ("6619641f67cd", 1595)]
    with pytest.raises(InputError, match="not a repair of the latest draw"):
        from_workspace(replace(workspace, results={**workspace.results, "draw": {"seed": "1"}}))


def test_an_encrypted_sample_opens_with_its_key(folder):
    folder.mkdir()
    shutil.copy(SAMPLE.with_name("kept-work-2.kept"), kept_work._path("sample"))
    session = kept_work.load("sample")
    assert (session.choices.policy.objective, session.sandbox.pairs) == ("nash", ("a", "b"))
    assert session.programme.runs[0].latest.draw.ticket == 259
