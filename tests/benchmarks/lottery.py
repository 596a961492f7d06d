"""
How soon a lottery is proved or bounded, beside one plain SCIP solve and kep_solver.

    python -m tests.benchmarks.lottery --targets
    python -m tests.benchmarks.lottery uk:250/3:5 nkr:200/3:unlimited --seeds 3 --verify
    python -m tests.benchmarks.lottery pool.json/3:10 --against plain --limit 120 --gap 1

A case is POOL/RULES. A pool is a file, or MODEL:PAIRS for generated ones with one altruist to
twenty pairs. Rules are CYCLE:CHAIN, the name of a packing class, or CYCLE:CHAIN:SLACK. A slack such
as 2% asks for most OPTN-style points within that tolerance. Every figure, and the limit, is CPU
time with the pool loaded, taken in a process of its own. Arranging the plans is not counted.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import psutil

RIVALS = ("textbook", "plain", "kep_solver")
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1"
)


class Row(NamedTuple):
    """A case, the gap in points that ends a run, and the rules of its plain solve if others."""

    case: str
    gap: float | None = None
    plain_rules: str | None = None
    verify: bool = False


TARGETS = (
    Row("uk:250/3:6", gap=1, plain_rules="3:5"),
    Row("uk:200/3:10", gap=1, plain_rules="3:5"),
    Row("uk:500/3:3", gap=1),
    Row("uk:1000/3:0", gap=1),
    Row("uk:200/3:3:2%"),
    Row("uk:200/3:unlimited:2%", gap=1),
    Row("uk:200/include-everyone", gap=1),
    Row("uk:200/3:0", verify=True),
    Row("uk:200/3:3", verify=True),
    Row("uk:200/3:unlimited", verify=True),
    Row("nkr:200/3:3", verify=True),
    Row("nkr:200/3:unlimited", verify=True),
)


def parse_rules(text):
    from kepcore import Rules

    if not text[0].isdigit():
        return Rules.preset(text)
    cycle, chain, *slack = text.split(":")
    limits = int(cycle), None if chain == "unlimited" else int(chain)
    if text.endswith("%"):
        return Rules(*limits, criteria=("weight",), weight_tolerance=float(slack[0][:-1]))
    return Rules(*limits, slack=int(*slack))


def load(job):
    from kepcore import read
    from kepcore.clinical.points import with_points
    from kepcore.generate import generate_pool
    from kepcore.storage.policy import points_table

    if Path(job["pool"]).exists():
        return read(job["pool"])
    model, pairs = job["pool"].split(":")
    pool = generate_pool(model, int(pairs), int(pairs) // 20, job["seed"])
    return with_points(pool, points_table("optn")) if job["rules"].endswith("%") else pool


class Clock:
    """A listener that stops a run at a limit on CPU time, or at a gap. It looks off the clock."""

    def __init__(self, limit, gap):
        self.limit = limit
        self.gap = gap
        self.next_look = 2 if gap else float("inf")
        self.started = time.process_time()
        self.bounded = None

    @property
    def seconds(self):
        return time.process_time() - self.started

    def __call__(self, report):
        from kepcore.runtime.context import OutOfTimeError

        now = self.seconds
        if now > self.limit:
            raise OutOfTimeError
        if now > self.next_look and report.partial:
            lottery = report.partial()
            if lottery.gap is not None and 100 * lottery.gap <= self.gap:
                self.bounded = lottery, self.seconds
                raise OutOfTimeError
            self.started = time.process_time() - now
            self.next_look = 1.25 * now


def ours(pool, rules, job, clock):
    from kepcore import Problem, verify
    from kepcore.fairness import solve_problem
    from kepcore.runtime.context import RunContext

    problem = Problem(pool, rules, job["objective"])
    lottery = solve_problem(problem, RunContext(None, clock), method="columns")
    lottery, seconds = clock.bounded or (lottery, clock.seconds)
    result = {
        "seconds": seconds,
        "megabytes": peak_megabytes(),
        "proved": lottery.status == "optimal",
        "done": lottery.status == "optimal" or bool(clock.bounded),
        "value": lottery.value,
        "gap": 0 if lottery.status == "optimal" else lottery.gap,
        "transplants": max(len(packing.pairs) for packing in lottery.packings),
        "chances": dict(lottery.probabilities),
        "calls": dict(lottery.oracle_calls),
    }
    if job["verify"]:
        checking = Clock(job["limit"], None)
        checked = verify(pool, lottery, optimality=True, progress=checking)
        assert not checked.faults, checked.faults
        result["check"] = {"done": checked.passed, "seconds": checking.seconds / seconds}
    return result


def textbook(pool, rules, job, clock):
    """Leximin with a fresh plain SCIP model for every column, and nothing else."""
    import numpy as np
    from scipy.optimize import linprog

    from kepcore.packing.reference_model.model import ReferenceModel
    from kepcore.runtime.context import RunContext

    model, size = (
        ReferenceModel(pool.graph, rules, context=RunContext(None, clock)),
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


def plain(pool, rules, job, clock):
    from kepcore.packing.reference_model.model import ReferenceModel
    from kepcore.runtime.context import RunContext

    column = ReferenceModel(pool.graph, rules, context=RunContext(None, clock)).pick()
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


def kep_solver(pool, rules, job, clock):
    from kepcore import Rules, write

    if rules.max_chain is None or rules != Rules(rules.max_cycle, rules.max_chain):
        return None  # it has no unlimited chains
    with tempfile.TemporaryDirectory() as folder:
        write(pool, path := Path(folder, "pool.json"))
        limits = map(str, (rules.max_cycle, rules.max_chain, len(pool.altruists)))
        peer = psutil.Popen([job["peer"], "-c", PEER, path, *limits], stdout=subprocess.PIPE)
        while peer.poll() is None:
            with suppress(psutil.Error):
                family = [peer, *peer.children(recursive=True)]
                if (used := sum(sum(process.cpu_times()[:2]) for process in family)) > job["limit"]:
                    for process in family:
                        process.kill()
                    return {"done": False, "seconds": used}
            time.sleep(0.2)
        lines = peer.stdout.read().splitlines()
        return None if peer.returncode else json.loads(lines[-1])


def work(job):
    """Take one measurement in this process."""
    import kepcore.fairness.solver
    import kepcore.verification.checks  # noqa: F401  (imports are not part of the time)
    from kepcore.model import InputError
    from kepcore.packing.heuristics.compiling import compile_now
    from kepcore.runtime.context import OutOfTimeError

    if job["method"] == "ours":
        compile_now()  # as the dashboard's workers have, by the first solve
    pool, rules = load(job), parse_rules(job["rules"])
    assert pool.graph and pool.fingerprint  # noqa: PT018  (both are part of loading)
    method = {"ours": ours, "textbook": textbook, "plain": plain, "kep_solver": kep_solver}
    clock = Clock(job["limit"], job["gap"])
    try:
        result = method[job["method"]](pool, rules, job, clock)
    except OutOfTimeError:
        result = {"done": False}
    except (InputError, MemoryError):  # too large for this method
        return None
    return result and {"seconds": clock.seconds, "megabytes": peak_megabytes()} | result


def peak_megabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def measure(job, folder):
    """Take a measurement in a process of its own, unless the folder has it already."""
    name = "{method} {objective} {0} {rules} {seed}".format(Path(job["pool"]).stem, **job)
    kept = folder and folder / (name.replace(":", "-") + ".json")
    if kept and kept.exists():
        return json.loads(kept.read_bytes())
    command = [sys.executable, __file__, "--job", json.dumps(job)]
    line = subprocess.check_output(command, env=os.environ | ONE_THREAD).splitlines()[-1]
    if kept:
        kept.write_bytes(line)
    return json.loads(line)


def disagreement(mine, theirs, same_size):
    if not (mine and mine["done"] and theirs and theirs["done"]):
        return None
    if "chances" in theirs and mine["proved"]:
        error = max(
            abs(mine["chances"][pair] - chance) for pair, chance in theirs["chances"].items()
        )
        return f"chances differ by {error:.1e}" if error > 1e-6 else None
    differ = same_size and theirs.get("transplants") not in (None, mine["transplants"])
    return f"{theirs['transplants']} transplants, not {mine['transplants']}" if differ else None


def summary(results):
    """The median and the worst. A stopped run counts as slower than any that finished."""
    ranked = sorted(filter(None, results), key=lambda run: (not run["done"], run["seconds"]))
    shown = ranked and (ranked[len(ranked) // 2], ranked[-1])
    cells = (
        f"{'' if run['done'] else '>'}{run['seconds']:.{int(run['seconds'] < 10)}f}"
        for run in shown
    )
    return ", ".join(cells) or "-"


def widest_gap(runs):
    gaps = [run["gap"] for run in runs]
    return "none" if None in gaps else f"{100 * max(gaps, default=0):.1f}"


def run_row(row, rivals, options):
    """The row's cells, and each disagreement with a rival."""
    pool, rules = row.case.rsplit("/", 1)
    seeds = [0] if Path(pool).exists() else range(1, options.seeds + 1)
    job = {"pool": pool, "rules": rules, "gap": None, "verify": row.verify}
    job |= {name: getattr(options, name) for name in ("objective", "limit", "peer")}
    jobs = {"ours": job | {"gap": row.gap}} | dict.fromkeys(rivals, job)
    if row.plain_rules and "plain" in rivals:
        jobs["plain"] = job | {"rules": row.plain_rules}
    runs = {
        name: [measure(own | {"method": name, "seed": seed}, options.keep) for seed in seeds]
        for name, own in jobs.items()
    }
    mine = list(filter(None, runs["ours"]))
    cells = (
        row.case,
        summary(mine),
        str(sum(run["proved"] for run in mine)),
        str(sum(run["done"] for run in mine)) if row.gap else "-",
        widest_gap(mine),
        f"{max((run['megabytes'] for run in mine), default=0):.0f}",
        summary(run.get("check") for run in mine),
        *(summary(runs[name]) for name in rivals),
    )
    same_size = not (parse_rules(rules).maximal_only or rules.endswith("%"))
    faults = [
        f"{row.case}, seed {seed}, {rival}: {fault}"
        for rival in rivals
        for seed, our_run, their_run in zip(seeds, runs["ours"], runs[rival], strict=True)
        if jobs[rival]["rules"] == rules and (fault := disagreement(our_run, their_run, same_size))
    ]
    return cells, faults


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", default=["uk:200/3:0", "uk:200/3:unlimited"])
    parser.add_argument("--objective", default="leximin")
    parser.add_argument("--seeds", type=int, default=5, help="generated pools of each kind")
    parser.add_argument("--against", default="plain,kep_solver", help=f"from {RIVALS}, or none")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each measurement")
    parser.add_argument("--keep", type=Path, help="a folder that keeps measurements, for reuse")
    parser.add_argument(
        "--peer",
        default=find_spec("kep_solver") and sys.executable,
        help="a Python with kep_solver",
    )
    parser.add_argument("--targets", action="store_true", help="the cases of docs/performance.md")
    parser.add_argument("--gap", type=float, help="stop a run at this proved gap, in points")
    parser.add_argument("--verify", action="store_true", help="time the check of optimality too")
    parser.add_argument("--job", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        return print(json.dumps(work(json.loads(options.job))))
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)

    rivals = [
        name for name in options.against.split(",") if name in RIVALS[: 3 if options.peer else 2]
    ]
    rows = [Row(case, options.gap, verify=options.verify) for case in options.cases]
    titles = "Case", "Seconds", "Proved", "Within the gap", "Widest gap", "MB", "Check / solve"
    print("|", " | ".join((*titles, *rivals)), "|\n" + "| --- " * (len(titles) + len(rivals)) + "|")
    faults = []
    for row in TARGETS if options.targets else rows:
        cells, disagreements = run_row(row, rivals, options)
        print("|", " | ".join(cells), "|", flush=True)
        faults += disagreements
    sys.exit("\n".join(faults) or print("Each cell is the median and the worst. Answers agree."))


if __name__ == "__main__":
    main()
