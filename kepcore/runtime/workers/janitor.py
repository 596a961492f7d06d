"""
A process that reads workers' process ids, and ends those workers when its input closes.

That happens however their parent dies, and works even while a solver holds a worker's GIL.
"""

import sys
from contextlib import suppress

import psutil

from kepcore.runtime.processes import end

if __name__ == "__main__":
    workers: list[psutil.Process] = []
    for line in sys.stdin:
        with suppress(psutil.Error):
            workers = [*filter(psutil.Process.is_running, workers), psutil.Process(int(line))]
    end(workers)
