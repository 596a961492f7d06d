"""Seeded synthetic pools."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from kepcore.clinical.panel import Panel
from kepcore.generate.models import DRAW, SampledPeople, pick
from kepcore.generate.tables import Tables, published_tables
from kepcore.model import BLOOD_GROUPS, Donor, Patient, Pool
from kepcore.model.arguments import checked
from kepcore.model.errors import require_whole

MAX_PAIRS = 10_000
MAX_ALTRUISTS = 2_000
_HOSPITALS = {"Central": 35.0, "North": 25.0, "South": 20.0, "East": 12.0, "West": 8.0}


@checked
def generate_pool(
    model: str | Tables, pairs: int, altruists: int = 0, seed: int = 0, *, details: bool = False
) -> Pool:
    """
    Draw a pool. The same arguments give the same pool.

    Parameters
    ----------
    model
        ``"uk"``, ``"nkr"``, ``"saidman"`` or ``"calibrated"``, or a generator's own tables.
    pairs, altruists
        How many to draw: up to 10,000 and 2,000.
    seed
        A whole number of at least 0.
    details
        Add hospitals, ages and waiting times. They are made up, and do not change the arcs.

    Returns
    -------
    Pool
        Marked as synthetic.

    Raises
    ------
    InputError
        If the model is unknown or a number is out of range.

    Examples
    --------
    >>> generate_pool("uk", pairs=50, altruists=2, seed=1)
    <Pool 'uk-50-seed-1': 50 pairs, 2 altruists, 147 arcs>
    """
    tables = published_tables(model) if isinstance(model, str) else model
    require_whole("The number of pairs", pairs, 1, MAX_PAIRS)
    require_whole("The number of altruists", altruists, 0, MAX_ALTRUISTS)
    rng = seeded(seed)
    people = DRAW[tables.model](tables, pairs, altruists, rng)
    patients, donors = _named(people)
    changed = (
        "" if tables.tables == published_tables(tables.model).tables else " with changed tables"
    )
    notes = [f"Drawn by the {tables.model} generator{changed}, from seed {seed}."]
    if tables.model == "calibrated":
        notes.append(
            "That generator is fitted to three averages of the paper. It is not APKD data."
        )
    if details:
        patients, donors = _with_details(patients, donors, rng)
        notes.append("Hospitals, ages and waiting times are made up, and follow no registry.")
    panel = Panel(donors, seed)
    arcs = panel.arcs(patients, map(panel.simulate, patients, people.chance))
    name = f"{tables.model}-{pairs}-seed-{seed}"
    return Pool(patients, donors, arcs, name=name, synthetic=True, notes=notes)


def seeded(seed: int) -> Generator:
    """A random generator whose stream NumPy keeps the same across releases."""
    return Generator(np.random.PCG64(require_whole("The seed", seed, 0)))


def _named(people: SampledPeople) -> tuple[list[Patient], list[Donor]]:
    patients = [
        Patient(f"P{row + 1}", blood_group=BLOOD_GROUPS[group], cpra=float(people.cpra[row]))
        for row, group in enumerate(people.patient_group)
    ]
    rank = np.arange(len(people.donor_pair)) - np.searchsorted(people.donor_pair, people.donor_pair)
    donors = [
        Donor(f"D{row + 1}{' bcd'[nth].strip()}", patients[row].id, blood_group=BLOOD_GROUPS[group])
        for row, nth, group in zip(people.donor_pair, rank, people.donor_group, strict=True)
    ]
    for row, group in enumerate(people.altruist_group):
        donors.append(Donor(f"Alt{row + 1}", blood_group=BLOOD_GROUPS[group]))
    return patients, donors


def _with_details(
    patients: list[Patient], donors: list[Donor], rng: Generator
) -> tuple[list[Patient], list[Donor]]:
    def hospital() -> str:
        sizes = np.array(list(_HOSPITALS.values()))
        return list(_HOSPITALS)[int(pick(rng, sizes, 1, "Hospitals")[0])]

    def age(youngest: int, oldest: int) -> float:
        return float(round(youngest + (oldest - youngest) * rng.random(2).mean()))

    def wait(patient: Patient) -> float:
        # Those who are hard to match have been left over from more runs.
        mean = 180 + 4 * (patient.cpra or 0) + 120 * (patient.blood_group == "O")
        return float(round(-mean / 2 * np.log1p(-rng.random(2)).sum()))

    patients = [
        replace(
            p,
            hospital=hospital(),
            age=age(4, 17) if rng.random() < 0.06 else age(18, 78),
            waiting_days=wait(p),
        )
        for p in patients
    ]
    home: dict[str | None, str | None] = {patient.id: patient.hospital for patient in patients}
    return patients, [
        replace(d, hospital=home.get(d.patient) or hospital(), age=age(21, 72)) for d in donors
    ]
