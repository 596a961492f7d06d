"""
The combinatorial lottery on large pools: ``python -m tests.benchmarks.matching``.

Each row is a process of its own. The time is CPU time from a loaded pool to every pair's chance,
with all the plans listed. The memory is the peak of the process, which also makes the pool.
"""

import subprocess
import sys
import time
from itertools import product

import psutil

from kepcore import Rules, solve
from kepcore.clinical.points import with_points
from kepcore.generate import generate_pool
from kepcore.storage.policy import points_table

AIMS = {"transplants": Rules(2, 0), "weight": Rules(2, 0, criteria=("weight",))}


def peak_bytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def measure(pairs, model, aim):
    pool = generate_pool(model, int(pairs), 0, seed=1)
    if aim == "weight":
        pool = with_points(pool, points_table("optn"))
    started = time.process_time()
    lottery = solve(pool, AIMS[aim], method="combinatorial")
    chances = lottery.probabilities
    seconds = time.process_time() - started
    assert lottery.status == "optimal"
    print(
        f"| {int(pairs):,} | {model} | {aim} | {len(pool.arcs):,} | {len(set(chances.values()))} "
        f"| {len(lottery.packings):,} | {seconds:.1f} | {peak_bytes() / 1e9:.2f} |",
        flush=True,
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(*sys.argv[1:])
    else:
        print("| Pairs | Model | Most | Arcs | Levels | Plans | CPU seconds | Peak GB |")
        print("| --- " * 8 + "|", flush=True)
        for row in product(("2000", "5000"), ("uk", "nkr", "saidman"), AIMS):
            subprocess.run([sys.executable, "-m", "tests.benchmarks.matching", *row], check=True)
