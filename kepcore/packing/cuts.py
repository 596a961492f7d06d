"""Separation: subtour, maximality, Chvátal-Gomory and no-good cuts."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kepcore.model.frozen import Bools, Floats, Ints
from kepcore.model.graph import Caps
from kepcore.model.tolerances import CUT_VIOLATION, INTEGRALITY
from kepcore.packing.formulation import Formulation

Cut: TypeAlias = tuple[Ints, Ints, float]  # sum(x[plus]) - sum(x[minus]) >= low
_DENOMINATOR = 720_720  # a multiple of every number up to 16
_MOST = 200  # of each kind, at a time
_NONE = np.empty(0, dtype=np.intp)


class _Addition(NamedTuple):
    """Pairs that could be added, the cut against leaving them out, and how far it is violated."""

    cut: Cut
    pairs: Ints
    violation: float


def violated_rows(
    mip: Formulation, values: Floats, *, maximality: bool
) -> tuple[sparse.csr_array, Floats] | None:
    """Rows that ``values`` violates and every acceptable packing meets, with their lower limits."""
    cuts = [] if mip.position_indexed else list(_subtour_cuts(mip, values))
    if maximality and mip.checker.rules.maximal_only:
        cuts += _maximality_cuts(mip, values)
    if not cuts:
        return None
    rows, low = _as_rows(cuts, mip.first_chain_arc + len(mip.chain_arcs.arc))
    return mip.from_chain_arcs(rows), low


def chvatal_gomory_cuts(
    mip: Formulation, values: Floats, duals: Floats
) -> tuple[sparse.csr_array, Floats] | None:
    """
    Chvátal-Gomory cuts that aim at the bound itself. ``duals`` count in the objective's steps.

    The multipliers are the duals' fractional parts, and each connected component of their rows
    gives one cut. Any multipliers are valid, and the arithmetic is in integers.
    """
    multipliers = np.sign(duals) * (np.round(np.abs(duals) * _DENOMINATOR) % _DENOMINATOR)
    rows = np.flatnonzero((multipliers != 0) & mip.whole)
    used = np.flatnonzero(values > INTEGRALITY)
    touches = abs(mip.matrix[:, used][rows])
    count, component = connected_components(touches @ touches.T, directed=False)
    combine = sparse.csr_array((multipliers[rows], (component, rows)), (count, len(duals)))
    limits = combine @ mip.limits(duals)
    promising = np.flatnonzero(limits % _DENOMINATOR > 0.02 * _DENOMINATOR)
    cuts = sparse.csr_array(combine[promising] @ mip.matrix)
    cuts.data = -(cuts.data // _DENOMINATOR)
    cuts.eliminate_zeros()
    low = -(limits[promising] // _DENOMINATOR)
    violated = np.flatnonzero(cuts @ values < low - 0.02)
    return (cuts[violated], low[violated]) if violated.size else None


def no_good_cut(mip: Formulation, chosen: Ints) -> tuple[sparse.csr_array, Floats]:
    """The row that rules out one solution and no other."""
    return _as_rows([(_NONE, chosen, 1.0 - len(chosen))], mip.num_variables)


def _subtour_cuts(mip: Formulation, values: Floats) -> Iterator[Cut]:
    """A chain that reaches a pair has entered every set around it (Anderson et al.)."""
    tail, head = mip.chain_arc_ends
    flow = values[mip.first_chain_arc :]
    nodes = mip.graph.num_nodes
    received = np.bincount(head, flow, nodes)
    used = np.flatnonzero(flow > INTEGRALITY)
    seen = set()
    for least in {0.0, 0.3, 0.6} if (flow[used] < 0.99).any() else {0.0}:
        strong = used[flow[used] > least]
        support = sparse.csr_array((flow[strong], (tail[strong], head[strong])), (nodes, nodes))
        _, group = connected_components(support, connection="strong")
        crossing = used[group[tail[used]] != group[head[used]]]
        entering = np.bincount(group[head[crossing]], flow[crossing], nodes)
        for label in np.unique(group[received > entering[group] + CUT_VIOLATION]):
            inside = group == label
            if inside.tobytes() not in seen:
                seen.add(inside.tobytes())
                pair = np.where(inside, received, -1).argmax()
                plus = np.flatnonzero(inside[head] & ~inside[tail] & (head != pair))
                minus = np.flatnonzero(inside[tail] & (head == pair))
                yield mip.first_chain_arc + plus, mip.first_chain_arc + minus, 0.0


def _maximality_cuts(mip: Formulation, values: Floats) -> Iterator[Cut]:
    """Whatever could be added to a packing is ruled out, unless a cap has no room for it."""
    covered = 1 - values[: mip.graph.num_pairs]
    room = mip.checker.caps.room(np.flatnonzero(covered > 0.5))
    additions = list(_cycle_cuts(mip, values, room))
    if not mip.ignores_cap:
        additions += _extension_cuts(mip, values, room)
    for cut, added, violation in additions:
        factor, excuses = _excused_by_caps(mip.checker.caps, added, covered > 0.5)
        if factor * violation - excuses @ covered > CUT_VIOLATION:
            plus, minus, low = cut
            excusing = np.repeat(np.arange(len(excuses)), excuses)
            minus = np.append(np.tile(minus, factor), excusing)
            yield np.tile(plus, factor), minus, factor * low - len(excusing)


def _excused_by_caps(caps: Caps, added: Ints, covered: Bools) -> tuple[int, Ints]:
    """
    A number, and a weight for each pair: packings with no room to add these pairs weigh that much.

    With one cap in the way, that is simply its count. With several, any one may be the full one,
    which has then gained pairs that are not ``covered`` now.
    """
    needed = caps.members[:, added].sum(axis=1)
    members = caps.members[needed > 0]
    full_at = (caps.most - needed + 1)[needed > 0]
    if len(members) > 1:
        full_at = full_at - (members & covered).sum(axis=1)
        members = members & ~covered
    factor = int(full_at.max(initial=1))
    weights = np.ceil(factor / full_at).astype(int)[:, None] * members
    return factor, weights.max(axis=0, initial=0)


def _cycle_cuts(mip: Formulation, values: Floats, room: Ints) -> Iterator[_Addition]:
    """No cycle has all its pairs left out."""
    size = mip.graph.num_pairs
    cycles = mip.checker.caps.fitting(mip.checker.cycles, room)
    violation = 1 - np.append(1 - values[:size], 0)[cycles].sum(axis=1)
    for row in _worst(violation):
        pairs = cycles[row, cycles[row] < size]
        yield _Addition((_NONE, pairs, 1.0 - len(pairs)), pairs, violation[row])


def _extension_cuts(mip: Formulation, values: Floats, room: Ints) -> Iterator[_Addition]:
    """No idle altruist, and no end of a chain below the limit, can give to a pair left out."""
    graph, chain_arcs = mip.graph, mip.chain_arcs
    if not mip.checker.max_chain:
        return
    tail, head = mip.chain_arc_ends
    flow = mip.flows(values)
    onward = chain_arcs.target >= 0
    altruist = np.arange(graph.num_nodes) >= graph.num_pairs
    waiting = altruist + np.bincount(head[onward], flow[onward], graph.num_nodes)
    waiting = waiting - np.bincount(tail, flow, graph.num_nodes)
    shut_out = np.asarray(mip.checker.caps.members[room <= 0].any(axis=0))
    violation = np.where(shut_out[graph.head], 0, waiting[graph.tail] + values[graph.head] - 1)
    for arc in _worst(violation):
        giver = graph.tail[arc]
        plus = mip.first_chain_arc + np.flatnonzero(tail == giver)
        minus = mip.first_chain_arc + np.flatnonzero(onward & (head == giver))
        cut = plus, np.append(minus, graph.head[arc]), altruist[giver] - 1.0
        yield _Addition(cut, graph.head[[arc]], violation[arc])


def _worst(violation: Floats) -> Ints:
    violated = np.flatnonzero(violation > CUT_VIOLATION)
    # Among equals take a spread, since neighbours in the list share most of their pairs.
    violated = np.random.default_rng(0).permutation(violated)
    return violated[np.argsort(-violation[violated], kind="stable")[:_MOST]]


def _as_rows(cuts: list[Cut], width: int) -> tuple[sparse.csr_array, Floats]:
    columns = [np.append(plus, minus) for plus, minus, _ in cuts]
    signs = [np.repeat([1.0, -1.0], [len(plus), len(minus)]) for plus, minus, _ in cuts]
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate(signs), np.concatenate(columns), starts
    rows = sparse.csr_array(entries, (len(cuts), width))
    rows.sum_duplicates()  # a variable that is listed twice counts twice
    return rows, np.array([low for *_, low in cuts])
