import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from kepcore.formats import write
from kepcore.generate.examples import example
from kepcore.verification.saved import read_lottery


@pytest.fixture
def saved(tmp_path):
    def save(name):
        write(example(name), tmp_path / "pool.json")
        return tmp_path / "pool.json"

    return save


def test_json_has_chances_for_all_and_intervals_for_the_sampled(cli, saved, tmp_path):
    file = tmp_path / "out.json"
    run = cli("compare", saved("path-of-7"), "--runs", 10, "--json", "-o", file)
    algorithms = json.loads(run.out)["algorithms"]
    assert (run.status, list(algorithms)) == (0, ["leximin", "implicit", "heuristic", "relabel"])
    assert algorithms["leximin"]["probabilities"]["1"] == 0.75
    assert "intervals" not in algorithms["leximin"]
    assert algorithms["relabel"]["intervals"]["2"] == [pytest.approx(0.7828, abs=1e-4), 1]
    assert json.loads(file.read_text("utf-8")) == json.loads(run.out)


def test_classes_by_group_read_well_and_save_as_a_table(cli, saved, tmp_path):
    options = "--classes", "swaps", "--max-chain", 0, "--by", "cpra", "-o", tmp_path / "out.csv"
    run = cli("compare", saved("regional"), *options)
    assert "“Your rules” gives" in run.out
    assert "98–100%" in run.out
    assert len((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()) == 61


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--algorithms", "leximin,best"], "Unknown algorithm 'best'"),
        (["--classes", "swaps", "--algorithms", "nash,gini"], "one objective"),
        (["--classes", "expected-transplants"], "Most expected transplants: "),
        (["--by", "hospital"], "records no 'hospital'"),
        (["--priority", "id=1"], "a colon and a number"),
        (["--priority", "id=1:0"], "above 0"),
        (["--floor", "id=1|3:3"], "The most is 2"),
        (["--max-cycle", 2, "--transplants", 3, "--algorithms", "implicit"], "3 transplants"),
    ],
)
def test_bad_input(cli, saved, options, message):
    run = cli("compare", saved("path-of-7"), *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_solve_takes_priorities_and_floors_and_reports_by_group(cli, saved):
    favours = "--priority", "blood_group=O:2", "--floor", "cpra>=80:10"
    result = json.loads(cli("solve", saved("regional"), *favours, "--by", "cpra", "--json").out)
    bands = result["groups"]["cpra"]
    assert sum(bands[b]["selected"]["leximin"] for b in ("80–97%", "98–100%")) >= 10 - 1e-6
    patients = example("regional").patients
    assert result["priorities"] == {p.id: 2 for p in patients if p.blood_group == "O"}


def test_solve_gives_details_only_when_asked(cli, saved, tmp_path):
    plain = "solve", saved("figure-1a"), "--criteria", "none"
    assert "always_included" not in cli(*plain, "--json").out
    file = tmp_path / "lottery.json"
    run = cli(*plain, "--details", "--price-of-fairness", "-o", file)
    result = json.loads(file.read_text("utf-8"))
    assert "accept: v2." in run.out
    assert result["always_included"] == ["v2"]
    assert result["objectives"]["agree"] is False
    assert result["scores"]["gini"] == pytest.approx(0.15)
    assert [step["pairs_with_chance"] for step in result["price_of_fairness"][:2]] == [3, 4]
    assert read_lottery(file).probabilities["v1"] == 0.5


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent here as a POSIX signal")
@pytest.mark.parametrize("interrupt", [True, False])
def test_no_worker_outlives_ctrl_c_or_a_kill(saved, interrupt):
    options = "--runs", "1000000", "--jobs", "2", "--json"
    with psutil.Popen(
        [sys.executable, "-m", "kepcore", "compare", saved("path-of-7"), *options],
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        text=True,
    ) as process:
        give_up = time.monotonic() + 120
        while not any(child.cpu_times().user > 1 for child in process.children()):
            assert process.poll() is None
            assert time.monotonic() < give_up
            time.sleep(0.1)
        workers = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT) if interrupt else process.kill()
        out, err = process.communicate(timeout=60)
    alive = psutil.wait_procs(workers, timeout=0.5)[1]
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []
    if interrupt:
        result = json.loads(out)
        assert (process.returncode, result["status"]) == (3, "stopped")
        assert all(line.startswith("This will take roughly") for line in err.splitlines())
        assert 1 <= result["algorithms"]["relabel"]["runs"] < 1_000_000
