"""Tasks for the workers' tests. A worker must be able to import them."""

import os
import subprocess
import sys
import time
from functools import partial

from kepcore.model import InputError
from kepcore.runtime.context import Progress


def pid():
    print("A solver's chatter must not corrupt the reports.")
    return os.getpid()


def closure(value):
    return lambda: value


def count_up(progress, to=10**9):
    for step in range(1, to + 1):
        progress(Progress("Counting", step, to, partial(int, step)))
        time.sleep(0.01)
    return "finished"


def hold_the_lock(progress):
    """Start a child, then compute without ever letting another thread run, as a solver can."""
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    progress(Progress("Stuck", partial=lambda: (os.getpid(), child.pid)))
    return sum(range(10**12))


def die(unless=None):
    """End the process, unless an earlier attempt left this file."""
    if unless is not None and unless.exists():
        return "second attempt"
    if unless is not None:
        unless.touch()
    os._exit(9)


def refuse():
    raise InputError("No plan has 3 transplants.")


def divide_by_zero():
    return 1 / 0


def leave_a_child():
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    return [child.pid]
