"""Chains of any length in the reference model: the cut sets that SCIP adds as it needs them."""

import weakref
from collections.abc import Iterator
from typing import Any

from pyscipopt import SCIP_RESULT, Conshdlr, Model, quicksum

from kepcore.packing.reference_model.variables import Link


def follow(following: dict[int, int], node: int) -> Iterator[int]:
    """The nodes of a walk from ``node``, whose steps are taken out of ``following``."""
    yield node
    while node in following:
        node = following.pop(node)
        yield node


def loops(chosen: list[Link]) -> list[set[int]]:
    """The sets of pairs in which these links close up, fed by no altruist."""
    following, found = {link.tail: link.head for link in chosen}, []
    for link in chosen:
        if link.position == 1:
            list(follow(following, link.tail))
    while following:
        found.append(set(follow(following, next(iter(following)))))
    return found


class NoSubtours(Conshdlr):  # type: ignore[misc]
    """Adds a cut-set row whenever chain arcs close into a loop that no altruist feeds."""

    def __init__(self, use: dict[Link, Any]) -> None:
        self._use = use

    def join(self, model: Model) -> None:
        # Negative priorities: SCIP asks only about whole solutions that meet the other rows.
        late = -2_000_000
        model.includeConshdlr(
            self, "loops", "", enfopriority=late, chckpriority=late, needscons=False
        )
        # No reference cycle: the collector would free the model late, and on any thread.
        self.model, self._scip = None, weakref.proxy(model)
        # These reductions assume that SCIP can see every row.
        model.setParam("misc/allowstrongdualreds", False)
        model.setParam("misc/allowweakdualreds", False)
        model.setParam("misc/usesymmetry", 0)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._loops(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        found = self._loops(None)
        for loop in found:
            inward = [(link, x) for link, x in self._use.items() if link.head in loop]
            entering = quicksum(x for link, x in inward if link.tail not in loop)
            for pair in loop:
                self._scip.addCons(
                    entering >= quicksum(x for link, x in inward if link.head == pair)
                )
        return {"result": SCIP_RESULT.CONSADDED if found else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP if self._loops(None) else SCIP_RESULT.FEASIBLE}

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        # SCIP releases the locks only as the model is freed, when it can no longer be reached.
        for variable in self._use.values() if up + down > 0 else ():
            self._scip.addVarLocksType(variable, kind, up + down, up + down)

    def _loops(self, solution: Any) -> list[set[int]]:
        return loops([a for a, x in self._use.items() if self._scip.getSolVal(solution, x) > 0.5])
