"""A programme on the command line: a whole year, and a record that nothing can corrupt."""

import datetime
import json
import os
import re
import shlex
import shutil
import signal
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

from kepcore import InputError, Pool, Programme, read, write
from tests.programme import quarters

HUB = Pool.from_arcs("habc", ["ha", "ah", "hb", "bh", "hc", "ch"])


@pytest.fixture
def programme(cli):
    def run(*words):
        result = cli("programme", *words, "--json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    return run


def test_four_quarterly_runs_from_one_growing_workbook(programme, cli, tmp_path):
    started, failed, withdrawn = quarters.a_year(programme, tmp_path)
    record = tmp_path / "north.db"
    shown = programme("show", record)["runs"]
    assert [run["date"] for run in shown] == list(quarters.DATES)
    assert [run["policy"] for run in shown] == ["North"] * 2 + ["North, with points"] * 2
    assert [len(run["floors"]) for run in started] == [1, 1, 0, 0]
    assert [len(run["joined"]) for run in started] == [16, 5, 5, 5]
    assert [run["changed"] for run in started] == [[], [quarters.CHANGED_PAIR], [], []]
    out = set()
    for quarter, run in enumerate(Programme.open(record).runs):
        listed = {row[0]: row[-1] for row in quarters.rows(quarter) if row[0]}
        assert set(started[quarter]["kept_out"]) == out
        assert set(started[quarter]["probabilities"]) == listed.keys() - out
        assert (failed in {arc[:2] for arc in run.pool.arcs}) == (quarter == 0)
        day = datetime.date.fromisoformat(quarters.DATES[quarter])
        assert all(p.waiting_days == (day - listed[p.id]).days for p in run.pool.patients)
        out |= {*shown[quarter]["transplanted"], *[withdrawn] * (quarter == 1)}
    assert programme("verify", record)["optimal"]
    assert programme("show", record, "--pair", withdrawn)["history"][-1]["outcome"] == "withdrew"

    half = programme("report", record, "-o", tmp_path / "half.html", "--from", "2027-07-01")
    assert half["transplanted"] == sum(len(run["transplanted"]) for run in shown[2:])
    assert "KX-0" not in (tmp_path / "half.html").read_text("utf-8")
    for words in ([], ["--run", 2], ["--pair", withdrawn]):
        assert withdrawn in cli("programme", "show", record, *words).out
    if os.name == "posix":
        assert stat.S_IMODE(record.stat().st_mode) == 0o600


def test_the_tutorial_leads_to_the_figures_that_it_quotes(cli, tmp_path, monkeypatch):
    folder = Path(__file__).parents[2] / "docs/tutorials"
    for name in ("january.csv", "april.csv", "north.toml"):
        shutil.copy(folder / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^kepcore (.*)", (folder / "analyst.md").read_text("utf-8"), re.M):
        result = cli(*shlex.split(line))
        assert result.status == 0, result.err
    january, april = Programme.open("north.db").runs
    assert sorted(january.lottery.probabilities.values())[5:] == [0.5] * 4 + [1] * 7
    assert [len(run.transplanted) for run in (january, april)] == [7, 2]
    assert [len(april.intake.people(kind)) for kind in ("joined", "changed", "kept_out")] == [
        5,
        1,
        8,
    ]
    assert list(april.lottery.priorities.values()) == [2, 2]


def test_the_published_list_gives_the_recorded_draw(programme, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(HUB, "pool.json")
    programme("new", "record.db")
    fingerprint = programme("run", "record.db", "pool.json", "--date", "2027-01-14")["fingerprint"]
    programme("draw", "record.db", "-o", "tickets.json", "--key", "key.csv")
    assert cli("programme", "draw", "record.db", "--seed", "1", "--fingerprint", "00").status == 2
    drawn = programme("draw", "record.db", "--seed", "1", "--fingerprint", fingerprint)
    redone = json.loads(cli("draw", "tickets.json", "--seed", "1", "--json").out)
    assert (redone["fingerprint"], redone["ticket"]) == (fingerprint, drawn["ticket"])

    programme("mark", "record.db", "--withdrawn", "h")
    assert programme("close", "record.db")["transplanted"] == []
    programme("correct", "record.db", "--reason", "A mistake.")
    assert programme("show", "record.db")["runs"][0]["transplanted"] == sorted(
        drawn["packing"]["donors"]
    )
    programme("show", "record.db", "--save-pool", "run.json", "--save-lottery", "lottery.json")
    assert cli("verify", "run.json", "lottery.json").status == 0
    assert read("run.json").fingerprint == HUB.fingerprint


def test_no_file_is_replaced_and_none_is_made_by_mistake(programme, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(HUB, "pool.json")
    programme("new", "record.html")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for words in (
        ["new", "record.html"],
        ["new", "pool.json"],
        ["show", "pool.json"],
        ["verify", "pool.json"],
        ["run", "missing.db", "pool.json", "--date", "2027-01-14"],
        ["report", "record.html", "-o", "record.html", "--force"],
    ):
        assert cli("programme", *words).status == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_altered_record_fails_verify_and_takes_no_more_entries(cli, tmp_path):
    record = tmp_path / "record.db"
    record.write_bytes(
        Programme.new().run(HUB, "2027-01-14").to_bytes().replace(b"-01-14", b"-01-15")
    )
    assert cli("programme", "verify", record).status == 1
    assert "Entry 2 has been altered" in cli("programme", "draw", record, "--seed", "1").err


def test_of_several_draws_at_once_one_counts(tmp_path):
    Programme.new().run(HUB, "2027-01-14").save(record := tmp_path / "record.db")
    together = Barrier(4)

    def draw(seed):
        drawn = Programme.open(record).draw(seed)
        together.wait()
        try:
            drawn.save(record)
        except InputError:
            return None
        return seed

    with ThreadPoolExecutor(4) as threads:
        (winner,) = filter(None, threads.map(draw, "1234"))
    assert Programme.open(record).runs[0].latest.seed == winner


def save_and_be_killed(programme, path, steps):
    """Save in a child that is killed after so many of SQLite's steps. Returns whether it was."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    connect = sqlite3.connect
    left = iter(range(steps))

    def doomed(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA cache_size = 1")  # pages reach the file before the commit
        database.set_progress_handler(
            lambda: next(left, None) is None and os.kill(os.getpid(), signal.SIGKILL), 1
        )
        return database

    try:
        sqlite3.connect = doomed
        programme.save(path)
    finally:
        os._exit(0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_point_leaves_the_record_as_it_was_or_whole(tmp_path):
    before = Programme.new()
    many = [f"{'long name ' * 10}{number}" for number in range(60)]
    after = before.run(Pool.from_arcs(many, []), "2027-01-14").close()
    half_written = 0
    for steps in range(0, 10_000, 5):
        before.save(record := tmp_path / f"{steps}.db")
        untouched = record.read_bytes()
        killed = save_and_be_killed(after, record, steps)
        changed = record.read_bytes() != untouched
        opened = Programme.open(record)
        assert opened in (before, after)
        half_written += changed and opened == before
        if not killed:
            break
    assert opened == after
    assert half_written
