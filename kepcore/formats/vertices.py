"""For formats with one vertex a pair or altruist, where a donor has no id of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kepcore.formats.pool_builder import PoolBuilder, as_number, unused_id
from kepcore.model import BloodGroup, Donor, InputError, Patient, Pool
from kepcore.model.errors import quoted


class Vertex(NamedTuple):
    """A pair or an altruist."""

    id: str
    altruist: bool = False
    patient_group: BloodGroup | None = None
    donor_group: BloodGroup | None = None
    cpra: float | None = None


def add_vertices(builder: PoolBuilder, vertices: Sequence[Vertex]) -> list[str]:
    """Add these people, and return each vertex's donor id: its own id, unless that is taken."""
    vertices = [vertex._replace(id=builder.spelling(vertex.id)) for vertex in vertices]
    altruists = {vertex.id for vertex in vertices if vertex.altruist}
    taken = {vertex.id for vertex in vertices}
    donors = []
    for vertex in vertices:
        donor, patient = vertex.id, None if vertex.altruist else vertex.id
        if patient is not None:
            builder.add_patient(
                Patient(patient, blood_group=vertex.patient_group, cpra=vertex.cpra)
            )
            donor = unused_id(donor, taken) if donor in altruists else donor
            taken.add(donor)
        builder.add_donor(Donor(donor, patient, blood_group=vertex.donor_group))
        donors.append(donor)
    return donors


def whole_number(text: str, what: str) -> int:
    """A count or a vertex's number."""
    try:
        return int(text)
    except ValueError:
        raise InputError(f"The {what} is {quoted(text.strip())}. Use a whole number.") from None


def arc_fields(fields: Sequence[str]) -> tuple[int, int, float]:
    """The source, target and weight on one line."""
    if len(fields) != 3:
        raise InputError(
            "An arc needs three values: source, target and weight. "
            "Correct the line or, if the file is cut off, save it again."
        )
    source, target = whole_number(fields[0], "source"), whole_number(fields[1], "target")
    return source, target, as_number(fields[2], "weight")


def check_vertex(number: int, first: int, size: int) -> int:
    """The position of a vertex, among ``size`` that are numbered from ``first``."""
    if not first <= number < first + size:
        raise InputError(
            f"There is no vertex {quoted(number)}: the file declares {size:,}, numbered from "
            f"{first}. Correct the number or the count."
        )
    return number - first


def check_count(found: int, declared: int, what: str) -> None:
    """Refuse a file that holds more or less than it declares."""
    if found != declared:
        cause = "It is probably cut off: save it again" if found < declared else "Correct the count"
        raise InputError(f"It declares {declared:,} {what} but holds {found:,}. {cause}.")


def merged_arcs(pool: Pool) -> list[tuple[int, int, float]]:
    """
    Arcs between vertices, numbered pairs first and then altruists.

    Of a pair's donors the heaviest arc is kept, and the patient's weight is added to it.
    """
    row = {pair: index for index, pair in enumerate(pool.pairs)}
    altruist = {name: index for index, name in enumerate(pool.altruists, len(row))}
    vertex = [altruist[d.id] if d.patient is None else row[d.patient] for d in pool.donors]
    source, target = np.array(vertex, np.int64)[pool.arcs.donor], pool.arcs.patient
    weight = pool.arcs.weight + np.array([patient.weight for patient in pool.patients])[target]
    order = np.lexsort((-weight, target, source))
    best = order[np.unique((source * len(row) + target)[order], return_index=True)[1]]
    return list(zip(*(part[best].tolist() for part in (source, target, weight)), strict=True))
