"""Local search: vacate non-adjacent seats of a packing, and refill them by linear assignment."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from kepcore.model import Column
from kepcore.model.frozen import Bools, Floats
from kepcore.packing.formulation import END


def substitute(
    column: Column, prices: Floats, usable: Bools, groups: Bools, rng: np.random.Generator
) -> Column:
    """
    The best packing of the same shape in which only some seats, no two adjacent, change hands.

    ``usable[u, v]`` says that ``u`` may give to ``v``; its last column is for ``END``.
    None of the ``groups``, a row of pairs each, gains a seat.
    """
    seats = _choose_seats(
        column, (prices + 0.2 * np.ptp(prices) * rng.random(len(prices))).tolist()
    )
    if not seats:
        return column
    giver, seated, taker = np.array(seats).T
    available = np.ones(len(prices), dtype=bool)
    available[column.covered] = False
    candidates = np.append(seated, np.flatnonzero(available))
    fits = usable[giver][:, candidates] & usable[candidates][:, taker].T
    for members in groups:
        fits &= members[seated, None] | ~members[candidates]
    movable = fits.sum(axis=1) > 1
    wanted = fits[movable].any(axis=0)
    wanted[: len(seated)] &= movable
    candidates, fits = candidates[wanted], fits[movable][:, wanted]
    rows, picks = linear_sum_assignment(np.where(fits, -prices[candidates], np.inf))
    swap = dict(zip(seated[movable][rows].tolist(), candidates[picks].tolist(), strict=True))
    return Column(
        tuple([tuple([swap.get(pair, pair) for pair in cycle]) for cycle in column.cycles]),
        tuple([tuple([swap.get(node, node) for node in path]) for path in column.chains]),
    )


def _choose_seats(column: Column, prices: list[float]) -> list[tuple[int, int, int]]:
    """(giver, pair, taker) for the cheapest pairs, skipping the neighbours of those chosen."""
    seats: list[tuple[int, int, int]] = []
    for cycle in (cycle for cycle in column.cycles if len(cycle) > 1):
        seats += zip(cycle[-1:] + cycle, cycle, cycle[1:] + cycle[:1], strict=False)
    for path in column.chains:
        seats += zip(path, path[1:], (*path[2:], END), strict=False)
    seats.sort(key=lambda seat: prices[seat[1]])
    chosen = []
    fixed: set[int] = set()
    for giver, pair, taker in seats:
        if pair not in fixed:
            chosen.append((giver, pair, taker))
            fixed.update((giver, taker))
    return chosen
