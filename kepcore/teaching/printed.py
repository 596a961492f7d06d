"""
The paper's algorithms as printed, and the small pools on which they part from the exact answer.

Nothing else in kepcore relies on them. They try every case, so they are for small pools only.
Where the text can be read in several ways, each takes the reading that is kindest to it.
The last functions run each printed claim beside the exact answer.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, count, product
from typing import Literal, NamedTuple

import networkx as nx
import numpy as np

from kepcore.fairness import solve
from kepcore.fairness.coverage import loss_bound
from kepcore.generate import gadgets
from kepcore.generate.examples import example
from kepcore.generate.gadgets import WITHOUT_COVER, row
from kepcore.matching.structure import SWAPS, Structure, find_structure
from kepcore.matching.swaps import SwapGraph, dearest_matching
from kepcore.model import Lottery, Pool, Rules
from kepcore.model.arguments import checked
from kepcore.model.tolerances import NASH_ACCURACY
from kepcore.teaching.by_hand import perfect_triples


class Counterexample(NamedTuple):
    """A pool, and the rules under which it makes its point."""

    pool: Pool
    rules: Rules


def _swaps(edges: str) -> Pool:
    """From ``"a b, b c 2"``: a swap between a and b, and one of weight 2 each way."""
    rows = [[*edge.split(), "1"][:3] for edge in edges.split(",")]
    arcs = [arc for u, v, weight in rows for arc in ((u, v, int(weight)), (v, u, int(weight)))]
    return Pool.from_arcs(dict.fromkeys(arc[0] for arc in arcs), arcs)


def _walks(walks: str, *altruists: str) -> Pool:
    return gadgets.from_walks((walk.split() for walk in walks.split(",")), altruists)


_THEN_WEIGHT = Rules.preset("swaps-then-weight")
COUNTEREXAMPLES = {
    "path-of-7": Counterexample(example("path-of-7"), SWAPS),
    "edmonds-gallai": Counterexample(example("edmonds-gallai"), SWAPS),
    "clipped-demand": Counterexample(_swaps("c l1, c l2, c t1, t1 t2, t2 t3, t3 t1"), SWAPS),
    "equal-size": Counterexample(_walks("1 2 3 1, 1 2 4 1, 3 4 5 3"), Rules(3, 0)),
    "star-and-edge": Counterexample(_swaps("c l1, c l2, c l3, x y"), Rules.preset("swaps-exact")),
    "weighted-triangle": Counterexample(_swaps("1 2 2, 1 3 2, 2 3 1"), _THEN_WEIGHT),
    "weighted-path": Counterexample(_swaps("1 2 1, 2 3 2, 3 4 2, 4 5 1"), _THEN_WEIGHT),
    "two-chains": Counterexample(_walks("n1 1 2 3 4, n1 3, n2 2", "n1", "n2"), Rules(2, 2)),
    "printed-gadget": Counterexample(gadgets.printed_gadget(gadgets.WITHOUT_COVER), Rules(2, 3)),
    "long-chain": Counterexample(_walks("n 1 2 3 4 5 6, 1 7 1", "n"), Rules(3, None)),
}


@checked
def printed_level(pool: Pool, reading: Literal["within", "touching"] = "within") -> Fraction:
    """
    The lowest chance by the paper's formula for λ, which tries one block for each component.

    A block is a component's partners, with the components whose partners are all ``within``
    them, or with every component ``touching`` them. The text allows both.

    Returns
    -------
    Fraction

    Raises
    ------
    InputError
        If ``reading`` is neither of those.

    Examples
    --------
    >>> printed_level(example("path-of-7"), "touching")
    Fraction(1, 2)
    """
    structure = find_structure(pool)
    near = _partners_of(structure)
    levels = [Fraction(1)]
    for partners in near:
        sizes = [
            len(component)
            for component, own in zip(structure.components, near, strict=True)
            if own <= partners or (reading == "touching" and own & partners)
        ]
        levels.append(Fraction(len(partners) + sum(sizes) - len(sizes), sum(sizes)))
    return min(levels)


class Sampled(NamedTuple):
    """Exact figures for a sampler. A pair that two partners choose counts as selected."""

    chances: dict[str, Fraction]
    not_a_matching: Fraction


@checked
def printed_sampler(pool: Pool) -> Sampled:
    """
    Algorithm 1's last step, given the right blocks: each partner picks one of its components at
    random, whatever the others pick, and a component that nobody picks leaves out a random pair.

    Returns
    -------
    Sampled
        Each pair's ``chances``, and the probability that the result is ``not_a_matching``.

    Raises
    ------
    InputError
        If ``pool`` is not a pool.

    Examples
    --------
    >>> printed_sampler(example("path-of-7")).not_a_matching
    Fraction(1, 2)
    """
    structure = find_structure(pool)
    block, near = structure.block_number, _partners_of(structure)
    options = [
        [c for c, own in zip(structure.components, near, strict=True) if a in own]
        for a in structure.partners
    ]
    in_block = (
        [component for component in components if block[component[0]] == block[partner]]
        for partner, components in zip(structure.partners, options, strict=True)
    )
    outcomes = [set(picks) for picks in product(*in_block)]
    chances = dict(structure.chances)
    for component in structure.components:
        missed = Fraction(sum(component not in picks for picks in outcomes), len(outcomes))
        chances |= dict.fromkeys(component, 1 - missed / len(component))
    clashes = sum(len(picks) < len(structure.partners) for picks in outcomes)
    return Sampled(chances, Fraction(clashes, len(outcomes)))


@checked
def printed_weighted(pool: Pool) -> dict[str, Fraction]:
    """
    The unweighted lottery on the admissible edges, for most transplants and then most weight.

    Between components it keeps only the edges of some best matching, the fewest that any duals
    allow. Inside one it keeps every edge, since the paper contracts components first.

    Returns
    -------
    dict
        Each pair's chance.

    Raises
    ------
    InputError
        If ``pool`` is not a pool.

    Examples
    --------
    >>> printed_weighted(COUNTEREXAMPLES["weighted-triangle"].pool)["1"]
    Fraction(2, 3)
    """
    swaps, names = SwapGraph.of(pool.graph), pool.graph.pairs
    structure = find_structure(pool)
    home = {pair: component for component in structure.components for pair in component}
    arcs: list[tuple[str, str]] = []
    for edge, (low, high) in enumerate(zip(swaps.low.tolist(), swaps.high.tolist(), strict=True)):
        favoured = replace(swaps, weight=2 * swaps.weight + (np.arange(len(swaps.low)) == edge))
        mate = dearest_matching(favoured, np.zeros(swaps.size), structure.transplants // 2)
        u, v = names[low], names[high]
        if v in home.get(u, ()) or (mate is not None and mate[low] == high):
            arcs += (u, v), (v, u)
    return dict(find_structure(Pool.from_arcs(names, arcs)).chances)


@checked
def printed_deficiency(pool: Pool) -> int:
    """
    How many altruists the paper's Hall condition says must go without a chain of 2 arcs.

    It is the most by which a set of altruists outnumbers a matching of their chains' second arcs.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If ``pool`` is not a pool.

    Examples
    --------
    >>> printed_deficiency(COUNTEREXAMPLES["two-chains"].pool)
    0
    """
    graph = pool.graph
    gives = [np.flatnonzero(row).tolist() for row in graph.adjacency]
    altruists = range(graph.num_pairs, graph.num_nodes)
    groups = (g for size in range(len(altruists) + 1) for g in combinations(altruists, size))

    def deficiency(group: tuple[int, ...]) -> int:
        second_arcs = [(u, v) for altruist in group for u in gives[altruist] for v in gives[u]]
        return len(group) - len(nx.max_weight_matching(nx.Graph(second_arcs)))

    return max(map(deficiency, groups))


def _partners_of(structure: Structure) -> list[set[str]]:
    graph = structure.contracted
    return [
        {structure.partners[partner] for partner in graph.partner[graph.component == component]}
        for component in range(len(structure.components))
    ]


class Trial(NamedTuple):
    """One figure as the printed text has it and as it is, with the pool's leximin lottery."""

    printed: float
    exact: float
    lottery: Lottery

    @property
    def agrees(self) -> bool:
        return abs(self.printed - self.exact) < NASH_ACCURACY


def try_formula(pool: Pool) -> Trial:
    """The lowest chance with swaps alone, by the formula for λ."""
    lottery = solve(pool, SWAPS)
    return Trial(float(printed_level(pool)), min(lottery.probabilities.values()), lottery)


def shortest_failing_row() -> int:
    """The fewest pairs in a row on which the formula for λ is wrong."""
    return next(pairs for pairs in count(2) if not try_formula(row(pairs)).agrees)


def try_counterexample(name: str) -> Trial:
    """The figure at issue on one of ``COUNTEREXAMPLES``; see docs/paper/departures.md."""
    pool, rules = COUNTEREXAMPLES[name]
    if name in ("path-of-7", "clipped-demand"):
        return try_formula(pool)
    lottery = solve(pool, rules)
    claimed, exact = _figures(name, pool, rules, lottery.probabilities)
    return Trial(float(claimed), float(exact), lottery)


def _figures(
    name: str, pool: Pool, rules: Rules, chances: Mapping[str, float]
) -> tuple[Fraction | float, float]:
    match name:
        case "edmonds-gallai":
            return printed_sampler(pool).chances["d5"], chances["d5"]
        case "weighted-triangle" | "weighted-path":
            pair = "1" if name == "weighted-triangle" else "3"
            return printed_weighted(pool)[pair], chances[pair]
        case "equal-size" | "star-and-edge":
            pair = "5" if name == "equal-size" else "l1"
            return chances[pair], solve(pool, rules, "nash").probabilities[pair]
        case "two-chains":
            full_chains = len(pool.altruists) - printed_deficiency(pool)
            return 2 * full_chains, sum(chances.values())
        case "printed-gadget":
            return min(chances.values()) == 1, perfect_triples(WITHOUT_COVER) is not None
    widened = solve(pool, replace(rules, slack="auto"))
    return loss_bound(rules.max_cycle), float(widened.rules.slack)
