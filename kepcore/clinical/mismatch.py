"""How closely each donor's tissue type matches the patient's own, at A, B and DR."""

import numpy as np

from kepcore.clinical.hla import antigens_of, unrecognised
from kepcore.clinical.nomenclature import conflicting, locus_of
from kepcore.model import Pool
from kepcore.model.frozen import Ints

_LOCI = ("A", "B", "DR")


def fully_typed(hla: tuple[str, ...]) -> bool:
    """Whether every entry is recognised, and A, B and DR are all typed."""
    return not unrecognised(hla) and all(_at(locus, hla) for locus in _LOCI)


def mismatch_levels(pool: Pool) -> Ints:
    """
    The UK mismatch level of each arc, or 0 where either person is not fully typed.

    Level 1 is no mismatch; 2 is none at DR and at most one at B; 3 is none at DR and two at B, or
    one at DR and at most one at B; 4 is the rest. A broad antigen matches its splits.
    """
    a, b, dr = (_mismatches(pool, locus) for locus in _LOCI)
    givers = np.array([fully_typed(donor.hla) for donor in pool.donors], dtype=bool)
    takers = np.array([fully_typed(patient.hla) for patient in pool.patients], dtype=bool)
    cases = [
        ~(givers[pool.arcs.donor] & takers[pool.arcs.patient]),
        a + b + dr == 0,
        (dr == 0) & (b <= 1),
        (dr == 0) | ((dr == 1) & (b <= 1)),
    ]
    return np.select(cases, [0, 1, 2, 3], 4)


def _mismatches(pool: Pool, locus: str) -> Ints:
    """For each arc, how many of the donor's antigens at one locus the patient lacks."""
    carried = [sorted(_at(locus, donor.hla)) for donor in pool.donors]
    index = {name: column for column, name in enumerate(set().union(*carried), 1)}
    lacks = np.ones((len(pool.pairs), len(index) + 1), dtype=np.int8)
    lacks[:, 0] = 0  # pads the donors with fewer antigens
    for row, patient in enumerate(pool.patients):
        shared = frozenset().union(*map(conflicting, _at(locus, patient.hla)))
        lacks[row, [index[name] for name in shared if name in index]] = 0
    total = np.zeros(len(pool.arcs), dtype=np.int8)
    for nth in range(max(map(len, carried), default=0)):
        column = np.array(
            [index[names[nth]] if nth < len(names) else 0 for names in carried], np.int16
        )
        total += lacks[pool.arcs.patient, column[pool.arcs.donor]]
    return total


def _at(locus: str, hla: tuple[str, ...]) -> set[str]:
    # An allele group that may be two antigens is still one copy, and counts as the likelier.
    return {names[0] for names in map(antigens_of, hla) if names and locus_of(names[0]) == locus}
