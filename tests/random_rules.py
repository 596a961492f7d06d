"""Seeded random rules that between them use every criterion and relaxation."""

import random
from dataclasses import replace

from kepcore.model import Rules
from tests.pools import random_pool

_AIMS = [
    {},
    {},
    {"criteria": ()},
    {"slack": 1},
    {"slack": 3},
    {"criteria": ("weight",)},
    {"criteria": ("weight",), "weight_tolerance": 20},
    {"criteria": ("transplants", "weight")},
    {"criteria": ("transplants", "weight"), "weight_tolerance": 10},
    {"criteria": ("weight", "transplants"), "slack": 2},
    {"criteria": ("transplants", "fewest-3-cycles")},
    {"criteria": ("fewest-3-cycles", "transplants"), "slack": 1},
    {"criteria": (), "transplants": 3},
    {"criteria": ("weight",), "transplants": 4},
    {"criteria": ("effective-2-way", "transplants", "back-arcs")},
    {"criteria": ("effective-2-way", "transplants", "fewest-3-way", "uk-back-arcs", "weight")},
    {"criteria": ("expected-transplants",)},
    {"criteria": ("transplants", "expected-transplants")},
]


def random_problem(seed):
    """A pool small enough to enumerate, and rules for it."""
    rng = random.Random(seed)
    aim = _AIMS[seed % len(_AIMS)]
    needs_cap = {"fewest-3-way", "expected-transplants"}.intersection(aim.get("criteria", ()))
    max_chain = rng.choice([0, 1, 2, 3, 5, 6, *[None] * 3 * (not needs_cap)])
    weights = rng.choice(
        [(1,), (1, 2), (0, 1, 2.5), (0.1, 0.2, 0.3), (-1, 1, 2), (1725.55, 1725.62)]
    )
    pool = random_pool(seed, rng.randint(5, 8), rng.randint(0, 2), rng.uniform(0.2, 0.38), weights)
    return pool, Rules(rng.choice([2, 3, 3, 4]), max_chain, **aim)


def programme_problem(seed):
    """The same, with compatible pairs, and with own donors or pairs to include or both."""
    (pool, rules), rng = random_problem(seed), random.Random(f"programme {seed}")
    paired = [donor for donor in pool.donors if donor.patient]
    own = [(d.id, d.patient, rng.choice([1, 2])) for d in paired if rng.random() < 0.25]
    own_donors = rng.random() < 0.6
    include = rng.sample(pool.pairs, rng.randint(not own_donors, 2))
    rules = replace(rules, include=include, own_donors=own_donors)
    return replace(pool, arcs=[*pool.arcs, *own]), rules
