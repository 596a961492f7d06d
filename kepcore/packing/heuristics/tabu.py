"""
The inner loop of a tabu search (Glover 1989), for rules that tolerate a loss on a criterion.

A step puts in the exchange that gains most, and takes out those that it overlaps. The gain is in
worth, plus a multiplier times the score, and the multiplier swings so that the search keeps
crossing the least acceptable score. A step costs O(exchanges).
"""

from typing import Any

import numpy as np

from kepcore.packing.heuristics.compiling import MODULUS, compilable

_FIRST_MULTIPLIER = 8.0
_SWING = 1.1  # the factor by which the multiplier moves in a step
_SURPLUS = 0.2  # what score above the least counts for, against score below it
_RANDOM_STEPS = 0.06
_LEAST_TENURE, _MOST_TENURE = 2, 5  # steps before an exchange that was taken out may return
_FOREVER = 2**30


@compilable("b1(i4[::1], i4[::1], i4[::1], i4[::1], f8[::1], f8[::1], f8, f8, i4[::1], i8, i8)")
def tabu_search(
    node_starts: Any,
    nodes: Any,
    exchange_starts: Any,
    exchanges: Any,
    worths: Any,
    scores: Any,
    least_worth: float,
    least_score: float,
    owner: Any,
    steps: int,
    seed: int,
) -> bool:
    """
    Look for a packing of at least ``least_score`` that is worth more than ``least_worth``.

    A step puts in the exchange that gains most, and takes out those that it overlaps. The gain is
    in worth, plus a multiplier times the score, and the multiplier swings so that the search keeps
    crossing the least acceptable score. A step costs O(exchanges).

    The first four arrays list each exchange's nodes and each node's exchanges. ``owner`` holds
    each node's exchange, or -1. If any such packing is met, it ends as the best of them.
    """
    size = len(worths)
    worth_gains = worths.copy()
    score_gains = scores.copy()
    barred_until = np.zeros(size, np.int32)
    seen = np.zeros(size, np.int32)
    current = np.full(len(owner), -1, np.int32)
    totals = np.array([0.0, -least_score, 0.0])  # worth, spare score, and changes made

    def change(exchange: int, sign: int) -> None:
        """Put an exchange in (+1) or take it out (-1), and update the gains of its rivals."""
        totals[0] += sign * worths[exchange]
        totals[1] += sign * scores[exchange]
        totals[2] += 1
        stamp = int(totals[2])
        for node in nodes[node_starts[exchange] : node_starts[exchange + 1]]:
            current[node] = exchange if sign > 0 else -1
            for rival in exchanges[exchange_starts[node] : exchange_starts[node + 1]]:
                if seen[rival] != stamp:
                    seen[rival] = stamp
                    worth_gains[rival] -= sign * worths[exchange]
                    score_gains[rival] -= sign * scores[exchange]

    for node in range(len(owner)):
        if owner[node] >= 0 and current[node] < 0:
            change(owner[node], 1)
            barred_until[owner[node]] = _FOREVER

    multiplier = _FIRST_MULTIPLIER
    succeeded = False
    for step in range(1, steps + 1):
        seed = seed * 48271 % MODULUS
        entering = seed % size
        if seed > _RANDOM_STEPS * MODULUS:
            best = -np.inf
            for exchange in range(size):
                spare = totals[1] + score_gains[exchange]
                gain = worth_gains[exchange] + multiplier * min(spare, _SURPLUS * spare)
                if gain > best and barred_until[exchange] < step:
                    best = gain
                    entering = exchange
        if barred_until[entering] == _FOREVER:
            continue
        for node in nodes[node_starts[entering] : node_starts[entering + 1]]:
            leaving = current[node]
            if leaving >= 0:
                change(leaving, -1)
                seed = seed * 48271 % MODULUS
                tenure = _LEAST_TENURE + seed % (_MOST_TENURE - _LEAST_TENURE + 1)
                barred_until[leaving] = step + tenure
        change(entering, 1)
        barred_until[entering] = _FOREVER

        if totals[1] >= 0 and totals[0] > least_worth:
            owner[:] = current
            least_worth = totals[0]
            succeeded = True
        if totals[1] >= 0:
            multiplier /= _SWING
        elif totals[0] > least_worth:
            multiplier *= _SWING
    return succeeded
