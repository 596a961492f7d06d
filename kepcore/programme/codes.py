"""Codes in place of ids, for the ticket list and for whatever else is passed around."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Self, TypeVar

from kepcore.model import Arcs, Floor, Lottery, Packing, Pool, Rules
from kepcore.model.groups import clauses, column_key
from kepcore.model.setback import Setback

if TYPE_CHECKING:
    from kepcore.model.comparison import Comparison, Outcome

T = TypeVar("T")

# Published ticket lists depend on these. With no vowels, a code spells no word.
_ALPHABET = "23456789BCDFGHJKMNPQRSTVWXZ"
_LENGTH = 4
_PUBLIC_COLUMNS = ("blood_group", "donor_blood_group", "cpra", "hospital", "age", "waiting_days")


@dataclass(frozen=True)
class Codes:
    """
    A code, such as ``P-7K3Q``, for each patient and each donor.

    A code is a hash of the id under the lottery's secret, so it says nothing of the id to anyone
    who lacks the lottery's file. Whatever these methods return is in the order of the codes,
    because an order that came from the ids would give them away.
    """

    patients: Mapping[str, str]
    donors: Mapping[str, str]

    @classmethod
    def of(cls, lottery: Lottery, pool: Pool | None = None) -> Self:
        """The codes of a lottery's ticket list, and with ``pool`` those of its other donors."""
        if pool is not None and not lottery.is_coded:
            return cls(*_numbered(pool))
        plans = [*lottery.packings, *(setback.plan for setback in lottery.follows)]
        named = {donor for plan in plans for donor in plan.donors.values()}
        named.update(chain[0] for plan in plans for chain in plan.chains)
        named.update(name for setback in lottery.follows for name in setback.withdrawn_altruists)
        others = set(pool.arcs.donor_ids) - named if pool else set()
        return cls(_hashed(lottery, "P", lottery.pairs), _hashed(lottery, "D", named, others))

    @property
    def key(self) -> list[tuple[str, str, str]]:
        """Rows of code, role and id, under their headings."""
        roles = (("Patient", self.patients), ("Donor", self.donors))
        rows = [(code, role, name) for role, codes in roles for name, code in codes.items()]
        return [("Code", "Role", "Id"), *rows]

    def pool(self, pool: Pool) -> Pool:
        """The pool in codes, without its name, notes and further columns, which may hold ids."""
        patients = [
            replace(patient, id=self.patients[patient.id], refused_donors=(), extra={}, cells={})
            for patient in pool.patients
        ]
        donors = [
            replace(
                donor,
                id=self.donors[donor.id],
                patient=donor.patient and self.patients[donor.patient],
                extra={},
                cells={},
            )
            for donor in pool.donors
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
        """The plan in codes. Each cycle starts at its lowest code."""
        cycles = []
        for cycle in packing.cycles:
            coded = [self.patients[pair] for pair in cycle]
            start = coded.index(min(coded))
            cycles.append((*coded[start:], *coded[:start]))
        chains = [
            (self.donors[altruist], *(self.patients[pair] for pair in pairs))
            for altruist, *pairs in packing.chains
        ]
        donors = {pair: self.donors[donor] for pair, donor in packing.donors.items()}
        return Packing(tuple(sorted(cycles)), tuple(sorted(chains)), donors=self.keyed(donors))

    def lottery(self, lottery: Lottery) -> Lottery:
        """The lottery in codes, without its certificate, caveats, rows of points and secret."""
        floors = sorted((self.listed(floor.pairs), floor.least) for floor in lottery.floors)
        return replace(
            lottery,
            pairs=tuple(self.patients.values()),
            rules=self._rules(lottery.rules),
            packings=tuple(map(self.packing, lottery.packings)),
            coverable=frozenset(self.listed(lottery.coverable)),
            priorities=self.keyed(lottery.priorities),
            floors=tuple(
                Floor(frozenset(pairs), least, f"group {number}")
                for number, (pairs, least) in enumerate(floors, 1)
            ),
            certificate=(),
            caveats=(),
            follows=tuple(map(self._setback, lottery.follows)),
            pool_fingerprint=lottery.seal,
            secret="",
            scoring=None,
        )

    def comparison(self, comparison: "Comparison") -> "Comparison":
        """The comparison in codes, without its caveats."""
        return replace(
            comparison,
            outcomes=tuple(map(self._outcome, comparison.outcomes)),
            coverable=frozenset(self.listed(comparison.coverable)),
            resampled=comparison.resampled and self._outcome(comparison.resampled),
            caveats=(),
        )

    def keyed(self, values: Mapping[str, T]) -> dict[str, T]:
        """Values by pair, under the pairs' codes."""
        return {code: values[pair] for pair, code in self.patients.items() if pair in values}

    def listed(self, pairs: Iterable[str]) -> tuple[str, ...]:
        """The codes of some pairs."""
        return tuple(sorted(self.patients[pair] for pair in pairs))

    def _rules(self, rules: Rules) -> Rules:
        caps = [
            (self._condition(group, number), most)
            for number, (group, most) in enumerate(rules.at_most.items(), 1)
        ]
        return replace(rules, include=self.listed(rules.include), at_most=dict(sorted(caps)))

    def _condition(self, group: str, number: int) -> str:
        """A cap's group. A user's own column may hold names, so only its number is given."""
        parts = []
        for clause in clauses(group):
            values = clause.values
            if clause.names_pairs:
                values = self.listed(self.patients.keys() & set(values)) or ("nobody",)
            elif column_key(clause.column) not in _PUBLIC_COLUMNS:
                return f"group={number}"
            parts.append(f"{clause.column}{clause.sign}{'|'.join(values)}")
        return " & ".join(parts)

    def _setback(self, setback: Setback) -> Setback:
        return replace(
            setback,
            plan=self.packing(setback.plan),
            chances=self.keyed(setback.chances),
            failed=tuple(sorted((self.donors[d], self.patients[p]) for d, p in setback.failed)),
            withdrawn=self.listed(setback.withdrawn),
            withdrawn_altruists=tuple(sorted(self.donors[d] for d in setback.withdrawn_altruists)),
        )

    def _outcome(self, outcome: "Outcome") -> "Outcome":
        ahead = outcome.go_ahead and self.keyed(outcome.go_ahead)
        return replace(outcome, probabilities=self.keyed(outcome.probabilities), go_ahead=ahead)


def _hashed(lottery: Lottery, letter: str, *groups: Iterable[str]) -> dict[str, str]:
    """Each id's code. One that is taken grows longer, and earlier groups choose first."""
    owners: dict[str, str] = {}
    for group in groups:
        for digest, name in sorted((lottery.digest(letter, name), name) for name in group):
            number = int(digest, 16)
            characters = ""
            while len(characters) < _LENGTH or f"{letter}-{characters}" in owners:
                number, digit = divmod(number, len(_ALPHABET))
                characters += _ALPHABET[digit]
            owners[f"{letter}-{characters}"] = name
    return {name: code for code, name in sorted(owners.items())}


def _numbered(pool: Pool) -> tuple[dict[str, str], dict[str, str]]:
    """The codes, such as ``P-017``, under which a lottery with no secret may be in print."""
    graph = pool.graph
    people = repr((graph.pairs, graph.donor_ids, pool.fingerprint)).encode()
    arcs = graph.tail.astype("<i4").tobytes() + graph.head.astype("<i4").tobytes()
    secret = hashlib.sha256(people + arcs).digest()
    taken = {name.casefold() for name in (*pool.pairs, *pool.arcs.donor_ids)}

    def number(ids: Sequence[str], letter: str) -> dict[str, str]:
        order = sorted(
            ids, key=lambda name: hashlib.sha256(secret + ascii((letter, name)).encode()).digest()
        )
        codes = (f"{letter}-{place:0{len(str(len(ids)))}}" for place in count(1))
        free = (code for code in codes if code.casefold() not in taken)
        return dict(zip(order, free, strict=False))

    return number(pool.pairs, "P"), number(pool.arcs.donor_ids, "D")
