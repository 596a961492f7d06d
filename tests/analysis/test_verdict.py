import re

import numpy as np
import pytest

from kepcore.analysis.compare.comparison import compare, compare_classes
from kepcore.analysis.compare.outcome import ALGORITHMS, Comparison, Outcome
from kepcore.analysis.verdict import changes, scorecard, verdict
from kepcore.generate.examples import example
from kepcore.model import Pool, Rules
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
            "2 pairs that the usual solver never picked in 300 runs get at least a 1-in-5 chance "
            "under Leximin, and no transplant is lost.",
        ),
        (
            made(leximin=[0.5, 1, 0.5, 0.5], implicit=[0, 1, 1, 1]),
            "1 pair that the usual solver never picked in 300 runs gets a 1-in-2 chance under "
            "Leximin, at a cost of 0.5 planned transplants on average.",
        ),
        (
            made(leximin=[0.5, 0.5], implicit=[0.1, 0.9]),
            "Leximin lifts the least chance from about 10% under the usual solver to 50%, and no "
            "transplant is lost.",
        ),
        (
            made(leximin=[0.1, 0.45, 0.45], implicit=[0.1, 0.2, 0.7]),
            "1 pair has a clearly better chance under Leximin than under the usual solver, and no "
            "transplant is lost.",
        ),
        (
            made(leximin=[0.5, 0.5], implicit=[0.47, 0.53]),
            "There is little to gain here: no pair gains clearly on the usual solver in 300 runs.",
        ),
        (
            made(2, leximin=[0.5, 0.5], implicit=[0, 1]),
            "Early estimate: in 2 runs the usual solver has yet to pick 1 pair to whom Leximin "
            "gives a 1-in-2 chance.",
        ),
        (
            made(4, leximin=[0.5, 0.5], implicit=[0.25, 0.75]),
            "Too few runs to tell: no pair gains clearly on the usual solver in 4 runs.",
        ),
        (
            made(implicit=[0, 1], heuristic=[0.5, 0.5]),
            "1 pair that the usual solver never picked in 300 runs gets picked by the shuffled "
            "model, and no transplant is lost.",
        ),
    ],
)
def test_headlines_against_a_solver(comparison, headline):
    assert verdict(comparison).headline == headline


def test_the_detail_says_who_pays_and_what_shuffling_would_do():
    comparison = made(leximin=[0.5, 0.5], implicit=[0, 1], heuristic=[0.4, 0.6])
    assert verdict(comparison).detail == (
        "1 pair has a clearly lower chance, with the largest fall from 100% to 50%. Shuffling the "
        "solver's input gives a least chance of about 40%, against 50% under Leximin."
    )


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
        fair, headline = brute_force.leximin(covers), verdict(comparison).headline
        if claim := re.match(r"(\d+) pairs? that .* 1-in-(\d+) chance", headline):
            lifted = [v for v in fair if not seen[v] and fair[v] >= 1 / int(claim[2]) - 1e-6]
            assert len(lifted) >= int(claim[1])
            lost = max(map(len, covers)) - sum(fair.values())
            assert ("no transplant is lost" in headline) == (lost < 1e-5)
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
