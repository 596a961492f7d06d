"""Seeded pools of swaps, shaped so that odd components, ties and competition are common."""

import os
import random
from itertools import combinations

from kepcore.model import Pool, Rules

SEEDS = range(int(os.environ.get("KEPCORE_TEST_SEEDS", "72")))
WEIGHTS = [
    (1, 2),
    (1, 1, 1, 3),
    (0.1, 0.2, 0.3),
    (-1, 0, 1, 2),
    (1725.55, 1725.62),
    (1 / 3, 2 / 3, 1),
]


def swap_pool(seed, pairs, degree=2.5, weights=(1,), altruists=0):
    """A few popular pairs and some triangles; one pool in three has weights on its patients."""
    rng = random.Random(seed)
    names, givers = [f"p{i}" for i in range(pairs)], [f"n{i}" for i in range(altruists)]
    appeal = {name: rng.choice([0.6, 0.6, 0.6, 2.2]) for name in names}
    edges = {
        (u, v)
        for u, v in combinations(names, 2)
        if rng.random() < degree / pairs * appeal[u] * appeal[v]
    }
    for _ in range(rng.randint(0, pairs // 3)):
        first = rng.randrange(pairs - 2)
        edges.update(combinations(names[first : first + 3], 2))
    arcs = {arc for u, v in edges for arc in ((u, v), (v, u))}
    arcs |= {(u, v) for u in names + givers for v in names if u != v and rng.random() < 1 / pairs}
    own = {name: rng.choice(weights) for name in names} if rng.random() < 1 / 3 else None
    rows = [(u, v, own[v] if own else rng.choice(weights)) for u, v in sorted(arcs)]
    return Pool.from_arcs(names, rows, givers)


def swap_problem(seed, pairs=(3, 10)):
    """A pool, and any rules that make a matching problem of it."""
    rng = random.Random(seed)
    orders = [("transplants",), ("transplants", "weight"), ("weight",), ("weight", "transplants")]
    altruists = rng.choice([0, 0, 1, 3])
    pool = swap_pool(seed, rng.randint(*pairs), rng.uniform(0.8, 3), rng.choice(WEIGHTS), altruists)
    return pool, Rules(2, 1 if altruists else 0, criteria=orders[seed % 4])
