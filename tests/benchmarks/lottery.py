"""
How fast the exact lottery is, beside the textbook method, one plain SCIP solve and kep_solver.

    python tests/benchmarks/lottery.py uk:200 --rules 3:0 --rules 3:unlimited --seeds 3
    python tests/benchmarks/lottery.py pool.json --rules 3:10 --against plain --limit 120

A pool is a file, or MODEL:PAIRS for generated ones with one altruist to twenty pairs. Rules are
CYCLE:CHAIN, with an optional :SLACK, or the name of a packing class. Every figure is CPU time on
one core with the pool loaded, taken in a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import psutil

RIVALS = ("textbook", "plain", "kep_solver")
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def parse_rules(text):
    from kepcore import Rules

    if not text[0].isdigit():
        return Rules.preset(text)
    cycle, chain, *slack = text.split(":")
    return Rules(int(cycle), None if chain == "unlimited" else int(chain), slack=int(*slack))


def load(pool_name, seed):
    from kepcore import read
    from kepcore.generate import generate_pool

    if Path(pool_name).exists():
        return read(pool_name)
    model, pairs = pool_name.split(":")
    return generate_pool(model, int(pairs), int(pairs) // 20, seed)


def ours(pool, rules, job):
    from kepcore import solve

    lottery = solve(pool, rules, job["objective"], method="columns", time_limit=job["limit"])
    return {
        "done": lottery.status == "optimal",
        "transplants": max(len(packing.pairs) for packing in lottery.packings),
        "chances": dict(lottery.probabilities),
        "calls": dict(lottery.oracle_calls),
    }


def textbook(pool, rules, job):
    """Leximin with a fresh plain SCIP model for every column, and nothing else."""
    import numpy as np
    from scipy.optimize import linprog

    from kepcore.packing.reference_model.model import ReferenceModel
    from kepcore.runtime.context import RunContext

    model, size = (
        ReferenceModel(pool.graph, rules, context=RunContext(job["limit"])),
        len(pool.pairs),
    )

    def price(prices):
        return np.isin(np.arange(size), model.best(prices).covered).astype(float)

    columns = [price(np.ones(size))]
    while (column := price(missing := 1.0 - np.any(columns, axis=0))) @ missing:
        columns.append(column)
    free, levels = missing == 0, np.zeros(size)
    while free.any():
        result = linprog(
            np.append(np.zeros(len(columns)), -1),
            np.column_stack([-np.transpose(columns), free]),
            -levels,
            [np.append(np.ones(len(columns)), 0)],
            [1],
        )
        prices = -result.ineqlin.marginals
        if (column := price(prices)) @ prices > levels @ prices - result.fun + 1e-8:
            columns.append(column)
        else:
            settled = free & ((prices > 1e-7) | (-result.fun > 1 - 1e-9))
            levels[settled], free[settled] = -result.fun - 1e-10, False
    return {"done": True, "chances": dict(zip(pool.graph.pairs, levels.tolist(), strict=True))}


def plain(pool, rules, job):
    from kepcore.packing.reference_model.model import ReferenceModel
    from kepcore.runtime.context import RunContext

    column = ReferenceModel(pool.graph, rules, context=RunContext(job["limit"])).pick()
    return {"done": True, "transplants": len(column.covered)}


# Run by the Python that has kep_solver. Its chains count the altruist, and so does its total.
PEER = """
import json, os, sys
from kep_solver.fileio import read_json
from kep_solver.model import PICEF, TransplantCount
from kep_solver.programme import Programme
pool, cycle, chain = read_json(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
programme = Programme([TransplantCount()], cycle, chain + 1, "", full_details=False, model=PICEF)
started = sum(os.times()[:4])
solution, _ = programme.solve_single(pool)
seconds = sum(os.times()[:4]) - started
transplants = round(solution.values[0]) - int(sys.argv[4])
print(json.dumps({"done": True, "seconds": seconds, "transplants": transplants}))
"""


def kep_solver(pool, rules, job):
    from kepcore import Rules, write

    if rules.max_chain is None or rules != Rules(rules.max_cycle, rules.max_chain):
        return None  # it has no unlimited chains
    with tempfile.TemporaryDirectory() as folder:
        write(pool, path := Path(folder, "pool.json"))
        limits = map(str, (rules.max_cycle, rules.max_chain, len(pool.altruists)))
        peer = psutil.Popen([job["peer"], "-c", PEER, path, *limits], stdout=subprocess.PIPE)
        try:
            return json.loads(peer.communicate(timeout=job["limit"])[0].splitlines()[-1])
        except subprocess.TimeoutExpired:
            family = [peer, *peer.children(recursive=True)]
            seconds = sum(sum(process.cpu_times()[:2]) for process in family)
            for process in family:
                process.kill()
            return {"done": False, "seconds": seconds}


def work(job):
    """Take one measurement in this process."""
    import kepcore.fairness.solver
    import kepcore.packing.reference_model.model  # noqa: F401  (imports are not part of the time)
    from kepcore.runtime.context import OutOfTimeError

    pool, rules = load(job["pool"], job["seed"]), parse_rules(job["rules"])
    assert pool.graph and pool.fingerprint  # noqa: PT018  (both are part of loading)
    method = {"ours": ours, "textbook": textbook, "plain": plain, "kep_solver": kep_solver}
    started = time.process_time()
    try:
        result = method[job["method"]](pool, rules, job)
    except OutOfTimeError:
        result = {"done": False}
    return (
        result
        and {"seconds": time.process_time() - started, "megabytes": peak_megabytes()} | result
    )


def peak_megabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def measure(job):
    command = [sys.executable, __file__, "--job", json.dumps(job)]
    return json.loads(subprocess.check_output(command, env=os.environ | ONE_CORE).splitlines()[-1])


def disagreement(mine, theirs):
    if not (mine["done"] and theirs and theirs["done"]):
        return None
    if "chances" in theirs:
        error = max(
            abs(mine["chances"][pair] - chance) for pair, chance in theirs["chances"].items()
        )
        return f"chances differ by {error:.1e}" if error > 1e-6 else None
    differ = theirs["transplants"] < mine["transplants"] or (
        mine["exact"] and theirs["transplants"] > mine["transplants"]
    )
    return f"{theirs['transplants']} transplants, not {mine['transplants']}" if differ else None


def seconds(result):
    return "-" if not result else f"{'' if result['done'] else '>'}{result['seconds']:.2f}"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("pools", nargs="*", default=["uk:200"])
    parser.add_argument("--rules", action="append")
    parser.add_argument("--objective", action="append")
    parser.add_argument("--seeds", type=int, default=3, help="generated pools of each kind")
    parser.add_argument("--against", default=",".join(RIVALS), help="a list, or none")
    parser.add_argument("--limit", type=float, default=300, help="seconds for each measurement")
    parser.add_argument(
        "--peer",
        default=find_spec("kep_solver") and sys.executable,
        help="a Python with kep_solver",
    )
    parser.add_argument("--job", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        return print(json.dumps(work(json.loads(options.job))))

    rivals = [
        name for name in options.against.split(",") if name in RIVALS[: 3 if options.peer else 2]
    ]
    print(
        "| Pool | Rules | Objective | kepcore s | MB | Calls by tier |",
        *(f"{name} s |" for name in rivals),
    )
    print("| --- " * (6 + len(rivals)) + "|")
    faults = []
    pools = [
        (name, seed)
        for name in options.pools
        for seed in ([0] if Path(name).exists() else range(1, options.seeds + 1))
    ]
    for rules, (pool, seed), objective in product(
        options.rules or ["3:0", "3:unlimited"], pools, options.objective or ["leximin"]
    ):
        job = {
            "pool": pool,
            "seed": seed,
            "rules": rules,
            "objective": objective,
            "limit": options.limit,
            "peer": options.peer,
        }
        mine = measure(job | {"method": "ours"}) | {"exact": not parse_rules(rules).maximal_only}
        others = [
            measure(job | {"method": name}) if objective == "leximin" else None for name in rivals
        ]
        name = f"{pool} seed {seed}" if seed else Path(pool).stem
        calls = ", ".join(f"{tier} {count}" for tier, count in sorted(mine["calls"].items()))
        cells = (
            name,
            rules,
            objective,
            seconds(mine),
            f"{mine['megabytes']:.0f}",
            calls,
            *map(seconds, others),
        )
        print("|", " | ".join(cells), "|", flush=True)
        faults += [
            f"{name}, {rules}, {rival}: {fault}"
            for rival, theirs in zip(rivals, others, strict=True)
            if (fault := disagreement(mine, theirs))
        ]
    sys.exit("\n".join(faults) or print("All finished answers agree; '>' marks a stopped run."))


if __name__ == "__main__":
    main()
