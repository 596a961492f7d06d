"""
Each criterion's twin: what one cycle or chain arc adds to its score, where more is better.

They repeat ``kepcore.model.criteria`` on purpose, in plain Python, so that each checks the other.
"""

import math
from collections.abc import Callable
from itertools import pairwise

from kepcore.packing.reference_model.variables import Link, Part, Parts, receivers


def _weight(parts: Parts, part: Part) -> float:
    if len(part) == 1:
        return parts.own[part[0]]
    arcs = [(part.tail, part.head)] if isinstance(part, Link) else pairwise(part + part[:1])
    return math.fsum(parts.weight[tail][head] for tail, head in arcs)


def _back_arcs(parts: Parts, part: Part) -> float:
    if isinstance(part, Link) or len(part) != 3:
        return 0
    return sum(tail in parts.weight[head] for tail, head in pairwise(part + part[:1]))


def _uk_back_arcs(parts: Parts, part: Part) -> float:
    if not isinstance(part, Link):
        return _back_arcs(parts, part)
    if part.position != 2:
        return 0
    return 1 + (part.head in parts.weight[part.altruist]) + (part.tail in parts.weight[part.head])


def _effective_2_way(parts: Parts, part: Part) -> float:
    if isinstance(part, Link):
        return int(part.position == 1)
    return int(len(part) == 2 or _back_arcs(parts, part) > 0)


def _fewest_3_way(_: Parts, part: Part) -> float:
    return -(part.position == 2 if isinstance(part, Link) else len(part) == 3)


def _expected_transplants(parts: Parts, part: Part) -> float:
    if isinstance(part, Link):
        return part.after
    return len(part) * math.prod(parts.success[pair] for pair in part)


SCORES: dict[str, Callable[[Parts, Part], float]] = {
    "transplants": lambda _, part: len(receivers(part)),
    "weight": _weight,
    "fewest-3-cycles": lambda _, part: -(len(receivers(part)) == 3),
    "effective-2-way": _effective_2_way,
    "fewest-3-way": _fewest_3_way,
    "back-arcs": _back_arcs,
    "uk-back-arcs": _uk_back_arcs,
    "expected-transplants": _expected_transplants,
}
