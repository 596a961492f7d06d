"""
The inner loop of the search for a better arrangement: simulated annealing on who gives to whom.

It is plain Python for numba to compile. It draws its own random numbers and counts moves, not
seconds, so the same plan always gives the same arrangement.
"""

import math
from typing import Any

from kepcore.model.tolerances import ROUNDING
from kepcore.packing.heuristics.compiling import compilable

NOBODY = -1  # whom the last donor of a chain gives to
_RING = 6  # the most givers who pass their patients round in one move
_LOOKS = 8  # patients at whom a giver looks, for one that closes the ring
_FROM_ENDS = 0.2  # the share of moves in a chain that start from its last donor
_MODULUS = 2**31 - 1


@compilable(
    "void(i8[::1], i4[:, ::1], i8[::1], i8[::1], f8[::1], f8[::1], b1[::1], i8, i8, f8, i8, "
    "f8, f8, f8)"
)
def rearrange(
    best: Any,
    arc: Any,
    starts: Any,
    options: Any,
    success: Any,
    weight: Any,
    may_end: Any,
    max_cycle: int,
    max_chain: int,
    least_weight: float,
    moves: int,
    hot: float,
    cold: float,
    penalty: float,
) -> None:
    """
    Replace ``best``, each node's patient, with the best valid arrangement met in ``moves`` moves.

    Pairs are numbered before altruists. ``arc[u, v]`` is the place of an arc in ``success`` and
    ``weight``, or 0 for none, and ``options[starts[u]:starts[u + 1]]`` lists the patients of ``u``.

    In a move, a ring of givers pass their patients round, so the same pairs stay covered. The
    search may pass through arrangements that break the rules, at a ``penalty`` for each fault
    and each unit of weight that is lacking. The temperature falls from ``hot`` to ``cold``. All
    three are in transplants. A move costs the length of the exchanges that it touches.
    """
    nodes, pairs = arc.shape
    taker = best.copy()
    giver = best.copy()
    for node in range(nodes):
        if taker[node] != NOBODY:
            giver[taker[node]] = node
    # Each exchange is recorded under its leader: a chain's altruist, or any pair of a cycle.
    leader = [NOBODY] * nodes
    worth_of = [0.0] * nodes
    faults_of = [0] * nodes
    last_of = [0] * nodes
    visited = [0] * nodes
    ring = [0] * _RING
    patients = [0] * _RING
    leaders = [0] * (2 * _RING)

    def follow(first: int, stamp: int, record: bool) -> tuple[float, int]:
        """The expected transplants and the faults of an exchange. Its nodes get the stamp."""
        node = first
        length = 0
        survival = 1.0
        worth = 0.0
        while True:
            visited[node] = stamp
            if record:
                leader[node] = first
            patient = taker[node]
            if patient == NOBODY:
                faults = max(0, length - max_chain) + int(length < max_chain and not may_end[node])
                break
            length += 1
            survival *= success[arc[node, patient]]
            worth += survival
            if patient == first:
                faults = int(length > max_cycle)
                worth = 0.0 if faults else length * survival
                break
            node = patient
        if record:
            worth_of[first] = worth
            faults_of[first] = faults
            last_of[first] = node
        return worth, faults

    def weight_of(node: int, patient: int) -> float:
        return 0.0 if patient == NOBODY else float(weight[arc[node, patient]])

    total_worth = 0.0
    total_faults = 0
    total_weight = 0.0
    for node in range(nodes - 1, -1, -1):
        total_weight += weight_of(node, taker[node])
        if leader[node] == NOBODY:
            worth, faults = follow(node, 0, True)
            total_worth += worth
            total_faults += faults
    best_worth = total_worth

    random = 1
    temperature = hot
    cooling = (cold / hot) ** (1 / moves)
    for move in range(1, moves + 1):
        temperature *= cooling
        random = random * 48271 % _MODULUS
        ring[0] = random % nodes
        random = random * 48271 % _MODULUS
        if random < _FROM_ENDS * _MODULUS and leader[ring[0]] >= pairs:
            ring[0] = last_of[leader[ring[0]]]

        # Each giver takes another's patient, until one can take the patient whom the first left.
        orphan = taker[ring[0]]
        size = 1
        closed = False
        while size < _RING and not closed:
            first = starts[ring[size - 1]]
            degree = starts[ring[size - 1] + 1] - first
            if degree == 0:
                break
            random = random * 48271 % _MODULUS
            place = random % degree
            robbed = NOBODY
            for _ in range(min(degree, _LOOKS)):
                place = place + 1 if place + 1 < degree else 0
                other = giver[options[first + place]]
                taken = False
                for member in range(size):
                    taken |= ring[member] == other
                if taken:
                    continue
                if orphan == NOBODY:
                    robbed = other
                    closed = random % 1024 < 512
                    break
                closed = arc[other, orphan] != 0
                if closed or robbed == NOBODY:
                    robbed = other
                if closed:
                    break
            if robbed == NOBODY:
                break
            ring[size] = robbed
            size += 1
        if not closed:
            continue

        worth = total_worth
        faults = total_faults
        new_weight = total_weight
        touched = 0
        for member in range(size):
            patients[member] = taker[ring[member]]
            first = leader[ring[member]]
            if visited[first] != -move:
                visited[first] = -move
                worth -= worth_of[first]
                faults -= faults_of[first]
                if first >= pairs:
                    leaders[touched] = first
                    touched += 1
        for member in range(size):
            node = ring[member]
            taker[node] = patients[member + 1 if member + 1 < size else 0]
            new_weight += weight_of(node, taker[node]) - weight_of(node, patients[member])
        # The chains come first. A member of the ring whom none of them reaches is on a cycle.
        exchanges = 0
        for place in range(touched + size):
            first = leaders[place] if place < touched else ring[place - touched]
            if visited[first] != move:
                more_worth, more_faults = follow(first, move, False)
                worth += more_worth
                faults += more_faults
                leaders[exchanges] = first
                exchanges += 1

        shortfall = max(0.0, least_weight - new_weight) - max(0.0, least_weight - total_weight)
        gain = worth - total_worth - penalty * (faults - total_faults + shortfall)
        random = random * 48271 % _MODULUS
        if gain < 0 and gain < temperature * math.log(random / _MODULUS):
            for member in range(size):
                taker[ring[member]] = patients[member]
            continue
        for member in range(size):
            if taker[ring[member]] != NOBODY:
                giver[taker[ring[member]]] = ring[member]
        for place in range(exchanges):
            follow(leaders[place], move, True)
        total_worth = worth
        total_faults = faults
        total_weight = new_weight
        if faults == 0 and new_weight >= least_weight and worth > best_worth + ROUNDING:
            best_worth = worth
            best[:] = taker
