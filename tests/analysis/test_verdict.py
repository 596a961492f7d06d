import re

import numpy as np
import pytest

from kepcore.analysis.compare.classes import compare_classes
from kepcore.analysis.compare.comparison import compare
from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison, Outcome
from kepcore.analysis.compare.scorecard import (
    chance_moved,
    changes,
    lowest_chance_interval,
    scorecard,
)
from kepcore.generate.examples import example
from kepcore.model import Pool, Rules
from kepcore.wording.comparison import verdict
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
            "Leximin gives a lowest chance of 22%, against about 0% (95% interval 0% to 1.2%) "
            "under the usual solver, which never picked 2 pairs in 300 runs.",
        ),
        (
            made(leximin=[0.1, 0.45, 0.45], implicit=[0.1, 0.2, 0.7]),
            "Leximin moves about 0.25 transplants' worth of chance, where sampling noise alone "
            "would show 0.03: it is higher for 1 pair (1 beyond doubt) and lower for 1 (1 beyond "
            "doubt).",
        ),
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


def test_the_detail_counts_small_gains_and_tells_a_fixed_seed_from_a_new_one():
    fair, usual = [0.5] * 12, [0, *[0.45] * 10, 1]
    detail = verdict(made(leximin=fair, implicit=usual, heuristic=[0.4, 0.6] * 6)).detail
    assert "higher for 11 pairs (1 beyond doubt) and lower for 1 (1 beyond doubt)" in detail
    assert "With its seed fixed, the usual solver repeats one plan" in detail
    assert "The shuffled model gives a lowest chance of about 40%." in detail


def test_the_stated_noise_and_interval_match_repeated_sampling():
    rng, truth = np.random.default_rng(0), np.linspace(0.2, 0.9, 50)
    trials = [made(leximin=truth, implicit=rng.binomial(300, truth) / 300) for _ in range(100)]
    moved = np.array([chance_moved(c.subject, c.reference)[:2] for c in trials]).mean(axis=0)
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
    classes = {"cycles-only": Rules(3, 0), "maximal": MAXIMAL}
    assert verdict(compare_classes(example("figure-1b"), classes)) == (
        "“Cycles only” gives 6 planned transplants on average, against 4.5 under “Every maximal "
        "plan”.",
        "“Every maximal plan” gives 7 pairs a chance, against 6 under “Cycles only”.",
    )


def test_pools_with_nothing_to_choose():
    assert "nothing to gain" in verdict(compare(complete_pool(4), runs=2)).headline
    assert "No transplant" in verdict(compare(Pool.from_arcs("ab", ["ab"]), runs=2)).headline
