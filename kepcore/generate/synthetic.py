"""Seeded synthetic pools, and who each generator puts in one."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from kepcore.clinical.blood import can_give
from kepcore.clinical.screening import Panel
from kepcore.generate.tables import ShareTable, Tables, published_tables
from kepcore.model import BLOOD_GROUPS, Donor, InputError, Patient, Pool
from kepcore.model.arguments import checked
from kepcore.model.errors import require_whole
from kepcore.model.frozen import Floats, Ints

SUITS = np.array([[can_give(donor, patient) for donor in BLOOD_GROUPS] for patient in BLOOD_GROUPS])
MAX_PAIRS = 10_000
MAX_ALTRUISTS = 2_000
_HOSPITALS = {"Central": 35.0, "North": 25.0, "South": 20.0, "East": 12.0, "West": 8.0}


class SampledPeople(NamedTuple):
    """What a generator draws, as arrays."""

    patient_group: Ints
    cpra: Floats
    chance: Floats  # that a donor of a suitable blood group can give to this patient
    donor_pair: Ints  # ascending
    donor_group: Ints
    altruist_group: Ints


def pick(rng: Generator, shares: Floats, size: int, what: str) -> Ints:
    """
    Draw ``size`` positions in proportion to ``shares``: one row for all, or a row for each.

    Only ``rng.random`` is used, here and throughout, since NumPy's other methods may give other
    numbers in a later release.
    """
    totals = np.cumsum(np.broadcast_to(shares, (size, shares.shape[-1])), axis=1)
    if not totals[:, -1].all():
        raise InputError(f"In “{what}”, a set of shares adds up to 0. Make at least one positive.")
    picked: Ints = (totals <= rng.random((size, 1)) * totals[:, -1:]).sum(axis=1)
    return picked


def _row(rng: Generator, table: ShareTable, size: int) -> Ints:
    return pick(rng, table.values[:, 0], size, table.title)


def _column(rng: Generator, table: ShareTable, rows: Ints) -> Ints:
    return pick(rng, table.values[rows, 1:], len(rows), table.title)


def _within(rng: Generator, bands: Floats) -> Floats:
    low, high = bands.T
    values: Floats = low + rng.random(len(bands)) * (high - low)
    return values


def uk(tables: Tables, pairs: int, altruists: int, rng: Generator) -> SampledPeople:
    """Delorme et al. (2022), rule "Band-PRA0"."""
    group = _row(rng, tables["patients"], pairs)
    donor_pair = np.repeat(np.arange(pairs), _row(rng, tables["donors"], pairs) + 1)
    donor_group = _column(rng, tables["patients"], group[donor_pair])
    suited = np.bincount(donor_pair, SUITS[group[donor_pair], donor_group], pairs) > 0
    shares = tables["cpra"].values.T[np.where(suited, 0, 1)]
    band = pick(rng, shares, pairs, tables["cpra"].title)
    cpra = np.floor(_within(rng, tables["cpra"].bands[band]) * 10) / 10

    line = np.searchsorted(tables["chance"].bands[:, 0], cpra, side="right") - 1
    (low, high), (first, last) = tables["chance"].bands[line].T, tables["chance"].values[line].T
    sensitised = first + (last - first) * (cpra - low) / np.maximum(high - low, 1)
    zero = tables["unsensitised"]
    chance = np.where(cpra > 0, sensitised, _within(rng, zero.bands[_row(rng, zero, pairs)])) / 100
    return SampledPeople(
        group, cpra, chance, donor_pair, donor_group, _row(rng, tables["altruists"], altruists)
    )


def nkr_cpra(tables: Tables) -> Floats:
    """The cPRA that stands for each band of the NKR table."""
    return np.array([float(name.removeprefix("cPRA ")) for name in tables["pairs"].columns[1:]])


def nkr(tables: Tables, pairs: int, altruists: int, rng: Generator) -> SampledPeople:
    """The paper's procedure for its KEP2 pools: a pairing of blood groups, then a cPRA."""
    pairing = _row(rng, tables["pairs"], pairs)
    cpra = nkr_cpra(tables)[_column(rng, tables["pairs"], pairing)]
    group, donor_group = np.divmod(pairing, 4)
    givers = _row(rng, tables["altruists"], altruists)
    return SampledPeople(group, cpra, 1 - cpra / 100, np.arange(pairs), donor_group, givers)


def saidman(tables: Tables, pairs: int, altruists: int, rng: Generator) -> SampledPeople:
    """Saidman et al. (2006): pairs from the population, kept only if they are incompatible."""
    groups = tables["groups"].values[:, 0]
    share, cpra = tables["classes"].values.T
    female, spouse, wife_factor = tables["spouses"].values[:, 0] / 100
    negative = (1 - cpra / 100) * (1 - female * spouse * (1 - wife_factor))
    # Drawing from the distribution of the pairs that are kept equals drawing and rejecting.
    kept = np.einsum("p,d,c->pdc", groups, groups, share) * (1 - SUITS[:, :, None] * negative)
    kinds = pick(rng, kept.ravel(), pairs, "Incompatible pairs")
    group, donor_group, level = np.unravel_index(kinds, kept.shape)
    givers = _row(rng, tables["groups"], altruists)
    return SampledPeople(
        group, cpra[level], 1 - cpra[level] / 100, np.arange(pairs), donor_group, givers
    )


def calibrated(tables: Tables, pairs: int, altruists: int, rng: Generator) -> SampledPeople:
    """As ``nkr``, with two classes of patient in place of its bands of cPRA."""
    group, donor_group = np.divmod(_row(rng, tables["pairs"], pairs), 4)
    cpra = tables["classes"].values[_row(rng, tables["classes"], pairs), 1]
    givers = _row(rng, tables["altruists"], altruists)
    return SampledPeople(group, cpra, 1 - cpra / 100, np.arange(pairs), donor_group, givers)


DRAW: dict[str, Callable[[Tables, int, int, Generator], SampledPeople]] = {
    "uk": uk,
    "nkr": nkr,
    "saidman": saidman,
    "calibrated": calibrated,
}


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
