"""Possible transplants, held in arrays because a large pool has millions."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from kepcore.model.errors import InputError
from kepcore.model.frozen import Bools, Floats, Ints, read_only
from kepcore.model.people import MAX_WEIGHT


class Arc(NamedTuple):
    """
    A possible transplant: this donor can give to this patient.

    Parameters
    ----------
    donor, patient
        Their ids.
    weight
        What the transplant is worth under the criterion ``"weight"``, beside the patient's own.

    Examples
    --------
    >>> Arc("D1", "P2")
    Arc(donor='D1', patient='P2', weight=1.0)
    """

    donor: str
    patient: str
    weight: float = 1.0


class Arcs:
    """
    A read-only collection of :class:`Arc`.

    ``donor`` and ``patient`` are positions in ``donor_ids`` and ``patient_ids``. On a pool's own
    arcs those are also positions in ``pool.donors`` and ``pool.patients``.
    """

    __slots__ = ("donor", "donor_ids", "patient", "patient_ids", "weight")

    def __init__(
        self,
        donor_ids: Sequence[str],
        patient_ids: Sequence[str],
        donor: ArrayLike,
        patient: ArrayLike,
        weight: ArrayLike = 1.0,
    ) -> None:
        self.donor_ids = tuple(donor_ids)
        self.patient_ids = tuple(patient_ids)
        self.donor: Ints = read_only(donor, np.int32)
        self.patient: Ints = read_only(patient, np.int32)
        self.weight: Floats = read_only(np.broadcast_to(weight, self.donor.shape), np.float64)

    @classmethod
    def collect(cls, arcs: Iterable[tuple[str, str, float] | tuple[str, str]]) -> Self:
        """Gather ``(donor, patient)`` or ``(donor, patient, weight)`` rows."""
        donors: dict[str, int] = {}
        patients: dict[str, int] = {}
        givers, takers, weights = [], [], []
        for arc in arcs:
            try:
                donor, patient, weight = Arc(*arc)
                weights.append(float(weight))
            except (TypeError, ValueError):
                raise InputError(
                    f"{arc!r} is not an arc. Give a donor's id, a patient's id and, if you wish, "
                    "a weight that is a finite number."
                ) from None
            givers.append(donors.setdefault(donor, len(donors)))
            takers.append(patients.setdefault(patient, len(patients)))
        return cls(tuple(donors), tuple(patients), givers, takers, weights)

    def where(self, keep: Bools | Ints) -> "Arcs":
        """The arcs picked by a mask or by positions."""
        picked = self.donor[keep], self.patient[keep], self.weight[keep]
        return Arcs(self.donor_ids, self.patient_ids, *picked)

    def joining(self, couples: Iterable[tuple[str, str]]) -> Bools:
        """Which arcs join one of these donors to the patient named with them."""
        wanted = Arcs.collect(set(couples)).among(self.donor_ids, self.patient_ids)
        own, theirs = (a.donor.astype(np.int64) << 32 | a.patient for a in (self, wanted))
        return np.isin(own, theirs)

    def among(self, donor_ids: Sequence[str], patient_ids: Sequence[str]) -> "Arcs":
        """The same arcs, checked and renumbered for a pool with these people."""
        donor = _positions(self.donor_ids, donor_ids)[self.donor]
        patient = _positions(self.patient_ids, patient_ids)[self.patient]
        self._refuse(donor < 0, "names a donor who is not in the pool. Add them or remove it.")
        self._refuse(patient < 0, "names a patient who is not in the pool. Add them or remove it.")
        self._refuse(
            ~(np.abs(self.weight) <= MAX_WEIGHT),
            f"needs a weight that is a finite number between -{MAX_WEIGHT:g} and {MAX_WEIGHT:g}.",
        )
        keys = donor.astype(np.int64) * len(patient_ids) + patient
        ordered = np.sort(keys)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if repeated.size:
            self._refuse(keys == repeated[0], "is listed twice. Keep one.")
        return Arcs(donor_ids, patient_ids, donor, patient, self.weight)

    def _refuse(self, faulty: Bools, fault: str) -> None:
        if faulty.any():
            arc = self[int(faulty.argmax())]
            raise InputError(f"The arc from donor {arc.donor!r} to patient {arc.patient!r} {fault}")

    def __len__(self) -> int:
        return len(self.donor)

    def __getitem__(self, index: int) -> Arc:
        donor, patient = self.donor_ids[self.donor[index]], self.patient_ids[self.patient[index]]
        return Arc(donor, patient, float(self.weight[index]))

    def __iter__(self) -> Iterator[Arc]:
        rows = zip(self.donor.tolist(), self.patient.tolist(), self.weight.tolist(), strict=True)
        return (Arc(self.donor_ids[d], self.patient_ids[p], w) for d, p, w in rows)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Arcs)
            and (self.donor_ids, self.patient_ids) == (other.donor_ids, other.patient_ids)
            and np.array_equal(self.donor, other.donor)
            and np.array_equal(self.patient, other.patient)
            and np.array_equal(self.weight, other.weight)
        )

    def __hash__(self) -> int:
        return hash((self.donor_ids, self.patient_ids, len(self)))

    def __repr__(self) -> str:
        return f"<{len(self):,} arcs>"


def _positions(ids: Sequence[str], within: Sequence[str]) -> Ints:
    position = {name: index for index, name in enumerate(within)}
    return np.array([position.get(name, -1) for name in ids], dtype=np.int32)
