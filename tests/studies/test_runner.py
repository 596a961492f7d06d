"""Tasks give the same results however they are run, interrupted and resumed."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

from kepcore.model import InputError
from kepcore.storage.source import Source
from kepcore.studies.design import Study
from kepcore.studies.results import StudyResults, forecast, run_study
from kepcore.studies.tasks import Task, run_tasks

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "tests" / "samples" / "study-1"
STUDY = Study.plan("static", pools=8, pairs=24, altruists=2, runs=12)
TASKS = 8 * (1 + 2)  # a lottery and two baselines for each pool
PATIENCE = 180


@pytest.fixture(scope="module")
def plain():
    return run_study(STUDY, jobs=1)


@contextmanager
def process(*arguments):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-m", *arguments], env=environment, **quiet) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_for(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_study_killed_half_way_and_resumed_on_two_cores_equals_the_plain_run(plain, tmp_path):
    words = STUDY.command.removesuffix("FOLDER").split()
    with process(*words, str(tmp_path), "--jobs", "1"):
        wait_for(lambda: len(list(tmp_path.glob("tasks/[!.]*.json"))) >= TASKS // 2)
    saved = {file: file.stat().st_mtime_ns for file in tmp_path.glob("tasks/[!.]*.json")}
    assert forecast(STUDY, tmp_path).saved == len(saved) < TASKS
    assert run_study(STUDY, tmp_path, jobs=2) == plain
    assert (tmp_path / "results.json").read_bytes() == plain.to_bytes()
    assert saved == {file: file.stat().st_mtime_ns for file in saved}


@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_equals_the_plain_run(plain, tmp_path):
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    worker += ["--local-directory", str(tmp_path / "dask")]
    with (
        process("dask", "scheduler", *local, "--port", str(port)),
        process(*worker) as doomed,
        process(*worker),
        distributed.Client(address, timeout=PATIENCE, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=PATIENCE)

        def kill_one(report):
            if report.done > report.total / 3:
                doomed.kill()

        results = run_study(STUDY, tmp_path / "out", scheduler=address, progress=kill_one)
        assert doomed.poll() is not None
        assert len(client.nthreads()) == 1
    assert results.to_bytes() == plain.to_bytes()
    assert forecast(STUDY, tmp_path / "out").saved == TASKS


def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("kepcore.runtime.parallel._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_study(STUDY, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_failed_task_is_reported_and_stops_no_other():
    tasks = [Task("bad", partial(int, "x")), Task("good", partial(dict, answer=1))]
    ledger = run_tasks(tasks)
    assert ledger.results == {"good": {"answer": 1}}
    assert ledger.failures["bad"].startswith("ValueError: invalid literal")


@pytest.mark.parametrize("damage", [lambda text: text[:50], lambda text: text.replace("[0", "[1")])
def test_a_damaged_result_is_computed_again(damage, tmp_path):
    study = Study.plan("shuffles", pools=1, pairs=24, runs=2)
    whole = run_study(study, tmp_path, jobs=1)
    file = next(tmp_path.glob("tasks/*.json"))
    file.write_text(damage(file.read_text("utf-8")), "utf-8")
    assert forecast(study, tmp_path).saved == 1
    assert run_study(study, tmp_path, jobs=1) == whole


def test_a_folder_with_other_settings_is_refused_and_left_alone(tmp_path):
    run_study(Study.plan("static", pools=1, pairs=9, runs=0), tmp_path, jobs=1)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.json")}
    with pytest.raises(InputError, match=r"other settings \(seed 0, not 1\)"):
        run_study(Study.plan("static", pools=1, pairs=9, runs=0, seed=1), tmp_path, jobs=1)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*.json")}


def test_someone_elses_report_is_not_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("mine", "utf-8")
    with pytest.raises(InputError, match=r"report\.html, which the study would overwrite"):
        run_study(STUDY, tmp_path)


def test_a_folder_of_format_1_still_resumes(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    saved = StudyResults.read(Source.open(SAMPLE / "results.json"))
    assert forecast(saved.study, tmp_path)[:2] == (3, 3)
    assert run_study(saved.study, tmp_path) == saved


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 2}, "format version '2'"),
        ({"kind": "a lottery"}, "does not hold a study's results"),
        ({"content": {}}, "has changed since it was saved"),
    ],
)
def test_results_that_cannot_be_trusted_are_refused(change, words):
    document = json.loads((SAMPLE / "results.json").read_text("utf-8")) | change
    with pytest.raises(InputError, match=words):
        StudyResults.read(Source("results.json", json.dumps(document).encode()))
