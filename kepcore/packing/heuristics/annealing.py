"""
The inner loop of rewiring: simulated annealing on a packing written as a permutation.

Each node points to the one it gives to. A pair that is left out points to itself, and the end of
a chain points to an altruist. The loop is plain Python that numba can also compile, and it draws
its own random numbers, so both forms give the same result.
"""

import math
from typing import Any

from kepcore.packing.heuristics.compiling import MODULUS, compilable

_TEMPERATURE = 0.18  # in pairs over the limit
RING = 6  # the most givers who pass their patients round in one move


@compilable(
    "b1(i8[::1], i8[::1], u1[::1], i8[::1], i8[::1], f8[::1], i8[::1], i8, i8, i8, f8, i8, i8)"
)
def anneal(
    taker: Any,
    giver: Any,
    allowed: Any,
    starts: Any,
    options: Any,
    prices: Any,
    focus: Any,
    max_cycle: int,
    max_chain: int,
    least_count: int,
    least_worth: float,
    moves: int,
    seed: int,
) -> bool:
    """
    Try ``moves`` moves on ``taker`` and its inverse ``giver``, in place, until the aims are met.

    ``allowed[u * nodes + v]`` says that ``u`` may point to ``v``, and
    ``options[starts[u]:starts[u + 1]]`` lists each such ``v``. Half the moves start in ``focus``.
    """
    nodes, pairs = len(taker), len(prices)
    seen, ring, before = [0] * nodes, [0] * RING, [0] * RING

    def excess(node: int, stamp: int) -> float:
        """How far the walk through a node is over its limit; 0 if it has this stamp already."""
        if seen[node] == stamp:
            return 0.0
        seen[node], size, ahead = stamp, int(node < pairs), taker[node]
        while ahead < pairs and ahead != node:
            seen[ahead], size, ahead = stamp, size + 1, taker[ahead]
        if ahead < pairs:
            return 1 + 0.5 * (size - max_cycle) if size > max_cycle else 0.0
        while node < pairs:
            node = giver[node]
            seen[node], size = stamp, size + int(node < pairs)
        return float(max(0, size - max_chain))

    def shortfall(count: int, worth: float) -> float:
        return max(0, least_count - count) + (
            0.0 if worth > least_worth else 1 + least_worth - worth
        )

    over, count, worth = 0.0, 0, 0.0
    for node in range(nodes):
        over += excess(node, 1)
        if node < pairs and taker[node] != node:
            count, worth = count + 1, worth + prices[node]

    for move in range(1, moves + 1):
        if over + shortfall(count, worth) == 0:
            break
        seed = seed * 48271 % MODULUS
        ring[0] = focus[seed % len(focus)] if move % 2 else seed % nodes
        orphan, size, closed = taker[ring[0]], 1, False
        # Each giver takes another's patient, until one can take the patient whom the first left.
        while size < RING and not closed:
            last, seed = ring[size - 1], seed * 48271 % MODULUS
            first, degree = starts[last], starts[last + 1] - starts[last]
            robbed = giver[options[first + seed % degree]]
            for offset in range(degree if size > 1 else 0):
                other = giver[options[first + (seed + offset) % degree]]
                if allowed[other * nodes + orphan] and other != last and other != ring[0]:
                    robbed = other
                    break
            repeated = False
            for place in range(size):
                repeated |= ring[place] == robbed
            if repeated:
                break
            ring[size], size, closed = robbed, size + 1, allowed[robbed * nodes + orphan] != 0
        if not closed:
            continue

        new_count, new_worth = count, worth
        for place in range(size):
            node, before[place] = ring[place], taker[ring[place]]
            if node < pairs:
                change = int(taker[node] == node) - int(taker[ring[(place + 1) % size]] == node)
                new_count, new_worth = new_count + change, new_worth + change * prices[node]
        seed = seed * 48271 % MODULUS
        room = -_TEMPERATURE * math.log(seed / MODULUS)
        room += shortfall(count, worth) - shortfall(new_count, new_worth)
        if room < -over:
            continue
        growth = 0.0
        for place in range(size):
            growth -= excess(ring[place], 2 * move)
        for place in range(size):
            node, given = ring[place], before[(place + 1) % size]
            taker[node], giver[given] = given, node
        for place in range(size):
            growth += excess(ring[place], 2 * move + 1)
        if growth <= room:
            over, count, worth = over + growth, new_count, new_worth
        else:
            for place in range(size):
                taker[ring[place]], giver[before[place]] = before[place], ring[place]
    return over + shortfall(count, worth) == 0
