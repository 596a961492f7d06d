import re

import numpy as np
import pytest

from kepcore import solve
from kepcore.analysis.compare.algorithms import ALGORITHMS
from kepcore.analysis.compare.comparison import compare, compare_classes, stored_comparison
from kepcore.analysis.compare.scorecard import (
    chance_moved,
    changes,
    lowest_chance_interval,
    scorecard,
)
from kepcore.analysis.trade_offs import find_favours
from kepcore.generate.examples import example
from kepcore.model import Floor, Pool, Problem, Rules
from kepcore.model.comparison import Comparison, Outcome
from kepcore.present.comparison import method_list, pairs_table, verdict
from kepcore.present.parts import Table, of_kind
from kepcore.present.trade_offs import favours_parts
from tests import brute_force
from tests.pools import complete_pool, random_pool

MAXIMAL = Rules(3, 0, criteria=())


def made(runs=300, **chances):
    """A comparison with these chances. The baselines' are estimates."""
    outcomes = tuple(
        Outcome(
            name=name,
            title=ALGORITHMS[name].title,
            rules=Rules(),
            probabilities={f"p{number}": chance for number, chance in enumerate(own)},
            runs=None if name == "leximin" else runs,
        )
        for name, own in chances.items()
    )
    pairs = frozenset(outcomes[0].probabilities)
    return Comparison(outcomes=outcomes, coverable=pairs, pool_fingerprint="")


@pytest.mark.parametrize(
    ("comparison", "headline"),
    [
        (
            made(leximin=[0.22, 0.3, 0.48], implicit=[0, 0, 1]),
            "Leximin gives a lowest chance of 22%, against about 0% (95% interval 0% to 1.2%)",
        ),
        (made(leximin=[0.1, 0.45, 0.45], implicit=[0.1, 0.2, 0.7]), "Leximin moves about 0.25"),
        (
            made(leximin=[0.5, 0.5], implicit=[0.47, 0.53]),
            "There is little to gain here: in 300 runs, no clear difference from the usual solver "
            "shows.",
        ),
        (made(2, leximin=[0.5, 0.5], implicit=[0, 1]), "Early estimate: Leximin gives a lowest"),
        (made(4, leximin=[0.5, 0.5], implicit=[0.25, 0.75]), "Too few runs to tell: in 4 runs"),
        (made(implicit=[0, 1], heuristic=[0.5, 0.5]), "The shuffled model gives a lowest chance"),
    ],
)
def test_headlines_against_a_solver(comparison, headline):
    assert verdict(comparison).headline.startswith(headline)


def test_each_method_has_a_sentence_that_names_gainers_and_losers():
    others = {"random-priority": [0.5, 0.2, 0.8], "longest-waiting": [1, 0.5, 0]}
    comparison = made(leximin=[0.5] * 3, implicit=[0, 1, 0.5], **others)
    sentences = method_list(comparison)[0].items
    moves = [re.findall(r"(gain|lose)s beyond doubt \((p\d)", text) for text in sentences[:3]]
    assert [dict(each) for each in moves] == [
        {"gain": "p0", "lose": "p1"},
        {"gain": "p1", "lose": "p2"},
        {"gain": "p2", "lose": "p0"},
    ]
    assert "random priority" in sentences[1]
    assert "longest waiting" in sentences[2]
    assert all(text in verdict(comparison).detail for text in sentences)


def test_a_loss_that_is_spread_thinly_is_still_named():
    comparison = made(leximin=[0.5] * 12, implicit=[0, 0.56, *[0.54] * 10])
    assert "p1 from 56% to 50%" in method_list(comparison)[0].items[0]


def test_the_table_of_pairs_has_details_and_no_internal_name():
    pool = example("regional")
    table = pairs_table(pool, stored_comparison(Problem(pool)))
    assert table.by_first("Blood group") == {p.id: p.blood_group for p in pool.patients}
    assert table.by_first("cPRA (%)") == {p.id: p.cpra for p in pool.patients}
    assert not re.search("implicit|heuristic", " ".join(table.columns), re.IGNORECASE)


def test_a_floor_shows_who_pays_and_what_the_lowest_chance_does():
    pool = Pool.from_arcs("xabc", ["xa", "ax", "xb", "bx", "xc", "cx"])
    parts = favours_parts(pool, find_favours(pool, solve(pool, floors=[Floor({"a"}, 0.8)])))
    assert "lowest chance falls from 33.3% to 10%" in parts[1]
    (table,) = of_kind(Table, parts)
    assert table.column("Pair") == ["b", "c", "a"]
    assert table.column("Before") == pytest.approx([1 / 3] * 3)
    assert table.column("After") == pytest.approx([0.1, 0.1, 0.8])


def test_the_stated_noise_and_interval_match_repeated_sampling():
    rng, truth = np.random.default_rng(0), np.linspace(0.2, 0.9, 50)
    trials = [made(leximin=truth, implicit=rng.binomial(300, truth) / 300) for _ in range(100)]
    moved = np.array([chance_moved(c.subject, c.reference) for c in trials]).mean(axis=0)
    assert moved[0] == pytest.approx(moved[1], rel=0.05)
    intervals = [lowest_chance_interval(c, c.reference) for c in trials]
    assert sum(low <= 0.2 <= high for low, high in intervals) >= 95


def test_luck_alone_is_rarely_called_a_change():
    rng, truth = np.random.default_rng(0), np.linspace(0.05, 0.95, 100)
    trials = [made(leximin=truth, implicit=rng.binomial(300, truth) / 300) for _ in range(100)]
    assert sum(any(changes(c, c.subject, c.reference)) for c in trials) <= 10


def test_what_is_claimed_of_random_pools_holds_by_brute_force():
    claims = 0
    for seed in range(10):
        pool, rules = random_pool(seed, 8, 0), Rules(3, 0, slack=seed % 2)
        comparison = compare(pool, rules, ["leximin", "implicit"], runs=25)
        covers, seen = brute_force.covers(pool, rules), comparison["implicit"].probabilities
        fair, said = brute_force.leximin(covers), " ".join(verdict(comparison))
        if claim := re.search(r"lowest chance of ([\d.]+)%.* never picked (\d+) pair", said):
            assert float(claim[1]) == pytest.approx(100 * min(fair.values()), abs=0.051)
            assert int(claim[2]) == sum(not seen[pair] for pair in fair)
            lost = max(map(len, covers)) - sum(fair.values())
            assert ("No transplant is lost" in said) == (lost < 1e-5)
            assert f"always passes over {len(fair) - max(map(len, covers))} pair" in said
            claims += 1
        row = scorecard(comparison)[1]
        assert row.never_selected == sum(not seen[pair] for pair in fair)
        assert row.gini == pytest.approx(brute_force.gini(seen[pair] for pair in fair))
    assert claims >= 3


def test_objectives_that_part_or_agree():
    parting = compare(example("figure-1b"), MAXIMAL, ["leximin", "nash", "gini"])
    assert verdict(parting).headline == (
        "The objectives part here: pair v1 gets 50% under Leximin and 0% under Least Gini."
    )
    agreeing = compare(example("path-of-7"), Rules(2, 0), ["leximin", "nash"])
    assert verdict(agreeing).headline.startswith("The objectives agree here")


def test_classes():
    problem = Problem(example("figure-1b"), Rules(3, 0))
    headline, detail = verdict(compare_classes(problem, ["maximal"]))
    assert re.findall(r"[\d.]*\d", headline) == ["6", "4.5"]
    assert "7 pairs a chance, against 6" in detail


def test_pools_with_nothing_to_choose():
    assert "nothing to gain" in verdict(compare(complete_pool(4), runs=2)).headline
    assert "No transplant" in verdict(compare(Pool.from_arcs("ab", ["ab"]), runs=2)).headline
