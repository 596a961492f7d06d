"""Who each generator puts in a pool. Blood groups are positions in ``BLOOD_GROUPS``."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from kepcore.clinical.blood import can_give
from kepcore.generate.tables import ShareTable, Tables
from kepcore.model import BLOOD_GROUPS, InputError
from kepcore.model.frozen import Floats, Ints

SUITS = np.array([[can_give(donor, patient) for donor in BLOOD_GROUPS] for patient in BLOOD_GROUPS])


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
