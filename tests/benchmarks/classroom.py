"""
A class at once: many visitors on one server, each of whom must get their own answer.

    python -m tests.benchmarks.classroom --visitors 30

Visitor k uploads a pool in which k + 1 pairs can each swap with one hub and with nobody else, so
each of them has a chance of 1 / (k + 1). All ask for their lottery at the same instant. The
browsers run on this computer too, and take more of its time than the server does.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

import kepcore
from kepcore.runtime.processes import process_tree
from tests.browser.driver import Server, launch, visit

# Each page times itself, since one script cannot watch them all at once.
ASK_AT = """start => {
    const links = [...document.querySelectorAll('[data-testid="stTopNavLink"]')];
    setTimeout(() => links.find(link => link.innerText.includes("Lottery")).click(),
               start - Date.now());
    const timer = setInterval(() => {
        if (document.body.textContent.includes("proved optimal")) {
            window.waited = (Date.now() - start) / 1000;
            clearInterval(timer);
        }
    }, 100);
}"""


def own_pool(visitor):
    """A visitor's pool, and its chances."""
    hub, *spokes = (f"v{visitor}-{number}" for number in range(visitor + 2))
    arcs = [arc for spoke in spokes for arc in ((hub, spoke), (spoke, hub))]
    chances = {hub: 1.0, **dict.fromkeys(spokes, 1 / len(spokes))}
    return kepcore.Pool.from_arcs(chances, arcs), chances


def is_right(app, expected):
    found = json.loads(app.download("Download the lottery").read_bytes())["probabilities"]
    same_pairs = found.keys() == expected.keys()
    return same_pairs and all(abs(found[pair] - expected[pair]) < 1e-6 for pair in expected)


def usage(server):
    """The CPU seconds, the megabytes and the number of processes of the server and its workers."""
    processes = process_tree(psutil.Process(server.process.pid))
    seconds = sum(sum(process.cpu_times()[:2]) for process in processes)
    return seconds, sum(process.memory_info().rss for process in processes) / 2**20, len(processes)


def report_memory(when, server):
    _, megabytes, processes = usage(server)
    print(f"Memory {when}: {megabytes:,.0f} MB in {processes} processes")


def hold_class(browser, server, folder, size):
    """Whether every visitor got their own answer."""
    with ExitStack() as room:
        visitors = []
        for number in range(1, size + 1):
            pool, chances = own_pool(number)
            path = folder / f"visitor-{number}.json"
            kepcore.write(pool, path)
            app = room.enter_context(visit(browser, server.url))
            app.open("pool")
            app.upload(path)
            visitors.append((app, chances))

        before, start = usage(server)[0], time.time() + 2 + 0.2 * size
        for app, _ in visitors:
            app.page.evaluate(ASK_AT, start * 1000)
        waits = [app.page.wait_for_function("window.waited").json_value() for app, _ in visitors]
        spent = usage(server)[0] - before
        right = sum(is_right(app, chances) for app, chances in visitors)
        print(f"{right} of {size} visitors got their own answer, on {os.cpu_count()} cores")
        print(f"Wait: median {statistics.median(waits):.1f} s, longest {max(waits):.1f} s")
        print(f"CPU time of the server and its workers: {spent / size:.2f} s a visitor")
        report_memory("with everyone there", server)
    return right == size


def main():
    parser = argparse.ArgumentParser(description=__doc__.strip().splitlines()[0])
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--linger", type=float, default=150, help="seconds to watch afterwards")
    options = parser.parse_args()
    as_a_class = "--serve", "127.0.0.1", "--address", "127.0.0.1"
    with tempfile.TemporaryDirectory() as folder, Server(folder, *as_a_class) as server:
        with sync_playwright() as playwright:
            browser = launch(playwright) or sys.exit("Install Chromium first.")
            all_right = hold_class(browser, server, Path(folder), options.visitors)
        time.sleep(options.linger)
        report_memory(f"{options.linger:g} s after they left", server)
    sys.exit(0 if all_right else 1)


if __name__ == "__main__":
    main()
