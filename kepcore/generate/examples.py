"""The built-in example pools, each with the rules that show it best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from numpy.random import Generator

from kepcore.clinical import can_give, crossmatch
from kepcore.generate.gadgets import WITH_COVER, WITHOUT_COVER, from_walks, three_dimensional
from kepcore.generate.synthetic import generate_pool, pick, seeded
from kepcore.generate.tables import published_tables
from kepcore.model import BLOOD_GROUPS, BloodGroup, Donor, InputError, Patient, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.people import Bead
from kepcore.model.words import listing

# In this made-up population, the antigens of a locus are equally common.
_LOCI = (
    ("A1", "A2", "A3", "A11", "A24", "A26", "A29", "A68"),
    ("B7", "B8", "B18", "B27", "B35", "B44", "B51", "B57", "B60", "B62"),
    ("DR1", "DR4", "DR7", "DR8", "DR11", "DR13", "DR15", "DR17"),
)


def typed_pool(pairs: int, seed: int) -> Pool:
    """Incompatible pairs and one altruist."""
    rng = seeded(seed)
    patients: list[Patient] = []
    donors: list[Donor] = []
    while len(patients) < pairs:
        number, own, given = len(patients) + 1, _typing(rng), _typing(rng)
        group, donor_group = _group(rng), _group(rng)
        reactivity = 0.6 * rng.random() - 0.2
        foreign = [name for locus in _LOCI for name in locus if name not in own]
        antibodies = tuple(name for name in foreign if rng.random() < reactivity)
        if can_give(donor_group, group) and set(antibodies).isdisjoint(given):
            continue
        spared = math.prod((len(set(locus) - set(antibodies)) / len(locus)) ** 2 for locus in _LOCI)
        cpra = float(round(100 * (1 - spared)))
        patients.append(
            Patient(f"P{number}", blood_group=group, cpra=cpra, hla=own, unacceptable=antibodies)
        )
        donors.append(Donor(f"D{number}", f"P{number}", blood_group=donor_group, hla=given))
    donors.append(Donor("Alt1", blood_group=_group(rng), hla=_typing(rng)))
    return crossmatch(patients, donors, notes=["Tissue types and antibodies are made up."])


def bead_pool(pairs: int, seed: int) -> Pool:
    """The same people, with a bead for every antigen in place of their lists and cPRA."""
    pool, rng = typed_pool(pairs, seed), seeded(seed + 1)

    def mfi(patient: Patient, antigen: str) -> float:
        if antigen in patient.unacceptable:
            return round(2_000 + 10_000 * rng.random() ** 2)
        return round((100 if antigen in patient.hla else 1_900) * rng.random() ** 6)

    patients = [
        replace(
            patient,
            cpra=None,
            unacceptable=(),
            beads=tuple(Bead(name, mfi(patient, name)) for locus in _LOCI for name in locus),
        )
        for patient in pool.patients
    ]
    return crossmatch(patients, pool.donors, notes=["Tissue types and beads are made up."])


def _group(rng: Generator) -> BloodGroup:
    table = published_tables("saidman")["groups"]
    return BLOOD_GROUPS[int(pick(rng, table.values[:, 0], 1, table.title)[0])]


def _typing(rng: Generator) -> tuple[str, ...]:
    return tuple(locus[int(u * len(locus))] for locus in _LOCI for u in sorted(rng.random(2)))


@dataclass(frozen=True)
class Example:
    """A pool to start from, and what to look for in it."""

    title: str
    about: str
    rules: Rules
    build: Callable[[], Pool]


def _cycles(*cycles: str) -> Pool:
    """The pool made of these cycles, each written as its pairs in the order of giving."""
    return from_walks([*walk, walk[0]] for walk in map(str.split, cycles))


_EDMONDS_GALLAI = (
    "a1 a2, a1 d1, a1 d2, a1 d3, a1 d4, a1 d5, a2 d5, a2 d6, a2 d10, "
    "d6 d7, d7 d8, d8 d9, d9 d10, d10 d6, d7 d10, d6 d8"
)

DEFAULT_EXAMPLE = "regional"
EXAMPLES = {
    "regional": Example(
        "Regional programme",
        "60 synthetic pairs and 2 altruists at five hospitals, drawn from US registry figures. "
        "Many pairs compete for the same few donors.",
        Rules(),
        partial(generate_pool, "nkr", 60, 2, seed=24, details=True),
    ),
    "national": Example(
        "National programme",
        "200 synthetic pairs and 10 altruists, drawn from UK figures: the size of the paper's "
        "pools, and about as sparse. Most patients are highly sensitised.",
        Rules(),
        partial(generate_pool, "uk", 200, 10, seed=1, details=True),
    ),
    "tissue-typed": Example(
        "One tissue-typed centre",
        "20 synthetic pairs and an altruist with made-up HLA and antibodies, so that every "
        "possible transplant can be traced to a virtual crossmatch.",
        Rules(),
        partial(typed_pool, 20, seed=10),
    ),
    "antibody-beads": Example(
        "A laboratory's beads",
        "30 synthetic pairs and an altruist, with a made-up MFI for every patient and antigen. "
        "Move the cut-off to see who gains an exchange and who loses one.",
        Rules(),
        partial(bead_pool, 30, seed=10),
    ),
    "figure-1a": Example(
        "The paper's Figure 1a",
        "A swap and a 3-cycle both need pair v2. Leximin gives each plan a half; Nash gives the "
        "3-cycle two thirds.",
        Rules(3, 0, criteria=()),
        partial(_cycles, "v1 v2", "v2 v3 v4"),
    ),
    "figure-1b": Example(
        "The paper's Figure 1b",
        "Including pair v1 costs three transplants. Leximin gives it a half, Nash a fifth and "
        "Gini nothing.",
        Rules(3, 0, criteria=()),
        partial(_cycles, "v1 v2 v3", "v2 v4 v5", "v3 v6 v7"),
    ),
    "edmonds-gallai": Example(
        "The paper's Edmonds-Gallai figure",
        "Swaps only. Four pairs share one partner and get 1/4 each; six others get 5/6.",
        Rules(2, 0),
        partial(_cycles, *_EDMONDS_GALLAI.split(",")),
    ),
    "path-of-7": Example(
        "Seven pairs in a row",
        "Each pair can swap with its neighbours. One of the four odd-numbered pairs must be left "
        "out, so each gets 3/4.",
        Rules(2, 0),
        partial(_cycles, *(f"{pair} {pair + 1}" for pair in range(1, 7))),
    ),
    "3dm-solvable": Example(
        "A puzzle with a solution",
        "Why short chains are hard to plan. This pool encodes a three-dimensional matching puzzle "
        "that has a solution, so chains of 2 can reach all ten pairs.",
        Rules(2, 2),
        partial(three_dimensional, WITH_COVER),
    ),
    "3dm-unsolvable": Example(
        "A puzzle with no solution",
        "This pool encodes a three-dimensional matching puzzle that has no solution, so chains "
        "of 2 reach only nine of the ten pairs.",
        Rules(2, 2),
        partial(three_dimensional, WITHOUT_COVER),
    ),
}


@checked
def example(name: str) -> Pool:
    """
    A built-in pool.

    Parameters
    ----------
    name
        ``"regional"``, ``"national"``, ``"tissue-typed"``, ``"antibody-beads"``, ``"figure-1a"``,
        ``"figure-1b"``, ``"edmonds-gallai"``, ``"path-of-7"``, ``"3dm-solvable"`` or
        ``"3dm-unsolvable"``.

    Returns
    -------
    Pool
        Marked as synthetic.

    Raises
    ------
    InputError
        If there is no example of that name.

    Examples
    --------
    >>> example("figure-1a").pairs
    ('v1', 'v2', 'v3', 'v4')
    """
    if name not in EXAMPLES:
        raise InputError(f"Unknown example {name!r}. Use {listing(list(EXAMPLES), 99, 'or')}.")
    return _built(name)


@cache
def _built(name: str) -> Pool:
    return replace(EXAMPLES[name].build(), name=EXAMPLES[name].title, synthetic=True)
