"""
The file that is published before a draw.

Its hash decides the draw, so its bytes must never change for an existing lottery. It therefore
spells out every key and sentence itself, and shares none with other saved files. A new key may
appear only for lotteries that use the new feature.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from kepcore.model import InputError, Lottery
from kepcore.model.notes import NoteKind, as_note
from kepcore.model.words import natural_order
from kepcore.storage.limits import MAX_PAIRS
from kepcore.storage.lottery import SavedPlan
from kepcore.storage.policy import SavedRules
from kepcore.storage.record import Count, SavedFile

_NOTICE = "For exploration and teaching, not for clinical decisions."
_TICKET = (
    "The SHA-256 of that text in UTF-8, as a number, modulo the number of tickets, is the ticket."
)
_RULE = (
    f"Join the SHA-256 of this file (in lower-case hexadecimal), a colon and the seed. {_TICKET}"
)
_RULE_IN_CODES = f"Join this file's fingerprint entry, a colon and the seed. {_TICKET}"
# A lottery's own caveats may name people, so a list in codes gives only their kinds.
_CAVEATS = {
    NoteKind.UNCONFIRMED: (
        "Some possible transplants rest on an assumption that has not been confirmed."
    ),
    NoteKind.SYNTHETIC: "Synthetic pool: it describes no real person.",
    NoteKind.SIMULATED: "Simulated crossmatches: who can give to whom was drawn at random.",
    NoteKind.UNFINISHED: "Stopped before the proof: a fairer lottery may exist.",
}


def caveats_naming_nobody(caveats: Sequence[str]) -> tuple[str, ...]:
    """What a list in codes says in place of these caveats."""
    kinds = {as_note(caveat).kind for caveat in caveats}
    return tuple(text for kind, text in _CAVEATS.items() if kind in kinds)


def ticket_list(
    lottery: Lottery, ranges: Sequence[range], held: Mapping[str, int], fingerprint: str = ""
) -> bytes:
    """
    The list as JSON, with the names that ``lottery`` holds.

    Format 2 is in codes. Format 1 has ids, and a copy of it in codes states its ``fingerprint``.
    """
    rules = lottery.rules
    rule = {"rule": _RULE_IN_CODES, "fingerprint": fingerprint} if fingerprint else {"rule": _RULE}
    document: dict[str, Any] = {
        "format": 2 if lottery.is_coded else 1,
        "notice": _NOTICE,
        "caveats": list(lottery.caveats),
        **rule,
        "seal" if lottery.is_coded else "pool_fingerprint": lottery.pool_fingerprint,
        "rules": {
            "max_cycle": rules.max_cycle,
            "max_chain": rules.max_chain,
            "criteria": rules.criteria,
            "slack": rules.slack,
            "transplants": rules.transplants,
            "weight_tolerance": float(rules.weight_tolerance),
            "failure_rates": rules.failure_rates,
            **({"include": rules.include} if rules.include else {}),
            **({"own_donors": True} if rules.own_donors else {}),
            **({"at_most": dict(rules.at_most)} if rules.at_most else {}),
        },
        "objective": lottery.objective,
        "status": lottery.status,
        "priorities": {pair: float(weight) for pair, weight in sorted(lottery.priorities.items())},
        "floors": [
            {"name": f.name, "least": float(f.least), "pairs": sorted(f.pairs, key=natural_order)}
            for f in lottery.floors
        ],
        "tickets": ranges[-1].stop,
        "tickets_by_pair": dict(sorted(held.items())),
        "plans": [
            {
                "plan": number,
                "first": run[0],
                "last": run[-1],
                "cycles": packing.cycles,
                "chains": packing.chains,
                "donors": dict(sorted(packing.donors.items())),
            }
            for number, (packing, run) in enumerate(zip(lottery.packings, ranges, strict=True), 1)
            if run
        ],
    }
    if lottery.follows:
        document["follows"] = [
            {
                "fingerprint": setback.fingerprint,
                "seed": setback.seed,
                "failed": setback.failed,
                "withdrawn": setback.withdrawn,
                "withdrawn_altruists": setback.withdrawn_altruists,
                "cautious": setback.cautious,
            }
            for setback in lottery.follows
        ]
    return json.dumps(document, indent=1).encode("ascii") + b"\n"


class ListedPlan(SavedPlan):
    plan: Count = Field(le=10 * MAX_PAIRS)
    first: Count
    last: Count


class TicketListFile(SavedFile):
    """What a draw needs of a list. Version 2 is in codes, and has a seal for the pool."""

    NEWEST = 2
    SIGNATURE = "tickets_by_pair"
    OTHER_FILE = "This is not a ticket list. Give the file that was published for the draw."

    format: int
    caveats: tuple[str, ...] = ()
    fingerprint: str | None = None
    pool_fingerprint: str = ""
    seal: str = ""
    rules: SavedRules
    objective: str
    status: Literal["optimal", "stopped"]
    tickets: Count
    tickets_by_pair: dict[str, Count]
    plans: list[ListedPlan] = Field(min_length=1)

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        if self.fingerprint is not None and self.format > 1:
            raise InputError("It states a fingerprint of its own. Use the list as published.")
        number = 0
        ticket = 0
        for plan in self.plans:
            if plan.plan <= number or plan.first != ticket or plan.last < plan.first:
                raise InputError(
                    f"Plan {plan.plan} does not go on from ticket {ticket:,}. "
                    "Use the list as published."
                )
            number = plan.plan
            ticket = plan.last + 1
        if ticket != self.tickets:
            raise InputError(
                f"Its plans hold {ticket:,} tickets, not {self.tickets:,}. "
                "Use the list as published."
            )
        return self

    def counts(self) -> tuple[int, ...]:
        """The tickets of each plan. One that the list leaves out has none."""
        held = {plan.plan: plan.last - plan.first + 1 for plan in self.plans}
        return tuple(held.get(number, 0) for number in range(1, max(held) + 1))

    def build(self) -> Lottery:
        """The lottery that these tickets amount to."""
        listed = {plan.plan: plan.build() for plan in self.plans}
        stand_in = self.plans[0].build()
        return Lottery(
            pairs=tuple(self.tickets_by_pair),
            packings=tuple(listed.get(number, stand_in) for number in range(1, max(listed) + 1)),
            packing_probabilities=tuple(held / self.tickets for held in self.counts()),
            rules=self.rules.build(),
            objective=self.objective,
            method="tickets",
            status=self.status,
            coverable=frozenset(pair for pair, held in self.tickets_by_pair.items() if held),
            pool_fingerprint=self.seal or self.pool_fingerprint,
            caveats=self.caveats,
        )
