"""
Time one run of a baseline on each solver, and the Compare page's default comparison.

python tests/benchmarks/baselines.py [MODEL:CHAINS...], such as uk:unlimited nkr:3. Pools have 200
pairs and 10 altruists. A cell is the mean CPU time of a run on the pools from seeds 1, 2 and 3.
"""

import sys
import time

from kepcore import Rules, compare, generate_pool
from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.runtime.context import OutOfTimeError, RunContext
from kepcore.studies.costs import comparison_seconds

CASES = ["uk:unlimited", "nkr:unlimited", "uk:3", "uk:5", "uk:10"]
LIMIT, ENOUGH = 15, 1  # CPU seconds: for one run, and after which no further run is started


def one_run(pool, rules, solver):
    """The mean time of a run, and the number of transplants."""
    started, sizes = time.process_time(), []

    def stop_at_the_limit(_):
        if time.process_time() - started > LIMIT:
            raise OutOfTimeError

    try:
        while time.process_time() - started < ENOUGH:
            context = RunContext(None, stop_at_the_limit)
            sizes.append(
                len(baseline_plan(pool, rules, "heuristic", 0, len(sizes), context, solver).pairs)
            )
    except OutOfTimeError:
        return f">{LIMIT}", set()
    return f"{(time.process_time() - started) / len(sizes):.3f}", set(sizes)


def page(pool):
    clocks, first = (time.perf_counter, time.process_time), []
    started = [clock() for clock in clocks]

    def spent():
        return "{:.1f} s, {:.1f} s of CPU".format(
            *(c() - s for c, s in zip(clocks, started, strict=True))
        )

    def watch(progress):
        if progress.stage.startswith("Run ") and not first:
            first.append(spent())

    names = ["leximin", "implicit", "heuristic"]
    compare(pool, algorithms=names, jobs=1, progress=watch)
    foretold = comparison_seconds(pool, Rules(), names, 300, "highs", 1)
    print(f"On one core: first estimates {first[0]}; all {spent()}; foretold {foretold:.0f} s")


def main(cases):
    for case in cases:
        model, chains = case.split(":")
        if chains == "page":
            page(generate_pool(model, 200, 10, 1))
            continue
        rules, cells = Rules(3, None if chains == "unlimited" else int(chains)), []
        for seed in (1, 2, 3):
            pool = generate_pool(model, 200, 10, seed)
            (highs, ours), (scip, theirs) = (one_run(pool, rules, s) for s in ("highs", "scip"))
            assert len(ours | theirs) <= 1, "The solvers disagree."
            cells.append((highs, scip))
        highs, scip = (", ".join(column) for column in zip(*cells, strict=True))
        print(f"{case:14} HiGHS {highs}   SCIP {scip}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [*CASES, "uk:page"])
