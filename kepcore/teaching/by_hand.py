"""Sums that a class could do by hand. They list every case, so they are for small pools only."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import combinations, product

from kepcore.analysis.explain.exchanges import Exchange
from kepcore.generate.gadgets import Triples
from kepcore.matching.structure import Structure
from kepcore.model import Packing, Pool, Rules

Matrix = Mapping[str, Mapping[str, Fraction]]


def all_exchanges(pool: Pool, rules: Rules) -> list[Exchange]:
    """Every cycle and chain within the limits: cycles first, and the shorter first."""
    graph, found = pool.graph, []
    longest = graph.num_pairs if rules.max_chain is None else rules.max_chain
    walks: list[tuple[int, ...]] = [(node,) for node in range(graph.num_nodes)]
    for walk in walks:  # grows as it goes
        is_chain = walk[0] >= graph.num_pairs
        if len(walk) > 1 and (is_chain or graph.adjacency[walk[-1], walk[0]]):
            found.append(Exchange(tuple(map(graph.name, walk)), is_chain))
        if len(walk) < (longest + 1 if is_chain else rules.max_cycle):
            # A cycle is met once, from its lowest pair.
            onward = range(0 if is_chain else walk[0], graph.num_pairs)
            walks += [(*walk, v) for v in onward if graph.adjacency[walk[-1], v] and v not in walk]
    return sorted(found, key=lambda exchange: exchange.is_chain)


def plan_of(pool: Pool, exchanges: Iterable[Exchange]) -> Packing:
    """These exchanges as a plan. Raises ``InputError`` if two of them share a member."""
    chosen = list(exchanges)
    cycles = [exchange.members for exchange in chosen if not exchange.is_chain]
    return pool.packing(cycles, [exchange.members for exchange in chosen if exchange.is_chain])


def mixed_chances(pool: Pool, draws: Iterable[tuple[Packing, float]]) -> dict[str, float]:
    """Each pair's chance when each plan is drawn with its probability."""
    mix = list(draws)
    return {p: math.fsum(share for plan, share in mix if p in plan.pairs) for p in pool.pairs}


def partner_matrix(structure: Structure) -> Matrix:
    """For each over-demanded pair, its chance of swapping with each under-demanded one."""
    matrix: dict[str, dict[str, Fraction]] = {a: defaultdict(Fraction) for a in structure.partners}
    for turn in structure.wheel:
        if turn.partner in matrix:
            matrix[turn.partner][turn.pair] += turn.width
    return {partner: dict(chances) for partner, chances in matrix.items()}


def clash_chance(matrix: Matrix) -> Fraction:
    """How often two rows would pick the same column, if each drew by its own chances."""
    outcomes = product(*(chances.items() for chances in matrix.values()))
    clashes = (picks for picks in outcomes if len(dict(picks)) < len(picks))
    return Fraction(sum(math.prod(chance for _, chance in picks) for picks in clashes))


def perfect_triples(triples: Triples) -> Triples | None:
    """Some of the triples that use each x, y and z exactly once, if there are such."""
    elements = [sorted({triple[place] for triple in triples}) for place in range(3)]
    for chosen in combinations(triples, len(elements[0])):
        if [sorted(triple[place] for triple in chosen) for place in range(3)] == elements:
            return chosen
    return None
