"""Groups of rivals, against every packing listed, and against the blocks for swaps."""

import json

import pytest

from kepcore import InputError, Pool, Rules, find_structure, solve, write
from kepcore.analysis.competition import find_competition
from tests import brute_force
from tests.pools import random_pool
from tests.random_rules import random_problem


def most(covers, *groups):
    return max(len(cover & {pair for group in groups for pair in group.pairs}) for cover in covers)


@pytest.mark.parametrize("objective", ["leximin", "nash"])
def test_groups_agree_with_brute_force(objective):
    seen = set()
    for seed in range(80 if objective == "leximin" else 12):
        pool, rules = random_problem(seed)
        try:
            lottery = solve(pool, rules, objective)
        except InputError:
            continue
        found, covers = find_competition(pool, lottery), brute_force.covers(pool, lottery.rules)
        chances = lottery.probabilities
        grouped = sorted(pair for group in found.groups for pair in group.pairs)
        assert grouped == sorted(pair for pair in pool.pairs if 1e-6 < chances[pair] < 1 - 1e-6)
        assert set(found.with_standing("always")) == frozenset.intersection(*covers)
        in_some = {pair for walk in brute_force.exchanges(pool, rules) for pair in walk}
        assert set(found.with_standing("left-out")) == in_some & set(pool.pairs) - set().union(
            *covers
        )
        for group in found.groups:
            assert [chances[pair] for pair in group.pairs] == pytest.approx(
                [group.chance] * len(group.pairs), abs=2e-4
            )
            assert group.at_most == most(covers, group)
            equals = [other for other in found.groups if abs(other.chance - group.chance) < 1e-6]
            assert most(covers, *equals) == sum(other.at_most for other in equals)
            if rivals := [found.groups[position] for position in group.competes_with]:
                assert most(covers, group, *rivals) < sum(g.at_most for g in (group, *rivals))
            seen.add((group.fills_its_places, bool(rivals)))
    assert {(True, False), (False, True)} <= seen


def test_for_swaps_each_group_lies_in_one_block():
    for seed in range(12):
        pool = random_pool(seed, pairs=22, altruists=0, density=0.3)
        lottery = solve(pool, Rules(max_cycle=2, max_chain=0))
        structure = find_structure(pool)
        for group in find_competition(pool, lottery).groups:
            assert len({structure.block_number.get(pair) for pair in group.pairs}) == 1
            assert group.chance == pytest.approx(float(structure.chances[group.pairs[0]]))


def swaps(*edges):
    arcs = [arc for a, b in edges for arc in ((a, b), (b, a))]
    return Pool.from_arcs(sorted({pair for edge in edges for pair in edge}), arcs)


def test_equal_chances_are_split_where_the_groups_are_independent():
    pool = swaps("ax", "bx", "xy", "cy", "dy")  # joined by a swap that no largest plan uses
    groups = find_competition(pool, solve(pool)).groups
    assert [(g.pairs, g.at_most, dict(g.bottleneck)) for g in groups] == [
        (("a", "b"), 1, {"x": 1}),
        (("c", "d"), 1, {"y": 1}),
    ]


def test_a_group_that_could_take_a_place_from_a_worse_off_one():
    pool = swaps("ax", "bx", "cx", "dx", "dy", "ey")
    worst, other = find_competition(pool, solve(pool, Rules(max_cycle=2))).groups
    assert (worst.pairs, worst.at_most, worst.fills_its_places) == (("a", "b", "c"), 1, True)
    assert (other.pairs, other.at_most, other.competes_with) == (("d", "e"), 2, (0,))


def test_the_command_line(cli, tmp_path):
    write(swaps("ax", "bx", "cx"), tmp_path / "pool.json")
    (group,) = json.loads(cli("structure", tmp_path / "pool.json", "--competition", "--json").out)[
        "groups"
    ]
    assert (group["pairs"], group["chance"], group["at_most"]) == (
        ["a", "b", "c"],
        pytest.approx(1 / 3),
        1,
    )
    assert (
        "3 pairs share at most 1 place"
        in cli("structure", tmp_path / "pool.json", "--competition").out
    )
