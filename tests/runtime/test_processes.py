import subprocess
import sys
from functools import partial

import pytest

from kepcore.model import SolverError
from kepcore.runtime.context import OutOfTimeError, Progress, RunContext
from kepcore.runtime.parallel import as_completed, in_order
from kepcore.runtime.processes import run_capped
from tests.ui import tasks


def test_a_capped_run_passes_large_input_and_output():
    echo = "import sys, time; time.sleep(0.1); sys.stdout.buffer.write(sys.stdin.buffer.read())"
    done = run_capped(["-c", f"{echo}; sys.exit(4)"], b"x" * 10**6, memory=1e9, seconds=60)
    assert (done.returncode, done.stdout) == (4, b"x" * 10**6)


@pytest.mark.parametrize(
    ("memory", "seconds", "error"), [(3e7, 60, MemoryError), (1e9, 0.2, TimeoutError)]
)
def test_a_capped_run_is_ended_at_either_cap(memory, seconds, error):
    hog = "import time; held = b'x' * 5 * 10**7; time.sleep(600)"
    with pytest.raises(error):
        run_capped(["-c", hog], b"", memory=memory, seconds=seconds)


def test_a_call_whose_worker_dies_is_tried_again_and_then_reported(tmp_path):
    calls = [tasks.die, partial(tasks.die, tmp_path / "once"), partial(abs, -2)]
    results = dict(as_completed(calls, 2, RunContext(None)))
    assert isinstance(results.pop(0), SolverError)
    assert results == {1: "second attempt", 2: 2}


def test_the_time_limit_ends_calls_that_never_check_it():
    with pytest.raises(OutOfTimeError):
        list(
            in_order(
                [partial(subprocess.run, [sys.executable, "-c", "import time; time.sleep(600)"])]
                * 2,
                2,
                RunContext(0.3),
            )
        )


def test_nested_work_reports_under_the_outer_stage_and_partial_result():
    heard = []
    context = RunContext(None, heard.append)
    context.report(Progress("Outer", partial=list))
    for step in (1, 2):
        context.relay(Progress("inner", step, 2, dict))
    assert heard[-1] == Progress("Outer: inner", 2, 2, list)
