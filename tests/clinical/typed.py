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


# What a donor with each name reacts as, written out from the WHO nomenclature.
_REACTS_AS = {
    "A2": "A*02:03", "A*02:03": "A2", "A9": "A23 A24 Bw4", "A23": "A9 Bw4", "A24": "A9 Bw4",
    "A*32:01": "Bw4", "B7": "Bw6", "B12": "B44 B45 Bw4 Bw6", "B44": "B12 Bw4", "B45": "B12 Bw6",
    "B60": "Bw6", "B*40:02": "Bw6", "B*15": "Bw4 Bw6", "Cw3": "Cw9", "Cw9": "Cw3",
    "DR3": "DR17 DR52", "DR17": "DR3 DR52", "DR4": "DR53",
}  # fmt: skip


def plain_crossmatch(donor, patient):
    """Whether one of these donors can give, by a method that shares nothing with the product."""
    reacts_as = {name for own in donor.hla for name in [own, *_REACTS_AS.get(own, "").split()]}

    def locus(name):
        return name[:2] if name[0] == "D" else name[0]

    typed = set(map(locus, donor.hla))
    suits = set(donor.blood_group) - {"O"} <= set(patient.blood_group)
    return suits and all(a not in reacts_as and locus(a) in typed for a in patient.unacceptable)
