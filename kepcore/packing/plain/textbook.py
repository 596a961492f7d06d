"""The reference model's own variables and rows, given to HiGHS in place of SCIP."""

import random
from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np
from scipy import sparse

from kepcore.model.frozen import Bools
from kepcore.model.tolerances import SCIP_SCALE, magnitude
from kepcore.packing.plain.highs import BinaryProgram, Cut
from kepcore.packing.reference_model.model import ReferenceModel, Row, Variable
from kepcore.packing.reference_model.subtours import loops
from kepcore.packing.reference_model.variables import Link, Part


class TextbookOnHighs(ReferenceModel):
    """Covers all rules, which the recursive model does not."""

    def _optimum(self, worths: Mapping[Part, float], rows: list[Row], fine: bool) -> list[Part]:
        parts, rules = self._parts, self._rules
        variables: list[Variable] = [*parts, *self._indicators]
        if self._shuffle == "model":
            rng = random.Random(self._seed)
            rng.shuffle(variables)
            rng.shuffle(rows)
        number = {variable: position for position, variable in enumerate(variables)}
        costs = np.zeros(len(variables))
        costs[[number[part] for part in worths]] = list(worths.values())
        if (costs % 1).any():
            costs *= SCIP_SCALE / magnitude(costs)
        matrix = sparse.csr_array(
            (
                np.array([value for terms, _ in rows for value in terms.values()], float),
                np.array([number[term] for terms, _ in rows for term in terms], int),
                np.cumsum([0, *(len(terms) for terms, _ in rows)]),
            ),
            shape=(len(rows), len(variables)),
        ).sorted_indices()

        def cut_sets(chosen: Bools) -> Iterator[Cut]:
            links = [part for part in compress(variables, chosen) if isinstance(part, Link)]
            for loop in loops(links) if rules.max_chain is None else ():
                inward = [link for link in parts.links if link.head in loop]
                for pair in sorted(loop):
                    # What enters the loop is at least what this pair receives from a chain.
                    terms = {number[a]: (a.tail not in loop) - (a.head == pair) for a in inward}
                    terms = {position: value for position, value in terms.items() if value}
                    yield list(terms), list(terms.values()), 0

        least = np.array([least for _, least in rows], float)
        chosen = BinaryProgram(
            costs,
            matrix,
            least,
            lambda chosen: list(cut_sets(chosen)),
            seed=self._seed,
            context=self._context,
            fine=fine,
        ).solve()
        return [part for part in parts if chosen[number[part]]]
