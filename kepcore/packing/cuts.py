"""Rows that are too many to state in advance, found when a solution violates them."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kepcore.model.frozen import Floats, Ints
from kepcore.packing.program import Program

Cut: TypeAlias = tuple[Ints, Ints, float]  # sum(x[plus]) - sum(x[minus]) >= low
_VIOLATION = 1e-3
_DENOMINATOR = 720_720  # a multiple of every number up to 16
_MOST = 200  # of each kind, at a time
_NONE = np.empty(0, dtype=np.intp)


def violated_rows(
    program: Program, values: Floats, *, maximality: bool
) -> tuple[sparse.csr_array, Floats] | None:
    """Rows that ``values`` violates and every acceptable packing meets, with their lower limits."""
    cuts = [] if program.layered else list(_loop_cuts(program, values))
    if maximality and program.standard.rules.maximal_only:
        cuts += _cycle_cuts(program, values)
        if not program.ignores_cap:
            cuts += _extension_cuts(program, values)
    if not cuts:
        return None
    rows, low = _as_rows(cuts, program.first_link + len(program.exchanges.links.arc))
    return program.from_links(rows), low


def rounding_rows(
    program: Program, values: Floats, duals: Floats
) -> tuple[sparse.csr_array, Floats] | None:
    """
    Chvátal-Gomory cuts that aim at the bound itself. ``duals`` count in the objective's steps.

    The duals' fractional parts show where the relaxation gains its fraction of a step. Each
    connected place gives one cut. Any multipliers give a valid one, and the arithmetic is whole.
    """
    multipliers = np.sign(duals) * (np.round(np.abs(duals) * _DENOMINATOR) % _DENOMINATOR)
    rows = np.flatnonzero((multipliers != 0) & program.whole)
    used = np.flatnonzero(values > 1e-6)
    touches = abs(program.matrix[:, used][rows])
    count, place = connected_components(touches @ touches.T, directed=False)
    combine = sparse.csr_array((multipliers[rows], (place, rows)), (count, len(duals)))
    limits = combine @ program.limits(duals)
    promising = np.flatnonzero(limits % _DENOMINATOR > 0.02 * _DENOMINATOR)
    cuts = sparse.csr_array(combine[promising] @ program.matrix)
    cuts.data = -(cuts.data // _DENOMINATOR)
    cuts.eliminate_zeros()
    low = -(limits[promising] // _DENOMINATOR)
    violated = np.flatnonzero(cuts @ values < low - 0.02)
    return (cuts[violated], low[violated]) if violated.size else None


def exclusion(program: Program, chosen: Ints) -> tuple[sparse.csr_array, Floats]:
    """The row that rules out one solution and no other."""
    return _as_rows([(_NONE, chosen, 1.0 - len(chosen))], program.num_variables)


def _loop_cuts(program: Program, values: Floats) -> Iterator[Cut]:
    """A chain that reaches a pair has entered every set around it (Anderson et al.)."""
    tail, head = program.link_ends
    flow, nodes = values[program.first_link :], program.graph.num_nodes
    received = np.bincount(head, flow, nodes)
    used = np.flatnonzero(flow > 1e-6)
    seen = set()
    for least in {0.0, 0.3, 0.6} if (flow[used] < 0.99).any() else {0.0}:
        strong = used[flow[used] > least]
        support = sparse.csr_array((flow[strong], (tail[strong], head[strong])), (nodes, nodes))
        _, group = connected_components(support, connection="strong")
        crossing = used[group[tail[used]] != group[head[used]]]
        entering = np.bincount(group[head[crossing]], flow[crossing], nodes)
        for label in np.unique(group[received > entering[group] + _VIOLATION]):
            inside = group == label
            if inside.tobytes() not in seen:
                seen.add(inside.tobytes())
                pair = np.where(inside, received, -1).argmax()
                plus = np.flatnonzero(inside[head] & ~inside[tail] & (head != pair))
                minus = np.flatnonzero(inside[tail] & (head == pair))
                yield program.first_link + plus, program.first_link + minus, 0.0


def _cycle_cuts(program: Program, values: Floats) -> Iterator[Cut]:
    """No cycle has all its pairs left out."""
    size, cycles = program.graph.num_pairs, program.standard.cycles
    covered = np.append(1 - values[:size], 0)[cycles].sum(axis=1)
    for cycle in cycles[_worst(1 - covered)]:
        yield _NONE, cycle[cycle < size], 1.0 - np.count_nonzero(cycle < size)


def _extension_cuts(program: Program, values: Floats) -> Iterator[Cut]:
    """No idle altruist, and no end of a chain below the limit, can give to a pair left out."""
    graph, links = program.graph, program.exchanges.links
    if not program.standard.max_chain:
        return
    tail, head = program.link_ends
    flow, onward = program.flows(values), links.target >= 0
    altruist = np.arange(graph.num_nodes) >= graph.num_pairs
    waiting = altruist + np.bincount(head[onward], flow[onward], graph.num_nodes)
    waiting = waiting - np.bincount(tail, flow, graph.num_nodes)
    for arc in _worst(waiting[graph.tail] + values[graph.head] - 1):
        giver = graph.tail[arc]
        plus = program.first_link + np.flatnonzero(tail == giver)
        minus = program.first_link + np.flatnonzero(onward & (head == giver))
        yield plus, np.append(minus, graph.head[arc]), altruist[giver] - 1.0


def _worst(violation: Floats) -> Ints:
    violated = np.flatnonzero(violation > _VIOLATION)
    # Among equals take a spread, since neighbours in the list share most of their pairs.
    violated = np.random.default_rng(0).permutation(violated)
    return violated[np.argsort(-violation[violated], kind="stable")[:_MOST]]


def _as_rows(cuts: list[Cut], width: int) -> tuple[sparse.csr_array, Floats]:
    columns = [np.append(plus, minus) for plus, minus, _ in cuts]
    signs = [np.repeat([1.0, -1.0], [len(plus), len(minus)]) for plus, minus, _ in cuts]
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate(signs), np.concatenate(columns), starts
    return sparse.csr_array(entries, (len(cuts), width)), np.array([low for *_, low in cuts])
