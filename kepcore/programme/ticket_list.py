"""
The file that is published before a draw.

Its hash decides the draw, so its bytes must never change for an existing lottery. It therefore
spells out every key and sentence itself, and shares none with other saved files. A new key may
appear only for lotteries that use the new feature.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from kepcore.model import Lottery
from kepcore.model.notes import NoteKind, as_note
from kepcore.model.words import natural_order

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
