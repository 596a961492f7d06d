import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from kepcore import Rules
from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.clinical import can_give
from kepcore.generate import MODELS, generate_pool
from kepcore.generate.sampling import density, sub_pool, thin, thin_to_density
from kepcore.model import BLOOD_GROUPS, InputError
from tests.pools import random_pool


# Means over 200 pools from a separate implementation of each procedure.
@pytest.mark.parametrize(
    ("model", "arcs", "spread", "sensitised", "group_o"),
    [
        ("nkr", 9740, 670, 0.36, 0.57),
        ("uk", 2850, 350, 0.65, 0.63),
        ("saidman", 11440, 860, 0.17, 0.58),
    ],
)
def test_pools_have_the_known_statistics(model, arcs, spread, sensitised, group_o):
    pools = [generate_pool(model, 200, 10, seed) for seed in range(40)]
    patients = [patient for pool in pools for patient in pool.patients]
    assert np.mean([len(pool.graph.tail) for pool in pools]) == pytest.approx(arcs, abs=spread / 2)
    assert np.mean([p.cpra >= 80 for p in patients]) == pytest.approx(sensitised, abs=0.02)
    assert np.mean([p.blood_group == "O" for p in patients]) == pytest.approx(group_o, abs=0.02)


def test_saidman_equals_drawing_and_rejecting():
    rng, kept = random.Random(0), Counter()
    while kept.total() < 10_000:
        patient, donor = rng.choices(BLOOD_GROUPS, [48.14, 33.73, 14.28, 3.85], k=2)
        (cpra,) = rng.choices([5, 45, 90], [70.19, 20, 9.81])
        negative = (1 - cpra / 100) * (0.75 if rng.random() < 0.409 * 0.4897 else 1)
        if not can_give(donor, patient) or rng.random() > negative:
            kept[patient, donor, cpra] += 1
    pools = [generate_pool("saidman", 200, 0, seed) for seed in range(50)]
    pairs = [pair for pool in pools for pair in zip(pool.patients, pool.donors, strict=True)]
    drawn = Counter((p.blood_group, d.blood_group, p.cpra) for p, d in pairs)
    assert all(abs(drawn[k] - kept[k]) <= 4 * (drawn[k] + kept[k]) ** 0.5 for k in kept | drawn)


@pytest.mark.parametrize("model", MODELS)
def test_pools_are_seeded_and_respect_blood_groups(model):
    pool = generate_pool(model, 50, 3, seed=4)
    assert (len(pool.pairs), len(pool.altruists), pool.synthetic) == (50, 3, True)
    assert pool == generate_pool(model, 50, 3, seed=4)
    assert pool.fingerprint != generate_pool(model, 50, 3, seed=5).fingerprint
    assert pool.fingerprint == generate_pool(model, 50, 3, seed=4, details=True).fingerprint
    assert not pool.own_matches
    assert all(
        can_give(pool.donor(d).blood_group, pool.patient(p).blood_group) for d, p, _ in pool.arcs
    )


@pytest.mark.parametrize(
    "arguments",
    [("apk", 5), ("uk", 0), ("uk", 10**9), ("uk", 2.5), ("uk", 5, -1), ("uk", 5, 0, -1)],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        generate_pool(*arguments)


def test_thinning():
    pool = random_pool(0, pairs=30, weights=(1, 2, 3))
    thinned = thin_to_density(pool, 10, seed=1)
    assert density(thinned) == pytest.approx(0.1, abs=0.001)
    assert set(thinned.arcs) < set(pool.arcs)
    assert thinned.simulated
    turned = replace(pool, patients=pool.patients[::-1], arcs=list(pool.arcs)[::-1])
    assert thin(turned, len(thinned.arcs), seed=1).fingerprint == thinned.fingerprint
    with pytest.raises(InputError, match="can only lower"):
        thin_to_density(pool, 50)


def test_sampled_altruists_are_the_donors_of_other_pairs():
    pool = random_pool(0, pairs=30, altruists=2)
    part = sub_pool(pool, 20, 4, seed=1)
    homes = {pool.donor(altruist).patient for altruist in part.altruists}
    assert len(part.pairs) == 20
    assert len(homes - {None, *part.pairs}) == 4
    givers = {donor.id for donor in part.donors}
    assert set(part.arcs) == {a for a in pool.arcs if a.donor in givers and a.patient in part.pairs}
    assert part.pairs != sub_pool(pool, 20, 4, seed=2).pairs
    with pytest.raises(InputError, match="from 0 to 10"):
        sub_pool(pool, 20, 11)


def test_calibrated_pools_have_the_papers_three_averages_on_seeds_it_was_not_fitted_to():
    pools = [generate_pool("calibrated", 200, 10, seed) for seed in range(100)]
    seen = [
        [len(pool.arcs), *(len(baseline_plan(pool, Rules(size, 0)).pairs) for size in (2, 3))]
        for pool in pools
    ]
    assert np.mean(seen, axis=0) == pytest.approx([2426, 35.12, 47.48], rel=0.1)
    assert any("not APKD data" in note for note in pools[0].notes)
