import json
from fractions import Fraction

import networkx as nx
import pytest

from kepcore import Pool, write
from kepcore.analysis.trade_offs import find_losses
from kepcore.generate.examples import example
from kepcore.generate.gadgets import costly_pair
from kepcore.matching.structure import SWAPS, circulation, draw_swaps, find_structure
from kepcore.model import Rules
from kepcore.present import blocks as block_charts
from kepcore.present.structure import classes_table, structure_network
from tests import brute_force
from tests.matching.graphs import SEEDS, swap_pool
from tests.pools import CASES


@pytest.mark.parametrize("seed", SEEDS)
def test_the_classes_and_blocks_follow_their_definitions(seed):
    pool = swap_pool(seed, 4 + seed % 8, 0.8 + seed % 3 * 0.6, altruists=seed % 2)
    arcs = {(arc.donor, arc.patient) for arc in pool.arcs}
    graph = nx.Graph([arc for arc in arcs if arc[::-1] in arcs])
    graph.add_nodes_from(pool.pairs)
    sets = brute_force.covers(pool, SWAPS)
    missed = set(pool.pairs) - frozenset.intersection(*sets)
    structure = find_structure(pool)
    found = structure.to_json()
    components = nx.connected_components(graph.subgraph(missed))
    assert set(map(frozenset, found["D"])) == set(map(frozenset, components))
    assert set(found["A"]) == nx.node_boundary(graph, missed)
    assert set(found["C"]) == set(pool.pairs) - missed - set(found["A"])

    chances = brute_force.leximin(sets)
    levels = {
        pair: Fraction(block["level"]) for block in found["blocks"] for pair in block["pairs"]
    }
    assert levels == pytest.approx({pair: chances.get(pair, 0) for pair in missed}, abs=1e-7)
    for peeled, block in enumerate(structure.blocks):
        assert block.level * len(block.pairs) == block.inside + len(block.partners)
        at, past = (circulation(structure, block.level + Fraction(k, 997), peeled) for k in (0, 1))
        assert (at.met, past.met) == (True, False)
        assert set(at.cut_components) == set(past.cut_components) == set(block.components)
        assert set(at.cut_partners) == set(block.partners)
        assert sum(at.flows.values()) == sum(at.demands.values())


def test_the_papers_figure(cli, tmp_path):
    write(example("edmonds-gallai"), path := tmp_path / "pool.json")
    run = cli("structure", path, "--json")
    assert run.status == 0
    assert json.loads(run.out)["blocks"] == [
        {"level": "1/4", "A": ["a1"], "pairs": ["d1", "d2", "d3", "d4"]},
        {"level": "5/6", "A": ["a2"], "pairs": ["d5", "d6", "d7", "d8", "d9", "d10"]},
    ]
    assert "These 4 pairs compete for 1 partner, so each has 1/4." in cli("structure", path).out


def test_the_wheel_shows_the_plan_that_is_drawn():
    pool = example("regional")
    structure = find_structure(pool)
    for start, end in structure.plans:
        point = (start + end) / 2
        plan = draw_swaps(pool, float(point))
        turns = [turn for turn in structure.wheel if (point - turn.start) % 1 < turn.width]
        assert {t.pair for t in turns if not t.partner} == set(structure.classes) - plan.pairs
        swaps = {frozenset((turn.pair, turn.partner)) for turn in turns if turn.partner}
        assert swaps <= set(map(frozenset, plan.cycles))


@pytest.mark.parametrize("max_cycle", [2, 3, 4, 5])
def test_the_loss_bound_is_tight(max_cycle):
    losses = find_losses(costly_pair(max_cycle), Rules(max_cycle, 0))
    assert losses.by_pair["v1"] == losses.bound == (max_cycle - 1) ** 2 - 1


def test_the_command_gives_losses_and_no_bound_with_chains(cli, tmp_path):
    write(CASES["chain-loss-bound"].pool, path := tmp_path / "pool.json")
    found = json.loads(cli("structure", path, "--losses", "--json").out)
    assert (found["losses"]["7"], found["loss_bound"]) == (4, None)
    assert "including the other one costs 4 transplants" in cli("structure", path, "--losses").out


@pytest.mark.parametrize(
    "pool",
    [Pool.from_arcs([], []), Pool.from_arcs("ab", ["ab"]), Pool.from_arcs("ab", ["ab", "ba"])],
    ids=["empty", "no swap", "no competition"],
)
def test_pools_with_no_blocks(pool):
    structure = find_structure(pool)
    assert not structure.blocks
    assert len(classes_table(structure).rows) == len(pool.pairs)
    assert all(structure.explain(pair) for pair in pool.pairs)
    assert len(draw_swaps(pool, 0.5).pairs) == structure.transplants


@pytest.mark.parametrize("name", ["edmonds-gallai", "regional", "national"])
def test_the_figures_show_everyone_apart(name):
    pool = example(name)
    structure, plan = find_structure(pool), draw_swaps(pool, 0.3)
    network = structure_network(pool, structure, plan)
    spots = {node.id: complex(node.x, node.y) for node in network.nodes if node.clickable}
    assert set(spots) == set(pool.pairs)
    assert min(abs(spots[u] - spots[v]) for u in spots for v in spots if u != v) > 24
    assert sum(edge.width > 3 for edge in network.edges) == len(plan.cycles)
    flow = circulation(structure, Fraction(1))
    assert "more demand" in block_charts.blocks_figure(structure, 0, flow).data[-1].name
    assert sum(block_charts.wheel_figure(structure).data[0].x) == pytest.approx(
        min(len(structure.partners), block_charts.MOST_ROWS)
    )
