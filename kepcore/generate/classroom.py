"""The small pools that only the lessons use."""

from dataclasses import replace

from kepcore.generate.gadgets import from_walks
from kepcore.model import Pool, Rules

FIRST_RULES = Rules(3, 2)
SANDBOX_WALK = "ABCDEDCBA"  # there and back: a row of swaps


def made_up(pool: Pool, name: str) -> Pool:
    """The pool with a name, and marked as describing nobody."""
    return replace(pool, name=name, synthetic=True)


def first_pool() -> Pool:
    """Eight pairs and an altruist, with two best plans and a tempting cycle that is in neither."""
    walks = "A B C A", "C D E C", "E F E", "F G F", "Alt H G", "Alt D"
    return made_up(from_walks(map(str.split, walks), ["Alt"]), "Eight pairs and an altruist")


def triangle(weight: float, others: float = 100) -> Pool:
    """Three pairs that can all swap. That of A and B has ``weight``, and the rest ``others``."""
    swaps = ("A", "B", weight), ("A", "C", others), ("B", "C", others)
    arcs = [arc for u, v, total in swaps for arc in ((u, v, total / 2), (v, u, total / 2))]
    return made_up(Pool.from_arcs("ABC", arcs), "Three weighted swaps")


def row(pairs: int) -> Pool:
    """Pairs numbered from 1, each able to swap with its neighbours."""
    names = [str(number + 1) for number in range(pairs)]
    return made_up(from_walks([names, names[::-1]]), f"{pairs} pairs in a row")
