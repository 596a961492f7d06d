"""Small pools for tests: the worked cases with their exact answers, and seeded random ones."""

import json
import random
from fractions import Fraction
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

from kepcore.model import Donor, Patient, Pool, Rules


class Case(NamedTuple):
    name: str
    pool: Pool
    rules: Rules
    leximin: dict[str, Fraction]  # coverable pairs only, as is nash
    nash: dict[str, float]
    gini: float
    maximin: Fraction


def _case(raw):
    expected = raw["expected"]
    return Case(
        raw["name"],
        Pool.from_arcs(raw["pairs"], raw["arcs"], raw["altruists"], name=raw["name"]),
        Rules(**raw["rules"]),
        {pair: Fraction(chance) for pair, chance in expected["leximin"].items()},
        expected["nash"],
        expected["gini"],
        Fraction(expected["maximin"]),
    )


_RAW = json.loads(Path(__file__).with_name("cases.json").read_text("utf-8"))
CASES = {raw["name"]: _case(raw) for raw in _RAW}


def random_pool(seed, pairs=7, altruists=1, density=0.3, weights=(1,)):
    """A pool in which some patients have two donors, and every patient has a cPRA."""
    rng = random.Random(seed)
    patients = [Patient(f"p{i}", cpra=rng.choice([0, 30, 60, 95])) for i in range(pairs)]
    donors = [Donor(f"d{i}", f"p{i}") for i in range(pairs)]
    donors += [Donor(f"e{i}", f"p{i}") for i in range(pairs) if rng.random() < 0.15]
    donors += [Donor(f"n{i}") for i in range(altruists)]
    arcs = [
        (donor.id, patient.id, rng.choice(weights))
        for donor in donors
        for patient in patients
        if donor.patient != patient.id and rng.random() < density
    ]
    return Pool(patients, donors, arcs, name=f"random {seed}")


def complete_pool(pairs):
    names = [str(i) for i in range(pairs)]
    return Pool.from_arcs(names, permutations(names, 2))
