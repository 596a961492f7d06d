import numpy as np

from kepcore import Rules
from kepcore.model import Column
from kepcore.packing.feasibility import FeasibilityChecker
from kepcore.packing.heuristics import rewiring
from kepcore.runtime.context import RunContext
from tests.pools import random_pool

GRAPH = random_pool(0, 24, 4, 0.25).graph
# One ring through everyone, whether or not its arcs exist: each is usable, but only here.
RING = Column((tuple(range(24)),))


def rewire():
    usable = np.column_stack([GRAPH.adjacency, np.ones(GRAPH.num_nodes, dtype=bool)])
    usable[RING.arcs] = True
    checker = FeasibilityChecker(GRAPH, Rules(3, 5), np.empty((0, 3), dtype=int))
    rewirer = rewiring.Rewirer(checker, usable, np.arange(24) >= 10, RunContext(None))
    column = rewirer.rewire(RING, rewiring.Target(np.arange(24.0), 250, 22), 50_000)
    assert checker.fits(column)
    assert usable[column.arcs].all()
    return column


def test_it_meets_every_aim():
    covered = rewire().covered
    assert len(set(covered)) == len(covered) >= 22
    assert covered.sum() > 250
    assert set(range(10)) <= set(covered)


def test_the_compiled_loop_gives_the_same_packing(monkeypatch):
    interpreted = rewire()
    monkeypatch.setattr(rewiring, "_INTERPRETED", 0)
    assert rewire() == interpreted
