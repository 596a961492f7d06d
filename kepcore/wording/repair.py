"""What a repair changes, in words. It is plain text, and may hold users' ids."""

from kepcore.model import Lottery, Packing
from kepcore.model.words import count, listing, natural_order, transplants

_NAMED = 12


def repair_sentence(repair: Lottery, drawn: Packing | None) -> str:
    """The repair beside the plan that it follows: its size and, once drawn, whom it changes."""
    before = repair.follows[-1].plan.donors
    against = f"against {len(before):,} before."
    if drawn is None:
        same_size = len({len(plan.pairs) for plan in repair.packings}) == 1
        size = transplants(repair.expected_transplants) + " on average" * (not same_size)
        return f"The repair gives {size}, {against}"
    after = drawn.donors
    changes = {
        "With another donor": [p for p in after if p in before and after[p] != before[p]],
        "Newly selected": [p for p in after if p not in before],
        "No longer selected": [p for p in before if p not in after],
    }
    said = [f"The repaired plan has {count(len(after), 'planned transplant')}, {against}"]
    said += [
        f"{title}: {listing(sorted(pairs, key=natural_order), _NAMED)}."
        for title, pairs in changes.items()
        if pairs
    ]
    return " ".join(said)
