"""
How fast the exact lottery is, beside one plain SCIP solve, kep_solver and the textbook method.

    python tests/benchmarks/lottery.py uk:250/3:5 nkr:200/3:unlimited --seeds 3
    python tests/benchmarks/lottery.py pool.json/3:10 --against plain --limit 120

A case is POOL/RULES. A pool is a file, or MODEL:PAIRS for generated ones with one altruist to
twenty pairs. Rules are CYCLE:CHAIN, the name of a packing class, or CYCLE:CHAIN:SLACK. A slack such
as 2% asks for most weight within that tolerance, with UK-style points. Every figure, and the limit,
is CPU time with the pool loaded, taken in a process of its own.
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

import psutil

RIVALS = ("textbook", "plain", "kep_solver")
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1"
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
    return with_points(pool, points_table("uk")) if job["rules"].endswith("%") else pool


class Clock:
    """A progress listener that limits CPU time. It can keep the lotteries so far, off the clock."""

    def __init__(self, limit, watch):
        self.limit, self.next_look = limit, 0.25 if watch else float("inf")
        self.started, self.seen = time.process_time(), []

    @property
    def seconds(self):
        return time.process_time() - self.started

    def __call__(self, report):
        from kepcore.runtime.context import OutOfTimeError

        if (now := self.seconds) > self.limit:
            raise OutOfTimeError
        if now > self.next_look and report.partial:
            lottery = report.partial()
            self.seen.append([now, dict(lottery.probabilities) if lottery.coverable else None])
            self.started, self.next_look = time.process_time() - now, 1.3 * now


def ours(pool, rules, job, clock):
    from kepcore import solve
    from kepcore.storage.lottery import lottery_to_json

    lottery = solve(pool, rules, job["objective"], method="columns", progress=clock)
    result = {
        "seconds": clock.seconds,
        "done": lottery.status == "optimal",
        "transplants": max(len(packing.pairs) for packing in lottery.packings),
        "chances": dict(lottery.probabilities),
        "calls": dict(lottery.oracle_calls),
        "seen": clock.seen,
    }
    return result | {"lottery": lottery_to_json(lottery)} if job["save"] else result


def textbook(pool, rules, job, clock):
    """Leximin with a fresh plain SCIP model for every column, and nothing else."""
    import numpy as np
    from scipy.optimize import linprog

    from kepcore.packing.reference_model.model import ReferenceModel
    from kepcore.runtime.context import RunContext

    model, size = (
        ReferenceModel(pool.graph, rules, context=RunContext(progress=clock)),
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

    column = ReferenceModel(pool.graph, rules, context=RunContext(progress=clock)).pick()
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
    import kepcore.packing.reference_model.model  # noqa: F401  (imports are not part of the time)
    from kepcore.model import InputError
    from kepcore.packing.heuristics.compiling import compile_now
    from kepcore.runtime.context import OutOfTimeError

    if job["method"] == "ours":
        compile_now()  # as the dashboard's workers have, by the first solve
    pool, rules = load(job), parse_rules(job["rules"])
    assert pool.graph and pool.fingerprint  # noqa: PT018  (both are part of loading)
    method = {"ours": ours, "textbook": textbook, "plain": plain, "kep_solver": kep_solver}
    clock = Clock(job["limit"], watch=job["method"] == "ours")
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
    command = [sys.executable, __file__, "--job", json.dumps(job | {"save": bool(folder)})]
    line = subprocess.check_output(command, env=os.environ | ONE_THREAD).splitlines()[-1]
    if kept:
        kept.write_bytes(line)
    return json.loads(line)


def disagreement(mine, theirs, same_size):
    if not (mine and mine["done"] and theirs and theirs["done"]):
        return None
    if "chances" in theirs:
        error = max(
            abs(mine["chances"][pair] - chance) for pair, chance in theirs["chances"].items()
        )
        return f"chances differ by {error:.1e}" if error > 1e-6 else None
    differ = same_size and theirs["transplants"] != mine["transplants"]
    return f"{theirs['transplants']} transplants, not {mine['transplants']}" if differ else None


def distances(mine):
    """For each lottery so far: its time, and how far its worst chance was from the proved one."""
    final = mine["chances"]
    return [
        (when, max(abs(chances[pair] - final[pair]) for pair in final) if chances else 1.0)
        for when, chances in [*mine["seen"], (mine["seconds"], final)]
    ]


def early_distance(mine, plain):
    """In points, after the time of one plain solve. Only a proved lottery has one."""
    if not (mine and plain and mine["done"]):
        return None
    before = [far for when, far in distances(mine) if when <= plain["seconds"]]
    return {"done": True, "seconds": 100 * (before or [1.0])[-1]}


def draw_chart(runs, path):
    """The distance from the final chances against time, for each of these proved lotteries."""
    import plotly.graph_objects as go
    from playwright.sync_api import sync_playwright

    from tests.browser.driver import launch

    figure = go.Figure(layout={"template": "plotly_white", "width": 900, "height": 440})
    for name, run in runs.items():
        times, gaps = zip(*distances(run), strict=True)
        figure.add_scatter(x=times, y=[100 * gap for gap in gaps], name=name, line_shape="hv")
    figure.update_xaxes(title="CPU seconds", rangemode="tozero")
    figure.update_yaxes(title="Worst distance from a final chance (points)")
    figure.update_layout(margin={"t": 20})
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".plotly-graph-div").screenshot(path=path)


def summary(results):
    """The median and the worst. A stopped run counts as slower than any that finished."""
    ranked = sorted(filter(None, results), key=lambda run: (not run["done"], run["seconds"]))
    shown = ranked and (ranked[len(ranked) // 2], ranked[-1])
    cells = (
        f"{'' if run['done'] else '>'}{run['seconds']:.{int(run['seconds'] < 10)}f}"
        for run in shown
    )
    return ", ".join(cells) or "-"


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
    parser.add_argument("--chart", help="a PNG file for the slowest proved lottery of each case")
    parser.add_argument("--job", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        return print(json.dumps(work(json.loads(options.job))))
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)

    rivals = [
        name for name in options.against.split(",") if name in RIVALS[: 3 if options.peer else 2]
    ]
    titles = "Case", "kepcore", "Proved", "MB", *rivals, "Points off after one plain solve"
    print("|", " | ".join(titles), "|\n" + "| --- " * len(titles) + "|")
    faults, slowest = [], {}
    for case in options.cases:
        pool, rules = case.rsplit("/", 1)
        job = {"pool": pool, "rules": rules}
        job |= {name: getattr(options, name) for name in ("objective", "limit", "peer")}
        seeds = [0] if Path(pool).exists() else range(1, options.seeds + 1)
        runs = {
            name: [measure(job | {"method": name, "seed": seed}, options.keep) for seed in seeds]
            for name in ("ours", *rivals)
        }
        mine = list(filter(None, runs["ours"]))
        cells = (
            case,
            summary(mine),
            f"{sum(run['done'] for run in mine)} of {len(seeds)}",
            f"{max((run['megabytes'] for run in mine), default=0):.0f}",
            *(summary(runs[name]) for name in rivals),
            summary(map(early_distance, runs["ours"], runs.get("plain", ()))),
        )
        print("|", " | ".join(cells), "|", flush=True)
        if proved := [run for run in mine if run["done"]]:
            slowest[case] = max(proved, key=lambda run: run["seconds"])
        same_size = not (parse_rules(rules).maximal_only or rules.endswith("%"))
        faults += [
            f"{case}, seed {seed}, {rival}: {fault}"
            for rival in rivals
            for seed, ours_, theirs in zip(seeds, runs["ours"], runs[rival], strict=True)
            if (fault := disagreement(ours_, theirs, same_size))
        ]
    if options.chart:
        draw_chart(slowest, options.chart)
    sys.exit("\n".join(faults) or print("Each cell is the median and the worst. Answers agree."))


if __name__ == "__main__":
    main()
