"""Groups of rivals and their lottery, in CPU seconds: python -m tests.benchmarks.competition."""

import time

from kepcore import Rules, find_competition, generate_pool, solve

if __name__ == "__main__":
    solve(generate_pool("uk", 60, 3, seed=0))  # compiles the heuristics
    for rules in (Rules(), Rules(max_chain=0)):
        for seed in range(1, 6):
            pool = generate_pool("uk", 200, 10, seed=seed)
            started = time.process_time()
            lottery = solve(pool, rules)
            solved = time.process_time()
            groups = find_competition(pool, lottery).groups
            times = solved - started, time.process_time() - solved
            print(
                f"{rules.describe()}, seed {seed}: {len(groups)} groups",
                *(f"{t:.2f}" for t in times),
            )
