"""Looking for better packings near known ones, where a criterion may fall short of its best."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from kepcore.model import Column
from kepcore.model.frozen import Floats, Ints
from kepcore.model.tolerances import magnitude
from kepcore.packing.feasibility import Goal
from kepcore.packing.formulation import Formulation
from kepcore.packing.heuristics.compiling import compiled
from kepcore.packing.heuristics.tabu import tabu_search
from kepcore.runtime.context import RunContext

_STEPS = 150  # many short searches from different packings beat a few long ones
_WORK = 3e7  # exchanges looked at before giving up
_STEP_OVERHEAD = 500  # in exchanges looked at
_BATCH = 12  # searches that are made even if the first succeeds
_EARLIER_CRITERIA = 2  # what they count for, against the last


class TabuSearch:
    """For a formulation whose every variable is a whole exchange. Failure proves nothing."""

    def __init__(self, mip: Formulation, context: RunContext) -> None:
        self._mip = mip
        self._context = context
        self._rng = np.random.default_rng(0)
        size = mip.graph.num_pairs
        scores, self._least_score = _combined_criteria(mip)
        matrix = mip.matrix[: mip.graph.num_nodes, size:]
        # Of the exchanges on one set of nodes, the best is kept. A sum of random keys names it.
        self._node_keys = self._rng.integers(2**56, size=matrix.shape[0])
        keys = self._node_keys @ matrix.astype(np.int64)
        by_score = np.argsort(-scores[size:], kind="stable")
        self._keys, first = np.unique(keys[by_score], return_index=True)
        kept = by_score[first]
        self._variables = size + kept
        self._scores = scores[self._variables]
        by_exchange = matrix[:, kept]
        by_node = by_exchange.tocsr()
        lists = by_exchange.indptr, by_exchange.indices, by_node.indptr, by_node.indices
        self._lists = [array.astype(np.int32) for array in lists]
        self._pairs = sparse.csr_array(by_exchange[:size].T)
        self._owners: dict[Column, Ints] = {}

    def improve(self, starts: Sequence[Column], prices: Floats, threshold: float) -> list[Column]:
        """Acceptable packings worth more than ``threshold``, searching from each start in turn."""
        search = compiled(tabu_search, self._context)
        unit = magnitude(prices)
        aims = self._pairs @ prices / unit, self._scores, threshold / unit, self._least_score
        attempts = int(_WORK / _STEPS / (_STEP_OVERHEAD + len(self._scores)))
        columns: list[Column] = []
        for attempt in range(attempts):
            if columns and attempt >= _BATCH:
                break
            self._context.check()
            owner = self._owner(starts[attempt % len(starts)]).copy()
            if search(*self._lists, *aims, owner, _STEPS, self._rng.integers(1, 2**31 - 1)):
                chosen = self._variables[np.unique(owner[owner >= 0])]
                column = self._mip.checker.complete(self._mip.decode(chosen), prices)
                if column and prices[column.covered].sum() > threshold:
                    columns.append(column)
        return columns

    def _owner(self, column: Column) -> Ints:
        """Each node's exchange in this packing, or -1."""
        if column not in self._owners:
            owner = np.full(len(self._node_keys), -1, dtype=np.int32)
            for nodes in map(list, (*column.cycles, *column.chains)):
                key = self._node_keys[nodes].sum()
                position = np.searchsorted(self._keys, key) % len(self._keys)
                if self._keys[position] == key:
                    owner[nodes] = position
            self._owners[column] = owner
        return self._owners[column]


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
