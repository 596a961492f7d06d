"""A small made-up pool with tissue types, whose arcs come from the virtual crossmatch."""

import math
from dataclasses import replace

from numpy.random import Generator

from kepcore.clinical import can_give, crossmatch
from kepcore.generate.models import pick
from kepcore.generate.synthetic import seeded
from kepcore.generate.tables import published_tables
from kepcore.model import BLOOD_GROUPS, BloodGroup, Donor, Patient, Pool
from kepcore.model.people import Bead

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
