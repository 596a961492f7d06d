import random
from itertools import combinations, product

import pytest

from kepcore import Rules, solve
from kepcore.generate import gadgets
from kepcore.matching.short_chains import augmented_packing
from kepcore.runtime.context import RunContext
from tests import brute_force
from tests.matching.graphs import SEEDS
from tests.pools import CASES, random_pool


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_search_gives_a_real_packing_that_the_program_finishes(seed):
    pool = random_pool(seed, 8, 1 + seed % 3, 0.22)
    found = pool.graph.packing(augmented_packing(pool.graph, RunContext(None)))
    assert found == pool.packing(found.cycles, found.chains)
    assert all(len(c) == 2 for c in found.cycles)
    assert all(len(c) <= 3 for c in found.chains)
    matching, exact = (len(min(brute_force.covers(pool, Rules(2, arcs)))) for arcs in (1, 2))
    assert matching <= len(found.pairs) <= exact
    assert solve(pool, Rules(2, 2)).expected_transplants == pytest.approx(exact)


def test_the_search_follows_an_alternating_trail():
    pool = gadgets.from_walks([["m", "a", "b"], ["m", "c", "d"], ["n", "a", "b"]], "mn")
    assert len(augmented_packing(pool.graph, RunContext(None)).covered) == 4


def test_the_gadget_is_the_worked_case():
    for name, triples in (("3dm-yes", gadgets.WITH_COVER), ("3dm-no", gadgets.WITHOUT_COVER)):
        assert gadgets.three_dimensional(triples).fingerprint == CASES[name].pool.fingerprint


@pytest.mark.parametrize("seed", range(16))
def test_a_gadget_is_covered_just_when_its_triples_match(seed):
    rng, chain = random.Random(seed), 2 + seed % 2
    triples = [(1, 1, 1), (2, 2, 1), (3, 3, 2), (1, 3, 3)]
    triples += rng.sample(list(product((1, 2, 3), repeat=3)), 3)
    solvable = any(
        all(len(set(axis)) == 3 for axis in zip(*some, strict=True))
        for some in combinations(triples, 3)
    )
    pool = gadgets.three_dimensional(triples, chain)
    covered = solve(pool, Rules(2, chain), "maximin").packings[0].pairs
    assert (covered == set(pool.pairs)) == solvable
