"""Fitting a generator's tables to a pool, so that it draws more pools like that one."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kepcore.clinical.simulation import suiting_counts
from kepcore.generate.synthetic import SUITS
from kepcore.generate.tables import Tables, published_tables
from kepcore.model import BLOOD_GROUPS, InputError, Pool
from kepcore.model.frozen import Floats, Ints
from kepcore.model.words import count

_NKR_BAND_STARTS = (1, 10, 50, 80, 95, 99)


def fit_tables(model: str, pool: Pool) -> Tables:
    """
    The ``uk`` or ``nkr`` tables, with the shares seen in ``pool``.

    Pairs that lack a blood group or a cPRA are not counted. A set of shares for which the pool has
    nobody keeps its published figures. ``uk`` also fits how often donors suit, so it follows the
    pool's density; ``nkr`` always takes that from the cPRA.
    """
    tables = published_tables(model)
    if model == "saidman":
        raise InputError(
            "Saidman's tables describe the population before compatible pairs are left out, which "
            "a pool does not show. Fit uk or nkr."
        )
    if model == "calibrated":
        raise InputError("calibrated is fitted to the paper's averages alone. Fit uk or nkr.")
    sample = _Sample(pool)
    if not len(sample.rows):
        raise InputError(
            "Fitting needs pairs with a cPRA and both blood groups, and this pool has none."
        )
    figures = _uk(tables, sample) if model == "uk" else _nkr(tables, sample)
    givers = [
        BLOOD_GROUPS.index(d.blood_group)
        for d in pool.donors
        if d.patient is None and d.blood_group
    ]
    figures["altruists"] = _shares(givers, tables["altruists"].values[:, 0])[:, None]
    for name, values in figures.items():
        tables = tables.edited(
            name, dict(zip(tables[name].rows, values.round(6).tolist(), strict=True))
        )
    used = f"{len(sample.rows):,} of {count(len(pool.pairs), 'pair')}"
    return replace(
        tables, source=f"Fitted to {used} of a pool; those have a cPRA and blood groups."
    )


class _Sample:
    """The pairs with all that a generator draws, as arrays."""

    def __init__(self, pool: Pool) -> None:
        rows: list[int] = []
        groups, cpra, donors = [], [], []
        for row, patient in enumerate(pool.patients):
            own = [
                BLOOD_GROUPS.index(d.blood_group)
                for d in pool.donors_of(patient.id)
                if d.blood_group
            ]
            if own and patient.blood_group and patient.cpra is not None:
                donors += [(len(rows), group) for group in own]
                rows.append(row)
                groups.append(BLOOD_GROUPS.index(patient.blood_group))
                cpra.append(round(patient.cpra, 6))
        self.rows, self.group, self.cpra = (
            np.array(rows, int),
            np.array(groups, int),
            np.array(cpra),
        )
        self.donor_pair, self.donor_group = np.array(donors, int).reshape(-1, 2).T
        self.hits, self.tries = (counts[self.rows] for counts in suiting_counts(pool))


def _shares(seen: ArrayLike, published: Floats) -> Floats:
    counts = np.bincount(np.asarray(seen, dtype=int), minlength=len(published))
    return 100.0 * counts / counts.sum() if counts.any() else published


def _two_steps(first: Ints, second: Ints, published: Floats) -> Floats:
    """A table whose rows have a share, then shares of their own over the other columns."""
    within = [_shares(second[first == row], figures[1:]) for row, figures in enumerate(published)]
    return np.column_stack([_shares(first, published[:, 0]), within])


def _band(values: Floats, bands: Floats) -> Ints:
    return np.searchsorted(bands[:, 0], values, side="right") - 1


def _nkr(tables: Tables, sample: _Sample) -> dict[str, Floats]:
    pairing = 4 * sample.group[sample.donor_pair] + sample.donor_group
    band = np.searchsorted(_NKR_BAND_STARTS, sample.cpra[sample.donor_pair], side="right")
    return {"pairs": _two_steps(pairing, band, tables["pairs"].values)}


def _uk(tables: Tables, sample: _Sample) -> dict[str, Floats]:
    paired_group = sample.group[sample.donor_pair]
    patients = _two_steps(paired_group, sample.donor_group, tables["patients"].values)
    patients[:, 0] = _shares(sample.group, patients[:, 0])
    donors = np.minimum(np.bincount(sample.donor_pair), len(tables["donors"].rows)) - 1
    suited = np.bincount(sample.donor_pair, SUITS[paired_group, sample.donor_group]) > 0
    band = _band(sample.cpra, tables["cpra"].bands)
    published = tables["cpra"].values

    chance = tables["chance"].values
    line = _band(sample.cpra, tables["chance"].bands)
    for row in range(len(chance)):
        if tries := sample.tries[line == row].sum():
            chance[row] = 100 * sample.hits[line == row].sum() / tries
    zero = (line < 0) & (sample.tries > 0)
    rates = 100 * sample.hits[zero] / sample.tries[zero]
    unsensitised = np.where(rates > 0, _band(rates, tables["unsensitised"].bands), 0)
    return {
        "patients": patients,
        "donors": _shares(donors, tables["donors"].values[:, 0])[:, None],
        "cpra": np.column_stack(
            [_shares(band[suited], published[:, 0]), _shares(band[~suited], published[:, 1])]
        ),
        "chance": chance,
        "unsensitised": _shares(unsensitised, tables["unsensitised"].values[:, 0])[:, None],
    }
