"""Time limits, interrupts, errors and saved tables, across the commands."""

import csv
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import kepcore
from kepcore import Pool, Rules
from kepcore.cli import dispatch
from kepcore.model.notes import Note, NoteKind
from kepcore.runtime.context import RunContext

ASSUMPTION = "Donor a is taken to suit b."


@pytest.fixture
def pool_file(tmp_path):
    kepcore.write(kepcore.example("regional"), tmp_path / "pool.json")
    return tmp_path / "pool.json"


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("command", [["compare"], ["explain", "P1"], ["report", "-o", "r.html"]])
def test_a_time_limit_stops_the_command_with_a_labelled_result(
    cli, pool_file, command, monkeypatch
):
    monkeypatch.chdir(pool_file.parent)
    run = cli(command[0], pool_file, *command[1:], "--time-limit", 0, "--json")
    result = json.loads(run.out)
    assert (run.status, result["status"]) == (3, "stopped")
    assert "time limit" in " ".join(result["caveats"])


def test_a_stopped_solve_claims_no_count_that_it_lacks(cli, tmp_path, monkeypatch):
    pool = Pool.from_arcs("ab", [("x", "a")], altruists="x")
    stopped = replace(kepcore.solve(pool), status="stopped", coverable=frozenset())
    monkeypatch.setattr("kepcore.solve", lambda *_, **__: stopped)
    kepcore.write(pool, tmp_path / "pool.json")
    run = cli("solve", tmp_path / "pool.json")
    assert run.status == 3
    assert "0 of 2" not in run.out


@pytest.mark.parametrize(
    "arguments", [["solve", "no\x1b[2Jfile.json"], ["solve", "a", "\x1b[2J"], ["--\x07\x9b"]]
)
def test_no_control_character_reaches_the_terminal_in_an_error(cli, arguments):
    run = cli(*arguments)
    assert run.status == 2
    assert run.err.replace("\n", "").isprintable()


def test_a_seed_is_not_expanded_on_windows(monkeypatch):
    given = {}
    monkeypatch.setattr(dispatch, "app", lambda _, **options: given.update(options))
    dispatch.run(["draw", "--seed", "*"])
    assert given["windows_expand_args"] is False


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent here as a POSIX signal")
@pytest.mark.parametrize("module", ["typer", "numpy", "pyscipopt"])
def test_ctrl_c_during_an_import_gives_no_traceback(pool_file, module):
    # As a compiled library does, this finder turns the interrupt into an ImportError.
    program = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try: signal.raise_signal({signal.SIGINT})
            except KeyboardInterrupt: raise ImportError("initialization failed")
sys.meta_path.insert(0, Finder())
from kepcore.cli.app import main
main()
"""
    command = [sys.executable, "-c", program, "compare", pool_file]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (3, "Stopped before there was a result.\n")


@pytest.mark.parametrize("command", [["solve"], ["compare", "--algorithms", "nash"]])
def test_a_saved_table_names_its_pool_rules_and_objective(cli, pool_file, command):
    table = pool_file.with_name("out.csv")
    objective = ["--objective", "nash"] * (command == ["solve"])
    cli(command[0], pool_file, *command[1:], *objective, "--max-cycle", 2, "-o", table)
    about = rows(table)[0]["About"]
    for part in kepcore.read(pool_file).name, Rules(max_cycle=2).describe(), "Nash welfare":
        assert part in about


def test_a_drawn_plan_is_saved_in_the_format_that_its_name_says(cli, pool_file, monkeypatch):
    monkeypatch.chdir(pool_file.parent)
    cli("solve", pool_file, "--max-cycle", 2, "--max-chain", 0, "-o", "lottery.json")
    drawn = json.loads(cli("draw", "lottery.json", "--seed", "1", "-o", "plan.csv", "--json").out)
    saved = {row["Gives to patient"]: row["Donor"] for row in rows(pool_file.with_name("plan.csv"))}
    assert saved == drawn["packing"]["donors"]
    cli("draw", "lottery.json", "--seed", "1", "-o", "plan.xlsx")
    assert pool_file.with_name("plan.xlsx").read_bytes().startswith(b"PK")
    assert cli("draw", "lottery.json", "-o", "plan.pdf").status == 2


@pytest.mark.parametrize("output", [[], ["--json"]])
def test_every_command_carries_the_pools_assumption(cli, tmp_path, monkeypatch, output):
    pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    pool = replace(pool, notes=(Note(ASSUMPTION, NoteKind.UNCONFIRMED, "ab"),))
    monkeypatch.setattr("kepcore.read", lambda *_, **__: pool)
    monkeypatch.chdir(tmp_path)
    for line in (
        "solve p -o lottery.json",
        "solve p -o saved.csv",
        "compare p --runs 1 -o saved.csv",
        "structure p",
        "explain p a",
        "verify p lottery.json",
        "draw lottery.json -o saved.json",
        "draw lottery.json --seed 1 -o saved.csv",
        "report p -o saved.html",
        "simulate --from p --batches 1 --orderings 1 --points own -o saved.csv",
    ):
        printed = cli(*line.split(), *output).out
        caveats = json.loads(printed)["caveats"] if output else printed.splitlines()[-4:]
        assert ASSUMPTION in caveats, line
        if "saved" in line:
            # A ticket list names nobody, so it keeps the assumption in general terms.
            kept = "rest on an assumption" if "saved.json" in line else ASSUMPTION
            assert kept in (tmp_path / line.split()[-1]).read_text("utf-8"), line
            (tmp_path / line.split()[-1]).unlink()


def test_a_cancelled_study_gives_the_pools_that_had_ended(cli, tmp_path, monkeypatch):
    def cancel(_, progress):
        if progress.stage.startswith("8 of"):
            report(_, progress)
            raise KeyboardInterrupt
        report(_, progress)

    report = RunContext.report
    sizes = "study", "static", "--pairs", 30, "--runs", 2, "--classes", "swaps", "--jobs", 1
    whole = json.loads(cli(*sizes, "--pools", 2, "--out", tmp_path / "two", "--json").out)
    monkeypatch.setattr(RunContext, "report", cancel)
    run = cli(*sizes, "--pools", 5, "--out", tmp_path / "five", "--json")
    result = json.loads(run.out)
    assert (run.status, result["findings"]) == (3, whole["findings"])
    assert "95% interval" in next(iter(result["findings"].values()))
    assert "Stopped after 8 of 15 tasks" in result["caveats"][-1]
