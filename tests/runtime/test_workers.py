import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from kepcore.runtime import scheduler as scheduling
from kepcore.runtime.parallel import worker_count
from kepcore.runtime.scheduler import Job, Scheduler
from tests.ui import tasks


def wait_until(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finish(job):
    wait_until(job.ended.is_set)
    return job


@pytest.fixture
def make():
    made = []

    def make(size=1, **options):
        made.append(Scheduler(size, **options))
        return made[-1]

    yield make
    for scheduler in made:
        scheduler.close()


def test_a_stopped_job_keeps_its_partial_result(make):
    scheduler = make()
    job = scheduler.submit(Job(tasks.count_up, "ann"))
    wait_until(lambda: job.progress and job.progress.done > 3)
    scheduler.stop(job)
    assert finish(job).status == "stopped"
    assert job.value >= 1
    assert finish(scheduler.submit(Job(partial(tasks.count_up, to=2), "ann"))).value == "finished"


def test_a_result_may_hold_a_closure_as_a_figure_does(make):
    assert finish(make().submit(Job(partial(tasks.closure, 7), "ann"))).value() == 7


def test_a_worker_is_reused_after_a_result_or_an_error(make):
    scheduler = make()
    calls = (tasks.pid, tasks.refuse, tasks.divide_by_zero, tasks.pid)
    first, refused, faulty, last = [finish(scheduler.submit(Job(call, "ann"))) for call in calls]
    assert first.value == last.value
    assert (refused.status, refused.message) == ("failed", "No plan has 3 transplants.")
    assert faulty.status == "failed"
    assert "ZeroDivisionError" in faulty.message


def test_a_task_that_ignores_cancel_is_ended_with_its_children(make):
    scheduler = make()
    job = scheduler.submit(Job(tasks.hold_the_lock, "ann"))
    wait_until(lambda: job.value)
    scheduler.stop(job)
    assert finish(job).status == "stopped"
    wait_until(lambda: all(map(gone, job.value)))


def test_a_workers_death_is_retried_once_then_reported(make, tmp_path):
    scheduler = make()
    once = finish(scheduler.submit(Job(partial(tasks.die, tmp_path / "tried"), "ann")))
    assert (once.status, once.value) == ("done", "second attempt")
    always = finish(scheduler.submit(Job(tasks.die, "ann")))
    assert (always.status, always.message) == ("failed", scheduling.DIED)


def test_a_task_that_cannot_be_sent_is_reported(make):
    assert "could not be started" in finish(make().submit(Job(lambda: 1, "ann"))).message


def test_an_idle_worker_and_its_children_are_ended(make, monkeypatch):
    children = finish(make().submit(Job(tasks.leave_a_child, "ann"))).value
    assert not any(map(gone, children))
    monkeypatch.setattr(scheduling, "IDLE_SECONDS", 0)
    wait_until(lambda: all(map(gone, children)))


def test_the_visitor_with_the_fewest_jobs_goes_next(make):
    scheduler = make(2)
    first, second, third = (scheduler.submit(Job(tasks.count_up, "ann")) for _ in range(3))
    other = scheduler.submit(Job(tasks.count_up, "bob"))
    assert [job.status for job in (first, second, third, other)] == 2 * ["running"] + 2 * [
        "waiting"
    ]
    assert (scheduler.ahead_of(other), scheduler.ahead_of(third)) == (0, 1)
    scheduler.stop(first)
    wait_until(lambda: other.status == "running")
    assert third.status == "waiting"


def test_long_jobs_leave_a_worker_for_quick_ones(make):
    scheduler = make(2)
    studies = [scheduler.submit(Job(tasks.count_up, who, long=True)) for who in ("ann", "bob")]
    assert finish(scheduler.submit(Job(tasks.pid, "cy"))).status == "done"
    assert [job.status for job in studies] == ["running", "waiting"]


def test_only_the_jobs_of_a_visitor_who_left_are_stopped(make):
    scheduler = make(2, is_present=lambda owner: owner == "ann", patience=0)
    stays, left = (scheduler.submit(Job(tasks.count_up, who)) for who in ("ann", "bob"))
    assert "lost its connection" in finish(left).message
    assert stays.status == "running"


def test_a_job_past_its_turn_makes_way(make):
    scheduler = make(turn=0.1)
    hog = scheduler.submit(Job(tasks.count_up, "ann"))
    assert not hog.ended.wait(0.8)  # nobody is waiting yet
    assert finish(scheduler.submit(Job(tasks.pid, "bob"))).status == "done"
    assert "their turn" in hog.message


SERVER = """
import time
from kepcore.runtime.scheduler import Job, Scheduler
from tests.ui import tasks
job = Scheduler(2).submit(Job(tasks.hold_the_lock, "ann"))
while job.value is None:
    time.sleep(0.02)
print("stuck", flush=True)
time.sleep(600)
"""


def test_no_process_outlives_a_killed_server():
    root = Path(__file__).resolve().parents[2]
    with subprocess.Popen(
        [sys.executable, "-c", SERVER], cwd=root, stdout=subprocess.PIPE
    ) as server:
        server.stdout.readline()
        descendants = psutil.Process(server.pid).children(recursive=True)
        server.kill()
    assert len(descendants) >= 4  # the janitor, two workers and the task's child
    wait_until(lambda: all(gone(process.pid) for process in descendants))


def test_a_shared_servers_limit_of_cores_reaches_the_inside_of_a_job(make, monkeypatch):
    monkeypatch.setenv("KEPCORE_JOB_CORES", "1")
    assert finish(make().submit(Job(partial(worker_count, None)))).value == 1
