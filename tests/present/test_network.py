import math
import re
from itertools import combinations

import pytest

from kepcore.generate import generate_pool
from kepcore.model import Pool
from kepcore.present import network
from kepcore.present import pool as pool_charts
from kepcore.present.downloads import picture_html
from kepcore.present.plan import plan_network, plan_table
from tests.pools import complete_pool, random_pool


def closest(graph):
    return min(math.dist((a.x, a.y), (b.x, b.y)) for a, b in combinations(graph.nodes, 2))


@pytest.mark.parametrize(
    "pool",
    [Pool.from_arcs("ab", []), random_pool(1), complete_pool(12), generate_pool("uk", 80, 3)],
    ids=repr,
)
def test_a_pools_graph_has_every_arc_and_no_overlap(pool):
    graph = network.pool_network(pool)
    assert len(graph.edges) == len(pool.graph.tail)
    assert closest(graph) > 2 * max(node.size for node in graph.nodes)
    assert graph == network.pool_network(pool)


def test_a_graph_too_large_to_draw_says_what_is_missing(monkeypatch):
    monkeypatch.setattr(pool_charts, "_MOST_NODES", 6)
    graph = pool_charts.network(complete_pool(12))
    assert len(graph.nodes) < 12
    assert f"a random {len(graph.nodes)} of its 12 pairs" in graph.note


def test_a_plan_is_drawn_and_listed_in_the_order_of_giving():
    pairs = [f"p{number}" for number in range(40)]
    arcs = [(a, b) for a in [*pairs, "n"] for b in pairs if a != b]
    pool = Pool.from_arcs(pairs, arcs, ["n"])
    plan = pool.packing([pairs[:2], pairs[2:5], pairs[5:10]], [["n", *pairs[10:]]])
    graph, table = plan_network(pool, plan), plan_table(pool, plan)
    assert (len(graph.nodes), len(graph.edges), len(table.rows)) == (41, 40, 40)
    assert closest(graph) >= 80
    assert table.written[4] == ["Cycle 2", "p4", "Pair p4", "p2"]
    assert table.written[10] == ["Chain 1", "n", "Altruist", "p10"]


def test_the_downloaded_graph_is_offline_and_keeps_ids_as_text():
    pool = Pool.from_arcs(['</script><a href="x">', "b"], [("b", '</script><a href="x">')])
    page = picture_html(network.pool_network(pool), "Pool", ["Synthetic."])
    assert not re.search(r'(src|href)="https?:', re.sub(r"<!--.*?-->", "", page, flags=re.S))
    assert "</script><a" not in page
    assert "popup.innerHTML" not in page
    assert "Synthetic." in page
