"""Codes in place of ids, for a report that will be passed around."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Self, TypeVar

from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.model import Arcs, Floor, Lottery, Packing, Pool
from kepcore.model.setback import Setback

T = TypeVar("T")


@dataclass(frozen=True)
class Codes:
    """
    A code for each patient and each donor.

    The same pool always gets the same codes. Their order tells nothing of the ids, and cannot be
    worked out from the fingerprint, only from the whole pool.
    """

    patients: Mapping[str, str]
    donors: Mapping[str, str]

    @classmethod
    def of(cls, pool: Pool) -> Self:
        graph, donors = pool.graph, pool.arcs.donor_ids
        secret = repr((graph.pairs, graph.donor_ids, pool.fingerprint)).encode()
        arcs = graph.tail.astype("<i4").tobytes() + graph.head.astype("<i4").tobytes()
        secret = hashlib.sha256(secret + arcs).digest()
        taken = {name.casefold() for name in (*pool.pairs, *donors)}
        return cls(_number(pool.pairs, "P", secret, taken), _number(donors, "D", secret, taken))

    @property
    def key(self) -> list[tuple[str, str, str]]:
        """Rows of code, role and id, under their headings."""
        roles = (("Patient", self.patients), ("Donor", self.donors))
        rows = [(code, role, name) for role, codes in roles for name, code in codes.items()]
        return [("Code", "Role", "Id"), *rows]

    def pool(self, pool: Pool) -> Pool:
        """The pool in codes, without its name, notes and further columns, which may hold ids."""
        blank: dict[str, Any] = {"extra": {}, "cells": {}}
        patients = [
            replace(p, id=self.patients[p.id], refused_donors=(), **blank) for p in pool.patients
        ]
        donors = [
            replace(
                d, id=self.donors[d.id], patient=d.patient and self.patients[d.patient], **blank
            )
            for d in pool.donors
        ]
        old = pool.arcs
        arcs = Arcs(
            [d.id for d in donors], [p.id for p in patients], old.donor, old.patient, old.weight
        )
        return Pool(
            sorted(patients, key=lambda patient: patient.id),
            sorted(donors, key=lambda donor: donor.id),
            arcs,
            synthetic=pool.synthetic,
            simulated=pool.simulated,
        )

    def packing(self, packing: Packing) -> Packing:
        code = self.patients.__getitem__
        return Packing(
            tuple(tuple(map(code, cycle)) for cycle in packing.cycles),
            tuple((self.donors[chain[0]], *map(code, chain[1:])) for chain in packing.chains),
            donors={code(pair): self.donors[donor] for pair, donor in packing.donors.items()},
        )

    def lottery(self, lottery: Lottery) -> Lottery:
        """The lottery in codes, without its certificate and its caveats."""
        floors = (
            Floor(self._all(floor.pairs), floor.least, f"group {number}")
            for number, floor in enumerate(lottery.floors, 1)
        )
        return replace(
            lottery,
            pairs=tuple(self.patients.values()),
            rules=replace(lottery.rules, include=tuple(self._all(lottery.rules.include))),
            packings=tuple(map(self.packing, lottery.packings)),
            coverable=self._all(lottery.coverable),
            priorities=self._keyed(lottery.priorities),
            floors=tuple(floors),
            certificate=(),
            caveats=(),
            follows=tuple(map(self._setback, lottery.follows)),
        )

    def _setback(self, setback: Setback) -> Setback:
        return replace(
            setback,
            plan=self.packing(setback.plan),
            chances=self._keyed(setback.chances),
            failed=tuple(sorted((self.donors[d], self.patients[p]) for d, p in setback.failed)),
            withdrawn=tuple(sorted(self._all(setback.withdrawn))),
            withdrawn_altruists=tuple(sorted(self.donors[d] for d in setback.withdrawn_altruists)),
        )

    def comparison(self, comparison: Comparison) -> Comparison:
        """The comparison in codes, without its caveats."""
        return replace(
            comparison,
            outcomes=tuple(map(self._outcome, comparison.outcomes)),
            coverable=self._all(comparison.coverable),
            resampled=comparison.resampled and self._outcome(comparison.resampled),
            caveats=(),
        )

    def _outcome(self, outcome: Outcome) -> Outcome:
        ahead = outcome.go_ahead and self._keyed(outcome.go_ahead)
        return replace(outcome, probabilities=self._keyed(outcome.probabilities), go_ahead=ahead)

    def _all(self, pairs: Iterable[str]) -> frozenset[str]:
        return frozenset(self.patients[pair] for pair in pairs)

    def _keyed(self, values: Mapping[str, T]) -> dict[str, T]:
        return {code: values[pair] for pair, code in self.patients.items() if pair in values}


def _number(ids: Sequence[str], letter: str, secret: bytes, taken: set[str]) -> dict[str, str]:
    """Codes such as ``P-017`` in a shuffled order, skipping any that is someone's real id."""
    order = sorted(
        ids, key=lambda name: hashlib.sha256(secret + ascii((letter, name)).encode()).digest()
    )
    codes = (f"{letter}-{number:0{len(str(len(ids)))}}" for number in count(1))
    return dict(zip(order, (code for code in codes if code.casefold() not in taken), strict=False))
