"""
The inner loop of a search by ejection chains (Glover 1996), among packings of the most transplants.

To bring in a pair, put in one of its exchanges. That ejects others, and may leave scarce nodes
uncovered, which are brought in by the same rule until the count is whole again. A node that is
hard to cover gains urgency until it wins, as in the breakout method (Morris 1993). A step costs
O(exchanges of one node).
"""

from typing import Any

import numpy as np

from kepcore.packing.heuristics.compiling import MODULUS, compilable

REQUIRED = 1.0  # the scarcity of a node that must be covered
_CHAIN_STEPS = 100  # in one chain, after which it is undone
_PULL = 0.3  # of the highest price, against one transplant
_URGENCY = 0.2  # gained at each refusal
_NOISE = 0.03
_LEAST_NEED = 0.01  # so that any uncovered node may be drawn
_TENURE = 5  # steps before an ejected exchange may return


@compilable(
    "f8(i4[::1], i4[::1], i4[::1], i4[::1], f8[::1], f8[::1], f8[::1], i8[::1], i4[::1], i8, i8)"
)
def eject(
    node_starts: Any,
    nodes: Any,
    exchange_starts: Any,
    exchanges: Any,
    worths: Any,
    sizes: Any,
    scarcity: Any,
    wanted: Any,
    owner: Any,
    work: int,
    seed: int,
) -> float:
    """
    Try to bring in each ``wanted`` node in turn, and keep each chain that loses no worth.

    To bring in a pair, put in one of its exchanges. That ejects others, and may leave scarce nodes
    uncovered, which are brought in by the same rule until the count is whole again. A node that is
    hard to cover gains urgency until it wins, as in the breakout method (Morris 1993). A step costs
    O(exchanges of one node).

    The first four arrays list each exchange's nodes and each node's exchanges. ``owner`` holds
    each node's exchange, or -1, and changes in place. It stops once it has weighed ``work``
    exchanges. Returns the worth gained.
    """
    values = sizes + _PULL * worths
    held_values = values.copy()  # with the urgency that won each exchange its place
    urgency = np.zeros(len(owner))
    barred_until = np.zeros(len(sizes), np.int64)
    trial = owner.copy()
    holes = np.empty(len(owner), np.int64)
    listed = np.zeros(len(owner), np.bool_)
    gained = 0.0
    clock = 0

    def gain_of(exchange: int) -> float:
        gain = values[exchange]
        for entry in range(node_starts[exchange], node_starts[exchange + 1]):
            gain += urgency[nodes[entry]]
            rival = trial[nodes[entry]]
            for earlier in range(node_starts[exchange], entry):
                if trial[nodes[earlier]] == rival:
                    rival = -1
            if rival >= 0:
                gain -= held_values[rival]
        return float(gain)

    for target in wanted:
        if work <= 0:
            break
        if owner[target] >= 0:
            continue
        holes[0] = target
        listed[target] = True
        num_holes = 1
        urgency[target] = 1.0
        count = 0.0
        worth = 0.0
        for _ in range(_CHAIN_STEPS):
            # Draw an uncovered node, the scarcer the likelier.
            hole = -1
            total = 0.0
            whole = count >= 0
            for node in holes[:num_holes]:
                if trial[node] < 0:
                    need = 1.0 if node == target else scarcity[node]
                    whole &= need < REQUIRED
                    total += need + _LEAST_NEED
                    seed = seed * 48271 % MODULUS
                    if seed * total <= (need + _LEAST_NEED) * MODULUS:
                        hole = node
            if whole and worth >= 0:
                owner[:] = trial
                gained += worth
                break
            if whole or hole < 0:
                break

            clock += 1
            entering = -1
            best = -np.inf
            for exchange in exchanges[exchange_starts[hole] : exchange_starts[hole + 1]]:
                gain = gain_of(exchange)
                if gain + _NOISE > best and barred_until[exchange] < clock:
                    seed = seed * 48271 % MODULUS
                    gain += _NOISE * seed / MODULUS
                    if gain > best:
                        best = gain
                        entering = exchange
            work -= 10 + exchange_starts[hole + 1] - exchange_starts[hole]
            if best < 0:
                need = 1.0 if hole == target else scarcity[hole]
                if entering >= 0:
                    urgency[hole] += need * max(_URGENCY, -best / 2)
                continue

            members = nodes[node_starts[entering] : node_starts[entering + 1]]
            for node in members:
                leaving = trial[node]
                if leaving >= 0:
                    count -= sizes[leaving]
                    worth -= worths[leaving]
                    barred_until[leaving] = clock + _TENURE
                    for freed in nodes[node_starts[leaving] : node_starts[leaving + 1]]:
                        trial[freed] = -1
                        if not listed[freed]:
                            listed[freed] = True
                            holes[num_holes] = freed
                            num_holes += 1
            count += sizes[entering]
            worth += worths[entering]
            held_values[entering] = values[entering]
            for node in members:
                trial[node] = entering
                held_values[entering] += urgency[node]
                if not listed[node]:
                    listed[node] = True
                    holes[num_holes] = node
                    num_holes += 1

        for node in holes[:num_holes]:
            listed[node] = False
            urgency[node] = 0
            trial[node] = owner[node]
            if owner[node] >= 0:
                held_values[owner[node]] = values[owner[node]]
    return gained
