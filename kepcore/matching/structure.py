"""Who competes with whom for swaps, in the pool's own ids."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from kepcore.matching.blocks import Contracted, circulate
from kepcore.matching.blossoms import C
from kepcore.matching.fair import FairMatchings
from kepcore.model import Packing, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.words import count, percent
from kepcore.runtime.context import OnProgress, Progress, RunContext

SWAPS = Rules(2, 0)
CLASSES = {"D": "Under-demanded (D)", "A": "Over-demanded (A)", "C": "Perfectly matched (C)"}
NO_SWAP = "No swap"


@dataclass(frozen=True)
class Block:
    """Odd components whose pairs all have the same chance, and the partners that they use up."""

    level: Fraction
    partners: tuple[str, ...]
    components: tuple[tuple[str, ...], ...]

    @property
    def pairs(self) -> tuple[str, ...]:
        return tuple(pair for component in self.components for pair in component)

    @property
    def inside(self) -> int:
        """How many of its pairs can be matched with no partner from outside."""
        return len(self.pairs) - len(self.components)

    def describe(self) -> str:
        """Its sum, in plain words."""
        pairs, partners = count(len(self.pairs), "pair"), count(len(self.partners), "partner")
        each = f"so each has {self.level}"
        if not self.inside:
            return f"These {pairs} compete for {partners}, {each}."
        if not self.partners:
            return (
                f"These {pairs} have no partner left outside, and can match {self.inside} "
                f"among themselves, {each}."
            )
        return (
            f"These {pairs} can match {self.inside} among themselves and compete for {partners}: "
            f"{self.inside + len(self.partners)} places, {each}."
        )


class Turn(NamedTuple):
    """The part of a wheel of length 1 in which a pair swaps with a partner, or else is left out."""

    start: Fraction
    width: Fraction
    pair: str
    partner: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Displayed):
    """
    The Edmonds-Gallai decomposition of a pool's mutual compatibilities, and its fair lottery.

    Parameters
    ----------
    components
        D, by odd component: the pairs that some largest set of swaps leaves out. Those with no
        swap at all belong to D too, but are set aside in ``no_swap``.
    partners
        A: the other pairs that can swap with one of D. They are always matched, into D.
    matched
        C: the rest, who are always matched among themselves.
    blocks
        Lowest level first.
    contracted
        Which of ``partners`` can swap with which of ``components``, by position.
    wheel
        The Birkhoff-von Neumann decomposition: each point of it is one plan.
    """

    components: tuple[tuple[str, ...], ...]
    partners: tuple[str, ...]
    matched: tuple[str, ...]
    no_swap: tuple[str, ...]
    blocks: tuple[Block, ...]
    chances: Mapping[str, Fraction]
    contracted: Contracted
    wheel: tuple[Turn, ...]
    caveats: tuple[str, ...] = ()

    @cached_property
    def classes(self) -> dict[str, str]:
        """``"D"``, ``"A"`` or ``"C"`` for each pair that has a swap."""
        classes = {pair: "D" for component in self.components for pair in component}
        return classes | dict.fromkeys(self.partners, "A") | dict.fromkeys(self.matched, "C")

    @cached_property
    def block_number(self) -> dict[str, int]:
        """For each pair of D and A, counting from 1."""
        numbered = enumerate(self.blocks, 1)
        return {pair: n for n, block in numbered for pair in block.pairs + block.partners}

    @property
    def transplants(self) -> int:
        """In every largest set of swaps."""
        return int(sum(self.chances.values()))

    @property
    def plans(self) -> list[tuple[Fraction, Fraction]]:
        """Where each plan starts and ends on the wheel."""
        return list(pairwise(sorted({Fraction(0), Fraction(1), *(t.start for t in self.wheel)})))

    def class_name(self, pair: str) -> str:
        """Such as ``"Under-demanded (D)"``."""
        return CLASSES.get(self.classes.get(pair, ""), NO_SWAP)

    def groups(self) -> dict[str, tuple[str, ...]]:
        """The pairs of each class, by its name."""
        sides = tuple(chain(*self.components)), self.partners, self.matched, self.no_swap
        return dict(zip([*CLASSES.values(), NO_SWAP], sides, strict=True))

    def summary(self) -> str:
        """The answer in one sentence."""
        if not self.classes:
            return "No two pairs in this pool can swap."
        if not self.blocks:
            return f"Nobody competes: all {len(self.matched):,} pairs with a swap can be matched."
        competing = sum(map(len, self.components))
        places = self.transplants - len(self.partners) - len(self.matched)
        low, high = (percent(float(self.blocks[end].level)) for end in (0, -1))
        return (
            f"With swaps alone, {competing:,} under-demanded pairs compete for "
            f"{count(places, 'place')}, so their fair chances "
            + (f"are all {low}." if low == high else f"run from {low} to {high}.")
        )

    def explain(self, pair: str) -> str:
        """Why a pair's chance is what it is."""
        if pair not in self.classes:
            return "No other pair is compatible with it in both directions."
        if self.classes[pair] == "C":
            return "Every largest set of swaps matches it with another perfectly matched pair."
        number = self.block_number[pair]
        if self.classes[pair] == "A":
            return f"Every largest set of swaps needs it. It goes to the pairs of block {number}."
        return f"It is in block {number}. {self.blocks[number - 1].describe()}"

    def to_json(self) -> dict[str, Any]:
        """Pairs with no swap are in ``D``, one to a component, and form a block at level 0."""
        alone = tuple((pair,) for pair in self.no_swap)
        blocks = [Block(Fraction(0), (), alone)] * bool(alone) + list(self.blocks)
        return {
            "D": [list(component) for component in self.components + alone],
            "A": list(self.partners),
            "C": list(self.matched),
            "blocks": [
                {"level": str(block.level), "A": list(block.partners), "pairs": list(block.pairs)}
                for block in blocks
            ],
            "no_swap": list(self.no_swap),
            "transplants": self.transplants,
        }


@checked
def find_structure(
    pool: Pool, progress: OnProgress | None = None, *, time_limit: float | None = None
) -> Structure:
    """
    Decompose a pool's swaps, ignoring weights, longer cycles and altruists.

    Parameters
    ----------
    pool
        Only its mutual compatibilities count.
    progress, time_limit
        As in ``solve``.

    Returns
    -------
    Structure
        The Edmonds-Gallai classes, the blocks of equal chance, and each pair's exact chance.

    Raises
    ------
    InputError
        If an argument is of the wrong type.
    KepcoreError
        If the time limit passes.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", [("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")])
    >>> find_structure(pool).blocks[0].describe()
    'These 2 pairs compete for 1 partner, so each has 1/2.'
    """
    context = RunContext(time_limit, progress)
    context.report(Progress("Finding who competes with whom"))
    fair = FairMatchings.of(pool.graph, SWAPS, context)
    names = pool.graph.pairs

    def named(vertices: np.ndarray) -> tuple[str, ...]:
        return tuple(names[vertex] for vertex in np.sort(vertices))

    swapping = np.array([level > 0 for level in fair.levels.of_component], dtype=bool)
    components = [named(fair.blossoms.members[node]) for node in fair.components[swapping].tolist()]
    chances = dict(zip(names, fair.chances, strict=True))
    sides: dict[Fraction, tuple[list[str], list[tuple[str, ...]]]] = defaultdict(lambda: ([], []))
    for partner, level in zip(named(fair.partners), fair.levels.of_partner, strict=True):
        sides[level][0].append(partner)
    for component in components:
        sides[chances[component[0]]][1].append(component)
    return Structure(
        caveats=pool.caveats,
        components=tuple(components),
        partners=named(fair.partners),
        matched=named(np.flatnonzero(fair.classes == C)),
        no_swap=named(fair.components[~swapping]),
        blocks=tuple(Block(level, tuple(a), tuple(d)) for level, (a, d) in sorted(sides.items())),
        chances=chances,
        contracted=fair.contracted.part(np.ones(len(fair.partners), dtype=bool), swapping)[0],
        wheel=tuple(
            Turn(start, width, *((names[u], None) if v < 0 else (names[v], names[u])))
            for start, width, (u, v) in fair.wheel
            if fair.swaps.degree[u]
        ),
    )


def draw_swaps(pool: Pool, point: float) -> Packing:
    """The plan at a point of the structure's wheel, from 0 up to 1."""
    return FairMatchings.of(pool.graph, SWAPS, RunContext(None)).draw(point)


@dataclass(frozen=True)
class Circulation:
    """
    An attempt to give one level of chance to all who are left. Components go by their first pair.

    The cut is the components whose demands use up, or exceed, all the partners that they have.
    """

    level: Fraction
    demands: Mapping[str, Fraction]
    flows: Mapping[tuple[str, str], Fraction]
    met: bool
    cut_partners: tuple[str, ...]
    cut_components: tuple[tuple[str, ...], ...]

    def describe(self) -> str:
        """Whether the level is within reach, and if not, why."""
        if self.met and not self.cut_components:
            return f"Every pair that is left can have {self.level}, with room to spare."
        pairs = count(sum(map(len, self.cut_components)), "pair")
        need = sum(self.demands[component[0]] for component in self.cut_components)
        have = len(self.cut_partners)
        if self.met:
            return (
                f"Every pair that is left can have {self.level}, but no more: the {pairs} in the "
                f"cut then use up their {count(have, 'partner')}."
            )
        return (
            f"{self.level} is out of reach: the {pairs} in the cut would need {float(need):.4g} "
            f"partners on average, and they have {have or 'none'}."
        )


def circulation(structure: Structure, level: Fraction, peeled: int = 0) -> Circulation:
    """The circulation at a level from 0 to 1, once the first ``peeled`` blocks are removed."""
    left = {pair for pair, number in structure.block_number.items() if number > peeled}
    partners = [partner for partner in structure.partners if partner in left]
    components = [component for component in structure.components if component[0] in left]
    graph, _ = structure.contracted.part(
        np.array([partner in left for partner in structure.partners], dtype=bool),
        np.array([component[0] in left for component in structure.components], dtype=bool),
    )
    flow = circulate(graph, level)
    demands = graph.demands(level)
    unit = level.denominator
    edges = zip(graph.partner.tolist(), graph.component.tolist(), flow.along.tolist(), strict=True)
    # A component that needs nothing is in the cut only if any higher level would need more.
    binding = flow.cut_components & (
        (demands > 0) | (flow.met & (graph.seats * (unit - level.numerator) == unit))
    )
    return Circulation(
        level,
        {c[0]: Fraction(d, unit) for c, d in zip(components, demands.tolist(), strict=True)},
        {(partners[a], components[z][0]): Fraction(sent, unit) for a, z, sent in edges if sent},
        flow.met,
        tuple(partners[a] for a in np.flatnonzero(flow.cut_partners)),
        tuple(components[z] for z in np.flatnonzero(binding)),
    )
