import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import kepcore
from kepcore import Rules
from tests.pools import CASES

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def figure(tmp_path):
    kepcore.write(CASES["fig1a-maximal"].pool, path := tmp_path / "figure.json")
    return path


def test_json_is_one_object_and_the_saved_file_is_the_same(cli, figure, tmp_path):
    run = cli("solve", figure, "--criteria", "none", "--json", "-o", tmp_path / "out.json")
    result = json.loads(run.out)
    assert (run.status, result["format"], result["status"]) == (0, 1, "optimal")
    assert result["probabilities"] == {"v1": 0.5, "v2": 1, "v3": 0.5, "v4": 0.5}
    assert sorted(plan["cycles"] for plan in result["packings"]) == [
        [["v1", "v2"]],
        [["v2", "v3", "v4"]],
    ]
    assert json.loads((tmp_path / "out.json").read_text("utf-8")) == result


@pytest.mark.parametrize(
    ("options", "rules"),
    [
        ("", Rules()),
        ("--max-cycle 2 --max-chain 0", Rules(2, 0)),
        ("--transplants 2", Rules(criteria=(), transplants=2)),
        ("--slack auto --max-chain unlimited", Rules(slack=1)),
        ("--criteria weight --weight-tolerance 5", Rules(criteria=("weight",), weight_tolerance=5)),
        (
            "--class fewest-3-cycles --max-chain 4",
            Rules(3, 4, criteria=("transplants", "fewest-3-cycles")),
        ),
    ],
)
def test_options_become_rules(cli, figure, tmp_path, options, rules):
    assert cli("solve", figure, *options.split(), "-o", tmp_path / "out.json").status == 0
    assert kepcore.read_lottery(tmp_path / "out.json").rules == rules


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--max-cycle 1", "at least 2"),
        ("--max-chain long", "'unlimited'"),
        ("--objective best", "Unknown objective"),
        ("--transplants 4", "The most possible is 3"),
        ("--time-limit -1", "0 or more"),
        ("--criteria weight --slack 1", "only the last criterion"),
        ("--failure-rates 0.5", "CPRA:RATE"),
        ("--method combinatorial", "Use the method auto or columns"),
    ],
)
def test_impossible_options_exit_with_2(cli, figure, options, message):
    run = cli("solve", figure, *options.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_time_limit_exits_with_3(cli, tmp_path):
    kepcore.write(kepcore.example("regional"), pool := tmp_path / "pool.json")
    run = cli("solve", pool, "--time-limit", 0, "--json")
    assert (run.status, json.loads(run.out)["status"]) == (3, "stopped")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_lottery_so_far(tmp_path, stop):
    kepcore.write(kepcore.generate_pool("uk", 200, 10, 0), pool := tmp_path / "hard.json")
    command = [sys.executable, "-m", "kepcore", "solve", pool, "--max-chain", "10", "--json"]
    command += ["-o", tmp_path / "saved.json"]
    with psutil.Popen(
        command,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while process.cpu_times().user < 4:
                time.sleep(0.1)
            process.send_signal(stop)
            result = json.loads(process.communicate(timeout=60)[0])
        finally:
            if process.poll() is None:
                process.kill()
    assert (process.returncode, result["status"]) == (3, "stopped")
    assert sum(result["probabilities"].values()) > 0
    assert kepcore.read_lottery(tmp_path / "saved.json").probabilities == result["probabilities"]


def test_a_lottery_saved_in_format_1_opens_whole():
    lottery = kepcore.read_lottery(SAMPLES / "lottery-1.json")
    assert lottery.probabilities == {"v1": 0.4, "v2": 1, "v3": 0.6, "v4": 0.6}
    assert (lottery.rules, lottery.priorities) == (Rules(3, 0, slack=1), {"v3": 1.5})
    assert lottery.floors == (kepcore.Floor({"v1"}, 0.25, "the first pair"),)
    assert kepcore.verify(CASES["fig1a-maximal"].pool, lottery, optimality=True).passed
