"""How closely a donor's tissue type matches the patient's own."""

import numpy as np

from kepcore.clinical.hla import antigens_of, unrecognised
from kepcore.clinical.nomenclature import conflicting, locus_of
from kepcore.model import Arcs, Pool
from kepcore.model.frozen import Floats

# As people write each locus, and as the nomenclature does.
LOCI = {"A": "A", "B": "B", "C": "Cw", "DR": "DR", "DQ": "DQ", "DP": "DPB1"}


def mismatches(pool: Pool, arcs: Arcs, locus: str) -> Floats:
    """
    For each arc, how many of the donor's antigens at one of ``LOCI`` the patient lacks.

    A broad antigen matches its splits. The count is NaN where either person is not typed at the
    locus, or has an entry that is not recognised.
    """
    carried = [sorted(_antigens(donor.hla, locus)) for donor in pool.donors]
    column_of = {name: column for column, name in enumerate(set().union(*carried), 1)}
    lacks = np.ones((len(pool.pairs), len(column_of) + 1), dtype=np.float32)
    lacks[:, 0] = 0  # pads the donors with fewer antigens
    for row, patient in enumerate(pool.patients):
        own = _antigens(patient.hla, locus)
        shared = frozenset().union(*map(conflicting, own))
        lacks[row, [column_of[name] for name in shared if name in column_of]] = 0
        if not own:
            lacks[row] = np.nan
    total = np.array([0 if names else np.nan for names in carried], dtype=float)[arcs.donor]
    for nth in range(max(map(len, carried), default=0)):
        columns = np.array([column_of[names[nth]] if nth < len(names) else 0 for names in carried])
        total += lacks[arcs.patient, columns[arcs.donor]]
    return total


def mismatch_levels(a: Floats, b: Floats, dr: Floats) -> Floats:
    """
    The UK mismatch level for these counts at A, B and DR; NaN where one is unknown.

    Level 1 is no mismatch; 2 is none at DR and at most one at B; 3 is none at DR and two at B, or
    one at DR and at most one at B; 4 is the rest.
    """
    cases = [
        np.isnan(a + b + dr),
        a + b + dr == 0,
        (dr == 0) & (b <= 1),
        (dr == 0) | ((dr == 1) & (b <= 1)),
    ]
    return np.select(cases, [np.nan, 1, 2, 3], 4)


def _antigens(hla: tuple[str, ...], locus: str) -> set[str]:
    if unrecognised(hla):
        return set()
    # An allele group that may be two antigens is still one copy, and counts as the likelier.
    likeliest = (names[0] for names in map(antigens_of, hla) if names)
    return {name for name in likeliest if locus_of(name) == LOCI[locus]}
