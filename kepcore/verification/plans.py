"""Whether each plan can be carried out, read straight from the pool's list of arcs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from kepcore.model import Lottery, Packing, Pool, Rules
from kepcore.model.words import listing
from kepcore.verification.findings import FaultError

Room: TypeAlias = tuple[int, ...]  # how many more pairs each cap allows


def check_pool(pool: Pool, lottery: Lottery) -> str:
    """Raise ``FaultError`` unless the lottery was made for this pool."""
    if strangers := sorted(set(pool.pairs).symmetric_difference(lottery.pairs)):
        raise FaultError(
            f"The lottery is for another pool: only one of the two has {listing(strangers)}."
        )
    if pool.fingerprint != lottery.pool_fingerprint:
        raise FaultError(
            "The lottery is for another pool. The pairs are the same, but the fingerprint is not: "
            "a donor, a possible transplant, a weight or a cPRA differs."
        )
    return "The lottery was made for this pool: the fingerprints match."


class Giver(NamedTuple):
    """A pair or an altruist. The two may share an id."""

    role: str
    id: str


class Compatibilities:
    """Who can give to whom."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._donors: dict[Giver, list[str]] = defaultdict(list)
        for donor in pool.donors:
            paired = donor.patient is not None
            giver = Giver("pair" if paired else "altruist", donor.patient or donor.id)
            self._donors[giver].append(donor.id)
        self._weights: dict[str, dict[str, float]] = defaultdict(dict)
        for donor_id, patient, weight in pool.arcs:
            self._weights[donor_id][patient] = weight

    def check(self, lottery: Lottery) -> str:
        """Raise ``FaultError`` unless every planned transplant is one that the pool allows."""
        for number, packing in enumerate(lottery.packings, 1):
            for giver, patient in _steps(packing):
                if giver not in self._donors:
                    raise FaultError(
                        f"Plan {number} has {giver.role} {giver.id} give, but the pool has no "
                        "such donor."
                    )
                if not (able := self._able(giver, patient)):
                    raise FaultError(
                        f"Plan {number} has {giver.role} {giver.id} give to patient {patient}, "
                        "which is not a possible transplant in this pool."
                    )
                if (named := packing.donors.get(patient, able[0])) not in able:
                    raise FaultError(
                        f"Plan {number} names donor {named} for patient {patient}. From "
                        f"{giver.role} {giver.id}, only {listing(able, last='or')} can give."
                    )
        self.check_caps(lottery)
        return "Every planned transplant is a possible one, from the donor who is named."

    def weight(self, packing: Packing) -> float:
        """A plan's weight with the donors that it names, or else with the heaviest."""
        weights = []
        for giver, patient in _steps(packing):
            named = packing.donors.get(patient)
            donors = self._able(giver, patient) if named is None else [named]
            heaviest = max(self._weights[donor][patient] for donor in donors)
            weights.append(heaviest + self._pool.patient(patient).weight)
        return math.fsum(weights)

    def check_caps(self, lottery: Lottery) -> None:
        """Raise ``FaultError`` if a plan selects more of a group than the rules allow."""
        for group, most in lottery.rules.at_most.items():
            members = self._pool.groups.members(group)
            for number, packing in enumerate(lottery.packings, 1):
                if (selected := len(members & packing.pairs)) > most:
                    raise FaultError(
                        f"Plan {number} selects {selected} from {group}, and the cap is {most}."
                    )

    def addition(self, packing: Packing, rules: Rules) -> str | None:
        """A pair that a new exchange or a longer chain could add within the limits, if any."""
        capped = {group: self._pool.groups.members(group) for group in rules.at_most}

        def after(room: Room, pair: str) -> Room:
            return tuple(left - (pair in m) for left, m in zip(room, capped.values(), strict=True))

        def fits(room: Room, pair: str) -> bool:
            return min(after(room, pair), default=0) >= 0

        room = tuple(rules.at_most[group] - len(capped[group] & packing.pairs) for group in capped)
        free = {pair for pair in self._pool.pairs if pair not in packing.pairs and fits(room, pair)}
        chains = {chain[0]: chain for chain in packing.chains}
        for altruist in self._pool.altruists:
            chain = chains.get(altruist, (altruist,))
            last = Giver("pair" if chain[1:] else "altruist", chain[-1])
            if len(chain) - 1 != rules.max_chain and (takers := self._takers(last) & free):
                return min(takers)
        takers_of = {pair: self._takers(Giver("pair", pair)) & free - {pair} for pair in free}
        for pair in sorted(free):
            if rules.own_donors and self._able(Giver("pair", pair), pair):
                return pair
            ends = {(pair, after(room, pair))}
            for _ in range(min(rules.max_cycle, len(free)) - 1):
                ends = {
                    (taker, after(left, taker))
                    for giver, left in ends
                    for taker in takers_of[giver]
                    if fits(left, taker)
                }
                if any(pair in takers_of[giver] for giver, _ in ends):
                    return pair
        return None

    def _able(self, giver: Giver, patient: str) -> list[str]:
        return [donor for donor in self._donors[giver] if patient in self._weights[donor]]

    def _takers(self, giver: Giver) -> set[str]:
        return {
            patient for donor in self._donors.get(giver, ()) for patient in self._weights[donor]
        }


def _steps(packing: Packing) -> Iterator[tuple[Giver, str]]:
    for cycle in packing.cycles:
        yield from ((Giver("pair", pair), taker) for pair, taker in pairwise(cycle + cycle[:1]))
    for chain in packing.chains:
        yield Giver("altruist", chain[0]), chain[1]
        yield from ((Giver("pair", pair), taker) for pair, taker in pairwise(chain[1:]))
