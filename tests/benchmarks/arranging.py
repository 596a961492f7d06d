"""
What arranging gains and costs: python tests/benchmarks/arranging.py [POOL/RULES ...]

A pool is an example's name, or MODEL:PAIRS:SEED with one altruist to twenty pairs. Rules are as in
lottery.py. Times are CPU seconds, and the first includes loading the compiled loop.
"""

import sys
import time

from lottery import parse_rules

import kepcore
from kepcore.fairness import solve_problem
from kepcore.packing.arranging import arrange
from kepcore.runtime.context import RunContext

CASES = ["regional/3:unlimited", *(f"uk:200:{seed}/3:unlimited" for seed in range(1, 6))]


def load(name):
    if ":" not in name:
        return kepcore.example(name)
    model, pairs, seed = name.split(":")
    return kepcore.generate_pool(model, int(pairs), int(pairs) // 20, int(seed))


def main(cases):
    print(f"{'':28}plans  planned  before   after   gain  solving  arranging")
    for case in cases:
        name, rules = case.split("/")
        pool = load(name)
        started = time.process_time()
        plain = solve_problem(kepcore.Problem(pool, parse_rules(rules)), RunContext(60))
        solved = time.process_time()
        lottery = arrange(pool, plain, RunContext(None))
        seconds = time.process_time() - solved
        assert lottery.probabilities == plain.probabilities
        before = kepcore.go_ahead(pool, plain).expected_transplants
        after = kepcore.go_ahead(pool, lottery).expected_transplants
        print(
            f"{case:28}{len(lottery.packings):5}{lottery.expected_transplants:9.1f}{before:8.2f}"
            f"{after:8.2f}{after / before - 1:7.1%}{solved - started:9.2f}{seconds:11.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
