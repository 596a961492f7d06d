"""What every command does with the files that it reads and writes."""

import json
import os

import pytest

import kepcore
from kepcore.runtime.files import save


@pytest.fixture
def pool(tmp_path):
    (path := tmp_path / "pool.csv").write_text("Donor,Recipient\n1,2\n2,1\n", "utf-8")
    return path


@pytest.mark.parametrize("command", ["solve", "structure", "explain 1", "compare --runs 1"])
def test_the_account_of_the_import_is_never_lost(cli, pool, command):
    name, *rest = command.split()
    notes = list(kepcore.read(pool).notes)
    assert json.loads(cli(name, pool, *rest, "--json").out)["notes"] == notes
    assert cli(name, pool, *rest).out.startswith(notes[0])


def test_a_result_has_the_format_of_its_extension(cli, pool, tmp_path):
    assert cli("solve", pool, "-o", tmp_path / "out.tsv").status == 0
    assert (tmp_path / "out.tsv").read_text("utf-8-sig").startswith("Pair\tChance")
    for name in ("out.html", "out.json.gz", "out.kepcore"):
        run = cli("solve", pool, "-o", tmp_path / name)
        assert (run.status, (tmp_path / name).exists()) == (2, False)
        assert "Use .json" in run.err


def test_a_sample_never_replaces_its_source(cli, pool):
    before = pool.read_bytes()
    run = cli("generate", "--sample", pool, "--pairs", 1, "-o", pool)
    assert (run.status, pool.read_bytes()) == (2, before)


def test_a_place_that_cannot_be_written_is_refused_first(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may write anywhere
    run = cli("solve", tmp_path / "never-read.json", "-o", tmp_path / "out.json")
    assert run.status == 2
    assert "out.json cannot be written" in run.err


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    try:
        save(pipe, b"result")
        assert (os.read(reader, 99), pipe.is_fifo()) == (b"result", True)
    finally:
        os.close(reader)


def test_an_empty_lottery_file_is_called_empty(cli, tmp_path):
    (path := tmp_path / "lottery.json").touch()
    run = cli("draw", path, "--seed", "1")
    assert run.status == 2
    assert "It is empty" in run.err


def test_options_as_people_type_them(cli, pool):
    run = cli("solve", pool, "--class", "Most-Weight", "--weight-tolerance", "2%", "--json")
    assert json.loads(run.out)["rules"]["weight_tolerance"] == 2
    assert cli("--version").out.startswith("kepcore 0.")


def test_read_takes_answers_as_plain_text_and_refuses_an_open_file(tmp_path):
    (path := tmp_path / "pool.csv").write_text(
        "Pair,Patient ABO,Donor ABO,Date listed\nP1,A,B,2024-01-01\nN1,,O,\n", "utf-8"
    )
    pool = kepcore.read(path, as_of="2024-01-11", altruists="N1")
    assert (pool.patient("P1").waiting_days, pool.altruists) == (10, ("N1",))
    with path.open() as file, pytest.raises(kepcore.InputError, match="takes a file's path"):
        kepcore.read(file)
