"""Groups of rivals, against every packing listed, and against the blocks for swaps."""

import json
from dataclasses import replace
from statistics import fmean

import pytest

import kepcore
from kepcore import InputError, Pool, Rules, find_competition, find_structure, solve, write
from kepcore.analysis.competition import find_groups
from kepcore.analysis.rivals import rivals_of
from kepcore.present import rivals
from kepcore.runtime.context import OutOfTimeError, RunContext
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
        found = find_groups(pool, lottery, RunContext(None))
        covers = brute_force.covers(pool, lottery.rules)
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
            seen.add(group.fills_its_places)
    assert seen == {True, False}


def chances_without(pool, rules, leaving):
    smaller = pool.subset(set(pool.pairs) - set(leaving), pool.altruists)
    sets = brute_force.covers(smaller, rules)
    return dict.fromkeys(smaller.pairs, 0) | (brute_force.leximin(sets) if any(sets) else {})


def test_rivals_are_exactly_the_groups_that_gain_from_each_others_leaving():
    links = 0
    for seed in range(40):
        pool = random_pool(seed, pairs=10, altruists=seed % 2, density=0.2)
        rules = Rules(3, 2, slack=seed % 3)
        groups = find_competition(pool, solve(pool, rules)).groups
        if len(groups) < 2:
            continue
        without = [chances_without(pool, rules, group.pairs) for group in groups]
        for a, group in enumerate(groups):
            for b, other in enumerate(groups):
                if a != b:
                    own = fmean(without[b][pair] for pair in group.pairs)
                    theirs = fmean(without[a][pair] for pair in other.pairs)
                    assert group.chance_without[b] == pytest.approx(own, abs=1e-5)
                    both_gain = own > group.chance + 1e-3 and theirs > other.chance + 1e-3
                    assert (b in group.competes_with) == both_gain
                    links += both_gain
    assert links >= 4


def test_a_pairs_chance_rises_without_its_rivals_as_brute_force_finds():
    named = 0
    for seed in range(12):
        pool = random_pool(seed, pairs=8, altruists=seed % 2, density=0.22)
        rules = Rules(3, 2)
        lottery = solve(pool, rules)
        for pair, chance in lottery.probabilities.items():
            own = rivals_of(pool, lottery, pair, RunContext(None))
            assert own.pairs or chance in (0, 1)
            if own.pairs:
                after = chances_without(pool, rules, own.pairs)[pair]
                assert own.chance_without == pytest.approx(after, abs=1e-5)
                assert after > chance
                named += 1
    assert named >= 5


def test_a_pair_with_no_chance_competes_with_those_who_take_its_donors():
    pool = Pool.from_arcs("abcd", ["ab", "ba", "bc", "cd", "db"])
    own = rivals_of(pool, solve(pool), "a", RunContext(None))
    assert (own.pairs, own.chance, own.chance_without) == (("c",), 0, 1)


def test_rivals_are_tested_under_weights_that_a_function_set():
    pool = kepcore.with_weights(swaps("ax", "bx", "cy", "dy", "ey"), lambda donor, patient: 2)
    competition = find_competition(pool, solve(pool, Rules(criteria=("weight",))))
    assert [group.chance_without for group in competition.groups] == [
        (0, pytest.approx(1 / 3)),
        (0.5, 0),
    ]


def test_a_partner_with_the_same_chance_is_no_rival():
    pool = Pool.from_arcs("abcdx", ["xa", "ab", "bx", "xc", "cd", "dx"])
    own = rivals_of(pool, solve(pool), "a", RunContext(None))
    assert (own.pairs, own.chance, own.chance_without) == (("c", "d"), 0.5, 1)
    assert rivals_of(pool, replace(solve(pool), status="stopped"), "a", RunContext(None)) is None


def test_the_rivals_and_the_bottleneck_of_a_uk_pool():
    pool = kepcore.generate_pool("uk", 200, 10, seed=1)
    competition = find_competition(pool, solve(pool))
    worst, third, eighth = (competition.groups[number - 1] for number in (1, 3, 8))
    assert (third.competes_with, eighth.competes_with) == ((7,), (2,))
    smaller = pool.subset(set(pool.pairs) - set(third.pairs), pool.altruists)
    assert solve(smaller).probabilities[eighth.pairs[0]] == pytest.approx(1)
    assert (worst.patients["O"], len(worst.pairs), dict(worst.kidneys)) == (44, 47, {"O": 9})
    assert "44 of these 47" in rivals.answer(competition)[0].detail
    patients, kidneys = rivals.rivals_figure(competition).data[:2]
    assert (patients.name, patients.x[0], kidneys.x[0]) == ("Blood group O", 44, -9)


def test_for_swaps_each_group_lies_in_one_block():
    for seed in range(12):
        pool = random_pool(seed, pairs=22, altruists=0, density=0.3)
        lottery = solve(pool, Rules(max_cycle=2, max_chain=0))
        structure = find_structure(pool)
        for group in find_groups(pool, lottery, RunContext(None)).groups:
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


def test_a_gain_that_runs_one_way_is_no_rivalry():
    pool = swaps("ax", "bx", "cx", "dx", "dy", "ey")
    worst, other = find_competition(pool, solve(pool, Rules(max_cycle=2))).groups
    assert (worst.pairs, worst.at_most, worst.fills_its_places) == (("a", "b", "c"), 1, True)
    assert (other.pairs, other.at_most, other.chance_without) == (("d", "e"), 2, (1, 0))
    # Without d and e, nobody takes y, and a, b and c still share x.
    assert worst.chance_without[1] == pytest.approx(worst.chance)
    assert (worst.competes_with, other.competes_with) == ((), ())


def test_no_rivals_are_named_if_the_time_passes_while_they_are_tested():
    def run_out(report):
        if report.stage.startswith("Solving again"):
            raise OutOfTimeError

    pool = kepcore.example("regional")
    competition = find_competition(pool, solve(pool), progress=run_out)
    assert competition.groups
    assert not competition.tested
    assert not any(group.competes_with for group in competition.groups)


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
