"""What went wrong with a plan that was drawn, and what that leaves to be decided again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from kepcore.model.frozen import FrozenMap, assign
from kepcore.model.packing import Packing, Transplant
from kepcore.model.pool import Pool
from kepcore.model.words import count, listing


@dataclass(frozen=True, kw_only=True)
class Setback:
    """
    A plan that was drawn, with its failures and withdrawals. A repair records those it follows.

    Parameters
    ----------
    fingerprint, seed, chances
        Of the draw: the tickets' fingerprint, the public seed, and each chance above 0.
    failed
        The planned transplants that cannot go ahead, as (donor, patient).
    withdrawn, withdrawn_altruists
        Who left the pool, whether or not they were in the plan.
    cautious
        Whether the repair stays among the people of each broken exchange.
    """

    plan: Packing
    fingerprint: str = ""
    seed: str = ""
    chances: Mapping[str, float] = field(default_factory=FrozenMap)
    failed: tuple[tuple[str, str], ...] = ()
    withdrawn: tuple[str, ...] = ()
    withdrawn_altruists: tuple[str, ...] = ()
    cautious: bool = False

    def __post_init__(self) -> None:
        assign(self, chances=FrozenMap(self.chances))

    @cached_property
    def kept(self) -> Packing:
        """The intact exchanges, and each broken chain up to its break."""
        plan, chains = self.plan, []
        sound = [len(list(takewhile(self._holds, exchange))) for exchange in plan.exchanges]
        cycles = [cycle for cycle, n in zip(plan.cycles, sound, strict=False) if n == len(cycle)]
        for chain, length in zip(plan.chains, sound[len(plan.cycles) :], strict=True):
            if length and chain[0] not in self.withdrawn_altruists:
                chains.append(chain[: length + 1])
        kept = Packing(tuple(cycles), tuple(chains))
        return replace(kept, donors={p: d for p, d in plan.donors.items() if p in kept.pairs})

    def describe(self) -> str:
        """What happened, in words that name nobody."""
        altruists = self.withdrawn_altruists
        counts = {
            f"{count(len(self.failed), 'transplant')} failed": self.failed,
            f"{count(len(self.withdrawn), 'pair')} withdrew": self.withdrawn,
            f"{count(len(altruists), 'altruist')} withdrew": altruists,
        }
        happened = listing([text for text, who in counts.items() if who]) or "Nothing failed"
        planned = count(len(self.plan.pairs), "planned transplant")
        return f"{happened}, which leaves {len(self.kept.pairs):,} of {planned}."

    def _holds(self, gift: Transplant) -> bool:
        return (gift.donor, gift.patient) not in self.failed and gift.patient not in self.withdrawn


def left_open(pool: Pool, setbacks: Sequence[Setback]) -> Pool:
    """
    The pool with only the arcs that a repair may use.

    Those who are kept have their planned arcs and no others, except that the end of a broken chain
    may give onward. A packing that covers them therefore holds the kept exchanges, and a chain
    that goes on is still measured from its altruist.
    """
    last, arcs = setbacks[-1], pool.arcs
    plan, kept = last.plan, last.kept
    settled = kept.pairs.union(*(setback.withdrawn for setback in setbacks))
    ends = {chain[-1] for chain in kept.chains if chain not in plan.chains}
    spent = {chain[0] for chain in kept.chains}.union(*(s.withdrawn_altruists for s in setbacks))

    # An arc stays if both its ends are in the same group. Negative groups are closed.
    pair_group = dict.fromkeys(pool.pairs, -1 if last.cautious else 0)
    altruist_group = dict.fromkeys(pool.altruists, -1 if last.cautious else 0)
    if last.cautious:
        for number, exchange in enumerate(plan.exchanges):
            pair_group |= {gift.patient: number for gift in exchange}
        altruist_group |= {c[0]: n for n, c in enumerate(plan.chains, len(plan.cycles))}
    altruist_group |= dict.fromkeys(spent, -1)
    giving = pair_group | dict.fromkeys(settled - ends, -1)
    gives = [altruist_group[d.id] if d.patient is None else giving[d.patient] for d in pool.donors]
    takes = [-2 if pair in settled else pair_group[pair] for pair in pool.pairs]
    group = np.array(gives, dtype=int)[arcs.donor]
    usable = (group >= 0) & (group == np.array(takes, dtype=int)[arcs.patient])

    usable &= ~arcs.joining(couple for setback in setbacks for couple in setback.failed)
    usable |= arcs.joining((donor, patient) for patient, donor in kept.donors.items())
    return replace(pool, arcs=arcs.where(usable))
