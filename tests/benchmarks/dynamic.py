"""
Time one history at the paper's size: python tests/benchmarks/dynamic.py [CLASS [MODEL]]

That is 25 batches of 200 pairs and 10 altruists. The first line includes making the batches.
"""

import sys
import time

import psutil

from kepcore.studies.design import class_rules
from kepcore.studies.simulation import Simulation, history_task


def peak_megabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def main(packing_class="swaps-weight", model="uk"):
    sizes = {"pairs": 200, "altruists": 10, "batches": 25, "orderings": 1}
    simulation = Simulation(rules=class_rules(packing_class), model=model, **sizes)
    print(simulation.describe())
    for algorithm in ("leximin", "implicit", "heuristic"):
        wall, cpu = time.perf_counter(), time.process_time()
        tally = history_task(simulation, algorithm, ordering=0, run=0)
        print(
            f"{algorithm:10} {time.perf_counter() - wall:6.1f} s, "
            f"{time.process_time() - cpu:6.1f} s of CPU, peak {peak_megabytes():5,.0f} MB; "
            f"{tally['planned']:,} matched, {tally['sizes'][-1]:,} left",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
