"""Small pools that prove a point, or that a lesson works through by hand."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

from kepcore.model import InputError, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.words import natural_order

Triples: TypeAlias = Sequence[tuple[int, int, int]]

WITH_COVER: Triples = ((1, 1, 1), (2, 2, 2), (1, 2, 1))
WITHOUT_COVER: Triples = ((1, 1, 1), (1, 2, 2), (2, 1, 2))
FIRST_RULES = Rules(3, 2)
SANDBOX_WALK = "ABCDEDCBA"  # there and back: a row of swaps


def from_walks(walks: Iterable[Sequence[str]], altruists: Iterable[str] = ()) -> Pool:
    """The pool in which each of a walk can give to the next. Repeat the first to close a cycle."""
    arcs = dict.fromkeys(arc for walk in walks for arc in pairwise(walk))
    givers = list(altruists)
    pairs = sorted({end for arc in arcs for end in arc}.difference(givers), key=natural_order)
    return Pool.from_arcs(pairs, arcs, givers)


@checked
def three_dimensional(triples: Triples, chain: int = 2) -> Pool:
    """
    A pool that chains of up to ``chain`` arcs can cover just when the triples have a perfect
    three-dimensional matching: some of them that use each x, y and z exactly once.

    Each x is an altruist, and each y and z a pair. Triple t adds the altruist ``a`` and the pairs
    ``u`` and ``w``: either x takes u and y while a takes w and z, or a takes w and u. For longer
    chains, every altruist first passes through pairs of its own.

    Returns
    -------
    Pool

    Raises
    ------
    InputError
        If ``chain`` is below 2, or the triples do not have as many x as y and as z.

    Examples
    --------
    >>> len(three_dimensional(WITH_COVER).pairs)
    10
    """
    _check(triples)
    elements = [{triple[place] for triple in triples} for place in range(3)]
    if chain < 2 or len(set(map(len, elements))) > 1:
        raise InputError("The gadget needs chains of 2 or more, and as many x as y and as z.")
    altruists = [f"x{x}" for x in sorted(elements[0])] + [f"a{t + 1}" for t in range(len(triples))]
    lead_in = {name: [name, *(f"{name}.{k + 1}" for k in range(chain - 2))] for name in altruists}
    walks = []
    for t, (x, y, z) in enumerate(triples, 1):
        walks.append([*lead_in[f"x{x}"], f"u{t}", f"y{y}"])
        walks += [*lead_in[f"a{t}"], f"w{t}", f"z{z}"], [f"w{t}", f"u{t}"]
    return from_walks(walks, altruists)


@checked
def printed_gadget(triples: Triples) -> Pool:
    """
    The paper's gadget, which decides the same question if every chain has exactly 3 arcs.

    Returns
    -------
    Pool

    Raises
    ------
    InputError
        If ``triples`` is not a list of triples.

    Examples
    --------
    >>> len(printed_gadget(WITHOUT_COVER).altruists)
    12
    """
    _check(triples)
    altruists: list[str] = []
    walks: list[list[str]] = []
    for t, triple in enumerate(triples, 1):
        elements = [f"{axis}{element}" for axis, element in zip("xyz", triple, strict=True)]
        copies = [f"{element}/{t}" for element in elements]
        altruists.append(f"s{t}")
        walks += [f"s{t}", *copies], elements
        for axis, element, copy in zip("xyz", elements, copies, strict=True):
            altruists.append(side := f"s{t}{axis}")
            walks += [side, f"{side}.1", f"{side}.2", element], [f"{side}.2", copy]
    return from_walks(walks, altruists)


@checked
def costly_pair(max_cycle: int) -> Pool:
    """
    The pool in which including ``v1`` costs ``(max_cycle - 1)**2 - 1`` transplants, the most
    possible with cycles alone: each other pair on its only cycle has a full cycle of its own.

    Returns
    -------
    Pool

    Raises
    ------
    InputError
        If ``max_cycle`` is below 2.

    Examples
    --------
    >>> solve(costly_pair(4), Rules(4, 0, slack="auto")).rules.slack
    8
    """
    if max_cycle < 2:
        raise InputError("A cycle needs at least 2 pairs.")
    ring = [f"v{number + 1}" for number in range(max_cycle)]
    walks = [[*ring, "v1"]]
    for place, pair in enumerate(ring[1:], 1):
        first = place * (max_cycle - 1) + 2
        walks.append([pair, *(f"v{first + k}" for k in range(max_cycle - 1)), pair])
    return from_walks(walks)


def _check(triples: Triples) -> None:
    if any(len(triple) != 3 for triple in triples):
        raise InputError("Each triple needs three elements, such as (1, 2, 1).")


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
