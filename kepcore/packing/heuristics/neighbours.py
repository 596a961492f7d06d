"""
Looking for better packings near known ones, where every variable is a whole exchange.

Tabu search (Glover 1989) serves rules that tolerate a loss on a criterion. Ejection chains (Glover
1996) serve large pools under the most transplants, where a search from scratch is slow.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from kepcore.model import Column
from kepcore.model.frozen import Floats, Ints
from kepcore.model.tolerances import magnitude
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.heuristics.compiling import MODULUS, compilable, compiled
from kepcore.runtime.context import RunContext

_TABU_STEPS = 150  # many short searches from different packings beat a few long ones
_TABU_WORK = 3e7  # exchanges looked at before giving up
_STEP_OVERHEAD = 500  # in exchanges looked at
_BATCH = 12  # searches that are made even if the first succeeds
_EARLIER_CRITERIA = 2  # what they count for, against the last
_EJECTION_STARTS = 4
_EJECTION_WORK = 50_000  # exchanges looked at from each
_WANTED = 500  # pairs drawn to be brought in
_FIRST_MULTIPLIER = 8.0
_SWING = 1.1  # the factor by which the multiplier moves in a step
_SURPLUS = 0.2  # what score above the least counts for, against score below it
_RANDOM_STEPS = 0.06
_LEAST_TENURE, _MOST_TENURE = 2, 5  # steps before an exchange that was taken out may return
_FOREVER = 2**30
REQUIRED = 1.0  # the scarcity of a node that must be covered
_CHAIN_STEPS = 100  # in one chain, after which it is undone
_PULL = 0.3  # of the highest price, against one transplant
_URGENCY = 0.2  # gained at each refusal
_NOISE = 0.03
_LEAST_NEED = 0.01  # so that any uncovered node may be drawn
_TENURE = 5  # steps before an ejected exchange may return


class _Exchanges:
    """A formulation's exchanges as the compiled loops take them: the best on each set of nodes."""

    def __init__(self, mip: Formulation, scores: Floats) -> None:
        self._mip = mip
        size = mip.graph.num_pairs
        matrix = mip.matrix[: mip.graph.num_nodes, size:]
        # A set of nodes is known by the sum of their random keys.
        self._node_keys = np.random.default_rng(0).integers(2**56, size=matrix.shape[0])
        keys = self._node_keys @ matrix.astype(np.int64)
        by_score = np.argsort(-scores[size:], kind="stable")
        self._keys, first = np.unique(keys[by_score], return_index=True)
        kept = by_score[first]
        self.variables = size + kept
        by_exchange = matrix[:, kept]
        by_node = by_exchange.tocsr()
        lists = by_exchange.indptr, by_exchange.indices, by_node.indptr, by_node.indices
        self.lists = [array.astype(np.int32) for array in lists]
        self.pairs = sparse.csr_array(by_exchange[:size].T)  # a row for each exchange
        self._owners: dict[Column, Ints] = {}

    def owner(self, column: Column) -> Ints:
        """Each node's exchange in this packing, or -1."""
        if column not in self._owners:
            owner = np.full(len(self._node_keys), -1, dtype=np.int32)
            for nodes in map(list, (*column.cycles, *column.chains)):
                key = self._node_keys[nodes].sum()
                position = np.searchsorted(self._keys, key) % len(self._keys)
                if self._keys[position] == key:
                    owner[nodes] = position
            self._owners[column] = owner
        return self._owners[column].copy()

    def column(self, owner: Ints, prices: Floats, threshold: float) -> Column | None:
        """The packing of these exchanges, if it is acceptable and worth more than ``threshold``."""
        chosen = self.variables[np.unique(owner[owner >= 0])]
        column = self._mip.checker.complete(self._mip.decode(chosen), prices)
        return column if column and prices[column.covered].sum() > threshold else None


class TabuSearch:
    """For rules whose last criterion may fall short of its best. Failure proves nothing."""

    def __init__(self, mip: Formulation, context: RunContext) -> None:
        self._context = context
        self._rng = np.random.default_rng(0)
        scores, self._least_score = _combined_criteria(mip)
        self._exchanges = _Exchanges(mip, scores)
        self._scores = scores[self._exchanges.variables]

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        """Acceptable packings worth more than ``threshold``, searching from each start in turn."""
        exchanges = self._exchanges
        search = compiled(tabu_search, self._context)
        unit = magnitude(prices)
        aims = exchanges.pairs @ prices / unit, self._scores, threshold / unit, self._least_score
        attempts = int(_TABU_WORK / _TABU_STEPS / (_STEP_OVERHEAD + len(self._scores)))
        columns: list[Column] = []
        for attempt in range(attempts):
            if columns and attempt >= _BATCH:
                break
            self._context.check()
            owner = exchanges.owner(starts[attempt % len(starts)])
            succeeded = search(*exchanges.lists, *aims, owner, _TABU_STEPS, _seed(self._rng))
            if succeeded and (column := exchanges.column(owner, prices, threshold)):
                columns.append(column)
        return columns


class EjectionSearch:
    """For the most transplants. The ``duals`` of that criterion say which nodes are scarce."""

    def __init__(self, mip: Formulation, duals: Floats, context: RunContext) -> None:
        self._context = context
        self._rng = np.random.default_rng(0)
        self._exchanges = _Exchanges(mip, np.zeros(mip.num_variables))
        self._sizes = self._exchanges.pairs.sum(axis=1)
        self._in_some_exchange = self._exchanges.pairs.sum(axis=0) > 0
        size = mip.graph.num_pairs
        nodes = mip.graph.num_nodes
        # A pair's dual is counted from that of leaving it out, which costs one transplant.
        scarcity = duals[:nodes] + (np.arange(nodes) < size)
        required = np.append(~mip.may_omit, (mip.low == mip.high)[size:nodes])
        self._scarcity = np.where(required, REQUIRED, scarcity.clip(0, 0.95 * REQUIRED))

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        """Bring dear pairs into the first start, or failing that into a few others."""
        exchanges = self._exchanges
        search = compiled(eject, self._context)
        shifted = prices - prices.min()
        values = exchanges.pairs @ shifted / magnitude(shifted), self._sizes, self._scarcity
        others = 1 + self._rng.permutation(len(starts) - 1)[: _EJECTION_STARTS - 1]
        for index in (0, *others):
            self._context.check()
            owner = exchanges.owner(starts[index])
            appeal = shifted**2 * self._in_some_exchange * (owner[: len(prices)] < 0)
            if not appeal.any():
                continue
            wanted = self._rng.choice(len(prices), _WANTED, p=appeal / appeal.sum())
            search(*exchanges.lists, *values, wanted, owner, _EJECTION_WORK, _seed(self._rng))
            if column := exchanges.column(owner, prices, threshold):
                return [column]
        return []


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31 - 1))


def _combined_criteria(mip: Formulation) -> tuple[Floats, float]:
    """One score for each variable, and a total that every acceptable packing reaches."""
    scores = np.zeros(mip.num_variables)
    total = 0.0
    for criterion, least in mip.checker.least.items():
        if criterion == "transplants":
            own = mip.matrix[: mip.graph.num_pairs].sum(axis=0)
        else:
            own, _ = mip.objective(Goal(criterion))
        last = criterion == mip.checker.rules.criteria[-1]
        factor = (1 if last else _EARLIER_CRITERIA) / magnitude(own)
        scores += factor * own
        total += factor * least
    return scores, total


@compilable("b1(i4[::1], i4[::1], i4[::1], i4[::1], f8[::1], f8[::1], f8, f8, i4[::1], i8, i8)")
def tabu_search(
    node_starts: Any,
    nodes: Any,
    exchange_starts: Any,
    exchanges: Any,
    worths: Any,
    scores: Any,
    least_worth: float,
    least_score: float,
    owner: Any,
    steps: int,
    seed: int,
) -> bool:
    """
    Look for a packing of at least ``least_score`` that is worth more than ``least_worth``.

    A step puts in the exchange that gains most, and takes out those that it overlaps. The gain is
    in worth, plus a multiplier times the score, and the multiplier swings so that the search keeps
    crossing the least acceptable score. A step costs O(exchanges).

    The first four arrays list each exchange's nodes and each node's exchanges. ``owner`` holds
    each node's exchange, or -1. If any such packing is met, it ends as the best of them.
    """
    size = len(worths)
    worth_gains = worths.copy()
    score_gains = scores.copy()
    barred_until = np.zeros(size, np.int32)
    seen = np.zeros(size, np.int32)
    current = np.full(len(owner), -1, np.int32)
    totals = np.array([0.0, -least_score, 0.0])  # worth, spare score, and changes made

    def change(exchange: int, sign: int) -> None:
        """Put an exchange in (+1) or take it out (-1), and update the gains of its rivals."""
        totals[0] += sign * worths[exchange]
        totals[1] += sign * scores[exchange]
        totals[2] += 1
        stamp = int(totals[2])
        for node in nodes[node_starts[exchange] : node_starts[exchange + 1]]:
            current[node] = exchange if sign > 0 else -1
            for rival in exchanges[exchange_starts[node] : exchange_starts[node + 1]]:
                if seen[rival] != stamp:
                    seen[rival] = stamp
                    worth_gains[rival] -= sign * worths[exchange]
                    score_gains[rival] -= sign * scores[exchange]

    for node in range(len(owner)):
        if owner[node] >= 0 and current[node] < 0:
            change(owner[node], 1)
            barred_until[owner[node]] = _FOREVER

    multiplier = _FIRST_MULTIPLIER
    succeeded = False
    for step in range(1, steps + 1):
        seed = seed * 48271 % MODULUS
        entering = seed % size
        if seed > _RANDOM_STEPS * MODULUS:
            best = -np.inf
            for exchange in range(size):
                spare = totals[1] + score_gains[exchange]
                gain = worth_gains[exchange] + multiplier * min(spare, _SURPLUS * spare)
                if gain > best and barred_until[exchange] < step:
                    best = gain
                    entering = exchange
        if barred_until[entering] == _FOREVER:
            continue
        for node in nodes[node_starts[entering] : node_starts[entering + 1]]:
            leaving = current[node]
            if leaving >= 0:
                change(leaving, -1)
                seed = seed * 48271 % MODULUS
                tenure = _LEAST_TENURE + seed % (_MOST_TENURE - _LEAST_TENURE + 1)
                barred_until[leaving] = step + tenure
        change(entering, 1)
        barred_until[entering] = _FOREVER

        if totals[1] >= 0 and totals[0] > least_worth:
            owner[:] = current
            least_worth = totals[0]
            succeeded = True
        if totals[1] >= 0:
            multiplier /= _SWING
        elif totals[0] > least_worth:
            multiplier *= _SWING
    return succeeded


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
