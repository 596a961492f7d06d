"""Seeded people with tissue types."""

import random

from kepcore.model import BLOOD_GROUPS, Donor, Patient

LOCI = [
    ["A1", "A2", "A9", "A23", "A24", "A*02:03", "A*32:01"],
    ["B7", "B12", "B44", "B45", "B60", "B*40:02", "B*15"],
    ["Cw3", "Cw9", "C*07:01"],
    ["DR1", "DR3", "DR17", "DR4", "DRB1*15:01"],
]
ANTIBODIES = [name for locus in LOCI for name in locus] + ["Bw4", "Bw6", "DR52", "DR53", "DQ7"]


def typed_people(seed, pairs=15, complete=False):
    rng = random.Random(seed)

    def typing():
        loci = [locus for locus in LOCI if complete or rng.random() < 0.9]
        return tuple(name for locus in loci for name in rng.choices(locus, k=2))

    patients = [
        Patient(
            f"p{i}",
            blood_group=rng.choice(BLOOD_GROUPS),
            hla=typing(),
            unacceptable=rng.sample(ANTIBODIES, rng.randrange(4)),
        )
        for i in range(pairs)
    ]
    owners = [patient.id for patient in patients] + [None, None, "p0"]
    donors = [
        Donor(f"d{i}", owner, blood_group=rng.choice(BLOOD_GROUPS), hla=typing())
        for i, owner in enumerate(owners)
    ]
    return patients, donors


def couples(pool):
    return {(arc.donor, arc.patient) for arc in pool.arcs}
